"""The optimiser: one module for each pass, and in `passes` the list that gives their order."""
