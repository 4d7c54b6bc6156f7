"""Two nodes under load, with a stream of changes, while everything that can go wrong does.

Version v of the ontology puts just the class number v % CLASSES under :Chosen, so each answer can be checked against
the version that its response names. A version that a restore is about to discard also has :Doomed there, which a node
that misses the restore would keep.
"""

import contextlib
import http.client
import itertools
import math
import os
import random
import signal
import statistics
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path
from urllib.parse import urlencode

import psycopg

from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.support import wire
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags
from tests.support.logs import back_up, restore
from tests.support.servers import eventually, serving

CLASSES, ROWS = 7, 700
_SECRET = {"Authorization": "Bearer soak"}
_LOST = (OSError, http.client.HTTPException)
_DOOMED = ":Doomed rdfs:subClassOf :Chosen ."
#: How long after a restore a node may still answer from a discarded version.
_GRACE_SECONDS = 10


def _axiom(version):
    return f":C{version % CLASSES} rdfs:subClassOf :Chosen ."


def _resident(nodes):
    def megabytes(pid):
        with contextlib.suppress(OSError):
            return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4 / 1024
        return 0

    return max(megabytes(pid) for node in nodes for pid in node.workers())


class _Soak:
    def __init__(self, postgres, nodes):
        self.postgres, self.dsn, self.nodes = postgres, postgres.dsn(), nodes
        self.rng, self.stopping, self.changing = random.Random(0), threading.Event(), threading.Lock()
        self.acknowledged = [0]
        #: For each version that a restore discards, the time until which it may answer.
        self.doomed = {}
        self.stalled = []

    def ask(self, rng, tally):
        while not self.stopping.is_set():
            floor, least, began = rng.randrange(ROWS), self.acknowledged[-1], time.monotonic()
            try:
                query = f"{PREFIX}SELECT ?n {{ ?x a :Chosen ; :n ?n FILTER(?n >= {floor}) }}"
                reply = rng.choice(self.nodes).query(query, min_version=least)
            except _LOST:
                tally["connections lost"] += 1
                continue
            if reply.status != 200:
                tally["refused with 503" if reply.status == 503 else "other statuses"] += 1
                time.sleep(0.05)
                continue
            version, found = int(reply.headers["TBox-Version"]), sorted(int(row["n"]) for row in reply.rows())
            expected = [n for n in range(floor, ROWS) if n % CLASSES == version % CLASSES]
            is_right = found == expected or (found == [*expected, ROWS] and began < self.doomed.get(version, 0))
            tally["right answers" if is_right and version >= least else "wrong answers"] += 1

    def change(self):
        while not self.stopping.wait(0.1):
            with self.changing:
                self.acknowledged.append(self._send())

    def _send(self, more=""):
        """The next change, again and again until it is acknowledged."""
        version = self.acknowledged[-1] + 1
        change = {"add": _axiom(version) + more, "remove": _axiom(version - 1), "message": f"{version}{more}"}

        def receipt():
            with contextlib.suppress(*_LOST):
                headers = _SECRET | {"Idempotency-Key": change["message"]}
                reply = self.rng.choice(self.nodes).request("POST", "/tbox/changes", change, headers)
                return reply.status == 200 and reply.json()

        return eventually(receipt)["version"]

    def kill_a_worker(self):
        # The other node's workers live throughout, so a leak would show.
        with contextlib.suppress(ProcessLookupError):
            os.kill(self.rng.choice(eventually(self.nodes[0].workers)), signal.SIGKILL)

    def restart_postgresql(self):
        self.postgres.stop()
        self.postgres.start()

    def restore_the_log(self):
        with self.changing:
            backup, version = back_up(self.dsn), self.acknowledged[-1] + 1
            self.doomed[version] = math.inf
            self._send(_DOOMED)
            time.sleep(0.2)
            restore(self.dsn, backup)
            self.doomed[version] = time.monotonic() + _GRACE_SECONDS
            self.acknowledged.append(self._send())

    def hang_up_during_ddl(self):
        with psycopg.connect(self.dsn) as connection:
            connection.execute("ALTER TABLE t ADD COLUMN passing int; CREATE TABLE passing (n int PRIMARY KEY)")
            self.nodes[0].process.send_signal(signal.SIGHUP)
            time.sleep(0.5)
            connection.commit()
            connection.execute("ALTER TABLE t DROP COLUMN passing; DROP TABLE passing")

    def cut_an_upload(self):
        self._begin_upload().close()

    def stall_two_clients(self):
        long_answer = "/sparql?" + urlencode({"query": PREFIX + "SELECT * { ?x :n ?m . ?y :n ?n }"})
        self.stalled += [self._begin_upload(), wire.send(self.rng.choice(self.nodes), "GET", long_answer, buffer=4096)]

    def _begin_upload(self):
        headers = _SECRET | {"Content-Length": 3 * len(PREFIXES)}
        return wire.send(self.rng.choice(self.nodes), "PUT", "/tbox", headers, PREFIXES.encode())


