"""Data ranges as SPARQL conditions on a value. A condition that gives an error does not hold."""

import re

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Description, Items, Part, owl
from ontolive.ontology.datatypes import datatype_within, is_datatype
from ontolive.sparql.algebra import Call, Expression
from ontolive.terms import (
    INTEGER_RANGES,
    IRI,
    KNOWN_DATATYPES,
    OWL,
    RDF,
    RDF_LANG_STRING,
    RDFS_LITERAL,
    XSD,
    XSD_DECIMAL,
    XSD_INTEGER,
    XSD_STRING,
    Literal,
)

_TEXTS = {
    "normalizedString": r"^[^\t\n\r]*$",
    "token": r"^([^\s]+( [^\s]+)*)?$",
    "language": "^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$",
    "NMTOKEN": r"^\c+$",
    "Name": r"^\i\c*$",
    "NCName": r"^[\i-[:]][\c-[:]]*$",
}
_BOUNDS = {XSD + "minInclusive": ">=", XSD + "minExclusive": ">", XSD + "maxInclusive": "<=", XSD + "maxExclusive": "<"}
_LENGTHS = {XSD + "length": "=", XSD + "minLength": ">=", XSD + "maxLength": "<="}
_ORDERED = (OWL + "real", XSD + "float", XSD + "double", XSD + "dateTime", XSD + "date", XSD + "time")
#: In a facet's pattern ^ and $ are plain characters, where REGEX would take them for anchors.
_PATTERN_TOKEN = re.compile(r"\\.|\[(?:\\.|[^\]\\])*\]|([$^])", re.DOTALL)


def in_datatype(datatype: str, value: Expression) -> Expression:
    """Whether a value belongs to a datatype, as 18.0 does to xsd:integer."""

    def is_typed(*names: str) -> Call:
        return Call("IN", (Call("DATATYPE", (value,)), *map(IRI, names)))

    local, is_exact = datatype.removeprefix(XSD), is_typed(*INTEGER_RANGES, XSD_DECIMAL)
    if datatype == RDFS_LITERAL:
        return Call("ISLITERAL", (value,))
    if datatype in INTEGER_RANGES:
        # Triple stores need not have casts to the types below xsd:integer.
        limits = [
            (sign, limit)
            for sign, limit in zip((">=", "<="), INTEGER_RANGES[datatype], strict=True)
            if limit is not None
        ]
        bounds = (Call(sign, (value, Literal(str(limit), XSD_INTEGER))) for sign, limit in limits)
        return Call("&&", (is_exact, Call("=", (Call(IRI(XSD_INTEGER), (value,)), value)), *bounds))
    if datatype in (XSD_DECIMAL, OWL + "real", OWL + "rational"):
        return Call("||", (Call("&&", (is_exact, Call("ISNUMERIC", (value,)))), is_typed(OWL + "rational")))
    if datatype in (XSD_STRING, RDF + "PlainLiteral") or local in _TEXTS:
        kinds = is_typed(XSD_STRING, *(XSD + name for name in _TEXTS), *[RDF_LANG_STRING] * datatype.startswith(RDF))
        return Call("&&", (kinds, _matches(value, _TEXTS[local]))) if local in _TEXTS else kinds
    if local in ("dateTime", "dateTimeStamp"):
        has_zone = Call("!=", (Call("TZ", (value,)), Literal("" if local == "dateTimeStamp" else "-")))
        return Call("&&", (is_typed(XSD + "dateTime", XSD + "dateTimeStamp"), has_zone))
    if datatype in KNOWN_DATATYPES and datatype != RDF_LANG_STRING:
        return Call("&&", (is_typed(datatype), Call("ISLITERAL", (Call(IRI(datatype), (value,)),))))
    return is_typed(datatype)


def equals(literal: Literal, value: Expression) -> Expression:
    """Whether a value is that of a literal. In OWL an integer may be a decimal, but is never a double."""
    if literal.datatype not in KNOWN_DATATYPES or literal.language:
        return Call("SAMETERM", (value, literal))
    family = next(
        own for own in (XSD_DECIMAL, XSD + "dateTime", literal.datatype) if datatype_within(literal.datatype, own)
    )
    return Call("&&", (Call("=", (value, literal)), in_datatype(family, value)))


def in_range(part: Part, value: Expression) -> Expression | None:
    """Whether a value lies in a data range. None if the part is no data range, or one that cannot be tested."""
    match part:
        case str() if is_datatype(part):
            return in_datatype(part, value)
        case Description(((v.ONE_OF, Items(members)),)):
            return _joined("||", [equals(own, value) if isinstance(own, Literal) else None for own in members])
        case Description(((v.UNION_OF | v.INTERSECTION_OF as constructor, Items(members)),)):
            return _joined("||" if constructor == v.UNION_OF else "&&", [in_range(own, value) for own in members])
        case Description(((first, str(datatype)), (second, Items(members)))) if (first, second) == (
            owl("onDatatype"),
            owl("withRestrictions"),
        ) and all(isinstance(own, Description) for own in members):
            facets = [pair for own in members if isinstance(own, Description) for pair in own.pairs]
            return _joined("&&", [in_range(datatype, value), *(_facet(datatype, *pair, value) for pair in facets)])
    return None


def _joined(operator: str, tests: list[Expression | None]) -> Expression | None:
    known = tuple(test for test in tests if test is not None)
    return None if len(known) < len(tests) else known[0] if len(known) == 1 else Call(operator, known)


def _facet(datatype: str, facet: str, limit: Part, value: Expression) -> Expression | None:
    if not isinstance(limit, Literal):
        return None
    is_text = datatype_within(datatype, RDF + "PlainLiteral") or datatype == XSD + "anyURI"
    if facet in _BOUNDS and any(datatype_within(datatype, family) for family in _ORDERED):
        return Call(_BOUNDS[facet], (value, limit)) if limit.datatype in KNOWN_DATATYPES else None
    if facet in _LENGTHS and is_text and limit.datatype in INTEGER_RANGES:
        return Call(_LENGTHS[facet], (Call("STRLEN", (Call("STR", (value,)),)), limit))
    if facet == XSD + "pattern" and is_text:
        pattern = _PATTERN_TOKEN.sub(lambda token: "\\" * bool(token[1]) + token[0], limit.lexical)
        return _matches(value, f"^({pattern})$")
    return Call("LANGMATCHES", (Call("LANG", (value,)), Literal(limit.lexical))) if facet == RDF + "langRange" else None


def _matches(value: Expression, pattern: str) -> Expression:
    return Call("REGEX", (Call("STR", (value,)), Literal(pattern)))
