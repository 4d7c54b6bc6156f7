"""RDF syntaxes, written a statement at a time."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import orjson

from ontolive.errors import Unsupported
from ontolive.results.escaping import blank_label, checked_iri, turtle_text, xml_attribute, xml_text
from ontolive.results.layouts import xml_annotation
from ontolive.runtime.memory import memoized
from ontolive.sparql.iris import abbreviate, prefixes_by_namespace
from ontolive.sparql.lexer import NAME_LETTERS, NAME_MARKS
from ontolive.terms import IRI, RDF, RDF_TYPE, XSD_STRING, BlankNode, Literal, RdfTerm

Statement: TypeAlias = tuple[RdfTerm, IRI, RdfTerm, RdfTerm | None]
Writer: TypeAlias = Callable[[Iterable[Statement], Mapping[str, str]], Iterator[str]]

_RDF_XML_SYNTAX = frozenset(
    RDF + name
    for name in "RDF Description ID about parseType resource nodeID datatype li aboutEach aboutEachPrefix bagID".split()  # noqa: SIM905
)
# A JSON-LD node object is built in memory, so a subject with more values than this is spread over several.
_MOST_VALUES = 1000


def statements(rows: Iterable[Sequence[RdfTerm | None]], *, named_graphs: bool) -> Iterator[Statement]:
    """Triples or quads as quads. Dropping a graph's name would change what is said, so it is refused."""
    for row in rows:
        subject, predicate, value = row[:3]
        graph = row[3] if len(row) > 3 else None
        if not isinstance(subject, IRI | BlankNode) or not isinstance(predicate, IRI) or value is None:
            raise ValueError(f"not an RDF statement: {row}")
        if graph is not None and not named_graphs:
            raise Unsupported(
                f"this format cannot carry the named graph {graph}",
                code="not-representable",
                hint="ask for nquads, trig or jsonld",
            )
        yield subject, predicate, value, graph


def _in_full(iri: str) -> str:
    return f"<{checked_iri(iri)}>"


def _turtle_term(term: RdfTerm, spell: Callable[[str], str] = _in_full) -> str:
    if isinstance(term, IRI):
        return spell(term.value)
    if isinstance(term, BlankNode):
        return f"_:{blank_label(term.label)}"
    quoted = f'"{turtle_text(term.lexical)}"'
    if term.language:
        return f"{quoted}@{term.language}"
    return quoted if term.datatype == XSD_STRING else f"{quoted}^^{spell(term.datatype)}"


def nquads(quads: Iterable[Statement], prefixes: Mapping[str, str]) -> Iterator[str]:
    for subject, predicate, value, graph in quads:
        end = "" if graph is None else f" {_turtle_term(graph)}"
        yield f"{_turtle_term(subject)} {_turtle_term(predicate)} {_turtle_term(value)}{end} .\n"


def turtle(quads: Iterable[Statement], prefixes: Mapping[str, str]) -> Iterator[str]:
    """With named graphs it is TriG, in which a graph may be opened many times."""
    namespaces = prefixes_by_namespace(prefixes)

    @functools.lru_cache(maxsize=1024)  # it lasts for one answer
    def spell(iri: str) -> str:
        return abbreviate(iri, namespaces) or _in_full(iri)

    for namespace, prefix in namespaces.items():
        yield f"@prefix {prefix}: <{namespace}> .\n"
    for graph, triples in itertools.groupby(quads, lambda quad: quad[3]):
        if graph is not None:
            yield f"\n{_turtle_term(graph, spell)} {{"
        yield from _turtle_triples(triples, spell)
        if graph is not None:
            yield "}\n"


