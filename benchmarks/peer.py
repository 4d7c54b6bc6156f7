"""Ontolive beside Ontop and hand-written SQL: one PostgreSQL, one client, and answers compared first."""

import contextlib
import itertools
import random
import statistics
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import orjson

from benchmarks import floor, growth
from benchmarks.chart import write_chart
from benchmarks.databases import CORPUS
from benchmarks.endpoints import SECRET, Failed, ontolive, ontop, ontop_installation
from benchmarks.measuring import median_times, megabytes, table, timed
from tests.support.corpus import queries
from tests.support.databases import execute

_UB = "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> "
_NPD = "http://sws.ifi.uio.no/vocab/npd-v2#"
_WARMING_MILLISECONDS = 15_000
_HTTP_ALLOWANCE = 1.0


@dataclass
class Row:
    name: str
    rows: int
    verdict: str
    first: list
    warm: list
    floor: float | None

    @property
    def ratio(self):
        return self.warm[1] / self.warm[0] if self.warm[1] else None


def _bag(body):
    def value(cell):
        is_number = cell.get("datatype", "").endswith(("#decimal", "#double", "#integer", "#float"))
        return f"{float(cell['value']):.9g}" if is_number else cell["value"]

    rows = orjson.loads(body)["results"]["bindings"]
    return Counter(hash(frozenset((name, value(cell)) for name, cell in row.items())) for row in rows)


def _measure(texts, ours, theirs, dsn, floors):
    rows = {}
    for name, text in texts.items():
        first, body = timed(lambda text=text: ours.ask(text))
        bag = _bag(body)
        try:
            their_first, body = timed(lambda text=text: theirs.ask(text))
            other = _bag(body)
            verdict = (
                "same"
                if other == bag
                else f"differ: {other.total():,} rows"
                if other.total() != bag.total()
                else "values differ"
            )
        except (Failed, ValueError):
            their_first, verdict = None, "Ontop fails"
        rows[name] = Row(name, bag.total(), verdict, [first, their_first], [], None)
    for side, endpoint in enumerate((ours, theirs)):
        _warm(endpoint, [texts[row.name] for row in rows.values() if row.first[side] and row.first[side] < 3000])
    with floor.connect(dsn) as connection:
        for name, row in rows.items():
            works = {"ours": partial(ours.ask, texts[name], keep=False)}
            if row.first[1]:
                works["theirs"] = partial(theirs.ask, texts[name], keep=False)
            if sql := floors.get(name):
                works["floor"] = partial(floor.fetch, connection, sql)
                count = len(works["floor"]())
                assert count == row.rows, f"the hand-written {name} gives {count} rows, not {row.rows}"
            times = dict(zip(works, median_times(list(works.values())), strict=True))
            row.warm, row.floor = [times["ours"], times.get("theirs")], times.get("floor")
    return list(rows.values())


def _warm(endpoint, texts):
    spent = 0
    for text in texts * 40:
        if spent < _WARMING_MILLISECONDS:
            spent += timed(partial(endpoint.ask, text, keep=False))[0]


def _summary(title, rows):
    compared = [row for row in rows if row.ratio]
    floors = [row.warm[0] / (row.floor + _HTTP_ALLOWANCE) for row in rows if row.floor]
    worst = min(compared, key=lambda row: row.ratio)
    return [
        title,
        f"{sum(row.verdict == 'same' for row in rows)} of {len(rows)}",
        statistics.geometric_mean(row.ratio for row in compared),
        f"{worst.ratio:.2f} ({worst.name})",
        statistics.geometric_mean(row.first[1] / row.first[0] for row in compared),
        statistics.geometric_mean(floors) if floors else None,
    ]


def _students(rng):
    department = f"http://www.Department{rng.randrange(15)}.University{rng.randrange(100)}.edu"
    student = f"<{department}/UndergraduateStudent{rng.randrange(250)}>"
    return f"{_UB}SELECT ?mail ?phone {{ {student} ub:emailAddress ?mail ; ub:telephone ?phone }}"


def _wellbores(numbers, rng):
    wellbore = f"<http://sws.ifi.uio.no/data/npd-v2/wellbore/{rng.choice(numbers)}>"
    return f"SELECT ?name ?year {{ {wellbore} <{_NPD}name> ?name ; <{_NPD}wellboreCompletionYear> ?year }}"


def _look_ups(title, make_query, ours, theirs):
    def texts(seed):
        return map(make_query, itertools.repeat(random.Random(seed)))

    for text in itertools.islice(texts(0), 50):
        assert _bag(ours.ask(text)) == _bag(theirs.ask(text)) != Counter()
    for endpoint in (ours, theirs):
        endpoint.per_second(texts(1), 4, 30 if endpoint is theirs else 2)
    rates = [
        [clients, *(endpoint.per_second(texts(2 + clients), clients, 4) for endpoint in (ours, theirs))]
        for clients in (1, 8, 32)
    ]
    header = ["clients", "Ontolive", "Ontop", "ratio"]
    table(f"Look-ups a second on {title}", header, ([*row, row[1] / row[2]] for row in rates))


