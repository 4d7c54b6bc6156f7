"""A source with what is needed to compile for it: a database under a mapping, or a triple store."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Protocol

from ontolive.answers import Answer, Description
from ontolive.errors import InvalidInput, SourceError
from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.graph import load_mapping
from ontolive.pipeline import Tables, Target
from ontolive.settings import Settings
from ontolive.snapshot import Compiled
from ontolive.sources.databases import open_source
from ontolive.sources.protocol import Reader
from ontolive.sources.rows import SqlAnswer, sql_plan
from ontolive.sources.schema import Recording
from ontolive.unfolding.options import Options

_PARTIAL = "this reads a part of the mapping; if it gives too few rows, wider statements follow"
_IN_DOUBT = "this assumes that no IRI from a column is one of the mapping's own; if one is, another statement follows"


class Backend(Protocol):
    has_snapshots: bool

    def target(self, *, read_files: bool) -> Target:
        """Made anew, from the source as it is now."""

    def is_outdated(self) -> bool:
        """Whether the source has changed in a way that the last target does not allow for."""

    def has_changed(self) -> bool:
        """Whether `is_outdated` is worth asking now. This is cheap enough to ask before each query."""

    def answer(self, compiled: Compiled, version: int) -> Answer: ...

    def pinned(self, *, primary: bool = False) -> contextlib.AbstractContextManager["Backend"]:
        """This backend for one thread, with all its answers read from one state of the data, if it `has_snapshots`.

        With `primary`, no replica is read. The answers must be read within the block.
        """

    def describe(self, compiled: Compiled, *, with_plan: bool) -> Description:
        """What is sent to the source, for `explain`."""

    def ping(self) -> None: ...

    def statistics(self) -> dict[str, int]: ...

    def close(self) -> None:
        """Close idle connections. Others are opened if it is used again."""


class Database:
    def __init__(self, settings: Settings, options: Options) -> None:
        self._settings, self._options = settings, options
        self._mapping: BoundMapping | None = None
        self._fingerprint = ""
        self._recording: Recording | None = None
        self.source = open_source(settings)
        self._reader: Reader = self.source
        self.has_snapshots = self.source.has_snapshots
        self.ping, self.statistics, self.close = self.source.ping, self.source.statistics, self.source.close

    def target(self, *, read_files: bool) -> Tables:
        try:
            return Tables(self.bound(read_files=read_files), self._options)
        except InvalidInput as error:
            if read_files:
                raise
            raise _outgrown(error) from None

    def bound(self, *, read_files: bool, problems: list[InvalidInput] | None = None) -> BoundMapping:
        with self.source.catalog() as read:
            catalog = (recording := Recording(read)).catalog
            mapping = load_mapping(
                self._settings,
                catalog,
                previous=None if read_files else self._mapping,
                maps=catalog.stored_maps(),
                views=self._options.on("views"),
                problems=problems,
            )
        recording.finish()
        self._mapping, self._fingerprint, self._recording = mapping, read.fingerprint, recording
        return mapping

    def is_outdated(self) -> bool:
        if self.source.fingerprint() == self._fingerprint:
            return False
        with self.source.catalog() as catalog:
            if not (self._recording and self._recording.holds_in(catalog)):
                return True
            self._fingerprint = catalog.fingerprint
        return False

    def has_changed(self) -> bool:
        try:
            return self.source.has_cheap_fingerprint and self.source.fingerprint() != self._fingerprint
        except InvalidInput as error:
            raise _outgrown(error) from None

    def answer(self, compiled: Compiled, version: int) -> Answer:
        return SqlAnswer(compiled, version, self._reader, self._mapping)

    @contextlib.contextmanager
    def pinned(self, *, primary: bool = False) -> Iterator["Database"]:
        pinned = copy.copy(self)
        with self._reader.snapshot(primary=primary) as pinned._reader:
            yield pinned

    def describe(self, compiled: Compiled, *, with_plan: bool) -> Description:
        statement = sql_plan(compiled).statement("json")
        arguments = statement.arguments(compiled.slots)
        described = Description(sql=statement.sql, parameters=arguments)
        if notes := [note for retry, note in ((compiled.wider, _PARTIAL), (compiled.cautious, _IN_DOUBT)) if retry]:
            described["note"] = ". Also, ".join(notes)
        if with_plan:
            described["plan"] = self.source.plan(statement, arguments)
        return described


def _outgrown(error: InvalidInput) -> SourceError:
    """The source has changed so that it cannot be served, which is no fault of the query that finds it out."""
    return SourceError(error.message, hint=error.hint, position=error.position)
