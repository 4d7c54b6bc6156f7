"""Trino computes a shared query anew wherever it is read. This pass sees to it that each reading has the same rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ontolive.errors import Unsupported
from ontolive.sql import operations as ops
from ontolive.sql.logic import op, verbatim
from ontolive.sql.tree import (
    Exists,
    Expr,
    Op,
    Query,
    Recursive,
    Relation,
    Select,
    Shared,
    SortKey,
    Union,
    Value,
    columns_of,
)

#: The parameter that the source gives another random text in each run.
SEED = "$0"
_FROM_DIGEST: dict[str, str] = {
    ops.NEW_UUID: "CAST({0} AS uuid)",
    ops.RANDOM: f"(bitwise_right_shift(from_big_endian_64(substr({{0}}, 1, 8)), 11) / {2**53}e0)",
}


def repeatable(query: Query) -> Query:
    return _Pass().query(query, is_shared=False, in_recursion=False)


@dataclass(slots=True)
class _Pass:
    shared: dict[Shared, Shared] = field(default_factory=dict)
    #: A number for each random value, by its select and its place.
    draws: dict[tuple[Select, int], int] = field(default_factory=dict)

    def query(self, query: Query, *, is_shared: bool, in_recursion: bool) -> Query:
        if isinstance(query, Recursive):
            if any(columns_of(Exists(query))):
                raise Unsupported("on Trino a recursive path cannot depend on the solution around it")
            base, step = (self.query(part, is_shared=True, in_recursion=True) for part in (query.base, query.step))
            return replace(query, base=base, step=step)

        def below(relation: Relation) -> Relation:
            if isinstance(relation, Select | Union | Recursive):
                return self.query(relation, is_shared=is_shared, in_recursion=in_recursion)
            if not isinstance(relation, Shared):
                return relation
            if in_recursion:  # its rounds are statements of their own
                return self.query(relation.query, is_shared=True, in_recursion=True)
            if relation not in self.shared:
                self.shared[relation] = Shared(self.query(relation.query, is_shared=True, in_recursion=False))
            return self.shared[relation]

        def each(select: Select) -> Select:
            return _mapped(self._settled(select) if is_shared else select, below)

        return replace(query, selects=tuple(map(each, query.selects))) if isinstance(query, Union) else each(query)

    def _settled(self, select: Select) -> Select:
        """Random values follow from the place of their row, and a slice is cut from an order without ties."""
        random = {i: c for i, c in enumerate(select.columns) if type(c) is Op and c.operation in _FROM_DIGEST}
        keys = [c for i, c in enumerate(select.columns) if i not in random and type(c) is not Value]
        columns = list(select.columns)
        for place, column in random.items():
            draw = self.draws.setdefault((select, place), len(self.draws))
            digest = f"md5(to_utf8({SEED} || ' {draw} ' || CAST({{0}} AS varchar)))"
            form = _FROM_DIGEST[column.operation].format(digest)
            columns[place] = verbatim(form, column.type, op(ops.ROW_NUMBER, "int8", *keys))
        is_sliced = select.offset or select.limit is not None
        return replace(select, columns=tuple(columns), order=(*select.order, *map(SortKey, keys if is_sliced else ())))


def _mapped(select: Select, below: Callable[[Relation], Relation]) -> Select:
    """With a function applied to each of its sources and subqueries."""

    def within(expr: Expr) -> Expr:
        if type(expr) is Exists:
            query = below(expr.query)
            assert isinstance(query, Select | Union | Recursive)
            return Exists(query)
        return expr._replace(args=tuple(map(within, expr.args))) if type(expr) is Op else expr

    return replace(
        select,
        columns=tuple(map(within, select.columns)),
        sources=tuple(s._replace(relation=below(s.relation), on=s.on and within(s.on)) for s in select.sources),
        conditions=tuple(map(within, select.conditions)),
        group=select.group and tuple(map(within, select.group)),
        order=tuple(key._replace(value=within(key.value)) for key in select.order),
    )
