"""DuckDB over Parquet files: aggregates against hand-written SQL, and the memory of an export."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import duckdb

from benchmarks.measuring import median_times, table, timed
from benchmarks.sources import PEAK
from ontolive import Engine
from tests.support.examples import PREFIX, write_files

ROWS = int(os.environ.get("BENCHMARK_PARQUET_ROWS", "50000000"))
_TABLES = {
    "sale": """SELECT range AS id, (hash(range) % 1000)::int AS shop,
        TIMESTAMP '2020-01-01' + to_seconds(range * 150000000 // {rows}) AS sold,
        (hash(range, 1) % 9 + 1)::int AS items, ((hash(range, 2) % 100000) / 100)::decimal(9, 2) AS price,
        (hash(range, 3) % 5000) / 8 AS weight, ['card', 'cash', 'voucher'][(hash(range, 4) % 3 + 1)::int] AS paid
        FROM range({rows})""",
    "shop": "SELECT range::int AS id, 'region ' || range % 12 AS region FROM range(1000)",
}
_MAPPING = (
    ":sale/{id} a :Sale ; :shop :shop/{shop} ; :sold {sold} ; :items {items} ; :price {price} ; :weight {weight} ; "
    ":paid {paid} <- SELECT * FROM sale\n:shop/{id} :region {region} <- SELECT * FROM shop"
)
_KEYS = {"sale": [["id"]], "shop": [["id"]]}
_QUESTIONS = {
    "sum and average by a text": (
        "SELECT ?p (SUM(?n) AS ?sum) (AVG(?w) AS ?mean) { ?s :paid ?p ; :items ?n ; :weight ?w } GROUP BY ?p",
        "SELECT paid, sum(items), avg(weight) FROM sale GROUP BY 1",
    ),
    "decimals by shop": (
        "SELECT ?shop (SUM(?p) AS ?sum) (MAX(?p) AS ?most) { ?s :shop ?shop ; :price ?p } GROUP BY ?shop",
        "SELECT shop, sum(price), max(price) FROM sale GROUP BY 1",
    ),
    "count by year and month": (
        "SELECT ?y ?m (COUNT(*) AS ?n) { ?s :sold ?t } GROUP BY (YEAR(?t) AS ?y) (MONTH(?t) AS ?m)",
        "SELECT year(sold), month(sold), count(*) FROM sale GROUP BY 1, 2",
    ),
    "a filtered count": (
        "SELECT (COUNT(*) AS ?n) { ?s :price ?p ; :paid 'cash' FILTER(?p > 900.5) }",
        "SELECT count(*) FROM sale WHERE paid = 'cash' AND price > 900.5",
    ),
    "one year's average": (
        "SELECT (AVG(?p) AS ?mean) { ?s :price ?p ; :sold ?t "
        "FILTER(?t >= '2022-01-01T00:00:00'^^xsd:dateTime && ?t < '2023-01-01T00:00:00'^^xsd:dateTime) }",
        "SELECT avg(price) FROM sale WHERE sold >= '2022-01-01' AND sold < '2023-01-01'",
    ),
    "a join, by region": (
        "SELECT ?r (SUM(?n) AS ?sum) { ?s :shop/:region ?r ; :items ?n } GROUP BY ?r",
        "SELECT region, sum(items) FROM sale JOIN shop ON shop.id = sale.shop GROUP BY 1",
    ),
    "a sum of products": (
        "SELECT (SUM(?p * ?n) AS ?sum) { ?s :price ?p ; :items ?n }",
        "SELECT sum(price * items) FROM sale",
    ),
    "distinct shops": (
        "SELECT (COUNT(DISTINCT ?shop) AS ?n) { ?s :shop ?shop }",
        "SELECT count(DISTINCT shop) FROM sale",
    ),
}


def write_data(folder, rows):
    folder.mkdir()
    with duckdb.connect() as connection:
        for name, query in _TABLES.items():
            connection.execute(f"COPY ({query.format(rows=rows)}) TO '{folder / name}.parquet'")
    return folder


def aggregates(data, files):
    with Engine(data=[data], keys=_KEYS, **files) as engine, duckdb.connect() as connection:
        for name in _TABLES:
            connection.execute(f"CREATE VIEW {name} AS FROM '{data / name}.parquet'")

        def ours(query):
            return b"".join(engine.query(PREFIX + query).serialize("csv")).count(b"\n") - 1

        def theirs(sql):
            return len(connection.execute(sql).fetchall())

        for name, (query, sql) in _QUESTIONS.items():
            assert ours(query) == theirs(sql), name
            times = median_times([partial(ours, query), partial(theirs, sql)])
            yield [name, *times, times[0] / times[1]]


def exports(folder, files):
    query = PREFIX + "SELECT * { ?s :shop ?shop ; :sold ?t ; :price ?p }"
    for rows in (250_000, 1_000_000, 4_000_000):
        data = write_data(folder / f"export-{rows}", rows)
        command = [sys.executable, "-c", PEAK, sys.executable, "-m", "ontolive", "query", "--data", data, query]
        command += ["--mapping", *files["mappings"], "--format", "csv"]
        environment = os.environ | {"ONTOLIVE_KEYS": '{"sale": [["id"]]}'}
        with tempfile.TemporaryFile() as output:
            spent, _ = timed(partial(subprocess.run, command, stdout=output, env=environment, cwd=folder, check=True))
            output.seek(-20, os.SEEK_END)
            yield [rows, spent / 1000, int(output.read().split()[-1]) / 1024]


def run(databases):
    with tempfile.TemporaryDirectory() as name:
        files = write_files(folder := Path(name), _MAPPING)
        found = aggregates(write_data(folder / "sales", ROWS), files)
        table(f"Aggregates over {ROWS:,} Parquet rows, in milliseconds", ["query", "Ontolive", "SQL", "ratio"], found)
        table("Exporting Parquet rows as CSV", ["rows", "seconds", "peak MB"], exports(folder, files))
