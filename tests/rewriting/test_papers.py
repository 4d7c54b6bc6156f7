"""The worked examples of the papers."""

import pytest

from ontolive import Unsupported
from ontolive.ontology.loading import read_axioms
from ontolive.ontology.ontology import Ontology
from ontolive.reports.rewriting import rewriting_of
from ontolive.rewriting.reasoner import Reasoner
from ontolive.sparql.parser import parse_query
from tests.support.examples import PREFIX, PREFIXES, rows, some, sql

PROJECTS = f"""
    :Coordinator rdfs:subClassOf :PrincipalInv . :PrincipalInv rdfs:subClassOf {some(":worksFor")} .
    :worksFor rdfs:range :Project ; rdfs:domain :Researcher ."""
PAINTINGS = [
    ":Painting rdfs:subClassOf :ManMadeObject .",
    f"{some(':isSimilarTo', ':Painting')} rdfs:subClassOf :Painting .",
    ":isCopyOf rdfs:subPropertyOf :isSimilarTo .",
    ":Portrait rdfs:subClassOf :Painting .",
    ":Fossil rdfs:subClassOf :ManMadeObject .",
    ":ResinFossil rdfs:subClassOf :Fossil .",
]


def rewritten(ontology, query, form, profile="ql"):
    parsed = read_axioms(PREFIXES + ontology, {})
    reasoner = Reasoner(Ontology(profile, parsed.prefixes).changed(parsed.axioms, ()))
    return sorted(rewriting_of(parse_query(PREFIX + query), form, "certain", reasoner, 2000)[1])


def test_who_works_for_a_project(engine_for):
    data = """CREATE TABLE works (who text, project text); INSERT INTO works VALUES ('arild', 'optique'),
        ('ian', 'seals');
        CREATE TABLE coordinator (who text); INSERT INTO coordinator VALUES ('arild'), ('franz')"""
    engine = engine_for(
        data, ":{who} :worksFor :{project} <- TABLE works\n:{who} a :Coordinator <- TABLE coordinator", PROJECTS
    )
    pattern = "{ ?x :worksFor ?y . ?y a :Project }"
    assert rows(engine, f"SELECT ?x {pattern}") == [":arild", ":franz", ":ian"]
    assert rows(engine, f"SELECT ?x {pattern}", entailment="named") == [":arild", ":ian"]
    assert rows(engine, f"SELECT ?x {pattern}", entailment="none") == []
    assert rows(engine, f"SELECT * {pattern}") == [":arild :optique", ":ian :seals"]
    assert rows(engine, f"SELECT (COUNT(*) AS ?n) {pattern}") == ["2"]
    assert rewritten(PROJECTS, f"SELECT ?x {pattern}", "ucq") == [
        "q(?x) ← :Coordinator(?x)",
        "q(?x) ← :PrincipalInv(?x)",
        "q(?x) ← :worksFor(?x, _)",
    ]


def test_exponentially_many_rewritings_give_sql_of_linear_size(engine_for):
    data = "CREATE TABLE a (id int, n int); CREATE TABLE b (id int, n int);"
    data += (
        "INSERT INTO a SELECT 1, n FROM generate_series(0, 29, 2) n; INSERT INTO b SELECT i, n "
        "FROM generate_series(1, 29, 2) n, generate_series(1, 2) i"
    )
    mapping = "\n".join(
        f":i/{{id}} a :{t.upper()}{n} <- SELECT id FROM {t} WHERE n = {n}" for n in range(30) for t in "ab"
    )
    engine = engine_for(data, mapping, "".join(f":B{n} rdfs:subClassOf :A{n} .\n" for n in range(30)))
    queries = [f"SELECT ?x {{ ?x a {', '.join(f':A{n}' for n in range(size))} }}" for size in (10, 20, 30)]
    small, medium, large = (len(sql(engine, query)) for query in queries)
    assert large - medium < 1.2 * (medium - small)
    assert rows(engine, queries[-1]) == [":i/1"]


def test_a_subsumed_clause_comes_back_when_its_subsumer_s_axiom_goes(engine_for):
    engine = engine_for(None, ":a a :Creator . :b a :Creator, :Agent <- SELECT 1", ":Creator rdfs:subClassOf :Agent .")
    query = PREFIX + "SELECT ?x { ?x a :Creator, :Agent }"
    assert engine.explain(query)["rewriting"] == [
        {"clause": "q(?x) ← :Creator(?x)", "axioms": [[":Creator rdfs:subClassOf :Agent"]]}
    ]
    assert rows(engine, query) == [":a", ":b"]
    assert engine.change(remove=":Creator rdfs:subClassOf :Agent .")["rewritings"] == {"kept": 0, "maintained": 1}
    assert engine.explain(query)["rewriting"] == [{"clause": "q(?x) ← :Agent(?x), :Creator(?x)", "axioms": [[]]}]
    assert rows(engine, query) == [":b"]


