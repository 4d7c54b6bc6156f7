"""The production server: gunicorn, whose workers are forked after loading; on Windows, waitress."""

import gc
import logging
import os
import queue
import signal
import socket
import sys
import threading
from collections.abc import Callable
from typing import Any

from flask import Flask

from ontolive.errors import OntoliveError
from ontolive.runtime.background import Chores
from ontolive.runtime.logs import log_to_stderr
from ontolive.web import application
from ontolive.web.service import Service

_MOST_WORKERS = 8
#: Threads beyond those for queries, so that probes and changes are answered under any load.
_SPARE_THREADS = 16
_IDLE_CONNECTIONS = 2000
_DRAIN_SECONDS = 30

_log = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    """Done before loading, so that a port in use is reported at once."""
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listener = socket.socket(family)
        if os.name != "nt":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except OSError as error:
        raise OntoliveError(
            f"cannot listen on {host}:{port}: {error.strerror}", hint="choose another with --port"
        ) from None
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def serve(service: Service, listener: socket.socket, announce: Callable[[], None]) -> None:
    """Runs until SIGINT or SIGTERM."""
    settings = service.settings
    app = application(service)
    threads = settings.max_concurrent_queries + settings.max_queued_queries + _SPARE_THREADS
    listener.listen(2048)
    if sys.platform == "win32":
        import waitress

        announce()
        limits = {"channel_timeout": settings.client_timeout} if settings.client_timeout else {}
        waitress.serve(app, sockets=[listener], threads=threads, channel_request_lookahead=1, **limits)
        return
    # What is loaded now stays shared between the workers, if the collector leaves it alone.
    gc.collect()
    gc.freeze()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    _run_gunicorn(app, service, listener, announce, settings.workers or min(cores, _MOST_WORKERS), threads)


def _run_gunicorn(
    app: Flask, service: Service, listener: socket.socket, announce: Callable[[], None], workers: int, threads: int
) -> None:
    from gunicorn.app.base import BaseApplication

    def started(arbiter: Any) -> None:
        log_to_stderr(structured=not sys.stderr.isatty(), loggers=("ontolive", "gunicorn.error"))
        _reload_on_hangup(service)
        announce()

    def quit_now() -> None:
        try:
            service.engine.close()
        finally:
            os._exit(0)

    def forked(worker: Any) -> None:
        # Gunicorn's own handler takes a lock that the interrupted code may hold.
        for number in (signal.SIGINT, signal.SIGQUIT):
            signal.signal(number, lambda *_: threading.Thread(target=quit_now).start())
        service.reload_workers = lambda: os.kill(worker.ppid, signal.SIGHUP)
        gc.set_threshold(20_000, 20, 100)
        service.engine.upkeep.start()
        service.metrics.publish()
        Chores().repeat("publishing metrics", service.metrics.publish, every=0.5)

    def exiting(arbiter: Any, worker: Any) -> None:
        if worker.pid == os.getpid():
            service.engine.close()

    options = {
        "bind": f"fd://{os.dup(listener.fileno())}",
        "workers": workers,
        "worker_class": "ontolive.web.worker.Worker",
        "worker_connections": threads + _IDLE_CONNECTIONS,
        "keepalive": 75,
        "timeout": 120,
        "graceful_timeout": _DRAIN_SECONDS,
        "limit_request_line": 0,  # the worker's connections have their own
        "sendfile": False,
        "loglevel": "warning",
        "control_socket_disable": True,
        "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
        "when_ready": started,
        "post_worker_init": forked,
        "worker_exit": exiting,
    }

    class Application(BaseApplication):  # type: ignore[misc]
        client_timeout = service.settings.client_timeout

        def load_config(self) -> None:
            for name, value in options.items():
                if name in self.cfg.settings:
                    self.cfg.set(name, value)

        def load(self) -> Flask:
            return app

    listener.close()
    Application().run()


def _reload_on_hangup(service: Service) -> None:
    """On SIGHUP the master reads mapping and schema again, and then has gunicorn replace the workers.

    A thread does the reading, since it may wait for a lock in the database while a dead worker needs replacing.
    """
    requests: queue.SimpleQueue[None] = queue.SimpleQueue()
    replace_workers = signal.signal(signal.SIGHUP, lambda *_: requests.put(None))
    assert callable(replace_workers)

    def run() -> None:
        while True:
            requests.get()
            while not requests.empty():
                requests.get()
            try:
                try:
                    service.reload()
                finally:  # workers must not inherit connections
                    service.engine.backend.close()
                    service.engine.live.store.close()
            except Exception as error:
                message = "the mapping is not loaded again, and the old one stays in use: %s"
                _log.error(message, error, exc_info=not isinstance(error, OntoliveError))
            else:
                replace_workers(signal.SIGHUP, None)

    threading.Thread(target=run, name="ontolive: reloading", daemon=True).start()
