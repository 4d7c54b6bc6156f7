"""NPD and LUBM beside Ontop and hand-written SQL, with look-ups, exports and changes."""

import itertools
import random
import statistics
from collections import Counter
from functools import partial
from pathlib import Path

from benchmarks import floor, growth
from benchmarks.chart import write_chart
from benchmarks.comparison import bag, compared, summarise
from benchmarks.databases import CORPUS
from benchmarks.endpoints import SECRET, ontop, ontop_installation
from benchmarks.measuring import median_times, megabytes, table, timed
from benchmarks.workloads import Workload
from tests.support.corpus import queries
from tests.support.databases import execute

_UB = "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> "
_NPD = "http://sws.ifi.uio.no/vocab/npd-v2#"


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
        assert bag(ours.ask(text)) == bag(theirs.ask(text)) != Counter()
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
        assert not bag(ours.ask(query))
        spent, body = timed(
            lambda change=change, query=query: (
                server.request("POST", "/tbox/changes", change, {"Authorization": f"Bearer {SECRET}"})
                and ours.ask(query)
            )
        )
        assert bag(body) == bag(ours.ask(f"SELECT ?x {{ ?x a <{_NPD}Field> }}"))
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
    """A short run has only the queries, and LUBM only at 10 universities."""
    print(f"\nOntop {ontop_installation()[0]}. Times are milliseconds; a ratio is Ontop's time over Ontolive's.")
    lubm, short, results = CORPUS / "lubm", databases.short, {}
    workloads = [
        ("NPD", "npd", 1, CORPUS / "npd", "named", floor.NPD),
        *(
            (f"LUBM-{copies}", "lubm", copies, lubm, "named", floor.LUBM)
            for copies in ([10] if short else [1, 10, 100])
        ),
        ("LUBM-1 with existentials", "lubm", 1, CORPUS / "lubm-existential", "certain", {}),
    ]
    for title, name, copies, folder, entailment, floors in workloads:
        dsn = databases.get(name, copies)
        # Ontop needs a prefix that real queries leave out.
        texts = {
            key: text if "PREFIX xsd:" in text else f"PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>\n{text}"
            for key, text in queries(folder).items()
        }
        files = CORPUS / name / "mapping.obda", folder / "ontology.owl"
        workload = Workload(title, dsn, *files, texts, floors, entailment)
        with compared(workload, short=short) as (results[title], ours, server, theirs):
            if name == "npd" and not short:
                _starting_and_changing(ours, server, theirs, partial(ontop, workload))
                numbers = [n for (n,) in execute(dsn, 'SELECT "wlbNpdidWellbore" FROM wellbore_development_all')]
                _look_ups(title, partial(_wellbores, numbers), ours, theirs)
            elif copies == 100:
                _look_ups(title, _students, ours, theirs)
                _export(ours, server, theirs)
    summarise(results)
    if not short:
        growth.run(databases)
    if chart:
        write_chart(
            chart,
            {
                title: {row.name: row.ratio for row in results[title] if row.ratio}
                for title in ("NPD", "LUBM-10" if short else "LUBM-100")
            },
        )
