"""Why a triple holds."""

import json
import random

import psycopg
import pytest
from psycopg.rows import dict_row

from ontolive import Engine, InvalidInput
from ontolive.ontology.axioms import Names
from ontolive.ontology.loading import read_axioms
from tests.generators import horn, ontologies
from tests.generators.databases import database as any_database
from tests.generators.databases import regular_database
from tests.reference.evaluation import Reference
from tests.reference.horn import THING, Chase
from tests.reference.r2rml import materialise, natural_literal
from tests.support import stores
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags, rows, some, write_files
from tests.support.servers import run, serving
from tests.support.worlds import seeds, world

SQL = """CREATE TABLE staff (site text, id int, name text, boss int, age int, PRIMARY KEY (site, id));
    INSERT INTO staff VALUES ('a/b ü', 1, 'Ann', NULL, 61), ('a/b ü', 2, 'Bo', 1, 17), ('c', 3, 'Cy', 2, 30);
    CREATE TABLE edges (a int PRIMARY KEY, b int); CREATE INDEX ON edges (b);
    INSERT INTO edges SELECT n, n + 1 FROM generate_series(1, 40) n;
    INSERT INTO edges SELECT n, 999 FROM generate_series(1000, 4000) n; INSERT INTO edges VALUES (5000, 3777);
    CREATE TABLE aliases AS SELECT 1 id, 'ann' alias"""
MAPPING = """:s{id} a :Employee ; :name {name} ; :boss :s{boss} ; :age {age} <- SELECT * FROM staff
    :n{a} :in :n{b} <- SELECT * FROM edges
    :n{a} a :Marked <- SELECT a FROM edges WHERE a IN (40, 3777)
    :s{id} <http://www.w3.org/2002/07/owl#sameAs> :{alias} <- SELECT * FROM aliases"""
PEOPLE = ":Employee rdfs:subClassOf :Person . :Person rdfs:subClassOf :Agent . :boss rdfs:range :Boss ."
SWRL = "@prefix swrl: <http://www.w3.org/2003/11/swrl#> . @prefix swrlb: <http://www.w3.org/2003/11/swrlb#> ."


@pytest.fixture(scope="module")
def dsn(scratch):
    execute(scratch, SQL)
    return scratch


@pytest.fixture
def why(dsn, tmp_path):
    def ask(ontology, triple, rules=(), **settings):
        if rules:
            (tmp_path / "rules.toml").write_text(f"rules = {json.dumps([PREFIX + rule for rule in rules])}")
            settings["rules"] = [tmp_path / "rules.toml"]
        with Engine(db=dsn, **write_files(tmp_path, MAPPING, ontology), **settings) as engine:
            report = engine.why(triple)
        assert report["holds"]
        assert all(index < number for number, step in enumerate(report["steps"]) for index in step["from"])
        return report

    return ask


def has(name, value):
    return f"[ owl:onProperty {name} ; owl:hasValue {value} ]"


def stated(report):
    assert report["complete"], report
    return sorted(source["triple"] for source in report["sources"])


def test_the_chain_of_axioms_the_triples_map_and_the_key_over_http_and_from_the_command(dsn, tmp_path):
    arguments = flags(dsn, tmp_path, MAPPING, PEOPLE)
    env, reader = {"ONTOLIVE_QUERY_TOKEN": "reader", "ONTOLIVE_TBOX_SECRET": "s"}, {"Authorization": "Bearer reader"}
    with serving(*arguments, env=env) as server:
        report = server.get("/why", reader, triple="<http://e/s2> a :Agent").json()
        assert report["steps"] == [
            {"triple": ":s2 a :Employee", "from": [], "triples_map": "m0"},
            {"triple": ":s2 a :Person", "from": [0], "axiom": ":Employee rdfs:subClassOf :Person"},
            {"triple": ":s2 a :Agent", "from": [1], "axiom": ":Person rdfs:subClassOf :Agent"},
        ]
        (row,) = report["sources"][0]["rows"]
        assert row["table"].endswith("staff") and row["key"] == {"site": "a/b ü", "id": "2"}
        remote = server.get("/why", reader | {"X-Forwarded-For": "192.0.2.1"}, triple=":s2 a :Agent .")
        assert remote.json()["steps"] == report["steps"] and "staff" not in remote.text and "site" not in remote.text
        server.request("POST", "/tbox/changes", {"remove": PEOPLE}, {"Authorization": "Bearer s"})
        gone = server.get("/why", reader, triple=":s2 a :Agent").json()
        assert (gone["holds"], gone["steps"], "does not hold" in gone["note"]) == (False, [], True)
        assert server.get("/why", reader, triple=":s2 a :Agent", version=0).json() == report
        bad = ["", ":s2 a", "?x a :Agent", "[] a :Agent", "no:s2 a :Agent", ":s2 a :Agent, :Person", '"x" a :A']
        assert [server.get("/why", reader, triple=text).status for text in bad] == [400] * len(bad)
        assert (server.get("/why", reader).status, server.get("/why", triple=":s2 a :Agent").status) == (400, 401)
        assert run("why", "--url", server.url, ":s2 a :Agent", env=env).returncode == 1
    assert run("why", *arguments, ":s1", "a", ":Boss").stdout.replace("public.", "").splitlines() == [
        ":s1 a :Boss holds in version 0.",
        "  1. :s2 :boss :s1",
        "       stated by m0",
        "       in staff, where site = a/b ü, id = 2",
        "  2. :s1 a :Boss",
        "       from 1 by :boss rdfs:range :Boss",
    ]


