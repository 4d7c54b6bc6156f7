"""ELHI: intersections and qualified existentials on the left, rewritten to Datalog that may be recursive."""
