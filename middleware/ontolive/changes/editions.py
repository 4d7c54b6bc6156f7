"""Which edition of the ontology files is the newest, when several hosts each have a copy.

The log remembers the axioms of the newest edition, and an edit is the difference from those, so what was changed over
HTTP survives it.
"""

import contextlib
import os
import socket
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NotRequired, Self, TypedDict

from ontolive.changes.log import Difference, Documents, Log, digest, text_difference
from ontolive.changes.storage import Store

_REMEMBERED = 1000
#: A file that is dated further ahead than this was not dated by a clock that we can compare with.
_CLOCK_SLACK_SECONDS = 60


class _Record(TypedDict):
    #: The editions in the order in which they came, and the edition that each place was last seen with.
    editions: list[str]
    places: dict[str, str]
    #: When the newest edition was logged. The first release did not note it.
    logged: NotRequired[float]


@dataclass(frozen=True, slots=True)
class Copy:
    """The files in one place: their encoded axioms, and when one of them was last written, if that is known."""

    place: str
    texts: Sequence[str]
    written: float | None

    @classmethod
    def of(cls, paths: Sequence[Path], texts: Sequence[str], store: Store) -> Self:
        host = "" if store.folder else socket.gethostname()
        written = None
        with contextlib.suppress(OSError, ValueError):
            written = max(path.stat().st_mtime for path in paths)
        is_credible = written is not None and written < time.time() + _CLOCK_SLACK_SECONDS
        return cls(digest([host, *map(os.path.abspath, paths)])[:16], texts, written if is_credible else None)


@dataclass(frozen=True, slots=True)
class FileEdit:
    """How a copy differs from the newest edition, and the documents that record what it holds."""

    difference: Difference
    is_newer: bool
    """False for an earlier edition that the newest has just not reached."""
    documents: Documents


def compare(log: Log, copy: Copy, *, is_deliberate: bool = False) -> FileEdit:
    """An earlier edition is a deliberate step back if this place had the newest, or if it was written since."""
    stored: _Record | None = log.document("files")
    record = stored or _Record(editions=[], places={})
    editions, edition = record["editions"], digest(copy.texts)[:32]
    newest = editions[-1] if editions else None
    is_newer = (
        is_deliberate
        or edition not in editions[:-1]
        or record["places"].get(copy.place) == newest
        or _is_written_since(copy, record, log)
    )
    places = [*((place, seen) for place, seen in record["places"].items() if place != copy.place)]
    following = record | {"places": dict([*places, (copy.place, edition)][-_REMEMBERED:])}
    written: dict[str, object] = {}
    if edition != newest and is_newer:
        following["editions"] = [*(other for other in editions if other != edition), edition][-_REMEMBERED:]
        following["logged"] = time.time()
        written["file-axioms"] = copy.texts
    if following != stored:
        written["files"] = following
    is_edit = newest not in (None, edition)
    change = text_difference(log.document("file-axioms"), copy.texts) if is_edit else Difference()
    return FileEdit(change, is_newer, Documents({"files": stored}, written))


def _is_written_since(copy: Copy, record: _Record, log: Log) -> bool:
    if copy.written is None:
        return False
    if "logged" in record:
        return copy.written > record["logged"]
    # An entry's time is cut to the second.
    edit = log.last("files")
    return edit is not None and copy.written > datetime.fromisoformat(edit.time).timestamp() + 1
