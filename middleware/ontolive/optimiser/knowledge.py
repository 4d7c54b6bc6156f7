"""What the conditions of a block say of its rows: which columns are equal, which are not NULL, and what else holds."""

from collections.abc import Iterable

from ontolive.sql.logic import FALSE, TRUE, all_of, any_of, conjuncts, disjuncts, equal, never, null_source
from ontolive.sql.operations import AND, COMPARISONS, EQUAL, NOT, NOT_NULL, OR
from ontolive.sql.tree import INTEGERS, Column, Expr, Op, Rows, Slot, Source, Table, Value, columns_of

#: Comparisons, which are never true of NULL.
_STRICT = frozenset(COMPARISONS.values())
#: Of any other condition, nothing follows but the condition itself.
REASONED = frozenset({AND, OR, NOT, EQUAL, NOT_NULL, *_STRICT})
_ORDERED = frozenset({*INTEGERS, "numeric", "date", "timestamp", "timestamptz"})
_RANKS: dict[str, int] = {EQUAL: 0, OR: 2, NOT_NULL: 3}


def _rank(condition: Expr) -> int:
    """Conditions that may imply others come first."""
    return _RANKS.get(condition.operation, 1) if type(condition) is Op else 1


class Knowledge:
    __slots__ = ("_choices", "_comparisons", "_conditions", "_leaders", "_not_null", "_relations")

    def __init__(self, sources: Iterable[Source]) -> None:
        self._relations = {source.alias: source.relation for source in sources if source.on is None}
        self._leaders: dict[Expr, Expr] = {}
        self._not_null: set[Expr] = set()
        self._conditions: set[Expr] = set()
        self._choices: list[Op] = []
        self._comparisons: list[Op] = []

    def leader(self, expr: Expr) -> Expr:
        """The same for all that are known to be equal, and a constant if one of them is."""
        if type(expr) is Value and (expr.parameter or expr.type in ("int2", "int4")):
            expr = Value(expr.text, "int8" if expr.type.startswith("int") else expr.type)
        while (following := self._leaders.get(expr)) is not None:
            expr = following
        return expr

    def same(self, first: Expr, second: Expr) -> bool:
        """Whether the two are equal, and so not NULL, in every row."""
        return self.leader(first) == self.leader(second) and self.is_not_null(first)

    def is_not_null(self, expr: Expr) -> bool:
        if expr in self._not_null:
            return True
        if type(expr := null_source(expr)) is Column:
            relation = self._relations.get(expr.source)
            if type(relation) is Table and expr.name in relation.not_null:
                return True
            if type(relation) is Rows and not relation.parameter:
                return True
        return expr in self._not_null or type(expr) is Slot or (type(expr) is Value and expr.text is not None)

    def assume(self, conditions: Iterable[Expr]) -> list[Expr] | None:
        """Take in some conditions. Returns them without what was known already, or None if no row meets them all."""
        kept = []
        for condition in sorted((part for whole in conditions for part in conjuncts(whole)), key=_rank):
            reduced = self.reduce(condition)
            if never(reduced):
                return None
            for part in conjuncts(reduced):
                if never(self.reduce(part)):
                    return None
                kept.append(part)
                self._note(part)
        return kept

    def _note(self, condition: Expr) -> None:
        self._conditions.add(condition)
        if type(condition) is not Op:
            return
        self._not_null.update(_required(condition))
        if condition.operation == OR:
            self._choices.append(condition)
        elif _is_by_value(condition):
            self._comparisons.append(condition)
        elif condition.operation == EQUAL:
            first, second = map(self.leader, condition.args)
            if type(first) is Value or (type(first) is Slot and type(second) is not Value):
                first, second = second, first
            if first != second:
                self._leaders[first] = second

    def reduce(self, condition: Expr) -> Expr:
        """A condition that is true in the same rows: TRUE if it is known, FALSE if it is refuted."""
        if condition in self._conditions:
            return TRUE
        if type(condition) is not Op:
            return condition
        operation, args = condition.operation, condition.args
        if operation == EQUAL:
            first, second = self.leader(args[0]), self.leader(args[1])
            if first == second:
                return TRUE if self.is_not_null(args[0]) else Op(NOT_NULL, args[:1], "bool")
            decided = equal(first, second) if type(first) is Value and type(second) is Value else condition
            return decided if type(decided) is Value else condition
        if operation == NOT_NULL:
            return TRUE if self.is_not_null(args[0]) else condition
        if operation == AND:
            return all_of(map(self.reduce, args))
        if operation == OR:
            reduced = any_of(map(self.reduce, args))
            return TRUE if any(self._covers(reduced, known) for known in self._choices) else reduced
        if operation == NOT and self.reduce(args[0]) == TRUE:
            return FALSE
        if _is_by_value(condition) and any(self._is_alike(condition, known) for known in self._comparisons):
            return TRUE
        return condition

    def _is_alike(self, one: Op, other: Op) -> bool:
        return one.operation == other.operation and list(map(self.leader, one.args)) == list(
            map(self.leader, other.args)
        )

    def _covers(self, wider: Expr, known: Op) -> bool:
        options = [set(conjuncts(option)) for option in disjuncts(wider)]
        if len(options) * len(known.args) > 2500:
            return set(known.args) <= set(disjuncts(wider))
        given = ({*conjuncts(case), *(Op(NOT_NULL, (e,), "bool") for e in _required(case))} for case in known.args)
        return all(any(option <= facts for option in options) for facts in given)

    def is_constant(self, expr: Expr) -> bool:
        return not any(True for _ in columns_of(self.leader(expr)))


def _is_by_value(condition: Op) -> bool:
    """Whether it is a comparison that equal values pass alike. Equal texts need not: their collations may differ."""
    return condition.operation in _STRICT and all(arg.type in _ORDERED for arg in condition.args)


def _required(condition: Expr) -> set[Expr]:
    """What is not NULL where a condition is true."""
    if type(condition) is not Op:
        return set()
    if condition.operation in (EQUAL, NOT_NULL) or condition.operation in _STRICT:
        return set(condition.args)
    if condition.operation == AND:
        return set[Expr]().union(*map(_required, condition.args))
    return set.intersection(*map(_required, condition.args)) if condition.operation == OR else set()
