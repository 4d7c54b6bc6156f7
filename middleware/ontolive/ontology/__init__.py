"""RDF to axioms, and axioms to the rules that reasoning uses."""
