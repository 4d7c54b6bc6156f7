"""Changes over HTTP, with several workers."""

import base64
import hmac
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.generators import ontologies
from tests.generators.queries import Queries
from tests.support.examples import PREFIX, PREFIXES, flags, some
from tests.support.servers import run, serving
from tests.support.worlds import check, seeds, world

KEY = b"a key of some length"
SECRET = "whsec_" + base64.b64encode(KEY).decode()
BEARER = {"Authorization": f"Bearer {SECRET}"}
AXIOM = ":A rdfs:subClassOf :B ."
QUERY = PREFIX + "SELECT ?x { ?x a :B }"


@pytest.fixture(scope="module")
def running(scratch, tmp_path_factory):
    arguments = flags(scratch, tmp_path_factory.mktemp("tbox"), ":a a :A, :R <- SELECT 1", ":C rdfs:subClassOf :B .")
    with serving(*arguments, workers=3, env={"ONTOLIVE_TBOX_SECRET": SECRET}) as server:
        yield server


@pytest.fixture
def server(running):
    running.request("POST", "/tbox/rollback", {"version": 0}, BEARER)
    return running


def version(server):
    return int(server.get("/tbox").headers["ETag"].strip('"'))


def change(server, body, headers=BEARER, path="/tbox/changes"):
    return server.request("POST", path, body, headers)


def test_every_worker_answers_from_the_new_version_at_once(server):
    for side, count in [("add", 1), ("remove", 0)] * 5:
        receipt = change(server, {side: AXIOM}).json()
        assert {"version", "added", "removed", "warnings", "rewritings", "milliseconds"} <= receipt.keys()
        with ThreadPoolExecutor(6) as threads:
            replies = list(threads.map(server.query, [QUERY] * 12))
        assert {(len(reply.rows()), int(reply.headers["TBox-Version"])) for reply in replies} == {
            (count, receipt["version"])
        }


def test_each_form_of_a_change(server):
    event = {
        "specversion": "1.0",
        "id": "e1",
        "source": "ci",
        "type": "t",
        "data": {"add": AXIOM, "message": "by event"},
    }
    first, again = (
        change(server, event, BEARER | {"Content-Type": "application/cloudevents+json"}).json() for _ in range(2)
    )
    assert (first["added"], again["version"], again["replayed"]) == (1, first["version"], True)
    update = f"{PREFIX}DELETE DATA {{ {AXIOM} }} ; INSERT DATA {{ :A rdfs:subClassOf {some(':p')} }}"
    assert change(server, update, BEARER | {"Content-Type": "application/sparql-update"}).json()["removed"] == 1
    same = server.request("PUT", "/tbox", server.get("/tbox", {"Accept": "application/rdf+xml"}).body, BEARER).json()
    assert (same["added"], same["removed"], same["version"]) == (0, 0, first["version"] + 1)
    other = server.request("PUT", "/tbox", PREFIXES + AXIOM, BEARER).json()
    assert (other["added"], other["removed"]) == (1, 2)
    assert [entry["message"] for entry in server.get("/tbox/changes", limit=3).json()["changes"]] == [
        "",
        "",
        "by event",
    ]
    assert (
        change(server, {"version": first["version"]}, path="/tbox/rollback").json()["version"] == other["version"] + 1
    )


def test_warnings(server):
    change(server, {"add": f"{AXIOM} :A rdfs:subClassOf :C ."})
    warnings = change(
        server, {"add": ":C rdfs:subClassOf :B . :p a owl:TransitiveProperty .", "remove": f"{AXIOM} :X a owl:Class ."}
    ).json()["warnings"]
    assert [warning.partition(":")[0] for warning in warnings[:3]] == [
        "already in the ontology",
        "not in the ontology, so not removed",
        "not used, being outside OWL 2 QL",
    ]
    assert warnings[3:] == [":A rdfs:subClassOf :B still follows from: :A rdfs:subClassOf :C; :C rdfs:subClassOf :B"]


def signed(body, at, key=KEY):
    signature = base64.b64encode(hmac.digest(key, f"m{at}.{at}.{body}".encode(), "sha256")).decode()
    return {
        "webhook-id": f"m{at}",
        "webhook-timestamp": str(at),
        "webhook-signature": f"v1,{signature}",
        "Content-Type": "application/json",
    }


def test_a_signed_change_applies_once(server):
    body, before, now = json.dumps({"add": AXIOM}), version(server), int(time.time())
    assert [change(server, body, signed(body, now)).json()["version"] for _ in range(2)] == [before + 1] * 2