def test_through_unnamed_individuals(why):
    ontology = f":Employee rdfs:subClassOf {some(':at', some(':in', ':City'))} . :City rdfs:subClassOf :Place ."
    report = why(
        f"{ontology} {some(':at', some(':in', ':Place'))} rdfs:subClassOf :Urban .", ":s1 a :Urban", profile="elhi"
    )
    assert (stated(report), len(report["axioms"])) == ([":s1 a :Employee"], 3)
    assert "_:some2 a :Place" in [step["triple"] for step in report["steps"]] and "aux:" not in json.dumps(report)


def test_values_datatypes_and_facts_of_the_ontology(why):
    ontology = (
        f":age rdfs:subPropertyOf :number . {some(':number', 'xsd:decimal')} rdfs:subClassOf :Counted . :x :age 3 ."
    )
    assert stated(why(ontology, ":s1 a :Counted")) == [':s1 :age "61"^^xsd:integer']
    assert stated(why(ontology, ":s1 :number 61")) == [':s1 :age "61"^^xsd:integer']
    report = why(ontology, ":x a :Counted")
    assert (stated(report), report["axioms"][0]) == ([], ':x :age "3"^^xsd:integer')


@pytest.mark.parametrize(
    ("triple", "count"),
    [
        (":Employee rdfs:subClassOf :Person", 1),
        (":Employee rdfs:subClassOf :Agent", 2),
        (":Agent rdfs:subClassOf :Agent", 0),
        (":leads rdfs:domain :Boss", 2),
        (":boss owl:inverseOf :leads", 1),
    ],
)
def test_a_triple_of_the_hierarchy(why, triple, count):
    report = why(PEOPLE + ":leads owl:inverseOf :boss .", triple)
    assert (stated(report), len(report["axioms"])) == ([], count)


@pytest.mark.parametrize(
    ("ontology", "triple", "count"),
    [
        (f"{some(':in', ':Marked')} rdfs:subClassOf :Marked .", ":n1 a :Marked", 40),
        (":in a owl:TransitiveProperty .", ":n1 :in :n41", 40),
        (f"{some('[ owl:inverseOf :in ]', ':Marked')} rdfs:subClassOf :Hub .", ":n999 a :Hub", 2),
        (":in a owl:TransitiveProperty . :has owl:inverseOf :in .", ":n999 :has :n5000", 2),
        (":second owl:propertyChainAxiom (:boss :boss) . :second rdfs:domain :Junior .", ":s3 a :Junior", 2),
        (f"{has(':name', repr('Bo'))} rdfs:subClassOf {has(':team', ':red')} .", ":s2 :team :red", 1),
        (f"{has(':boss', ':s1')} rdfs:subClassOf :Deputy .", ":s2 a :Deputy", 1),
    ],
    ids=["long-recursion", "long-transitivity", "hub", "transitivity-through-a-hub", "chain", "values", "individual"],
)
def test_the_horn_profile_along_long_chains_and_through_hubs(why, ontology, triple, count):
    report = why(ontology, triple, profile="horn")
    assert len(stated(report)) == count and all(source["rows"] for source in report["sources"])


def test_a_swrl_rule_with_a_test(why):
    rule = """:x a swrl:Variable . :y a swrl:Variable . :n a swrl:Variable . [] a swrl:Imp ; swrl:body (
            [ a swrl:IndividualPropertyAtom ; swrl:propertyPredicate :boss ; swrl:argument1 :y ; swrl:argument2 :x ]
            [ a swrl:DatavaluedPropertyAtom ; swrl:propertyPredicate :age ; swrl:argument1 :y ; swrl:argument2 :n ]
            [ a swrl:BuiltinAtom ; swrl:builtin swrlb:lessThan ; swrl:arguments (:n 18) ]) ;
        swrl:head ([ a swrl:ClassAtom ; swrl:classPredicate :Mentor ; swrl:argument1 :x ]) ."""
    assert stated(why(SWRL + rule, ":s1 a :Mentor", profile="horn")) == [':s2 :age "17"^^xsd:integer', ":s2 :boss :s1"]


