"""DuckDB as the source: a database file, or CSV, Parquet and JSON files as tables."""
