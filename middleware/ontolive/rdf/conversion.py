"""Our terms and rdflib's."""

import rdflib
from rdflib.term import Identifier, Node, XSDToPython

from ontolive.errors import InvalidInput
from ontolive.terms import IRI, XSD_BOOLEAN, XSD_STRING, BlankNode, Literal, RdfTerm, tagged

_CONVERTERS = {str(datatype): convert for datatype, convert in XSDToPython.items() if datatype}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def uri_ref(iri: str) -> rdflib.URIRef:
    """A URIRef, without the warning that its constructor logs for an odd IRI."""
    return str.__new__(rdflib.URIRef, iri)


def to_rdflib(term: RdfTerm) -> Identifier:
    """The same term for rdflib, with its lexical form unchanged. A string has no datatype there."""
    match term:
        case IRI(value):
            return uri_ref(value)
        case BlankNode(label):
            return rdflib.BNode(label)
        case Literal(lexical, datatype, language):
            # The constructor rewrites the spaces of an xsd:token and logs a traceback for an ill-typed literal.
            literal = str.__new__(rdflib.Literal, lexical)
            plain = language or datatype == XSD_STRING
            literal._language = language or None
            literal._datatype = None if plain else uri_ref(datatype)
            literal._value, literal._ill_typed = (lexical, None) if plain else _value(lexical, datatype)
            return literal


def _value(lexical: str, datatype: str) -> tuple[object, bool | None]:
    """The Python value of a literal and whether it is ill-typed, which is unknown for an unknown datatype."""
    if datatype == XSD_BOOLEAN:
        return _BOOLEANS.get(lexical), lexical not in _BOOLEANS
    if datatype not in _CONVERTERS:
        return None, None
    convert = _CONVERTERS[datatype]
    try:
        return (convert(lexical) if convert else lexical), False
    except Exception:  # Each converter fails in its own way.
        return None, True


def from_rdflib(term: Node) -> RdfTerm:
    if isinstance(term, rdflib.URIRef):
        return IRI(str(term))
    if isinstance(term, rdflib.BNode):
        return BlankNode(str(term))
    if isinstance(term, rdflib.Literal):
        if term.language:
            return tagged(str(term), term.language)
        return Literal(str(term), str(term.datatype or XSD_STRING))
    raise InvalidInput(f"{term!r} is not an RDF term")
