"""Arithmetic on dates and durations agrees with Oxigraph's, on generated text columns."""

import random

import pyoxigraph as ox
import pytest

from ontolive import Engine
from tests.support.databases import execute
from tests.support.examples import PREFIX, bindings, write_files

MAPPING = ":r/{id} :a {a}^^xsd:dateTime ; :b {b}^^xsd:dateTime ; :day {day}^^xsd:date ; :p {p}^^xsd:duration ; "
MAPPING += ":q {q}^^xsd:dayTimeDuration <- SELECT * FROM r"


def drawn_row(draw):
    def day():
        return f"{draw.choice([1900, 2000, 2023, 2024])}-{draw.choice(['01-31', '02-28', '03-31', '08-01', '12-31'])}"

    def zone():
        return draw.choice(["Z", "+05:30", "-11:00"])

    def duration(*fields):
        written = "".join(draw.choice(choices) for choices in fields) + draw.choice(["", "T36H", "T1M0.25S"])
        return f"{draw.choice(['', '-'])}P{written or '0D'}"

    moments = [f"{day()}T{draw.choice(['00:00:00', '23:59:59.5', '12:30:00'])}{zone()}" for _ in range(2)]
    days = ["", "1D", "400D"]
    return *moments, day() + zone(), duration(["", "3Y"], ["", "1M", "13M"], days), duration(days)


@pytest.fixture(scope="module")
def graphs(scratch, tmp_path_factory):
    draw = random.Random(1)
    values = ", ".join(str((number, *drawn_row(draw))) for number in range(150))
    execute(scratch, f"CREATE TABLE r (id, a, b, day, p, q) AS VALUES {values}")
    with Engine(db=scratch, **write_files(tmp_path_factory.mktemp("durations"), MAPPING)) as engine:
        store = ox.Store()
        everything = engine.query("CONSTRUCT WHERE { ?s ?p ?o }", entailment="none")
        store.load(b"".join(everything.serialize("trig")), ox.RdfFormat.TRIG)
        yield engine, store


@pytest.mark.parametrize("expression", ["?a - ?p", "?day - ?q", "?a - ?b", "?q - ?q", "?a - ?b < ?q", "?p = ?q"])
def test_an_expression_has_oxigraphs_values(graphs, expression):
    engine, store = graphs
    query = f"SELECT ?r ({expression} AS ?v) {{ ?r :a ?a ; :b ?b ; :day ?day ; :p ?p ; :q ?q }}"
    expected = {row["r"].value: row["v"].value for row in store.query(PREFIX + query)}
    assert len(expected) == 150
    assert {row["r"]["value"]: row["v"]["value"] for row in bindings(engine, query)} == expected
