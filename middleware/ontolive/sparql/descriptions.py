"""DESCRIBE as a SELECT: the triples that have one of the resources as their subject."""

from dataclasses import replace

from ontolive.sparql.algebra import BGP, Call, Extend, Filter, Join, Pattern, Query, Select, TriplePattern, Values
from ontolive.sparql.constructors import union
from ontolive.terms import Variable

#: The columns of an answer that is a graph.
TRIPLE = (Variable("_:subject"), Variable("_:predicate"), Variable("_:object"))


#: Every triple of the default graph, and every quad of the named ones.
EVERYTHING = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"


def described(query: Query) -> Query:
    subject, predicate, value = TRIPLE
    branches: list[Pattern] = []
    for resource in query.described:
        if isinstance(resource, Variable):
            bound = Filter(Extend(query.select, subject, resource), Call("BOUND", (subject,)))
            branches.append(Join((Select(bound, (subject,), distinct=True), BGP((TriplePattern(*TRIPLE),)))))
        else:
            branches.append(Extend(BGP((TriplePattern(resource, predicate, value),)), subject, resource))
    return replace(query, select=Select(union(branches) if branches else Values((), ()), TRIPLE, distinct=True))
