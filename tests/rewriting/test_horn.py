"""The profile horn by example: each kind of axiom, its warnings, its reports, and where recursion starts."""

import json
from pathlib import Path

import psycopg
import pytest

from ontolive import Engine, Unsupported
from ontolive.ontology.loading import read_axioms
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.writing import triples_of
from ontolive.reports.rewriting import rewriting_of
from ontolive.rewriting.impact import impact
from ontolive.rewriting.programs import conjunctive_queries
from ontolive.rewriting.reasoner import Reasoner
from ontolive.sparql.parser import parse_query
from tests.generators.horn import SWRL
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags, rows, some, sql, write_files
from tests.support.servers import run

PARTS = """CREATE TABLE part (id text PRIMARY KEY, whole text);
    INSERT INTO part VALUES ('ring', 'piston'), ('piston', 'engine'), ('engine', 'car'),
    ('yin', 'yang'), ('yang', 'yin')"""
PART_OF = ":{id} :partOf :{whole} <- TABLE part\n:engine a :Engine . :wheel a :Wheel <- SELECT 1"
TRANSITIVE = ":partOf a owl:TransitiveProperty ."
PEOPLE = """CREATE TABLE person (id text, age numeric, weight float8, name text, parent text);
    INSERT INTO person VALUES ('ann', 17, 18, 'Ann', 'bob'), ('bob', 18.0, 80, 'Bo$', 'cy'),
    ('cy', 70.5, 60, 'Cyril', NULL)"""
PERSON = ":{id} a :Person ; :age {age} ; :weight {weight} ; :name {name} ; :parent :{parent} <- TABLE person"


def _ontology(text, profile="horn"):
    parsed = read_axioms(PREFIXES + SWRL + text, {})
    return Ontology(profile, parsed.prefixes).changed(parsed.axioms, ())


def _restricted(datatype, facets):
    return f"[ a rdfs:Datatype ; owl:onDatatype xsd:{datatype} ; owl:withRestrictions ( {facets} ) ]"


def _link(name, first, second):
    ends = f"swrl:argument1 {first} ; swrl:argument2 {second}"
    return f"[ a swrl:IndividualPropertyAtom ; swrl:propertyPredicate {name} ; {ends} ]"


def _rule(body, head, name="[]"):
    variables = ":x a swrl:Variable . :y a swrl:Variable ."
    return f"{SWRL} {variables} {name} a swrl:Imp ; swrl:body ( {body} ) ; swrl:head ( {head} ) ."


def test_transitivity_comes_and_goes_and_leaves_other_plans_alone(engine_for):
    engine = engine_for(PARTS, PART_OF, profile="horn")
    queries = "SELECT ?x { ?x :partOf :car }", "SELECT ?y { :yin :partOf ?y }", "SELECT ?x { ?x a :Engine }"
    assert [rows(engine, query) for query in queries] == [[":engine"], [":yang"], [":engine"]]
    receipt = engine.change(add=TRANSITIVE)
    assert (receipt["rewritings"], receipt["warnings"]) == ({"kept": 1, "maintained": 2}, [])
    assert [rows(engine, query) for query in queries[:2]] == [[":engine", ":piston", ":ring"], [":yang", ":yin"]]
    assert rows(engine, queries[0], entailment="none") == [":engine"]
    assert rows(engine, "SELECT ?p ?y { :piston ?p ?y }") == [":partOf :car", ":partOf :engine"]
    assert rows(engine, "SELECT ?y { :ring :partOf* ?y }") == [":car", ":engine", ":piston", ":ring"]
    assert engine.change(add=":other a owl:TransitiveProperty .")["rewritings"]["maintained"] <= 1  # the open pattern
    engine.change(remove=TRANSITIVE)
    assert rows(engine, queries[0]) == [":engine"]


def test_the_demo_gains_the_companies_of_companies(database):
    folder = Path(__file__).parents[2] / "mappings" / "harbour"
    files = {"mappings": [folder / "mapping.ttl"], "ontologies": [folder / "ontology.ttl"]}
    with Engine(db=database((folder / "database.sql").read_text()), profile="horn", **files) as engine:
        query = (folder / "queries" / "6-owners.rq").read_text()
        assert len(list(engine.query(query))) == 2
        assert engine.change(add=(folder / "transitivity.ttl").read_text())["warnings"] == []
        assert len(list(engine.query(query))) == 6


