"""The relations of a database together with its lenses, and with the constraints that are stated of either."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ontolive.errors import InvalidInput, Position
from ontolive.files import suggest
from ontolive.mapping.catalog import Catalog, find_name
from ontolive.mapping.constraints import Declaration, Name, Reference
from ontolive.mapping.declaring import Declarer, Stated, base_columns
from ontolive.mapping.inheritance import known_of
from ontolive.mapping.lens_queries import LensQuery, lens_query
from ontolive.mapping.lenses import Lens, bad_lens, in_lens
from ontolive.mapping.model import Remark
from ontolive.mapping.relations import Relations
from ontolive.mapping.sql_outline import relation_names
from ontolive.mapping.sql_tokens import Tokens, dotted_name, edited, key_at, levels, tokenize
from ontolive.mapping.views import Relation, View, by_name, query_table, whole
from ontolive.sql.tree import Column, Table

#: Resolving a lens recurses into those that it reads.
_MOST_DEPTH = 100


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
        self._resolved: dict[Lens, Relation] = {}
        #: Those that something has asked for, be they sound or not.
        self.read: set[Lens] = set()
        self._resolving: list[Lens] = []
        self._below: dict[Lens, dict[Lens, None]] = {}
        self._declared: dict[Lens | Table, list[Declaration]] = {}
        self._declarer = Declarer(catalog.dialect)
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
        if lens not in self._resolved:
            self.read.add(lens)
            self._resolved[lens] = self._resolve(lens)
        return self._resolved[lens]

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
        self.problems += self._declarer.finish(self._target)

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
        if len(self._resolving) == _MOST_DEPTH:
            raise in_lens(bad_lens(f"it lies under {_MOST_DEPTH} other lenses"), lens, lens.file)
        self._resolving.append(lens)
        try:
            query = lens_query(lens.definition, self)
            relation = self.query(query.sql)
            if len(by_name(relation.columns, relation.columns)) < len(relation.columns):
                names = [column.name for column in relation.columns]
                raise bad_lens(f"two columns are named {max(names, key=names.count)}", "rename one with AS")
            self._below[lens] = dict.fromkeys(self.lenses_in(query.sql))
            sql = f"({self.expanded(query.sql, tokenize(query.sql), qualified=True)})"
            return self._constrained(lens, query, relation._replace(sql=sql), is_opaque=relation.table is not None)
        except InvalidInput as error:
            raise in_lens(error, lens, lens.file) from None
        finally:
            self._resolving.pop()

    def _constrained(self, lens: Lens, query: LensQuery, relation: Relation, *, is_opaque: bool) -> Relation:
        """Constraints belong to tables, so a lens that states what its tables cannot hold becomes a table itself."""
        columns = by_name(relation.columns, relation.columns)
        own = self._declarer.stated(lens.constraints, columns, functools.partial(in_lens, lens=lens, file=lens.file))
        stated = [own, *(self._stated(line, columns) for line in self._declared.get(lens, ()))]
        mirrored, inherited = base_columns(relation) if query.mirrors else {}, known_of(relation)
        if not is_opaque and all(part.columns <= mirrored.keys() or part.follows_from(inherited) for part in stated):
            for part in stated:
                self._declarer.declare(part, relation.views[0].tables[0], mirrored)
        else:
            table = query_table(str(lens), relation.sql, relation.columns)
            query.inherited().add_to(table)
            for part in stated:
                self._declarer.declare(part, table)
            failing = relation.failing if query.failing is None else query.failing
            relation = self.of_table(whole(table, failing, hides_conditions=relation.filters_rows))
        safe = {find_name(name, columns, self.catalog.dialect) for name in lens.constraints.iri_safe}
        return relation._replace(views=tuple(_with_safe_columns(view, safe) for view in relation.views))

    def _stored(self, table: Table) -> Relation:
        for line in self._declared.pop(table, ()):
            try:
                self._declarer.declare(self._stated(line, table.columns), table)
            except InvalidInput as error:
                self.problems.append(error)
        return super()._stored(table)

    def _stated(self, line: Declaration, columns: Mapping[str, Column]) -> Stated:
        return self._declarer.stated(line.constraints, columns, functools.partial(_at, line.position))

    def _target(self, key: Reference, stated: Stated) -> Relation | None:
        """A foreign key to what nothing reads is of no use."""
        if (target := self._find(key.target)) is None:
            missing = InvalidInput(f"a foreign key leads to {'.'.join(key.target)}, which does not exist")
            self.remarks.append(Remark("unused-constraint", str(stated.placed(missing))))
            return None
        return self._resolved.get(target) if isinstance(target, Lens) else self.stored.get(target)


def _at(position: Position, error: InvalidInput) -> InvalidInput:
    return InvalidInput(error.message, code="invalid-constraint", hint=error.hint, position=position)


def _with_safe_columns(view: View, names: set[str | None]) -> View:
    fields = {name: field._replace(is_iri_safe=True) if name in names else field for name, field in view.fields.items()}
    return replace(view, fields=fields)
