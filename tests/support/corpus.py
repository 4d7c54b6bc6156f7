"""The LUBM and NPD benchmarks of the corpus: their databases, queries and expected counts."""

import gzip
import os
import re
from pathlib import Path

import psycopg

_COPY = re.compile(rb"^(COPY [^\n]* FROM stdin);\n(.*?)^\\\.\n", re.MULTILINE | re.DOTALL)


def corpus_folder():
    """Where the corpus is expected; it may be absent."""
    return Path(os.environ.get("ONTOLIVE_CORPUS", Path(__file__).parents[3] / "shared" / "corpus"))


def load_benchmark(dsn, folder):
    """Fill an empty database from a benchmark's folder, such as `corpus / "npd"`, and gather its statistics."""
    plain = folder / "database.sql"
    dump = plain.read_bytes() if plain.exists() else gzip.decompress((folder / "database.sql.gz").read_bytes())
    with psycopg.connect(dsn, autocommit=True, client_encoding="UTF8") as connection, connection.cursor() as cursor:
        done = 0
        for block in _COPY.finditer(dump):
            cursor.execute(dump[done : block.start()])
            with cursor.copy(block[1]) as copy:
                copy.write(block[2])
            done = block.end()
        cursor.execute(dump[done:])
        cursor.execute("VACUUM ANALYZE")


def expected_counts(folder):
    """The number of rows of each query under `named` entailment, by the query's name."""
    lines = (folder / "expected.tsv").read_text().splitlines()[1:]
    return {name: int(rows) for name, rows in map(str.split, lines)}


def queries(folder):
    """The text of each query, by its name."""
    return {path.stem: path.read_text() for path in sorted((folder / "queries").glob("*.rq"))}
