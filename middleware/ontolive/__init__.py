"""Ontology-based data access over PostgreSQL, with an ontology that changes while it runs."""
