"""The SQL tree, its one printer, and SPARQL's operators in SQL. PostgreSQL's spelling stays in here."""
