"""Prometheus metrics, summed over the workers of a server.

Each process writes to a row of its own in memory that was mapped before the fork. A new worker takes over the row of a
dead one, so counters never fall.
"""

import bisect
import mmap
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from ontolive.runtime.background import renew_after_fork

_ROWS = 256
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 60.0)
_STAGES = ("queue", "compile", "execute", "send", "change")
#: Name, help, label and its values.
_COUNTERS = (
    ("requests", "Requests answered.", "status", ("2xx", "3xx", "4xx", "5xx")),
    ("cache_lookups", "Queries by whether their plan was cached.", "result", ("hit", "miss")),
    ("cut_answers", "Answers that ended before their last row.", "cause", ("source", "client")),
)
#: Name in `Service.gauges`, name, help, and how workers combine.
_GAUGES = (
    ("version", "tbox_version", "The newest version of the ontology that a worker has.", max),
    ("lag", "tbox_lag", "The versions by which the slowest worker is behind this host.", max),
    ("running", "queries_running", "Queries that have their turn.", sum),
    ("queued", "queries_queued", "Queries that wait for a turn.", sum),
    ("cached_queries", "cached_queries", "Query texts in the caches.", sum),
    ("cache_bytes", "cache_bytes", "The estimated size of the caches.", sum),
    ("pool_size", "pool_size", "The most connections to the database.", sum),
    ("pool_in_use", "pool_in_use", "Connections that run a statement.", sum),
    ("pool_waiting", "pool_waiting", "Requests that wait for a connection.", sum),
)
_CELLS = {
    key: place
    for place, key in enumerate(
        [
            ("pid", ""),
            *((name, value) for name, _, _, values in _COUNTERS for value in values),
            *((stage, cell) for stage in _STAGES for cell in ("sum", *range(len(_BUCKETS) + 1))),
            *((name, "") for name, *_ in _GAUGES),
        ]
    )
}


class Metrics:
    def __init__(self, gauges: Callable[[], Mapping[str, int]]) -> None:
        self._gauges = gauges
        cells = memoryview(mmap.mmap(-1, 8 * _ROWS * len(_CELLS))).cast("d")
        self._rows = [cells[row * len(_CELLS) : (row + 1) * len(_CELLS)] for row in range(_ROWS)]
        self._claiming = multiprocessing.Lock()
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock = threading.Lock()
        self._own: memoryview[float] | None = None

    def _row(self) -> "memoryview[float]":
        if self._own is None:
            with self._claiming:
                self._own = next((row for row in self._rows if not _is_alive(row[0])), self._rows[-1])
                self._own[0] = os.getpid()
        return self._own

    def count(self, name: str, value: str) -> None:
        with self._lock:
            self._row()[_CELLS[name, value]] += 1

    def time(self, stage: str, seconds: float) -> None:
        first = _CELLS[stage, "sum"]
        with self._lock:
            row = self._row()
            row[first] += seconds
            row[first + 1 + bisect.bisect_left(_BUCKETS, seconds)] += 1

    def publish(self) -> None:
        """Note this process's gauges."""
        values = self._gauges()
        with self._lock:
            for name, *_ in _GAUGES:
                self._row()[_CELLS[name, ""]] = values.get(name, 0)

    def exposition(self) -> bytes:
        self.publish()
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        rows = [row for row in self._rows if row[0]]
        alive = [row for row in rows if _is_alive(row[0])]

        def total(name: str, cell: object) -> float:
            return sum(row[_CELLS[name, cell]] for row in rows)

        for name, text, label, values in _COUNTERS:
            counter = CounterMetricFamily(f"ontolive_{name}", text, labels=[label])
            for value in values:
                counter.add_metric([value], total(name, value))
            yield counter
        times = HistogramMetricFamily(
            "ontolive_stage_seconds", "The time of each stage of a request.", labels=["stage"]
        )
        for stage in _STAGES:
            counts = [total(stage, bucket) for bucket in range(len(_BUCKETS) + 1)]
            bounds = [*map(str, _BUCKETS), "+Inf"]
            times.add_metric(
                [stage], [(bound, sum(counts[: i + 1])) for i, bound in enumerate(bounds)], total(stage, "sum")
            )
        yield times
        for key, name, text, combine in _GAUGES:
            yield GaugeMetricFamily(f"ontolive_{name}", text, combine([row[_CELLS[key, ""]] for row in alive]))
        yield GaugeMetricFamily("ontolive_workers", "The processes that serve.", len(alive))


def _is_alive(pid: float) -> bool:
    if not pid or sys.platform == "win32":  # there a server is one process, and a signal would end it
        return pid == os.getpid()
    try:
        os.kill(int(pid), 0)
    except OSError:
        return False
    return True
