"""Drop the atoms of a clause that its other atoms imply. What is left is equivalent under the TBox."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Clause, Neighbourhoods, normalised, unary_order
from ontolive.rewriting.shrinking import Branch, Reader, generators
from ontolive.rewriting.tbox import implies
from ontolive.runtime import deadline

#: Deeper branches are left to shrinking, which does not recurse.
_MAX_BRANCH_DEPTH = 16


class ImpliedConcept(NamedTuple):
    """An instance of all the `known` concepts is in a concept, or has a branch."""

    known: frozenset[Concept]
    consequence: Concept | Branch


class ImpliedRole(NamedTuple):
    known: frozenset[Role]
    consequence: Role


Implication: TypeAlias = ImpliedConcept | ImpliedRole


def drop_implied(clause: Clause, reader: Reader) -> tuple[Clause, tuple[Implication, ...]]:
    """The clause without its implied atoms, and why each went."""
    reasons: list[Implication] = []
    while True:
        deadline.check()
        atoms = Neighbourhoods(clause)
        found = _drop_roles(clause, atoms, reader) + _drop_concepts(clause, atoms, reader)
        found = found or _drop_branches(clause, atoms, reader)
        if not found:
            return clause, tuple(reasons)
        reasons += found
        clause = normalised(
            clause.head,
            [(concept, term) for term, concepts in atoms.concepts.items() for concept in concepts],
            [atom for atom in clause.binary if Role(atom[0]) in atoms.roles.get(atom[1], {}).get(atom[2], ())],
        )


def _drop_roles(clause: Clause, atoms: Neighbourhoods, reader: Reader) -> list[Implication]:
    reasons: list[Implication] = []
    for name, subject, value in sorted(clause.binary):
        roles = atoms.roles[subject][value]
        if len(roles) > 1:
            role, inverse = Role(name), Role(name, True)
            others = frozenset(roles - ({role, inverse} if subject == value else {role}))
            if not others.isdisjoint(reader.subroles(role)):
                roles.remove(role)
                atoms.roles[value][subject].remove(inverse)
                reasons.append(ImpliedRole(others, role))
    return reasons


def _drop_concepts(clause: Clause, atoms: Neighbourhoods, reader: Reader) -> list[Implication]:
    reasons: list[Implication] = []
    edges = {term: frozenset[Concept]().union(*roles.values()) for term, roles in atoms.roles.items()}
    for concept, term in sorted(clause.unary, key=unary_order):
        others = edges[term] | (atoms.concepts[term] - {concept})
        if others and implies(others, reader.subconcepts(concept)):
            atoms.concepts[term].remove(concept)
            reasons.append(ImpliedConcept(others, concept))
    return reasons


def _drop_branches(clause: Clause, atoms: Neighbourhoods, reader: Reader) -> list[Implication]:
    """Roll trees of existential variables up from their leaves, and drop each tree that its root must have."""
    reasons: list[Implication] = []
    neighbours = {term: set(roles) - {term} for term, roles in atoms.roles.items() if clause.is_existential(term)}
    children: dict[int, list[tuple[Branch, list[int], int]]] = {}
    leaves = sorted(term for term, others in neighbours.items() if len(others) == 1)
    while leaves:
        leaf = leaves.pop()
        below = children.get(leaf, [])
        depth = 1 + max((child_depth for _, _, child_depth in below), default=0)
        if not neighbours[leaf] or depth > _MAX_BRANCH_DEPTH:
            continue
        (parent,) = neighbours[leaf]
        branch = Branch(
            frozenset(atoms.roles[parent][leaf]),
            frozenset(atoms.concepts[leaf]),
            frozenset(role.property for role in atoms.roles[leaf].get(leaf, ())),
            tuple(child for child, _, _ in below),
        )
        rules = generators(branch, reader)
        if not rules:
            continue
        neighbours[leaf].clear()
        variables = [leaf, *[term for _, terms, _ in below for term in terms]]
        known = frozenset(atoms.known(parent, without=leaf))
        if known and any(implies(known, members) for members in [reader.subconcepts(rule.sub) for rule in rules]):
            reasons.append(ImpliedConcept(known, branch))
            del atoms.roles[parent][leaf]
            for term in variables:
                del atoms.roles[term], atoms.concepts[term]
        else:
            children.setdefault(parent, []).append((branch, variables, depth))
        if parent in neighbours:
            neighbours[parent].remove(leaf)
            if len(neighbours[parent]) == 1:
                leaves.append(parent)
    return reasons
