"""Text in a column of IRIs that is no valid IRI is repaired, skipped or named, and all answers agree on which."""

import random
import re

import psycopg
import pyoxigraph as ox
import pytest

from ontolive import Engine
from ontolive.errors import DataError
from ontolive.sql import operations as ops
from ontolive.sql.dialects import standard
from ontolive.sql.dialects.postgres import Postgres
from ontolive.sql.iris import repair
from ontolive.sql.lexical import VALID_IRI
from ontolive.sql.printer import print_statement
from ontolive.sql.tree import Column, Op, Rows, Select, Source
from tests.support.databases import execute
from tests.support.examples import listed, rows, sql, write_files

REPAIRS = {
    "http://a/x|y": "http://a/x%7Cy",
    "http://a/caf%C3%A9": "http://a/caf%C3%A9",
    "http://a/my shop": "http://a/my%20shop",
    "http://a/my%20shop": "http://a/my%20shop",
    "http://a/100%": "http://a/100%25",
    "http://[::1]/é?a[]=1#b#c": "http://[::1]/é?a%5B%5D=1#b%23c",
}
MAPPING = """:shop/{id} :id {id} ; :site <{site}> <- SELECT id, site FROM shop
:note :about <{about}> <- SELECT about FROM note
:name/{name} a :Name <- SELECT name FROM note"""


@pytest.fixture(scope="module")
def engines(scratch, tmp_path_factory):
    shops = ", ".join(f"({number}, '{site}')" for number, site in enumerate(REPAIRS))
    execute(scratch, f"CREATE TABLE shop (id int PRIMARY KEY, site text UNIQUE); INSERT INTO shop VALUES {shops}")
    execute(scratch, r"CREATE TABLE note AS SELECT 'ask at the desk' AS about, U&'é\+0E0000\+01F642' AS name")
    files = write_files(tmp_path_factory.mktemp("iris"), MAPPING)
    with (
        Engine(db=scratch, **files) as repairing,
        Engine(db=scratch, bad_terms="skip", **files) as skipping,
        Engine(db=scratch, bad_terms="error", **files) as failing,
    ):
        yield {"repair": repairing, "skip": skipping, "error": failing}


def test_what_is_invalid_is_encoded_by_default(engines):
    assert listed(engines["repair"], "SELECT ?site { ?s :id ?id ; :site ?site } ORDER BY ?id") == [*REPAIRS.values()]


def test_counts_joins_and_constants_agree_with_the_repair(engines):
    engine = engines["repair"]
    assert rows(engine, "SELECT (COUNT(DISTINCT ?site) AS ?n) { ?s :site ?site }") == ["5"]
    assert rows(engine, "SELECT ?b { :shop\\/2 :site ?site . ?b :site ?site }") == [":shop/2", ":shop/3"]
    for iri in REPAIRS.values():
        shops = [f":shop/{number}" for number, other in enumerate(REPAIRS.values()) if other == iri]
        assert rows(engine, f"SELECT ?s {{ ?s :site <{iri}> }}") == shops
        assert rows(engine, f"SELECT ?s {{ ?s :site ?site FILTER(STR(?site) = '{iri}') }}") == shops
        assert rows(engine, f"SELECT ?s {{ VALUES ?site {{ <{iri}> <x:y> }} ?s :site ?site }}") == shops
    assert rows(engine, "SELECT ?s { ?s :site ?site FILTER(STR(?site) = 'http://a/my shop') }") == []


def test_a_constant_is_looked_up_in_the_column_itself(engines):
    assert "regexp" not in sql(engines["repair"], "SELECT ?s { ?s :site <http://a/my%20shop> }")


def test_skipped_triples_are_not_counted(engines):
    query = "SELECT (COUNT(?id) AS ?shops) (COUNT(?site) AS ?sites) { ?s :id ?id OPTIONAL { ?s :site ?site } }"
    assert rows(engines["skip"], query) == ["6 2"]
    assert rows(engines["skip"], "SELECT ?o { ?s :about ?o }") == []


def test_an_error_names_the_triples_map_and_the_value(engines):
    with pytest.raises(DataError, match=r"triples map m0 .*http://a/100%"):
        rows(engines["error"], "SELECT ?site { :shop\\/4 :site ?site }")
    page = "SELECT ?site { ?s :id ?id ; :site ?site } ORDER BY ?id OFFSET 1 LIMIT 1"
    assert rows(engines["error"], page) == ["http://a/caf%C3%A9"]


def test_text_that_is_not_absolute_is_not_repaired(engines):
    with pytest.raises(DataError, match=r"triples map m1 .*ask at the desk"):
        rows(engines["repair"], "SELECT ?o { ?s :about ?o }")


def test_a_template_escapes_all_that_is_not_unreserved(engines):
    assert rows(engines["error"], "SELECT ?s { ?s a :Name }") == [":name/é%F3%A0%80%80🙂"]


def test_every_spelling_of_the_repair_gives_one_valid_iri(scratch):
    draw = random.Random(1)
    parts = [*"%#[]/?@: |'\\\n{é\x85\ue000\ufffe\U0001fffe🙂a2", "%20", "%2", "%25", "%23", "%5B"]
    starts = ["http://h/", "urn:x:", "http://u@[::1]/", "/"]
    texts = [draw.choice(starts) + "".join(draw.choices(parts, k=draw.randrange(7))) for _ in range(400)]
    repaired = Op(ops.REPAIR_IRI, (Column(1, "c0", "text"),), "text")
    query = Select((repaired,), (Source(1, Rows(("text",), tuple((text,) for text in texts))),))
    for dialect in (Postgres(), Postgres().extended({ops.REPAIR_IRI: standard.SPELLINGS[ops.REPAIR_IRI]})):
        statement = print_statement(query, dialect)
        with psycopg.connect(scratch, cursor_factory=psycopg.RawCursor) as connection:
            found = connection.execute(statement.sql, statement.arguments()).fetchall()
        assert found == [(repair(text),) for text in texts]
    for text in (text for text in texts if text[0] != "/"):
        ox.NamedNode(repair(text))
        assert (repair(text) == text) == bool(re.fullmatch(VALID_IRI, text))
