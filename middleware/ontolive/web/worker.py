"""A gunicorn worker with a thread for each connection.

Gunicorn's own threaded worker closes connections in the loop that serves all of them, and has no timeout for a client
that stalls. Here a client can hold up only its own thread. HTTP itself is still gunicorn's, through the base class
that its gevent worker has too.
"""

import contextlib
import os
import select
import socket
import threading
import time
from typing import Any

from gunicorn.workers.base_async import AsyncWorker

from ontolive.web.connections import DISCARD_SECONDS, Connection

_RETRY_SECONDS = 0.05


class Worker(AsyncWorker):  # type: ignore[misc]
    alive: bool

    def run(self) -> None:
        self._connections: set[Connection] = set()
        self._own = threading.local()
        (listener,) = self.sockets
        listener.setblocking(False)
        events = select.poll()
        events.register(listener.fileno(), select.POLLIN)
        events.register(self.PIPE[0], select.POLLIN)  # a signal writes to it
        while self.alive and self.ppid == os.getppid():
            self.notify()
            for descriptor, _ in events.poll(1000):
                if descriptor == self.PIPE[0]:
                    os.read(descriptor, 4096)
                elif not self._accept(listener):
                    time.sleep(_RETRY_SECONDS)
        self.alive = False
        end = time.monotonic() + self.cfg.graceful_timeout
        while self._connections and time.monotonic() < end:
            self.notify()
            time.sleep(_RETRY_SECONDS)

    def timeout_ctx(self) -> contextlib.AbstractContextManager[None]:
        connection: Connection = self._own.connection
        return connection.awaiting_request()

    def handle_request(self, address: object, request: Any, connection: Connection, peer: object) -> None:
        """StopIteration is how gunicorn says that the connection is done with."""
        # HTTP/1.0 has no chunks, so a streamed answer ends where its connection does. One that is cut must not.
        ends_by_closing = request.version < (1, 1)
        try:
            if ends_by_closing:
                connection.reset_on_close(True)
            connection.hold_head()
            try:
                super().handle_request(address, request, connection, peer)
                goes_on = True
            except StopIteration:
                goes_on = False
            finally:
                connection.flush()
            if ends_by_closing:
                connection.reset_on_close(False)
            goes_on = goes_on and _discard(request.body)
        except OSError:  # the client has left or stalled, or the application has cut its answer and logged why
            goes_on = False
        if not goes_on:
            raise StopIteration

    def _accept(self, listener: socket.socket) -> bool:
        """False if there is no room for a connection now."""
        if len(self._connections) >= self.worker_connections:
            return False
        try:
            accepted, peer = listener.accept()
        except (BlockingIOError, ConnectionAbortedError):  # another worker was quicker, or the client has left
            return True
        except OSError:
            return False
        connection = Connection(accepted, self.app.client_timeout, self._may_idle)
        self._connections.add(connection)
        try:
            threading.Thread(target=self._serve, args=(listener, connection, peer), daemon=True).start()
        except RuntimeError:
            self._connections.remove(connection)
            connection.reset_on_close(True)
            connection.close()
            return False
        return True

    def _serve(self, listener: socket.socket, connection: Connection, peer: object) -> None:
        self._own.connection = connection
        try:
            self.handle(listener, connection, peer)
        finally:
            self._connections.remove(connection)

    def _may_idle(self, seconds: float) -> bool:
        return bool(self.alive and seconds < self.cfg.keepalive and len(self._connections) < self.worker_connections)


def _discard(body: Any) -> bool:
    """Read what the application left of a body, since the next request comes after it. False if that takes too long."""
    end = time.monotonic() + DISCARD_SECONDS
    while body.read(2**16):
        if time.monotonic() > end:
            return False
    return True
