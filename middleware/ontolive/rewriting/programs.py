"""The conjunctive queries of a SPARQL query, and their Datalog form clause by clause."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.datalog import Rewriting
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.patterns import as_atom, variables_of
from ontolive.rewriting.queries import ConceptAtom, ConjunctiveQuery, RoleAtom
from ontolive.rewriting.supports import Justifier, Supports
from ontolive.rewriting.tbox import TBox
from ontolive.sparql.algebra import BGP, Path, PathExpression, Query, TriplePattern
from ontolive.sparql.traversal import walk
from ontolive.sparql.usage import annotate
from ontolive.terms import IRI, OWL_THING, Variable

_X, _Y = Variable("x"), Variable("y")


class Line(NamedTuple):
    """A clause, and a way to find the axioms behind it."""

    text: str
    supports: Callable[[], Supports]


def conjunctive_queries(query: Query, entailment: str) -> list[ConjunctiveQuery]:
    """One for each basic graph pattern, less its triples with a variable property or class, and each step of a path."""
    found = []
    for node in walk(annotate(query).select):
        if isinstance(node, BGP):
            closed = [triple for triple in node.triples if as_atom(triple)]
            used = {*(node.used or ()), *variables_of([triple for triple in node.triples if not as_atom(triple)])}
            head = tuple(variable for variable in variables_of(closed) if variable in used or entailment != "certain")
            found += [ConjunctiveQuery(head, tuple(filter(None, map(as_atom, closed))))] if closed else []
        elif isinstance(node, Path):
            steps = (as_atom(TriplePattern(_X, step, _Y)) for step in _properties(node.path))
            found += [ConjunctiveQuery((_X, _Y), (atom,)) for atom in steps if atom]
    return list(dict.fromkeys(found))


def _properties(path: PathExpression) -> Iterator[IRI]:
    if isinstance(path, IRI):
        yield path
    for part in (*getattr(path, "steps", ()), *getattr(path, "choices", ()), *([path.path] if hasattr(path, "path") else [])):
        yield from _properties(part)


def predicates(rewriting: Rewriting) -> tuple[list[Concept], list[str]]:
    """The concepts and the properties of the top queries."""
    atoms = [atom for top in rewriting.tops for atom in top.body]
    concepts = dict.fromkeys(atom.concept for atom in atoms if isinstance(atom, ConceptAtom))
    return list(concepts), list(dict.fromkeys(atom.property for atom in atoms if isinstance(atom, RoleAtom)))


def size(rewriting: Rewriting, tbox: TBox) -> int:
    """The number of clauses."""
    concepts, properties = predicates(rewriting)
    unfoldings = [len(tbox.subconcepts(concept)) - 1 for concept in concepts]
    unfoldings += [len(tbox.subroles(Role(name))) - 1 + tbox.is_reflexive(name) for name in properties]
    return len(rewriting.tops) + sum(unfoldings)


def program(rewriting: Rewriting, tbox: TBox, notation: Notation, head: str = "q") -> Iterator[Line]:
    """The top queries, then for each of their atoms one clause for each other member of its unfolding set."""
    why = Justifier(tbox)
    derived: dict[object, Supports] = {}

    def top(clause: object) -> Supports:
        if not derived:
            derived.update(why.clauses(rewriting).items())
        return derived[clause]

    for clause, query in zip(rewriting.clauses, rewriting.tops, strict=True):
        yield Line(notation.clause(query, head), partial(top, clause))
    concepts, properties = predicates(rewriting)
    for concept in concepts:
        for member in sorted(tbox.subconcepts(concept) - {concept}, key=concept_order):
            text = " ← ".join(notation.atom(ConceptAtom(side, _X)) for side in (concept, member))
            yield Line(text, partial(why.within, [member], concept))
    for name in properties:
        for role in sorted(tbox.subroles(Role(name)) - {Role(name)}):
            body = RoleAtom(role.property, *((_Y, _X) if role.inverse else (_X, _Y)))
            text = f"{notation.atom(RoleAtom(name, _X, _Y))} ← {notation.atom(body)}"
            yield Line(text, partial(why.role_within, role, Role(name)))
        if tbox.is_reflexive(name):
            text = f"{notation.atom(RoleAtom(name, _X, _X))} ← {notation.atom(ConceptAtom(OWL_THING, _X))}"
            yield Line(text, partial(why.reflexive, name))
