"""How each query's cost grows from LUBM-10 to LUBM-100, beside that of its hand-written SQL."""

import contextlib
from functools import partial
from urllib.parse import urlencode

import psycopg

from benchmarks import floor
from benchmarks.databases import CORPUS
from benchmarks.endpoints import ontolive
from benchmarks.measuring import median_times, table
from benchmarks.workloads import Workload
from tests.support.corpus import queries


def _pages(connection, sql, parameters=None):
    """The pages that PostgreSQL touches, which the machine's load does not change."""
    explained = psycopg.RawCursor(connection).execute(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {sql}", parameters)
    plan = explained.fetchone()[0][0]["Plan"]
    return sum(plan[f"{kind} Blocks"] for kind in ("Shared Hit", "Shared Read", "Temp Read", "Temp Written"))


def run(databases):
    lubm, rows = CORPUS / "lubm", []
    with contextlib.ExitStack() as stack:
        sizes = [
            (
                *stack.enter_context(ontolive(Workload("", dsn, lubm / "mapping.obda", lubm / "ontology.owl", {}))),
                stack.enter_context(floor.connect(dsn)),
            )
            for dsn in (databases.get("lubm", copies) for copies in (10, 100))
        ]
        for name, text in queries(lubm).items():
            works, pages = [], []
            for endpoint, server, connection in sizes:
                works += partial(endpoint.ask, text, keep=False), partial(floor.fetch, connection, floor.LUBM[name])
                explained = server.request("GET", "/explain?" + urlencode({"query": text})).json()
                pages += (
                    _pages(connection, explained["sql"], explained["parameters"]),
                    _pages(connection, floor.LUBM[name]),
                )
            times = median_times(works, budget=4000, least=7, most=60)
            rows.append([name, *(costs[side + 2] / costs[side] for costs in (times, pages) for side in (0, 1))])
    header = ["query", "Ontolive's time", "hand-written time", "Ontolive's pages", "hand-written pages"]
    table("Growth from LUBM-10 to LUBM-100", header, rows)
