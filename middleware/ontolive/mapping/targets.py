"""Reads the target of an `.obda` entry, which is Turtle with columns in braces.

A prefixed name may hold marks that Turtle's may not, so where a name ends depends on what may follow it.
"""

import re
from collections.abc import Iterator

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
        self._text, self._prefixes = text, prefixes
        self._advance(0)
        #: What has two readings, with the one that was taken.
        self.doubts: list[str] = []

    def triples(self) -> tuple[TripleMap, ...]:
        found: list[TripleMap] = []
        while self._next:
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
            if not goes_on or self._next in (".", "}", ""):
                break
        if self._next not in ("}", ""):
            self._expect(".")

    def _advance(self, offset: int) -> None:
        """To the next character that is in no space or comment."""
        gap = _GAP.match(self._text, offset)
        self._offset = offset = gap.end() if gap else offset
        self._next = self._text[offset : offset + 1]

    def _accept(self, mark: str) -> bool:
        if found := self._text.startswith(mark, self._offset):
            self._advance(self._offset + len(mark))
        return found

    def _keyword(self, word: str) -> bool:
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
        match = _TERM.match(self._text, start := self._offset)
        term = self._read(match, role) if match else None
        if term is None or term.kind not in _ROLES[role]:
            raise self._unexpected(start, role)
        return term

    def _read(self, match: re.Match[str], role: str) -> TermMap:
        kind = match.lastgroup or ""
        text = match[kind]
        if kind == "prefix":
            local = self._local_name(match.end(), role)
            local = re.sub(r"\\([^{}\\])", r"\1", _unescaped(local, {})) if "\\" in local else local
            if text == "_":
                return _template("blank", local)
            if text not in self._prefixes:
                raise bad_mapping(f"the prefix {text}: is not declared", suggest(text, self._prefixes))
            return _template("iri", self._prefixes[text] + local)
        self._advance(match.end())
        if kind == "iri":
            return _template("iri", _unescaped(text[1:-1], {}))
        if kind == "number":
            datatype = "double" if "e" in text.lower() else "decimal" if "." in text else "integer"
            return TermMap("literal", Literal(text, XSD + datatype))
        if kind == "boolean":
            return TermMap("literal", Literal(text.lower(), XSD + "boolean"))
        datatype, language = self._annotation() if role == "an object" else ("", "")
        if kind == "column":
            return _template("literal", text, datatype, language)
        # A string that is wrapped over lines of the file is one line.
        body = _unescaped(text if kind == "long" else text[1:-1].replace("\n", " "), _CHARACTERS)
        return _template("literal", body, datatype or ("" if language else XSD_STRING), language)

    def _local_name(self, start: int, role: str) -> str:
        end = start
        while part := _NAME_PART.match(self._text, end):
            if not self._holds_mark((end := part.end()) + 1, role):
                break
            end += 1
        self._advance(end)
        return self._text[start:end]

    def _holds_mark(self, after: int, role: str) -> bool:
        """Whether the character before an offset belongs to a name. Only after an object can it be punctuation."""
        text = self._text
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

    def _annotation(self) -> tuple[str, str]:
        """The datatype or the language of a literal."""
        if self._next == "@":
            if not (tag := _LANGUAGE.match(self._text, self._offset)):
                raise bad_mapping("a language tag cannot come from a column", "write a mapping for each language")
            self._advance(tag.end())
            return "", checked_language(tag[1])
        if not self._accept("^^"):
            return "", ""
        datatype = self._term("a datatype")
        if datatype.columns:
            raise bad_mapping("a datatype cannot come from a column")
        return XSD_STRING if datatype.pieces[0] == RDFS_LITERAL else datatype.pieces[0], ""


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


def _template(kind: str, text: str, datatype: str = "", language: str = "") -> TermMap:
    """A column that stands alone is taken as it is, without escaping."""
    pieces, columns = parse_template(text)
    return TermMap(kind, None, tuple(map(str.strip, columns)), () if pieces == ("", "") else pieces, datatype, language)
