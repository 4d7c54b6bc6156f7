"""The semantic index: RDF in tables of Ontolive's own, numbered so that a hierarchy is a few ranges."""
