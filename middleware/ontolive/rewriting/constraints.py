"""Constraints as queries over named terms, whose answers are their violations."""

from typing import NamedTuple

from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.ranges import in_datatype
from ontolive.ontology.rules import (
    ConceptInclusion,
    DataRange,
    Disjoint,
    DisjointRoles,
    Existential,
    Functional,
    Irreflexive,
    Role,
    Rule,
    edge,
)
from ontolive.ontology.vocabulary import SAME_AS
from ontolive.rewriting.elhi.queries import tops_of
from ontolive.rewriting.patterns import as_triple, variables_of
from ontolive.rewriting.queries import Atom, ConceptAtom, ConjunctiveQuery, RoleAtom
from ontolive.rewriting.reasoner import Lookups, Reasoner, facts_key
from ontolive.rewriting.satisfiability import Satisfiability
from ontolive.sparql.algebra import BGP, Call, Exists, Expression, Filter, Pattern, TriplePattern
from ontolive.terms import (
    IRI,
    OWL_NOTHING,
    OWL_THING,
    RDF_TYPE,
    XSD,
    Literal,
    Variable,
)

_X, _Y, _Z = Variable("x"), Variable("y"), Variable("z")
_EMPTY = ConceptInclusion(OWL_NOTHING, OWL_NOTHING)
_FALSE = Literal("false", XSD + "boolean")


class Clash(NamedTuple):
    """One way to violate a constraint. `source` is the constraint as a query, and `query` a top query of that."""

    source: ConjunctiveQuery
    query: ConjunctiveQuery
    pattern: Pattern
    variables: tuple[Variable, ...]


def constraints_in(ontology: Ontology) -> dict[Rule, list[Axiom]]:
    """Each with the axioms that state it."""
    found: dict[Rule, list[Axiom]] = {}
    for axiom, meaning in ontology.axioms.items():
        for rule in meaning.rules:
            if isinstance(rule, Disjoint | DisjointRoles | Irreflexive | Functional | DataRange) or OWL_NOTHING in (
                getattr(rule, "sup", None),
                *getattr(rule, "fillers", ()),
            ):
                found.setdefault(rule, []).append(axiom)
        if axiom[1:] == (RDF_TYPE, OWL_NOTHING):
            found.setdefault(_EMPTY, []).append(axiom)
    return found


def clashes(rule: Rule, lookups: Lookups, budget: int) -> list[Clash]:
    match rule:
        case Functional(role):
            differ = Call(
                "IF", (Call("ISLITERAL", (_Y,)), Call("!=", (_Y, _Z)), Call("!", (Call("SAMETERM", (_Y, _Z)),)))
            )
            if lookups.reasoner.settings.same_as:
                is_linked = Exists(BGP((TriplePattern(_Y, IRI(SAME_AS), _Z),)))
                differ = Call("&&", (differ, Call("!", (is_linked,))))
            return [_named((edge(role, _X, _Y), edge(role, _X, _Z)), differ)]
        case DataRange(name, datatype):
            ontology, tbox = lookups.reasoner.ontology, lookups.reasoner.tbox
            lookups.reader.links(Role(name))
            impossible = Satisfiability(ontology, tbox).outside_range(rule) if tbox.links(Role(name)) else []
            unnamed = [clash for sub in impossible for clash in _anywhere((ConceptAtom(sub, _X),), lookups, budget)]
            return [
                _named((RoleAtom(name, _X, _Y),), Call("!", (Call("COALESCE", (in_datatype(datatype, _Y), _FALSE)),))),
                *unnamed,
            ]
        case Disjoint(first, second):
            return _anywhere((ConceptAtom(first, _X), ConceptAtom(second, _X)), lookups, budget)
        case DisjointRoles(first, second):
            return _anywhere((edge(first, _X, _Y), edge(second, _X, _Y)), lookups, budget)
        case Irreflexive(name):
            return _anywhere((RoleAtom(name, _X, _X),), lookups, budget)
    return _anywhere(
        (ConceptAtom(rule.sub if isinstance(rule, ConceptInclusion | Existential) else OWL_NOTHING, _X),),
        lookups,
        budget,
    )


def may_affect(rule: Rule, reasoner: Reasoner, budget: int) -> bool:
    """Whether the change that led to a version touches anything that a rule's check may read."""
    lookups = Lookups(reasoner)
    for clash in clashes(rule, lookups, budget):
        for atom in clash.query.body:
            members = (
                lookups.reader.subconcepts(atom.concept)
                if isinstance(atom, ConceptAtom)
                else lookups.reader.subroles(Role(atom.property))
            )
            lookups.keys.update(facts_key((RDF_TYPE, m) if isinstance(m, str) else (m.property, None)) for m in members)
            if OWL_THING in members or (
                not isinstance(atom, ConceptAtom) and lookups.reader.is_reflexive(atom.property)
            ):
                return True
    return bool(reasoner.tbox.definitions) or not lookups.keys.isdisjoint(reasoner.touched)


def _named(atoms: tuple[Atom, ...], condition: Expression) -> Clash:
    triples = tuple(map(as_triple, atoms))
    variables = tuple(sorted(variables_of(triples), key=str))
    query = ConjunctiveQuery(variables, atoms)
    return Clash(query, query, Filter(BGP(triples), condition), variables)


def _anywhere(atoms: tuple[Atom, ...], lookups: Lookups, budget: int) -> list[Clash]:
    """A match may lie among unnamed individuals, so it is rewritten as a query without answer variables."""
    source = ConjunctiveQuery((), atoms)
    tops = [(top, tuple(map(as_triple, top.body))) for top in tops_of(source, lookups, budget)]
    return [Clash(source, top, BGP(triples), tuple(sorted(variables_of(triples), key=str))) for top, triples in tops]
