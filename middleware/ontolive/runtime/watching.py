"""Noticing that files have been saved, by polling: it works through mounts, symbolic links and renames alike."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ontolive.errors import SourceError

POLL_SECONDS = 0.25
_RETRY_SECONDS = 2


class Watcher:
    """Make it before the files are first read, so that no edit falls between."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._handled = self._seen = self._stamps()
        self._retry_at = 0.0

    def poll(self, apply: Callable[[], object]) -> None:
        """Call `apply` if the files have changed, and stood still since the last poll.

        Files that it rejects are left alone until they change again, unless the fault was a source's.
        """
        earlier, self._seen = self._seen, self._stamps()
        if self._seen != earlier or self._seen == self._handled or time.monotonic() < self._retry_at:
            return
        handled, self._handled = self._handled, self._seen
        try:
            apply()
        except SourceError:
            self._handled, self._retry_at = handled, time.monotonic() + _RETRY_SECONDS
            raise

    def overtaken(self) -> bool:
        """Whether the files have been written again since the last poll."""
        return self._stamps() != self._seen

    def _stamps(self) -> list[object]:
        return [_stamp(path) for path in self._paths]


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
