"""Earlier versions, the preview of answers, and `tbox diff`."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from ontolive import Engine, Unsupported, create_app
from tests.generators import ontologies
from tests.generators.queries import Queries
from tests.reference import queries as q
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags, rows, write_files
from tests.support.servers import eventually, run, serving
from tests.support.worlds import seeds, world

BEARER = {"Authorization": "Bearer s"}
MAPPING = """:a{n} a :A <- SELECT n FROM a
    :b{n} a :B ; :note {note} <- SELECT n, note FROM b"""
NOTE = "<script>|`x`*_[a](b)"
ONTOLOGY = ":A rdfs:subClassOf :Top ."
SWAP = {"add": ":B rdfs:subClassOf :Top .", "remove": ONTOLOGY}
TOP = PREFIX + "SELECT ?x ?note { ?x a :Top OPTIONAL { ?x :note ?note } }"


@pytest.fixture(scope="module")
def server(scratch, tmp_path_factory):
    """At version 1, which has swapped the twelve of :A for the one of :B, and back at version 2."""
    execute(scratch, f"CREATE TABLE a AS SELECT generate_series(1, 12) n; CREATE TABLE b AS SELECT 1 n, '{NOTE}' note")
    env = {"ONTOLIVE_TBOX_SECRET": "s", "ONTOLIVE_QUERY_TOKEN": "reader"}
    with serving(*flags(scratch, tmp_path_factory.mktemp("versions"), MAPPING, ONTOLOGY), env=env) as running:
        running.request("POST", "/tbox/changes", SWAP, BEARER)
        running.request("POST", "/tbox/rollback", {"version": 0}, BEARER)
        yield running


def counted(answer):
    return Counter(tuple(None if term is None else str(term) for term in row) for row in answer.terms())


@pytest.mark.parametrize("seed", seeds(3))
def test_each_version_equals_a_fresh_engine_and_each_preview_the_difference_of_two_answers(seed, database, tmp_path):
    profile = ("ql", "elhi")[seed % 2]
    with world(seed, database(), tmp_path, profile=profile) as case, case.engine(profile=profile) as engine:
        texts = [q.text(Queries(case.rng, case.reference()).conjunctive()) for _ in range(2)]
        texts += ["SELECT ?c { ?x a ?c }", "SELECT ?x { ?x <http://e/p0> [] }"]
        client, expected, previews = create_app(engine).test_client(), [], []
        for _ in range(7):
            document = ontologies.turtle([*ontologies.declarations(), *case.axioms])
            if expected:
                previews.append(engine.replace(document, dry_run=True, queries=texts)["answers"])
                engine.replace(document)
            (tmp_path / "fresh.ttl").write_text(document)
            with Engine(**case.settings | {"ontologies": [tmp_path / "fresh.ttl"]}, profile=profile) as fresh:
                expected.append((engine.version, [counted(fresh.query(text)) for text in texts]))
            case.axioms = [*case.axioms[2:], *(ontologies.axiom(case.rng, profile) for _ in range(2))]
        for version, answers in case.rng.sample(expected, len(expected)):
            assert [counted(engine.query(text, version=version)) for text in texts] == answers, case.description
        (first, at_first), (last, at_last) = expected[1], expected[-2]
        compared = client.get("/tbox/diff", query_string={"from": first, "to": last, "query": texts}).json["answers"]
        steps = [(told, expected[step][1], expected[step + 1][1]) for step, told in enumerate(previews)]
        for told, befores, afters in [*steps, (compared, at_first, at_last)]:
            for answer, before, after in zip(told, befores, afters, strict=True):
                for side, wanted in (("gained", after - before), ("lost", before - after)):
                    sample = Counter(map(tuple, answer["sample"][side]))
                    assert (answer[side], sample.total()) == (wanted.total(), min(wanted.total(), 10))
                    assert sample <= wanted, case.description


def test_a_query_under_a_version_that_the_log_holds(server):
    replies = [server.query(TOP, BEARER, version=version) for version in (0, 1, 2)]
    assert [(len(reply.rows()), reply.headers["TBox-Version"]) for reply in replies] == [(12, "0"), (1, "1"), (12, "2")]
    assert [server.query(TOP, BEARER, version=version).status for version in (3, -1, "x")] == [422, 400, 400]


def test_earlier_versions_follow_the_mapping_and_never_evict_the_current_plans(scratch, tmp_path):
    settings = {"db": scratch, "cache_size": 2, "history": 10, **write_files(tmp_path, ":a a :C1 <- SELECT 1")}
    with Engine(**settings) as engine:
        for number in range(1, 13):
            engine.change(add=f":C{number} rdfs:subClassOf :Top .")
        list(engine.query(TOP))
        for version in range(2, 12):
            assert rows(engine, f"SELECT ?x{version} {{ ?x{version} a :Top }}", version=version) == [":a"]
        assert engine.query(TOP).was_cached
        with pytest.raises(Unsupported, match="no version 1"):
            engine.query(TOP, version=1)
        write_files(tmp_path, ":b a :C1 <- SELECT 1")
        engine.reload()
        assert rows(engine, "SELECT ?x { ?x a :Top }", version=11) == [":b"]


def test_a_dry_run_gives_the_rows_that_each_query_would_gain_and_lose(server):
    queries = [TOP, PREFIX + "ASK { :b1 a :Top }", PREFIX + "CONSTRUCT { :all :has :some, ?x } { ?x a :Top }"]
    receipt = server.request("POST", "/tbox/changes?dry_run=true", SWAP | {"queries": queries}, BEARER).json()
    assert [(answer["gained"], answer["lost"]) for answer in receipt["answers"]] == [(1, 12), (1, 0), (1, 12)]
    sample = receipt["answers"][0]["sample"]
    assert (sample["gained"], len(sample["lost"]), sample["lost"][0][1]) == ([["<http://e/b1>", f'"{NOTE}"']], 10, None)
    assert receipt["difference"] == {"added": [":B rdfs:subClassOf :Top"], "removed": [":A rdfs:subClassOf :Top"]}
    broken = server.request("POST", "/tbox/changes?dry_run=true", SWAP | {"queries": [TOP, "SELECT"]}, BEARER)
    assert broken.json()["detail"].startswith("query 2 of the preview: ")
    assert (broken.status, server.get("/tbox", BEARER).headers["ETag"]) == (400, '"2"')


def test_fresh_terms_are_no_difference(server):
    def preview(query):
        body = {"add": SWAP["add"], "queries": [PREFIX + query]}
        return server.request("POST", "/tbox/changes?dry_run=true", body, BEARER)

    queries = ["CONSTRUCT { ?x :p [ :q 1 ] } { ?x a :Top }", "SELECT ?x (BNODE() AS ?b) { ?x a :Top }"]
    answers = [preview(query).json()["answers"][0] for query in queries]
    assert [(answer["gained"], answer["lost"]) for answer in answers] == [(2, 0), (1, 0)]
    assert "calls UUID" in preview("SELECT (UUID() AS ?u) { ?x a :Top }").json()["detail"]


def test_a_preview_reads_one_state_of_the_data(database, tmp_path):
    dsn = database("CREATE TABLE a AS SELECT 1 n; CREATE TABLE b AS SELECT 1 n, '' note")
    with Engine(db=dsn, **write_files(tmp_path, MAPPING, ONTOLOGY)) as engine, ThreadPoolExecutor() as threads:
        with psycopg.connect(dsn) as writer:
            writer.execute("LOCK TABLE b")  # which only the answer after the change reads
            query = PREFIX + "SELECT ?x { ?x a :Top }"
            receipt = threads.submit(engine.change, add=SWAP["add"], dry_run=True, queries=[query])
            waiting = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'relation' AND datname = current_database()"
            eventually(lambda: execute(dsn, waiting))
            writer.execute("UPDATE a SET n = 2")
        (answer,) = receipt.result()["answers"]
    assert answer["sample"] == {"gained": [["<http://e/b1>"]], "lost": []}


def test_readers_may_compare_versions_and_only_writers_a_document(server):
    reader = {"Authorization": "Bearer reader"}
    replies = [
        server.get("/tbox/diff", **{"from": 0}),
        server.get("/tbox/diff", reader, **{"from": 1}),
        server.get("/tbox/diff", reader),
        server.get("/tbox/diff", reader, **{"from": 0, "to": 9}),
        server.request("POST", "/tbox/diff", {"ontology": PREFIXES}, reader),
        server.request("POST", "/tbox/diff", {"ontology": PREFIXES}, BEARER),
    ]
    assert [reply.status for reply in replies] == [401, 200, 400, 422, 401, 200]


def test_the_diff_command(server, tmp_path):
    def diff(*arguments):
        done = run(
            "tbox", "diff", *arguments, cwd=tmp_path, env={"ONTOLIVE_URL": server.url, "ONTOLIVE_TBOX_SECRET": "s"}
        )
        return done.returncode, done.stdout

    (tmp_path / "queries").mkdir()
    (tmp_path / "queries" / "top.rq").write_text(TOP)
    (tmp_path / "new.ttl").write_text(PREFIXES + ONTOLOGY + SWAP["add"] + ':B rdfs:comment "```" .')
    assert diff(0) == (0, "From version 0 to version 2: 0 axioms added, 0 removed\n")
    status, table = diff(0, 1, "--query", "queries")
    assert status == 1 and table.splitlines()[1:5] == [
        "- :A rdfs:subClassOf :Top .",
        "+ :B rdfs:subClassOf :Top .",
        "",
        "queries/top.rq: 1 rows gained, 12 lost",
    ]
    status, document = diff(1, "new.ttl", "-q", TOP, "--format", "json", "--fail-on", "answers")
    assert (status, json.loads(document)["answers"][0]["gained"]) == (1, 12)
    status, markdown = diff("new.ttl", "-q", "queries/top.rq", "--format", "markdown", "--fail-on", "lost")
    assert status == 0 and '````diff\n+ :B rdfs:comment "```" .\n' in markdown
    assert r'| + | \<http\://e/b1\> | "\<script\>\|\`x\`\*\_\[a\](b)" |' in markdown
