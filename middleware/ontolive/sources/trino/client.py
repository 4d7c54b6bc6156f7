"""Statements over Trino's client protocol: a POST, and then a GET for each page until no link to another is left."""

import contextlib
import math
import threading
import time
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import requests
from trino.auth import Authentication, BasicAuthentication, JWTAuthentication
from trino.client import ClientSession, TrinoRequest, TrinoStatus
from trino.exceptions import HttpError, TrinoConnectionError, TrinoQueryError

from ontolive.errors import SourceError
from ontolive.runtime import deadline
from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.deadline import Abandoned
from ontolive.sources.trino.address import Address
from ontolive.sources.trino.errors import NODE_FAILURES, timed_out

#: To connect, and to get a page. The coordinator answers within a second even if it has no rows yet.
_HTTP_SECONDS = 10, 60
#: A statement that meets a failed node before its first row is tried again after each of these pauses.
_PAUSES = 1, 5


class Page(NamedTuple):
    #: The name and the type of each column.
    columns: list[tuple[str, str]]
    rows: list[list[Any]]


class Client:
    """Trino's own errors are raised as they are, since a caller may know better what they mean."""

    def __init__(self, address: Address, timeout: float, preparation: list[str]) -> None:
        """`preparation` has statements, such as SET SESSION, that are run before all others."""
        self._address, self._timeout, self._preparation = address, timeout, preparation
        renew_after_fork(self)

    def renew(self) -> None:
        self._idle: list[requests.Session] = []
        self._session: ClientSession | None = None
        self._preparing = threading.Lock()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def fetch(self, sql: str) -> Page:
        """The whole of a small result."""
        pages = list(self.pages(sql))
        return Page(pages[-1].columns, [row for page in pages for row in page.rows])

    def pages(
        self, sql: str, abandoned: Abandoned | None = None, end: float | None = None
    ) -> Generator[Page, None, None]:
        """Only the last page may be empty. Closing the generator cancels the statement, as does the time `end`."""
        end, session = end or self.end(), self._prepared()
        for pause in (*_PAUSES, None):
            has_begun = False
            try:
                with contextlib.closing(self._pages(sql, session, abandoned, end)) as pages:
                    for page in pages:
                        has_begun = True
                        yield page
                return
            except TrinoQueryError as error:
                if has_begun or pause is None or not NODE_FAILURES.fullmatch(error.error_name or ""):
                    raise
                time.sleep(pause)

    def end(self) -> float:
        """When the time is up for a statement that starts now."""
        return time.monotonic() + (self._timeout or math.inf)

    def _prepared(self) -> ClientSession:
        with self._preparing:
            if self._session is None:
                address = self._address
                # Without an encoding, rows come in the pages themselves, and not through an object store.
                session = ClientSession(
                    address.user, None, address.catalog, address.schema, "ontolive", timezone="UTC", encoding=[]
                )
                for statement in self._preparation:
                    list(self._pages(statement, session, None, self.end()))
                self._session = session
            return self._session

    def _pages(
        self, sql: str, session: ClientSession, abandoned: Abandoned | None, end: float
    ) -> Generator[Page, None, None]:
        with self._request(session) as request:
            status: TrinoStatus = request.process(self._admitted(request.post(sql)))
            columns: list[tuple[str, str]] = []
            try:
                while True:
                    columns = columns or [(column["name"], column["type"]) for column in status.columns or ()]
                    assert isinstance(status.rows, list), "rows come in segments only if the client names an encoding"
                    if status.rows or not status.next_uri:
                        yield Page(columns, status.rows)
                    if not status.next_uri:
                        return
                    if abandoned and abandoned():
                        raise deadline.client_gone()
                    if time.monotonic() > end:
                        raise timed_out(f"the query took more than {self._timeout:g} seconds")
                    status = request.process(self._admitted(request.get(status.next_uri)))
            finally:
                if status.next_uri:
                    request.max_attempts = 1
                    with contextlib.suppress(requests.RequestException):
                        request.delete(status.next_uri)

    def _admitted(self, response: requests.Response) -> requests.Response:
        if response.status_code in (401, 403):
            hint = "check the user, and the password or token, in the URL"
            raise SourceError(f"Trino at {self._address} refuses the user: {response.text.strip()[:200]}", hint=hint)
        return response

    @contextlib.contextmanager
    def _request(self, session: ClientSession) -> Iterator[TrinoRequest]:
        address = self._address
        try:
            http = self._idle.pop()
        except IndexError:
            http = _Session(address.ca_file)
        scheme = "https" if address.has_tls else "http"
        try:
            yield TrinoRequest(
                address.host, address.port, session, http, scheme, self._authentication(), request_timeout=_HTTP_SECONDS
            )
        except requests.exceptions.SSLError as error:
            hint = "name the certificate's authority with ca_file, or set tls=false if the port has no TLS"
            raise SourceError(f"there is no trusted TLS to Trino at {address}: {_cause(error)}", hint=hint) from None
        except requests.RequestException as error:
            raise SourceError(f"cannot reach Trino at {address}: {_cause(error)}") from None
        except (HttpError, TrinoConnectionError, ValueError, KeyError) as error:
            raise SourceError(f"{address} does not answer as Trino does: {str(error)[:200]}") from None
        finally:
            self._idle.append(http)

    def _authentication(self) -> Authentication | None:
        if self._address.token:
            return JWTAuthentication(self._address.token)
        return BasicAuthentication(self._address.user, self._address.password) if self._address.password else None


class _Session(requests.Session):
    """The certificates of the URL count even where the environment names others."""

    def __init__(self, ca_file: str | None) -> None:
        super().__init__()
        self._ca_file = ca_file

    def request(self, *arguments: Any, **options: Any) -> requests.Response:
        return super().request(*arguments, **{"verify": self._ca_file, **options})


def _cause(error: BaseException) -> BaseException:
    while inner := error.__cause__ or error.__context__:
        error = inner
    return error
