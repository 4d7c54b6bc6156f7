"""XPath's names for SPARQL's own functions."""

from ontolive.sql.extensions import Synonym

_FN = "http://www.w3.org/2005/xpath-functions#"
_OF_ONE = {
    "upper-case": "UCASE",
    "lower-case": "LCASE",
    "string-length": "STRLEN",
    "encode-for-uri": "ENCODE_FOR_URI",
    "not": "!",
    **{
        prefix + name: function
        for prefix in ("", "numeric-")
        for name, function in (("abs", "ABS"), ("round", "ROUND"), ("floor", "FLOOR"))
    },
    "ceiling": "CEIL",
    "numeric-ceil": "CEIL",
    **{f"{part}-from-{kind}": part.upper() for part in ("year", "month", "day") for kind in ("dateTime", "date")},
    **{
        f"{part}-from-{kind}": part.upper() for part in ("hours", "minutes", "seconds") for kind in ("dateTime", "time")
    },
    **{f"timezone-from-{kind}": "TIMEZONE" for kind in ("dateTime", "date", "time")},
}
_OF_TWO = {
    "starts-with": "STRSTARTS",
    "ends-with": "STRENDS",
    "contains": "CONTAINS",
    "substring-before": "STRBEFORE",
    "substring-after": "STRAFTER",
}

FUNCTIONS = {
    **{_FN + name: Synonym((1,), function) for name, function in _OF_ONE.items()},
    **{_FN + name: Synonym((2,), function) for name, function in _OF_TWO.items()},
    _FN + "concat": Synonym(range(2**31), "CONCAT"),
    _FN + "substring": Synonym((2, 3), "SUBSTR"),
    _FN + "matches": Synonym((2, 3), "REGEX"),
    _FN + "replace": Synonym((3, 4), "REPLACE"),
}
