"""SPARQL rules: views whose triples join the graph after reasoning."""

import json
import re
from collections import Counter

import pytest
from pyoxigraph import BlankNode

from ontolive import InvalidInput
from tests.generators.ontologies import ATTRIBUTES, CLASSES, PROPERTIES
from tests.generators.queries import Queries
from tests.reference import queries as q
from tests.reference.chase import Graph
from tests.reference.evaluation import Reference
from tests.reference.logic import TYPE
from tests.reference.matching import Undetermined
from tests.support.examples import PREFIX, rows, some
from tests.support.worlds import check, seeds, through, world

SQL = """CREATE TABLE t (id int PRIMARY KEY, parent int, n int);
INSERT INTO t VALUES (1, 2, 5), (2, 3, 5), (3, 4, 7), (4, NULL, NULL)"""
MAPPING = ":i{id} a :A ; :parent :i{parent} ; :n {n} <- SELECT * FROM t"
CLOSURE = (
    "INSERT { ?a :above ?b } WHERE { ?a :parent ?b }",
    "INSERT { ?a :above ?c } WHERE { ?a :above ?b . ?b :above ?c }",
)


def rules_file(folder, *rules):
    (folder / "rules.toml").write_text(f"rules = {json.dumps([PREFIX + rule for rule in rules])}")
    return [folder / "rules.toml"]


@pytest.fixture
def ruled(engine_for, tmp_path):
    def make(*rules, ontology="", sql=SQL, mapping=MAPPING, **settings):
        return engine_for(sql, mapping, ontology, rules=rules_file(tmp_path, *rules), **settings)

    return make


def test_rules_apply_in_the_order_of_what_they_read_and_give_a_set(ruled):
    engine = ruled(
        "INSERT { ?x a :Common, :A } WHERE { ?x :n ?n . :all :mostOften ?n }",
        "INSERT { :all :mostOften ?n } WHERE { SELECT ?n { ?x :n ?n } GROUP BY ?n ORDER BY DESC(COUNT(*)) LIMIT 1 }",
        "INSERT { :all :value ?n . ?n :of ?x . ?x :maybe ?p } WHERE { ?x :n ?n OPTIONAL { ?c :parent ?x ; :n ?p } }",
    )
    assert rows(engine, "SELECT ?x { ?x a :Common }") == [":i1", ":i2"]
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { ?x a :A }") == ["4"]
    assert rows(engine, "SELECT ?p ?o { :all ?p ?o }", entailment="none") == [":mostOften 5", ":value 5", ":value 7"]
    assert rows(engine, "SELECT * { ?x :of ?y }") == []
    assert rows(engine, "SELECT * { ?x :maybe ?y }") == [":i2 5", ":i3 5"]
    assert engine.explain(PREFIX + "ASK { ?x a :Common }")["rules"] == ["rule 1 of rules.toml", "rule 2 of rules.toml"]


def test_a_rule_sees_the_live_ontology_which_is_not_applied_to_it(ruled):
    ontology = f":Made rdfs:subClassOf :Wider, {some(':owner')} . :A rdfs:subClassOf {some(':home')} ."
    engine = ruled("INSERT { ?x a :Made ; :to ?x } WHERE { ?x a :B ; :n 7 }", ontology=ontology)
    assert rows(engine, "SELECT ?x { ?x a :Made }") == []
    engine.change(add=":A rdfs:subClassOf :B .")
    assert rows(engine, "SELECT ?x { ?x a :Made }") == rows(engine, "SELECT ?x { ?x :to [ :home [] ] }") == [":i3"]
    assert rows(engine, "SELECT DISTINCT ?x { ?x :to [] ; a :Made ; :home [] }") == [":i3"]
    assert rows(engine, "SELECT ?x { { ?x a :Wider } UNION { ?x :owner [] } }") == []
    assert engine.change(add=":Other rdfs:subClassOf :Wider .", dry_run=True)["rewritings"]["kept"] >= 3
    engine.change(remove=":A rdfs:subClassOf :B .")
    assert rows(engine, "SELECT ?x { ?x a :Made }") == []


def test_a_blank_node_is_new_for_each_solution_and_the_same_at_each_reading(ruled):
    engine = ruled("INSERT { :all :entry [ :value ?n ; :and [ a :Part ] ] } WHERE { ?x :n ?n { ?x a :A } UNION { } }")
    assert rows(engine, "SELECT ?n { :all :entry ?e . ?e :value ?n ; :and ?part . ?part a :Part }") == ["5", "5", "7"]
    assert rows(engine, "SELECT (COUNT(DISTINCT ?b) AS ?n) { ?s ?p ?b FILTER isBlank(?b) }") == ["6"]


def test_rules_read_and_write_named_graphs(ruled):
    engine = ruled(
        "INSERT { GRAPH :g { ?x :copy ?n } } WHERE { ?x :n ?n FILTER(?n > 5) }",
        "WITH :g INSERT { ?x :again ?n } WHERE { ?x :copy ?n }",
        "INSERT { ?x :out ?n . GRAPH ?x { ?x :own ?n } } USING :g WHERE { ?x :again ?n }",
    )
    assert rows(engine, "SELECT ?g ?p { GRAPH ?g { ?s ?p 7 } }") == [":g :again", ":g :copy", ":i3 :own"]
    assert rows(engine, "SELECT ?p { :i3 ?p 7 }") == [":n", ":out"]
    assert rows(engine, "SELECT ?g { GRAPH ?g { } }") == [":g", ":i3"]
    assert rows(engine, "SELECT ?p FROM :i3 { ?s ?p ?o }") == [":own"]


