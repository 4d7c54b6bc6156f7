"""The log of changes: restarts, edits to the files, other deployments, other hosts, and kill -9."""

import contextlib
import http.client
import os
import random
import signal
import sqlite3
import threading
import time

import pytest

from ontolive import Engine, InvalidInput, Unsupported
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags, rows, write_files
from tests.support.servers import eventually, run, serving

MAPPING = ":a a :A . :b a :B <- SELECT 1"
ONTOLOGY = ":A rdfs:subClassOf :Top . :Top a owl:Class ."
TOP = "SELECT ?x { ?x a :Top }"
ENV, BEARER = {"ONTOLIVE_TBOX_SECRET": "s"}, {"Authorization": "Bearer s"}


@pytest.fixture(params=["sqlite", "postgresql"])
def state(request, tmp_path, database):
    return tmp_path / "state" if request.param == "sqlite" else database()


def test_a_restart_replays_the_log_and_takes_in_edits_to_the_files(scratch, tmp_path, state):
    settings = {"db": scratch, "state": state, **write_files(tmp_path, MAPPING, ONTOLOGY)}
    with Engine(**settings) as engine:
        engine.change(add=":B rdfs:subClassOf :Top .")
    with Engine(**settings) as engine:
        assert (engine.version, rows(engine, TOP)) == (1, [":a", ":b"])
    (tmp_path / "ontology.ttl").write_text(PREFIXES + ":Top a owl:Class .")
    with Engine(**settings) as engine:
        assert (engine.version, rows(engine, TOP), engine.history()["changes"][0]["kind"]) == (2, [":b"], "files")
    command = [
        "query",
        "--db",
        scratch,
        "--mapping",
        *settings["mappings"],
        "--ontology",
        *settings["ontologies"],
        PREFIX + TOP,
    ]
    assert [run(*command, *extra).stdout for extra in ([], ["--state", state])] == ["x\n", "x\nhttp://e/b\n"]


def test_another_deployment_s_state_is_refused_with_the_reason(scratch, database, tmp_path, state):
    files = write_files(tmp_path, MAPPING, ONTOLOGY)
    Engine(db=scratch, state=state, **files).close()
    with pytest.raises(InvalidInput, match="belongs to another deployment: its source is"):
        Engine(db=database(), state=state, **files)
    (tmp_path / "other.ttl").write_text(PREFIXES + ":X rdfs:subClassOf :Y .")
    with pytest.raises(InvalidInput, match="of the 2 axioms of its ontology"):
        Engine(db=scratch, state=state, mappings=files["mappings"], ontologies=[tmp_path / "other.ttl"])


def test_the_stored_format_opens_and_a_later_one_is_refused(scratch, tmp_path):
    (tmp_path / "state").mkdir()
    axiom = r"[\"http://e/B\",\"http://www.w3.org/2000/01/rdf-schema#subClassOf\",\"http://e/Top\"]"
    entry = '{"time": "2026-01-01T00:00:00Z", "kind": "change", "message": "", "added": [%s], "removed": []}'
    settings = {"db": scratch, "state": tmp_path / "state", "mappings": write_files(tmp_path, MAPPING)["mappings"]}
    with contextlib.closing(sqlite3.connect(tmp_path / "state" / "log.sqlite", isolation_level=None)) as file:
        file.executescript(
            f"""CREATE TABLE ontolive_documents (name text PRIMARY KEY, body text NOT NULL);
            CREATE TABLE ontolive_changes (version bigint PRIMARY KEY, body text NOT NULL);
            CREATE TABLE ontolive_receipts (key text PRIMARY KEY, written bigint NOT NULL, body text NOT NULL);
            INSERT INTO ontolive_documents VALUES ('format', '1'), ('checkpoint', '[]');
            INSERT INTO ontolive_changes VALUES (0, '{entry % ""}'), (1, '{entry % f'"{axiom}"'}')"""
        )
        with Engine(**settings) as engine:
            assert rows(engine, TOP) == [":b"]
        file.execute("UPDATE ontolive_documents SET body = '99' WHERE name = 'format'")
    with pytest.raises(Unsupported, match="format 99"):
        Engine(**settings)


