"""Edits to the ontology files, as changes.

The log remembers the files' axioms, and an edit is the difference from those, so what webhooks changed survives it.
"""

import os
import socket
from collections.abc import Iterable, Sequence
from pathlib import Path

from ontolive.changes.log import Difference, Log, text_difference
from ontolive.changes.proposals import digest
from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text

_REMEMBERED = 1000


def place_of(paths: Sequence[Path], *, shared: bool) -> str:
    """A name for this copy of the files."""
    return digest([socket.gethostname() if shared else "", *map(os.path.abspath, paths)])[:16]


def record_files(log: Log, texts: Sequence[str], place: str) -> Difference | None:
    """Note that the files at `place` hold these encoded axioms, and return the edit; None if they are out of date.

    Files that the log has seen before are a deliberate step back if this place had the newest ones. Otherwise
    the newest have just not reached it.
    """
    edition = digest(texts)[:32]
    record = log.document("files") or {"editions": [], "places": {}}
    editions, places = record["editions"], record["places"]
    newest = editions[-1] if editions else None
    outdated = edition != newest and edition in editions and places.get(place) != newest
    edit = Difference()
    if edition != newest and not outdated:
        if newest:
            edit = text_difference(log.document("file-axioms"), texts)
        log.put_document("file-axioms", texts)
        editions = [*(other for other in editions if other != edition), edition]
    if places.get(place) != edition or editions != record["editions"]:
        latest = [*((other, seen) for other, seen in places.items() if other != place), (place, edition)]
        log.put_document("files", {"editions": editions[-_REMEMBERED:], "places": dict(latest[-_REMEMBERED:])})
    return None if outdated else edit


def require_written(paths: Iterable[Path]) -> None:
    """An editor empties a file before it writes it, and an empty file would be valid."""
    for path in paths:
        if not read_text(path).strip():
            raise InvalidInput("the file is empty", code="empty-file", position=Position(file=str(path)))
