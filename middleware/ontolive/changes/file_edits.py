"""Edits to the ontology files, applied as changes: at the start, and as the files are saved."""

import logging
import shlex
from collections.abc import Iterable
from pathlib import Path

from ontolive.changes.applying import Changes, Superseded
from ontolive.changes.editions import Copy, compare
from ontolive.changes.log import encoded
from ontolive.changes.proposals import FromFiles, Proposal
from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text
from ontolive.ontology.loading import configured_ontology
from ontolive.runtime.watching import Watcher
from ontolive.settings import Settings

_log = logging.getLogger(__name__)


class FileEdits:
    def __init__(self, settings: Settings, changes: Changes, watcher: Watcher) -> None:
        """`watcher` was made before the files were first read."""
        self._settings, self._changes, self._watcher = settings, changes, watcher
        self._names = ", ".join(path.name for path in settings.ontologies)

    def watch(self) -> None:
        """One round of watching the files."""
        self._watcher.poll(self._apply_saved)

    def apply(self, copy: Copy) -> None:
        while True:
            try:
                return self._attempt(copy)
            except Superseded:
                continue

    def _apply_saved(self) -> None:
        paths = self._settings.ontologies
        require_written(paths)
        self.apply(Copy.of(paths, encoded(configured_ontology(self._settings).axioms), self._changes.live.store))

    def _attempt(self, copy: Copy) -> None:
        with self._changes.live.reading() as (log, snapshot):
            edit, axioms = compare(log, copy), snapshot.ontology.axioms
            added, removed = edit.difference.added, edit.difference.removed
            if not edit.is_newer and all(a in axioms for a in added) and not any(a in axioms for a in removed):
                # The later edit has been undone by other means, so these files are the newest again.
                edit = compare(log, copy, is_deliberate=True)
        # Another worker may have recorded a later state of the files already, and this one would undo it.
        if self._settings.watch and self._watcher.overtaken():
            return
        change = FromFiles(added, removed) if edit.is_newer else FromFiles()
        receipt = self._changes.submit(Proposal(change, f"edited: {self._names}", documents=edit.documents))
        if not edit.is_newer:
            self._warn_of_older_copy()
        elif receipt["added"] or receipt["removed"]:
            counts = receipt["version"], receipt["added"], receipt["removed"]
            _log.info("%s: version %d adds %d axioms, removes %d", self._names, *counts)
            for warning in receipt["warnings"]:
                _log.warning("%s: %s", self._names, warning)

    def _warn_of_older_copy(self) -> None:
        with self._changes.live.reading() as (log, _):
            edit = log.last("files")
        files = shlex.join(map(str, self._settings.ontologies))
        remedy = f"run `touch {files}` and start again"
        if len(self._settings.ontologies) == 1:
            remedy += f", or make the file the whole ontology with `ontolive tbox replace {files}`"
        elif edit:
            remedy += f", or undo the edit and all since with `ontolive tbox rollback {edit.version - 1}`"
        _log.warning(
            "%s: the log has a later edit, which stays in force. This was not written after that edit, so it may be "
            "an old copy. If it is a revert, %s",
            self._names,
            remedy,
        )


def require_written(paths: Iterable[Path]) -> None:
    """An editor empties a file before it writes it, and an empty file would be valid."""
    for path in paths:
        if not read_text(path).strip():
            raise InvalidInput("the file is empty", code="empty-file", position=Position(file=str(path)))