def test_materialize_writes_what_chains_imply(database, tmp_path):
    given = flags(database(PARTS), tmp_path, PART_OF, TRANSITIVE)
    written = run("materialize", *given, "--profile", "horn", "--entailment", "named").stdout
    assert written.count("<http://e/ring> <http://e/partOf>") == 3


def test_chains_lead_through_unnamed_individuals(engine_for):
    ontology = f"""{TRANSITIVE} :Wheel rdfs:subClassOf {some(":partOf", ":Axle")} .
        :Axle rdfs:subClassOf {some(":partOf", ":Vehicle")} . {some(":partOf", ":Vehicle")} rdfs:subClassOf :Spare .
        :Engine rdfs:subClassOf {some(":partOf")} .
        :sibling owl:propertyChainAxiom (:partOf [ owl:inverseOf :partOf ]) ."""
    engine = engine_for(PARTS, PART_OF, ontology, profile="horn")
    assert engine.warnings == []
    assert (
        rows(engine, "SELECT ?x { ?x a :Spare }")
        == rows(engine, "SELECT ?x { ?x :partOf [ a :Vehicle ] }")
        == [":wheel"]
    )
    assert rows(engine, "SELECT ?y { :wheel :sibling ?y }") == [":wheel"]
    assert rows(engine, "SELECT ?c { ?c rdfs:subClassOf :Spare }") == [
        ":Axle",
        ":Spare",
        ":Wheel",
        "http://www.w3.org/2002/07/owl#Nothing",
    ]


def test_a_chain_applies_within_each_graph_and_across_a_merge(engine_for):
    mapping = """[] rr:logicalTable [ rr:tableName "part" ] ; rr:subjectMap [ rr:template "http://e/{id}" ;
        rr:graphMap [ rr:template "http://e/{g}" ] ] ;
        rr:predicateObjectMap [ rr:predicate :partOf ; rr:objectMap [ rr:template "http://e/{whole}" ] ] ."""
    data = (
        "CREATE TABLE part AS SELECT * FROM (VALUES ('a', 'b', 'g'), ('b', 'c', 'g'), ('c', 'd', 'h')) t (id, whole, g)"
    )
    ontology = f"{TRANSITIVE} [ owl:onProperty :partOf ; owl:hasValue :c ] rdfs:subClassOf :OfC ."
    engine = engine_for(data, mapping, ontology, profile="horn")
    assert rows(engine, "SELECT ?g ?y { GRAPH ?g { :a :partOf ?y } }") == [":g :b", ":g :c"]
    assert rows(engine, "SELECT ?g ?x { GRAPH ?g { ?x a :OfC } }") == [":g :a", ":g :b"]
    assert rows(engine, "SELECT ?g ?y { GRAPH ?g { { SELECT ?y { :a :partOf ?y } } } }") == [":g :b", ":g :c"]
    assert rows(engine, "SELECT ?y FROM :g FROM :h { :a :partOf ?y }") == [":b", ":c", ":d"]
    assert rows(engine, "SELECT ?y { GRAPH :h { :a :partOf ?y } }") == []


@pytest.fixture(scope="module")
def people(scratch, tmp_path_factory):
    execute(scratch, PEOPLE)
    with Engine(db=scratch, profile="horn", **write_files(tmp_path_factory.mktemp("people"), PERSON)) as engine:
        yield engine


