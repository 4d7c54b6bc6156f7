"""Reads SPARQL results in JSON or XML as they arrive."""

import codecs
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias
from xml.parsers import expat

from ontolive.errors import SourceError
from ontolive.results.layouts import XML_NAMESPACE
from ontolive.sparql.lexer import LANGUAGE_TAG
from ontolive.terms import IRI, XSD_STRING, BlankNode, Literal, RdfTerm, tagged

_Solution: TypeAlias = dict[str, RdfTerm]
# The head's variables, a solution, or the answer to ASK.
_Event: TypeAlias = list[str] | _Solution | bool

# Broken JSON looks like unfinished JSON, so without a bound the whole body would be held before it is refused.
MOST_CHARACTERS_IN_A_ROW = 64 * 2**20

_LANGUAGE = re.compile(LANGUAGE_TAG)
_NOT_SPACE = re.compile(r"[^ \t\r\n]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_XML_LANG = "http://www.w3.org/XML/1998/namespace lang"
_XML_CHILDREN = {
    "": {"sparql"},
    "sparql": {"head", "results", "boolean"},
    "head": {"variable", "link"},
    "results": {"result"},
    "result": {"binding"},
    "binding": {"uri", "bnode", "literal"},
}


@dataclass(frozen=True, slots=True)
class Solutions:
    """The rows can be read once. `boolean` is None unless the query was an ASK."""

    variables: tuple[str, ...]
    boolean: bool | None
    rows: Iterator[tuple[RdfTerm | None, ...]]

    def __iter__(self) -> Iterator[tuple[RdfTerm | None, ...]]:
        return self.rows


def read_solutions(chunks: Iterable[bytes]) -> Solutions:
    """Reads as far as the first row. A cut or broken body raises SourceError, here or while the rows are read."""
    events = _events(iter(chunks))
    variables: tuple[str, ...] | None = None
    boolean = None
    # JSON may have its head last; only then are rows held back.
    early: list[_Event] = []
    for event in events:
        if isinstance(event, list):
            variables = tuple(event)
        elif isinstance(event, bool):
            boolean = event
        else:
            early.append(event)
        if early and variables is not None:
            break
    if variables is None and boolean is None:
        raise _broken("it has no head")
    return Solutions(variables or (), boolean, _rows(variables or (), itertools.chain(early, events)))


def _broken(reason: str) -> SourceError:
    return SourceError(f"the endpoint's answer is not a whole SPARQL result: {reason}", code="bad-results")


def _rows(variables: tuple[str, ...], events: Iterable[_Event]) -> Iterator[tuple[RdfTerm | None, ...]]:
    declared = set(variables)
    for event in events:
        if not isinstance(event, dict):
            raise _broken("its rows are followed by another head or a boolean")
        if not event.keys() <= declared:
            raise _broken(f"a row binds {min(event.keys() - declared)!r}, which its head does not name")
        yield tuple(map(event.get, variables))


def _events(chunks: Iterator[bytes]) -> Iterator[_Event]:
    start = b""
    for chunk in chunks:
        start = (start + chunk).removeprefix(codecs.BOM_UTF8).lstrip()
        if len(start) >= len(codecs.BOM_UTF8):
            break
    body = itertools.chain([start], chunks)
    if start.startswith(b"{"):
        return _JsonReader(body).events()
    if start.startswith((b"<", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return _XmlReader().events(body)
    raise _broken("it is neither JSON in UTF-8 nor XML" if start else "it is empty")


def _term(kind: object, value: object, datatype: object, language: object) -> RdfTerm:
    if kind not in ("uri", "bnode", "literal", "typed-literal"):
        raise _broken(f"a term has the type {str(kind)[:40]!r}")
    if not (isinstance(value, str) and isinstance(datatype, str) and isinstance(language, str)):
        raise _broken("a term's value, datatype or language is not a string")
    if not (value.isascii() and datatype.isascii()) and _SURROGATE.search(value + datatype):
        raise _broken("a term is not valid Unicode")
    if kind == "uri":
        return IRI(value)
    if kind == "bnode":
        return BlankNode(value)
    if language and not _LANGUAGE.fullmatch(language):
        raise _broken(f"{language[:40]!r} is not a language tag")
    return tagged(value, language) if language else Literal(value, datatype or XSD_STRING)


class _JsonReader:
    """Walks the outer objects itself, and leaves each row to the standard decoder."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._pieces = codecs.iterdecode(chunks, "utf-8")
        self._decode = json.JSONDecoder().raw_decode
        self._text = ""
        self._at = 0

    def events(self) -> Iterator[_Event]:
        answered = False
        for key in self._keys():
            if key == "results":
                for inner in self._keys():
                    if inner == "bindings":
                        answered = True
                        yield from (self._solution() for _ in self._members("[", "]"))
                    else:
                        self._value()
                continue
            match key, self._value():
                case "head", {"vars": list(names)} if all(isinstance(name, str) for name in names):
                    yield names
                case "boolean", bool(boolean):
                    answered = True
                    yield boolean
        if self._peek():
            raise _broken("text follows the JSON document")
        if not answered:
            raise _broken("it has neither bindings nor a boolean")

    def _solution(self) -> _Solution:
        row = self._value()
        if not isinstance(row, dict) or not all(isinstance(term, dict) for term in row.values()):
            raise _broken("a row is not an object of terms")
        return {
            name: _term(term.get("type"), term.get("value"), term.get("datatype", ""), term.get("xml:lang", ""))
            for name, term in row.items()
        }

    def _keys(self) -> Iterator[object]:
        for _ in self._members("{", "}"):
            key = self._value()
            self._expect(":")
            yield key

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each member, for the caller to read."""
        self._expect(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._at += 1
                yield
        self._expect(closing)

    def _expect(self, sign: str) -> None:
        if (found := self._peek()) != sign:
            raise _broken(f"the JSON has {found!r} in place of {sign!r}" if found else "it is cut short")
        self._at += 1

    def _peek(self) -> str:
        while not (match := _NOT_SPACE.search(self._text, self._at)):
            self._at = len(self._text)
            if not self._read_more():
                return ""
        self._at = match.start()
        return match[0]

    def _value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except (ValueError, RecursionError):
                pass
            else:
                # A number may go on in the next chunk.
                if end < len(self._text) and self._text[end] not in ".eE":
                    self._at = end
                    return value
            if len(self._text) - self._at > MOST_CHARACTERS_IN_A_ROW:
                raise _broken(f"a row is malformed or longer than {MOST_CHARACTERS_IN_A_ROW:,} characters")
            if not self._read_more():
                raise _broken("the JSON is malformed or cut short")

    def _read_more(self) -> bool:
        """Doubles what is unread, so that a long value is decoded only a few times."""
        pieces = [self._text[self._at :]]
        wanted = len(pieces[0])
        try:
            for piece in self._pieces:
                pieces.append(piece)
                wanted -= len(piece)
                if wanted <= 0:
                    break
        except UnicodeDecodeError:
            raise _broken("it is not UTF-8, or is cut short") from None
        self._text, self._at = "".join(pieces), 0
        return len(pieces) > 1


class _XmlReader:
    """Refuses a document type declaration, without which there are no entities to expand or fetch."""

    def __init__(self) -> None:
        self._ready: list[_Event] = []
        self._open: list[tuple[str, dict[str, str]]] = [("", {})]
        self._text: list[str] = []
        self._variables: list[str] = []
        self._solution: _Solution = {}
        self._answered = False

    def events(self, chunks: Iterable[bytes]) -> Iterator[_Event]:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        for chunk in itertools.chain(filter(None, chunks), [b""]):
            try:
                parser.Parse(chunk, not chunk)
            except (expat.ExpatError, LookupError, ValueError) as error:
                raise _broken(f"the XML is malformed or cut short ({error})") from None
            yield from self._ready
            self._ready.clear()
        if not self._answered:
            raise _broken("it has neither results nor a boolean")

    def _doctype(self, *declaration: object) -> None:
        raise _broken("it has a document type declaration, as a web page does")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        namespace, _, name = qualified.rpartition(" ")
        if namespace not in (XML_NAMESPACE, "") or name not in _XML_CHILDREN.get(self._open[-1][0], ()):
            raise _broken(f"the element <{name[:40]}> is out of place")
        if name in ("variable", "binding") and "name" not in attributes:
            raise _broken(f"a <{name}> has no name")
        self._open.append((name, attributes))
        self._text.clear()

    def _end(self, qualified: str) -> None:
        name, attributes = self._open.pop()
        match name:
            case "uri" | "bnode" | "literal":
                text = "".join(self._text)
                value = text if name == "literal" else text.strip(" \t\r\n")
                term = _term(name, value, attributes.get("datatype", ""), attributes.get(_XML_LANG, ""))
                self._solution[self._open[-1][1]["name"]] = term
            case "result":
                self._ready.append(self._solution)
                self._solution = {}
            case "variable":
                self._variables.append(attributes["name"])
            case "head":
                self._ready.append(self._variables)
            case "results":
                self._answered = True
            case "boolean":
                word = "".join(self._text).strip()
                if word not in ("true", "false", "1", "0"):
                    raise _broken(f"{word[:40]!r} is not a boolean")
                self._ready.append(word in ("true", "1"))
                self._answered = True
