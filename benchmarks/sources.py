"""The semantic index, the proxy in front of a triple store, and large inputs."""

import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.databases import CORPUS
from benchmarks.endpoints import Endpoint
from benchmarks.measuring import median_time, median_times, table, timed
from ontolive import Engine
from tests.support import stores
from tests.support.corpus import queries
from tests.support.examples import PREFIX, write_files
from tests.support.servers import run, serving

#: Runs a command, and then prints its peak memory in kilobytes.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _answering(engine, query):
    return median_time(lambda: b"".join(engine.query(PREFIX + query).serialize("json")))


def _count(engine, query):
    return sum(1 for _ in engine.query(PREFIX + query).terms())


def _materialised(databases, copies, folder):
    lubm, file = CORPUS / "lubm", Path(folder, f"lubm-{copies}.nt")
    run(
        "materialize", "--db", databases.get("lubm", copies), "--mapping", lubm / "mapping.ttl", "-o", file
    ).check_returncode()
    return file


def index(databases):
    ontology, rows = CORPUS / "lubm" / "ontology.owl", []
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            file, dsn = _materialised(databases, copies, folder), databases.empty()
            command = [
                sys.executable,
                "-c",
                PEAK,
                sys.executable,
                "-m",
                "ontolive",
                "load",
                "--db",
                dsn,
                "--ontology",
                ontology,
                file,
            ]
            spent, output = timed(
                lambda command=command: subprocess.run(command, capture_output=True, text=True, check=True).stdout
            )
            count = int(output.split()[0].replace(",", ""))
            rows.append([f"LUBM-{copies}", count, spent / 1000, count / spent * 1000, int(output.split()[-1]) / 1024])
        table("Loading the semantic index", ["data", "triples", "seconds", "triples a second", "peak MB"], rows)

        dsn, data = databases.empty(), Path(folder, "wide.nt")
        files = write_files(
            Path(folder),
            "",
            "".join(f":C{n} rdfs:subClassOf :{'Top' if n < 1000 else 'Other'} .\n" for n in range(2000)),
        )
        data.write_text("".join(f"<http://e/i{n}> a <http://e/C{n % 2000}> .\n" for n in range(200_000)))
        run("load", "--db", dsn, "--ontology", *files["ontologies"], data).check_returncode()
        rows, query = [], "SELECT (COUNT(*) AS ?n) { ?x a :Top }"
        for name, disabled in (("ranges", []), ("union of subclasses", ["merge-branches", "containment"])):
            with Engine(db=dsn, ontologies=files["ontologies"], disabled_optimisations=disabled) as engine:
                first, (row,) = timed(lambda engine=engine: list(engine.query(PREFIX + query)))
                assert int(row[0]) == 100_000
                rows.append([name, len(engine.explain(PREFIX + query)["sql"]), first, _answering(engine, query)])
        table(
            "Counting 100,000 instances of 1,000 subclasses", ["plan", "characters of SQL", "first ms", "warm ms"], rows
        )


def proxy(databases):
    folder, rows = CORPUS / "lubm", []
    with tempfile.TemporaryDirectory() as scratch, stores.oxigraph() as store:
        store.load(_materialised(databases, 1, scratch).read_bytes())
        with serving("--upstream", store.url, "--ontology", folder / "ontology.owl") as server:
            ours, direct = Endpoint(server.port, 0, 0), Endpoint(store.port, 0, 0)
            texts = queries(folder)
            for name in ("q01", "q03", "q10", "q12", "q13"):
                forwarded = server.get("/explain", query=texts[name]).json()["sparql"]
                times = median_times([partial(ours.ask, texts[name]), partial(direct.ask, forwarded)], most=40)
                rows.append([name, *times, times[0] - times[1]])
    table(
        "In front of Oxigraph, on LUBM-1, in milliseconds",
        ["query", "through Ontolive", "the rewritten query, directly", "added"],
        rows,
    )


def _costs(settings, query, axiom):
    loading, engine = timed(lambda: Engine(**settings))
    with engine:
        first = timed(lambda: _count(engine, query))[0]
        return [loading, first, timed(lambda: engine.change(add=axiom) and _count(engine, query))[0]]


def scale(databases):
    rows, npd = [], CORPUS / "npd"
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            settings = {"db": databases.get("npd"), "mappings": [], "ontologies": []}
            for copy in range(copies):
                for key, name in (("mappings", "mapping.obda"), ("ontologies", "ontology.owl")):
                    text = (npd / name).read_text()
                    settings[key].append(file := Path(folder, f"{copy}-{name}"))
                    file.write_text(re.sub(r"(http://(?!www\.w3\.org)[\w.]+)/", rf"\1/{copy}/", text) if copy else text)
            axiom = (
                "<http://sws.ifi.uio.no/vocab/npd-v2#Field> rdfs:subClassOf "
                "<http://sws.ifi.uio.no/vocab/npd-v2#Wellbore> ."
            )
            rows.append([f"NPD × {copies}", *_costs(settings, queries(npd)["q06"], axiom)])
        dsn = databases.empty("CREATE TABLE t AS SELECT n AS id, n % 10 AS kind FROM generate_series(1, 1000) n")
        for classes in (10_000, 100_000):
            depth = classes // 20
            axioms = "".join(
                f":C{n} rdfs:subClassOf :C{n - 1 if n <= depth else n // 7} .\n" for n in range(1, classes)
            )
            mapping = "\n".join(
                f":i/{{id}} a :C{depth - kind * 7} <- SELECT id FROM t WHERE kind = {kind}" for kind in range(10)
            )
            settings = {"db": dsn, **write_files(Path(folder), mapping, axioms)}
            rows.append(
                [
                    f"{classes:,} classes, {depth:,} deep",
                    *_costs(settings, "SELECT ?x { ?x a :C0 }", ":New rdfs:subClassOf :C9 ."),
                ]
            )
    table("Large inputs, in milliseconds", ["input", "loading", "first answer", "a change and the next answer"], rows)
