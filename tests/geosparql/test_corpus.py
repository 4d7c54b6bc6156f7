"""The GeoSPARQL compliance benchmark, and the spatial queries of a real deployment."""

import math
import re
from xml.etree import ElementTree

import pytest
import shapely

from ontolive import Engine
from tests.support.corpus import load_benchmark, queries
from tests.support.databases import execute, temporary_database

_RESULTS = "{http://www.w3.org/2005/sparql-results#}"
#: The queries whose published answers differ from ours, with the reason.
DIFFERENT = {
    **dict.fromkeys(
        [f"r19-1-{n}" for n in (1, 2, 3, 4)], "it expects 9,387 m for a tenth of a degree at 34° N, which is 9,170 m"
    ),
    **dict.fromkeys(["r19-2-1", "r19-2-2"], "it expects a buffer of 10 degrees where the query asks for 10 metres"),
    **dict.fromkeys(["r28-2", "r29-2"], "it leaves out a feature whose default geometry r25-3 expects to be entailed"),
    "r28-3": "it leaves out the feature itself, and the points that lie inside it",
    "r29-5": "it expects ehCovers to hold without a shared boundary",
    "r29-6": "it expects ehCoveredBy to hold without a shared boundary",
    **dict.fromkeys(
        [f"r30-{n}" for n in (5, 6, 7, 8)], "it expects a region to be a proper part of itself, among other things"
    ),
}


def _rows(document):
    results = ElementTree.fromstring(document).iter(f"{_RESULTS}result")
    return [{binding.get("name"): binding[0].text or "" for binding in result} for result in results]


def _shape(text):
    """Some envelopes are published as boxes, rounded outwards, and one multipolygon only in GML."""
    if "<gml:MultiSurface" in text and "interior" not in text:
        rings = ([*map(float, ring.split())] for ring in re.findall("<gml:posList>([^<]*)", text))
        return shapely.MultiPolygon([shapely.Polygon(zip(ring[::2], ring[1::2], strict=True)) for ring in rings])
    if box := re.search(r"BOX\((.*) (.*),(.*) (.*)\)", text):
        return shapely.box(*map(float, box.groups()))
    return shapely.from_wkt(re.sub("^<[^>]*>", "", text), on_invalid="ignore")


def _is_same(found, expected):
    """Published answers differ in white space and case, and round their numbers."""
    found, expected = (re.sub(r"^\s*<!\[CDATA\[|]]>\s*$", "", text).strip() for text in (found, expected))
    if "".join(found.lower().split()) == "".join({"1": "true", "0": "false"}.get(expected, expected).lower().split()):
        return True
    try:
        return math.isclose(float(found), float(expected), rel_tol=0.005)
    except ValueError:
        shapes = [_shape(text) for text in (found, expected)]
        return (
            None not in shapes and shapes[0].buffer(1e-4).covers(shapes[1]) and shapes[1].buffer(1e-4).covers(shapes[0])
        )


def _agree(found, expected):
    return len(found) == len(expected) and all(
        one.keys() == other.keys() and all(_is_same(one[name], other[name]) for name in one)
        for one, other in zip(found, expected, strict=True)
    )


@pytest.fixture(scope="module")
def empty(postgis):
    with temporary_database(postgis) as dsn:
        yield dsn


def test_just_the_listed_answers_of_the_compliance_benchmark_differ(corpus, empty):
    folder = corpus / "geosparql"
    execute(
        empty, (folder / "database.sql").read_text().replace("EXTENSION postgis", "EXTENSION IF NOT EXISTS postgis")
    )
    different = set()
    with Engine(db=empty, mappings=[folder / "mapping.obda"], ontologies=[folder / "ontology.ttl"]) as engine:
        for name, query in queries(folder).items():
            # The queries before r25 test a store without entailment.
            found = _rows(
                b"".join(engine.query(query, entailment="none" if name < "r25" else "named").serialize("xml"))
            )
            files = [folder / "answers" / f"{name}.srx", *folder.glob(f"answers/{name}-alternative-*.srx")]
            if not any(_agree(found, _rows(file.read_bytes())) for file in files):
                different.add(name)
    assert different == set(DIFFERENT)


def test_the_spatial_queries_of_the_open_data_hub_are_answered(corpus, empty):
    folder = corpus / "open-data-hub"
    load_benchmark(empty, folder)
    spatial = [query for query in queries(folder).values() if "geof:" in query]
    files = {"mappings": [folder / "mapping.obda"], "ontologies": [folder / "ontology.ttl"]}
    with Engine(db=empty, **files, entailment="named") as engine:
        assert [list(engine.query(query)) for query in spatial] == [[]] * 4
        assert all("ST_Distance" in engine.explain(query)["sql"] for query in spatial)
