"""Holding the server's port while the source is down at the start, so that probes and clients get an answer."""

import json
import logging
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from ontolive.errors import SourceError
from ontolive.pipeline import options_of
from ontolive.settings import Settings
from ontolive.sources.opening import open_backend

_RETRY_SECONDS = 0.5

_log = logging.getLogger(__name__)


class _Unavailable(BaseHTTPRequestHandler):
    timeout = 5

    def do_GET(self) -> None:
        is_alive = self.path == "/health/live"
        problem = {"status": 503, "code": SourceError.code, "detail": "the server is waiting for its database"}
        body = json.dumps({"status": "ok"} if is_alive else problem).encode()
        self.send_response(200 if is_alive else 503)
        self.send_header("Content-Type", "application/json" if is_alive else "application/problem+json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    do_HEAD = do_POST = do_PUT = do_GET

    def log_message(self, format: str, *args: object) -> None:
        pass


def wait_for_source(settings: Settings) -> int:
    """Return once the source answers, with the port to serve on."""
    if (failure := _failure(settings)) is None:
        return settings.port

    class Holder(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET

    with Holder((settings.host, settings.port), _Unavailable) as holder:
        _log.warning("%s; port %d answers 503 until it can be reached", failure, holder.server_port)
        threading.Thread(target=holder.serve_forever, args=[0.05], daemon=True).start()
        try:
            while _failure(settings):
                time.sleep(_RETRY_SECONDS)
        finally:
            holder.shutdown()
        return holder.server_port


def _failure(settings: Settings) -> SourceError | None:
    backend = open_backend(settings, options_of(settings))
    try:
        backend.ping()
    except SourceError as error:
        return error
    finally:
        backend.close()
    return None
