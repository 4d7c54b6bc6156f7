"""NPD through Trino, against hand-written SQL on the same cluster, and the memory of a large export."""

import os
import re
import tempfile
from functools import partial
from pathlib import Path

from benchmarks import floor
from benchmarks.databases import CORPUS
from benchmarks.measuring import median_times, megabytes, table
from ontolive import Engine
from tests.support import trino
from tests.support.corpus import queries
from tests.support.examples import PREFIX, write_files

_ROWS = 1_000_000


def _for_trino(sql):
    """Trino converts neither text to dates, nor numbers and dates to text, unless it is told to."""
    sql = re.sub(r"'\d{4}-\d\d-\d\d'", r"DATE \g<0>", sql)
    return re.sub(r"""(\|\| |/', +)("\w+")""", r"\1CAST(\2 AS varchar)", " ".join(sql.split()))


def _answer(engine, query):
    return b"".join(engine.query(query).serialize("csv")).count(b"\n") - 1


def _npd(cluster, dsn):
    folder, settings, rows = CORPUS / "npd", trino.on_trino(dsn, None), []
    files = {"mappings": [folder / "mapping.obda"], "ontologies": [folder / "ontology.owl"]}
    with Engine(**settings, **files, entailment="named", schema_check_interval=0) as engine:
        for name, sql in floor.NPD.items():
            by_hand = partial(cluster.execute, _for_trino(sql), *settings["db"].split("/")[-2:])
            works = [partial(_answer, engine, queries(folder)[name]), lambda by_hand=by_hand: len(by_hand())]
            found, expected = (work() for work in works)
            assert found == expected, name
            ours, theirs = median_times(works, least=5)
            rows.append([name, found, ours, theirs, ours / theirs])
    ours, theirs = (sum(row[place] for row in rows) for place in (2, 3))
    rows.append(["all", None, ours, theirs, ours / theirs])
    table("NPD on Trino, in milliseconds", ["query", "rows", "Ontolive", "hand-written", "ratio"], rows)


def _export(dsn):
    with tempfile.TemporaryDirectory() as folder:
        files = write_files(Path(folder), ":item/{id} :code {code} <- SELECT id, code FROM item")
        with Engine(**trino.on_trino(dsn, None), **files) as engine:
            lines, peaks = 0, {}
            for chunk in engine.query(PREFIX + "SELECT * { ?item :code ?code }").serialize("json"):
                lines += chunk.count(b'"item":')
                quarter = -(-4 * max(lines, 1) // _ROWS)
                peaks[quarter] = max(peaks.get(quarter, 0), megabytes(os.getpid()))
    assert lines == _ROWS
    table("A million rows from Trino", ["quarter of the answer", "resident megabytes"], peaks.items())


def run(databases):
    _npd(trino.running(), databases.get("npd"))
    _export(
        databases.empty(f"CREATE TABLE item AS SELECT id, md5(id::text) AS code FROM generate_series(1, {_ROWS}) id")
    )
