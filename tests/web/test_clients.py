"""Clients that stall, linger or leave harm nobody else, and can tell when their answer is cut."""

import contextlib
import os
import signal
import socket
import time
from urllib.parse import urlencode

import psycopg
import pytest

from ontolive import Engine, create_app
from tests.support import wire
from tests.support.databases import execute
from tests.support.examples import PREFIX, flags, obda, write_files
from tests.support.servers import eventually, serving
from tests.support.wsgi import hosting

TIMEOUT = 2
MAPPING = """:a a :A <- SELECT 1
    :a a :Slow <- SELECT pg_sleep(100)::text
    :i{n} :text {t} <- SELECT n, t FROM many"""
MANY = """CREATE TABLE many (n int PRIMARY KEY, t text NOT NULL);
    INSERT INTO many SELECT generate_series(1, 20000), repeat('x', 2000)"""
ONTOLOGY = ":Slow owl:disjointWith :A ."
QUICK = PREFIX + "SELECT * { ?x a :A }"


def target(query, route="/sparql", **parameters):
    return f"{route}?" + urlencode({"query": PREFIX + query, **parameters})


LONG = target("SELECT * { ?x :text ?t }", format="csv")


@pytest.fixture(scope="module")
def server(scratch, tmp_path_factory):
    execute(scratch, MANY)
    env = {"ONTOLIVE_CLIENT_TIMEOUT": str(TIMEOUT), "ONTOLIVE_MAX_CONCURRENT_QUERIES": "1", "ONTOLIVE_POOL_WAIT": "20"}
    with serving(*flags(scratch, tmp_path_factory.mktemp("clients"), MAPPING, ONTOLOGY), env=env) as running:
        yield running


def running(server):
    return "ontolive_queries_running 1.0" in server.get("/metrics").text


def broken_off(server, dsn, path):
    """A client of HTTP/1.0 whose answer has begun, and whose statement has then been ended."""
    client = wire.send(server, "GET", path, version="1.0", buffer=32768)
    assert client.recv(12).endswith(b" 200")
    ours = "application_name = 'ontolive' AND datname = current_database()"
    execute(dsn, f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {ours}")
    return client


def test_a_client_that_stops_reading_is_dropped(server):
    with wire.send(server, "GET", LONG, buffer=4096) as client:
        assert client.recv(100).startswith(b"HTTP/1.1 200")
        assert server.query(QUICK).rows()
        with pytest.raises(ConnectionResetError):
            wire.rest(client)


def test_a_client_that_reads_slowly_is_not(server):
    with wire.send(server, "GET", LONG, {"Connection": "close"}, buffer=32768) as client:
        for _ in range(TIMEOUT * 25):
            assert client.recv(16384)
            time.sleep(0.1)
        assert wire.rest(client).endswith(b"\r\n0\r\n\r\n")


def test_stalled_requests_hold_up_nobody_and_are_dropped(server):
    headers = {"Content-Type": "application/sparql-query", "Content-Length": 100}
    with contextlib.ExitStack() as stack:
        uploads = [stack.enter_context(wire.send(server, "POST", "/sparql", headers, b"ASK {}")) for _ in range(300)]
        head, silent = (stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 60)) for _ in "12")
        head.sendall(b"GET /sparql HT")
        assert server.query(QUICK).rows()
        assert {wire.reply(upload).json()["code"] for upload in uploads} == {"request-timeout"}
        assert head.recv(1) == silent.recv(1) == b""


