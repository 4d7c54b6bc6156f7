"""Rules, aggregates that are named by an IRI, descriptions, and the deadline."""

import pyoxigraph
import pytest

from ontolive.errors import InvalidInput, Unsupported
from ontolive.runtime import deadline
from ontolive.sparql.algebra import AGG, BGP, Aggregate, Dataset, Graph, Group, Query, TriplePattern
from ontolive.sparql.descriptions import described
from ontolive.sparql.lexer import Tokens
from ontolive.sparql.parser import parse_query, parse_rule
from ontolive.sparql.printer import print_query
from ontolive.sparql.traversal import walk
from ontolive.terms import IRI, BlankNode, Variable

A, B, G = Variable("a"), Variable("b"), Variable("g")
P, Q, ONE, TWO = (IRI(f"http://e/{name}") for name in ("p", "q", "one", "two"))
BODY = BGP((TriplePattern(A, P, B),))


def rule(text):
    return parse_rule(f"PREFIX : <http://e/> {text}")


def test_a_rule_has_its_triples_with_their_graphs():
    parsed = rule("INSERT { ?a :q _:n GRAPH ?g { _:n :q ?b } . ?b :q ?a } WHERE { ?a :p ?b } ;")
    node = parsed.template[0][1][2]
    assert isinstance(node, BlankNode)
    assert parsed.template == ((None, (A, Q, node)), (G, (node, Q, B)), (None, (B, Q, A)))
    assert (parsed.pattern, parsed.dataset, parsed.prefixes[""]) == (BODY, None, "http://e/")


def test_with_applies_to_both_parts_unless_using_is_given():
    parsed = rule("WITH :one INSERT { ?a :q ?b GRAPH :two { ?b :q ?a } } WHERE { ?a :p ?b }")
    assert ([graph for graph, _ in parsed.template], parsed.pattern) == ([ONE, TWO], Graph(ONE, BODY))
    parsed = rule("WITH :one INSERT { ?a :q ?b } USING :two USING NAMED :one WHERE { ?a :p ?b }")
    assert (parsed.template[0][0], parsed.pattern, parsed.dataset) == (ONE, BODY, Dataset((TWO,), (ONE,)))


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("DELETE { ?a :p ?b } INSERT { ?a :q ?b } WHERE { ?a :p ?b }", Unsupported, "DELETE"),
        ("WITH :one DELETE WHERE { ?a :p ?b }", Unsupported, "DELETE"),
        ("INSERT DATA { :a :p :b }", Unsupported, "INSERT DATA"),
        ("CONSTRUCT { ?a :q ?b } WHERE { ?a :p ?b }", InvalidInput, "expected INSERT"),
        ("INSERT { ?a :q ?b } WHERE {} ; INSERT { ?a :p ?b } WHERE {}", InvalidInput, "one INSERT"),
        ("INSERT { ?a :q ?b ?a :p ?b } WHERE {}", InvalidInput, "expected '.'"),
    ],
)
def test_what_is_no_rule_is_refused_by_name(text, error, words):
    with pytest.raises(error, match=words):
        rule(text)


def test_a_rule_is_no_query():
    with pytest.raises(Unsupported, match="read-only"):
        parse_query("INSERT { ?a ?b ?a } WHERE { ?a ?b ?c }")


def test_a_statistic_groups_as_any_aggregate_does():
    query = parse_query(f"SELECT (<{AGG}stdev>(?a) AS ?s) (<{AGG}var_pop>(DISTINCT ?a) AS ?v) {{ ?x ?p ?a }}")
    (group,) = (node for node in walk(query.select) if isinstance(node, Group))
    expected = [Aggregate(IRI(AGG + "stdev"), A), Aggregate(IRI(AGG + "var_pop"), A, distinct=True)]
    assert [aggregate for _, aggregate in group.aggregates] == expected
    with pytest.raises(InvalidInput, match="not allowed here"):
        parse_query(f"ASK {{ FILTER(<{AGG}stdev>(1)) }}")


@pytest.mark.parametrize("text", ["DESCRIBE :b", "DESCRIBE ?x { :a ?p ?x }"])
@pytest.mark.parametrize(("incoming", "expected"), [(False, {"bc"}), (True, {"ab", "bc"})])
def test_a_description_may_have_the_incoming_triples(text, incoming, expected):
    store = pyoxigraph.Store()
    store.load("@prefix : <x:> . :a :p :b, 1 . :b :p :c . :d :p 1 .", pyoxigraph.RdfFormat.TURTLE)
    select = described(parse_query(f"PREFIX : <x:> {text}"), incoming=incoming).select
    assert {s.value[-1] + o.value[-1] for s, _, o in store.query(print_query(Query("SELECT", select)))} == expected


@pytest.mark.parametrize("text", ["?a ?b ?c . " * 5000, "\\u0020" * 5000], ids=["tokens", "escapes"])
def test_lexing_stops_at_the_deadline(text):
    with pytest.raises(Unsupported, match="compiling the query takes more"), deadline.within(1e-9):
        Tokens(text)


def test_parsing_stops_at_the_deadline(monkeypatch):
    text = "ASK { " + "?a ?b ?c . " * 5000
    tokens = Tokens(text)
    monkeypatch.setattr("ontolive.sparql.cursor.Tokens", lambda _: tokens)
    with pytest.raises(Unsupported, match="compiling the query takes more"), deadline.within(1e-9):
        parse_query(text)
