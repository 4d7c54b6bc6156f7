"""Lenses, and the constraints that they and the file of constraints state."""

import pytest

from ontolive import InvalidInput
from tests.support.examples import PREFIX, rows, sql

_TABLES = """CREATE TABLE port (id int PRIMARY KEY, name text NOT NULL, land text, berths int);
    INSERT INTO port VALUES (1, 'Bodø', 'no', 4), (2, 'Riga', 'lv', 9), (3, 'a/b', NULL, 0);
    CREATE TABLE call (id int, port int, ship text, flag text, cargo jsonb, crew text[], grid int[][]);
    INSERT INTO call VALUES (7, 1, 'Eir', 'no', '[{"t": 5}, null]', '{x,NULL,y}', '{{1,2},{3,4}}'),
        (8, 1, 'Eir', 'no', '{"t": 6}', '{}', NULL), (9, NULL, 'Var', 'se', NULL, NULL, '{}');
    CREATE SCHEMA old; CREATE TABLE old."Port" (berths int, land text, name text, id int PRIMARY KEY);
    INSERT INTO old."Port" VALUES (1, 'no', 'Kaupang', 1)"""


def basic(name, base, condition="", added=None, hidden=(), **more):
    columns = {"added": [{"name": n, "expression": e} for n, e in (added or {}).items()], "hidden": hidden}
    members = {"baseRelation": base.split("."), "filterExpression": condition, "columns": columns}
    return {"type": "BasicLens", "name": name.split("."), **members, **more}


def join(relations, prefixes, condition="true"):
    members = {"join": {"relations": relations, "columnPrefixes": prefixes}, "filterExpression": condition}
    return {"type": "JoinViewDefinition", "name": ["l", "x"], **members}


def union(*relations, **more):
    return {"type": "UnionLens", "name": ["l", "x"], "unionRelations": relations, **more}


def flatten(column, datatype, **columns):
    members = {
        "flattenedColumn": {"name": column, "datatype": datatype},
        "columns": {"kept": "id", "new": "v", **columns},
    }
    return {"type": "FlattenLens", "name": ["l", "x"], "baseRelation": ["call"], **members}


def key(*columns):
    return {"uniqueConstraints": {"added": [{"name": "k", "determinants": columns}]}}


@pytest.mark.parametrize(
    ("lenses", "columns", "expected"),
    [
        ([basic("l.x", "port", "berths > 5", {"berths": "berths * 2", "v": "berths + 1"})], "{berths} {v}", ["18 10"]),
        ([basic("l.x", "l.y", "berths > 0"), basic("l.y", "port", "", {"v": "36 / berths"})], "{v}", ["4", "9"]),
        ([join([["call"], ["public", "port"]], ["C_", ""], '"C_port" = ID')], "{C_id} {name}", ["7 Bodø", "8 Bodø"]),
        (
            [union(["PORT"], ["old", '"Port"'], provenanceColumn="v")],
            "{v} {name} {berths}",
            ["old.Port Kaupang 1", "port Bodø 4", "port Riga 9", "port a/b 0"],
        ),
        ([flatten("crew", "text[]", position="n")], "{id} {n} {v}", ["7 1 x", "7 3 y"]),
        ([flatten("grid", "integer[2][]", position="n")], "{n} {v}", ["1 [1,2]", "2 [3,4]"]),
        ([flatten("cargo", "JSONB", position="n")], "{id} {n} {v}", ['7 1 ["t": 5]', "7 2 null"]),
        (
            [{"type": "SQLLens", "name": ["l", "x"], "query": "SELECT ship, count(*) n FROM call GROUP BY 1; -- all"}],
            "{ship} {n}",
            ["Eir 2", "Var 1"],
        ),
    ],
)
@pytest.mark.parametrize("off", [[], ["views"]])
def test_each_type_of_lens(start, lenses, columns, expected, off):
    engine = start(_TABLES, f':s :v "{columns}" <- SELECT * FROM l.x', lenses=lenses, disabled_optimisations=off)
    found = rows(engine, "SELECT ?v { :s :v ?v }")
    assert [text.replace("{", "[").replace("}", "]") for text in found] == expected


@pytest.mark.parametrize(
    "query",
    [
        "TABLE port",
        "SELECT max(l.x.name) AS name FROM l.x GROUP BY l.x.id",
        "SELECT l.x.* FROM call LEFT JOIN l.x ON true",
        "SELECT name FROM public.port p WHERE EXISTS (SELECT FROM port WHERE id = p.id) LIMIT 5",
        "WITH port AS (SELECT 0 AS id) SELECT name FROM port, \"l\".X y UNION SELECT 'Riga' FROM public.port",
    ],
)
def test_a_lens_is_found_in_any_sql_and_may_hide_its_table(start, query):
    lenses = [
        basic("port", "public.port", "land = 'lv'"),
        {"type": "SQLLens", "name": ["l", "x"], "query": "SELECT port.* FROM port, call WHERE call.id = 7"},
    ]
    assert rows(start(_TABLES, f":s :v {{name}} <- {query}", lenses=lenses), "SELECT ?v { :s :v ?v }") == ["Riga"]


