"""RDF/XML, through rdflib's handler."""

import functools
from typing import Any, NoReturn, cast
from xml.parsers import expat
from xml.sax.xmlreader import InputSource

import rdflib
from rdflib.plugins.parsers.rdfxml import RDFXMLHandler

from ontolive.errors import InvalidInput, Position
from ontolive.rdf.conversion import uri_ref
from ontolive.rdf.document import FAILED_DOWNLOAD, SCHEME, Malformed, RdfDocument, Sink, resolve
from ontolive.rdf.xml import SEPARATOR, parse_xml
from ontolive.terms import RDF, Literal, tagged

_XML = "http://www.w3.org/XML/1998/namespace"
_UNQUALIFIED = {"about", "ID", "type", "resource", "parseType"}


def parse_rdfxml(text: str, name: str, base: str | None) -> RdfDocument:
    # Without rdf:RDF around it, any element with a namespace reads as a description of something.
    if RDF not in text:
        raise InvalidInput(
            "this XML is not RDF/XML: it does not use the namespace of RDF",
            code="syntax-error",
            hint=FAILED_DOWNLOAD,
            position=Position(file=name),
        )
    sink = Sink()
    handler: Any = _Handler(sink, base)
    split = functools.cache(_split)
    parser = expat.ParserCreate(namespace_separator=SEPARATOR)
    parser.StartNamespaceDeclHandler = handler.startPrefixMapping
    parser.EndNamespaceDeclHandler = handler.endPrefixMapping
    parser.StartElementHandler = lambda tag, attributes: handler.startElementNS(
        split(tag), None, {split(key): value for key, value in attributes.items()}
    )
    parser.EndElementHandler = lambda tag: handler.endElementNS(split(tag), None)
    parser.CharacterDataHandler = handler.characters
    try:
        parse_xml(parser, text, name)
    except ValueError as error:  # rdflib checks the language tag of a property attribute.
        position = Position(parser.CurrentLineNumber, file=name)
        raise InvalidInput(str(error), code="syntax-error", position=position) from None
    return sink.document()


def _split(name: str) -> tuple[str | None, str]:
    namespace, _, local = name.rpartition(SEPARATOR)
    return namespace or None, local


class _Markup:
    """An XML literal while it is read. rdflib would parse and rewrite it each time that it grows."""

    def __init__(self) -> None:
        self.parts: list[str] = []

    def __iadd__(self, part: str) -> "_Markup":
        self.parts.append(part)
        return self


class _Handler(RDFXMLHandler):
    """Keeps lexical forms, logs nothing, and refuses text that RDF/XML has no place for."""

    def __init__(self, sink: Sink, base: str | None) -> None:
        super().__init__(cast(rdflib.Graph, sink))
        self.setDocumentLocator(cast(Any, InputSource(base)))
        self._current_context[_XML] = "xml"

    def error(self, message: str) -> NoReturn:
        raise Malformed(f"malformed RDF/XML: {message}")

    def absolutize(self, uri: str) -> rdflib.URIRef:
        text = str(uri)
        return uri_ref(text if SCHEME.match(text) else resolve(text, self.current.base))

    def convert(self, name: tuple[str | None, str], qname: Any, attrs: Any) -> tuple[rdflib.URIRef, dict[Any, str]]:
        if name[0] is None:
            raise Malformed(f"the element {name[1]} has no namespace", "is this RDF/XML, and is a prefix missing?")
        attributes = {}
        for (namespace, local), value in attrs.items():
            if namespace == _XML or (namespace is None and local.lower().startswith("xml")):
                continue
            if namespace is None and local not in _UNQUALIFIED:
                raise Malformed(f"the attribute {local} has no namespace", "is its prefix missing?")
            attributes[uri_ref((namespace or RDF) + local)] = value
        return uri_ref(name[0] + name[1]), attributes

    def property_element_start(self, name: tuple[str, str], qname: Any, attrs: Any) -> None:
        current = self.current
        # Siblings share this record, and rdflib leaves the last one's text handler in it.
        current.char = None
        super().property_element_start(name, qname, attrs)
        if current.char == self.literal_element_char:
            current.object = _Markup()

    def characters(self, content: str) -> None:
        current = self.current
        if current.data is not None or current.char == self.literal_element_char:
            current.char(content)
        elif not content.isspace():
            raise Malformed(f"unexpected text {content.strip()[:40]!r}", "text belongs in a property element")

    def property_element_end(self, name: tuple[str, str], qname: Any) -> None:
        current = self.current
        if isinstance(current.object, _Markup):
            current.object = Literal("".join(current.object.parts), RDF + "XMLLiteral")
        elif current.data is not None and current.object is None:
            if current.datatype is not None:
                current.object = Literal(current.data, resolve(current.datatype, current.base))
            else:
                current.object = tagged(current.data, current.language) if current.language else Literal(current.data)
        current.data = None
        super().property_element_end(name, qname)
