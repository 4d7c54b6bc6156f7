"""How text is kept as text in each syntax."""

import re
from collections.abc import Callable

import orjson

from ontolive.errors import Unsupported

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CSV_SPECIAL = re.compile('[",\r\n]')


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
