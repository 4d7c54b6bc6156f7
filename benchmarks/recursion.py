"""Recursion over a hierarchy, against hand-written SQL: about one node at two sizes of the table, and whole."""

import os
import tempfile
from pathlib import Path

import psycopg

from benchmarks.measuring import median_times, table
from ontolive import Engine
from tests.support.examples import PREFIX, some, write_files

_MAPPING = """:n{id} :partOf :n{whole} ; :within :n{whole} <- SELECT * FROM part
    :n{id} a :Machinery <- SELECT * FROM part WHERE is_root"""
_ONTOLOGY = f":partOf a owl:TransitiveProperty . {some(':within', ':Machinery')} rdfs:subClassOf :Machinery ."
_ABOVE = """WITH RECURSIVE r(id) AS (SELECT whole FROM part WHERE id = %(id)s AND whole IS NOT NULL
    UNION SELECT whole FROM part JOIN r USING (id) WHERE whole IS NOT NULL) SELECT 'http://e/n' || id FROM r"""
_BELOW = """WITH RECURSIVE r(id) AS (SELECT id FROM part WHERE whole = %(id)s
    UNION SELECT part.id FROM part JOIN r ON whole = r.id) SELECT 'http://e/n' || id FROM r"""
_IS_MEMBER = """WITH RECURSIVE r(id) AS (SELECT %(id)s::int UNION SELECT whole FROM part JOIN r USING (id))
    SELECT 1 FROM r JOIN part USING (id) WHERE is_root LIMIT 1"""
_MEMBERS = """WITH RECURSIVE r(id) AS (SELECT id FROM part WHERE is_root
    UNION SELECT part.id FROM part JOIN r ON whole = r.id) SELECT 'http://e/n' || id FROM r"""
_CLOSURE = """WITH RECURSIVE r(part, whole) AS (SELECT id, whole FROM part WHERE whole IS NOT NULL
    UNION SELECT r.part, p.whole FROM r JOIN part p ON p.id = r.whole WHERE p.whole IS NOT NULL)"""
_CHILDREN = 10


def _cases(size):
    """A name, the query, the SQL, and the node that both are about. The nodes are at one depth whatever the size."""
    leaf, inner = 9_999, size // _CHILDREN**2
    yield "ancestors of one node", f"SELECT ?y {{ :n{leaf} :partOf ?y }}", _ABOVE, leaf
    yield "the same by a path", f"SELECT ?y {{ :n{leaf} :within+ ?y }}", _ABOVE, leaf
    yield "descendants of one node", f"SELECT ?x {{ ?x :partOf :n{inner} }}", _BELOW, inner
    yield "a recursive class, for one node", f"SELECT (1 AS ?is) {{ :n{leaf} a :Machinery }}", _IS_MEMBER, leaf
    yield "a recursive class, whole", "SELECT ?x { ?x a :Machinery }", _MEMBERS, None
    pairs = f"{_CLOSURE} SELECT 'http://e/n' || part, 'http://e/n' || whole FROM r"
    yield "a whole closure", "SELECT * { ?x :partOf ?y }", pairs, None
    yield "the same, counted", "SELECT (COUNT(*) AS ?n) { ?x :partOf ?y }", f"{_CLOSURE} SELECT count(*) FROM r", None


def _measured(databases, size):
    dsn = databases.empty(
        f"""CREATE TABLE part (id int PRIMARY KEY, whole int, is_root bool NOT NULL);
        INSERT INTO part SELECT n, NULLIF(n / {_CHILDREN}, 0), n < {_CHILDREN} FROM generate_series(1, {size}) n;
        CREATE INDEX ON part (whole); ANALYZE part"""
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        psycopg.connect(dsn, autocommit=True, options="-c jit=off") as db,
        Engine(db=dsn, profile="horn", **write_files(Path(folder), _MAPPING, _ONTOLOGY)) as engine,
    ):
        for name, query, sql, node in _cases(size):

            def ours(query=query):
                return sum(chunk.count(b"\n") for chunk in engine.query(PREFIX + query).serialize("csv")) - 1

            def by_hand(sql=sql, node=node):
                return len(db.execute(sql, {"id": node}, prepare=True).fetchall())

            rows = ours()
            assert rows == by_hand(), name
            spent, floor = median_times([ours, by_hand], most=60 if node else 5)
            yield [name, size, rows, spent, floor, spent / floor]


def run(databases):
    """ONTOLIVE_BENCHMARK_ROWS sets the size of the larger table."""
    size = int(os.environ.get("ONTOLIVE_BENCHMARK_ROWS", 1_000_000))
    rows = (row for own in (10_000, size) for row in _measured(databases, own))
    table(
        "Recursion over a hierarchy, in milliseconds", ["query", "table", "rows", "Ontolive", "by hand", "ratio"], rows
    )
