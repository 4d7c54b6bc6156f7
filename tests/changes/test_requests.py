"""What a request for a change may say, and that nothing is applied which it does not mean."""

import base64
import http.server
import json
import subprocess
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
import yaml

from ontolive import Conflict, Engine
from tests.conftest import ROOT
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags, write_files
from tests.support.servers import environment, eventually, run, serving
from tests.support.webhooks import signed

SECRET = "a-secret"
BEARER = {"Authorization": f"Bearer {SECRET}"}
ONTOLOGY = ":A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :C a owl:Class ."
AXIOM = ":D rdfs:subClassOf :B ."
UPDATE = {"Content-Type": "application/sparql-update"}


@pytest.fixture(scope="module")
def running(scratch, tmp_path_factory):
    execute(scratch, "CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1)")
    mapping = ":i{n} a :A <- SELECT n FROM t\n:i1 a :E <- SELECT 1"
    env = {"ONTOLIVE_TBOX_SECRET": SECRET, "ONTOLIVE_ALLOW_NETWORK_IMPORTS": "true"}
    with serving(*flags(scratch, tmp_path_factory.mktemp("requests"), mapping, ONTOLOGY), env=env) as server:
        yield server


@pytest.fixture
def server(running):
    running.request("POST", "/tbox/rollback", {"version": 0}, BEARER)
    return running


def version(server):
    return int(server.get("/tbox").headers["TBox-Version"])


def change(server, body, parameters="", headers=None):
    return server.request("POST", f"/tbox/changes?{parameters}", body, BEARER | (headers or {}))


def replace(server, body, parameters="", headers=None):
    return server.request("PUT", f"/tbox?{parameters}", body, BEARER | (headers or {}))


@pytest.fixture
def elsewhere():
    """A function from a handler of requests to the URL of a server that runs it."""
    servers = []

    def start(handle):
        methods = {f"do_{method}": handle for method in ("GET", "PUT", "POST")} | {"log_message": lambda *_: None}
        handler = type("Handler", (http.server.BaseHTTPRequestHandler,), methods)
        servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.05,)).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for started in servers:
        started.shutdown()
        started.server_close()


def reply(handler, status, body=b"", **headers):
    handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
    handler.send_response(status)
    for name, value in {**headers, "Content-Length": len(body)}.items():
        handler.send_header(name, value)
    handler.end_headers()
    handler.wfile.write(body)


def test_a_failed_download_does_not_empty_the_ontology(server):
    before = version(server)
    downloads = [
        '{"message":"ontology.ttl: Not Found"}',
        '[{"error":"no such prefix"}]',
        '<?xml version="1.0"?><Error><Code>NoSuchKey</Code><Key>ontology.ttl</Key></Error>',
        "404: Not Found",
        "{}",
        "\n",
    ]
    assert [replace(server, text).status for text in downloads] == [400] * len(downloads)
    assert version(server) == before


@pytest.mark.parametrize(
    "document",
    [PREFIXES, '{"@context": {}, "@graph": []}', '<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#"/>'],
    ids=["turtle", "json-ld", "rdf/xml"],
)
def test_an_empty_document_empties_the_ontology_with_a_warning_unless_max_removed_forbids_it(server, document):
    before, refused = version(server), replace(server, document, "max_removed=2")
    assert (refused.status, refused.json()["code"], version(server)) == (409, "removes-too-much", before)
    receipt = replace(server, document, "max_removed=3").json()
    assert receipt["removed"] == 3 and "empty" in receipt["warnings"][0]


def test_max_removed_guards_every_kind_of_change(server):
    before = change(server, {"add": AXIOM}, "max_removed=0").json()["version"]
    replies = [
        change(server, {"remove": AXIOM}, "max_removed=0"),
        change(server, {"remove": AXIOM, "max_removed": 0}, "max_removed=5"),
        change(server, {"remove": AXIOM}, "max_removed=0&dry_run=true"),
        change(server, f"{PREFIX}DELETE DATA {{ {AXIOM} }}", "max_removed=0", UPDATE),
        server.request("POST", "/tbox/rollback?max_removed=0", {"version": 0}, BEARER),
        change(server, {"remove": AXIOM}, "max_removed=-1"),
        change(server, {"remove": AXIOM, "max_removed": -1}),
    ]
    assert [reply.status for reply in replies] == [409] * 5 + [400] * 2
    done = run("tbox", "remove", AXIOM, "--max-removed", 0, "--url", server.url, env={"ONTOLIVE_TBOX_SECRET": SECRET})
    assert (done.returncode, "max_removed is 0" in done.stderr, version(server)) == (1, True, before)


