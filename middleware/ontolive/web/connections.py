"""A client's socket: it gives up on a client that stalls, and closes so that the client knows what it got."""

import contextlib
import os
import select
import socket
import struct
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from gunicorn.http.errors import LimitRequestLine

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

#: Clients send long queries by GET. Gunicorn's own limit is 8 kB or none, so this one counts the line and the headers.
LONGEST_HEAD = 2**20 + 2**16
#: For how long what a client still sends is thrown away, so that it gets to read its answer.
DISCARD_SECONDS = 30
_LINGER_SECONDS = 2
_WAKE_SECONDS = 1.0


class Connection(socket.socket):
    """Each wait is bounded by the time without progress, so a slow client is served and a stalled one is not."""

    def __init__(self, accepted: socket.socket, timeout: float, may_idle: Callable[[float], bool]) -> None:
        """`timeout` is 0 for none. `may_idle` tells whether a client that has been silent for so long may stay."""
        super().__init__(accepted.family, accepted.type, accepted.proto, accepted.detach())
        self._patience, self._may_idle = timeout or float("inf"), may_idle
        self._wake = min(self._patience / 2, _WAKE_SECONDS)
        self.settimeout(self._wake)
        #: The bytes so far of the head that is awaited, or None inside a request.
        self._head: int | None = None
        #: A response's head while it is held back, empty until it comes, or None when writes go straight out.
        self._held: bytes | None = None
        self._has_asked = self._has_stalled = self._resets = False

    @contextlib.contextmanager
    def awaiting_request(self) -> Iterator[None]:
        """The block reads a request's line and headers. It is left quietly if they do not come."""
        self._head = 0
        try:
            yield
        except TimeoutError:
            pass
        finally:
            self._head, self._has_asked = None, True

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        silence = 0.0
        while not self._has_stalled:
            try:
                data = super().recv(size, flags)
            except TimeoutError as error:
                if error.errno:  # the network has timed out, rather than the wait
                    raise
                silence += self._wake
                self._has_stalled = self._is_too_long(silence)
                continue
            if self._head is not None:
                self._head += len(data)
                if self._head > LONGEST_HEAD:
                    raise LimitRequestLine(self._head, LONGEST_HEAD)
            return data
        raise TimeoutError("the client has stopped sending")

    def _is_too_long(self, silence: float) -> bool:
        """Between two requests a client owes nothing, so it may idle for longer than it may stall."""
        if self._head == 0 and not self._may_idle(silence):
            return True
        return silence >= self._patience and not (self._head == 0 and self._has_asked)

    def hold_head(self) -> None:
        """Send the next write along with the one after it, or at `flush`. A short response then takes one packet."""
        self._held = b""

    def flush(self) -> None:
        self._write(self._release())

    def sendall(self, data: "ReadableBuffer", flags: int = 0, /) -> None:
        if self._held == b"":
            self._held = bytes(data)
        else:
            self._write(self._release() + data)

    def _release(self) -> bytes:
        held, self._held = self._held or b"", None
        return held

    def _write(self, data: bytes) -> None:
        rest, moved_at = memoryview(data), time.monotonic()
        while rest:
            try:
                # Unlike `send`, this does not first wait until much of the buffer is free: a slow reader takes long to
                # free that much, and would count as stalled.
                rest, moved_at = rest[os.write(self.fileno(), rest) :], time.monotonic()
            except BlockingIOError:
                if time.monotonic() - moved_at >= self._patience:
                    self.reset_on_close(True)
                    raise TimeoutError("the client has stopped reading") from None
                writable = select.poll()
                writable.register(self, select.POLLOUT)
                writable.poll(self._wake * 1000)

    def reset_on_close(self, resets: bool) -> None:
        """The kernel keeps to this, even if the process is killed."""
        self._resets = resets
        self.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))

    def close(self) -> None:
        """Closing with unread input resets the connection, which can cost the client its answer (RFC 9112, 9.6)."""
        if not self._resets and not self._has_stalled:
            with contextlib.suppress(OSError):
                self.shutdown(socket.SHUT_WR)
                self.settimeout(_LINGER_SECONDS)
                end = time.monotonic() + DISCARD_SECONDS
                while super().recv(2**16) and time.monotonic() < end:
                    pass
        super().close()
