"""Trino as the source: a cluster that reads other databases and files."""
