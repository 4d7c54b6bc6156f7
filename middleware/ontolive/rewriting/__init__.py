"""Conjunctive query and TBox to Datalog or a UCQ; its maintenance under change. Knows nothing of SQL."""