_CALLS = """:c/{id} :ship {ship} ; :at :p/{port} . :s/{ship} :flag {flag} ; :called {ship} <- SELECT * FROM l.x
    :p/{id} a :Port <- SELECT * FROM port"""
_STATED = key("id") | {
    "otherFunctionalDependencies": {"added": {"determinants": "ship", "dependents": "flag"}},
    "foreignKeys": {"added": [{"from": "port", "to": {"relation": ["port"], "columns": ["id"]}}]},
    "nonNullConstraints": {"added": ["id", "ship", "unknown"]},
}


@pytest.mark.parametrize(
    ("lens", "constraints"),
    [
        (basic("l.x", "call", **_STATED), ""),
        (basic("l.x", "call", "id > 0", **_STATED), ""),
        ({"type": "SQLLens", "name": ["l", "x"], "query": "SELECT * FROM call LIMIT 9", **_STATED}, ""),
        (basic("l.x", "call", "id > 0"), "# keys\r\npublic.CALL:id\r\ncall: port :port:id\r\nnowhere:id\r\n"),
        (basic("l.x", "call", "random() < 2"), 'l.x:"id"\nl.x:port:public.port:id'),
    ],
)
def test_stated_constraints_save_joins(start, lens, constraints):
    engine = start(_TABLES, _CALLS, lenses=[lens], files={"constraints.txt": constraints})
    query = "SELECT ?c ?s { ?c :ship ?s ; :at [ a :Port ] }"
    assert rows(engine, query) == [":c/7 Eir", ":c/8 Eir"]
    assert [sql(engine, query).count(part) for part in ('"call"', '"public"."port"', "DISTINCT")] == [1, 0, 0]
    assert rows(engine, "SELECT * { ?s :flag ?f ; :called ?n }") == [":s/Eir no Eir", ":s/Var se Var"]


def test_a_functional_dependency_saves_a_self_join(start):
    dependency = {
        "otherFunctionalDependencies": {"added": [{"determinants": ["ship"], "dependents": ["flag", "port"]}]}
    }
    mapping = ":s/{ship} :flag {flag} ; :home {port} <- SELECT * FROM l.x"
    engine = start(_TABLES, mapping, lenses=[basic("l.x", "call", **dependency)])
    query = "SELECT * { ?s :flag ?f ; :home ?p }"
    assert rows(engine, query) == [":s/Eir no 1"] and sql(engine, query).count('"call"') == 1


def test_a_key_is_not_given_to_the_table_behind_a_filter(start):
    mapping = ":s/{ship} a :Late <- SELECT * FROM l.x\n:s/{ship} a :Ship <- SELECT * FROM call"
    engine = start(_TABLES, mapping, lenses=[basic("l.x", "call", "id > 7", **key("ship"))])
    assert rows(engine, "SELECT * { ?s a :Ship }") == [":s/Eir", ":s/Var"]
    assert "DISTINCT" not in sql(engine, "SELECT * { ?s a :Late }")


def test_a_lens_that_is_not_seen_through_still_inherits_keys(start):
    lens = basic("l.x", "port", "random() < 2", {"doc": "to_jsonb(land)"})
    engine = start(_TABLES, ":p/{id} :name {name} ; :doc {doc} <- SELECT * FROM l.x", lenses=[lens])
    query = "SELECT ?n { ?p :name ?n ; :doc ?d }"
    assert rows(engine, query) == ["Bodø", "Riga"] and sql(engine, query).count('"port"') == 1


def test_a_column_that_multiplies_rows_ends_a_key(start):
    lens = basic("l.x", "port", "id = 1", {"n": "generate_series(1, 2)"})
    engine = start(_TABLES, ":p/{id} a :Port ; :n {n} <- SELECT * FROM l.x", lenses=[lens])
    assert rows(engine, "SELECT * { ?p a :Port ; :n ?m, ?n }") == [":p/1 1 1", ":p/1 1 2", ":p/1 2 1", ":p/1 2 2"]


def test_an_iri_safe_column_is_not_encoded(start):
    lens = basic("l.x", "port", "id = 3", {"again": "name"}, iriSafeConstraints={"added": ["name"]})
    engine = start(_TABLES, ":p/{name}/{again} a :Port <- SELECT * FROM l.x", lenses=[lens])
    assert rows(engine, "SELECT * { ?p a :Port }") == [":p/a/b/a%2Fb"]


def test_explain_names_the_lenses_behind_a_class(start):
    mapping = ":p/{id} a :Big <- SELECT * FROM l.x\n:c/{id} a :Call <- SELECT * FROM call"
    engine = start(_TABLES, mapping, lenses=[basic("l.x", "l.y"), basic("l.y", "port", "berths > 5")])
    assert engine.explain(PREFIX + "ASK { ?p a :Port }")["mappings"] == []
    engine.change("<http://e/Big> rdfs:subClassOf <http://e/Port> .")
    assert rows(engine, "SELECT * { ?p a :Port }") == [":p/2"]
    assert engine.explain(PREFIX + "ASK { ?p a :Port }")["mappings"] == [
        {"name": "m0", "through": ["the lens l.x", "the lens l.y"]}
    ]


