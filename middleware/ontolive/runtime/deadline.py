"""When work must stop: compiling takes too long, or the client that asked has gone.

Both belong to the request at hand, so they are context variables, and any loop that can run long calls `check`.
"""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from ontolive.errors import SourceError, Unsupported

Item = TypeVar("Item")
#: Tells whether the client has gone.
Abandoned = Callable[[], bool]

#: Asking after the client is a system call, so it is done only this often.
_CLIENT_CHECK_SECONDS = 0.1


@dataclass(slots=True)
class _Deadline:
    seconds: float
    end: float
    next_check: float


_deadline: ContextVar[_Deadline | None] = ContextVar("deadline", default=None)
_client: ContextVar[Abandoned | None] = ContextVar("client", default=None)


@contextlib.contextmanager
def within(seconds: float) -> Iterator[None]:
    """Give the compiling in the block so many seconds, or any time with 0. An enclosing block takes precedence."""
    if _deadline.get() is not None:
        yield
        return
    now = time.monotonic()
    end = now + seconds if seconds else math.inf
    token = _deadline.set(_Deadline(seconds, end, min(end, now + _CLIENT_CHECK_SECONDS)))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextlib.contextmanager
def for_client(abandoned: Abandoned | None) -> Iterator[None]:
    """What the block compiles, and the answers that it opens, are given up once `abandoned` comes true."""
    token = _client.set(abandoned)
    try:
        yield
    finally:
        _client.reset(token)


def client() -> Abandoned | None:
    return _client.get()


def client_gone() -> SourceError:
    return SourceError("the client has gone", code="abandoned")


def check() -> None:
    """Raise if the time is up or the client has gone. Outside `within` it does nothing."""
    if (deadline := _deadline.get()) is None or (now := time.monotonic()) < deadline.next_check:
        return
    if now >= deadline.end:
        raise Unsupported(
            f"compiling the query takes more than {deadline.seconds:g} seconds",
            code="too-complex",
            hint="split the query, or raise compile_timeout",
        )
    if (abandoned := _client.get()) and abandoned():
        raise client_gone()
    deadline.next_check = min(deadline.end, now + _CLIENT_CHECK_SECONDS)


def checking(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        check()
        yield item