@pytest.mark.parametrize(
    ("expression", "members"),
    [
        (some(":age", _restricted("integer", "[ xsd:minInclusive 18 ]")), "bob"),
        (some(":age", _restricted("decimal", "[ xsd:minExclusive 17 ] [ xsd:maxInclusive 70.5 ]")), "bob cy"),
        (some(":weight", _restricted("integer", "[ xsd:minInclusive 18 ]")), ""),
        (some(":weight", _restricted("double", "[ xsd:maxExclusive 80e0 ]")), "ann cy"),
        (some(":name", _restricted("string", "[ xsd:minLength 4 ]")), "cy"),
        (some(":name", _restricted("string", '[ xsd:pattern "A.|..$" ]')), "bob"),
        (some(":name", '[ owl:oneOf ( "Ann" "Cyril" 3 ) ]'), "ann cy"),
        ('[ owl:onProperty :age ; owl:hasValue "018"^^xsd:int ]', "bob"),
        ("[ owl:onProperty :weight ; owl:hasValue 18 ]", ""),
        ("[ owl:onProperty [ owl:inverseOf :parent ] ; owl:hasValue :ann ]", "bob"),
        (some(":parent", "[ owl:oneOf ( :bob :nobody ) ]"), "ann"),
    ],
)
def test_values_on_the_left_are_compared_as_owl_does(people, expression, members):
    axiom = f"[ owl:intersectionOf ( :Person {expression} ) ] rdfs:subClassOf :Chosen ."
    assert people.change(add=axiom)["warnings"] == []
    found = rows(people, "SELECT ?x { ?x a :Chosen }")
    people.change(remove=axiom)
    assert found == [f":{name}" for name in members.split()]


def test_values_and_self_on_the_right_give_edges_with_their_consequences(engine_for):
    ontology = """:Engine rdfs:subClassOf [ owl:onProperty :madeIn ; owl:hasValue :Turin ],
        [ owl:onProperty :cylinders ; owl:hasValue 4 ], [ owl:onProperty :drives ; owl:hasSelf true ] .
        :madeIn rdfs:range :Town . :cylinders rdfs:range :NoLiteralIsThis .
        [ owl:onProperty :drives ; owl:hasSelf true ] rdfs:subClassOf :Automaton ."""
    engine = engine_for(PARTS, PART_OF, ontology, profile="horn")
    found = rows(engine, "SELECT * { ?s ?p ?o FILTER(?s IN (:engine, :Turin) && ?p != :partOf) }")
    assert [row.replace("http://www.w3.org/1999/02/22-rdf-syntax-ns#type", "a") for row in found] == [
        ":Turin a :Town",
        ":engine :cylinders 4",
        ":engine :drives :engine",
        ":engine :madeIn :Turin",
        ":engine a :Automaton",
        ":engine a :Engine",
    ]
    assert rows(engine, "SELECT ?x { ?x :cylinders 4 }") == [":engine"]
    assert rows(engine, "SELECT ?x { ?x a :NoLiteralIsThis }") == []


def test_a_pattern_finds_the_values_of_an_unnamed_individual(engine_for):
    ontology = f""":Engine rdfs:subClassOf {some(":has", ":Plug")} . :madeIn rdfs:subPropertyOf :from .
        :Plug rdfs:subClassOf [ owl:onProperty :madeIn ; owl:hasValue :Turin ],
            [ owl:onProperty :poles ; owl:hasValue 2 ] ."""
    engine = engine_for(PARTS, PART_OF, ontology, profile="horn")
    assert rows(engine, "SELECT ?x ?y ?n { ?x :has [ :from ?y ; :poles ?n ] }") == [":engine :Turin 2"]
    assert rows(engine, "SELECT ?x { ?x :has [ :madeIn :Turin ; :poles 2.0 ] }") == [":engine"]
    assert rows(engine, "SELECT ?x { ?x :has [ :madeIn :Milan ] }") == []


def test_rules_share_their_variables_and_may_have_names(engine_for):
    child = _rule(_link(":parent", ":x", ":y"), _link(":child", ":y", ":x"))
    relative = _rule(_link(":child", ":x", ":y"), _link(":relative", ":x", ":y"), name=":second")
    engine = engine_for(PEOPLE, PERSON, child + relative, profile="horn")
    assert (engine.warnings, rows(engine, "SELECT ?y { :cy :relative ?y }")) == ([], [":bob"])
    engine.change(remove=relative)
    assert [rows(engine, f"SELECT ?y {{ :cy {name} ?y }}") for name in (":relative", ":child")] == [[], [":bob"]]


