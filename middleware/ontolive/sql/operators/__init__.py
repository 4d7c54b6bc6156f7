"""SPARQL's operators in SQL. An error is NULL or an unbound value, and never a failed statement."""
