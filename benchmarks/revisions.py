"""Look-ups a second of this tree against another revision of it."""

import contextlib
import itertools
import os
import random
import statistics
import subprocess
import tempfile
from pathlib import Path

from benchmarks.endpoints import Endpoint
from benchmarks.measuring import table
from tests.support.examples import PREFIX, flags
from tests.support.servers import serving

_ROOT = Path(__file__).parent.parent
_ROWS = 100_000
_TABLE = f"""CREATE TABLE people (n int PRIMARY KEY, name text NOT NULL, mail text);
    INSERT INTO people SELECT n, 'Person ' || n, n || '@example.org' FROM generate_series(1, {_ROWS}) n; ANALYZE"""
_MAPPING = ":person{n} a :Student ; :name {name} ; :mail {mail} <- SELECT * FROM people"
_ONTOLOGY = ":Student rdfs:subClassOf :Person ."
_TURN_SECONDS = 1


def run(databases, other, rounds=10):
    """`other` is a checkout's folder, or a git revision. The sides take turns, and the ratio is the rounds' median."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        arguments = flags(databases.empty(_TABLE), folder, _MAPPING, _ONTOLOGY)
        sides = [stack.enter_context(_server(tree, arguments)) for tree in (_ROOT, _checkout(other, folder))]
        kinds = {"one text": [1], "a new constant each time": range(1, _ROWS)}
        rows = [
            [f"{kind}, {clients} at once", *_compared(sides, numbers, clients, rounds)]
            for (kind, numbers), clients in itertools.product(kinds.items(), (1, 8, 32))
        ]
        table(f"Look-ups a second against {other}", ["look-ups", "this tree", other, "ratio", "by CPU"], rows)


def _checkout(other, folder):
    if Path(other, "middleware").is_dir():
        return Path(other).resolve()
    archive = subprocess.check_output(["git", "archive", other, "middleware"], cwd=_ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


@contextlib.contextmanager
def _server(tree, arguments):
    env = {"PYTHONPATH": str(tree / "middleware"), "ONTOLIVE_ACCESS_LOG": "false"}
    with serving(*arguments, workers=os.cpu_count(), env=env) as server:
        yield Endpoint(server.port, server.process.pid, 0)


def _compared(sides, numbers, clients, rounds):
    rng = random.Random(clients)

    def texts():
        while True:
            yield f"{PREFIX}SELECT * {{ :person{rng.choice(numbers)} a :Person ; :name ?name ; :mail ?mail }}"

    assert len({side.ask(query) for query in itertools.islice(texts(), 1) for side in sides}) == 1
    turns = [[], []]
    for number in range(rounds + 1):
        for place in (0, 1) if number % 2 else (1, 0):
            turns[place].append(_turn(sides[place], texts(), clients))
    ours, theirs = (own[1:] for own in turns)  # the first round warms the caches
    ratios = [statistics.median(a[figure] / b[figure] for a, b in zip(ours, theirs, strict=True)) for figure in (0, 1)]
    return [*(statistics.median(rate for rate, _ in own) for own in (ours, theirs)), *ratios]


def _turn(side, texts, clients):
    """Look-ups for each second, and for each second of the workers' CPU time, which a busy machine disturbs less."""
    counter, before = itertools.count(), _cpu_seconds(side.pid)
    rate = side.per_second((text for text, _ in zip(texts, counter, strict=False)), clients, _TURN_SECONDS)
    return rate, next(counter) / (_cpu_seconds(side.pid) - before)


def _cpu_seconds(server):
    workers = Path(f"/proc/{server}/task/{server}/children").read_text().split()
    fields = (Path(f"/proc/{worker}/stat").read_text().rpartition(")")[2].split() for worker in workers)
    return sum(int(own[11]) + int(own[12]) for own in fields) / os.sysconf("SC_CLK_TCK")
