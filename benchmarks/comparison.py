"""One workload on Ontolive, on Ontop and as hand-written SQL, with one PostgreSQL and one client."""

import contextlib
import itertools
import re
import statistics
from collections import Counter
from dataclasses import dataclass
from functools import partial

import orjson

from benchmarks import floor
from benchmarks.endpoints import Failed, ontolive, ontop
from benchmarks.measuring import median_times, table, timed
from tests.support.databases import execute

_HTTP_ALLOWANCE = 1.0
#: A query whose first answer takes longer is left out of warming, and is then timed only once more.
_SLOW_MILLISECONDS = 3000
_HANG_UP = """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'PostgreSQL JDBC Driver' AND state = 'active' """


@dataclass
class Row:
    """`first` and `warm` have Ontolive's time and Ontop's."""

    name: str
    rows: int | None
    verdict: str
    first: list
    warm: list
    floor: float | None = None
    #: The time of Ontolive's statement, sent straight to the database.
    statement: float | None = None

    @property
    def ratio(self):
        return self.warm[1] / self.warm[0] if all(self.warm) else None

    @property
    def over_floor(self):
        return self.warm[0] / (self.floor + _HTTP_ALLOWANCE) if self.floor and self.warm[0] else None


def bag(body):
    def value(cell):
        is_number = cell.get("datatype", "").endswith(("#decimal", "#double", "#integer", "#float"))
        return f"{float(cell['value']):.9g}" if is_number else cell["value"]

    rows = orjson.loads(body)["results"]["bindings"]
    return Counter(hash(frozenset((name, value(cell)) for name, cell in row.items())) for row in rows)


def _first(endpoint, text):
    """The time of a first answer and its rows, or twice None."""
    try:
        spent, body = timed(lambda: endpoint.ask(text))
        return spent, bag(body)
    except (Failed, ValueError):
        return None, None


def _verdict(text, ours, theirs):
    if ours is None or theirs is None:
        return "Ontolive fails" if ours is None else "Ontop fails"
    if ours.total() != theirs.total():
        return f"differ: {theirs.total():,} rows"
    is_any_rows = re.search(r"LIMIT \d+\s*$", text) and "ORDER BY" not in text
    return "same" if ours == theirs or is_any_rows else "values differ"


@contextlib.contextmanager
def compared(workload, *, short, with_ontop=True):
    """Prints a row for each query. Yields the rows, Ontolive's endpoint and server, and Ontop's endpoint."""
    with contextlib.ExitStack() as stack, contextlib.ExitStack() as peer:
        ours, server = stack.enter_context(ontolive(workload))
        firsts = {name: _first(ours, text) for name, text in workload.queries.items()}
        rows = [
            Row(name, None if own is None else own.total(), "", [spent, None], [None, None])
            for name, (spent, own) in firsts.items()
        ]
        theirs = None
        if with_ontop:
            with contextlib.suppress(Failed):
                theirs = peer.enter_context(ontop(workload, short=short))
        for row in rows if theirs else ():
            text = workload.queries[row.name]
            row.first[1], other = _first(theirs, text)
            row.verdict = _verdict(text, firsts[row.name][1], other)
            if other is None:
                execute(workload.dsn, _HANG_UP)
        if theirs and theirs.timeouts:  # it is still at work on those
            peer.close()
            execute(workload.dsn, _HANG_UP)
            theirs = peer.enter_context(ontop(workload, short=short))
        _time_warm(workload, rows, (ours, theirs), server, short)
        header = ["query", "rows", "answers", "first", "Ontop's first", "warm", "Ontop's warm", "ratio"]
        cells = ([r.name, r.rows, r.verdict, *r.first, *r.warm, r.ratio, r.statement, r.floor] for r in rows)
        table(workload.title, [*header, "Ontolive's SQL alone", "hand-written"], cells)
        yield rows, ours, server, theirs


def _time_warm(workload, rows, endpoints, server, short):
    for side, endpoint in enumerate(endpoints):
        texts = [workload.queries[r.name] for r in rows if r.first[side] and r.first[side] < _SLOW_MILLISECONDS]
        spent = 0
        for text in texts * 40:
            if spent < (5_000 if short else 15_000):
                spent += timed(partial(endpoint.ask, text, keep=False))[0]
    with floor.connect(workload.dsn) as connection:
        for row in rows:
            sides = [side for side in (0, 1) if row.first[side]]
            works = {side: partial(endpoints[side].ask, workload.queries[row.name], keep=False) for side in sides}
            if sql := workload.floors.get(row.name):
                works["floor"] = partial(floor.fetch, connection, sql)
                count = len(works["floor"]())
                assert row.rows in (count, None), f"the hand-written {row.name} gives {count} rows, not {row.rows}"
            if row.first[0] and row.first[0] < _SLOW_MILLISECONDS:
                explained = server.get("/explain", query=workload.queries[row.name]).json()
                if "note" not in explained:
                    works["statement"] = partial(floor.fetch, connection, explained["sql"], explained["parameters"])
            least = 1 if max(filter(None, row.first), default=0) > _SLOW_MILLISECONDS else 3
            with contextlib.suppress(Failed):
                medians = median_times(list(works.values()), budget=200 if short else 1500, least=least)
                times = dict(zip(works, medians, strict=True))
                row.warm = [times.get(0), times.get(1)]
                row.floor, row.statement = times.get("floor"), times.get("statement")


def summarise(results):
    """`results` has the rows of each workload, by its title."""
    header = ["workload", "same answers", "warm", "least ratio", "first run", "over hand-written + 1 ms", "at most"]
    table("Geometric means", header, itertools.starmap(_summary, results.items()))


def _summary(title, rows):
    def mean(ratios):
        return statistics.geometric_mean(ratios) if ratios else None

    def extreme(pick, ratios):
        return "{:.2f} ({})".format(*pick(ratios)) if ratios else None

    warm = [(row.ratio, row.name) for row in rows if row.ratio]
    floors = [(row.over_floor, row.name) for row in rows if row.over_floor]
    return [
        title,
        f"{sum(row.verdict == 'same' for row in rows)} of {len(rows)}",
        mean([ratio for ratio, _ in warm]),
        extreme(min, warm),
        mean([row.first[1] / row.first[0] for row in rows if all(row.first)]),
        mean([ratio for ratio, _ in floors]),
        extreme(max, floors),
    ]