def _export(ours, server, theirs):
    rows = []
    for limit in (100_000, 1_000_000):
        text = f"{_UB}SELECT ?x ?y {{ ?x ub:takesCourse ?y }} LIMIT {limit}"
        for pid in server.workers():
            Path(f"/proc/{pid}/clear_refs").write_text("5")  # forgets the peak
        times = median_times([partial(endpoint.ask, text, keep=False) for endpoint in (ours, theirs)])
        rows.append([limit, *times, times[1] / times[0], max(megabytes(pid, "VmHWM") for pid in server.workers())])
    table("Export from LUBM-100", ["rows", "Ontolive ms", "Ontop ms", "ratio", "worker's peak MB"], rows)


def _starting_and_changing(ours, server, theirs, restart):
    times = []
    for number in range(9):
        query, change = (
            f"SELECT ?x {{ ?x a <urn:new:{number}> }}",
            {"add": f"<{_NPD}Field> rdfs:subClassOf <urn:new:{number}> ."},
        )
        assert not _bag(ours.ask(query))
        spent, body = timed(
            lambda change=change, query=query: (
                server.request("POST", "/tbox/changes", change, {"Authorization": f"Bearer {SECRET}"})
                and ours.ask(query)
            )
        )
        assert _bag(body) == _bag(ours.ask(f"SELECT ?x {{ ?x a <{_NPD}Field> }}"))
        times.append(spent)
    memory = max(map(megabytes, server.workers())), megabytes(theirs.pid)
    with restart() as again:
        restarted = again.start_milliseconds + timed(lambda: again.ask(f"SELECT ?x {{ ?x a <{_NPD}Field> }}"))[0]
    rows = [
        ["start, ms", ours.start_milliseconds, theirs.start_milliseconds],
        ["resident MB of one process, after the workload", *memory],
        ["from a change to the first right answer, ms", statistics.median(times), restarted],
    ]
    table("Starting and changing on NPD", ["", "Ontolive", "Ontop", "ratio"], ([*row, row[2] / row[1]] for row in rows))


def run(databases, chart=None):
    print(f"\nOntop {ontop_installation()[0]}. Times are milliseconds; a ratio is Ontop's time over Ontolive's.")
    lubm, results = CORPUS / "lubm", {}
    workloads = [
        ("NPD", "npd", 1, CORPUS / "npd", "named", floor.NPD),
        *((f"LUBM-{copies}", "lubm", copies, lubm, "named", floor.LUBM) for copies in (1, 10, 100)),
        ("LUBM-1 with existentials", "lubm", 1, CORPUS / "lubm-existential", "certain", {}),
    ]
    for title, name, copies, folder, entailment, floors in workloads:
        dsn = databases.get(name, copies)
        files = dsn, CORPUS / name / "mapping.obda", folder / "ontology.owl", entailment
        # Ontop needs a prefix that real queries leave out.
        texts = {
            key: text if "PREFIX xsd:" in text else f"PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n{text}"
            for key, text in queries(folder).items()
        }
        with contextlib.ExitStack() as stack:
            ours, server = stack.enter_context(ontolive(*files))
            theirs = stack.enter_context(ontop(*files))
            rows = results[title] = _measure(texts, ours, theirs, dsn, floors)
            header = [
                "query",
                "rows",
                "answers",
                "first",
                "Ontop's first",
                "warm",
                "Ontop's warm",
                "ratio",
                "hand-written",
            ]
            table(title, header, ([r.name, r.rows, r.verdict, *r.first, *r.warm, r.ratio, r.floor] for r in rows))
            if name == "npd":
                _starting_and_changing(ours, server, theirs, lambda files=files: ontop(*files))
                numbers = [n for (n,) in execute(dsn, 'SELECT "wlbNpdidWellbore" FROM wellbore_development_all')]
                _look_ups(title, partial(_wellbores, numbers), ours, theirs)
            elif copies == 100:
                _look_ups(title, _students, ours, theirs)
                _export(ours, server, theirs)
    header = ["workload", "same answers", "warm", "least ratio", "first run", "time over hand-written + 1 ms"]
    table("Geometric means", header, itertools.starmap(_summary, results.items()))
    growth.run(databases)
    if chart:
        write_chart(
            chart,
            {title: {row.name: row.ratio for row in results[title] if row.ratio} for title in ("NPD", "LUBM-100")},
        )