def test_the_setting_max_removed_guards_the_files_too_and_a_change_may_name_its_own(scratch, tmp_path):
    settings = {"db": scratch, "state": tmp_path / "state", "max_removed": 1}
    Engine(**settings, **write_files(tmp_path, ":a a :A <- SELECT 1", ONTOLOGY)).close()
    with Engine(**settings, **write_files(tmp_path, ":a a :A <- SELECT 1", ":C a owl:Class .")) as engine:
        assert engine.version == 0
        with pytest.raises(Conflict, match="would remove 3 axioms"):
            engine.replace(PREFIXES)
        assert engine.replace(PREFIXES, max_removed=3)["removed"] == 3


@pytest.mark.parametrize("mode", ["binary", "structured"])
@pytest.mark.parametrize(
    ("route", "media_type", "body"),
    [
        ("POST /tbox/rollback", "application/json", '{"version": 0}'),
        ("PUT /tbox", "text/turtle", PREFIXES + ONTOLOGY),
        ("POST /tbox/changes", "application/sparql-update", f"{PREFIX}DELETE DATA {{ {AXIOM} }}"),
    ],
    ids=["rollback", "replace", "update"],
)
def test_an_event_applies_once_on_every_route(server, route, media_type, body, mode):
    event = {"specversion": "1.0", "id": str(uuid.uuid4()), "source": "/a b", "type": "t"}
    headers = {f"ce-{name}": value.replace(" ", "%20") for name, value in event.items()}
    binary = body, BEARER | headers | {"Content-Type": media_type}
    event |= {"datacontenttype": media_type, "data_base64": base64.b64encode(body.encode()).decode()}
    structured = event, BEARER | {"Content-Type": "application/cloudevents+json"}
    change(server, {"add": AXIOM})
    first = server.request(*route.split(), *(binary if mode == "binary" else structured)).json()
    latest = change(server, {"add": AXIOM}).json()["version"]
    again = server.request(*route.split(), *binary).json()
    assert (first["removed"], again["version"], again.get("replayed")) == (1, first["version"], True)
    assert version(server) == latest


def test_a_signed_request_cannot_be_sent_again_without_its_conditions(server):
    before = version(server)
    for fields, parameters, status in [
        ({"add": AXIOM}, "dry_run=true", 200),
        ({"add": AXIOM}, "dry=true", 400),
        ({"add": AXIOM}, "dry_run=true&gaurd=true", 400),
        ({"remove": ONTOLOGY}, "dry_run=true&max_removed=0", 409),
        ({"remove": ONTOLOGY}, "max_removed=0", 409),
        ({"add": ":A owl:disjointWith :E ."}, "guard=true", 409),
    ]:
        headers = signed(SECRET, body := json.dumps(fields))
        paths = [f"/tbox/changes?{parameters}", "/tbox/changes", f"/tbox/changes?{parameters}"]
        assert [server.request("POST", path, body, headers).status for path in paths] == [status, 422, status]
    assert version(server) == before


def test_a_dry_run_may_be_asked_for_in_the_signed_body(server):
    before = version(server)
    for route, fields in (("changes", {"add": AXIOM}), ("rollback", {"version": 0})):
        body = json.dumps(fields | {"dry_run": True})
        assert server.request("POST", f"/tbox/{route}?dry_run=false", body, signed(SECRET, body)).json()["dry_run"]
    assert version(server) == before


def test_an_unknown_or_repeated_parameter_is_refused_with_the_nearest_name(server):
    before = version(server)
    for name in ("dry", "dryrun", "dryRun", "DRY-RUN"):
        assert change(server, {"add": AXIOM}, f"{name}=true").json()["hint"].startswith("did you mean dry_run?")
    replies = [
        change(server, {"add": AXIOM}, "simulate=true"),
        change(server, {"add": AXIOM}, "dry_run=false&dry_run=true"),
        change(server, {"add": AXIOM, "dry_run": "true"}),
        change(server, {"add": AXIOM, "queries": ["ASK {}"]}),
        replace(server, PREFIXES + AXIOM, "x"),
        server.request("POST", "/tbox/rollback?test=1", {"version": 0}, BEARER),
    ]
    assert ([reply.status for reply in replies], version(server)) == ([400] * 6, before)


def test_a_fact_that_no_query_could_carry_is_refused(server):
    fact = r':a :p "x\u0000y" .'
    replies = [
        change(server, {"add": fact}),
        change(server, {"add": ':a :p "x\0y" .'}),
        change(server, {"add": r':A rdfs:label "\U00000000"@en .'}),
        change(server, f"{PREFIX}INSERT DATA {{ {fact} }}", "", UPDATE),
        replace(server, PREFIXES + ONTOLOGY + fact),
    ]
    assert [reply.status for reply in replies] == [400] * 5
    assert server.query(PREFIX + "SELECT * { :a ?p ?o }").rows() == []


def test_the_ontology_and_its_history_wait_for_the_least_version(server):
    wanted = {"TBox-Min-Version": str(version(server) + 1)}
    with ThreadPoolExecutor() as threads:
        ontology, history = (threads.submit(server.get, path, wanted) for path in ("/tbox", "/tbox/changes"))
        time.sleep(0.3)
        made = change(server, {"add": AXIOM}).json()["version"]
    assert (int(ontology.result().headers["TBox-Version"]), history.result().json()["version"]) == (made, made)