def test_what_is_refused_alters_nothing(server):
    body, before, now = json.dumps({"add": AXIOM}), version(server), int(time.time())
    replies = [
        change(server, {"add": AXIOM}, {}),
        change(server, {"add": AXIOM}, {"Authorization": "Bearer wrong"}),
        change(server, body, signed(body, now, b"other")),
        change(server, body, signed(body, now - 1000)),
        change(server, {"add": AXIOM}, BEARER | {"If-Match": f'"{before - 1}"'}),
        change(server, {"add": AXIOM, "remove": ":C rdfs:subClassOf"}),
        change(server, {"ad": AXIOM}),
        change(server, {"add": AXIOM}, path="/tbox/changes?dryrun=true"),
        change(server, AXIOM, BEARER | {"Content-Type": "text/plain"}),
        server.request("PUT", "/tbox", "", BEARER),
        change(server, {"version": 10**6}, path="/tbox/rollback"),
        change(server, {"add": ":A owl:disjointWith :R ."}, path="/tbox/changes?guard=true"),
    ]
    assert [reply.status for reply in replies] == [401, 401, 401, 401, 412, 400, 400, 400, 415, 400, 422, 409]
    assert replies[-1].json()["violations"][0]["individuals"] == ["http://e/a"]
    assert version(server) == before and SECRET not in server.output()


def test_a_dry_run_says_which_cached_queries_would_change(server):
    before, connection = version(server), server.connect()  # one connection, so one worker
    connection.request("POST", "/sparql", QUERY, {"Content-Type": "application/sparql-query"})
    connection.getresponse().read()
    connection.request(
        "POST", "/tbox/changes?dry_run=true", json.dumps({"add": AXIOM}), BEARER | {"Content-Type": "application/json"}
    )
    (told,) = json.load(connection.getresponse())["queries"]
    connection.close()
    assert (told["query"], told["changes"], told["plan_changes"]) == (QUERY, [":B gains :A"], True)
    assert version(server) == before and server.query(QUERY).rows() == []


def test_concurrent_changes_are_serialised(server):
    before = version(server)
    with ThreadPoolExecutor(8) as threads:
        receipts = list(threads.map(lambda n: change(server, {"add": f":X{n} a owl:Class ."}).json(), range(24)))
    assert sorted(receipt["version"] for receipt in receipts) == list(range(before + 1, before + 25))


def test_the_tbox_commands(server, tmp_path):
    env, before = {"ONTOLIVE_URL": server.url, "ONTOLIVE_TBOX_SECRET": SECRET}, version(server)
    (tmp_path / "o.ttl").write_text(PREFIXES + AXIOM)
    assert run("tbox", "add", AXIOM, "-m", "mine", env=env).stdout.startswith(
        f"Version {before + 1}: 1 added, 0 removed"
    )
    assert run("tbox", "remove", "--dry-run", input=AXIOM, env=env).stdout.startswith("Dry run")
    assert json.loads(run("tbox", "replace", tmp_path / "o.ttl", "--format", "json", env=env).stdout)["removed"] == 1
    assert run("tbox", "rollback", before, env=env).returncode == 0
    assert "mine" in run("tbox", "log", env=env).stdout
    assert ":A rdfs:subClassOf :B" not in run("impact", "--url", server.url, QUERY).stdout
    refused = run("tbox", "add", AXIOM, "--url", server.url)
    assert refused.returncode == 1 and "ONTOLIVE_TBOX_SECRET" in refused.stderr


def test_without_a_secret_changes_are_refused(scratch, tmp_path):
    with serving(*flags(scratch, tmp_path, ":a a :A <- SELECT 1")) as server:
        assert [change(server, {"add": AXIOM}, headers).status for headers in ({}, {"Authorization": "Bearer "})] == [
            403,
            403,
        ]


def test_random_changes_give_the_reference_s_answers(database, tmp_path):
    dsn = database()
    for seed in seeds(3):
        with world(seed, dsn, tmp_path) as case:
            arguments = ["--db", dsn, "--mapping", tmp_path / "mapping.ttl", "--ontology", tmp_path / "ontology.ttl"]
            queries = [Queries(case.rng, case.reference()).conjunctive() for _ in range(4)]
            with serving(*arguments, workers=3, env={"ONTOLIVE_TBOX_SECRET": SECRET}) as server:
                for _ in range(8):
                    old, new = case.axioms.pop(0), ontologies.axiom(case.rng)
                    added = [] if new.meaning in [axiom.meaning for axiom in case.axioms] else [new]
                    case.axioms += added or [old]
                    assert (
                        change(
                            server, {"add": ontologies.turtle(added or [old]), "remove": ontologies.turtle([old])}
                        ).status
                        == 200
                    )
                    for query in queries:
                        check(
                            [lambda text, *_: server.query(text).body] * 3,
                            case.reference(),
                            query,
                            "certain",
                            case.description,
                        )
