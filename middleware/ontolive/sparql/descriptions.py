"""Queries whose answer is a graph, as a SELECT of its triples."""

from dataclasses import replace

from ontolive.sparql.algebra import (
    BGP,
    Call,
    Expression,
    Extend,
    Filter,
    Join,
    Pattern,
    Query,
    Select,
    TriplePattern,
    Values,
)
from ontolive.sparql.constructors import union
from ontolive.terms import IRI, XSD_INTEGER, BlankNode, Literal, Variable

#: The columns of an answer that is a graph.
TRIPLE = (Variable("_subject_"), Variable("_predicate_"), Variable("_object_"))


#: Every triple of the default graph, and every quad of the named ones.
EVERYTHING = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"


def described(query: Query, *, incoming: bool = False) -> Query:
    """The triples that have one of the resources as their subject and, with `incoming`, as their object."""
    subject, _, value = TRIPLE
    ends = (subject, value) if incoming else (subject,)
    branches = [_triples_at(end, resource, query.select) for resource in query.described for end in ends]
    return replace(query, select=Select(union(branches) if branches else Values((), ()), TRIPLE, distinct=True))


def _triples_at(end: Variable, resource: IRI | Variable, solutions: Select) -> Pattern:
    """The triples that have the resource, or a value of the variable, at one end."""
    subject, predicate, value = TRIPLE
    if isinstance(resource, IRI):
        start, finish = (resource, value) if end == subject else (subject, resource)
        return Extend(BGP((TriplePattern(start, predicate, finish),)), end, resource)
    # A literal is no resource, so the triples that end in it describe nothing.
    test = Call("BOUND", (end,)) if end == subject else Call("!", (Call("ISLITERAL", (end,)),))
    resources = Select(Filter(Extend(solutions, end, resource), test), (end,), distinct=True)
    return Join((resources, BGP((TriplePattern(*TRIPLE),))))


def constructed(query: Query) -> Query:
    """Each solution is joined with the numbers of the template's triples, and picks its terms by that number."""
    pattern: Pattern = query.select
    number, unbound = Variable("_:triple"), Variable("_:unbound")
    fresh = {t: Variable(f"_:new{t.label}") for triple in query.template for t in triple if isinstance(t, BlankNode)}
    for variable in fresh.values():
        pattern = Extend(pattern, variable, Call("BNODE", ()))
    numbers = [Literal(str(place), XSD_INTEGER) for place in range(len(query.template))]
    pattern = Join((pattern, Values((number,), tuple((own,) for own in numbers))))
    for place, variable in enumerate(TRIPLE):
        terms = (fresh[term] if isinstance(term := triple[place], BlankNode) else term for triple in query.template)
        picks: list[Expression] = [
            Call("IF", (Call("=", (number, own)), term, unbound)) for own, term in zip(numbers, terms, strict=True)
        ]
        pattern = Extend(pattern, variable, Call("COALESCE", (*picks, unbound)))
    subject, predicate, value = TRIPLE
    tests = Call("!", (Call("ISLITERAL", (subject,)),)), Call("ISIRI", (predicate,)), Call("BOUND", (value,))
    return replace(query, select=Select(Filter(pattern, Call("&&", tests)), TRIPLE, distinct=True))
