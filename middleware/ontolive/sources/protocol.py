"""What the rest of Ontolive asks of a SQL database, whichever engine runs it."""

from collections.abc import Generator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from ontolive.mapping.catalog import Catalog
from ontolive.mapping.model import LogicalTable, TriplesMap
from ontolive.runtime.deadline import Abandoned
from ontolive.sql.printer import Statement
from ontolive.sql.tree import ForeignKey, Table

ROW = "ontolive_row"
#: The rows of a statement, some at a time. A row is one text in UTF-8.
Batches = Generator[list[bytes], None, None]


class SourceCatalog(Catalog, Protocol):
    """A catalog that can also list its tables, as the direct mapping needs."""

    @property
    def fingerprint(self) -> str:
        """What `Source.fingerprint` gave when the catalog was read."""

    @property
    def base_tables(self) -> Sequence[Table]:
        """The tables that hold rows of their own and can be named without a schema."""

    @property
    def primary_keys(self) -> Mapping[Table, tuple[str, ...]]: ...

    @property
    def references(self) -> Mapping[Table, Sequence[ForeignKey]]:
        """Every validated foreign key, also those that prove nothing about terms."""

    def identified_rows(self, table: Table) -> LogicalTable:
        """The rows of a table with one more column, ROW, which tells each row from its duplicates."""

    def stored_maps(self) -> Sequence[TriplesMap]:
        """The triples maps that need no file: those of the semantic index, or a direct mapping."""


class Reader(Protocol):
    def execute(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None = None) -> Batches:
        """Stream a statement's rows. Closing the generator, or `abandoned` coming true, cancels the statement."""

    def snapshot(self, *, primary: bool = False) -> AbstractContextManager["Reader"]:
        """A reader for one thread, whose statements all see one state of the data. Within one, it is that same one.

        With `primary`, no replica is read.
        """


class Source(Reader, Protocol):
    """It connects when it is first used in a process, and any number of threads may use it."""

    #: False if `snapshot` cannot keep its promise, and its statements each see the data as it then is.
    has_snapshots: bool
    #: Whether `fingerprint` costs so little that it can be asked before each query.
    has_cheap_fingerprint: bool

    def catalog(self) -> AbstractContextManager[SourceCatalog]: ...

    def fingerprint(self) -> str:
        """A text that changes when anything in the catalog does that a plan may rely on."""

    def plan(self, statement: Statement, arguments: Sequence[str]) -> str:
        """How the database would run a statement, in its own words."""

    def ping(self) -> None: ...

    def statistics(self) -> dict[str, int]:
        """The numbers that /health and /metrics show."""

    def close(self) -> None:
        """Close idle connections. Others are opened if it is used again."""
