"""Reads the target of an `.obda` entry, which is Turtle with columns in braces.

A prefixed name may hold marks that Turtle's may not, so where a name ends depends on what may follow it.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.mapping.model import TermMap, TripleMap, bad_mapping, checked_language, parse_template
from ontolive.terms import IRI, RDF_TYPE, RDFS_LITERAL, XSD, XSD_STRING, Literal

_COLUMN = r"""\{(?:"(?:[^"{}]|"")*+"|[^\s{}"<][^\n{}"<]*+)\}"""
_GAP = re.compile(r"(?:\s++|#[^\n]*+)*+")
_TERM = re.compile(
    rf"(?P<iri><(?:{_COLUMN}|[^<>\s])*+>)"
    rf'''|"""(?P<long>(?:{_COLUMN}|\\.|"(?!"")|[^"\\])*+)"""'''
    rf"""|(?P<string>"(?:{_COLUMN}|\\.|[^"\\])*+"|'(?:\\.|[^'\\])*+')"""
    rf"|(?P<column>{_COLUMN}|\{{ ++\w++ *+\}})"
    r"|(?P<number>[+-]?(?:\d*+\.)?\d++(?:[eE][+-]?\d++)?)|(?P<prefix>[\w.-]*+):|(?P<boolean>(?i:true|false))\b",
    re.DOTALL,
)
_NAME_PART = re.compile(rf"(?:{_COLUMN}|\\.|[^\s{{}}<>\"^;,.\\])*+")
_LANGUAGE = re.compile(r"@([\w-]++)")
_KEYWORD = re.compile(r"(a|(?i:graph))(?![\w:.-])")
#: The keywords that can follow a mark with no space between.
_AFTER_MARK = {";": re.compile(r"a\s++[^\s.;,]"), ".": re.compile(r"(?i:graph)\s++[^\s.;,]")}
_NAME_START = re.compile(r"([\w.-]*+):")
_PREDICATE = re.compile(r"\s*+(?:a\s|<|[\w.-]*+:\S++\s++\S)")
_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))", re.DOTALL)
_CHARACTERS = {"t": "\t", "n": "\n", "r": "\r", "b": "\b", "f": "\f", '"': '"', "'": "'", "\\": "\\"}
_ROLES = {
    "a subject": ("iri", "blank"),
    "a predicate": ("iri",),
    "an object": ("iri", "blank", "literal"),
    "a graph": ("iri",),
    "a datatype": ("iri",),
}


def starts_predicate(text: str) -> bool:
    return _PREDICATE.match(text) is not None


