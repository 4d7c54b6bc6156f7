"""The newest version that any process of this host knows of, in memory that they all share.

A query reads it to learn that it must catch up, without asking the store.
"""

import contextlib
import logging
import mmap
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from ontolive.runtime.background import renew_after_fork

_SIZE = 16

_log = logging.getLogger(__name__)


def mark_of(hash: str) -> int:
    """As much of a version's hash as fits a word."""
    return int(hash[:15], 16)


class HostCounter:
    """Shared with all that open the same file; without a file, with this process's children alone."""

    def __init__(self, file: Path | None) -> None:
        self._descriptor = _open(file) if file else -1
        self.cell = memoryview(mmap.mmap(self._descriptor, _SIZE)).cast("q")
        """The version, and the mark of its hash. Each is one aligned word, so reading needs no lock."""
        renew_after_fork(self)

    def __del__(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)

    def renew(self) -> None:
        self._lock = threading.Lock()

    def read(self) -> tuple[int, int]:
        """Both words, as one writer left them."""
        with self._exclusive():
            return self.cell[0], self.cell[1]

    def raise_to(self, version: int, mark: int) -> None:
        if self.cell[0] < version:
            with self._exclusive():
                if self.cell[0] < version:
                    self.cell[0], self.cell[1] = version, mark

    def reset(self, version: int, mark: int) -> None:
        """For a log that was restored from a backup. The caller holds the log's lock, so `version` is the newest."""
        with self._exclusive():
            self.cell[0], self.cell[1] = version, mark

    @contextlib.contextmanager
    def _exclusive(self) -> Iterator[None]:
        with self._lock, contextlib.ExitStack() as stack:
            # On Windows a server is one process.
            if sys.platform != "win32" and self._descriptor >= 0:
                import fcntl

                fcntl.lockf(self._descriptor, fcntl.LOCK_EX)
                stack.callback(fcntl.lockf, self._descriptor, fcntl.LOCK_UN)
            yield


def _open(file: Path) -> int:
    descriptor = -1
    try:
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o600)
        status = os.fstat(descriptor)
        if sys.platform != "win32" and file.parent.stat().st_mode & 0o002 and status.st_uid != os.geteuid():
            raise PermissionError("it belongs to another user")
        if status.st_size < _SIZE:
            # Appending cannot undo another process's first write, and a hole would fault later on a full disk.
            with file.open("ab") as output:
                output.write(bytes(_SIZE))
    except OSError as error:
        _log.warning("cannot use %s (%s): other servers on this host follow changes as remote ones do", file, error)
        if descriptor >= 0:
            os.close(descriptor)
        return -1
    return descriptor
