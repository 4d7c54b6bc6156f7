"""Ontolive's benchmarks. `python run.py benchmark [SECTION...]` prints their tables as Markdown."""
