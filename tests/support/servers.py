"""Real `ontolive` processes, and a plain HTTP client for them. Everything listens on loopback."""

import contextlib
import http.client
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

COMMAND = [sys.executable, "-m", "ontolive"]
PATIENCE = 120


def environment(extra=None):
    """This process's environment, without the settings of whoever runs the tests."""
    return {key: value for key, value in os.environ.items() if not key.startswith("ONTOLIVE_")} | (extra or {})


def run(*arguments, input=None, env=None, cwd=None):
    """Run one `ontolive` command to its end."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=input or "",
        env=environment(env),
        cwd=cwd,
        capture_output=True,
        encoding="utf-8",
        timeout=PATIENCE,
    )


def eventually(condition, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        return json.loads(self.body)

    def rows(self):
        """The solutions of a JSON result, each as a dictionary from variables to values."""
        assert self.status == 200, self.text
        return [{name: cell["value"] for name, cell in row.items()} for row in self.json()["results"]["bindings"]]


@dataclass
class Server:
    process: subprocess.Popen
    folder: Path
    port: int = 0

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def output(self):
        """All that the server has written, to either stream."""
        return (self.folder / "output.log").read_text(errors="replace")

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def request(self, method, path, body=None, headers=None):
        """One request on a new connection. A body that is a dictionary or a list goes as JSON."""
        headers = dict(headers or {})
        if isinstance(body, dict | list):
            body = json.dumps(body)
            headers.setdefault("Content-Type", "application/json")
        with contextlib.closing(self.connect()) as connection:
            connection.request(method, path, body.encode() if isinstance(body, str) else body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, path, headers=None, **parameters):
        return self.request("GET", f"{path}?{urlencode(parameters, doseq=True)}" if parameters else path, None, headers)

    def query(self, sparql, headers=None, **parameters):
        return self.get("/sparql", headers, query=sparql, **parameters)

    def workers(self):
        """The process ids of the server's children."""
        listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True, check=True)
        pairs = (map(int, line.split()) for line in listing.stdout.splitlines())
        return [child for child, parent in pairs if parent == self.process.pid]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


@contextlib.contextmanager
def serving(*arguments, env=None, workers=1, command="serve", port=0):
    """Yield a Server that runs `ontolive serve ARGUMENTS` in a folder of its own, once it is ready."""
    options = ["--port", port, *(["--host", "127.0.0.1", "--workers", workers] if command == "serve" else [])]
    with tempfile.TemporaryDirectory(prefix="ontolive-server-") as folder:
        with Path(folder, "output.log").open("ab") as output:
            process = subprocess.Popen(
                [*COMMAND, command, *map(str, [*options, *arguments])],
                env=environment(env),
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        server = Server(process, Path(folder))

        def announced():
            assert process.poll() is None, f"the server stopped:\n{server.output()}"
            return re.search(r"http://127\.0\.0\.1:(\d+)/sparql", server.output())

        try:
            server.port = int(eventually(announced)[1])
            eventually(lambda: server.get("/health/live").status == 200)
            yield server
        finally:
            server.stop()
