"""The canonical model of a graph and an ontology: the one that maps into every other.

Below each named individual hangs a tree of unnamed ones, often infinite. It is never cut at a depth. Under ELHI a fact
can travel up from any depth, so first the *label* of each individual (all concepts that hold of it) is computed as a
fixed point. An unnamed individual's label depends only on its *seed*: the filler that it was made for, and what it
sees of its parent. There are finitely many seeds, so this ends. The trees are then unrolled as far as a query walks.
"""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from pyoxigraph import Literal

from tests.reference.logic import LITERAL, NOTHING, THING, TYPE, NamedNode, Role, Some, subconcepts

_VALUE = frozenset({LITERAL})


class Unnamed(NamedTuple):
    """The witness of `reason` for `parent`."""

    parent: object
    reason: Some
    label: frozenset


class Reasoner:
    """What follows from the axioms alone."""

    def __init__(self, ontology):
        self.ontology = ontology
        self._left = {part for below, _ in ontology.inclusions for part in subconcepts(below)}
        right = {part for _, above in ontology.inclusions for part in subconcepts(above)}
        self._existentials = [concept for concept in right if isinstance(concept, Some)]
        self._labels = {_VALUE: _VALUE}
        self._superroles = {}
        self._witnesses = {}
        reflexive = [Role(name, inverted) for name in ontology.reflexive for inverted in (False, True)]
        self.loops = {above for role in reflexive for above in self.superroles(role)}

    def superroles(self, role):
        if role not in self._superroles:
            found = [role]
            for known in found:
                for below, above in self.ontology.role_inclusions:
                    for one, other in ((below, above), (below.inverse(), above.inverse())):
                        if one == known and other not in found:
                            found.append(other)
            self._superroles[role] = frozenset(found)
        return self._superroles[role]

    def seen(self, role, label):
        """The concepts that hold of an individual because `role` leads from it to one with this label."""
        roles = self.superroles(role)
        return {c for c in self._left if isinstance(c, Some) and c.role in roles and c.filler in label}

    def clash(self, roles):
        """Whether one pair cannot be in all these roles."""
        pairs = self.ontology.disjoint_roles
        return any({one, other} <= roles or {one.inverse(), other.inverse()} <= roles for one, other in pairs)

    def label(self, seed):
        """All concepts that hold of any individual of which those in `seed` hold. NOTHING marks a contradiction."""
        seed = frozenset(seed)
        if seed not in self._labels:
            growing, before = {seed: seed}, None
            while growing != before:
                before = dict(growing)
                for key, label in before.items():
                    growing[key] = self._step(label, growing)
            self._labels |= growing
        return self._labels[seed]

    def witnesses(self, label):
        """The reason and the label of each unnamed child of an individual."""
        if label not in self._witnesses:
            self._witnesses[label] = [(reason, self.label(seed)) for reason, seed in self._seeds(label)]
        return self._witnesses[label]

    def _seeds(self, label):
        for some in self._existentials:
            if some in label and some.filler == LITERAL:
                yield some, _VALUE
            elif some in label:
                yield some, frozenset({some.filler, *self.seen(some.role.inverse(), label)})

    def _step(self, label, growing):
        found = {THING, *label}
        found.update(above for below, above in self.ontology.inclusions if below in label)
        found.update(part for concept in label if isinstance(concept, frozenset) for part in concept)
        found.update(concept for concept in self._left if isinstance(concept, frozenset) and concept <= label)
        for role in self.loops:
            found |= self.seen(role, label)
        if self.clash(self.loops) or any(role.property in self.ontology.irreflexive for role in self.loops):
            found.add(NOTHING)
        for some, seed in self._seeds(label):
            child = self._labels.get(seed) or growing.setdefault(seed, seed)
            found |= self.seen(some.role, child)
            if NOTHING in child or self.clash(self.superroles(some.role)):
                found.add(NOTHING)
        return frozenset(found)