def test_a_rule_is_read_from_functional_syntax_and_written_back():
    text = """Prefix(:=<http://e/>) Ontology(DLSafeRule(Body(ObjectPropertyAtom(:p Variable(:x) Variable(:y)))
        Head(ClassAtom(:A Variable(:y)))))"""
    ontology = Ontology("horn").changed(read_axioms(text, {}).axioms, ())
    ((rule, _),) = ontology.rules()
    assert (ontology.warnings, rule.head.term) == ([], rule.body[0].object) and str(rule.head.term) == "?y"
    written = "".join(f"{s} {p} {o} .\n" for s, p, o in triples_of(ontology.axioms))
    assert set(read_axioms(written, {}).axioms) == set(ontology.axioms)


@pytest.mark.parametrize(
    "rule",
    [
        _rule(_link(":p", ":x", ":x"), _link(":q", ":x", ":y")),
        _rule(_link(":p", ":x", ":y"), "[ a swrl:SameIndividualAtom ; swrl:argument1 :x ; swrl:argument2 :y ]"),
        _rule(
            _link(":p", ":x", ":y") + "[ a swrl:BuiltinAtom ; swrl:builtin swrlb:add ; swrl:arguments ( :x :y 1 ) ]",
            _link(":q", ":x", ":y"),
        ),
        _rule(_link(":p", ":x", ":y"), _link(":q", ":x", ":y"))[:-1]
        + "; <http://swrl.stanford.edu/ontologies/3.3/swrla.owl#isRuleEnabled> false .",
    ],
)
def test_a_rule_that_is_unsafe_computes_or_is_switched_off_is_not_used(rule):
    ontology = _ontology(rule)
    assert ([kind for kind, _ in ontology.findings], list(ontology.rules())) == (["unused-axiom"], [])


@pytest.mark.parametrize(
    ("axiom", "profile", "advice"),
    [
        (TRANSITIVE, "ql", "(the profile horn would use it)"),
        (TRANSITIVE, "elhi", "(the profile horn would use it)"),
        (f"{some(':p', ':A')} rdfs:subClassOf :B .", "ql", "(the profile elhi would use it)"),
        (":A rdfs:subClassOf [ owl:unionOf ( :B :C ) ] .", "ql", ":C ) ]"),
    ],
)
def test_a_warning_names_the_profile_that_would_use_the_axiom(axiom, profile, advice):
    (warning,) = _ontology(axiom, profile).warnings
    assert warning.endswith(advice)


@pytest.mark.parametrize(
    ("axioms", "filler"),
    [
        (":B rdfs:subClassOf [ owl:onProperty :q ; owl:hasValue :v ] .", ":B"),
        (":q owl:propertyChainAxiom ( :p :q :p ) .", ":B"),
        (":p a owl:TransitiveProperty . [ owl:onProperty :p ; owl:hasSelf true ] rdfs:subClassOf :C .", ":B"),
        (f"{some(':p', _restricted('int', '[ xsd:minInclusive 0 ]'))} rdfs:subClassOf :C .", "xsd:unsignedByte"),
    ],
)
def test_a_combination_that_may_be_incomplete_is_named_when_its_second_half_comes(people, axioms, filler):
    existential = f":A rdfs:subClassOf {some(':p', filler)} ."
    receipts = [people.change(add=text)["warnings"] for text in (axioms, existential, ":D rdfs:subClassOf :A .")]
    loaded = [text for text in people.warnings if "is empty" not in text]
    people.change(remove=f"{axioms} {existential} :D rdfs:subClassOf :A .")
    assert receipts == [[], loaded, []] and [text.split(",")[0] for text in loaded] == ["answers may be incomplete"]


def test_explain_check_and_impact_know_chains(engine_for):
    engine = engine_for(PARTS, PART_OF, f"{TRANSITIVE} :partOf a owl:IrreflexiveProperty .", profile="horn")
    lines = engine.explain(PREFIX + "SELECT * { ?x :partOf ?y }")["rewriting"]
    assert lines[1:] == [
        {"clause": ":partOf(?x, ?z) ← :partOf(?x, ?y), :partOf(?y, ?z)", "axioms": [[TRANSITIVE.removesuffix(" .")]]}
    ]
    (violation,) = engine.check()["violations"]
    assert sorted(violation["individuals"]) == ["http://e/yang", "http://e/yin"]
    assert violation["chain"] == [TRANSITIVE.removesuffix(" .")]
    query, reasoner = parse_query(PREFIX + "SELECT * { ?x :partOf ?y }"), Reasoner(_ontology(TRANSITIVE))
    assert impact(conjunctive_queries(query, "certain"), reasoner, 100)["axioms"][0]["reduction"] == 1
    with pytest.raises(Unsupported, match="no finite union"):
        rewriting_of(query, "ucq", "certain", reasoner, 100)


