"""The constraints that hold of a lens because they hold of what it reads."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ontolive.mapping.constraints import Name
from ontolive.mapping.views import Relation, View
from ontolive.sql.operations import EQUAL, NOT_NULL
from ontolive.sql.tree import Column, Expr, ForeignKey, Op, Table, Value

_MOST_KEYS = 16


class Known(NamedTuple):
    """Constraints, by the names that the columns have in the database."""

    keys: tuple[Name, ...] = ()
    dependencies: tuple[tuple[Name, Name], ...] = ()
    foreign_keys: tuple[ForeignKey, ...] = ()
    not_null: frozenset[str] = frozenset()

    def renamed(self, names: Mapping[str, str]) -> "Known":
        """What can still be said when only some columns stay, under these names."""

        def each(columns: Iterable[str]) -> Name:
            return tuple(names[column] for column in columns if column in names)

        def stay(columns: Name) -> bool:
            return all(column in names for column in columns)

        return Known(
            tuple(each(key) for key in self.keys if stay(key)),
            tuple((each(given), each(found)) for given, found in self.dependencies if stay(given) and each(found)),
            tuple(key._replace(columns=each(key.columns)) for key in self.foreign_keys if stay(key.columns)),
            frozenset(each(self.not_null)),
        )

    def repeated(self, columns: Collection[str]) -> "Known":
        """What still holds when rows may stand several times: a key then only determines the other `columns`."""
        dependencies = tuple((key, tuple(name for name in columns if name not in key)) for key in self.keys)
        return self._replace(keys=(), dependencies=self.dependencies + dependencies)

    def implies(self, other: "Known") -> bool:
        """Whether its keys give the other's keys and dependencies."""
        given = (*other.keys, *(columns for columns, _ in other.dependencies))
        return all(any(set(key) <= set(columns) for key in self.keys) for columns in given)

    def add_to(self, table: Table) -> None:
        table.keys = tuple(dict.fromkeys(table.keys + self.keys))
        table.dependencies = tuple(dict.fromkeys(table.dependencies + self.dependencies))
        table.foreign_keys = tuple(dict.fromkeys(table.foreign_keys + self.foreign_keys))
        table.not_null |= self.not_null


def known_of(relation: Relation) -> Known:
    """Nothing is known of a union: its parts may share the values of their keys."""
    return _of_view(relation.views[0]) if len(relation.views) == 1 else Known()


def of_union(parts: Sequence[Known], provenance: str | None) -> Known:
    """`provenance` is a column that differs between any two of the parts."""
    first, *others = parts
    shared = [key for key in first.keys if all(set(key) in map(set, other.keys) for other in others)]
    return Known(
        tuple((*key, provenance) for key in shared if provenance),
        (),
        tuple(key for key in first.foreign_keys if all(key in other.foreign_keys for other in others)),
        first.not_null.intersection(*(other.not_null for other in others)),
    )


def _of_view(view: View) -> Known:
    pairs = [c.args for c in view.conditions if type(c) is Op and c.operation == EQUAL]
    names: dict[Expr, str] = {field.value: name for name, field in view.fields.items()}
    for one, other in (*pairs, *(pair[::-1] for pair in pairs)):
        if other in names:
            names.setdefault(one, names[other])
    tested = [c.args for c in view.conditions if type(c) is Op and c.operation in (EQUAL, NOT_NULL)]
    keys: list[Name] = []
    rest = Known(not_null=frozenset(names[side] for sides in tested for side in sides if side in names))
    own_keys = []
    for place, table in enumerate(view.tables):
        shown = {name: names[column.at(place)] for name, column in table.columns.items() if column.at(place) in names}
        own = Known(table.keys, table.dependencies, table.foreign_keys, table.not_null).renamed(shown)
        own_keys.append(own.keys)
        if len(_determined(place, view.tables, pairs)) == len(view.tables):
            keys += own.keys
        else:
            own = own.repeated(shown.values())
        rest = Known(
            (), rest.dependencies + own.dependencies, rest.foreign_keys + own.foreign_keys, rest.not_null | own.not_null
        )
    combined = (tuple(dict.fromkeys(itertools.chain(*chosen))) for chosen in itertools.product(*own_keys))
    return rest._replace(keys=tuple(dict.fromkeys(keys or itertools.islice(combined, _MOST_KEYS))))


def _determined(start: int, tables: Sequence[Table], pairs: Sequence[tuple[Expr, ...]]) -> set[int]:
    """The tables of a join in which a row of one of them meets at most one row."""
    found = {start}

    def fixed() -> Iterator[Expr]:
        for one, other in (*pairs, *(pair[::-1] for pair in pairs)):
            if type(other) is Value or (type(other) is Column and other.source in found):
                yield one

    while True:
        columns = set(fixed())
        more = {
            place
            for place, table in enumerate(tables)
            if any(columns.issuperset(table.columns[name].at(place) for name in key) for key in table.keys)
        }
        if more <= found:
            return found
        found |= more
