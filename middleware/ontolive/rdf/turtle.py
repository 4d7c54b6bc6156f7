"""Turtle and N-Triples, through rdflib's parser."""

import re
from collections.abc import MutableSequence
from typing import Any, NoReturn, cast

import rdflib
from rdflib.plugins.parsers.notation3 import BadSyntax, RDFSink, SinkParser

from ontolive.errors import InvalidInput, Position
from ontolive.files import suggest
from ontolive.rdf.conversion import uri_ref
from ontolive.rdf.document import Malformed, RdfDocument, Sink, resolve
from ontolive.terms import STANDARD_PREFIXES, XSD_BOOLEAN, XSD_DECIMAL, XSD_DOUBLE, XSD_INTEGER, Literal, tagged

_GAP = r"(?:\s|#[^\n]*)*+"
_SPACE = re.compile(_GAP)
_NAME = re.compile(_GAP + r"([A-Za-z][\w-]*+|):((?:\w[\w-]*+)?)(?![^\s;,)\]])|" + _GAP + r"<([^\x00-\x1f<>\\\"]*)>")
_ESCAPED_IRI = re.compile(_GAP + r"<([^\x00-\x1f<>\"]*)(>?)")
_DOTTED_NAME = re.compile(_GAP + r"([A-Za-z][\w.-]*+|):((?:[\w:%.-]|\\[^\w\s\\])*\\\.)(?=\.?[\s;,)\]])")
_UNICODE_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U([0-9A-Fa-f]{8})")
_BARE_LITERAL = re.compile(
    _GAP + r"(?:([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+)|([+-]?[0-9]*\.[0-9]+)|([+-]?[0-9]+)"
    r"|(true|false)(?![\w:-]|\.[\w:]))"
)
_BARE_DATATYPES = ("", XSD_DOUBLE, XSD_DECIMAL, XSD_INTEGER, XSD_BOOLEAN)
_BASE = re.compile(_GAP + "@base" + _GAP + "(?=<)")
_SPARQL_BASE = re.compile(_GAP + "(?i:base)" + _GAP + "(?=<)")
_UNBOUND = re.compile(r'Prefix "(.*):" not bound')
# rdflib's reasons, by how they begin, with what they mean for someone who writes Turtle.
_REASONS = {
    "expected '.' or": ("expected '.', ';' or ','", "is one missing just before this?"),
    "expected directive": ("expected a complete statement", "does it end with '.'?"),
    "objectList expected": ("expected an object", "is a ';' or '.' missing just before this?"),
    "']' expected": ("expected ']', ';' or ','", "is one missing just before this?"),
    "newline found in string": ("a string runs past the end of its line", 'close it, or use """ for several lines'),
    "expected item in list": ("expected a list item or ')'", "the items of a list have no commas between them"),
}


def parse_turtle(text: str, name: str, base: str | None, prefixes: dict[str, str]) -> RdfDocument:
    sink = Sink()
    parser = _Parser(sink, base, prefixes)
    try:
        parser.feed(text + "\n")
    except BadSyntax as error:
        offset = max(error._i, parser.reached)
        message, hint = _explain(error._why, parser)
    except Malformed as error:
        offset, message, hint = parser.reached, str(error), error.hint
    except RecursionError:
        offset, message, hint = parser.reached, "brackets are nested too deeply", "give inner nodes names"
    except Exception:  # rdflib runs off the end of a text that is cut short, and trips over parts of N3.
        offset, message, hint = parser.reached, "cannot read this as Turtle", "is a quote or a bracket left open?"
    else:
        for prefix, namespace in parser._bindings.items():
            sink.bind(prefix, namespace)
        return sink.document()
    raise _syntax_error(text, offset, name, message, hint)


def _explain(reason: str, parser: "_Parser") -> tuple[str, str | None]:
    if unbound := _UNBOUND.match(reason):
        prefix = unbound[1]
        declaration = f"declare it: @prefix {prefix}: <{STANDARD_PREFIXES.get(prefix, '…')}> ."
        near = prefix not in STANDARD_PREFIXES and suggest(f"{prefix}:", (f"{p}:" for p in parser._bindings))
        return f"the prefix {prefix}: is not declared", near or declaration
    return next((meaning for start, meaning in _REASONS.items() if reason.startswith(start)), (reason.strip(), None))


def _syntax_error(text: str, offset: int, name: str, message: str, hint: str | None) -> InvalidInput:
    offset = min(_skip(text, offset), len(text.rstrip()))
    found = text[offset : offset + 40].partition("\n")[0]
    if found[:1] in ("“", "”", "‘", "’"):
        hint = "use straight quotes"
    position = Position(text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset), name)
    place = f"at {found!r}" if found else "at the end"
    return InvalidInput(f"{message}, {place}", code="syntax-error", hint=hint, position=position)


