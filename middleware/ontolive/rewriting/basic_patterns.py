"""The rewriting of a whole query, which is that of each of its basic graph patterns."""

from dataclasses import dataclass
from typing import Any

from ontolive.rewriting.patterns import Goal, certain_goals, variables_of
from ontolive.rewriting.reasoner import Lookups
from ontolive.runtime import deadline
from ontolive.sparql.algebra import BGP, Select
from ontolive.sparql.traversal import map_children


@dataclass(frozen=True, slots=True)
class Rewritten(BGP):
    """`goals` give its certain answers over the used variables. They are None if nothing unnamed can match."""

    goals: tuple[Goal, ...] | None = None


def rewrite_pattern(bgp: BGP, entailment: str, lookups: Lookups, budget: int) -> Rewritten:
    if isinstance(bgp, Rewritten):
        return bgp
    deadline.check()
    variables = frozenset(variables_of(bgp.triples))
    goals = None
    if entailment == "certain" and bgp.used is not None and not variables <= bgp.used:
        goals = certain_goals(bgp.triples, variables & bgp.used, lookups, budget)
    return Rewritten(bgp.triples, bgp.used, bgp.as_set, goals)


def rewrite_patterns(select: Select, entailment: str, lookups: Lookups, budget: int) -> Select:
    def rewrite(node: Any) -> Any:
        return rewrite_pattern(node, entailment, lookups, budget) if type(node) is BGP else map_children(node, rewrite)

    return map_children(select, rewrite)
