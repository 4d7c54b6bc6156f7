"""A body that is not whole is never used, whichever server runs the routes."""

import contextlib
import threading
import tracemalloc
from wsgiref.simple_server import WSGIRequestHandler, make_server

import pytest
from flask import Flask, request

from ontolive import Engine, blueprint, create_app
from tests.support import wire
from tests.support.examples import PREFIX, PREFIXES, flags, write_files
from tests.support.servers import Server, serving
from tests.support.wsgi import hosting

MAPPING, ONTOLOGY = ":i{n} a :A <- SELECT generate_series(1, 5) n", ":A rdfs:subClassOf :B ."
LIMIT = 20_000
QUERY = {"Content-Type": "application/sparql-query"}
WRITER = {"Authorization": "Bearer s"}
CHUNKED = {"Transfer-Encoding": "chunked"}
#: For each route that takes a body, one that is valid as it stands, and would be with blanks after it.
BODIES = {
    "PUT /tbox": ("text/turtle", PREFIXES + ":X rdfs:subClassOf :Y ."),
    "POST /tbox/changes": ("application/json", '{"add": ":X rdfs:subClassOf :Y ."}'),
    "POST /tbox/rollback": ("application/json", '{"version": 0}'),
    "POST /sparql": ("application/x-www-form-urlencoded", "query=ASK{}"),
    "POST /explain": ("application/json", '{"query": "ASK {}"}'),
    "POST /impact": ("application/sparql-query", "ASK {}"),
}


@pytest.fixture(scope="module")
def engine(scratch, tmp_path_factory):
    files = write_files(tmp_path_factory.mktemp("hosted"), MAPPING, ONTOLOGY)
    with Engine(db=scratch, **files, tbox_secret="s", max_request_bytes=LIMIT) as opened:
        yield opened


@pytest.fixture(scope="module", params=["gunicorn", "werkzeug", "a host that reads bodies first"])
def server(request, engine, scratch, tmp_path_factory):
    if request.param == "gunicorn":
        env = {"ONTOLIVE_TBOX_SECRET": "s", "ONTOLIVE_MAX_REQUEST_BYTES": str(LIMIT)}
        running = serving(*flags(scratch, tmp_path_factory.mktemp("bodies"), MAPPING, ONTOLOGY), env=env)
    else:
        running = hosting(create_app(engine) if request.param == "werkzeug" else reading_host(engine))
    with running as started:
        yield started


def reading_host(engine):
    app = Flask("host")
    app.config["MAX_CONTENT_LENGTH"] = LIMIT + 1

    @app.before_request
    def audit():
        request.get_data()

    app.register_blueprint(blueprint(engine))
    return app


@pytest.mark.parametrize("route", BODIES)
def test_a_cut_body_is_refused(server, route):
    kind, text = BODIES[route]
    headers, body = WRITER | {"Content-Type": kind}, text.encode()
    by_length = wire.send(server, *route.split(), headers | {"Content-Length": 3 * len(body)}, body)
    by_chunks = wire.send(server, *route.split(), headers | CHUNKED, wire.chunked(body).removesuffix(b"0\r\n\r\n"))
    assert [wire.cut(client).status for client in (by_length, by_chunks)] == [400, 400]
    assert server.get("/tbox").headers["TBox-Version"] == "0"


@pytest.mark.parametrize("route", BODIES)
def test_chunks_past_the_limit_are_refused(server, route):
    kind, text = BODIES[route]
    body = wire.chunked(text.ljust(LIMIT + 1).encode())
    assert wire.cut(wire.send(server, *route.split(), WRITER | CHUNKED | {"Content-Type": kind}, body)).status == 413
    assert server.get("/tbox").headers["TBox-Version"] == "0"


def test_chunks_up_to_the_limit_are_read_to_their_end(server):
    body = (PREFIX + "SELECT * { ?x a :B }").ljust(LIMIT - 7) + "LIMIT 2"
    with wire.send(server, "POST", "/sparql", QUERY | CHUNKED, wire.chunked(body.encode())) as client:
        assert len(wire.reply(client).rows()) == 2


def test_a_body_without_a_length_is_not_taken_for_an_empty_ontology(server):
    assert wire.cut(wire.send(server, "PUT", "/tbox", WRITER, version="1.0")).status == 411
    assert server.get("/tbox").headers["TBox-Version"] == "0"


def test_a_server_that_cannot_read_chunks_refuses_them(engine):
    class Quiet(WSGIRequestHandler):
        def log_message(self, *arguments):
            pass

    with make_server("127.0.0.1", 0, create_app(engine), handler_class=Quiet) as plain:
        threading.Thread(target=plain.handle_request).start()
        client = wire.send(Server(None, None, plain.server_port), "PUT", "/tbox", WRITER | CHUNKED, wire.chunked(b"#"))
        assert (wire.cut(client).status, engine.version) == (411, 0)


def test_a_refused_body_is_not_read_as_the_next_request(server):
    with contextlib.closing(server.connect()) as connection:
        for body, status in (("GET /nowhere HTTP/1.1\r\n\r\n" * LIMIT, 413), ("ASK {}", 200)):
            connection.request("POST", "/sparql", body, QUERY)
            response = connection.getresponse()
            assert response.read() and response.status == status


def test_a_form_of_escapes_takes_a_few_times_its_size(scratch, tmp_path):
    start = "query=SELECT+(STRLEN('" + "%C3%A9" * 10_000 + "')+AS+?n){}&padding="
    body = (start + "%41" * 300_000).encode()
    with Engine(db=scratch, **write_files(tmp_path, MAPPING)) as engine, hosting(create_app(engine)) as server:
        server.query("ASK {}")
        tracemalloc.start()
        try:
            reply = server.request("POST", "/sparql", body, {"Content-Type": "application/x-www-form-urlencoded"})
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert reply.rows() == [{"n": "10000"}]
    assert peak < 15 * len(body)


def test_json_of_very_many_values_is_refused_before_it_is_built(scratch, tmp_path):
    with Engine(db=scratch, **write_files(tmp_path, MAPPING)) as engine, hosting(create_app(engine)) as server:
        assert server.request("POST", "/explain", {"query": "ASK {}", "x": [[[]] * 300_000]}).status == 413
        assert server.request("POST", "/explain", {"query": "ASK {} #" + '",[' * 300_000}).status == 200