def test_sparql_rules_also_recursive_ones(why):
    rules = [
        "INSERT { ?x :above ?y } WHERE { ?x :above ?m . ?m :above ?y }",
        "INSERT { ?x :above ?y } WHERE { ?y :boss ?x ; a :Person FILTER NOT EXISTS { ?y :left [] } }",
    ]
    report = why(PEOPLE, ":s1 :above :s3", rules, profile="horn")
    assert stated(report) == [":s2 :boss :s1", ":s2 a :Employee", ":s3 :boss :s2", ":s3 a :Employee"]
    assert sorted(report["rules"]) == ["rule 1 of rules.toml", "rule 2 of rules.toml"]


def test_what_cannot_be_traced_is_said(why):
    report = why("", ":s1 :above :s3", ["INSERT { ?x :above ?y } WHERE { ?y :boss+ ?x }"])
    assert (report["complete"], report["rules"]) == (False, ["rule 1 of rules.toml"]) and "path" in report["note"]


def test_same_as_and_a_table_without_a_key(why):
    report = why(PEOPLE, ":ann a :Boss", same_as=True)
    assert (stated(report), report["rules"]) == ([":s1 owl:sameAs :ann", ":s2 :boss :s1"], ["owl:sameAs"])
    (row,) = next(source["rows"] for source in report["sources"] if source["triples_map"] == "m3")
    assert (row["key"], row["unique"]) == ({"id": "1", "alias": "ann"}, False)


def test_facts_from_a_file(why, tmp_path):
    (tmp_path / "facts.ttl").write_text(PREFIXES + ":zed a :Employee .")
    (source,) = why(PEOPLE, ":zed a :Person", facts=[tmp_path / "facts.ttl"])["sources"]
    assert "facts.ttl" in source["triples_map"] and source["rows"] == []


def test_through_a_lens(dsn, tmp_path):
    lens = {"type": "BasicLens", "name": ["adults"], "baseRelation": ["staff"], "filterExpression": "age >= 18"}
    (tmp_path / "lenses.json").write_text(json.dumps({"relations": [lens]}))
    mappings = write_files(tmp_path, ":s{id} a :Adult <- SELECT * FROM adults")["mappings"]
    with Engine(db=dsn, mappings=mappings, lenses=[tmp_path / "lenses.json"]) as engine:
        (source,) = engine.why(":s3 a :Adult")["sources"]
    assert "adults" in source["through"][0] and source["rows"][0]["key"] == {"site": "c", "id": "3"}


def test_a_violation_names_every_triples_map_that_leads_to_it(dsn, tmp_path):
    mapping = ":a a :Boss <- SELECT 1\n:a a :Boss <- SELECT 2\n:b :boss :a <- SELECT 1\n:a a :Robot, :Other <- SELECT 1"
    files = write_files(tmp_path, mapping + "\n:a :boss :c <- SELECT 1", PEOPLE + ":Boss owl:disjointWith :Robot .")
    with Engine(db=dsn, **files) as engine:
        assert engine.check()["violations"][0]["triples_maps"] == ["m0", "m1", "m2", "m3"]


def test_over_files(tmp_path):
    (tmp_path / "staff.csv").write_text("id,boss\n1,\n2,1\n")
    files = write_files(tmp_path, ":s{id} :boss :s{boss} <- SELECT * FROM staff", PEOPLE)
    with Engine(data=[tmp_path / "staff.csv"], **files) as engine:
        (source,) = engine.why(":s1 a :Boss")["sources"]
        (answer,) = engine.change(remove=PEOPLE, dry_run=True, queries=[PREFIX + "ASK { :s1 a :Boss }"])["answers"]
    assert (source["rows"][0]["key"]["id"], answer["lost"]) == ("2", 1)


def test_in_front_of_a_triple_store(tmp_path):
    with stores.oxigraph() as store:
        store.load(b"<http://e/b> <http://e/boss> <http://e/a> .")
        with Engine(upstream=store.url, ontologies=write_files(tmp_path, "", PEOPLE)["ontologies"]) as engine:
            assert stated(engine.why(":a a :Boss")) == [":b :boss :a"]
            assert not engine.why(":a a :Boss", entailment="none")["holds"]
            with pytest.raises(InvalidInput, match="one triple"):
                engine.why(":a a :Boss, :Person")


