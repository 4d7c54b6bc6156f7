"""HTTP connections that are kept alive between queries, and whose waits can be given up."""

import base64
import contextlib
import http.client
import io
import socket
import ssl
import urllib.request
from collections.abc import Iterator
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.deadline import Abandoned, client_gone

_PATIENCE_SECONDS = 0.25
_MOST_IDLE = 32


class _Watched(io.RawIOBase):
    """The reading end of a socket, which asks after the client for as long as the server is silent."""

    def __init__(self, sock: socket.socket, timeout: float | None, abandoned: Abandoned | None) -> None:
        self._socket, self._timeout, self._abandoned = sock, timeout, abandoned
        # While this is open, so is the socket, also after `http.client` has let go of it.
        self._holder = sock.makefile("rb", buffering=0)
        sock.settimeout(min(_PATIENCE_SECONDS, timeout or _PATIENCE_SECONDS))

    def makefile(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        silence = 0.0
        while True:
            try:
                return self._socket.recv_into(buffer)
            except TimeoutError:
                silence += _PATIENCE_SECONDS
                if self._abandoned and self._abandoned():
                    raise client_gone() from None
                if self._timeout and silence >= self._timeout:
                    raise

    def close(self) -> None:
        self._holder.close()
        super().close()


class Connections:
    """To one server, through the proxy that the environment names for it. No redirect is followed."""

    def __init__(self, url: str, timeout: float | None) -> None:
        self._server, self._timeout = urlsplit(url), timeout
        proxy = urllib.request.getproxies().get(self._server.scheme)
        is_direct = not proxy or urllib.request.proxy_bypass(self._server.netloc)
        self._proxy = None if is_direct or not proxy else urlsplit(proxy if "://" in proxy else f"http://{proxy}")
        renew_after_fork(self)

    def renew(self) -> None:
        self._idle: list[http.client.HTTPConnection] = []

    @contextlib.contextmanager
    def exchange(
        self, request: urllib.request.Request, abandoned: Abandoned | None
    ) -> Iterator[http.client.HTTPResponse]:
        """Leaving the block with an exception closes the connection, which tells the server to stop working."""
        connection, response = self._sent(request, abandoned)
        try:
            with response:
                yield response
                is_finished = response.isclosed() or response.length == 0
        except BaseException:
            connection.close()
            raise
        if is_finished and not response.will_close and len(self._idle) < _MOST_IDLE:
            self._idle.append(connection)
        else:
            connection.close()

    def close(self) -> None:
        with contextlib.suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _sent(
        self, request: urllib.request.Request, abandoned: Abandoned | None
    ) -> tuple[http.client.HTTPConnection, http.client.HTTPResponse]:
        # The server may have closed an idle connection, and a query can safely be sent again.
        with contextlib.suppress(IndexError, ConnectionError, ssl.SSLEOFError):
            connection = self._idle.pop()
            return connection, self._response(connection, request, abandoned)
        connection = self._connection()
        return connection, self._response(connection, request, abandoned)

    def _response(
        self, connection: http.client.HTTPConnection, request: urllib.request.Request, abandoned: Abandoned | None
    ) -> http.client.HTTPResponse:
        def response(sock: socket.socket, *arguments: Any, **keywords: Any) -> http.client.HTTPResponse:
            watched: Any = _Watched(sock, self._timeout, abandoned)
            return http.client.HTTPResponse(watched, *arguments, **keywords)

        target, headers = request.selector or "/", dict(request.header_items())
        if self._proxy and self._server.scheme == "http":
            target, headers = request.full_url, headers | _credentials(self._proxy)
        try:
            if connection.sock is None:
                connection.connect()
            connection.sock.settimeout(self._timeout)
            connection.response_class = response  # type: ignore[assignment]
            connection.request(request.get_method(), target, request.data, headers)
            return connection.getresponse()
        except BaseException:
            connection.close()
            raise

    def _connection(self) -> http.client.HTTPConnection:
        server, proxy = self._server, self._proxy
        address = (proxy or server).netloc.rpartition("@")[2]
        if server.scheme == "http":
            return http.client.HTTPConnection(address, timeout=self._timeout)
        connection = http.client.HTTPSConnection(address, timeout=self._timeout)
        if proxy:
            connection.set_tunnel(server.netloc, headers=_credentials(proxy))
        return connection


def _credentials(proxy: SplitResult) -> dict[str, str]:
    pair = f"{unquote(proxy.username or '')}:{unquote(proxy.password or '')}"
    return {"Proxy-Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"} if proxy.username else {}
