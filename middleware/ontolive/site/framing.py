"""JSON-LD 1.1 framing, through PyLD."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from ontolive.errors import DataError, InvalidInput
from ontolive.files import decode, suggest
from ontolive.ontology.imports import download
from ontolive.results.formats import Row
from ontolive.results.graphs import statements
from ontolive.terms import IRI, BlankNode, RdfTerm


class Contexts:
    """Contexts by their URLs. One from the web is fetched once, when a frame that names it is loaded."""

    def __init__(self, documents: Mapping[str, object], *, may_fetch: bool) -> None:
        self._documents, self._may_fetch = dict(documents), may_fetch

    def load(self, url: str, options: object = None) -> dict[str, object]:
        """A document loader, as PyLD calls it."""
        if url not in self._documents:
            if not self._may_fetch:
                hint = suggest(url, self._documents) or "add it to the file of --contexts, or set allow_network_imports"
                raise InvalidInput(f"the context {url} is not at hand", hint=hint)
            self._documents[url] = json.loads(decode(download(url, "application/ld+json, */*;q=0.1"), url))
        # With a tag, PyLD keeps what it has worked out from the document.
        return {"contextUrl": None, "documentUrl": url, "document": self._documents[url], "tag": "static"}


class Frame:
    def __init__(self, document: Mapping[str, object], contexts: Contexts) -> None:
        """The frame is tried at once, so that a fault in it or in its contexts is met at the start."""
        self._document, self._contexts = document, contexts
        #: PyLD's own cache is one for the process, and would outlast an edit of the contexts.
        self._resolved: dict[str, object] = {}
        try:
            self._framed([])
        except Exception as error:  # PyLD takes parts of a frame on trust, and fails in many ways
            if isinstance(cause := _first_cause(error), InvalidInput):
                raise cause from None
            raise InvalidInput(f"the frame is not valid: {_told(cause)}", hint="see JSON-LD 1.1 Framing") from None

    def write(self, triples: Iterable[Row]) -> bytes:
        """The whole graph is held in memory, since any triple may belong in any object."""
        from pyld.jsonld import JsonLdError

        graph = [
            {"subject": _term(subject), "predicate": _term(predicate), "object": _term(value)}
            for subject, predicate, value, _ in statements(triples, named_graphs=False)
        ]
        try:
            return json.dumps(self._framed(graph) if graph else {}, ensure_ascii=False).encode() + b"\n"
        except (JsonLdError, RecursionError) as error:
            raise DataError(f"the answer cannot be framed: {_told(_first_cause(error))}") from None

    def _framed(self, graph: list[dict[str, dict[str, str]]]) -> Any:
        from pyld import jsonld
        from pyld.context_resolver import ContextResolver

        load = self._contexts.load
        options = {"documentLoader": load, "contextResolver": ContextResolver(self._resolved, load)}
        expanded = jsonld.from_rdf({"@default": graph}, {"useNativeTypes": True})
        return jsonld.frame(expanded, self._document, options)


def _term(term: RdfTerm) -> dict[str, str]:
    if isinstance(term, IRI):
        return {"type": "IRI", "value": term.value}
    if isinstance(term, BlankNode):
        return {"type": "blank node", "value": str(term)}
    literal = {"type": "literal", "value": term.lexical, "datatype": term.datatype}
    return literal | {"language": term.language} if term.language else literal


def _first_cause(error: BaseException) -> BaseException:
    while error.__cause__ and not isinstance(error, InvalidInput):
        error = error.__cause__
    return error


def _told(error: BaseException) -> str:
    return str(error.args[0] if error.args else type(error).__name__)
