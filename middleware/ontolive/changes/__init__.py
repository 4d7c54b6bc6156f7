"""The durable log of ontology changes, and its feed."""
