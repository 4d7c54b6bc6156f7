"""A public deployment of Ontop, from the corpus, with its files unchanged."""

import pytest

from ontolive import Engine
from tests.support.corpus import load_benchmark, queries
from tests.support.databases import execute


def test_the_open_data_hub_starts_and_answers_its_queries(corpus, scratch):
    if not execute(scratch, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"):
        pytest.skip("the schema needs PostGIS")
    load_benchmark(scratch, folder := corpus / "open-data-hub")
    texts = {name: text for name, text in queries(folder).items() if "geof:" not in text}
    with Engine(db=scratch, mappings=[folder / "mapping.obda"], ontologies=[folder / "ontology.ttl"]) as engine:
        counts = {name: len(list(engine.query(text))) for name, text in texts.items()}
    # The database has no rows, so only the ontology's facts and the counts of nothing are left.
    assert counts == dict.fromkeys(texts, 0) | {"q00": 100, "q02": 1, "q03": 1}
