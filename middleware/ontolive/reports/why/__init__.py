"""Why a triple holds: a derivation from rows of the source, by the axioms and rules."""
