"""Conjunctive queries, and the top queries of their Datalog form."""

from typing import NamedTuple

from ontolive.ontology.rules import Argument, Atom, ConceptAtom, RoleAtom

__all__ = ["Argument", "Atom", "ConceptAtom", "ConjunctiveQuery", "RoleAtom"]


class ConjunctiveQuery(NamedTuple):
    """Variables outside the head are existential. A rewriting may repeat a variable in the head, or put a constant."""

    head: tuple[Argument, ...]
    body: tuple[Atom, ...]
