"""Interrupts statements. DuckDB runs one in the thread that asks, so another thread has to watch the clock."""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from ontolive.errors import OntoliveError, TimedOut
from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.deadline import Abandoned, client_gone

_PATIENCE_SECONDS = 0.1


@dataclass(eq=False, slots=True)
class Run:
    cursor: DuckDBPyConnection
    abandoned: Abandoned | None
    end: float
    #: Why it was interrupted.
    verdict: OntoliveError | None = None


class Watchdog:
    """Its thread lives only while statements run."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock, self._is_awake = threading.Lock(), False
        self._runs: set[Run] = set()

    def run(self, cursor: DuckDBPyConnection, abandoned: Abandoned | None) -> Run:
        return Run(cursor, abandoned, time.monotonic() + (self._timeout or math.inf))

    @contextlib.contextmanager
    def watching(self, run: Run) -> Iterator[None]:
        """For the time of one call to DuckDB, outside of which the client is its own thread's to ask after."""
        if run.verdict:
            raise run.verdict
        with self._lock:
            self._runs.add(run)
            if not self._is_awake:
                threading.Thread(target=self._watch, name="ontolive-duckdb", daemon=True).start()
                self._is_awake = True
        try:
            yield
        finally:
            with self._lock:
                self._runs.discard(run)

    def _check(self, run: Run) -> None:
        if time.monotonic() > run.end:
            hint = "narrow the query, or raise statement_timeout"
            run.verdict = TimedOut(f"DuckDB did not finish within {self._timeout:g} seconds", hint=hint)
        elif run.abandoned and run.abandoned():
            run.verdict = client_gone()

    def _watch(self) -> None:
        while True:
            time.sleep(_PATIENCE_SECONDS)
            with self._lock:
                if not self._runs:
                    self._is_awake = False
                    return
                for run in self._runs:
                    self._check(run)
                    if run.verdict:
                        run.cursor.interrupt()