def test_a_clash_along_a_chain_of_unnamed_individuals_is_found(engine_for):
    ontology = f"""{TRANSITIVE} :Wheel rdfs:subClassOf {some(":partOf", some(":partOf", ":Vehicle"))} .
        {some(":partOf", ":Vehicle")} owl:disjointWith :Wheel ."""
    report = engine_for(PARTS, PART_OF, ontology, profile="horn").check()
    (violation,) = report["violations"]
    assert (violation["individuals"], report["unsatisfiable"]) == (["http://e/wheel"], ["http://e/Wheel"])
    assert TRANSITIVE.removesuffix(" .") in violation["chain"]


@pytest.fixture(scope="module")
def tree(scratch, tmp_path_factory):
    execute(
        scratch,
        """CREATE TABLE node AS SELECT n AS id, NULLIF(n / 4, 0) AS up, 'n' || n AS name
        FROM generate_series(1, 150000) n;
        ALTER TABLE node ADD PRIMARY KEY (id); CREATE INDEX ON node (up); CREATE INDEX ON node (name);
        CREATE TABLE link AS SELECT id, up FROM node; CREATE INDEX ON link (id); ANALYZE node, link""",
    )
    mapping = """:n{id} :partOf :n{up} ; :up :n{up} ; :name {name} <- TABLE node
        :n{id} :link :n{up} <- TABLE link
        :n1 a :Rooted <- SELECT 1"""
    ontology = f"""{TRANSITIVE} {some(":up", ":Rooted")} rdfs:subClassOf :Rooted .
        [ owl:intersectionOf ( {some(":up", ":Both")} {some(":link", ":Both")} ) ] rdfs:subClassOf :Both .
        [ owl:oneOf ( :n1 ) ] rdfs:subClassOf :Both . :above owl:propertyChainAxiom ( :up :partOf ) ."""
    with Engine(
        db=scratch, profile="horn", **write_files(tmp_path_factory.mktemp("tree"), mapping, ontology)
    ) as engine:
        yield engine


def _rows_read(plan):
    own = (plan["Actual Rows"] + plan.get("Rows Removed by Filter", 0)) * plan["Actual Loops"]
    return own * ("Relation Name" in plan) + sum(map(_rows_read, plan.get("Plans", ())))


@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        (":n20000 :partOf ?y", 7),
        ("?x :partOf :n5000", 20),
        (":n20000 :above ?y", 6),
        (":n20000 a :Rooted", 1),
        (":n20000 a :Both", 1),
        (":n20000 a ?c", 2),
        ('?x :name "n20000" ; :partOf ?y', 7),
        ('?x :name "n20000" ; :up ?y . ?y a :Rooted', 1),
        ("VALUES ?x { :n20000 :n5 } ?x :partOf ?y", 8),
        ('?x :name "n20000" OPTIONAL { ?x :partOf ?y }', 7),
        (":n20000 :link+ ?y", 7),
        (":n20000 :partOf+ ?y", 7),
        ('?x :name "n20000" OPTIONAL { ?x :link+ ?y }', 7),
        (":n20000 (:link+/:up?)+ ?y", 7),
        (":n20000 (:name|:up/:link+) ?y", 7),
    ],
)
def test_a_question_about_few_individuals_reads_few_rows(tree, scratch, pattern, count):
    query = f"SELECT * {{ {pattern} }}"
    explained = tree.explain(PREFIX + query)
    assert len(rows(tree, query)) == count and "RECURSIVE" in sql(tree, query)
    with psycopg.connect(scratch, cursor_factory=psycopg.RawCursor, options="-c jit=off") as connection:
        command = f"EXPLAIN (ANALYZE, FORMAT JSON) {explained['sql']}"
        (((report,),),) = connection.execute(command.encode(), explained["parameters"]).fetchall()
    assert _rows_read(report["Plan"]) < 500, json.dumps(report)