def quads_of_named_rows(report, case):
    """What the reference makes of the mapping when the tables have no other rows."""
    named = [row for source in report["sources"] for row in source["rows"]]
    with psycopg.connect(case.dsn) as connection:
        connection.execute("SET session_replication_role = replica")
        tables = [name for (name,) in connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")]
        # The rows of a query that is not seen through cannot be told in its tables.
        for table in tables if all(row["table"].rpartition(".")[2] in tables for row in named) else ():
            keys = [row["key"] for row in named if row["table"].rpartition(".")[2] == table]
            for row in connection.cursor(row_factory=dict_row).execute(f"SELECT ctid, * FROM {table}").fetchall():
                texts = {name: natural_literal(value).value for name, value in row.items() if value is not None}
                if not any(key.items() <= texts.items() for key in keys):
                    connection.execute(f"DELETE FROM {table} WHERE ctid = %s", [row["ctid"]])
        quads = materialise((case.folder / "mapping.ttl").read_text().replace("<m", "<urn:m"), connection)
        connection.rollback()
    return quads


@pytest.mark.parametrize("seed", seeds(8))
def test_the_axioms_and_rows_that_are_named_are_enough_to_derive_the_triple(seed, database, tmp_path):
    profile, design = ("ql", "elhi")[seed % 2], (any_database, regular_database)[seed // 2 % 2]
    with (
        world(seed, database(), tmp_path, profile=profile, design=design) as case,
        case.engine(profile=profile) as engine,
    ):
        names = Names(engine.live.snapshot.ontology.prefixes)
        spellings = [
            (axiom, {names.axiom(read) for read in read_axioms(ontologies.turtle([axiom]), {}).axioms})
            for axiom in [*ontologies.declarations(), *case.axioms]
        ]
        reference = case.reference()
        given = reference.model("none").triples
        held = {t for t in reference.model("named").triples if "_:" not in " ".join(map(str, t))}
        about_data = sorted((t for t in held if t[0] in reference.model("certain").individuals), key=str)
        for group, count in (
            ([t for t in about_data if t not in given], 8),
            ([t for t in about_data if t in given], 2),
        ):
            for triple in case.rng.sample(group, min(count, len(group))):
                report = engine.why(" ".join(map(str, triple)))
                told = f"{case.description}\n{json.dumps(report, indent=1)}"
                assert report["holds"] and report["complete"], told
                used = [axiom for axiom, spelt in spellings if not spelt.isdisjoint(report["axioms"])]
                rebuilt = Reference(quads_of_named_rows(report, case), ontologies.logic(used))
                assert triple in rebuilt.model("named").triples, told
        for subject in ontologies.INDIVIDUALS[:2]:
            triple = subject, ontologies.TYPE, case.rng.choice(ontologies.CLASSES)
            assert engine.why(" ".join(map(str, triple)))["holds"] == (triple in held), case.description


def fact_in(row):
    """The reference's fact for a row of the generated tables."""
    key = row["key"]
    if row["table"] == "link":
        return key["property"], f"i{key['source']}", f"i{key['target']}"
    return (
        (key["class"], f"i{key['id']}") if row["table"] == "member" else (horn.AGE, f"i{key['id']}", int(key["years"]))
    )


@pytest.mark.parametrize("seed", seeds(8))
def test_they_are_enough_under_the_horn_profile_too(seed, database, tmp_path):
    rng = random.Random(seed)
    facts, axioms = horn.facts(rng), [horn.axiom(rng) for _ in range(7)]
    files = write_files(tmp_path, horn.MAPPING, horn.turtle(axioms))
    with Engine(db=database(horn.TABLES + horn.inserts(facts)), profile="horn", **files) as engine:
        names = engine.live.snapshot.ontology.names
        spellings = [set(map(names.axiom, read_axioms(PREFIXES + horn.turtle([one]), {}).axioms)) for one in axioms]
        query = "SELECT * { ?s ?p ?o VALUES ?s { :i1 :i2 :i3 :i4 :i5 } FILTER isIRI(?o) }"
        derived = sorted(set(rows(engine, query)) - set(rows(engine, query, entailment="none")))
        for text in rng.sample(derived, min(len(derived), 6)):
            subject, predicate, value = (name.removeprefix(":") for name in text.split())
            goal = (value, subject) if predicate == ontologies.TYPE.value else (predicate, subject, value)
            report = engine.why(f":{subject} a :{value}" if len(goal) == 2 else f":{subject} :{predicate} :{value}")
            told = f"{facts}\n{horn.turtle(axioms)}\n{json.dumps(report, indent=1)}"
            assert report["holds"] and report["complete"], told
            used = [one for one, spelt in zip(axioms, spellings, strict=True) if not spelt.isdisjoint(report["axioms"])]
            named = [fact_in(row) for source in report["sources"] for row in source["rows"]]
            assert set(named) <= set(facts), told
            assert Chase([(THING, subject), *named], used, 4, closed=False, most=5000).answers([], [goal]), told
