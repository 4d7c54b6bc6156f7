"""Unfolding sets over one inclusion graph: computed when first asked for, then maintained."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, field
from typing import Generic

from ontolive.ontology.rules import Existential
from ontolive.rewriting.reachability import Difference, EdgeChange, Edges, Graph, Node, reach, repair
from ontolive.runtime.overlays import edited


@dataclass(slots=True)
class HierarchyChange(Generic[Node]):
    """`differences` has the sets that had been computed. The two sets of nodes also have any other that may differ."""

    differences: dict[Node, Difference[Node]] = field(default_factory=dict)
    members: set[Node] = field(default_factory=set)
    generators: set[Node] = field(default_factory=set)
    inferences: int = 0


@dataclass(frozen=True, slots=True)
class Hierarchy(Generic[Node]):
    """An inclusion graph, with existential rules attached to its nodes.

    Readers need no lock: a memo entry is stored whole, and two threads that race compute the same value.
    """

    graph: Graph[Node]
    attached: Edges[Node, Existential] = field(default_factory=Edges)
    _members: dict[Node, Set[Node]] = field(default_factory=dict)
    _generators: dict[Node, frozenset[Existential]] = field(default_factory=dict)

    def members(self, node: Node) -> Set[Node]:
        """The node and all below it."""
        found = self._members.get(node)
        if found is None:
            found = frozenset(reach([node], self.graph.below))
            if len(found) > 1:  # queries can ask about any number of names that the ontology lacks
                self._members[node] = found
        return found

    def generators(self, node: Node) -> frozenset[Existential]:
        """The existential rules attached to the members."""
        found = self._generators.get(node)
        if found is None:
            rows = self.attached.down
            found = frozenset[Existential]().union(*[rows[member] for member in self.members(node) if member in rows])
            if node in self._members:
                self._generators[node] = found
        return found

    def changed(
        self,
        graph: Graph[Node],
        edges: EdgeChange[Node, Node],
        attached: Edges[Node, Existential],
        attachments: EdgeChange[Node, Existential],
    ) -> tuple[Hierarchy[Node], HierarchyChange[Node]]:
        """The hierarchy of the next graph. Only the sets of nodes above a changed edge are looked at."""
        # In this order, every copied set of generators has its set of members, whatever readers add meanwhile.
        generators = self._generators.copy()
        members = self._members.copy()
        change = HierarchyChange[Node]()
        for node in reach((source for source, _ in edges.gained + edges.lost), self.graph.above):
            if node in members:
                difference, inferences = repair(node, members[node], self.graph, graph, edges)
                change.inferences += inferences
                if not difference.gained and not difference.lost:
                    continue
                change.differences[node] = difference
                members[node] = edited(members[node], difference.gained, difference.lost)
            change.members.add(node)

        moved = attachments.gained + attachments.lost
        for node in change.members | reach((source for source, _ in moved), graph.above):
            if node in generators:
                doubtful = {rule for _, rule in moved}
                for side in change.differences.get(node, ()):
                    doubtful.update(*map(attached.below, side))
                held = {rule for rule in doubtful if not members[node].isdisjoint(attached.above(rule))}
                change.inferences += len(doubtful)
                if held == doubtful & generators[node]:
                    continue
                generators[node] = generators[node] - doubtful | held
            change.generators.add(node)
        return Hierarchy(graph, attached, members, generators), change