@pytest.mark.parametrize(
    ("lenses", "told"),
    [
        ([basic("l.x", "port") | {"type": "BasicLense"}], r"no type BasicLense \(did you mean BasicLens"),
        (
            [{"type": "BasicLens", "name": ["l", "x"], "baserelation": "port"}],
            "baseRelation is missing .is baserelation",
        ),
        ([basic("l.x", "port"), basic("L.X", "call")], "another lens has this name"),
        ([basic("l.x", "l.y"), basic("l.y", "l.x")], "it reads itself through the lens l.y"),
        ([basic("l.x", "prot")], r"no table or view .*prot.*did you mean port\?"),
        ([basic("l.x", "l.yard"), basic("l.yards", "port")], r"did you mean the lens l.yards\?"),
        ([basic("l.x", "port") | {"baseRelation": "public.port"}], "a name is a list of its parts"),
        ([basic("l.x", "port", "", {"a": "1", "b": "a + 1"})], 'column "a" does not exist'),
        ([basic("l.x", "port", "true) OR (true")], "not one expression"),
        ([basic("l.x", "port", **key("nmae"))], r"no column nmae.*did you mean name\?"),
        (
            [
                basic(
                    "l.x",
                    "port",
                    foreignKeys={"added": {"from": "id", "to": {"relation": "port", "columns": ["a", "b"]}}},
                )
            ],
            "1 columns to 2",
        ),
        ([join([["port"]], [""])], "two relations or more"),
        ([join([["port"], ["call"]], ["p_"])], "1 columnPrefixes for 2 relations"),
        ([join([["port"], ["call"]], ["", ""])], "two columns of the join are named id"),
        ([union(["port"], ["call"])], "the column berths is only in one of port and call"),
        (
            [union(["port"], ["l", "y"]), basic("l.y", "port", "", {"id": "name"})],
            "id has another type in port and l.y",
        ),
        ([union(["port"], ["old", '"Port"'], provenanceColumn="land")], "there is a column land already"),
        ([flatten("ship", "text")], "text cannot be flattened"),
        ([flatten("crew", "text[]", kept=["idd"])], "no column idd"),
    ],
)
def test_a_fault_names_its_file_its_lens_and_a_mend(start, lenses, told):
    with pytest.raises(InvalidInput, match=f"(?i)lenses.json: in the lens l.x: .*{told}"):
        start(_TABLES, ":p/{id} a :Port <- SELECT * FROM l.x", lenses=lenses)


@pytest.mark.parametrize(
    ("files", "told"),
    [
        ({"lenses.json": '{"relations": [\n{"name": "a",}]}'}, "lenses.json, line 2, column 1[34]: malformed JSON"),
        ({"lenses.json": "[1]"}, "this is no file of lenses"),
        ({"constraints.txt": "\nport:nmae"}, r"constraints.txt, line 2: there is no column nmae \(did you mean name"),
        ({"constraints.txt": "port:id,name:call:id"}, "line 1: a foreign key leads from 2 columns to 1"),
    ],
)
def test_a_broken_file_stops_the_start(start, files, told):
    with pytest.raises(InvalidInput, match=told):
        start(_TABLES, ":p/{id} a :Port <- SELECT * FROM port", files=files)


def test_a_hidden_column_cannot_be_mapped(start):
    with pytest.raises(InvalidInput, match="m0: there is no column name"):
        start(_TABLES, ":s :v {name} <- SELECT * FROM l.x", lenses=[basic("l.x", "port", hidden=["name", "unknown"])])


def test_a_bad_lens_matters_only_to_the_maps_that_read_it(start):
    lenses = [basic("l.bad", "nowhere"), basic("l.x", "port", "id = 1")]
    good = ":p/{id} a :Port <- SELECT * FROM l.x"
    assert rows(start(_TABLES, good, lenses=lenses), "SELECT ?p { ?p a ?c }") == [":p/1"]
    engine = start(_TABLES, f"{good}\n:p/{{id}} a :Bad <- TABLE l.bad", lenses=lenses, invalid_maps="skip")
    assert rows(engine, "SELECT ?p { ?p a ?c }") == [":p/1"]


def test_lenses_may_stand_a_hundred_deep(start):
    def chain(length):
        return [basic(f"l.x{n}", f"l.x{n + 1}" if n + 1 < length else "port", "id = 1") for n in range(length)]

    mapping = ":p/{id} a :Port <- TABLE l.x0"
    assert rows(start(_TABLES, mapping, lenses=chain(100)), "SELECT ?p { ?p a :Port }") == [":p/1"]
    with pytest.raises(InvalidInput, match="under 100 other lenses"):
        start(_TABLES, mapping, lenses=chain(300))
