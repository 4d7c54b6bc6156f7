"""Two nodes under load, with a stream of changes, workers killed and PostgreSQL restarted.

Version v of the ontology puts just the class number v % CLASSES under :Chosen, so each answer can be checked against
the version that its response names.
"""

import contextlib
import http.client
import os
import random
import signal
import statistics
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.support.databases import execute
from tests.support.examples import PREFIX, flags
from tests.support.servers import eventually, serving

CLASSES = 7
_SECRET = {"Authorization": "Bearer soak"}
_LOST = (OSError, http.client.HTTPException)


def _axiom(version):
    return f":C{version % CLASSES} rdfs:subClassOf :Chosen ."


def _resident(nodes):
    def megabytes(pid):
        with contextlib.suppress(OSError):
            return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4 / 1024
        return 0

    return max(megabytes(pid) for node in nodes for pid in node.workers())


def _ask(nodes, rng, stopping, tally, acknowledged):
    while not stopping.is_set():
        floor, least = rng.randrange(700), acknowledged[-1]
        try:
            reply = rng.choice(nodes).query(
                f"{PREFIX}SELECT ?n {{ ?x a :Chosen ; :n ?n FILTER(?n >= {floor}) }}", min_version=least
            )
        except _LOST:
            tally["connections lost"] += 1
            continue
        if reply.status != 200:
            tally["refused with 503" if reply.status == 503 else "other statuses"] += 1
            time.sleep(0.05)
            continue
        version = int(reply.headers["TBox-Version"])
        is_right = sorted(int(row["n"]) for row in reply.rows()) == [
            n for n in range(floor, 700) if n % CLASSES == version % CLASSES
        ]
        tally["right answers" if is_right and version >= least else "wrong answers"] += 1


def _change(nodes, rng, stopping, acknowledged):
    while not stopping.wait(0.1):
        version = acknowledged[-1] + 1
        change = {"add": _axiom(version), "remove": _axiom(version - 1), "message": str(version)}
        with contextlib.suppress(*_LOST):
            reply = rng.choice(nodes).request(
                "POST", "/tbox/changes", change, _SECRET | {"Idempotency-Key": str(version)}
            )
            if reply.status == 200:
                acknowledged.append(reply.json()["version"])


def soak(*, seconds, clients):
    rng, stopping, acknowledged = random.Random(0), threading.Event(), [0]
    with contextlib.ExitStack() as stack:
        postgres = stack.enter_context(EmbeddedPostgres(settings={"fsync": "on"}))
        dsn, folder = postgres.dsn(), Path(stack.enter_context(tempfile.TemporaryDirectory()))
        execute(
            dsn,
            "CREATE TABLE t (n int PRIMARY KEY, k int); INSERT INTO t SELECT n, n % 7 FROM generate_series(0, 699) n",
        )
        mapping = "\n".join(f":i/{{n}} a :C{k} ; :n {{n}} <- SELECT n FROM t WHERE k = {k}" for k in range(CLASSES))
        arguments = [*flags(dsn, folder, mapping, _axiom(0)), "--state", dsn]
        nodes = []
        for host in ("one", "other"):  # with a folder each for what a host's workers share
            (folder / host).mkdir()
            env = {"ONTOLIVE_TBOX_SECRET": "soak", "ONTOLIVE_ACCESS_LOG": "false", "TMPDIR": str(folder / host)}
            nodes.append(stack.enter_context(serving(*arguments, workers=2, env=env)))
        tallies = [Counter() for _ in range(clients)]
        threads = [
            threading.Thread(target=_ask, args=(nodes, random.Random(n), stopping, tallies[n], acknowledged))
            for n in range(clients)
        ]
        threads.append(threading.Thread(target=_change, args=(nodes, random.Random(-1), stopping, acknowledged)))
        for thread in threads:
            thread.start()
        faults, memory, rounds = Counter(), [], max(4, seconds // 15)
        for number in range(rounds):
            time.sleep(seconds / rounds)
            memory.append(_resident(nodes))
            if number % 4 == 1:
                postgres.stop()
                postgres.start()
                faults["restarts of PostgreSQL"] += 1
            elif number < rounds - 1:  # the other node's workers live throughout, so a leak would show
                os.kill(rng.choice(eventually(nodes[0].workers)), signal.SIGKILL)
                faults["workers killed"] += 1
        stopping.set()
        for thread in threads:
            thread.join()
        history = nodes[1].get("/tbox/changes", limit=10_000).json()["changes"]
    logged = {entry["version"] for entry in history if entry["message"] == str(entry["version"])}
    quarter = max(1, rounds // 4)
    return {
        "wrong answers": 0,
        "other statuses": 0,
        **sum(tallies, Counter()),
        **faults,
        "changes acknowledged": len(acknowledged) - 1,
        "changes lost": len(set(range(1, len(acknowledged))) - logged)
        + (acknowledged != list(range(len(acknowledged)))),
        "largest worker in the second quarter, MB": statistics.mean(memory[quarter : 2 * quarter]),
        "largest worker in the last quarter, MB": statistics.mean(memory[-quarter:]),
    }
