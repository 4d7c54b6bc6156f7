"""What Ontolive tells of a query, an ontology, a mapping or the data, other than answers."""
