"""Terms, paths and variables as SPARQL text. What could be read as anything else is refused."""

import itertools
import re
from collections.abc import Iterable, Mapping

from ontolive.errors import Unsupported
from ontolive.sparql.algebra import Alternative, Inverse, NegatedSet, PathExpression, Repeat, Sequence
from ontolive.sparql.iris import abbreviate, is_writable, prefixes_by_namespace
from ontolive.sparql.lexer import is_token
from ontolive.terms import IRI, RDF_TYPE, XSD_BOOLEAN, XSD_INTEGER, XSD_STRING, BlankNode, Literal, RdfTerm, Variable

_BARE = {XSD_INTEGER: re.compile("0|[1-9][0-9]{0,8}"), XSD_BOOLEAN: re.compile("true|false")}
# Some parsers replace \u0022 before they look for strings, even after an escaped backslash. So that `u` is escaped.
_SPECIAL = re.compile(r"(?<=\\)[uU]|[\x00-\x08\x0b\x0c\x0e-\x1f]")
_REPEATS = {(True, False): "?", (True, True): "*", (False, True): "+", (False, False): ""}


def unprintable(what: str) -> Unsupported:
    return Unsupported(f"{what} cannot be written in SPARQL", code="not-representable")


def string(text: str) -> str:
    return _SPECIAL.sub(lambda match: f"\\U{ord(match[0]):08X}", str(Literal(text)))


def bracketed(iri: str) -> str:
    if not is_writable(iri):
        raise unprintable(f"the IRI {iri!r}")
    return f"<{iri}>"


class Spelling:
    """Remembers the names that it gave to hidden variables and blank nodes, and the prefixes that it used."""

    def __init__(self, variables: Iterable[Variable], prefixes: Mapping[str, str]) -> None:
        taken = {variable.name for variable in variables}
        self.unused_names = (f"?_{number}" for number in itertools.count(1) if f"_{number}" not in taken)
        self.used_prefixes: set[str] = set()
        self._namespaces = prefixes_by_namespace(prefixes)
        self._names: dict[Variable | BlankNode, str] = {}

    def term(self, term: RdfTerm | Variable) -> str:
        match term:
            case IRI():
                return self._iri(term.value)
            case Literal():
                return self._literal(term)
            case Variable() if not term.hidden:
                if not term.name or not is_token(str(term)):
                    raise unprintable(f"the variable {term.name!r}")
                return str(term)
        if term not in self._names:
            self._names[term] = next(self.unused_names) if isinstance(term, Variable) else f"_:b{len(self._names)}"
        return self._names[term]

    def terms(self, terms: Iterable[RdfTerm | Variable]) -> str:
        return " ".join(map(self.term, terms))

    def _iri(self, iri: str) -> str:
        if name := abbreviate(iri, self._namespaces):
            self.used_prefixes.add(name.partition(":")[0])
        return name or bracketed(iri)

    def _literal(self, literal: Literal) -> str:
        if literal.language:
            if not is_token(f"@{literal.language}"):
                raise unprintable(f"the language tag {literal.language!r}")
            return f"{string(literal.lexical)}@{literal.language}"
        if literal.datatype == XSD_STRING:
            return string(literal.lexical)
        if literal.datatype in _BARE and _BARE[literal.datatype].fullmatch(literal.lexical):
            return literal.lexical
        return f"{string(literal.lexical)}^^{self._iri(literal.datatype)}"

    def path(self, path: PathExpression | Variable) -> str:
        match path:
            case IRI() | Variable():
                return "a" if path == IRI(RDF_TYPE) else self.term(path)
            case Inverse(inner):
                return f"^{self._step(inner)}"
            case Sequence(steps):
                return "/".join(map(self._step, steps))
            case Alternative(choices):
                return "|".join(map(self._step, choices))
            case Repeat(inner, zero, more):
                return self._step(inner) + _REPEATS[zero, more]
            case NegatedSet(properties):
                return f"!({'|'.join(map(self.path, properties))})"

    def _step(self, path: PathExpression) -> str:
        return self.path(path) if isinstance(path, IRI) else f"({self.path(path)})"
