"""The pass that spells GeoSPARQL's operations for PostGIS. It keeps the rows of every select.

Operators see only the text of a literal. This pass sees the whole tree, so it can find the column or the computed
geometry that the text was made of, and use that.
"""

import itertools
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

from ontolive.runtime import deadline
from ontolive.sql import operations as ops
from ontolive.sql.dialects.postgis import literals, measures, notations, relations
from ontolive.sql.dialects.postgis.systems import together
from ontolive.sql.dialects.postgis.values import NO_GEOMETRY, Spatial, checked, flipped, geometry, once, sql
from ontolive.sql.extensions import geosparql as geo
from ontolive.sql.logic import TRUE, all_of, any_of, concat, not_null
from ontolive.sql.tree import (
    Column,
    Exists,
    Expr,
    Geometry,
    Op,
    Query,
    Recursive,
    Relation,
    Select,
    Shared,
    Source,
    Table,
    Union,
    Value,
    column_name,
    columns_of,
    has_subquery,
    replace_columns,
)

_RELATIONS: dict[str, str] = {operation: name for name, operation in geo.RELATIONS.items()}
_READS: dict[str, str] = {operation: datatype for datatype, operation in geo.READ.items()}
_WRITES: dict[str, str] = {operation: datatype for datatype, operation in geo.WRITE.items()}
_CONSTRUCTORS: dict[str, str] = {
    operation: f"ST_{name[0].upper()}{name[1:]}" for name, operation in (geo.OVERLAYS | geo.OUTLINES).items()
}
#: A mapping's own call, with any schema, parentheses and cast.
_AS_TEXT = re.compile(
    r'[(\s]*(?:(?:\w+|"[^"]+")\.)?(?:st_astext|"st_astext")\s*\(\s*\{0\}[\s)]*(?:::text[\s)]*)?', re.I
)
_SIGNS: dict[str, str] = {operation: sign for sign, operation in ops.COMPARISONS.items()}
#: These give a text for every geometry.
_TEXTS = (geo.COORDINATES, geo.WRITE[geo.GML])
_WINDOWS = (ops.ROW_NUMBER, ops.IS_FIRST)


def spelt(query: Query, systems: literals.Systems) -> Query:
    return _Pass(systems).query(query, None) if _has(query, geo.OPERATIONS) else query


def _has(root: Expr | Relation, operations: Collection[str]) -> bool:
    pending: list[Expr | Relation | None] = [root]
    seen = set()
    while pending:
        match node := pending.pop():
            case Op(operation, args):
                if operation in operations:
                    return True
                pending += args
            case Select():
                pending += (*node.columns, *node.conditions, *(node.group or ()), *(key.value for key in node.order))
                pending += (part for source in node.sources for part in (source.relation, source.on))
            case Union(selects):
                pending += selects
            case Recursive(_, base, step):
                pending += base, step
            case Exists(query):
                pending.append(query)
            case Shared(query) if node not in seen:
                seen.add(node)
                pending.append(query)
    return False


@dataclass(slots=True)
class _Pass:
    systems: literals.Systems
    shared: dict[Shared, Shared] = field(default_factory=dict)
    #: Planning gives no negative aliases.
    aliases: Iterator[int] = field(default_factory=lambda: itertools.count(-1, -1))

    def query(self, query: Query, outer: "_Scope | None") -> Query:
        if isinstance(query, Recursive):
            return replace(query, base=self.query(query.base, outer), step=self.query(query.step, outer))
        return _rebuilt(query, [_Scope(self, select, outer) for select in _selects(query)])


def _selects(query: Select | Union) -> tuple[Select, ...]:
    return query.selects if isinstance(query, Union) else (query,)


def _rebuilt(query: Select | Union, branches: list["_Scope"]) -> Query:
    selects = tuple(branch.finished() for branch in branches)
    return replace(query, selects=selects) if isinstance(query, Union) else selects[0]


