"""The normal form of axioms: all that reasoning sees of an ontology.

Classes and properties are their IRIs as plain strings. These are tuples, not dataclasses, because the rewriter hashes
them in its inner loops.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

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


@dataclass(frozen=True, slots=True)
class ConceptInclusion:
    """sub ⊑ sup. A data range gives ∃P ⊑ ∃P.D, and B ⊑ ∃P.D gives one of these beside its Existential."""

    sub: Concept
    sup: str | Valued


@dataclass(frozen=True, slots=True)
class Existential:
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
    """⊓ parts ⊑ sup, in ELHI only."""

    parts: frozenset[Concept]
    sup: str


@dataclass(frozen=True, slots=True)
class Propagation:
    """∃role.filler ⊑ sup, in ELHI only."""

    role: Role
    filler: str
    sup: str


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


#: Rules that add answers.
Inclusion: TypeAlias = ConceptInclusion | Existential | RoleInclusion | Reflexive | Conjunction | Propagation
#: Rules that data can violate, as it can an inclusion in owl:Nothing. They never add answers.
Constraint: TypeAlias = Disjoint | DisjointRoles | Irreflexive | Functional | DataRange
Rule: TypeAlias = Inclusion | Constraint