def test_a_connection_may_idle_between_requests_for_longer(server):
    with wire.send(server, "GET", "/health/live") as client:
        assert wire.reply(client).status == 200
        time.sleep(TIMEOUT * 1.75)
        client.sendall(b"GET /health/live HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert wire.reply(client).status == 200


def test_a_slow_upload_is_served(server):
    body = b"ASK {}".ljust(TIMEOUT * 15)
    headers = {"Content-Type": "application/sparql-query", "Content-Length": len(body)}
    with wire.send(server, "POST", "/sparql", headers) as client:
        for byte in body:
            client.sendall(bytes([byte]))
            time.sleep(0.1)
        assert wire.reply(client).json()["boolean"]


@pytest.mark.parametrize("headers", [{"Connection": "close"}, {"Bad Name": "x"}], ids=["asked", "malformed"])
def test_nobody_waits_for_a_client_that_closes_late(server, headers):
    with wire.send(server, "GET", "/health/live", headers) as late:
        assert wire.rest(late)
        with wire.send(server, "GET", "/health/live") as other:
            # The server waits for as long as the late client keeps sending. The other's answer must come meanwhile.
            other.settimeout(0.05)
            while True:
                late.sendall(b"x")
                with contextlib.suppress(TimeoutError):
                    assert other.recv(100).startswith(b"HTTP/1.1 200")
                    break
        for _ in range(3):  # had the server closed before it answered, this would meet a reset
            late.sendall(b"x")
            time.sleep(0.02)


def test_a_url_has_a_limit(server):
    assert server.query(QUICK + " " * 1_000_000).rows()
    assert server.query(QUICK + " " * 1_200_000).status == 414


@pytest.mark.parametrize(
    "path",
    [
        target("SELECT * { ?x :text ?t }", format="csv"),
        target("CONSTRUCT WHERE { ?x :text ?t }", format="ntriples"),
    ],
    ids=["csv", "ntriples"],
)
def test_a_cut_answer_over_http_1_0_resets_the_connection(server, scratch, path):
    with broken_off(server, scratch, path) as client, pytest.raises(ConnectionResetError):
        wire.rest(client)


def test_a_whole_answer_over_http_1_0_ends_cleanly(server):
    with wire.send(server, "GET", LONG, version="1.0") as client:
        assert wire.reply(client).body.count(b"\n") == 20_001


def test_under_another_server_a_cut_answer_ends_with_what_no_parser_accepts(server, scratch, tmp_path):
    with Engine(db=scratch, **write_files(tmp_path, MAPPING)) as engine, hosting(create_app(engine)) as hosted:
        path = target("SELECT * { ?x :text ?t }", format="tsv")
        with broken_off(hosted, scratch, path) as client, pytest.raises(UnicodeDecodeError, match="0xff"):
            wire.rest(client).decode()


@pytest.mark.parametrize("route", ["/sparql", "/explain"])
def test_a_client_that_leaves_ends_its_compilation(server, route):
    body = (PREFIX + "SELECT * { " + " ".join(f"?x{n} :text ?x{n + 1} ." for n in range(200_000)) + " }").encode()
    headers = {"Content-Type": "application/sparql-query", "Content-Length": len(body)}
    client = wire.send(server, "POST", route, headers, body)
    eventually(lambda: running(server))
    assert wire.cut(client).json()["code"] == "abandoned"


def test_a_client_that_leaves_ends_its_check_of_consistency(server, scratch):
    def sleeping():
        asleep = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
        return execute(scratch, asleep)

    with wire.send(server, "GET", "/consistency"):
        eventually(sleeping, 30)
    eventually(lambda: not sleeping(), 30)


def test_a_reload_that_waits_or_fails_leaves_the_old_state_serving(database, tmp_path):
    dsn = database("CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1)")
    waiting = "SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
    mapping = "\n:i{n} a :B <- SELECT n FROM t GROUP BY n"
    with serving(*flags(dsn, tmp_path, ":a a :A <- SELECT 1" + mapping)) as server, psycopg.connect(dsn) as migration:
        (tmp_path / "mapping.txt").write_text(obda(":b a :A <- SELECT 1" + mapping))
        migration.execute("LOCK t")
        server.process.send_signal(signal.SIGHUP)
        eventually(lambda: execute(dsn, waiting))
        os.kill(server.workers()[0], signal.SIGKILL)
        eventually(lambda: "SIGKILL" in server.output(), 20)
        assert server.query(QUICK).rows() == [{"x": "http://e/a"}]
        migration.execute("ALTER TABLE t RENAME n TO m")
        migration.commit()
        eventually(lambda: "the old one stays in use" in server.output())
        assert server.query(QUICK).rows() == [{"x": "http://e/a"}]
        execute(dsn, "ALTER TABLE t RENAME m TO n")
        server.process.send_signal(signal.SIGHUP)
        eventually(lambda: server.query(QUICK).rows() == [{"x": "http://e/b"}])
