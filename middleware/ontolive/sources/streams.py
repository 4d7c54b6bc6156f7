"""Streams of rows that can give up their connection, so that nested loops over answers need no more than one."""

import pickle
import tempfile
import threading
from collections.abc import Iterator

from ontolive.errors import OntoliveError
from ontolive.runtime.background import renew_after_fork
from ontolive.sources.protocol import Batches

_BYTES_IN_MEMORY = 2**20


class _Stream:
    def __init__(self, batches: Batches) -> None:
        self.batches, self.thread, self.reading = batches, threading.get_ident(), threading.Lock()

    def next(self) -> list[bytes] | None:
        with self.reading:
            return next(self.batches, None)


class Streams:
    """The streams that have begun to give rows, and so hold a connection."""

    def __init__(self) -> None:
        renew_after_fork(self)

    def renew(self) -> None:
        self._open: dict[_Stream, None] = {}

    def tracked(self, batches: Batches) -> Batches:
        stream = _Stream(batches)
        try:
            batch = stream.next()
            self._open[stream] = None
            while batch is not None:
                yield batch
                batch = stream.next()
        finally:
            self._open.pop(stream, None)
            with stream.reading:
                stream.batches.close()

    def spill(self) -> bool:
        """Read the rest of this thread's newest stream into a temporary file. Returns whether there was one."""
        for stream in reversed(list(self._open)):
            if stream.thread == threading.get_ident() and stream.reading.acquire(blocking=False):
                try:
                    self._open.pop(stream, None)
                    stream.batches = _spooled(stream.batches)
                    next(stream.batches)
                finally:
                    stream.reading.release()
                return True
        return False

    def close(self) -> None:
        """Cancel them all. Reading on from one of them is then an error, and never a short answer."""
        for stream in list(self._open):
            with stream.reading:
                stream.batches.close()
                stream.batches = _closed()


def _spooled(batches: Iterator[list[bytes]]) -> Batches:
    """Yields an empty batch once it has read them all. An error stays in its place, after the rows before it."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        count, failure = 0, None
        try:
            for batch in batches:
                pickle.dump(batch, file)
                count += 1
        except OntoliveError as error:
            failure = error
        file.seek(0)
        yield []
        for _ in range(count):
            yield pickle.load(file)
    if failure:
        raise failure


def _closed() -> Batches:
    yield from ()
    raise RuntimeError("an answer is read after its snapshot of the data has ended")
