"""The relations of a database together with its lenses, and with the constraints that are stated of either."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from ontolive.errors import InvalidInput, Position
from ontolive.files import suggest
from ontolive.mapping.catalog import Catalog, column_named, find_name
from ontolive.mapping.constraints import Constraints, Declaration, Name, Reference
from ontolive.mapping.inheritance import Known, known_of
from ontolive.mapping.lens_queries import LensQuery, lens_query
from ontolive.mapping.lenses import Lens, bad_lens, in_lens
from ontolive.mapping.model import Remark
from ontolive.mapping.relations import Relations
from ontolive.mapping.sql_outline import relation_names
from ontolive.mapping.sql_tokens import Tokens, dotted_name, edited, key_at, levels, tokenize
from ontolive.mapping.views import Relation, View, by_name, query_table, whole
from ontolive.sql.logic import family
from ontolive.sql.tree import Column, ForeignKey, Table

#: Gives an error the place of what was stated.
_Placing: TypeAlias = Callable[[InvalidInput], InvalidInput]


class LensRelations(Relations):
    """A lens is resolved when it is first read. `finish` must be called once all has been read."""

    def __init__(
        self, catalog: Catalog, lenses: Iterable[Lens], declarations: Iterable[Declaration], *, sees_through: bool
    ) -> None:
        super().__init__(catalog, sees_through=sees_through)
        self._fold = catalog.dialect.identifier
        self.problems: list[InvalidInput] = []
        self.remarks: list[Remark] = []
        self.lenses: dict[Name, Lens] = {}
        self.resolved: dict[Lens, Relation] = {}
        #: Those that something has asked for, be they sound or not.
        self.read: set[Lens] = set()
        self._resolving: list[Lens] = []
        self._below: dict[Lens, dict[Lens, None]] = {}
        self._declared: dict[Lens | Table, list[Declaration]] = {}
        #: Foreign keys wait for their targets, which may be lenses that read their own source.
        self._waiting: list[Callable[[], None]] = []
        self._referring: dict[Table, tuple[ForeignKey, ...]] = {}
        for lens in lenses:
            if self.lenses.setdefault(self._key(lens.name), lens) is not lens:
                self.problems.append(in_lens(bad_lens("another lens has this name"), lens, lens.file))
        for declaration in declarations:
            if subject := self._find(declaration.relation):
                self._declared.setdefault(subject, []).append(declaration)
            else:
                name = ".".join(declaration.relation)
                self.remarks.append(Remark("unused-constraint", f"{declaration.position}: there is no table {name}"))

    def named(self, parts: Sequence[str]) -> Relation:
        if (lens := self.lenses.get(self._key(parts))) is None:
            with self._suggesting([parts]):
                return super().named(parts)
        if lens not in self.resolved:
            self.read.add(lens)
            self.resolved[lens] = self._resolve(lens)
        return self.resolved[lens]

    def query(self, sql: str) -> Relation:
        with self._suggesting(self._names_in(sql)):
            return super().query(sql)

    def expanded(self, sql: str, tokens: Tokens, *, qualified: bool = False) -> str:
        """With a subquery for each lens. With `qualified`, no WITH around the query can hide a table from it."""
        edits: list[tuple[int, int, str]] = []
        for name in relation_names(tokens, self._fold) if self.lenses else ():
            parts = [part.text for part in name.parts]
            if self._key(parts) in self.lenses or (qualified and len(parts) == 1 and self._find(parts)):
                item = self.named(parts).sql + ("" if name.has_alias else f" AS {parts[-1]}")
                start = (name.keyword or name.parts[0]).start
                edits.append((start, name.parts[-1].end, f"SELECT * FROM {item}" if name.keyword else item))
                edits += self._schemas_before_columns(tokens, self._key(parts))
        return edited(sql, set(edits))

    def lenses_in(self, sql: str) -> list[Lens]:
        """Those that a query reads, also through others."""
        named = (self.lenses.get(self._key(parts)) for parts in self._names_in(sql)) if self.lenses else ()
        return [found for lens in named if lens for found in (lens, *self._below.get(lens, ()))]

    def finish(self) -> None:
        """A stated foreign key lets the optimiser drop a join only if it leads to a key."""
        for add in self._waiting:
            try:
                add()
            except InvalidInput as error:
                self.problems.append(error)
        for table, stated in self._referring.items():
            loose = [key for key in stated if not any(set(own) <= set(key.references) for own in key.table.keys)]
            table.foreign_keys = tuple(key for key in table.foreign_keys if key not in loose)

    def _key(self, parts: Sequence[str]) -> Name:
        return tuple(map(self._fold, parts))

    def _names_in(self, sql: str) -> Iterator[list[str]]:
        for name in relation_names(tokenize(sql), self._fold):
            yield [part.text for part in name.parts]

    def _find(self, parts: Sequence[str]) -> Lens | Table | None:
        with contextlib.suppress(InvalidInput):
            return self.lenses.get(self._key(parts)) or self.catalog.table(".".join(parts))
        return None

    @contextlib.contextmanager
    def _suggesting(self, names: Iterable[Sequence[str]]) -> Iterator[None]:
        """The database knows no lens, and so cannot suggest one."""
        try:
            yield
        except InvalidInput as error:
            known = [".".join(lens.name) for lens in self.lenses.values()]
            for parts in names if known and not error.position else ():
                if not self._find(parts) and (hint := suggest(".".join(parts), known)):
                    error.hint = hint.replace("mean", "mean the lens", 1)
            raise

    def _schemas_before_columns(self, tokens: Tokens, name: Name) -> Iterator[tuple[int, int, str]]:
        """A subquery has no schema, so `schema.lens.column` becomes `lens.column`."""
        for level in levels(tokens) if len(name) > 1 else ():
            for place in range(len(level)):
                parts = dotted_name(level, place)[: len(name)]
                if key_at(level, place + 2 * len(name) - 1) == "." and self._key([p.text for p in parts]) == name:
                    yield parts[0].start, parts[-1].start, ""

    def _resolve(self, lens: Lens) -> Relation:
        if lens in self._resolving:
            through = [str(other) for other in self._resolving[self._resolving.index(lens) + 1 :]]
            hint = None if through else "to read the table of the same name, give its schema too"
            raise in_lens(bad_lens(" through ".join(["it reads itself", *through]), hint), lens, lens.file)
        self._resolving.append(lens)
        try:
            query = lens_query(lens.definition, self)
            relation = self.query(query.sql)
            if len(by_name(relation.columns, relation.columns)) < len(relation.columns):
                names = [column.name for column in relation.columns]
                raise bad_lens(f"two columns are named {max(names, key=names.count)}", "rename one with AS")
            self._below[lens] = dict.fromkeys(self.lenses_in(query.sql))
            sql = f"({self.expanded(query.sql, tokenize(query.sql), qualified=True)})"
            return self._constrained(lens, query, Relation(sql, relation.columns, relation.views), relation.table)
        except InvalidInput as error:
            raise in_lens(error, lens, lens.file) from None
        finally:
            self._resolving.pop()

    def _constrained(self, lens: Lens, query: LensQuery, relation: Relation, opaque: Table | None) -> Relation:
        """Constraints belong to tables. A lens that is seen through has those of the tables that it reads."""
        columns = by_name(relation.columns, relation.columns)
        statements = [(lens.constraints, functools.partial(in_lens, lens=lens, file=lens.file))]
        statements += [(d.constraints, functools.partial(_at, d.position)) for d in self._declared.get(lens, ())]
        stated = [self._known(constraints, columns, place) for constraints, place in statements]
        references = [key for constraints, _ in statements for key in constraints.foreign_keys]
        shown = _shown_columns(relation) if query.mirrors and not opaque else {}
        referring = [self._names(key.columns, columns) for key in references]
        inherited = known_of(relation)
        is_implied = all(map(inherited.implies, stated)) and set(referring) <= {
            k.columns for k in inherited.foreign_keys
        }
        if not opaque and (is_implied or set(shown).issuperset(_constrained_columns(stated, referring))):
            table = relation.views[0].tables[0]
        else:
            table, shown = query_table(str(lens), relation.sql, relation.columns), {name: name for name in columns}
            for known in (query.inherited(), *stated):
                known.add_to(table)
            self._referring[table] = table.foreign_keys
            failing = relation.failing if query.failing is None else query.failing
            relation = self.of_table(whole(table, failing, hides_conditions=relation.filters_rows))
        for known, (constraints, place) in zip(stated, statements, strict=True):
            known.renamed(shown).add_to(table)
            for key in constraints.foreign_keys:
                if set(shown).issuperset(names := self._names(key.columns, columns)):
                    self._refer(table, tuple(shown[name] for name in names), key, place)
        safe = {find_name(name, columns, self.catalog.dialect) for name in lens.constraints.iri_safe}
        return relation._replace(views=tuple(_with_safe_columns(view, safe) for view in relation.views))

    def _stored(self, table: Table) -> Relation:
        for _, constraints, position in self._declared.pop(table, ()):
            place = functools.partial(_at, position)
            try:
                self._known(constraints, table.columns, place).add_to(table)
                for key in constraints.foreign_keys:
                    self._refer(table, self._names(key.columns, table.columns), key, place)
            except InvalidInput as error:
                self.problems.append(error)
        return super()._stored(table)

    def _names(self, written: Name, columns: Mapping[str, object]) -> Name:
        return tuple(column_named(name, columns, self.catalog.dialect) for name in written)

    def _known(self, stated: Constraints, columns: Mapping[str, Column], place: _Placing) -> Known:
        """All but the foreign keys, which are only checked."""
        try:
            for key in stated.foreign_keys:
                if len(self._names(key.columns, columns)) != len(key.references):
                    raise bad_lens(f"a foreign key leads from {len(key.columns)} columns to {len(key.references)}")
            return Known(
                tuple(self._names(key, columns) for key in stated.keys),
                tuple((self._names(one, columns), self._names(other, columns)) for one, other in stated.dependencies),
                (),
                frozenset(filter(None, (find_name(name, columns, self.catalog.dialect) for name in stated.not_null))),
            )
        except InvalidInput as error:
            raise place(error) from None

    def _refer(self, table: Table, columns: Name, key: Reference, place: _Placing) -> None:
        def add() -> None:
            target = self._find(key.target)
            if target is None:
                missing = bad_lens(f"a foreign key leads to {'.'.join(key.target)}, which does not exist")
                self.remarks.append(Remark("unused-constraint", str(place(missing))))
                return
            relation = self.resolved.get(target) if isinstance(target, Lens) else self.stored.get(target)
            if relation is None:  # nothing reads it
                return
            try:
                names = self._names(key.references, by_name(relation.columns, relation.columns))
            except InvalidInput as error:
                raise place(error) from None
            if set(shown := _shown_columns(relation)).issuperset(names):
                found = ForeignKey(columns, relation.views[0].tables[0], tuple(shown[name] for name in names))
                if _is_exact(table, found) and found not in table.foreign_keys:
                    table.foreign_keys += (found,)
                    self._referring[table] = (*self._referring.get(table, ()), found)

        self._waiting.append(add)


def _at(position: Position, error: InvalidInput) -> InvalidInput:
    return InvalidInput(error.message, code="invalid-constraint", hint=error.hint, position=position)


def _shown_columns(relation: Relation) -> dict[str, str]:
    """Of a relation whose rows are some of one table's: the table's name for each column that it takes from it."""
    view, *others = relation.views
    fields = view.fields if not others and len(view.tables) == 1 else {}
    return {name: field.value.name for name, field in fields.items() if type(field.value) is Column}


def _constrained_columns(stated: Sequence[Known], referring: Sequence[Name]) -> Iterator[str]:
    for known in stated:
        yield from (name for names in (*known.keys, *(a + b for a, b in known.dependencies)) for name in names)
    yield from (name for names in referring for name in names)


def _is_exact(table: Table, key: ForeignKey) -> bool:
    """Whether values of its two sides that SQL takes for equal have the same lexical form."""
    pairs = [(table.columns[a], key.table.columns[b]) for a, b in zip(key.columns, key.references, strict=True)]
    return all(not one.read and not other.read and family(one.type) == family(other.type) for one, other in pairs)


def _with_safe_columns(view: View, names: set[str | None]) -> View:
    fields = {name: field._replace(is_iri_safe=True) if name in names else field for name, field in view.fields.items()}
    return replace(view, fields=fields)
