"""LUBM and NPD, over HTTP with SPARQLWrapper."""

import re
from collections import Counter

import pytest
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from ontolive import Engine
from ontolive.terms import XSD, Literal
from tests.support.corpus import expected_counts, load_benchmark, queries
from tests.support.databases import execute, temporary_database
from tests.support.engines import OTHER_ENGINES, sample
from tests.support.servers import serving


@pytest.fixture(scope="module")
def loaded(postgres, corpus):
    with temporary_database(postgres) as lubm, temporary_database(postgres) as npd:
        load_benchmark(lubm, corpus / "lubm")
        load_benchmark(npd, corpus / "npd")
        yield {"lubm": lubm, "npd": npd}


def counts(server, folder, entailment):
    found = {}
    for name, text in queries(folder).items():
        client = SPARQLWrapper(f"{server.url}/sparql", returnFormat=JSON)
        client.setMethod(POST)
        client.setQuery(text)
        client.addParameter("entailment", entailment)
        found[name] = len(client.queryAndConvert()["results"]["bindings"])
    return found


@pytest.mark.parametrize("mapping", ["mapping.ttl", "mapping.obda"])
@pytest.mark.parametrize("name", ["lubm", "npd"])
def test_the_published_counts_come_out(loaded, corpus, name, mapping):
    folder, expected = corpus / name, expected_counts(corpus / name)
    with serving("--db", loaded[name], "--mapping", folder / mapping, "--ontology", folder / "ontology.owl") as server:
        assert counts(server, folder, "named") == expected
        certain = counts(server, folder, "certain")
    assert all(certain[query] >= count for query, count in expected.items())
    assert (certain == expected) == (name == "lubm")


def test_existential_queries_have_the_same_answers_as_a_union_of_joins_and_a_join_of_unions(loaded, corpus):
    folder = corpus / "lubm-existential"
    settings = {
        "db": loaded["lubm"],
        "mappings": [corpus / "lubm" / "mapping.ttl"],
        "ontologies": [folder / "ontology.owl"],
    }
    with Engine(**settings) as fast, Engine(**settings, disabled_optimisations=["union-of-joins"]) as plain:
        answers = [[sorted(engine.query(queries(folder)[name])) for name in ("q3", "q6")] for engine in (fast, plain)]
    assert answers[0] == answers[1]
    assert any(answers[0])


def test_check_finds_what_plain_sql_finds_in_npd(loaded, corpus):
    folder, vocabulary = corpus / "npd", "http://sws.ifi.uio.no/vocab/npd-v2#"
    with Engine(db=loaded["npd"], mappings=[folder / "mapping.ttl"], ontologies=[folder / "ontology.owl"]) as engine:
        engine.change(
            add=(
                f"<{vocabulary}wellboreCompletionYear> a owl:FunctionalProperty . "
                f"<{vocabulary}coreNo> a owl:FunctionalProperty ."
            )
        )
        before = {violation["axiom"] for violation in engine.check()["violations"]}
        engine.change(
            add=(
                f"<{vocabulary}Field> owl:disjointWith [ owl:onProperty <{vocabulary}currentFieldOperator> ; "
                f"owl:someValuesFrom owl:Thing ] ."
            )
        )
        (found,) = [violation for violation in engine.check()["violations"] if violation["axiom"] not in before]
    operated = execute(loaded["npd"], 'SELECT "fldNpdidField" FROM field JOIN company USING ("cmpNpdidCompany")')
    assert len(found["individuals"]) == 10
    assert {int(iri.rpartition("/")[2]) for iri in found["individuals"]} <= {number for (number,) in operated}
    assert found["triples_maps"]


def _solutions(engine, text):
    """Engines round a quotient at different places, and may break ties in a LIMIT differently."""
    rows = engine.query(re.sub(r"\bLIMIT \d+\s*$", "", text), entailment="named").terms()
    inexact = (XSD + "decimal", XSD + "double")
    return Counter(
        tuple(f"{float(t.lexical):.12g}" if isinstance(t, Literal) and t.datatype in inexact else t for t in row)
        for row in rows
    )


@pytest.mark.parametrize("name", ["lubm", "npd"])
@pytest.mark.parametrize("engine", OTHER_ENGINES)
def test_another_engine_gives_postgresqls_answers(loaded, corpus, tmp_path, engine, name):
    folder = corpus / name
    files = {"mappings": [folder / "mapping.ttl"], "ontologies": [folder / "ontology.owl"]}
    with (
        Engine(db=loaded[name], **files) as postgres,
        Engine(**OTHER_ENGINES[engine](loaded[name], tmp_path), **files) as other,
    ):
        for query, text in sample(engine, list(queries(folder).items())):
            assert _solutions(other, text) == _solutions(postgres, text), query