class Target:
    def __init__(self, text: str, prefixes: dict[str, str]) -> None:
        self._text, self._prefixes, self._offset = text, prefixes, 0
        #: What has two readings, with the one that was taken.
        self.doubts: list[str] = []

    def triples(self) -> tuple[TripleMap, ...]:
        found: list[TripleMap] = []
        while self._next():
            if self._keyword("graph"):
                graph = self._term("a graph")
                self._expect("{")
                while not self._accept("}"):
                    found += self._statement((graph,))
                self._accept(".")
            else:
                found += self._statement(())
        if not found:
            raise bad_mapping("the target is empty")
        return tuple(found)

    def _statement(self, graphs: tuple[TermMap, ...]) -> Iterator[TripleMap]:
        subject = self._term("a subject")
        while True:
            predicate = TermMap("iri", IRI(RDF_TYPE)) if self._keyword("a") else self._term("a predicate")
            yield TripleMap(subject, predicate, self._term("an object"), graphs)
            while self._accept(","):
                yield TripleMap(subject, predicate, self._term("an object"), graphs)
            goes_on = False
            while self._accept(";"):
                goes_on = True
            if not goes_on or self._next() in (".", "}", ""):
                break
        if self._next() not in ("}", ""):
            self._expect(".")

    def _next(self) -> str:
        """Skips spaces and comments, and gives the character after them."""
        if gap := _GAP.match(self._text, self._offset):
            self._offset = gap.end()
        return self._text[self._offset : self._offset + 1]

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self._next()
        if match := pattern.match(self._text, self._offset):
            self._offset = match.end()
        return match

    def _accept(self, mark: str) -> bool:
        found = self._next() == mark[0] and self._text.startswith(mark, self._offset)
        self._offset += len(mark) * found
        return found

    def _keyword(self, word: str) -> bool:
        self._next()
        match = _KEYWORD.match(self._text, self._offset)
        return match is not None and match[0].lower() == word and self._accept(match[0])

    def _expect(self, mark: str) -> None:
        if not self._accept(mark):
            raise self._unexpected(self._offset, mark)

    def _unexpected(self, offset: int, wanted: str) -> InvalidInput:
        found = self._text[offset : offset + 60].split()[:1] or ["the end"]
        hint = "use straight quotes" if found[0][0] in "“”‘’" else None
        return bad_mapping(f"the target has {found[0]} where {wanted} should be", hint)

    def _term(self, role: str) -> TermMap:
        self._next()
        start = self._offset
        term = self._read(match, role) if (match := self._take(_TERM)) else None
        if term is None or term.kind not in _ROLES[role]:
            raise self._unexpected(start, role)
        return term

    def _read(self, match: re.Match[str], role: str) -> TermMap:
        kind = match.lastgroup or ""
        text = match[kind]
        if kind == "iri":
            return _template("iri", _unescaped(text[1:-1], {}))
        if kind == "prefix":
            local = re.sub(r"\\([^{}\\])", r"\1", _unescaped(self._local_name(role), {}))
            if text == "_":
                return _template("blank", local)
            if text not in self._prefixes:
                raise bad_mapping(f"the prefix {text}: is not declared", suggest(text, self._prefixes))
            return _template("iri", self._prefixes[text] + local)
        if kind == "number":
            datatype = "double" if "e" in text.lower() else "decimal" if "." in text else "integer"
            return TermMap("literal", Literal(text, XSD + datatype))
        if kind == "boolean":
            return TermMap("literal", Literal(text.lower(), XSD + "boolean"))
        if kind == "column":
            term = _template("literal", text)
        else:
            # A string that is wrapped over lines of the file is one line.
            body = text if kind == "long" else text[1:-1].replace("\n", " ")
            term = replace(_template("literal", _unescaped(body, _CHARACTERS)), datatype=XSD_STRING)
        return self._annotated(term) if role == "an object" else term

    def _local_name(self, role: str) -> str:
        text, start = self._text, self._offset
        while True:
            if part := _NAME_PART.match(text, self._offset):
                self._offset = part.end()
            if not self._holds_mark(role):
                return text[start : self._offset]
            self._offset += 1

    def _holds_mark(self, role: str) -> bool:
        """Whether the mark at hand belongs to the name before it. Only after an object can one be punctuation."""
        text, after = self._text, self._offset + 1
        mark, following = text[after - 1 : after], text[after : after + 1]
        if mark not in (".", ";", ",") or not following.strip() or following in "<>\"'};,.":
            return False
        if role not in ("an object", "a datatype"):
            return True
        if mark == ",":
            if following == "{" and role == "an object":
                mend = "write a space after it, or the whole IRI in angle brackets if the comma belongs to it"
                self.doubts.append(f"the comma before {text[after:].split()[0]} is read as the end of an IRI: {mend}")
            return False
        name = _NAME_START.match(text, after)
        starts_term = name is not None and (name[1] in self._prefixes or name[1] == "_")
        return not starts_term and not _AFTER_MARK[mark].match(text, after)

    def _annotated(self, term: TermMap) -> TermMap:
        if tag := self._take(_LANGUAGE):
            return replace(term, datatype="", language=checked_language(tag[1]))
        if self._next() == "@":
            raise bad_mapping("a language tag cannot come from a column", "write a mapping for each language")
        if self._accept("^^"):
            datatype = self._term("a datatype")
            if datatype.columns:
                raise bad_mapping("a datatype cannot come from a column")
            name = datatype.pieces[0]
            return replace(term, datatype=XSD_STRING if name == RDFS_LITERAL else name)
        return term


def _unescaped(text: str, characters: dict[str, str]) -> str:
    """Turtle's escapes are read before those of the template, so any other backslash stays."""
    if "\\" not in text:
        return text

    def character(escape: re.Match[str]) -> str:
        return chr(int(escape[1] or escape[2], 16)) if escape[3] is None else characters.get(escape[3], escape[0])

    try:
        return _ESCAPE.sub(character, text).encode("utf-16", "surrogatepass").decode("utf-16")
    except (ValueError, OverflowError):
        raise bad_mapping(f"an escape in {text[:60]} stands for no character") from None


def _template(kind: str, text: str) -> TermMap:
    """A column that stands alone is taken as it is, without escaping."""
    pieces, columns = parse_template(text)
    return TermMap(kind, None, tuple(map(str.strip, columns)), () if pieces == ("", "") else pieces)