def _skip(text: str, offset: int) -> int:
    gap = _SPACE.match(text, offset)
    return gap.end() if gap else offset


class _Terms(RDFSink):
    def newSymbol(self, *args: str) -> rdflib.URIRef:
        return uri_ref(args[0])

    def newLiteral(self, s: str, dt: rdflib.URIRef | None, lang: str | None) -> Any:
        if not s.isascii():
            s = _join_surrogates(s)
        if lang:
            return tagged(s, lang)
        return Literal(s, str(dt)) if dt else Literal(s)

    def newFormula(self) -> NoReturn:
        raise Malformed("'{' is not part of Turtle", "TriG and N3 are not read")

    def makeStatement(self, quadruple: tuple[Any, Any, Any, Any], why: Any = None) -> None:
        _, predicate, subject, value = quadruple
        # The keyword `a` arrives as a pair of a tag and an IRI.
        self.graph.add((subject, uri_ref(predicate[1]) if type(predicate) is tuple else predicate, value))


def _join_surrogates(text: str) -> str:
    """Java tools escape a character beyond U+FFFF as two halves."""
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeError:
        raise Malformed("an escape stands for half a character") from None


class _Parser(SinkParser):
    """Keeps the spelling of numbers, reads common names in one step, and knows how far it has come."""

    def __init__(self, sink: Sink, base: str | None, prefixes: dict[str, str]) -> None:
        super().__init__(_Terms(cast(rdflib.Graph, sink)), baseURI=base, turtle=True)
        self._bindings.update({prefix: uri_ref(namespace) for prefix, namespace in prefixes.items()})
        self.reached = 0

    def object(self, argstr: str, i: int, res: MutableSequence[Any]) -> int:
        self.reached = i
        if bare := _BARE_LITERAL.match(argstr, i):
            group = bare.lastindex or 0
            res.append(Literal(bare[group], _BARE_DATATYPES[group]))
            return bare.end()
        end = self._name(argstr, i, res)
        return end if end >= 0 else super().object(argstr, i, res)

    def item(self, argstr: str, i: int, res: MutableSequence[Any]) -> int:
        return self.nodeOrLiteral(argstr, i, res)

    def nodeOrLiteral(self, argstr: str, i: int, res: MutableSequence[Any]) -> int:
        return self.object(argstr, i, res) if _BARE_LITERAL.match(argstr, i) else super().nodeOrLiteral(argstr, i, res)

    def verb(self, argstr: str, i: int, res: MutableSequence[Any]) -> int:
        self.reached = i
        found: list[Any] = []
        end = self._name(argstr, i, found)
        if end < 0:
            return super().verb(argstr, i, res)
        res.append(("->", found[0]))
        return end

    def uri_ref2(self, argstr: str, i: int, res: MutableSequence[Any]) -> int:
        self.reached = i
        if (name := _DOTTED_NAME.match(argstr, i)) and name[1] in self._bindings:  # rdflib drops even an escaped dot
            res.append(uri_ref(self._bindings[name[1]] + name[2].replace("\\", "")))
            return name.end()
        if not (iri := _ESCAPED_IRI.match(argstr, i)):
            return super().uri_ref2(argstr, i, res)
        if not iri[2]:
            raise Malformed("an IRI is not closed", "add '>'")
        reference = _UNICODE_ESCAPE.sub(lambda escape: chr(int(escape[1] or escape[2], 16)), iri[1])
        res.append(uri_ref(resolve(_join_surrogates(reference), self._baseURI)))
        return iri.end()

    def directive(self, argstr: str, i: int) -> int:
        return self._base(_BASE.match(argstr, i)) or super().directive(argstr, i)

    def sparqlDirective(self, argstr: str, i: int) -> int:
        return self._base(_SPARQL_BASE.match(argstr, i)) or super().sparqlDirective(argstr, i)

    def _base(self, keyword: re.Match[str] | None) -> int:
        """rdflib refuses a first base even if it is absolute. Gives the end of the IRI, or 0 if none is declared."""
        if keyword is None:
            return 0
        found: list[Any] = []
        end = self.uri_ref2(keyword.string, keyword.end(), found)
        self._baseURI = str(found[0])
        return end

    def checkDot(self, argstr: str, i: int) -> int:
        self.reached = i
        return super().checkDot(argstr, i)

    def _name(self, text: str, offset: int, found: MutableSequence[Any]) -> int:
        match = _NAME.match(text, offset)
        if not match:
            return -1
        prefix, local, reference = match.groups()
        if reference is not None:
            found.append(uri_ref(resolve(reference, self._baseURI)))
        elif prefix in self._bindings:
            found.append(uri_ref(f"{self._bindings[prefix]}{local}"))
        else:
            return -1
        return match.end()