def _turtle_triples(triples: Iterable[Statement], spell: Callable[[str], str]) -> Iterator[str]:
    last_subject = last_predicate = None
    for subject, predicate, value, _ in triples:
        verb = "a" if predicate.value == RDF_TYPE else spell(predicate.value)
        if subject != last_subject:
            if last_subject is not None:
                yield " .\n"
            yield f"\n{_turtle_term(subject, spell)} {verb} "
        else:
            yield ", " if predicate == last_predicate else f" ;\n    {verb} "
        yield _turtle_term(value, spell)
        last_subject, last_predicate = subject, predicate
    if last_subject is not None:
        yield " .\n"


@memoized
def _property_element(iri: str) -> tuple[str, str]:
    """The element's name, and the namespace that it declares for itself."""
    backwards = re.match(rf"[-.\w{NAME_LETTERS}{NAME_MARKS}]*[A-Za-z_{NAME_LETTERS}]", iri[:0:-1], re.ASCII)
    if backwards is None or iri in _RDF_XML_SYNTAX:
        raise Unsupported(
            f"RDF/XML cannot carry the property <{iri}>", code="not-representable", hint="ask for another format"
        )
    name = backwards[0][::-1]
    return f"p:{name}", f' xmlns:p="{xml_attribute(checked_iri(iri).removesuffix(name))}"'


def _xml_node(node: RdfTerm, attribute: str) -> str:
    if isinstance(node, IRI):
        return f'{attribute}="{xml_attribute(checked_iri(node.value))}"'
    return f'rdf:nodeID="b{_turtle_term(node)[2:]}"'


def rdfxml(triples: Iterable[Statement], prefixes: Mapping[str, str]) -> Iterator[str]:
    yield f'<?xml version="1.0" encoding="utf-8"?>\n<rdf:RDF xmlns:rdf="{RDF}">\n'
    last_subject, close = None, ""
    for subject, predicate, value, _ in triples:
        if subject != last_subject:
            yield f"{close}  <rdf:Description {_xml_node(subject, 'rdf:about')}>\n"
            last_subject, close = subject, "  </rdf:Description>\n"
        name, namespace = _property_element(predicate.value)
        if isinstance(value, Literal):
            annotation = xml_annotation(value.datatype, value.language, "rdf:datatype")
            yield f"    <{name}{namespace}{annotation}>{xml_text(value.lexical)}</{name}>\n"
        else:
            yield f"    <{name}{namespace} {_xml_node(value, 'rdf:resource')}/>\n"
    yield f"{close}</rdf:RDF>\n"


def _json_id(node: RdfTerm) -> str:
    return checked_iri(node.value) if isinstance(node, IRI) else _turtle_term(node)


def _json_value(term: RdfTerm) -> dict[str, str]:
    if not isinstance(term, Literal):
        return {"@id": _json_id(term)}
    if term.language:
        return {"@value": term.lexical, "@language": term.language}
    return {"@value": term.lexical} if term.datatype == XSD_STRING else {"@value": term.lexical, "@type": term.datatype}


def _runs(quads: Iterable[Statement]) -> Iterator[list[Statement]]:
    """Neighbours with one subject in one graph."""
    run: list[Statement] = []
    for quad in quads:
        if run and (quad[0] != run[0][0] or quad[3] != run[0][3] or len(run) == _MOST_VALUES):
            yield run
            run = []
        run.append(quad)
    if run:
        yield run


def jsonld(quads: Iterable[Statement], prefixes: Mapping[str, str]) -> Iterator[str]:
    """The expanded form, in which no IRI can be mistaken for a prefixed name."""
    yield "["
    separator = "\n"
    for run in _runs(quads):
        subject, _, _, graph = run[0]
        properties: dict[str, list[object]] = {}
        for _, predicate, value, _ in run:
            if predicate.value == RDF_TYPE and isinstance(value, IRI):
                properties.setdefault("@type", []).append(_json_id(value))
            else:
                properties.setdefault(_json_id(predicate), []).append(_json_value(value))
        node = {"@id": _json_id(subject), **properties}
        yield separator + orjson.dumps(node if graph is None else {"@id": _json_id(graph), "@graph": [node]}).decode()
        separator = ",\n"
    yield "\n]\n"
