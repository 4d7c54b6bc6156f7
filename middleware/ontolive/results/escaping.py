"""How text is kept as text in each syntax."""

import re
from collections.abc import Callable

import orjson

from ontolive.errors import DataError, Unsupported
from ontolive.sparql.iris import is_writable

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CSV_SPECIAL = re.compile('[",\r\n]')
_PLAIN_LABEL = re.compile("[A-Za-z0-9_][A-Za-z0-9_-]*")


def json_text(text: str) -> str:
    return orjson.dumps(text).decode()[1:-1]


def xml_text(text: str) -> str:
    """A carriage return is escaped because parsers turn a bare one into a line feed."""
    if not text.isprintable() and (character := _NOT_IN_XML.search(text)):
        raise Unsupported(
            f"the answer holds the character U+{ord(character[0]):04X}, which XML cannot carry",
            code="not-representable",
            hint="ask for another format",
        )
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\r", "&#13;")


def xml_attribute(text: str) -> str:
    return xml_text(text).replace('"', "&quot;").replace("\n", "&#10;").replace("\t", "&#9;")


def csv_field(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _CSV_SPECIAL.search(text) else text


def turtle_text(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r").replace("\t", "\\t")


ESCAPES: dict[str, Callable[[str], str]] = {"json": json_text, "xml": xml_text, "csv": csv_field, "turtle": turtle_text}


def checked_iri(iri: str) -> str:
    if not is_writable(iri):
        raise DataError(f"the answer holds {iri!r}, which is not a valid IRI")
    return iri


def blank_label(label: str) -> str:
    """A label that every syntax takes. Plain labels have no dot, so two labels never get the same spelling."""
    return label if _PLAIN_LABEL.fullmatch(label) else f"x.0{label.encode().hex()}"
