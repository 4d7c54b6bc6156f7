"""Reads Ontop's `.obda` syntax, whose targets are Turtle with columns in braces."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ontolive.errors import InvalidInput, Position
from ontolive.files import suggest
from ontolive.mapping.model import (
    LogicalTable,
    MappingFiles,
    TermMap,
    TripleMap,
    TriplesMap,
    bad_mapping,
    checked_language,
    located,
    parse_template,
)
from ontolive.terms import IRI, RDF_TYPE, RDFS_LITERAL, STANDARD_PREFIXES, XSD, Literal

_SECTION = re.compile(r"\s*\[(\w+Declaration)\]")
_FIELD = re.compile(r"\s*(mappingId|target|source)(?:\s+(.*))?")
_COLUMN = r"""\{(?:"[^"{}]*+"|[^\s{}"<]++)\}"""
_LOCAL = rf"(?:{_COLUMN}|\\.|[^\s{{}}<>\"^;,.\\]|[.;,](?=[^\s<\"{{}}]*+\{{[^\s])|\.(?=[\w%/#-]))*+"
_TOKEN = re.compile(
    rf"""\s*+(?:(?P<iri><(?:{_COLUMN}|[^<>\s])*+>)|(?P<string>"(?:{_COLUMN}|\\.|[^"\\])*+")|(?P<column>{_COLUMN})"""
    rf"|(?P<number>[+-]?(?:\d*\.)?\d+(?:[eE][+-]?\d+)?)|(?P<name>[\w.-]*+:{_LOCAL})"
    r"|(?P<word>@?[\w-]++)|(?P<mark>\^\^|[.;,{}]))"
)
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", '"': '"', "'": "'"}


def is_obda(text: str) -> bool:
    return re.search(r"^[ \t]*\[(?:Prefix|Mapping|Source)Declaration\]", text, re.MULTILINE) is not None


def read_obda(text: str, file: str, problems: list[InvalidInput]) -> MappingFiles:
    prefixes: dict[str, str] = {}
    entries: list[tuple[int, dict[str, list[str]]]] = []
    section, lines = "", None
    for number, line in enumerate(text.split("\n"), 1):
        if header := _SECTION.match(line):
            section, lines = header[1], None
        elif line.strip() == "]]":
            section = ""
        elif (
            not line.strip() or (line.startswith((";", "#")) and line.strip() != ";") or section == "SourceDeclaration"
        ):
            continue
        elif section == "PrefixDeclaration" and (prefix := re.fullmatch(r"\s*([\w.-]*):\s+<?([^\s>]+)>?\s*", line)):
            prefixes[prefix[1]] = prefix[2]
        elif section == "MappingDeclaration" and (field := _FIELD.fullmatch(line)) and not _is_sql(field[1], entries):
            if field[1] == "mappingId" or not entries:
                entries.append((number, {}))
            lines = entries[-1][1][field[1]] = [field[2] or ""]
        elif lines is not None:
            lines.append(line)
        else:
            message = f"cannot read this line: {line.strip()[:60]}"
            problems.append(InvalidInput(message, code="syntax-error", position=Position(number, file=file)))
    maps = []
    for number, fields in entries:
        name, place = " ".join(fields.get("mappingId", ["without a name"])).strip(), Position(number, file=file)
        try:
            for missing in {"target", "source"} - fields.keys():
                raise bad_mapping(f"there is no {missing}")
            triples = tuple(_Target(" ".join(fields["target"]), STANDARD_PREFIXES | prefixes).triples())
            maps.append(TriplesMap(name, place, LogicalTable("\n".join(fields["source"]), True), triples))
        except InvalidInput as error:
            problems.append(located(error, name, place))
    return MappingFiles(tuple(maps), prefixes)


def _is_sql(keyword: str, entries: list[tuple[int, dict[str, list[str]]]]) -> bool:
    """A line of a long query may begin with a column called `source` or `target`."""
    return keyword != "mappingId" and bool(entries) and keyword in entries[-1][1]


