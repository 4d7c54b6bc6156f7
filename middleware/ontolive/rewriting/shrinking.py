"""Rapid's shrinking rule: eliminate variables that an existential rule can witness."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from ontolive.errors import Unsupported
from ontolive.ontology.rules import Chain, Concept, Definition, Existential, HasSelf, Role
from ontolive.rewriting.clauses import Clause, Neighbourhoods, Terms, concept_order, normalised
from ontolive.rewriting.inclusions import witness_concepts
from ontolive.rewriting.tbox import (
    ANY_DEFINITION,
    Key,
    TBox,
    definitions_key,
    implies,
    links_key,
    property_key,
    witnesses_key,
)
from ontolive.runtime import deadline
from ontolive.terms import OWL_THING, Literal

Cause = TypeVar("Cause")


@dataclass(slots=True)
class Reader:
    """A TBox that notes the key of each question, so that a result knows what it depends on."""

    tbox: TBox
    keys: set[Key] = field(default_factory=set)

    def subconcepts(self, concept: Concept) -> Set[Concept]:
        self.keys.add(concept)
        return self.tbox.subconcepts(concept)

    def subroles(self, role: Role) -> frozenset[Role]:
        self.keys.add(property_key(role.property))
        return self.tbox.subroles(role)

    def is_reflexive(self, name: str) -> bool:
        self.keys.add(property_key(name))
        return self.tbox.is_reflexive(name)

    def witnesses(self, concept: Concept) -> frozenset[Existential]:
        self.keys.add(witnesses_key(concept))
        return self.tbox.witnesses(concept)

    def links(self, role: Role) -> frozenset[Existential]:
        self.keys.add(links_key(role))
        return self.tbox.links(role)

    def has_definitions(self) -> bool:
        """Whether there is any rule beyond OWL 2 QL. A yes is not noted, so ask next for those that matter."""
        if not self.tbox.definitions:
            self.keys.add(ANY_DEFINITION)
        return bool(self.tbox.definitions)

    def definitions(self, name: str) -> tuple[Definition, ...]:
        self.keys.add(definitions_key(name))
        return self.tbox.definitions.get(name, ())

    def chains(self, name: str) -> list[Chain]:
        return [rule for rule in self.definitions(name) if isinstance(rule, Chain)]

    def self_rules(self, role: Role) -> list[tuple[HasSelf, Role]]:
        """The rules that give something an edge of a role to itself, each with the subrole by which it does."""
        below = sorted(self.subroles(role))
        return [(rule, sub) for sub in below for rule in self.definitions(sub.property) if isinstance(rule, HasSelf)]


class Branch(NamedTuple):
    """What a query asks of one unnamed individual: the roles from its parent, its concepts, loops and children."""

    roles: frozenset[Role]
    concepts: frozenset[Concept]
    loops: frozenset[str] = frozenset()
    children: tuple[Branch, ...] = ()


class Site(NamedTuple):
    """Variables that may all match one unnamed individual, and their neighbours, which then all match its parent."""

    variables: frozenset[int]
    parents: frozenset[int]
    branch: Branch


def too_complex(budget: int) -> Unsupported:
    return Unsupported(
        f"the rewriting of this query needs more than {budget} conjunctive queries",
        code="too-complex",
        hint="project more of its variables, split it, or ask with entailment=named",
    )


def generators(branch: Branch, reader: Reader) -> frozenset[Existential]:
    """The existential rules whose witness has all that the branch asks for: the paper's common function set."""
    if not all(map(reader.is_reflexive, branch.loops)):
        return frozenset()
    concepts = branch.concepts | {OWL_THING} if branch.loops else branch.concepts
    found = frozenset.intersection(*map(reader.links, branch.roles), *map(reader.witnesses, concepts))
    for child in branch.children:
        if found:
            causes = [reader.subconcepts(rule.sub) for rule in generators(child, reader)]
            found = frozenset(rule for rule in found if any(implies(witness_concepts(rule), cause) for cause in causes))
    return found


def shrinkings(clause: Clause, terms: Terms, reader: Reader, budget: int) -> Iterator[tuple[Site, Concept]]:
    """Each site, with each most general concept whose instances have a witness for it.

    Complete, since a match that uses unnamed individuals has a deepest one, whose only neighbour is its parent.
    """
    for site, rules in sites(clause, terms, reader, lambda branch: generators(branch, reader), budget):
        for concept in _most_general({rule.sub for rule in rules}, reader):
            yield site, concept


def sites(
    clause: Clause, terms: Terms, reader: Reader, causes: Callable[[Branch], frozenset[Cause]], budget: int
) -> Iterator[tuple[Site, frozenset[Cause]]]:
    """Each site whose parents can be one individual, with whatever gives it a witness, if anything does."""
    atoms = Neighbourhoods(clause)
    for variable in filter(clause.is_existential, atoms.roles):
        for site, found in _sites(variable, clause, atoms, reader, causes, budget):
            constants = [term for term in site.parents if term < 0]
            if len(constants) <= 1 and not any(isinstance(terms[term], Literal) for term in constants):
                yield site, found


def shrink(clause: Clause, site: Site, *concepts: Concept) -> Clause:
    """Replace the atoms of the site by those that put its parent in some concepts."""
    gone, parents = site.variables, site.parents
    # With no neighbour the parent is anyone, and takes over a variable. It may be unnamed too, and shrink in turn.
    parent = min(parents or gone)

    def unified(term: int) -> int:
        return parent if term in parents else term

    return normalised(
        tuple(map(unified, clause.head)),
        [
            *[(concept, parent) for concept in concepts],
            *[(kept, unified(term)) for kept, term in clause.unary if term not in gone],
        ],
        [(name, unified(s), unified(o)) for name, s, o in clause.binary if s not in gone and o not in gone],
    )


def _sites(
    first: int,
    clause: Clause,
    atoms: Neighbourhoods,
    reader: Reader,
    causes: Callable[[Branch], frozenset[Cause]],
    budget: int,
) -> Iterator[tuple[Site, frozenset[Cause]]]:
    """The sites whose least variable is `first`. Only a reflexive role lets a neighbour match the same individual."""
    pending = [(frozenset([first]), frozenset[int]())]
    for _ in range(2 * budget):
        deadline.check()
        variables, parents = pending.pop()
        edges = [(other, role) for term in variables for other, roles in atoms.roles[term].items() for role in roles]
        parents |= {
            other
            for other, role in edges
            if other not in variables
            and (other < first or not clause.is_existential(other) or not reader.is_reflexive(role.property))
        }
        undecided = {other for other, _ in edges} - variables - parents
        branch = Branch(
            frozenset(role.inverted() for other, role in edges if other in parents),
            frozenset[Concept]().union(*[atoms.concepts[term] for term in variables]),
            frozenset(role.property for other, role in edges if other in variables),
        )
        asks_nothing = not any(branch)
        rules = frozenset() if asks_nothing else causes(branch)
        if undecided and (rules or asks_nothing):
            other = min(undecided)
            pending += [(variables | {other}, parents), (variables, parents | {other})]
        elif rules:
            yield Site(variables, parents, branch), rules
        if not pending:
            return
    raise too_complex(budget)


def _most_general(concepts: set[Concept], reader: Reader) -> set[Concept]:
    """Of equivalent concepts one stays. The queries that the others lead to are subsumed, with all that follows."""
    if len(concepts) > 1:
        for concept in sorted(concepts, key=concept_order):
            if concept in concepts:
                members = reader.subconcepts(concept)
                concepts = {other for other in concepts if other not in members} | {concept}
    return concepts
