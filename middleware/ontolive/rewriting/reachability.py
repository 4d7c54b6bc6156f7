"""Labelled graphs that share structure between versions, and the upkeep of what is reachable in them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

from ontolive.ontology.rules import Rule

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
        rows: dict[Node, dict[Target, tuple[Rule, ...]]] = {}
        for source, _, _ in (*added, *removed):
            if source not in rows:
                rows[source] = dict(self.below(source))
        for source, target, rule in added:
            rows[source][target] = (*rows[source].get(target, ()), rule)
        for source, target, rule in removed:
            if others := tuple(other for other in rows[source].pop(target, ()) if other != rule):
                rows[source][target] = others
        gained = [(source, target) for source, target, _ in added if target not in self.below(source)]
        lost = [(source, target) for source, target, _ in removed if target not in rows[source]]
        columns: dict[Target, dict[Node, None]] = {}
        for _, target in gained + lost:
            if target not in columns:
                columns[target] = dict.fromkeys(self.above(target))
        for source, target in gained:
            columns[target][source] = None
        for source, target in lost:
            columns[target].pop(source, None)
        return Edges({**self.down, **rows}, {**self.up, **columns}), EdgeChange(gained, lost)


class EdgeChange(NamedTuple, Generic[Node, Target]):
    gained: list[tuple[Node, Target]]
    lost: list[tuple[Node, Target]]


class Difference(NamedTuple, Generic[Node]):
    gained: frozenset[Node]
    lost: frozenset[Node]


def reach(roots: Iterable[Node], step: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The roots, and all that `step` leads to from them."""
    found = set(roots)
    pending = list(found)
    while pending:
        for node in step(pending.pop()):
            if node not in found:
                found.add(node)
                pending.append(node)
    return found


def repair(
    root: Node, reached: frozenset[Node], old: Graph[Node], new: Graph[Node], change: EdgeChange[Node, Node]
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
