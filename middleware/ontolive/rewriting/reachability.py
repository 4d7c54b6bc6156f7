"""Labelled graphs that share structure between versions, and the upkeep of what is reachable in them."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

from ontolive.ontology.rules import Rule
from ontolive.runtime.graphs import reach as reach
from ontolive.runtime.overlays import updated

Node = TypeVar("Node", bound=Hashable)
Target = TypeVar("Target", bound=Hashable)


class Graph(Protocol[Node]):
    """Edges lead from the general to the specific."""

    def below(self, node: Node, /) -> Mapping[Node, tuple[Rule, ...]]: ...

    def above(self, node: Node, /) -> Iterable[Node]: ...


@dataclass(frozen=True, slots=True)
class Edges(Generic[Node, Target]):
    """Edges, each with the rules that support it. An edge lasts until its last rule goes."""

    down: Mapping[Node, Mapping[Target, tuple[Rule, ...]]] = field(default_factory=dict)
    up: Mapping[Target, Mapping[Node, None]] = field(default_factory=dict)

    def below(self, node: Node, /) -> Mapping[Target, tuple[Rule, ...]]:
        return self.down.get(node) or {}

    def above(self, node: Target, /) -> Iterable[Node]:
        return self.up.get(node, ())

    def changed(
        self, added: Collection[tuple[Node, Target, Rule]], removed: Collection[tuple[Node, Target, Rule]]
    ) -> tuple[Edges[Node, Target], EdgeChange[Node, Target]]:
        """The next version, which shares the rows of untouched nodes, and the edges that came or went."""
        if not added and not removed:
            return self, EdgeChange([], [])
        supports: dict[Node, dict[Target, tuple[Rule, ...]]] = {}
        for edges, is_added in ((added, True), (removed, False)):
            for source, target, rule in edges:
                row = supports.setdefault(source, {})
                rules = row.get(target, self.below(source).get(target, ()))
                row[target] = (*rules, rule) if is_added else tuple(other for other in rules if other != rule)
        gained = [(source, target) for source, target, _ in added if target not in self.below(source)]
        lost = [(source, target) for source, target, _ in removed if not supports[source][target]]
        rows = {
            source: updated(self.below(source), row, [target for target, rules in row.items() if not rules])
            for source, row in supports.items()
        }
        parents: dict[Target, tuple[list[Node], list[Node]]] = {}
        for side, moved in enumerate((gained, lost)):
            for source, target in moved:
                parents.setdefault(target, ([], []))[side].append(source)
        columns = {
            target: updated(self.up.get(target, {}), dict.fromkeys(new), gone)
            for target, (new, gone) in parents.items()
        }
        return Edges(updated(self.down, rows), updated(self.up, columns)), EdgeChange(gained, lost)


class EdgeChange(NamedTuple, Generic[Node, Target]):
    gained: list[tuple[Node, Target]]
    lost: list[tuple[Node, Target]]


class Difference(NamedTuple, Generic[Node]):
    gained: frozenset[Node]
    lost: frozenset[Node]


def repair(
    root: Node, reached: Set[Node], old: Graph[Node], new: Graph[Node], change: EdgeChange[Node, Node]
) -> tuple[Difference[Node], int]:
    """How the nodes reached from `root` differ in the new graph, and the number of inferences that took.

    Cycles defeat the counting of supports. So all that lies below a lost edge is deleted, and what has other support
    is derived again, together with what lies below a gained edge. No other node is visited.
    """
    deleted = reach(
        (target for source, target in change.lost if source in reached and target != root),
        lambda node: (target for target in old.below(node) if target != root and target in reached),
    )

    def stands(node: Node) -> bool:
        return node in reached and node not in deleted

    supported = [node for node in deleted if any(map(stands, new.above(node)))]
    entered = [target for source, target in change.gained if stands(source) and not stands(target)]
    derived = reach(supported + entered, lambda node: (target for target in new.below(node) if not stands(target)))
    return Difference(frozenset(derived - deleted), frozenset(deleted - derived)), len(deleted) + len(derived)
