"""Lenses, facts, canonical IRIs and `validate` on DuckDB, whose names ignore case."""

import json

import pytest
from typer.testing import CliRunner

from ontolive import Engine
from ontolive.cli import app
from tests.mapping.test_lenses import basic, flatten, join, key, union
from tests.support.examples import rows, sql, write_files

duckdb = pytest.importorskip("duckdb")

_TABLES = """CREATE TABLE "Port" ("Id" int PRIMARY KEY, "Name" text, berths int);
    INSERT INTO "Port" VALUES (1, 'Bodø', 4), (2, 'Riga', 9), (3, '7', 0);
    CREATE TABLE yard (berths int, name text, id int); INSERT INTO yard VALUES (1, 'Kaupang', 1);
    CREATE TABLE call (id int, port int, cargo json, crew text[], grid int[][]);
    INSERT INTO call VALUES (7, 1, '[{"t":5}, 6]', ['x', NULL, 'y'], [[1, 2], [3]]), (8, 1, '{"t":6}', [], NULL);
    CREATE VIEW numbered AS SELECT id, CAST(name AS int) AS n FROM port WHERE berths = 0"""


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    with duckdb.connect(path := tmp_path_factory.mktemp("duckdb") / "harbour.duckdb") as connection:
        connection.execute(_TABLES)
    return f"duckdb:{path}"


def files(folder, mapping, lenses):
    (folder / "lenses.json").write_text(json.dumps({"relations": lenses}))
    return write_files(folder, mapping) | {"lenses": [folder / "lenses.json"]}


@pytest.mark.parametrize(
    ("lens", "columns", "expected"),
    [
        (basic("l.x", "PORT", "Berths > 5", {"NAME": "upper(name)", '"V"': "berths + 1"}), '{Name} {"v"}', ["RIGA 10"]),
        (basic("l.x", "port", "berths = 0", {"v": "CAST(name AS int)"}), "{v}", ["7"]),
        (basic("l.x", "numbered"), "{n}", ["7"]),
        (join([["call"], ["main", "port"]], ["C_", ""], '"C_port" = ID'), "{C_id} {name}", ["7 Bodø", "8 Bodø"]),
        (union(["port"], ["yard"], provenanceColumn="v"), "{v} {berths}", ["port 0", "port 4", "port 9", "yard 1"]),
        (flatten("crew", "VARCHAR[]", position="n"), "{id} {n} {v}", ["7 1 x", "7 3 y"]),
        (flatten("grid", "INTEGER[][]", position="n"), "{n} {v}", ["1 [1,2]", "2 [3]"]),
        (flatten("cargo", "json", position="n"), "{id} {n} {v}", ['7 1 {"t":5}', "7 2 6"]),
        (
            {"type": "SQLLens", "name": ["l", "x"], "query": "SELECT port, count(*) n FROM call GROUP BY ALL"}
            | key("PORT"),
            "{port} {n}",
            ["1 2"],
        ),
    ],
)
def test_each_type_of_lens(db, tmp_path, lens, columns, expected):
    with Engine(db=db, **files(tmp_path, f':s :v "{columns}" <- SELECT * FROM L.X', [lens])) as engine:
        assert rows(engine, "SELECT ?v { :s :v ?v FILTER(?v != '') }") == expected


def test_queries_are_seen_through_and_joined_with_facts_under_canonical_iris(db, tmp_path):
    mapping = """:p/{id} :name {n} ; :berths {BERTHS} <- SELECT p.id, lower(p."NAME") n, berths FROM port p WHERE id < 3
        :c/{id} :at :y/{port} ; :of {name} <- SELECT * EXCLUDE (cargo), 'a' AS name FROM call QUALIFY rank() OVER () = 1
        :p/{id} obda:isCanonicalIRIOf :y/{id} <- SELECT * FROM yard"""
    (facts := tmp_path / "facts.ttl").write_text('<http://e/p/1> <http://e/motto> "it\'s"@en, 1.5 .')
    with Engine(db=db, **files(tmp_path, mapping, []), facts=[facts]) as engine:
        assert sql(engine, "SELECT * { ?p :name ?n ; :berths ?b }").count('"Port"') == 1
        assert rows(engine, "SELECT ?n ?m { <http://e/c/7> :at [ :name ?n ; :motto ?m ] }") == ["bodø 1.5", "bodø it's"]


def test_validate_names_each_fault(db, tmp_path):
    mapping = ":p/{idd} a :A <- SELECT * FROM port\n:p/{id} a :A <- SELECT * FROM l.x\n:p/{id} a :A <- FROM yard"
    named = files(tmp_path, mapping, [basic("l.x", "port", "bearths > 0")])
    done = CliRunner().invoke(
        app, ["validate", "--db", db, f"--mapping={named['mappings'][0]}", f"--lenses={named['lenses'][0]}"]
    )
    first, second = done.stdout.splitlines()
    assert done.exit_code == 1 and "no column idd" in first and "in the lens l.x" in second and "bearths" in second
