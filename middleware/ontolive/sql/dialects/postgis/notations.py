"""WKT, GML and GeoJSON, each as a list of substitutions that lead to plain two-dimensional WKT.

PostGIS's own readers raise an error on bad text, which would end the whole query. So they only get WKT that is known
to be well formed. The patterns mean the same to Python, which applies them to constants, and to PostgreSQL.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ontolive.runtime import deadline
from ontolive.sql.extensions.geosparql import GEOJSON, GML, WKT


class Substitution(NamedTuple):
    """With `when`, it applies only to a text that has one of those strings before any substitution.

    PostgreSQL keeps 32 compiled patterns, so a common literal must not need more. A plain string needs none.
    """

    pattern: str
    replacement: str = ""
    when: tuple[str, ...] = ()
    is_plain: bool = False


class Notation(NamedTuple):
    """The first group of `system` finds the name of the reference system.

    The `steps` give WKT. Once that is in upper case, `tidying` gives it one spelling, in two dimensions.
    """

    system: str
    steps: tuple[Substitution, ...]
    tidying: tuple[Substitution, ...]


_SPACE = r"[ \t\r\n]"
#: A word that may be a number. The grammar checks it later.
_N = "[-+.0-9][-+.0-9eE]*"
#: What PostGIS reads as a finite number.
NUMBER = r"-?(?:(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:E(?:-[0-9]{1,3}|\+?[0-9]{1,2}))?|[0-9]+\.)"
#: No grammar has this character, so it makes a text ill-formed.
_SPOILT = "!"

_GML = (
    Substitution(r"<[?!][^<>]*>", "", ("<?", "<!")),
    Substitution(f"{_SPACE}+", " "),
    Substitution(r"<(/?)(?:[A-Za-z0-9_.-]+:)?([A-Za-z]+)(?: [^<>]*[^<>/])? ?(/?)>", r"<\1\2\3>"),
    Substitution(r"<([A-Za-z]+)/>", r"<\1></\1>", ("/>",)),
    Substitution(r" ?(<[^<>]*>) ?", r"\1"),
    Substitution(r"<(?:name|description|identifier)>[^<]*</[a-z]+>", "", ("name", "descr", "ident")),
    Substitution(r"^[^< ]", _SPOILT),
    # Heights play no part in any function.
    Substitution(f"([ >]{_N} {_N}) {_N}", r"\1", ('srsDimension="3', "srsDimension='3")),
    Substitution(f"(<pos>{_N} {_N}) {_N}<", r"\1<", ("pos>",)),
    Substitution(f"([ >]{_N}), ?({_N})(?:, ?{_N})?", r"\1 \2", (",",)),
    Substitution(f"([ >]{_N} {_N})", r"\1,"),
    Substitution(", ", ",", is_plain=True),
    Substitution(",<", "<", is_plain=True),
    Substitution("</pos><pos>", ",", is_plain=True),
    Substitution(
        f"<Envelope><lowerCorner>({_N}) ({_N})</lowerCorner><upperCorner>({_N}) ({_N})</upperCorner></Envelope>",
        r"Polygon((\1 \2,\3 \2,\3 \4,\1 \4,\1 \2))",
        ("Envelope",),
    ),
    Substitution(
        r"</?(?:pos|posList|coordinates|(?:ex|in)terior|[a-z]+BoundaryIs|[A-Za-z]+Members?|patches|segments)>"
    ),
    Substitution("<LinearRing>", "(", is_plain=True),
    Substitution(r"<(Point|LineString|Polygon)(?:Segment|Patch)?>", r"\1("),
    Substitution(r"<(?:Multi[A-Za-z]+|(?:Composite)?(?:Curve|Surface))>", "GeometryCollection("),
    Substitution(r"</[A-Za-z]+>", ")"),
    Substitution(r"\)([A-Za-z(])", r"),\1"),
    Substitution("()", " EMPTY", is_plain=True),
)

_TYPE = '"type":"([A-Za-z]+)"'
_OBJECT = Substitution(rf'[{{](?:{_TYPE},)?"(?:coordinates|geometries)":([^{{}}"]*)(?:,{_TYPE})?[}}]', r"\1\3\2")
_EXTRA = r'(?:"bbox":\[[^]]*\]|"crs":[{][^{}]*[{]"name":"[^"]*:(?:4326|CRS84)"[}][^{}]*[}])'
_GEOJSON = (
    Substitution(f"{_SPACE}+"),
    Substitution(r"^[^{]", _SPOILT),
    Substitution(f",{_EXTRA}|{_EXTRA},", "", ("bbox", "crs")),
    Substitution(rf"\[({_N}),({_N})(?:,{_N})*\]", r"\1 \2"),
    Substitution(f'"coordinates":({_N} {_N})', r'"coordinates":(\1)'),
    Substitution("[]", " EMPTY", is_plain=True),
    Substitution("[", "(", is_plain=True),
    Substitution("]", ")", is_plain=True),
    # Once for a geometry, and once for each level of collections around it.
    *(_OBJECT,) * 3,
)

_EMPTY = "(?:[A-Z]+ )?EMPTY"
_TIDYING = (
    Substitution(r"([(, ])\+", r"\1", ("+",)),
    Substitution("[0-9]{100}", _SPOILT),
    Substitution(f",{_EMPTY}", "", ("EMPTY",)),
    Substitution(rf"\({_EMPTY},", "(", ("EMPTY",)),
    Substitution(rf"\({_EMPTY}\)", " EMPTY", ("EMPTY",)),
    Substitution("^ ?$", "GEOMETRYCOLLECTION EMPTY"),
)
_WKT_TIDYING = (
    Substitution(f"{_SPACE}+", " "),
    Substitution(r" ?([(),]) ?|^ | $", r"\1"),
    Substitution(r"(POINT|STRING|GON|TION) ?(?:ZM|Z|M)(\(| EMPTY)", r"\1\2", ("Z", "M")),
    # Positions of two lengths are a sign of a missing comma.
    Substitution(f"^(?=.*[(,]{_N} {_N}[,)])(?=.*[(,]{_N} {_N} {_N})", _SPOILT),
    Substitution(f"([(,]{_N} {_N})(?: {_N}){{1,2}}(?=[,)])", r"\1"),
    *_TIDYING,
)

_WKT_SYSTEM = f"^{_SPACE}*<([^<>]*)>"
NOTATIONS = {
    WKT: Notation(_WKT_SYSTEM, (Substitution(_WKT_SYSTEM),), _WKT_TIDYING),
    GML: Notation("""srsName=["']([^"']*)""", _GML, _TIDYING),
    GEOJSON: Notation("", _GEOJSON, _TIDYING),
}

