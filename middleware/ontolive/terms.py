"""RDF terms and variables. Lexical forms are kept as written."""

from dataclasses import dataclass
from typing import TypeAlias

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
XSD = "http://www.w3.org/2001/XMLSchema#"
STANDARD_PREFIXES = {"rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}

RDF_TYPE = RDF + "type"
RDF_LANG_STRING = RDF + "langString"
RDFS_LITERAL = RDFS + "Literal"
OWL_THING = OWL + "Thing"
OWL_NOTHING = OWL + "Nothing"
XSD_STRING = XSD + "string"
XSD_BOOLEAN = XSD + "boolean"
XSD_INTEGER = XSD + "integer"
XSD_DECIMAL = XSD + "decimal"
XSD_FLOAT = XSD + "float"
XSD_DOUBLE = XSD + "double"
XSD_DATE = XSD + "date"
XSD_TIME = XSD + "time"
XSD_DATE_TIME = XSD + "dateTime"

_WIDTHS = {"byte": 8, "short": 16, "int": 32, "long": 64}
#: The types derived from xsd:integer, with their least and greatest values.
INTEGER_RANGES: dict[str, tuple[int | None, int | None]] = {
    XSD + "integer": (None, None),
    XSD + "nonNegativeInteger": (0, None),
    XSD + "positiveInteger": (1, None),
    XSD + "nonPositiveInteger": (None, 0),
    XSD + "negativeInteger": (None, -1),
    **{XSD + name: (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for name, bits in _WIDTHS.items()},
    **{f"{XSD}unsigned{name.title()}": (0, 2**bits - 1) for name, bits in _WIDTHS.items()},
}
#: Those whose values SPARQL's operators know.
KNOWN_DATATYPES = (
    *INTEGER_RANGES,
    *(
        XSD + name
        for name in ("string", "boolean", "decimal", "float", "double", "dateTime", "dateTimeStamp", "date", "time")
    ),
    *(XSD + name for name in ("duration", "dayTimeDuration", "yearMonthDuration")),
    RDF_LANG_STRING,
)

_STRING_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})


@dataclass(frozen=True, slots=True)
class IRI:
    value: str

    def __str__(self) -> str:
        return f"<{self.value}>"


@dataclass(frozen=True, slots=True)
class BlankNode:
    label: str

    def __str__(self) -> str:
        return f"_:{self.label}"


@dataclass(frozen=True, slots=True)
class Literal:
    """A literal. With a language, which is always in lower case, the datatype is rdf:langString."""

    lexical: str
    datatype: str = XSD_STRING
    language: str = ""

    def __str__(self) -> str:
        quoted = f'"{self.lexical.translate(_STRING_ESCAPES)}"'
        if self.language:
            return f"{quoted}@{self.language}"
        return quoted if self.datatype == XSD_STRING else f"{quoted}^^<{self.datatype}>"


@dataclass(frozen=True, slots=True)
class Variable:
    """A variable. Those that a query cannot name (its blank nodes, steps of paths, aggregates) begin with `_:`."""

    name: str

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def hidden(self) -> bool:
        return self.name.startswith("_:")

    def __str__(self) -> str:
        return self.name if self.hidden else f"?{self.name}"


RdfTerm: TypeAlias = IRI | BlankNode | Literal
Triple: TypeAlias = tuple[RdfTerm, IRI, RdfTerm]


def tagged(lexical: str, language: str) -> Literal:
    return Literal(lexical, RDF_LANG_STRING, language.lower())
