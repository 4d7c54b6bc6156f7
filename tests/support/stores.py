"""A real Oxigraph server on loopback."""

import contextlib
import socket
import subprocess
import sys
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from ontolive.sources.postgres.embedded import free_port
from tests.support.servers import eventually


@dataclass
class Store:
    port: int

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/query"

    def load(self, nquads):
        """In place of all that it holds."""
        for path, body, kind in (("update", b"DROP ALL", "sparql-update"), ("store", nquads, "n-quads")):
            request = urllib.request.Request(
                f"http://127.0.0.1:{self.port}/{path}", body, {"Content-Type": f"application/{kind}"}
            )
            urllib.request.urlopen(request).close()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def oxigraph():
    port = free_port()
    process = subprocess.Popen(
        [Path(sys.executable).with_name("oxigraph"), "serve", "--bind", f"127.0.0.1:{port}"], stderr=subprocess.DEVNULL
    )
    try:
        eventually(lambda: is_listening(port))
        yield Store(port)
    finally:
        process.kill()
        process.wait()
