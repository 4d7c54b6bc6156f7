"""Where the data is: PostgreSQL or a triple store."""
