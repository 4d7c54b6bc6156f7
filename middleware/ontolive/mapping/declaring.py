"""Gives the constraints that a user states to the tables that the optimiser reads."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from ontolive.errors import InvalidInput
from ontolive.mapping.catalog import column_named, find_name
from ontolive.mapping.constraints import Constraints, Name, Reference
from ontolive.mapping.inheritance import Known
from ontolive.mapping.views import Relation, by_name
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.logic import family
from ontolive.sql.tree import Column, ForeignKey, Table


class Stated(NamedTuple):
    """Constraints by the names of a relation's columns. `placed` gives an error the place where they are written."""

    known: Known
    references: tuple[Reference, ...]
    placed: Callable[[InvalidInput], InvalidInput]

    @property
    def columns(self) -> set[str]:
        """Those of its keys, dependencies and foreign keys."""
        sides = (side for dependency in self.known.dependencies for side in dependency)
        return set[str]().union(*self.known.keys, *sides, *(key.columns for key in self.references))

    def follows_from(self, known: Known) -> bool:
        referring = {key.columns for key in known.foreign_keys}
        return known.implies(self.known) and all(key.columns in referring for key in self.references)


class Declarer:
    """Foreign keys wait for `finish`, since a target may be a lens that reads their own source."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._waiting: list[tuple[Table, Reference, Stated]] = []

    def stated(
        self, constraints: Constraints, columns: Mapping[str, Column], placed: Callable[[InvalidInput], InvalidInput]
    ) -> Stated:
        try:
            for key in constraints.foreign_keys:
                if len(key.columns) != len(key.references):
                    raise InvalidInput(f"a foreign key leads from {len(key.columns)} columns to {len(key.references)}")
            known = Known(
                tuple(self._names(key, columns) for key in constraints.keys),
                tuple((self._names(a, columns), self._names(b, columns)) for a, b in constraints.dependencies),
                (),
                frozenset(filter(None, (find_name(name, columns, self._dialect) for name in constraints.not_null))),
            )
            references = (key._replace(columns=self._names(key.columns, columns)) for key in constraints.foreign_keys)
            return Stated(known, tuple(references), placed)
        except InvalidInput as error:
            raise placed(error) from None

    def declare(self, stated: Stated, table: Table, names: Mapping[str, str] | None = None) -> None:
        """`names` are the table's for some of the columns, if it is not the relation itself."""
        names = {name: name for name in table.columns} if names is None else names
        stated.known.renamed(names).add_to(table)
        for key in stated.references:
            if all(name in names for name in key.columns):
                self._waiting.append((table, key._replace(columns=tuple(names[name] for name in key.columns)), stated))

    def finish(self, target: Callable[[Reference, Stated], Relation | None]) -> list[InvalidInput]:
        """Adds the foreign keys that have a `target`, and gives the faults in them."""
        problems = []
        for table, key, stated in self._waiting:
            try:
                if relation := target(key, stated):
                    names = self._names(key.references, by_name(relation.columns, relation.columns))
                    _refer(table, key.columns, relation, names)
            except InvalidInput as error:
                problems.append(stated.placed(error))
        return problems

    def _names(self, written: Iterable[str], columns: Mapping[str, Column]) -> Name:
        return tuple(column_named(name, columns, self._dialect) for name in written)


def base_columns(relation: Relation) -> dict[str, str]:
    """Of a relation whose rows are some of one table's: the table's name for each column that it takes from it."""
    view, *others = relation.views
    fields = view.fields if not others and len(view.tables) == 1 else {}
    return {name: field.value.name for name, field in fields.items() if type(field.value) is Column}


def _refer(table: Table, columns: Name, target: Relation, references: Sequence[str]) -> None:
    """A join can be dropped only if it leads to a key, and values that SQL takes for equal have one lexical form."""
    if not set(names := base_columns(target)).issuperset(references):
        return
    key = ForeignKey(columns, target.views[0].tables[0], tuple(names[name] for name in references))
    pairs = [(table.columns[a], key.table.columns[b]) for a, b in zip(key.columns, key.references, strict=True)]
    is_exact = all(not one.read and not other.read and family(one.type) == family(other.type) for one, other in pairs)
    if is_exact and any(set(own) <= set(key.references) for own in key.table.keys):
        Known(foreign_keys=(key,)).add_to(table)
