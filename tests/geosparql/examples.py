"""Queries with GeoSPARQL's prefixes, and their answers as Python's values."""

import rdflib

from ontolive.terms import Literal
from tests.support.examples import PREFIX

GEO = "http://www.opengis.net/ont/geosparql#"
CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
PREFIXES = (
    f"{PREFIX}PREFIX geo: <{GEO}> PREFIX geof: <http://www.opengis.net/def/function/geosparql/> "
    "PREFIX uom: <http://www.opengis.net/def/uom/OGC/1.0/> "
)


def wkt(text, code=None):
    return str(Literal(f"<{EPSG}{code}> {text}" if code else text, GEO + "wktLiteral"))


def _value(term):
    if isinstance(term, rdflib.Literal) and isinstance(term.value, int | float):
        return term.value
    return None if term is None else str(term).removeprefix("http://e/")


def answers(engine, query, **options):
    return [tuple(map(_value, row)) for row in engine.query(PREFIXES + query, **options)]


def names(engine, query, **options):
    """The rows, sorted, each as its values with spaces between."""
    return sorted(" ".join(map(str, row)) for row in answers(engine, query, **options))


def value(engine, expression):
    return answers(engine, f"SELECT ({expression} AS ?value) {{}}")[0][0]