#: A position, which the grammar knows as `p`.
POSITION = Substitution(f"([(,]){NUMBER} {NUMBER}", r"\1p")


def _list(member: str) -> str:
    return rf"\((?:{member})(?:,(?:{member}))*\)"


_LINE = r"\(p(?:,p)+\)"
_POLYGON = _list(r"\(p,p,p(?:,p)+\)")
_POINTS = _list(r"p|\(p\)")
_SIMPLE = (
    rf"POINT\(p\)|LINESTRING{_LINE}|POLYGON{_POLYGON}"
    f"|MULTIPOINT{_POINTS}|MULTILINESTRING{_list(_LINE)}|MULTIPOLYGON{_list(_POLYGON)}"
)
_MEMBER = f"{_SIMPLE}|GEOMETRYCOLLECTION{_list(_SIMPLE)}"
_KIND = "(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION"
GRAMMAR = f"^(?:{_SIMPLE}|GEOMETRYCOLLECTION{_list(_MEMBER)}|(?:{_KIND}) EMPTY)$"
#: The rings of a polygon, or of all those of a multipolygon.
RINGS = "GON[^A-DF-Z]+"
#: The coordinates of the first and the last position of a ring.
RING_ENDS = r"\(([^(), ]+) ([^(), ]+),[^()]*,([^(), ]+) ([^(), ]+)\)"

_CRS = "https?://www[.]opengis[.]net/def/crs"
CRS84_NAME = f"^(?:{_CRS}/OGC/[0-9.]+/|urn:ogc:def:crs:OGC:[0-9.]*:)CRS84h?$"
#: By convention, these names of EPSG's systems have the easting or longitude first, whatever EPSG says.
EAST_FIRST_NAME = "^(?:EPSG:|http://www[.]opengis[.]net/gml/srs/epsg[.]xml#)"
EPSG_NAME = f"(?:{EAST_FIRST_NAME}|^{_CRS}/EPSG/[0-9.]+/|^urn:(?:x-)?ogc:def:crs:EPSG:[0-9.]*:)([1-9][0-9]{{0,5}})$"


def system_name(text: str, datatype: str) -> str | None:
    pattern = NOTATIONS[datatype].system
    return found[1] if pattern and (found := re.search(pattern, text)) else None


def system_code(name: str | None) -> int | None:
    """EPSG's code, or 0 for CRS84, which is also the default."""
    if name is None or re.search(CRS84_NAME, name):
        return 0
    return int(found[1]) if (found := re.search(EPSG_NAME, name)) else None


def plain_wkt(text: str, datatype: str) -> str | None:
    """The coordinates of a literal as WKT that PostGIS is sure to read, if the literal is well formed."""
    notation = NOTATIONS[datatype]
    wkt = _substituted(_substituted(text, notation.steps).upper(), notation.tidying)
    if not re.fullmatch(GRAMMAR, _substituted(wkt, [POSITION])):
        return None
    ends = ([*map(float, ring)] for rings in re.findall(RINGS, wkt) for ring in re.findall(RING_ENDS, rings))
    return wkt if all(ring[:2] == ring[2:] for ring in ends) else None


def _substituted(text: str, steps: Iterable[Substitution]) -> str:
    written = text
    for pattern, replacement, when, is_plain in deadline.checking(steps):
        if not when or any(part in written for part in when):
            text = text.replace(pattern, replacement) if is_plain else re.sub(pattern, replacement, text)
    return text
