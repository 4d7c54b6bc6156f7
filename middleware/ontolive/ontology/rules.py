"""The normal form of axioms: all that reasoning sees of an ontology.

Classes and properties are their IRIs as plain strings. Concepts, atoms and existential rules are tuples, not
dataclasses, because the rewriter hashes them in its inner loops.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ontolive.sparql.algebra import Expression
from ontolive.terms import IRI, Literal, Variable

#: Begins the name of a class that stands for a nested expression. The name follows from the expression's structure.
AUXILIARY = "aux:"


class Role(NamedTuple):
    """A property or its inverse. In the place of a concept it stands for ∃R."""

    property: str
    inverse: bool = False

    def inverted(self) -> Role:
        return Role(self.property, not self.inverse)


class Valued(NamedTuple):
    """∃P.D for a data property and a datatype other than rdfs:Literal."""

    property: str
    datatype: str


#: A basic concept of DL-Lite. The classes include owl:Thing and owl:Nothing.
Concept: TypeAlias = str | Role | Valued
Argument: TypeAlias = IRI | Literal | Variable


class ConceptAtom(NamedTuple):
    """With a role as its concept, this is a role atom whose other end is unbound."""

    concept: Concept
    term: Argument


class RoleAtom(NamedTuple):
    property: str
    subject: Argument
    object: Argument


Atom: TypeAlias = ConceptAtom | RoleAtom


def edge(role: Role, start: Argument, end: Argument) -> RoleAtom:
    return RoleAtom(role.property, end, start) if role.inverse else RoleAtom(role.property, start, end)


def arguments(atom: Atom) -> tuple[Argument, ...]:
    return (atom.term,) if isinstance(atom, ConceptAtom) else (atom.subject, atom.object)


@dataclass(frozen=True, slots=True)
class ConceptInclusion:
    """sub ⊑ sup. A data range gives ∃P ⊑ ∃P.D, and B ⊑ ∃P.D gives one of these beside its Existential.

    `sup` is ∃R only beside a rule that says where the edge leads: to a value, or back to its start.
    """

    sub: Concept
    sup: Concept


class Existential(NamedTuple):
    """sub ⊑ ∃role.(⊓ fillers). With `data`, what must exist is a value, and so no owl:Thing."""

    sub: Concept
    role: Role
    fillers: frozenset[str] = frozenset()
    data: bool = False


@dataclass(frozen=True, slots=True)
class RoleInclusion:
    """sub ⊑ sup, which also says sub⁻ ⊑ sup⁻. `sup` is never an inverse."""

    sub: Role
    sup: Role


@dataclass(frozen=True, slots=True)
class Reflexive:
    property: str


@dataclass(frozen=True, slots=True)
class Conjunction:
    """⊓ parts ⊑ sup, beyond OWL 2 QL."""

    parts: frozenset[Concept]
    sup: str


@dataclass(frozen=True, slots=True)
class Propagation:
    """∃role.filler ⊑ sup, beyond OWL 2 QL."""

    role: Role
    filler: Concept
    sup: str


@dataclass(frozen=True, slots=True)
class Chain:
    """roles[0] ∘ roles[1] ∘ … ⊑ sup, for a property `sup`. Transitivity is the chain of a property with itself."""

    roles: tuple[Role, ...]
    sup: str


@dataclass(frozen=True, slots=True)
class HasSelf:
    """sub ⊑ ∃sup.Self, for a property `sup`."""

    sub: Concept
    sup: str


@dataclass(frozen=True, slots=True)
class IfSelf:
    """∃property.Self ⊑ sup."""

    property: str
    sup: str


@dataclass(frozen=True, slots=True)
class Implication:
    """A Datalog rule, which is applied to named terms only. The concept of a head is a class.

    That is all that a SWRL rule means, being `dl_safe`. The others come from owl:hasValue and datatype restrictions.
    """

    head: Atom
    body: tuple[Atom, ...]
    #: SPARQL conditions on the variables of the body.
    tests: tuple[Expression, ...] = ()
    dl_safe: bool = False

    @property
    def sup(self) -> str:
        return str(self.head[0])


@dataclass(frozen=True, slots=True)
class Disjoint:
    first: Concept
    second: Concept


@dataclass(frozen=True, slots=True)
class DisjointRoles:
    """Asymmetry is the disjointness of a role and its inverse."""

    first: Role
    second: Role


@dataclass(frozen=True, slots=True)
class Irreflexive:
    property: str


@dataclass(frozen=True, slots=True)
class Functional:
    role: Role


@dataclass(frozen=True, slots=True)
class DataRange:
    property: str
    datatype: str


#: Rules beyond OWL 2 QL. Each adds to the class or the property that its `sup` names.
Definition: TypeAlias = Conjunction | Propagation | Chain | HasSelf | IfSelf | Implication
#: Rules that add answers.
Inclusion: TypeAlias = ConceptInclusion | Existential | RoleInclusion | Reflexive | Definition
#: Rules that data can violate, as it can an inclusion in owl:Nothing. They never add answers.
Constraint: TypeAlias = Disjoint | DisjointRoles | Irreflexive | Functional | DataRange
Rule: TypeAlias = Inclusion | Constraint


def as_implication(rule: Chain | HasSelf | IfSelf | Implication) -> Implication:
    """What a rule says of named terms."""
    x = Variable("x")
    match rule:
        case Chain(roles, sup):
            nodes = [x, *(Variable(f"y{number}") for number in range(1, len(roles))), Variable("z")]
            return Implication(RoleAtom(sup, x, nodes[-1]), tuple(map(edge, roles, nodes, nodes[1:])))
        case HasSelf(sub, sup):
            return Implication(RoleAtom(sup, x, x), (ConceptAtom(sub, x),))
        case IfSelf(name, sup):
            return Implication(ConceptAtom(sup, x), (RoleAtom(name, x, x),))
    return rule
