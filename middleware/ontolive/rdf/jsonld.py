"""JSON-LD, through rdflib's parser. Contexts must be inline."""

import json
import math
from decimal import Decimal
from typing import Any, cast

import rdflib
from rdflib.plugins.parsers.jsonld import Parser
from rdflib.plugins.shared.jsonld.context import Context, Term

from ontolive.errors import InvalidInput, Position
from ontolive.rdf.conversion import uri_ref
from ontolive.rdf.document import FAILED_DOWNLOAD, SCHEME, Malformed, RdfDocument, Sink, resolve
from ontolive.terms import XSD_BOOLEAN, XSD_DOUBLE, XSD_INTEGER, XSD_STRING, Literal


def parse_jsonld(text: str, name: str, base: str | None) -> RdfDocument:
    sink = Sink()
    position, hint = Position(file=name), None
    try:
        data = json.loads(text)
        refuse_external_contexts(data)
        _Parser().parse(data, Context(base=base, version=1.1), cast(rdflib.Graph, sink))
        if not sink.document().triples:
            refuse_plain_json(data)
    except json.JSONDecodeError as error:
        message, position = f"malformed JSON: {error.msg}", Position(error.lineno, error.colno, name)
    except Malformed as error:
        message, hint = str(error), error.hint
    except RecursionError:
        message = "the JSON-LD is nested too deeply, or its context defines a term by itself"
    except Exception as error:  # rdflib takes the shape of a document on trust, and fails in many ways.
        message = f"malformed JSON-LD: {error}"
    else:
        return sink.document()
    raise InvalidInput(message, code="syntax-error", hint=hint, position=position)


def refuse_plain_json(data: object) -> None:
    """JSON-LD passes over the keys that it does not know, so any JSON would read as a document without triples.

    One that is meant to be empty says so: it is `[]`, or has nothing but JSON-LD's keywords, at any depth.
    """
    pending = [data]
    while pending:
        if isinstance(node := pending.pop(), list):
            pending += node
        elif isinstance(node, dict) and node and all(key.startswith("@") for key in node):
            pending += [node["@graph"]] if "@graph" in node else []
        else:
            raise Malformed(f"this JSON holds no RDF: {json.dumps(node)[:80]}", FAILED_DOWNLOAD)


def refuse_external_contexts(data: Any) -> None:
    pending: list[tuple[str, Any]] = [("", data)]
    while pending:
        key, value = pending.pop()
        if isinstance(value, dict):
            pending.extend(value.items())
        elif isinstance(value, list):
            pending.extend((key, item) for item in value)
        elif key in ("@context", "@import") and value is not None:
            raise Malformed(f"the JSON-LD context {value} is not fetched", "put the context in the document itself")


def _literal(value: Any, datatype: str | None) -> Literal:
    """A JSON value as the JSON-LD API converts it."""
    if isinstance(value, str):
        return Literal(value, datatype or XSD_STRING)
    if isinstance(value, bool):
        return Literal(str(value).lower(), datatype or XSD_BOOLEAN)
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise Malformed(f"{json.dumps(value)[:40]} cannot be the value of a literal")
    if value % 1 == 0 and abs(value) < 1e21 and datatype != XSD_DOUBLE:
        return Literal(str(int(value)), datatype or XSD_INTEGER)
    mantissa, exponent = f"{Decimal(repr(value)).normalize():E}".split("E")
    return Literal(f"{mantissa if '.' in mantissa else mantissa + '.0'}E{int(exponent)}", datatype or XSD_DOUBLE)


class _Parser(Parser):
    """Keeps lexical forms, and refuses the identifiers that rdflib would drop with all that is said of them."""

    def _to_object(
        self,
        dataset: rdflib.Graph,
        graph: rdflib.Graph,
        context: Context,
        term: Term | None,
        node: Any,
        inlist: bool = False,
    ) -> Any:
        if isinstance(node, dict):
            value, datatype = context.get_value(node), context.get_type(node)
        else:
            value, datatype = node, term.type if term and term.type else None
        if value is not None and not isinstance(value, tuple):
            if datatype and datatype not in ("@id", "@vocab", "@none", *context.get_keys("@json")):
                return _literal(value, resolve(context.expand(datatype) or datatype, context.base))
            if isinstance(value, int | float) and datatype in (None, "@id", "@vocab", "@none"):
                return _literal(value, None)
        return super()._to_object(dataset, graph, context, term, node, inlist)

    def _to_rdf_id(self, context: Context, id_val: str) -> Any:
        if id_val.startswith("_:"):
            return rdflib.BNode(id_val)
        iri = context.expand(id_val, use_vocab=False) or id_val
        return uri_ref(iri if SCHEME.match(iri) else resolve(id_val, context.base))
