"""A source with what is needed to compile for it: a database under a mapping, or a triple store."""

import contextlib
import copy
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Protocol

from ontolive.answers import Answer
from ontolive.errors import InvalidInput
from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.binding import bind
from ontolive.mapping.loading import read_mappings
from ontolive.mapping.model import MappingFiles
from ontolive.settings import Settings
from ontolive.snapshot import Compiled
from ontolive.sources.databases import open_source
from ontolive.sources.protocol import Reader
from ontolive.sources.rows import SqlAnswer
from ontolive.sources.schema import Recording
from ontolive.targets import Tables, Target
from ontolive.unfolding.options import Options
from ontolive.unfolding.plans import SqlPlan

_log = logging.getLogger(__name__)


class Backend(Protocol):
    has_snapshots: bool

    def target(self, *, read_files: bool) -> Target:
        """Made anew, from the source as it is now."""

    def is_outdated(self) -> bool:
        """Whether the source has changed in a way that the last target does not allow for."""

    def answer(self, compiled: Compiled, version: int) -> Answer: ...

    def pinned(self, *, primary: bool = False) -> contextlib.AbstractContextManager["Backend"]:
        """This backend for one thread, with all its answers read from one state of the data, if it `has_snapshots`.

        With `primary`, no replica is read. The answers must be read within the block.
        """

    def describe(self, compiled: Compiled, *, with_plan: bool) -> dict[str, Any]:
        """What is sent to the source, for `explain`."""

    def ping(self) -> None: ...

    def statistics(self) -> dict[str, int]: ...

    def close(self) -> None:
        """Close idle connections. Others are opened if it is used again."""


class Database:
    def __init__(self, settings: Settings, options: Options) -> None:
        self._settings, self._options = settings, options
        self._files = MappingFiles()
        self._fingerprint = ""
        self._recording: Recording | None = None
        self.source = open_source(settings)
        self._reader: Reader = self.source
        self.has_snapshots = self.source.has_snapshots
        self.ping, self.statistics, self.close = self.source.ping, self.source.statistics, self.source.close

    def target(self, *, read_files: bool) -> Tables:
        return Tables(self.bound(read_files=read_files), self._options)

    def bound(self, *, read_files: bool, problems: list[InvalidInput] | None = None) -> BoundMapping:
        settings = self._settings
        files = read_mappings(settings.mappings, problems) if read_files else self._files
        with self.source.catalog() as read:
            catalog = (recording := Recording(read)).catalog
            whole = replace(files, maps=(*files.maps, *catalog.stored_maps()))
            mapping = bind(
                whole,
                catalog,
                base_iri=settings.base_iri,
                keys=settings.keys,
                views=self._options.on("views"),
                problems=problems,
            )
        if not whole.maps and not problems:
            _log.warning("there is no mapping and no semantic index, so the database gives no triples")
        recording.finish()
        self._files, self._fingerprint, self._recording = files, read.fingerprint, recording
        return mapping

    def is_outdated(self) -> bool:
        if self.source.fingerprint() == self._fingerprint:
            return False
        with self.source.catalog() as catalog:
            if not (self._recording and self._recording.holds_in(catalog)):
                return True
            self._fingerprint = catalog.fingerprint
        return False

    def answer(self, compiled: Compiled, version: int) -> Answer:
        return SqlAnswer(compiled, version, self._reader)

    @contextlib.contextmanager
    def pinned(self, *, primary: bool = False) -> Iterator["Database"]:
        pinned = copy.copy(self)
        with self._reader.snapshot(primary=primary) as pinned._reader:
            yield pinned

    def describe(self, compiled: Compiled, *, with_plan: bool) -> dict[str, Any]:
        assert isinstance(compiled.plan, SqlPlan)
        statement = compiled.plan.statement("json")
        arguments: Sequence[str] = statement.arguments(compiled.slots)
        described = {"sql": statement.sql, "parameters": arguments}
        return described | {"plan": self.source.plan(statement, arguments)} if with_plan else described