def test_the_log_is_compacted_and_hot_queries_are_compiled_after_a_restart(scratch, tmp_path):
    settings = {"db": scratch, "state": tmp_path / "state", "history": 5, **write_files(tmp_path, MAPPING, ONTOLOGY)}
    with Engine(**settings) as engine:
        for number in range(20):
            engine.change(add=f":C{number} rdfs:subClassOf :Top .")
        rows(engine, TOP)
    with Engine(**settings) as engine:
        assert engine.history()["oldest"] == 15
        eventually(engine.live.snapshot.cached_queries)
        assert engine.query(PREFIX + TOP).was_cached
        assert len(rows(engine, "SELECT * { ?c rdfs:subClassOf :Top }")) == 23


def test_a_query_in_flight_finishes_on_its_version(scratch, tmp_path):
    with Engine(
        db=scratch, **write_files(tmp_path, ":i{n} a :A <- SELECT generate_series(1, 5000) n", ONTOLOGY)
    ) as engine:
        answer = iter(engine.query(PREFIX + TOP))
        next(answer)
        engine.change(remove=ONTOLOGY)
        assert (len(list(answer)), rows(engine, TOP)) == (4999, [])


def test_watch_applies_saved_files_and_survives_broken_ones(scratch, tmp_path):
    with serving(*flags(scratch, tmp_path, MAPPING, ONTOLOGY), "--watch", workers=2) as server:
        (tmp_path / "ontology.ttl").write_text(PREFIXES + ":B rdfs:subClassOf")
        eventually(lambda: "watching the ontology failed" in server.output())
        assert server.query(PREFIX + TOP).rows() == [{"x": "http://e/a"}]
        write_files(tmp_path, MAPPING + "\n:c a :B <- SELECT 1", ONTOLOGY + " :B rdfs:subClassOf :Top .")
        eventually(lambda: all(len(server.query(PREFIX + TOP).rows()) == 3 for _ in range(10)))
        assert server.get("/tbox").headers["ETag"] == '"1"'


def test_another_host_follows_even_if_notifications_are_lost(scratch, database, tmp_path):
    state = database()
    arguments = [*flags(scratch, tmp_path, MAPPING, ONTOLOGY), "--state", state]
    (tmp_path / "other").mkdir()
    with serving(*arguments, env=ENV) as one, serving(*arguments, env={"TMPDIR": str(tmp_path / "other")}) as other:
        one.request("POST", "/tbox/changes", {"add": ":B rdfs:subClassOf :Top ."}, BEARER)
        assert len(other.query(PREFIX + TOP, min_version=1).rows()) == 2
        execute(
            state,
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() "
            "AND query LIKE 'LISTEN%'",
        )
        one.request("POST", "/tbox/changes", {"remove": ONTOLOGY}, BEARER)
        eventually(lambda: other.query(PREFIX + TOP).rows() == [{"x": "http://e/b"}])


def test_kill_9_loses_no_acknowledged_change_and_shows_no_half_of_one(scratch, tmp_path, state):
    rng, acknowledged, sent = random.Random(0), set(), 0
    for _ in range(5):
        with serving(*flags(scratch, tmp_path, MAPPING, ONTOLOGY), "--state", state, workers=2, env=ENV) as server:
            left, right = (
                {
                    row["c"][10:]
                    for row in server.query(f"{PREFIX}SELECT ?c {{ ?c rdfs:subClassOf :{side} }}").rows()
                    if row["c"][9] == "N"
                }
                for side in "LR"
            )
            assert left == right >= acknowledged
            killer = threading.Timer(rng.uniform(0.05, 0.4), os.killpg, (server.process.pid, signal.SIGKILL))
            killer.start()
            with contextlib.suppress(OSError, http.client.HTTPException):
                while sent := sent + 1:
                    if (
                        server.request(
                            "POST", "/tbox/changes", {"add": f":N{sent} rdfs:subClassOf :L, :R ."}, BEARER
                        ).status
                        == 200
                    ):
                        acknowledged.add(str(sent))
            killer.join()
            time.sleep(0.05)
    assert len(acknowledged) > 5
