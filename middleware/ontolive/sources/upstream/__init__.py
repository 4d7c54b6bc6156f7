"""A triple store as the source: queries are rewritten to plain SPARQL 1.1 and forwarded."""
