"""Trino as the source. Each statement sees the data as it then is, and the catalogs behind it at different moments."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Self

from trino.exceptions import TrinoQueryError

from ontolive.errors import InvalidInput
from ontolive.mapping.sql_tokens import split, text_of, tokenize
from ontolive.runtime import deadline
from ontolive.runtime.deadline import Abandoned
from ontolive.settings import Settings
from ontolive.sources.protocol import Batches
from ontolive.sources.trino.address import address_of
from ontolive.sources.trino.catalog import TrinoCatalog
from ontolive.sources.trino.client import Client
from ontolive.sources.trino.errors import error_of
from ontolive.sources.trino.schemas import Schemas
from ontolive.sources.trino.statements import Recursions, with_constants, without_recursion
from ontolive.sql.printer import Statement


@contextlib.contextmanager
def _as_our_errors() -> Iterator[None]:
    try:
        yield
    except TrinoQueryError as error:
        raise error_of(error) from None


class TrinoSource:
    has_snapshots = has_cheap_fingerprint = False

    def __init__(self, settings: Settings) -> None:
        if settings.replicas:
            raise InvalidInput(
                "Trino has no replicas", code="invalid-setting", hint="put a gateway before the clusters"
            )
        self._address, script = address_of(settings.db or ""), settings.init_sql or ""
        preparation = [text_of(tokens, script) for tokens in split(tokenize(script), [";"]) if tokens]
        self._client = Client(self._address, settings.statement_timeout, preparation)
        #: Those that a catalog has read. Listing all the others could take very long.
        self._watched: set[tuple[str, str]] = set()

    def execute(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None = None) -> Batches:
        end = self._client.end()
        with _as_our_errors():
            recursions = Recursions(lambda sql: self._client.pages(sql, abandoned, end))
            sql = recursions.resolved(with_constants(statement, arguments))
            with contextlib.closing(self._client.pages(sql, abandoned, end)) as pages:
                yield from ([text.encode() for (text,) in page.rows] for page in pages if page.rows)

    def snapshot(self, *, primary: bool = False) -> contextlib.AbstractContextManager[Self]:
        return contextlib.nullcontext(self)

    @contextlib.contextmanager
    def catalog(self) -> Iterator[TrinoCatalog]:
        with _as_our_errors():
            yield TrinoCatalog(self._client, self._address, Schemas(self._client, self._watched))

    def fingerprint(self) -> str:
        with _as_our_errors():
            return Schemas(self._client, self._watched).fingerprint()

    def plan(self, statement: Statement, arguments: Sequence[str]) -> str:
        sql = f"EXPLAIN {without_recursion(with_constants(statement, arguments))}"
        with _as_our_errors():
            return "\n".join(row[0] for page in self._client.pages(sql, deadline.client()) for row in page.rows)

    def ping(self) -> None:
        with _as_our_errors():
            self._client.fetch("SELECT 1")

    def statistics(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._client.close()