class _Target:
    def __init__(self, text: str, prefixes: dict[str, str]) -> None:
        self._prefixes = prefixes
        self._tokens: list[tuple[str, str]] = []
        text, position = text.rstrip(), 0
        while position < len(text):
            if not (token := _TOKEN.match(text, position)):
                raise bad_mapping(f"cannot read the target at: {text[position:].strip()[:40]}")
            self._tokens.append((token.lastgroup or "", token[0].strip()))
            position = token.end()
        self._tokens = [("end", "the end"), *reversed(self._tokens)]

    def triples(self) -> Iterator[TripleMap]:
        while self._tokens[-1][0] != "end":
            if self._accept("GRAPH") or self._accept("graph"):
                graph = self._term("a graph", "iri")
                self._expect("{")
                while not self._accept("}"):
                    yield from self._statement((graph,))
                self._accept(".")
            else:
                yield from self._statement(())

    def _statement(self, graphs: tuple[TermMap, ...]) -> Iterator[TripleMap]:
        subject = self._term("a subject", "iri", "blank")
        while True:
            predicate = TermMap("iri", IRI(RDF_TYPE)) if self._accept("a") else self._term("a predicate", "iri")
            yield TripleMap(subject, predicate, self._term("an object", "iri", "blank", "literal"), graphs)
            while self._accept(","):
                yield TripleMap(subject, predicate, self._term("an object", "iri", "blank", "literal"), graphs)
            if not self._accept(";") or self._tokens[-1][1] in (".", "}", "the end"):
                break
        if self._tokens[-1][1] not in ("}", "the end"):
            self._expect(".")

    def _accept(self, text: str) -> bool:
        return self._tokens[-1][1] == text and bool(self._tokens.pop())

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise bad_mapping(f"the target has {self._tokens[-1][1]} where {text} should be")

    def _term(self, role: str, *kinds: str) -> TermMap:
        kind, text = self._tokens[-1]
        term = self._read(*self._tokens.pop()) if kind not in ("end", "mark") else None
        if term is None or term.kind not in kinds:
            raise bad_mapping(f"the target has {text} where {role} should be")
        return term

    def _read(self, kind: str, text: str) -> TermMap | None:
        if kind == "iri":
            return _template("iri", text[1:-1])
        if kind == "name":
            prefix, _, local = text.partition(":")
            local = re.sub(r"\\([^{}\\])", r"\1", local)
            if prefix == "_":
                return _template("blank", local)
            if prefix not in self._prefixes:
                raise bad_mapping(f"the prefix {prefix}: is not declared", suggest(prefix, self._prefixes))
            return _template("iri", self._prefixes[prefix] + local)
        if kind == "number":
            datatype = "double" if "e" in text.lower() else "decimal" if "." in text else "integer"
            return TermMap("literal", Literal(text, XSD + datatype))
        if kind == "word":
            return (
                TermMap("literal", Literal(text.lower(), XSD + "boolean"))
                if text.lower() in ("true", "false")
                else None
            )
        if kind == "column":
            return self._annotated(_template("literal", text))
        plain = re.sub(r"\\(.)", lambda escape: _CONTROLS.get(escape[1], escape[0]), text[1:-1])
        return self._annotated(replace(_template("literal", plain), datatype=XSD + "string"))

    def _annotated(self, term: TermMap) -> TermMap:
        if self._tokens[-1][1].startswith("@"):
            return replace(term, datatype="", language=checked_language(self._tokens.pop()[1][1:]))
        if self._accept("^^"):
            datatype = self._term("a datatype", "iri")
            if datatype.columns:
                raise bad_mapping("a datatype cannot come from a column")
            name = datatype.pieces[0]
            return replace(term, datatype=XSD + "string" if name == RDFS_LITERAL else name)
        return term


def _template(kind: str, text: str) -> TermMap:
    """A column that stands alone is taken as it is, without escaping."""
    pieces, columns = parse_template(text)
    return TermMap(kind, None, columns, () if pieces == ("", "") else pieces)