def test_entity_tags_are_compared_as_rfc_9110_says(server):
    now = version(server)
    strong, weak, other = f'"{now}"', f'W/"{now}"', f'"{now + 9}"'
    for tags in (strong, weak, f"{other}, {weak}", "*"):
        unchanged = server.get("/tbox", {"If-None-Match": tags})
        assert (unchanged.status, unchanged.headers["ETag"], unchanged.headers["Vary"]) == (304, strong, "Accept")
        assert replace(server, PREFIXES + AXIOM, headers={"If-None-Match": tags}).status == 412
    for tags in (weak, other, f'"0{now}"'):
        assert server.get("/tbox", {"If-Match": tags}).status == 412
        assert replace(server, PREFIXES + AXIOM, headers={"If-Match": tags}).status == 412
    assert server.get("/tbox", {"If-None-Match": other}, version=now + 9).status == 422
    conditions = {"If-Match": f"{other}, {strong}", "If-None-Match": other}
    assert replace(server, PREFIXES + AXIOM, headers=conditions).json()["version"] == now + 1


def publish(url, folder, ontology):
    job = yaml.safe_load((ROOT / "deploy" / "publish-ontology.yaml").read_text())["jobs"]["publish"]["steps"][-1]["run"]
    (folder / "ontology.ttl").write_text(PREFIXES + ontology)
    env = {"ONTOLIVE_URL": url, "ONTOLIVE_TBOX_SECRET": SECRET, "DRY_RUN": "false", "GITHUB_RUN_ID": uuid.uuid4().hex}
    return subprocess.run(job, shell=True, cwd=folder, env=environment(env), capture_output=True).returncode


def test_the_publishing_job_fails_unless_it_gets_a_receipt(server, elsewhere, tmp_path):
    redirecting = elsewhere(lambda handler: reply(handler, 302, Location=server.url + handler.path))
    assert publish(redirecting, tmp_path, AXIOM) != 0
    assert publish(elsewhere(lambda handler: reply(handler, 200, b"<h1>Sign in</h1>")), tmp_path, AXIOM) != 0
    assert publish(server.url, tmp_path, "".join(f":N{n} a owl:Class ." for n in range(100))) == 0
    assert publish(server.url, tmp_path, "") != 0
    done = run("tbox", "add", AXIOM, "--url", redirecting, env={"ONTOLIVE_TBOX_SECRET": SECRET})
    assert done.returncode == 1 and "answered 302" in done.stderr


def test_other_changes_do_not_wait_while_one_is_read(server, elsewhere):
    asked, done = threading.Event(), threading.Event()

    def slowly(handler):
        asked.set()
        done.wait(20)
        reply(handler, 200, (PREFIXES + ":X a owl:Class .").encode())

    with ThreadPoolExecutor() as threads:
        slow = threads.submit(change, server, {"add": f":o a owl:Ontology ; owl:imports <{elsewhere(slowly)}> ."})
        assert asked.wait(60)
        quick = change(server, {"add": AXIOM}).json()["version"]
        done.set()
    assert slow.result().json()["version"] == quick + 1


@pytest.mark.parametrize(
    ("meanwhile", "status"),
    [(AXIOM, 200), (":E rdfs:subClassOf :F .", 409)],
    ids=["unrelated", "together-inconsistent"],
)
def test_other_changes_do_not_wait_for_a_guard_which_then_allows_for_them(server, scratch, meanwhile, status):
    change(server, {"add": ":i2 a :F ."})
    with ThreadPoolExecutor() as threads, psycopg.connect(scratch) as locker:
        locker.execute("LOCK TABLE t")
        guarded = threads.submit(change, server, {"add": ":A owl:disjointWith :F ."}, "guard=true")
        waiting = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'relation' AND datname = current_database()"
        eventually(lambda: execute(scratch, waiting))
        assert threads.submit(change, server, {"add": meanwhile}).result(timeout=20).status == 200
    assert guarded.result().status == status


def test_a_guarded_change_gets_its_turn_in_a_stream_of_others(database, tmp_path):
    mapping = ":a{n} a :A <- SELECT pg_sleep(0.3)::text n\n:a{n} a :F <- SELECT 'b' n"
    with Engine(db=database(), **write_files(tmp_path, mapping, ONTOLOGY)) as engine, ThreadPoolExecutor() as threads:
        guarded, sent = threads.submit(engine.change, add=":A owl:disjointWith :F .", guard=True), 0
        while not guarded.done():
            sent = engine.change(add=f":N{sent} rdfs:subClassOf :Other .")["version"]
        assert guarded.result()["constraints_checked"] == 1 and guarded.result()["version"] > 2
