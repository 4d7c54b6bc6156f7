"""Noticing that a client has hung up while its request is worked on."""

import select
import socket
from collections.abc import Mapping
from functools import partial
from typing import Any

from ontolive.runtime.deadline import Abandoned


def departure(environ: Mapping[str, Any]) -> Abandoned | None:
    """A test of whether the client has left, where the WSGI server lets us see that."""
    if (connection := environ.get("gunicorn.socket")) is not None:
        return partial(_has_hung_up, connection)
    has_left: Abandoned | None = environ.get("waitress.client_disconnected")
    return has_left


def _has_hung_up(connection: socket.socket) -> bool:
    try:
        readable = select.poll()
        readable.register(connection, select.POLLIN)
        return bool(readable.poll(0)) and not connection.recv(1, socket.MSG_PEEK)
    except ValueError:  # a TLS socket cannot be peeked at
        return False
    except OSError:
        return True
