"""Small inputs on which products of this kind have failed their users."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from ontolive import Engine, InvalidInput, SourceError
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, bindings, listed, rows, some, write_files

XSD = "http://www.w3.org/2001/XMLSchema#"
NUMBERS = "CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (9), (10)"


def r2rml(table, value='rr:column "v"', subject="http://e/p/{id}"):
    return f"""[] rr:logicalTable [ {table} ] ; rr:subjectMap [ rr:template "{subject}" ] ;
        rr:predicateObjectMap [ rr:predicate :v ; rr:objectMap [ {value} ] ] ."""


def test_templates_escape_and_iri_columns_do_not(engine_for):
    sql = "CREATE TABLE t (v text, u text); INSERT INTO t VALUES ('C (x)', 'http://e/C_(x)')"
    engine = engine_for(sql, ":p/{v} :link <{u}> <- SELECT * FROM t")
    assert rows(engine, "SELECT * { ?s :link ?o }") == [":p/C%20%28x%29 :C_(x)"]
    assert rows(engine, "SELECT ?o { <http://e/p/C%20%28x%29> :link ?o }") == [":C_(x)"]
    assert rows(engine, "SELECT ?o { <http://e/p/C%20(x)> :link ?o }") == []


def test_overlapping_templates_join(engine_for):
    sql = "CREATE TABLE t (id int, k text); INSERT INTO t VALUES (1, 't1'), (2, 't2')"
    engine = engine_for(sql, ":r/{id}/t1 a :A <- SELECT * FROM t\n:r/{id}/{k} a :B <- SELECT * FROM t")
    assert rows(engine, "SELECT ?x { ?x a :A, :B }") == [":r/1/t1"]


def test_keys_of_different_types(engine_for):
    sql = f"{NUMBERS}; CREATE TABLE u (id text); INSERT INTO u VALUES ('abc')"
    engine = engine_for(sql, ":p/{id} a :A <- SELECT * FROM t\n:q/{id} a :B <- SELECT * FROM u")
    assert len(rows(engine, "SELECT * { ?s ?p ?o }")) == 3
    for key in ("009", "abc", "99999999999", "9" * 30):
        assert rows(engine, f"SELECT * {{ <http://e/p/{key}> ?p ?o }}") == []


@pytest.mark.parametrize("datatype", ["", "; rr:datatype xsd:boolean"])
def test_booleans(engine_for, datatype):
    engine = engine_for("CREATE TABLE t AS SELECT 1 id, true v", r2rml('rr:tableName "t"', f'rr:column "v" {datatype}'))
    assert bindings(engine, "SELECT ?v { ?s :v ?v }") == [
        {"v": {"type": "literal", "datatype": XSD + "boolean", "value": "true"}}
    ]


def test_the_server_s_time_zone_and_date_style_play_no_part(engine_for):
    sql = """CREATE TABLE t AS SELECT timestamptz '2020-06-01 12:00+02' a, timestamp '2020-06-01 12:00:00.5' b;
        DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET timezone = ''Europe/Oslo''', current_database());
        EXECUTE format('ALTER DATABASE %I SET datestyle = German', current_database()); END $$"""
    engine = engine_for(sql, ":x :a {a} ; :b {b} <- SELECT * FROM t")
    assert rows(engine, "SELECT ?a ?b (HOURS(?a) AS ?h) { :x :a ?a ; :b ?b }") == [
        "2020-06-01T10:00:00Z 2020-06-01T12:00:00.5 10"
    ]


def test_language_tags(engine_for):
    engine = engine_for("CREATE TABLE t AS SELECT 'Gent' v", ":nl :label {v}@nl . :de :label {v}@de <- SELECT * FROM t")
    assert rows(engine, 'SELECT ?s { ?s :label ?l FILTER(?l = "Gent"@nl) }') == [":nl"]
    assert rows(engine, "SELECT ?s ?t { ?s :label ?a . ?t :label ?b FILTER(LANG(?a) = LANG(?b)) }") == [
        ":de :de",
        ":nl :nl",
    ]


def test_bind_and_then_optional(engine_for):
    engine = engine_for(NUMBERS, ":p/{id} :label {id} <- SELECT * FROM t")
    assert rows(engine, "SELECT * { BIND(:a AS ?s) OPTIONAL { ?s :label ?l } }") == [":a -"]
    assert rows(engine, "SELECT * { BIND(<http://e/p/9> AS ?s) OPTIONAL { ?s :label ?l } }") == [":p/9 9"]


def test_distinct_with_order_by(engine_for):
    engine = engine_for(NUMBERS, ":p/{id} :n {id} <- SELECT * FROM t")
    assert listed(engine, "SELECT DISTINCT ?n { ?s :n ?n } ORDER BY DESC(?n)") == ["10", "9"]
    assert listed(engine, "SELECT DISTINCT ?s { ?s :n ?n } ORDER BY DESC(?n)") == [":p/10", ":p/9"]


def test_inference_makes_no_duplicates(engine_for):
    sql = "CREATE TABLE t AS SELECT n id, 1 c FROM generate_series(1, 3) n"
    engine = engine_for(sql, ":i/{id} :in :c/{c} <- SELECT * FROM t", ":in rdfs:range :Category .")
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { ?c a :Category }") == ["1"]


def test_the_unused_half_of_an_axiom_is_named(engine_for):
    ontology = f":Good owl:equivalentClass [ owl:intersectionOf ( :A {some(':p', ':B')} ) ] ."
    engine = engine_for(NUMBERS, ":p/{id} a :Good <- SELECT * FROM t", ontology)
    (warning,) = engine.warnings
    assert warning.startswith("half used") and warning.endswith(":B ] ) ] rdfs:subClassOf :Good")
    assert len(rows(engine, "SELECT ?x { ?x a :A ; :p [ a :B ] }")) == 2


def test_graph_maps(engine_for):
    mapping = """[] rr:logicalTable [ rr:tableName "t" ] ; rr:subjectMap [ rr:constant :s ; rr:class :A ;
        rr:graph :g1 ] ;
        rr:predicateObjectMap [ rr:predicate :p ; rr:object :o ; rr:graph :g2 ] ."""
    engine = engine_for(NUMBERS, mapping)
    assert rows(engine, "SELECT ?g ?o { GRAPH ?g { ?s ?p ?o } }") == [":g1 :A", ":g1 :o", ":g2 :o"]
    assert rows(engine, "SELECT * { ?s ?p ?o }") == []


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id, v FROM t WHERE ok;",
        "SELECT id, v FROM t WHERE ok -- only these; or not",
        "WITH w AS (SELECT * FROM t) SELECT id, v FROM w WHERE ok ; /* end */",
        "SELECT id, doc->>'n' AS v FROM t WHERE doc ? 'n'",
        "SELECT id, v FROM t WHERE v LIKE 'a%'",
        "SELECT id, v FROM t WHERE v NOT LIKE 'b%' AND v <> '{0}' AND ok IS NOT FALSE",
        "SELECT x.* FROM (SELECT id, v FROM t WHERE NOT id IN (2, 3)) x ORDER BY v",
        "SELECT id, v FROM t ORDER BY id LIMIT 1",
        "SELECT DISTINCT ON (id > 0) id, v FROM t ORDER BY id > 0, id",
        "SELECT id, CASE WHEN ok THEN v END AS v FROM t",
    ],
)
def test_sql_in_mappings(engine_for, query):
    sql = """CREATE TABLE t (id int, v text, ok bool, doc jsonb);
        INSERT INTO t VALUES (1, 'abc', true, '{"n": "abc"}'), (2, 'b', false, '{}')"""
    assert rows(engine_for(sql, r2rml(f'rr:sqlQuery """{query}"""')), "SELECT * { ?s :v ?v }") == [":p/1 abc"]


@pytest.mark.parametrize(
    ("table", "column"), [("STOP_TIMES", "V"), ("stop_times", '\\"wlbName\\"'), ("sales.order", "v"), ("seen", "v")]
)
def test_identifiers_resolve_as_in_postgresql(engine_for, table, column):
    sql = """CREATE TABLE stop_times AS SELECT 1 id, 'x' v, 'x' "wlbName"; CREATE VIEW seen AS TABLE stop_times;
        CREATE SCHEMA sales; CREATE TABLE sales.order AS TABLE stop_times"""
    assert rows(
        engine_for(sql, r2rml(f'rr:tableName "{table}"', f'rr:column "{column}"')), "SELECT ?v { ?s :v ?v }"
    ) == ["x"]


@pytest.mark.parametrize(
    ("type_", "value", "lexical"),
    [
        ("uuid", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("mood", "fine", "fine"),
        ("positive", "5", "5"),
        ("char(4)", "ab", "ab  "),
        ("json", '{"a": 1}', '{"a": 1}'),
        ("bytea", "\\x0aff", "0AFF"),
        ("numeric", "NaN", "NaN"),
        ("numeric(6, 3)", "1.50", "1.5"),
        ("date", "infinity", "infinity"),
        ("date", "0044-03-15 BC", "-0044-03-15"),
        ("timestamptz", "-infinity", "-infinity"),
        ("timetz", "10:00+02", "10:00:00+02:00"),
        ("real", "70.22", "7.022E1"),
        ("float8", "-Infinity", "-INF"),
        ("int[]", "{1,2}", "{1,2}"),
        ("interval", "1 day", "P1D"),
        ("point", "(1,2)", "(1,2)"),
    ],
)
def test_every_column_type_gives_a_term_that_joins(engine_for, type_, value, lexical):
    sql = f"""CREATE TYPE mood AS ENUM ('fine'); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
        CREATE TABLE t (id int, v {type_}); INSERT INTO t VALUES (1, '{value}'), (2, '{value}')"""
    engine = engine_for(sql, ":p/{id} :v {v} ; :link :v/{v} <- SELECT * FROM t")
    ((term,),) = engine.query(PREFIX + "SELECT DISTINCT ?v { ?a :v ?v . ?b :v ?v FILTER(?a != ?b) } ORDER BY ?v")
    assert str(term) == lexical
    (link,) = rows(engine, "SELECT DISTINCT ?o { ?s :link ?o }")
    assert len(rows(engine, f"SELECT ?s {{ ?s :link <http://e/{link[1:]}> }}")) == 2


def test_constant_filters_and_prefixes(engine_for):
    engine = engine_for("CREATE TABLE t AS SELECT '-1.50' v", ":s :p {v}^^xsd:decimal <- SELECT * FROM t")
    assert not engine.query("ASK { FILTER(false) }")
    assert rows(engine, "PREFIX e: <http://e/> SELECT ?p { e:s ?p -1.50 . :s ?p ?o }") == [":p"]


def test_long_queries(engine_for):
    engine = engine_for(NUMBERS, ":p/{id} :n {id} ; :next :p/{id} <- SELECT * FROM t")
    star, chain = (
        " . ".join(pattern.format(n, n + 1) for n in range(200)) for pattern in ("?x0 :n ?n{0}", "?x{0} :next ?x{1}")
    )
    values = " ".join(f"<http://e/p/{n}>" for n in range(20_000))
    for pattern in (star, chain, f"VALUES ?x0 {{ {values} }} ?x0 :n ?n"):
        assert rows(engine, f"SELECT ?x0 {{ {pattern} }}") == [":p/10", ":p/9"]
    with ThreadPoolExecutor(16) as threads:
        assert (
            list(threads.map(lambda n: rows(engine, f"SELECT ?v{n} {{ ?s :n ?v{n} }}"), range(16)))
            == [["10", "9"]] * 16
        )


def test_a_small_pool_outlives_failed_and_abandoned_queries(engine_for):
    mapping = (
        ":p/{n} a :Many <- SELECT generate_series(1, 200000) n\n:p/{n} a :Broken <- SELECT 1 / (id - 9) AS n FROM t"
    )
    engine = engine_for(NUMBERS, mapping, pool_size=2, pool_wait=20)
    for kind in itertools.islice(itertools.cycle(["failing", "abandoned", "whole"]), 50):
        if kind == "failing":
            with pytest.raises(SourceError, match="division by zero"):
                rows(engine, "SELECT * { ?x a :Broken }")
        else:
            answer = iter(engine.query(PREFIX + f"SELECT * {{ ?x a :Many }} {'LIMIT 1' * (kind == 'whole')}"))
            assert next(answer).x.startswith("http://e/p/")
            del answer
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { ?x a :Many }") == ["200000"]


_TURTLE = PREFIXES + ":Å rdfs:subClassOf :B .\n"
_RDF_XML = """<?xml version="1.0" encoding="{}"?><!DOCTYPE rdf:RDF [<!ENTITY e "http://e/">]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#">
<rdf:Description rdf:about="&e;Å"><rdfs:subClassOf rdf:resource="&e;B"/></rdf:Description></rdf:RDF>"""
_OWL_XML = """<?xml version="1.0"?><Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="http://e/o">
<Prefix name="" IRI="http://e/"/>
<SubClassOf><Class IRI="http://e/Å"/><Class abbreviatedIRI=":B"/></SubClassOf></Ontology>"""
_SAVED = {
    "mark": _TURTLE.encode("utf-8-sig"),
    "utf-16": _TURTLE.encode("utf-16"),
    "crlf": _TURTLE.replace("\n", "\r\n").encode(),
    "latin-1": _RDF_XML.format("ISO-8859-1").encode("latin-1"),
    "xml in utf-16": _RDF_XML.format("UTF-16").encode("utf-16"),
    "owl/xml": _OWL_XML.encode(),
    "functional": "Prefix(:=<http://e/>)\r\nOntology(SubClassOf(:Å :B))".encode(),
    "json-ld": '{"@id": "http://e/Å", "http://www.w3.org/2000/01/rdf-schema#subClassOf": {"@id": "http://e/B"}}'.encode(),
}


@pytest.mark.parametrize("saved", _SAVED)
def test_files_as_editors_save_them(scratch, tmp_path, saved):
    execute(scratch, "CREATE TABLE IF NOT EXISTS t AS SELECT 1 id")
    (folder := tmp_path / "my files").mkdir()
    (folder / "an ontology.owl").write_bytes(_SAVED[saved])
    mapping = PREFIXES + '[] rr:logicalTable [ rr:tableName "t" ] ; rr:subjectMap [ rr:constant :s ; rr:class :Å ] .'
    (folder / "m.r2rml").write_bytes(mapping.replace("\n", "\r\n").encode("utf-16"))
    (folder / "c.toml").write_bytes(
        f"db = \"{scratch}\"\r\nmapping = 'm.r2rml'\r\nontology = ['an ontology.owl']\r\n".encode("utf-8-sig")
    )
    with Engine(config=folder / "c.toml") as engine:
        assert rows(engine, "SELECT * { ?x a :B }") == [":s"]


@pytest.mark.parametrize(
    ("mapping", "ontology", "told"),
    [
        (r2rml('rr:tableName "t"', 'rr:column "id"'), ":A rdfs:subClassOf :B\n:C a :D .", r"ontology.ttl, line [34]"),
        (
            r2rml('rr:tableName "t"', 'rr:column "idd"'),
            "",
            r'mapping.txt: in the triples map over "t".*no column idd.*mean id\?',
        ),
        (r2rml('rr:tableName "t"', 'rr:colum "id"'), "", r"no property rr:colum.*mean rr:column\?"),
        (r2rml('rr:tableName "stop_time"'), "", r"no table or view stop_time.*mean stop_times\?"),
        (r2rml('rr:sqlQuery "SELECT idd FROM t"'), "", r'column "idd" does not exist.*t\.id'),
        (":p/{id} a x:A <- SELECT * FROM t", "", r"line 5: in the triples map m0: the prefix x: is not declared"),
    ],
)
def test_broken_files_name_the_place_and_the_mend(database, tmp_path, mapping, ontology, told):
    with pytest.raises(InvalidInput, match=told):
        Engine(db=database(f"{NUMBERS}; CREATE TABLE stop_times ()"), **write_files(tmp_path, mapping, ontology))
