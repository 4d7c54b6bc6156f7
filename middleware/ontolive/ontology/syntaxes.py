"""An ontology document in any syntax, as RDF. The syntax is recognised by content."""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.parsers import expat

from ontolive.errors import InvalidInput, Position
from ontolive.ontology.vocabulary import ALL_DISJOINT_CLASSES, MEMBERS
from ontolive.rdf import RdfDocument, parse_rdf
from ontolive.rdf.document import Malformed
from ontolive.rdf.reading import as_text, is_xml
from ontolive.rdf.xml import parse_xml
from ontolive.results.escaping import xml_attribute
from ontolive.terms import IRI, RDF_TYPE, STANDARD_PREFIXES, BlankNode, Triple

_COMMENTS = r"(?:\s++|#[^\n]*+)*+"
_FUNCTIONAL = re.compile(_COMMENTS + r"(?:Prefix|Ontology)\s*\(")
_MANCHESTER = re.compile(_COMMENTS + r"(?:Prefix|Ontology):\s")
_OBO = re.compile(r"(?:\s++|![^\n]*+)*+(?:(?:format-version|data-version):[ \t]*+[^\s<\[]|\[(?:Term|Typedef)\])")
_ROOT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)[\s/>]")
_FUNCTIONAL_PREFIX = re.compile(r"Prefix\s*\(\s*([^\s:()]*):\s*=\s*<([^>]*)>")
_FUNCTIONAL_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|<[^>]*+>|#[^\n]*+|[()]', re.DOTALL)
_ALL_DISJOINT = IRI("urn:ontolive:all-disjoint")
#: The converter is native code that recurses.
_MAX_DEPTH = 100


def parse_document(
    data: bytes | str, *, name: str, base: str | None = None, prefixes: Mapping[str, str] | None = None
) -> RdfDocument:
    text = as_text(data, name)
    if _MANCHESTER.match(text):
        hint = "save it as RDF/XML, Turtle, OWL/XML or functional syntax"
        raise InvalidInput(
            "Manchester syntax is not read", code="syntax-error", hint=hint, position=Position(file=name)
        )
    if _OBO.match(text):
        hint = "use its .owl release, or convert it with `robot convert`"
        raise InvalidInput("the OBO format is not read", code="syntax-error", hint=hint, position=Position(file=name))
    if _FUNCTIONAL.match(text):
        _check_depth(text, name)
        declared = dict(_FUNCTIONAL_PREFIX.findall(text))
        missing = "".join(f"Prefix({p}:=<{iri}>) " for p, iri in STANDARD_PREFIXES.items() if p not in declared)
        return _converted(missing + text, "ofn", name, base, declared)
    if is_xml(text) and _root(text) == "Ontology" and "rdf:about" not in text:
        plain, declared = _plain_owl_xml(text, name)
        return _converted(plain, "owx", name, base, declared)
    return parse_rdf(text, name=name, base=base, prefixes={**STANDARD_PREFIXES, **(prefixes or {})})


def _root(text: str) -> str:
    element = _ROOT.search(re.sub(r"<!--.*?-->", "", text[:65536], flags=re.DOTALL))
    return element[1] if element else ""


def _check_depth(text: str, name: str) -> None:
    depth = 0
    for token in _FUNCTIONAL_TOKEN.finditer(text):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth > _MAX_DEPTH:
            place = Position(text.count("\n", 0, token.start()) + 1, file=name)
            raise InvalidInput("an expression is nested too deeply", code="syntax-error", position=place)


def _plain_owl_xml(text: str, name: str) -> tuple[str, dict[str, str]]:
    """The document, checked and with its entities expanded, and its prefixes."""
    pieces: list[str] = []
    prefixes: dict[str, str] = {}
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MAX_DEPTH:
            raise Malformed("an expression is nested too deeply")
        if tag.rpartition(":")[2] == "Prefix":
            prefixes[attributes.get("name", "")] = attributes.get("IRI", "")
        pieces.append(f"<{tag}" + "".join(f' {k}="{xml_attribute(value)}"' for k, value in attributes.items()) + ">")

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if pieces[-1].startswith((f"<{tag} ", f"<{tag}>")) and not pieces[-1].endswith("/>") and "Literal" not in tag:
            pieces[-1] = pieces[-1][:-1] + "/>"
        else:
            pieces.append(f"</{tag}>")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: pieces.append(data.replace("&", "&amp;").replace("<", "&lt;"))
    parse_xml(parser, text, name)
    return "".join(pieces), prefixes


def _converted(text: str, syntax: str, name: str, base: str | None, prefixes: dict[str, str]) -> RdfDocument:
    import pyhornedowl

    try:
        ontology = pyhornedowl.open_ontology_from_string(text, syntax)  # type: ignore[arg-type]
        _guard_disjointness(ontology)
        rdf = ontology.save_to_string("rdf")
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the converter is no Exception
        kind = "functional syntax" if syntax == "ofn" else "OWL/XML"
        place = re.search(r"line_col: Pos\(\((\d+), (\d+)", str(error))
        position = Position(int(place[1]), int(place[2]), name) if place else Position(file=name)
        cause = "" if place else f": {str(error)[:200]}"
        raise InvalidInput(f"not valid {kind}{cause}", code="syntax-error", position=position) from None
    return RdfDocument(list(_restore_disjointness(parse_rdf(rdf, name=name, base=base).triples)), prefixes)


def _guard_disjointness(ontology: Any) -> None:
    """Of three or more disjoint things the converter keeps only the pairs with the first. So it is given none."""
    import pyhornedowl.model as model

    for axiom in ontology.get_axioms():
        component = axiom.component
        kind = type(component)
        if kind is model.DisjointClasses and len(component.first) > 2:
            ontology.remove_axiom(component)
            ontology.add_axiom(model.DisjointUnion(model.Class(model.IRI.parse(_ALL_DISJOINT.value)), component.first))
        elif kind in (model.DisjointObjectProperties, model.DisjointDataProperties) and len(component.first) > 2:
            for pair in itertools.combinations(component.first, 2):
                ontology.add_axiom(kind(list(pair)))


def _restore_disjointness(triples: list[Triple]) -> Iterator[Triple]:
    for number, triple in enumerate(triples):
        if triple[0] == _ALL_DISJOINT:
            yield BlankNode(f"d{number}"), IRI(RDF_TYPE), IRI(ALL_DISJOINT_CLASSES)
            yield BlankNode(f"d{number}"), IRI(MEMBERS), triple[2]
        else:
            yield triple
