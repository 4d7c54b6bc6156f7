"""HTTP by hand, for what a well-behaved client never does."""

import http.client
import socket

from tests.support.servers import PATIENCE, Reply


def send(server, method, path, headers=None, body=b"", *, version="1.1", buffer=None):
    """A socket on which a request's head has gone, and as much of its body as is given."""
    client = socket.socket()
    if buffer:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer)
    client.settimeout(PATIENCE)
    client.connect(("127.0.0.1", server.port))
    lines = [f"{method} {path} HTTP/{version}", "Host: localhost", *(f"{k}: {v}" for k, v in (headers or {}).items())]
    client.sendall("\r\n".join([*lines, "", ""]).encode() + body)
    return client


def reply(client):
    with http.client.HTTPResponse(client) as response:
        response.begin()
        return Reply(response.status, response.headers, response.read())


def cut(client):
    """The reply, after the client has ended its side of the connection."""
    with client:
        client.shutdown(socket.SHUT_WR)
        return reply(client)


def chunked(body, size=1000):
    pieces = [body[start : start + size] for start in range(0, len(body), size)]
    return b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in [*pieces, b""])


def rest(client):
    """All that comes until the server closes."""
    return b"".join(iter(lambda: client.recv(2**20), b""))