def test_a_clause_has_all_its_minimal_sets_of_axioms(engine_for):
    engine = engine_for(None, ":a a :A <- SELECT 1", ":A rdfs:subClassOf :B . :C rdfs:subClassOf :B .")
    (top,) = engine.explain(PREFIX + "SELECT ?x { ?x a :A, :B, :C }")["rewriting"]
    assert top == {"clause": "q(?x) ← :A(?x), :C(?x)", "axioms": [[":A rdfs:subClassOf :B"], [":C rdfs:subClassOf :B"]]}


def test_the_paintings_before_and_after_each_removal(engine_for):
    data = """CREATE TABLE similar_to (a text, b text, is_copy bool); INSERT INTO similar_to VALUES
        ('like', 'mona', false), ('copy', 'like', true), ('like', 'copy', false), ('sketch', 'self', false),
        ('x', 'y', true)"""
    mapping = """:{a} :isSimilarTo :{b} <- SELECT * FROM similar_to WHERE NOT is_copy
        :{a} :isCopyOf :{b} <- SELECT * FROM similar_to WHERE is_copy
        :mona a :Painting . :self a :Portrait . :amber a :ResinFossil . :bone a :Fossil <- SELECT 1"""
    engine = engine_for(data, mapping, "\n".join(PAINTINGS), profile="elhi")
    query, everything = "SELECT ?x { ?x a :ManMadeObject }", {"mona", "like", "copy", "self", "sketch", "amber", "bone"}
    lost = ["mona like copy self sketch", "like copy sketch", "copy", "self sketch", "amber bone", "amber"]
    for axiom, names in zip(PAINTINGS, lost, strict=True):
        assert rows(engine, query) == sorted(f":{name}" for name in everything)
        engine.change(remove=axiom)
        assert rows(engine, query) == sorted(f":{name}" for name in everything - set(names.split()))
        engine.change(add=axiom)
    clauses = {line["clause"]: line["axioms"] for line in engine.explain(PREFIX + query)["rewriting"]}
    assert clauses[":Painting(?x) ← :isSimilarTo(?x, ?y), :Painting(?y)"] == [
        [f"{some(':isSimilarTo', ':Painting')} rdfs:subClassOf :Painting".replace("a owl:Restriction ; ", "")]
    ]
    assert "RECURSIVE" in sql(engine, query)


def test_a_recursive_rewriting_has_no_ucq_and_any_other_has():
    with pytest.raises(Unsupported, match="no finite union"):
        rewritten("\n".join(PAINTINGS), "SELECT ?x { ?x a :ManMadeObject }", "ucq", "elhi")
    ontology = f"{some(':p', ':B')} rdfs:subClassOf :A . :C rdfs:subClassOf {some(':p', ':B')} ."
    assert rewritten(ontology, "SELECT ?x { ?x a :A }", "ucq", "elhi") == [
        "q(?x) ← :A(?x)",
        "q(?x) ← :B(_:v1), :p(?x, _:v1)",
        "q(?x) ← :C(?x)",
    ]


def test_non_linear_recursion_on_cyclic_data(engine_for):
    data = (
        "CREATE TABLE gate (id int, l int, r int); INSERT INTO gate VALUES (3, 1, 2), (4, 3, 1), (5, 4, 3), "
        "(6, 6, 1), (7, 5, 6)"
    )
    mapping = ":g{id} :left :g{l} ; :right :g{r} <- TABLE gate\n:g{id} a :On <- SELECT generate_series(1, 2) id"
    ontology = f"[ owl:intersectionOf ( {some(':left', ':On')} {some(':right', ':On')} ) ] rdfs:subClassOf :On ."
    assert rows(engine_for(data, mapping, ontology, profile="elhi"), "SELECT * { ?x a :On }") == [
        f":g{n}" for n in range(1, 6)
    ]


def test_a_ql_ontology_gives_the_same_sql_under_either_profile(engine_for):
    engines = [
        engine_for(None, ":franz a :Coordinator <- SELECT 1", PROJECTS, profile=profile) for profile in ("ql", "elhi")
    ]
    assert len({sql(engine, "SELECT ?x { ?x :worksFor [ a :Project ] }") for engine in engines}) == 1


def test_a_saturation_past_its_budget_is_refused(engine_for):
    ontology = (
        "".join(f":A{n} rdfs:subClassOf {some(':p', ':B')} .\n" for n in range(20))
        + f"{some(':p', ':B')} rdfs:subClassOf :C ."
    )
    with pytest.raises(Unsupported, match="more than 10 inferences"):
        rows(
            engine_for(None, ":a a :A1 <- SELECT 1", ontology, profile="elhi", max_saturation_size=10),
            "SELECT * { ?x a :C }",
        )


def test_an_added_axiom_enables_an_inference_that_was_refused_before(engine_for):
    engine = engine_for(None, ":a a :A <- SELECT 1", f":A rdfs:subClassOf {some(':p')} .")
    query = "SELECT ?x { ?x :r ?y ; :p ?y }"
    assert rows(engine, query) == []
    engine.change(add=":p rdfs:subPropertyOf :r .")
    assert rows(engine, query) == [":a"]
