"""A client for SPARQL endpoints, whose answers are streamed. A fault is an error, never a short answer."""

import http.client
import urllib.request
from collections.abc import Generator
from urllib.parse import unquote, urlsplit, urlunsplit

from ontolive.errors import InvalidInput, OntoliveError, SourceError, TimedOut, Unsupported
from ontolive.results.reading import Solutions, read_solutions
from ontolive.runtime.deadline import Abandoned
from ontolive.sources.upstream.connections import Connections

_CHUNK_BYTES = 64 * 1024
_LONGEST_GET = 1500
#: Virtuoso says in these headers that it has cut the answer, and still answers 200.
_CUT_HEADERS = ("X-SPARQL-MaxRows", "X-SQL-State")
#: Statuses that blame the query, and those in the 400s after which the same request may yet succeed.
_REFUSED, _PASSING = (400, 413, 414, 422, 431, 501), (408, 409, 423, 425, 429)


class Endpoint:
    def __init__(self, url: str, *, timeout: float, user: str | None = None, password: str | None = None) -> None:
        parts = urlsplit(url)
        address = parts.netloc.rpartition("@")[2]
        if (
            "@" not in parts.netloc
            and "@" in url
            and not (address.rpartition("]")[2].partition(":")[2] or "0").isdigit()
        ):
            hint = "percent-encode the special characters of a password"
            raise InvalidInput("the endpoint's URL is not valid", code="invalid-setting", hint=hint)
        self._url = urlunsplit(parts._replace(netloc=address))
        #: For messages, so without what may be secret.
        self.name = "the endpoint" if "@" in self._url else self._url.partition("?")[0]
        self._user = user or (parts.username and unquote(parts.username))
        self._password = password or (parts.password and unquote(parts.password))
        self._timeout = timeout or None
        # A redirect could lead past the allow-list, and would take the credentials along: these follow none.
        self._connections = Connections(self._url, self._timeout)

    def select(self, query: str, abandoned: Abandoned | None) -> tuple[Solutions, Generator[bytes, None, None]]:
        """The answer to a SELECT or an ASK, and its body, which the caller closes."""
        body = self._body(query, abandoned)
        try:
            return read_solutions(body), body
        except BaseException:
            body.close()
            raise

    def close(self) -> None:
        self._connections.close()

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

    def _body(self, query: str, abandoned: Abandoned | None) -> Generator[bytes, None, None]:
        try:
            with self._connections.exchange(self._request(query), abandoned) as response:
                if response.status >= 300:
                    raise self._refusal(response)
                if cut := next((name for name in _CUT_HEADERS if response.headers.get(name)), None):
                    message = f"{self.name} cut its answer short ({cut}: {response.headers[cut]})"
                    raise SourceError(message, code="bad-results", hint="raise the store's limits on rows and time")
                while chunk := response.read1(_CHUNK_BYTES):
                    yield chunk
        except TimeoutError:
            raise TimedOut(f"{self.name} did not answer within {self._timeout or 0:g} seconds") from None
        except (OSError, http.client.HTTPException, ValueError) as error:
            raise SourceError(f"{self.name} cannot be reached, or broke off: {error}") from None

    def _refusal(self, response: http.client.HTTPResponse) -> OntoliveError:
        said = " ".join(response.read(300).decode(errors="replace").split())
        said = said.replace(self._password, "***") if self._password else said
        message = f"{self.name} answered {response.status} {response.reason}: {said}".rstrip(": ")
        if response.status in _REFUSED:
            return Unsupported(message, code="upstream-refused")
        if 400 <= response.status < 500 and response.status not in _PASSING:
            return SourceError(message, code="upstream-misconfigured", hint="check its URL and the credentials")
        return TimedOut(message) if response.status == 504 else SourceError(message)