def test_one_rule_alone_may_have_an_open_pattern(ruled):
    assert rows(ruled("INSERT { ?s :has ?p } WHERE { ?s ?p 7 }"), "SELECT * { ?s :has ?p }") == [":i3 :n"]


@pytest.mark.parametrize(
    ("rules", "told"),
    [
        (CLOSURE, "rule 2 of rules.toml is on a cycle through <http://e/above>.*--profile horn"),
        (["INSERT { ?a ?p ?b } WHERE { ?a :n ?p, ?b }"], "in rule 1 of rules.toml: a property.*of the template"),
        ([CLOSURE[0], "INSERT { ?a :q ?b } WHERE { ?a a ?b }"], "in rule 2 of rules.toml: a property.*of the pattern"),
        (["INSERT { ?a :q ?nmae } WHERE { ?a :n ?name }"], r"never binds \(did you mean \?name"),
        (["INSERT { ?a :q ?r } WHERE { ?a a :A BIND(RAND() AS ?r) }"], "RAND"),
        (["DELETE { ?a :n ?n } WHERE { ?a :n ?n }"], "in rule 1 of rules.toml.*DELETE"),
        (["INSERT { ?a :q ?b } WHERE { ?a :n }"], r"rules.toml: in rule 1 of rules.toml, at line 1, column \d+"),
        (["INSERT { ?a a :B } WHERE { ?a a :A MINUS { ?a a :B } }"], "cycle.*MINUS"),
        (["INSERT { ?a :n ?m } WHERE { ?a :n ?n BIND(?n + 1 AS ?k) BIND(?k AS ?m) }"], "cycle.*new terms"),
    ],
)
def test_a_bad_rule_is_named(ruled, rules, told):
    with pytest.raises(InvalidInput, match=told):
        ruled(*rules)


def test_recursive_rules_run_to_their_end_under_horn(ruled):
    engine = ruled(
        *CLOSURE,
        "INSERT { ?a a :Even } WHERE { { ?a :n 7 } UNION { ?a :parent [ a :Odd ] } }",
        "INSERT { ?a a :Odd } WHERE { ?a :parent ?b . ?b a :Even FILTER NOT EXISTS { ?a :n 6 } }",
        "INSERT { ?a :depth ?n } WHERE { SELECT ?a (COUNT(*) AS ?n) { ?a :above ?b } GROUP BY ?a }",
        sql=SQL + "; INSERT INTO t VALUES (8, 9, 1), (9, 8, 1)",
        profile="horn",
    )
    assert rows(engine, "SELECT * { ?x :depth ?n }") == [":i1 3", ":i2 2", ":i3 1", ":i8 2", ":i9 2"]
    assert rows(engine, "SELECT * { ?x a ?c FILTER(?c != :A) }") == [":i1 :Even", ":i2 :Odd", ":i3 :Even"]
    engine.change(add=":i4 :parent :i8 .")
    assert rows(engine, "SELECT ?x { :i3 :above ?x }") == [":i4", ":i8", ":i9"]


class _Ruled(Reference):
    """With further triples in the default graph, to which the ontology is not applied."""

    made = ()

    def model(self, entailment, graphs=None):
        model = super().model(entailment, graphs)
        if graphs is not None or entailment == "certain":
            return model
        wider = Graph([*model.triples, *self.made])
        wider.individuals = model.individuals
        return wider


def _rules(case, reference, mode):
    """Some rules, none of which reads what it or a later one makes. The reference gets their triples."""
    rng, generator, texts, read = case.rng, Queries(case.rng, case.reference()), [], ""
    for _ in range(8):
        pattern = generator._pattern({}, None, rng.choice([0, 1, 1]))
        body = q.text(q.Query("ASK", q.Select(pattern))).partition("{")[2].rpartition("}")[0]
        heads = [name for name in (*CLASSES, *PROPERTIES, *ATTRIBUTES) if str(name) not in read + body]
        if not heads or not q.in_scope(pattern) or re.search(r"\?x[pc]|!\(?[<^]|[>)][*?]", body):
            continue
        one, other, head = *rng.choices(q.in_scope(pattern), k=2), rng.choice(heads)
        triple = (one, TYPE, head) if head in CLASSES else (one, head, other)
        try:
            made = reference.answer(q.Query("CONSTRUCT", q.Select(pattern), (triple,)), mode)
        except Undetermined:
            continue
        # The spelling of a number that a rule computes is open, and decides what it joins with.
        if not re.search(r"\?[vn]\d", str(other)) and not any(isinstance(t, BlankNode) for t in triple):
            reference.made, read = (*reference.made, *made), read + body
            texts.append(f"INSERT {{ {' '.join(map(str, triple))} }} WHERE {{ {body} }}")
    rng.shuffle(texts)
    return texts


def test_generated_rules_agree_with_the_reference(scratch, tmp_path):
    tally = Counter()
    for seed in seeds(12):
        with world(seed, scratch, tmp_path, graphs=seed % 2) as case:
            plain, mode = case.reference(), ["named", "named", "none"][seed % 3]
            reference = _Ruled(plain.quads, plain.ontology)
            rules = _rules(case, reference, mode)
            settings, generator = {"rules": rules_file(tmp_path, *rules)}, Queries(case.rng, plain)
            with case.engine(**settings) as fast, case.engine(disabled_optimisations=["all"], **settings) as slow:
                for _ in range(12):
                    query, story = generator.any(), "\n".join([case.description, *rules])
                    expected = check([through(fast), through(slow)], reference, query, mode, story)
                    tally["compared"] += expected is not None
                    tally["differ"] += expected is not None and str(expected) != str(plain.answer(query, mode))
    assert tally["differ"] > tally["compared"] / 20