class Graph:
    """A set of triples, as a model without unnamed individuals."""

    individuals = frozenset()
    representatives = ()

    def __init__(self, triples):
        self.triples = set(triples)
        self._from, self._to = defaultdict(list), defaultdict(list)
        for triple in self.triples:
            self._from[triple[0]].append(triple)
            self._to[triple[2]].append(triple)
        self.terms = {*self._from, *self._to}

    def leaving(self, node):
        return self._from.get(node, [])

    def reaching(self, node):
        return self._to.get(node, [])


class CanonicalModel:
    """`named` is the Graph of all that holds of named terms. The model itself also has the unnamed individuals."""

    def __init__(self, triples, reasoner, individuals=(), schema=()):
        self._reasoner = reasoner
        self._around = {}
        edges = [(s, Role(p), o) for s, p, o in triples if p != TYPE]
        edges += [(o, role.inverse(), s) for s, role, o in edges if not isinstance(o, Literal)]
        seeds = {name: set() for name in (*individuals, *(s for s, _, _ in (*triples, *edges)))}
        for s, p, o in triples:
            if p == TYPE:
                seeds[s].add(o)
        self.labels, before = {}, None
        while self.labels != before:
            before, self.labels = self.labels, {name: reasoner.label(seed) for name, seed in seeds.items()}
            for s, role, o in edges:
                seeds[s] |= reasoner.seen(role, self.labels.get(o, _VALUE))
        entailed = [triple for name, label in self.labels.items() for triple in self._about(name, label)]
        entailed += [triple for edge in edges for triple in self._between(*edge)]
        self.named = Graph([*triples, *entailed, *schema])
        self.individuals = self.named.individuals = frozenset(self.labels)
        self.terms = self.named.terms | self.individuals

    @cached_property
    def representatives(self):
        """An unnamed individual for each label that there is. Equal labels have equal trees below them."""
        found, queue = {}, list(self.labels)
        for node in queue:
            for child in self._children(node):
                if child.label not in found:
                    found[child.label] = child
                    queue.append(child)
        return list(found.values())

    @cached_property
    def consistent(self):
        roles = defaultdict(set)
        for s, p, o in self.named.triples:
            roles[s, o].add(Role(p))
            roles[o, s].add(Role(p, True))
        irreflexive = self._reasoner.ontology.irreflexive
        return not (
            any(NOTHING in label for label in self.labels.values())
            or any(map(self._reasoner.clash, roles.values()))
            or any(s == o and p in irreflexive for s, p, o in self.named.triples)
        )

    def leaving(self, node):
        return self.named.leaving(node) + [triple for triple in self._unnamed_triples(node) if triple[0] == node]

    def reaching(self, node):
        """The triples with this object, less the classes of unnamed individuals, of which there is no end."""
        return self.named.reaching(node) + [triple for triple in self._unnamed_triples(node) if triple[2] == node]

    def _children(self, node):
        label = node.label if isinstance(node, Unnamed) else self.labels.get(node, _VALUE)
        return [Unnamed(node, reason, child) for reason, child in self._reasoner.witnesses(label)]

    def _unnamed_triples(self, node):
        if node not in self._around:
            found = [t for child in self._children(node) for t in self._between(node, child.reason.role, child)]
            if isinstance(node, Unnamed):
                found += self._between(node.parent, node.reason.role, node)
                found += self._about(node, node.label) if THING in node.label else []
            self._around[node] = found
        return self._around[node]

    def _about(self, node, label):
        classes = [name for name in label if isinstance(name, NamedNode) and name not in (THING, NOTHING)]
        return [(node, TYPE, name) for name in classes] + [(node, role.property, node) for role in self._reasoner.loops]

    def _between(self, start, role, end):
        roles = self._reasoner.superroles(role)
        return [(end, above.property, start) if above.inverted else (start, above.property, end) for above in roles]
