"""Conjunctive queries, and the top queries of their Datalog form."""

from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Concept
from ontolive.terms import IRI, Literal, Variable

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


class ConjunctiveQuery(NamedTuple):
    """Variables outside the head are existential. A rewriting may repeat a variable in the head, or put a constant."""

    head: tuple[Argument, ...]
    body: tuple[Atom, ...]
