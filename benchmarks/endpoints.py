"""Ontolive and Ontop as servers on loopback, and the one HTTP client that asks both."""

import contextlib
import functools
import http.client
import os
import selectors
import shutil
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

from ontolive.sources.postgres.embedded import free_port
from tests.support.servers import serving
from tests.support.stores import is_listening

SECRET = "benchmark"
#: Versions of Ontop with the RDF4J of each. The first that Maven can resolve is used.
_VERSIONS = {"5.5.0": "5.1.4", "5.4.0": "5.1.4", "5.3.0": "4.3.8", "5.1.2": "4.2.4"}
_HERE = Path(__file__).parent / "ontop"
_HEADERS = {"Content-Type": "application/sparql-query", "Accept": "application/sparql-results+json"}
_PATIENCE = 45


class Failed(Exception):
    pass


@dataclass
class Endpoint:
    port: int
    pid: int
    #: From the start of the process until it takes queries.
    start_milliseconds: float
    #: The seconds for which an answer is waited for, and how often none came.
    patience: float = _PATIENCE
    timeouts: int = 0
    connection: http.client.HTTPConnection | None = None

    def ask(self, query, keep=True):
        """The body of the answer, or without `keep` its length."""
        was_open = self.connection is not None
        self.connection = self.connection or http.client.HTTPConnection("127.0.0.1", self.port, timeout=self.patience)
        try:
            self.connection.request("POST", "/sparql", query.encode(), _HEADERS)
            response = self.connection.getresponse()
            if response.status != 200:
                raise Failed(response.read()[:200])
            return response.read() if keep else sum(map(len, iter(lambda: response.read(2**20), b"")))
        except (OSError, http.client.HTTPException) as error:
            self.connection.close()
            self.connection = None
            self.timeouts += isinstance(error, TimeoutError)
            if was_open and isinstance(error, ConnectionError):  # it was idle for too long
                return self.ask(query, keep)
            raise Failed(error) from None

    def per_second(self, queries, clients, seconds):
        """Each client sends its next query as soon as it has an answer. The clock runs until the last one is in."""
        start = "POST /sparql HTTP/1.1\r\nHost: localhost\r\n" + "".join(f"{k}: {v}\r\n" for k, v in _HEADERS.items())

        def send(client):
            query = next(queries)
            client.sendall(f"{start}Content-Length: {len(query)}\r\n\r\n{query}".encode())

        with selectors.DefaultSelector() as selector, contextlib.ExitStack() as stack:
            for _ in range(clients):
                client = stack.enter_context(socket.create_connection(("127.0.0.1", self.port)))
                selector.register(client, selectors.EVENT_READ, bytearray())
                send(client)
            answered, waiting, began = 0, clients, time.monotonic()
            while waiting:
                for key, _ in selector.select(_PATIENCE):
                    key.data.extend(key.fileobj.recv(65536))
                    if not key.data.startswith(b"HTTP/1.1 200"):
                        raise Failed(bytes(key.data[:300]))
                    if key.data.endswith((b"]}}\n", b"\r\n0\r\n\r\n")):
                        key.data.clear()
                        answered += 1
                        if time.monotonic() < began + seconds:
                            send(key.fileobj)
                        else:
                            waiting -= 1
        return answered / (time.monotonic() - began)


@contextlib.contextmanager
def ontolive(workload):
    """Yields the endpoint, and the server for other requests."""
    started = time.perf_counter()
    arguments = ["--db", workload.dsn, "--mapping", workload.mapping, "--ontology", workload.ontology]
    arguments += [
        "--entailment",
        workload.entailment,
        *(["--xml-catalog", workload.catalog] if workload.catalog else []),
    ]
    with serving(
        *arguments, workers=os.cpu_count(), env={"ONTOLIVE_TBOX_SECRET": SECRET, "ONTOLIVE_ACCESS_LOG": "false"}
    ) as server:
        yield Endpoint(server.port, server.process.pid, (time.perf_counter() - started) * 1000), server


@functools.cache
def ontop_installation():
    """Its version, and the folder with its jars and our server."""
    if not shutil.which("mvn") or not shutil.which("javac"):
        raise SystemExit("This section needs Java 17 or later, and Maven.")
    for version, rdf4j in _VERSIONS.items():
        folder = Path(__file__).parent / ".ontop" / version
        fetch = [
            "mvn",
            "-B",
            "-q",
            "-f",
            _HERE / "pom.xml",
            f"-Dontop={version}",
            f"-Drdf4j={rdf4j}",
            f"-DoutputDirectory={folder}",
        ]
        if (
            folder.is_dir()
            or subprocess.run([*fetch, "dependency:copy-dependencies"], capture_output=True).returncode == 0
        ):
            subprocess.run(
                ["javac", "-proc:none", "-cp", f"{folder}/*", "-d", folder, _HERE / "Endpoint.java"], check=True
            )
            return version, folder
    raise SystemExit("Maven resolves no version of Ontop.")


@contextlib.contextmanager
def ontop(workload, *, short=False):
    _, jars = ontop_installation()
    db, port = conninfo_to_dict(workload.dsn), free_port()
    properties = {
        "jdbc.url": f"jdbc:postgresql://{db['host']}:{db['port']}/{db['dbname']}",
        "jdbc.user": db["user"],
        "jdbc.password": db.get("password", ""),
        "jdbc.driver": "org.postgresql.Driver",
        "ontop.existentialReasoning": str(workload.entailment == "certain").lower(),
        "ontop.enableFactExtractionWithTBox": str(workload.shows_ontology).lower(),
        "ontop.queryOntologyAnnotation": str(workload.shows_ontology).lower(),
    }
    options = ["-Dsun.net.httpserver.nodelay=true", f"-Dlogback.configurationFile={_HERE / 'logback.xml'}"]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "ontop.properties")
        file.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        files = [workload.mapping, workload.ontology, file, *filter(None, [workload.catalog])]
        started = time.perf_counter()
        process = subprocess.Popen(
            ["java", *options, "-cp", f"{jars}:{jars}/*", "Endpoint", str(port), *files],
            stderr=subprocess.DEVNULL,
        )
        try:
            while process.poll() is None and not is_listening(port):
                time.sleep(0.02)
            if process.poll() is not None:
                raise Failed("Ontop did not start")
            yield Endpoint(port, process.pid, (time.perf_counter() - started) * 1000, 4 if short else _PATIENCE)
        finally:
            process.kill()
            process.wait()
