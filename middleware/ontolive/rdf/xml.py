"""An XML parser that reads nothing but its text, and bounds the expansion of entities."""

import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Any
from xml.parsers import expat

from ontolive.errors import InvalidInput, LimitExceeded, Position
from ontolive.rdf.document import Malformed

#: Stands between the namespace and the local part of a name.
SEPARATOR = "\x01"
_REFERENCE = re.compile(r"&([^\s&;#]+);")
# Entities abbreviate namespaces, so an honest document grows to a small multiple of its size.
_GROWTH = 10
_ALLOWANCE = 1_000_000
_MOST_ENTITIES = 1_000
_HINTS = {
    "mismatched tag": "an element opened before this is not closed, or its name is misspelt",
    "unbound prefix": "declare the prefix with xmlns on the root element",
    "undefined entity": "declare the entity in the DOCTYPE, or write & as &amp;",
    "not well-formed (invalid token)": "write & as &amp; and < as &lt;, and put quotes around attributes",
    "no element found": "the file seems to be cut short",
    "unclosed token": "the file seems to be cut short",
}


def parse_xml(parser: expat.XMLParserType, text: str, name: str) -> None:
    """Run a parser whose content handlers are set. They may raise Malformed."""
    body = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(body))
    entities: dict[str, str] = {}

    def position() -> Position:
        return Position(parser.CurrentLineNumber + skipped_lines, parser.CurrentColumnNumber + 1, name)

    def check_doctype(root: str, system: str | None, *_: Any) -> None:
        if system:
            raise Malformed(f"the external DTD {system} is not read", "declare its entities in the file itself")

    def declare(entity: str, is_parameter: bool, value: str | None, *_: Any) -> None:
        if value is None or is_parameter:
            kind = "parameter" if is_parameter else "external"
            raise Malformed(f"the {kind} entity {entity} is not read", "put its text in the file itself")
        entities[entity] = value
        if len(entities) > _MOST_ENTITIES:
            raise LimitExceeded(f"more than {_MOST_ENTITIES} XML entities are declared", position=position())

    def check_attribute(element: str, attribute: str, kind: Any, default: str | None, required: Any) -> None:
        if default is not None:
            raise Malformed(f"the DTD gives {attribute} a default value", "write the attribute on each element")

    def check_expansion() -> None:
        if entities and _expansion(entities, body) > _ALLOWANCE + _GROWTH * len(body):
            message = f"XML entities would expand the document more than {_GROWTH} times"
            raise LimitExceeded(message, position=position())

    parser.StartDoctypeDeclHandler = check_doctype
    parser.EntityDeclHandler = declare
    parser.AttlistDeclHandler = check_attribute
    parser.EndDoctypeDeclHandler = check_expansion
    parser.buffer_text = True
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        message = f"malformed XML: {reason}"
        raise InvalidInput(message, code="syntax-error", hint=_HINTS.get(reason), position=position()) from None
    except Malformed as error:
        raise InvalidInput(str(error), code="syntax-error", hint=error.hint, position=position()) from None


def _expansion(entities: dict[str, str], text: str) -> int:
    """How many characters the references in a text stand for."""
    uses = {entity: Counter(_REFERENCE.findall(value)) for entity, value in entities.items()}
    sizes: Counter[str] = Counter()
    try:
        for entity in TopologicalSorter(uses).static_order():
            inner = sum(sizes[used] * count for used, count in uses.get(entity, {}).items())
            sizes[entity] = len(entities.get(entity, "")) + inner
    except CycleError as error:
        raise Malformed(f"the entity {error.args[1][0]} is defined by itself") from None
    return sum(sizes[entity] for entity in _REFERENCE.findall(text))