@contextlib.contextmanager
def _deployment():
    with contextlib.ExitStack() as stack:
        postgres = stack.enter_context(EmbeddedPostgres(settings={"fsync": "on"}))
        dsn, folder = postgres.dsn(), Path(stack.enter_context(tempfile.TemporaryDirectory()))
        rows = f"SELECT n, CASE WHEN n < {ROWS} THEN n % {CLASSES} ELSE -1 END FROM generate_series(0, {ROWS}) n"
        execute(dsn, f"CREATE TABLE t (n int PRIMARY KEY, k int); INSERT INTO t {rows}")
        classes = {f"C{k}": k for k in range(CLASSES)} | {"Doomed": -1}
        maps = (f":i/{{n}} a :{name} ; :n {{n}} <- SELECT n FROM t WHERE k = {k}" for name, k in classes.items())
        arguments = [*flags(dsn, folder, "\n".join(maps), _axiom(0)), "--state", dsn]
        env, nodes = (
            {"ONTOLIVE_TBOX_SECRET": "soak", "ONTOLIVE_ACCESS_LOG": "false", "ONTOLIVE_CLIENT_TIMEOUT": "5"},
            [],
        )
        for host in ("one", "other"):  # with a folder each for what a host's workers share
            (folder / host).mkdir()
            nodes.append(stack.enter_context(serving(*arguments, workers=2, env=env | {"TMPDIR": str(folder / host)})))
        yield _Soak(postgres, nodes)


def soak(*, seconds, clients):
    with _deployment() as run:
        tallies = [Counter() for _ in range(clients)]
        threads = [threading.Thread(target=run.ask, args=(random.Random(n), tallies[n])) for n in range(clients)]
        threads.append(threading.Thread(target=run.change))
        for thread in threads:
            thread.start()
        faults = {
            "workers killed": run.kill_a_worker,
            "restores of the log": run.restore_the_log,
            "uploads cut": run.cut_an_upload,
            "restarts of PostgreSQL": run.restart_postgresql,
            "pairs of clients stalled": run.stall_two_clients,
            "SIGHUPs during DDL": run.hang_up_during_ddl,
        }
        counts, memory, rounds = Counter(), [], max(len(faults), seconds // 5)
        try:
            for name, fault in itertools.islice(itertools.cycle(faults.items()), rounds):
                fault()
                counts[name] += 1
                time.sleep(seconds / rounds)
                memory.append(_resident(run.nodes))
        finally:
            run.stopping.set()
            for thread in threads:
                thread.join()
            for connection in run.stalled:
                connection.close()
        history = run.nodes[1].get("/tbox/changes", limit=10_000).json()["changes"]
        counts["servers that stopped"] = sum(node.process.poll() is not None for node in run.nodes)
    logged = {entry["version"] for entry in history if entry["message"] == str(entry["version"])}
    acknowledged, quarter = run.acknowledged, max(1, rounds // 4)
    is_in_order = acknowledged == list(range(len(acknowledged)))
    return {
        "wrong answers": 0,
        "other statuses": 0,
        **sum(tallies, Counter()),
        **counts,
        "changes acknowledged": len(acknowledged) - 1,
        "changes lost": len(set(range(1, len(acknowledged))) - logged) + (not is_in_order),
        "largest worker in the second quarter, MB": statistics.mean(memory[quarter : 2 * quarter]),
        "largest worker in the last quarter, MB": statistics.mean(memory[-quarter:]),
    }
