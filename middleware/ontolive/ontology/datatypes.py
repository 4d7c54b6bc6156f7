"""Which datatypes lie within which."""

from ontolive.terms import OWL, RDF, RDF_LANG_STRING, RDFS_LITERAL, XSD

_PLAIN_LITERAL = RDF + "PlainLiteral"
_CHAINS = (
    "byte short int long integer decimal",
    "unsignedByte unsignedShort unsignedInt unsignedLong nonNegativeInteger integer",
    "unsignedByte short",
    "unsignedShort int",
    "unsignedInt long",
    "positiveInteger nonNegativeInteger",
    "negativeInteger nonPositiveInteger integer",
    "NCName Name NMTOKEN token normalizedString string",
    "language NCName",
    "dateTimeStamp dateTime",
)
_EDGES = [
    *((XSD + sub, XSD + sup) for chain in map(str.split, _CHAINS) for sub, sup in zip(chain, chain[1:], strict=False)),  # noqa: RUF007
    (XSD + "decimal", OWL + "rational"),
    (OWL + "rational", OWL + "real"),
    (XSD + "string", _PLAIN_LITERAL),
    (RDF_LANG_STRING, _PLAIN_LITERAL),
]
_OTHERS = frozenset(
    {RDFS_LITERAL, _PLAIN_LITERAL, RDF_LANG_STRING, RDF + "XMLLiteral", RDF + "HTML", RDF + "JSON"}
    | {OWL + "real", OWL + "rational"}
)


def is_datatype(iri: str) -> bool:
    return iri.startswith(XSD) or iri in _OTHERS


def datatype_within(sub: str, sup: str) -> bool:
    """Whether every value of `sub` is a value of `sup`."""
    if sup in (sub, RDFS_LITERAL):
        return True
    return any(datatype_within(wider, sup) for narrower, wider in _EDGES if narrower == sub)


def datatypes_overlap(first: str, second: str) -> bool:
    """Whether some value may belong to both."""
    families = OWL + "real", _PLAIN_LITERAL, XSD + "dateTime"
    if any(datatype_within(first, family) and datatype_within(second, family) for family in families):
        signs = [
            {
                sign
                for sign in ("positive", "nonNegative", "negative", "nonPositive")
                if datatype_within(d, f"{XSD}{sign}Integer")
            }
            for d in (first, second)
        ]
        return not any(
            ("positive" in a and "nonPositive" in b) or ("negative" in a and "nonNegative" in b)
            for a, b in (signs, signs[::-1])
        )
    return datatype_within(first, second) or datatype_within(second, first)