class _Scope:
    """A select while it is spelt. The select around it may give it more conditions and columns."""

    def __init__(self, run: _Pass, select: Select, outer: "_Scope | None") -> None:
        self._run, self.select, self._outer = run, select, outer
        self._sources = {source.alias: source for source in select.sources}
        self._branches = {
            source.alias: [_Scope(run, branch, self) for branch in _selects(source.relation)]
            for source in select.sources
            if isinstance(source.relation, Select | Union)
        }
        self.conditions = list(select.conditions)
        self.added: list[Expr] = []
        #: For the text of a source, the lateral subquery that parses it once for each row, and the result.
        self._parsers: dict[Expr, tuple[int, Source, Spatial]] = {}
        self._is_joining = False

    def finished(self) -> Select:
        deadline.check()
        select = self.select
        conditions = [self._where(condition) for condition in self.conditions if not self._moved_down(condition)]
        columns, group = (tuple(map(self.expr, exprs or ())) for exprs in (select.columns, select.group))
        order = tuple(key._replace(value=self.expr(key.value)) for key in select.order)
        sources: list[Source] = []
        # A source may ask for more columns of those before it.
        for source in reversed(select.sources):
            on = None if source.on is None else self.filter(source.on)
            sources += [parser for alias, parser, _ in self._parsers.values() if alias == source.alias]
            sources.append(source._replace(relation=self._relation(source), on=on))
        return replace(
            select,
            columns=(*columns, *self.added),
            sources=tuple(reversed(sources)),
            conditions=tuple(conditions),
            group=None if select.group is None else group,
            order=order,
        )

    def _relation(self, source: Source) -> Relation:
        match relation := source.relation:
            case Select() | Union():
                return _rebuilt(relation, self._branches[source.alias])
            case Recursive():
                return self._run.query(relation, self)
            case Shared(query):
                if relation not in self._run.shared:
                    self._run.shared[relation] = replace(relation, query=self._run.query(query, None))
                return self._run.shared[relation]
        return relation

    def _where(self, condition: Expr) -> Expr:
        self._is_joining = len({column.source for column in columns_of(condition)}) > 1
        result = self.filter(condition)
        self._is_joining = False
        return result

    def _owner(self, alias: int) -> "_Scope | None":
        return self if alias in self._sources else self._outer and self._outer._owner(alias)

    def _subquery(self, expr: Expr, *, distinct: bool) -> tuple[Source, list[tuple["_Scope", Expr]]] | None:
        """The one plain subquery that an expression reads, if there is one, with what it means in each branch."""
        aliases = {column.source for column in columns_of(expr)}
        if len(aliases) != 1 or has_subquery(expr) or not (owner := self._owner(alias := aliases.pop())):
            return None
        source, branches = owner._sources[alias], owner._branches.get(alias, [])
        selects = [branch.select for branch in branches]
        if not selects or any(s.group is not None or s.offset is not None or s.limit is not None for s in selects):
            return None
        is_distinct = any(s.distinct for s in selects) or (
            isinstance(source.relation, Union) and source.relation.distinct
        )
        if is_distinct != distinct or any(_has(column, _WINDOWS) for s in selects for column in s.columns):
            return None

        def inside(select: Select) -> Expr:
            return replace_columns(expr, lambda column: select.columns[int(column.name[1:])])

        return source, [(branch, inside(branch.select)) for branch in branches]

    def _moved_down(self, condition: Expr) -> bool:
        """A DISTINCT gives only the text of a geometry, so a condition on the geometry goes below it."""
        found = _has(condition, _READS) and self._subquery(condition, distinct=True)
        if not found or found[0].on is not None or found[0].alias not in self._sources:
            return False
        for branch, inner in found[1]:
            branch.conditions.append(inner)
        return True

    def filter(self, condition: Expr) -> Expr:
        """A condition of which it only matters whether it is true."""
        match condition:
            case Op(ops.AND | ops.OR as connective, args):
                return (all_of if connective == ops.AND else any_of)(map(self.filter, args))
            case Op(operation, (first, second)) if operation in _RELATIONS:
                return relations.relation_filter(_RELATIONS[operation], self.spatial(first), self.spatial(second))
            case Op(geo.RELATE, (first, second, pattern)):
                return relations.relate_filter(self.spatial(first), self.spatial(second), self.expr(pattern))
            case Column(type="bool") if found := self._subquery(condition, distinct=False):
                # The branches of a union may hand their conditions out as a column.
                if any(_has(inner, geo.OPERATIONS) for _, inner in found[1]):
                    return _added(found[0], [(branch, branch.filter(inner)) for branch, inner in found[1]], "bool")
        return all_of((self._within_reach(condition), self.expr(condition)))

    def _within_reach(self, condition: Expr) -> Expr:
        """What follows for an index, if the condition bounds a distance."""
        match condition:
            case Op(ops.FLOATS_PASS | ops.COMPARE_FLOATS, (left, right, Value(str(sign)))):
                pass
            case Op(operation, (left, right)) if operation in _SIGNS:
                sign = _SIGNS[operation]
            case _:
                return TRUE
        match (right, left) if sign in (">", ">=") else (left, right):
            case Op(geo.DISTANCE, (first, second, unit)), bound if sign != "<>":
                # LEAST also takes the place of NaN.
                metres = sql("GREATEST(LEAST({0}, 1e9), 1e-12) * {1}", "float8", self.expr(bound), unit)
                return relations.may_meet(self.spatial(first), self.spatial(second), metres)
        return TRUE

    def expr(self, expr: Expr) -> Expr:
        match expr:
            case Exists(query):
                return Exists(self._run.query(query, self))
            case Op(ops.NOT_NULL, (tested,)) if stored := self._coordinates(tested) or self._bare(tested):
                return not_null(stored[0])
            case Op(ops.NOT_NULL, (Op(operation, (Op(_, (text,)),)),)) if operation in _TEXTS and self._bare(text):
                return self.expr(not_null(text))
            case Op(operation, args) if operation in geo.OPERATIONS:
                return self._function(operation, args)
            case Op(_, args):
                return expr._replace(args=tuple(map(self.expr, args)))
        return expr

    def _function(self, operation: str, args: tuple[Expr, ...]) -> Expr:
        first = self.spatial(args[0])
        if operation in _WRITES:
            return literals.written(first, _WRITES[operation])
        if operation == geo.COORDINATES:
            return sql("ST_AsText({0})", "text", literals.in_axis_order(first))
        if operation == geo.SYSTEM:
            return literals.system_iri(first)
        if operation == geo.DIMENSION:
            return sql("ST_Dimension({0})", "int4", once(first).value)
        second = self.spatial(args[1])
        if operation == geo.DISTANCE:
            return measures.distance(first, second, args[2])
        if operation == geo.RELATE:
            return relations.relate(first, second, self.expr(args[2]) if args[2:] else None)
        return relations.relation(_RELATIONS[operation], first, second)

    def spatial(self, expr: Expr) -> Spatial:
        assert type(expr) is Op
        if expr.operation in _READS:
            datatype = _READS[expr.operation]
            return self.direct(expr.args[0], datatype) or self._parsed(expr.args[0], datatype)
        first = self.spatial(expr.args[0])
        if expr.operation == geo.BUFFER:
            _, radius, unit, is_angle = expr.args
            value = measures.buffer(first, self.expr(radius), unit, is_angle == TRUE)
            return once(first.derived(value, not any(columns_of(radius))))
        function = _CONSTRUCTORS[expr.operation]
        if len(expr.args) == 1:
            return once(first.derived(geometry(f"{function}({{0}})", checked(first).value)))
        second = self.spatial(expr.args[1])
        value = together(first, second, lambda a, b: geometry(f"{function}({{0}}, {{1}})", a.value, b.value))
        return once(first.derived(value, second.is_constant))

    def direct(self, written: Expr, datatype: str) -> Spatial | None:
        """The geometry of a text, if it can be had without parsing each row."""
        systems = self._run.systems
        match written := _peeled(written):
            case Value(text):
                return NO_GEOMETRY if text is None else literals.constant(text, datatype, systems)
            case Op(operation, (source,)) if operation == geo.WRITE[datatype] and datatype != geo.GEOJSON:
                return self.spatial(source)
        if datatype == geo.WKT and (stored := self._bare(written)):
            return literals.bare(*stored, systems)
        name, rest = _system_and_rest(written)
        if type(rest) is Op and rest.operation == geo.COORDINATES:
            spatial = self.spatial(rest.args[0])
            if spatial.system and literals.named_system(name, systems) == (spatial.system, spatial.system.is_flipped):
                return spatial
        if datatype == geo.WKT and (stored := self._coordinates(rest)):
            system, is_flipped = literals.named_system(name, systems)
            return literals.stored(*stored, system, is_flipped=is_flipped) if system else NO_GEOMETRY
        return self._through_union(written, datatype)

    def _typed(self, column: Column) -> tuple[Expr, Geometry] | None:
        table = owner._sources[column.source].relation if (owner := self._owner(column.source)) else None
        type_ = table.geometries.get(column.name) if isinstance(table, Table) else None
        return (column.raw(), type_) if type_ else None

    def _bare(self, written: Expr) -> tuple[Expr, Geometry] | None:
        """The spatial column, if the text is one as the catalog reads it."""
        return self._typed(written) if type(written) is Column and written.read else None

    def _coordinates(self, written: Expr) -> tuple[Expr, Geometry] | None:
        """The spatial column, if the text is its ST_AsText."""
        match _peeled(written):
            case Op(form, (Column() as column,)) if _AS_TEXT.fullmatch(form):
                return self._typed(column)
        return None

    def _through_union(self, written: Expr, datatype: str) -> Spatial | None:
        """The branches of a subquery give the geometry as one more column, which their indexes can serve."""
        if not (found := self._subquery(written, distinct=False)):
            return None
        source, texts = found
        members = [(branch, spatial) for branch, text in texts if (spatial := branch.direct(text, datatype))]
        if len(members) < len(texts):
            return None
        kinds, systems = ({getattr(spatial, name) for _, spatial in members} for name in ("kind", "system"))
        kind = kinds.pop() if len(kinds) == 1 else ""
        if len(systems) > 1 or not (system := systems.pop()):
            coded = [(branch, geometry("ST_SetSRID({0}, {1})", s.value, s.code())) for branch, s in members]
            return Spatial(_added(source, coded, "geometry"), None, kind)
        column = _added(source, [(branch, _indexed(spatial)) for branch, spatial in members], "geometry")
        return literals.stored(column, Geometry(False, None, kind), system)

    def _parsed(self, written: Expr, datatype: str) -> Spatial:
        """In a join, text is parsed once for each row, and not for each pair of rows."""
        spatial = literals.parsed(self.expr(written), datatype)
        aliases = {column.source for column in columns_of(written)}
        if not aliases:
            return once(spatial._replace(is_constant=True))
        if not self._is_joining or len(aliases) > 1 or (alias := aliases.pop()) not in self._sources:
            return spatial
        if spatial.value not in self._parsers:
            parser = Source(next(self._run.aliases), Select((checked(spatial).value,), offset=0), lateral=True)
            result = spatial._replace(value=Column(parser.alias, column_name(0), "geometry"), is_checked=True)
            self._parsers[spatial.value] = alias, parser, result
        return self._parsers[spatial.value][2]


def _added(source: Source, values: list[tuple[_Scope, Expr]], type_: str) -> Column:
    """One more column of a subquery, with a value from each branch."""
    for branch, value in values:
        branch.added.append(value)
    return Column(source.alias, column_name(len(branch.select.columns) + len(branch.added) - 1), type_)


def _indexed(spatial: Spatial) -> Expr:
    """The coordinates, as the column itself where that is possible."""
    stored = spatial.stored
    return flipped(stored.column, stored.is_flipped) if stored and not stored.is_geography else spatial.value


def _peeled(written: Expr) -> Expr:
    """A text without the casts that change nothing."""
    while (
        type(written) is Op and written.operation in (ops.CAST, ops.TYPED) and written.args[0].type in ("text", "raw")
    ):
        written = written.args[0]
    return concat(map(_peeled, written.args)) if type(written) is Op and written.operation == ops.CONCAT else written


def _system_and_rest(written: Expr) -> tuple[str | None, Expr]:
    """The parts of a template that has the IRI of a reference system before its one column."""
    match written:
        case Op(ops.CONCAT, (Value(str(start)), rest)) if re.fullmatch(r"\s*<[^<>]*>\s*", start):
            return notations.system_name(start, geo.WKT), rest
    return None, written
