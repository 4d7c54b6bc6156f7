"""Seeded generators of ontologies, databases with their mappings, and queries. Each takes a `random.Random`."""
