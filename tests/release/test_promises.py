"""A program written against the first release keeps working, and what it stored opens whole.

The files beside this one were written by that release, 42290ac, and are never written again. Both logs have the same
history, under `history = 5`: eight versions, of which 3 to 8 are left.
"""

import contextlib
import json
import sqlite3
from pathlib import Path

import pytest

from ontolive import Engine, Unsupported
from tests.release.interface import listing
from tests.support.databases import execute
from tests.support.examples import PREFIX, flags, rows, write_files
from tests.support.logs import TABLES
from tests.support.servers import eventually, run

HERE = Path(__file__).parent
MAPPING = ":a a :A . :b a :B . :c a :C . :d a :D <- SELECT 1"
#: The file as it was last edited, in version 6.
ONTOLOGY = ":Top a owl:Class . :A rdfs:subClassOf :Top . :D rdfs:subClassOf :Top ."
TOP = "SELECT ?x { ?x a :Top }"
KEYED = {"add": ":C rdfs:subClassOf :Top .", "message": "with a key", "idempotency_key": "first"}


def test_no_public_name_is_gone_and_nothing_more_is_required(scratch):
    released, now = json.loads((HERE / "interface.json").read_text()), listing(scratch)
    for part, lines in released.items():
        assert [line for line in lines if not line.startswith("required: ") and line not in now[part]] == []
        was_there = [line for line in now[part] if line.startswith("required: ") and _owner(line) in lines]
        assert [line for line in was_there if line not in lines] == []


def _owner(line):
    """The function or the command that requires something."""
    required = line.removeprefix("required: ")
    return required.partition("(")[0] if "(" in required else required.rpartition(" ")[0]


class StoredLog:
    def __init__(self, state):
        self.state = state

    def execute(self, sql):
        if isinstance(self.state, str):
            return execute(self.state, sql)
        with contextlib.closing(sqlite3.connect(self.state / "log.sqlite", isolation_level=None)) as file:
            return file.execute(sql).fetchall()

    def rows(self):
        return {table: set(self.execute(f"SELECT * FROM {table}")) for table in TABLES}


@pytest.fixture(params=["sqlite", "postgresql"])
def log(request, tmp_path, database):
    dump = (HERE / f"log-{request.param}.sql").read_text(encoding="utf-8")
    if request.param == "postgresql":
        return StoredLog(database(dump))
    (tmp_path / "state").mkdir()
    with contextlib.closing(sqlite3.connect(tmp_path / "state" / "log.sqlite")) as file:
        file.executescript(dump)
    return StoredLog(tmp_path / "state")


def opened(log, dsn, folder):
    return Engine(db=dsn, state=log.state, deployment="shop", **write_files(folder, MAPPING, ONTOLOGY))


def test_a_log_of_the_first_release_opens_whole(log, scratch, tmp_path):
    stored = json.loads((HERE / "history.json").read_text(encoding="utf-8"))
    with opened(log, scratch, tmp_path) as engine:
        history = engine.history()
        assert (history["version"], history["oldest"]) == (stored["version"], stored["oldest"]) == (8, 3)
        assert [
            {key: now[key] for key in was} for now, was in zip(history["changes"], stored["changes"], strict=True)
        ] == (stored["changes"])
        assert [entry["previous"] for entry in history["changes"][:-1]] == [e["hash"] for e in history["changes"][1:]]
        answers = [rows(engine, TOP, version=version) for version in (3, 4, 6, 8)]
        assert answers == [[":a", ":b"], [":a", ":b", ":c"], [":a", ":c", ":d"], [":a", ":c", ":d"]]
        assert rows(engine, "SELECT ?label { :Top rdfs:label ?label }") == ["Gipfel 'ü' \"😀\"\n\\"]
        repeat = engine.change(**KEYED)
        assert (repeat["version"], repeat["replayed"]) == (4, True)
        with pytest.raises(Unsupported, match="another change"):
            engine.change(add=":Z a owl:Class .", idempotency_key="first")
        eventually(lambda: (PREFIX + "ASK { :a a :Top }", "certain") in engine.live.snapshot.cached_queries())
        assert engine.rollback(3)["version"] == 9 and rows(engine, TOP) == [":a", ":b"]


def test_a_command_reads_such_a_log_without_writing_it(log, scratch, tmp_path):
    before, arguments = log.rows(), flags(scratch, tmp_path, MAPPING, ONTOLOGY)
    done = run("query", *arguments, "--state", log.state, PREFIX + TOP, env={"ONTOLIVE_DEPLOYMENT": "shop"})
    assert (sorted(done.stdout.split()[1:]), log.rows()) == ([f"http://e/{name}" for name in "acd"], before)


def test_hosts_of_the_first_release_can_share_the_log_during_an_upgrade(log, scratch, tmp_path):
    """They refuse another format and any other member in an entry, and append entries without a hash."""
    with opened(log, scratch, tmp_path) as engine:
        engine.change(remove=":A rdfs:subClassOf :Top .")
        ((theirs,), (ours,)) = log.execute("SELECT body FROM ontolive_changes WHERE version >= 8 ORDER BY version")
        assert json.loads(ours).keys() == json.loads(theirs).keys()
        assert log.execute("SELECT body FROM ontolive_documents WHERE name = 'format'") == [("1",)]
        undoing = json.loads(ours) | {"added": json.loads(ours)["removed"], "removed": []}
        log.execute(f"INSERT INTO ontolive_changes VALUES (10, '{json.dumps(undoing)}')")
        assert rows(engine, TOP, min_version=10) == [":a", ":c", ":d"]
        unsealed = engine.history(limit=1)["changes"][0]["hash"]
        engine.change(add=":B rdfs:subClassOf :Top .")
        assert engine.history(limit=1)["changes"][0]["previous"] == unsealed


def test_a_semantic_index_of_the_first_release_opens_whole_and_takes_more(database, tmp_path):
    dsn = database((HERE / "index.sql").read_text(encoding="utf-8"))
    ontologies = write_files(tmp_path, "", ":A rdfs:subClassOf :Top . :p rdfs:subPropertyOf :r .")["ontologies"]
    everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    with Engine(db=dsn, ontologies=ontologies) as engine:
        found = sorted(
            " ".join(map(str, filter(None, row))) for row in engine.query(everything, entailment="none").terms()
        )
        assert found == (HERE / "index.txt").read_text(encoding="utf-8").splitlines()
        assert (rows(engine, TOP), rows(engine, "SELECT ?x { ?x :r :b }")) == ([":a", ":b"], [":a"])
    (tmp_path / "more.nt").write_text("<http://e/c> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/A> .")
    assert run("load", "--db", dsn, tmp_path / "more.nt").returncode == 0
    with Engine(db=dsn, ontologies=ontologies) as engine:
        assert rows(engine, TOP) == [":a", ":b", ":c"]
