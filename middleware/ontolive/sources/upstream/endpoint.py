"""A client for SPARQL endpoints, whose answers are streamed. A fault is an error, never a short answer."""

import http.client
import urllib.error
import urllib.request
from collections.abc import Generator, Iterator
from typing import Any
from urllib.parse import unquote, urlsplit, urlunsplit

from ontolive.errors import OntoliveError, SourceError, TimedOut
from ontolive.results.reading import Solutions, read_solutions

_CHUNK_BYTES = 64 * 1024
_LONGEST_GET = 1500
#: Virtuoso says in these headers that it has cut the answer, and still answers 200.
_CUT_HEADERS = ("X-SPARQL-MaxRows", "X-SQL-State")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect could lead past the allow-list, and would take the credentials along."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


class Endpoint:
    def __init__(self, url: str, *, timeout: float, user: str | None = None, password: str | None = None) -> None:
        parts = urlsplit(url)
        self._url = urlunsplit(parts._replace(netloc=parts.netloc.rpartition("@")[2]))
        #: For messages, so without what may be secret.
        self.name = self._url.partition("?")[0]
        self._user = user or (parts.username and unquote(parts.username))
        self._password = password or (parts.password and unquote(parts.password))
        self._timeout = timeout or None
        self._opener = urllib.request.build_opener(_NoRedirects)

    def select(self, query: str) -> tuple[Solutions, Generator[bytes, None, None]]:
        """The answer to a SELECT or an ASK, and its body, which the caller closes."""
        body = self._body(query)
        return read_solutions(body), body

    def _request(self, query: str) -> urllib.request.Request:
        from SPARQLWrapper import GET, JSON, POST, SPARQLWrapper

        client = SPARQLWrapper(self._url, returnFormat=JSON, agent="Ontolive")
        client.setOnlyConneg(True)
        client.setMethod(POST if len(query) > _LONGEST_GET or "?" in self._url else GET)
        # `setQuery` would search the whole text for its form, which is known.
        client.queryString = query
        if self._user:
            client.setCredentials(self._user, self._password or "")
        request: urllib.request.Request = client._createRequest()
        return request

    def _body(self, query: str) -> Generator[bytes, None, None]:
        try:
            with self._opener.open(self._request(query), timeout=self._timeout) as response:
                if cut := next((name for name in _CUT_HEADERS if response.headers.get(name)), None):
                    hint = "raise the store's limits on rows and time"
                    raise SourceError(
                        f"{self.name} cut its answer short ({cut}: {response.headers[cut]})",
                        code="bad-results",
                        hint=hint,
                    )
                yield from _chunks(response)
        except (OSError, http.client.HTTPException, ValueError) as error:
            raise self._failure(error) from None

    def _failure(self, error: Exception) -> OntoliveError:
        if isinstance(error, urllib.error.HTTPError):
            with error:
                said = " ".join(error.read(300).decode(errors="replace").split())
            said = said.replace(self._password, "***") if self._password else said
            kind = TimedOut if error.code == 504 else SourceError
            return kind(f"{self.name} answered {error.code} {error.reason}: {said}".rstrip(": "))
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            return TimedOut(f"{self.name} did not answer within {self._timeout:g} seconds")
        return SourceError(f"{self.name} cannot be reached, or broke off: {cause}")


def _chunks(response: http.client.HTTPResponse) -> Iterator[bytes]:
    while chunk := response.read1(_CHUNK_BYTES):
        yield chunk
