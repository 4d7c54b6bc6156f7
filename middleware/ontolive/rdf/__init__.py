"""RDF documents in any common syntax, read without touching a file, the network or rdflib's settings."""

from ontolive.rdf.conversion import from_rdflib, to_rdflib
from ontolive.rdf.document import RdfDocument
from ontolive.rdf.reading import parse_rdf

__all__ = ["RdfDocument", "from_rdflib", "parse_rdf", "to_rdflib"]
