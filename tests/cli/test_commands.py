"""The command line, as a user runs it."""

import json
import os
import pty
import subprocess
import sys

import pyoxigraph as ox
import pytest

from ontolive.cli import app
from ontolive.sources.postgres.embedded import free_port
from tests.support.examples import PREFIX, flags, obda, some, write_files
from tests.support.servers import COMMAND, environment, run

MAPPING = ":i{n} a :A ; :n {n} <- SELECT generate_series(1, 2) n\nGRAPH :g { :a :in :b } <- SELECT 1"
ONTOLOGY = f":A rdfs:subClassOf :B . :B rdfs:subClassOf {some(':p')} ."
QUERY = PREFIX + "SELECT ?x { ?x a :B } ORDER BY ?x"


@pytest.fixture
def source(scratch, tmp_path):
    return flags(scratch, tmp_path, MAPPING, ONTOLOGY)


def test_a_query_is_the_argument_a_file_or_standard_input(source, tmp_path):
    (tmp_path / "q.rq").write_bytes(QUERY.encode("utf-16"))
    runs = (
        run("query", *source, QUERY),
        run("query", *source, "--file", tmp_path / "q.rq"),
        run("query", *source, input=QUERY),
    )
    assert {(done.returncode, done.stdout, done.stderr) for done in runs} == {(0, "x\nhttp://e/i1\nhttp://e/i2\n", "")}
    assert json.loads(run("query", *source, "--format", "json", "ASK {}").stdout)["boolean"] is True
    assert run("query", *source, PREFIX + "CONSTRUCT WHERE { :i1 :n ?n }").stdout.count(":i1") == 1


def test_a_terminal_gets_an_aligned_table_with_prefixed_names(source):
    ours, theirs = pty.openpty()
    subprocess.run(
        [*COMMAND, "query", *source, PREFIX + "SELECT * { ?x :n ?long } ORDER BY ?x"],
        stdout=theirs,
        env=environment(),
        check=True,
    )
    assert os.read(ours, 1000).decode().splitlines() == ["x    long", "───  ────", ":i1  1", ":i2  2"]


def test_a_closed_pipe_is_no_error(scratch, tmp_path):
    source = flags(scratch, tmp_path, ":i{n} a :A <- SELECT generate_series(1, 100000) n", ":A a owl:Class .")
    with subprocess.Popen(
        [*COMMAND, "materialize", *source], stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment()
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_rewrite_needs_no_database(tmp_path):
    ontology, query = (
        ["--ontology", *write_files(tmp_path, "", ONTOLOGY)["ontologies"]],
        PREFIX + "SELECT ?x { ?x :p ?y }",
    )
    assert run("rewrite", *ontology, query).stdout.splitlines() == [
        "q(?x) ← :p(?x, _)",
        ":p(?x, _) ← :A(?x)",
        ":p(?x, _) ← :B(?x)",
    ]
    told = json.loads(run("rewrite", *ontology, "--form", "ucq", "--format", "json", query).stdout)
    assert told["size"] == len(told["rewriting"]) == 3 and told["milliseconds"] > 0
    store = ox.Store()
    store.load(b"<http://e/a> a <http://e/A> .", ox.RdfFormat.TURTLE)
    assert [row["x"].value for row in store.query(run("rewrite", *ontology, "--form", "sparql", query).stdout)] == [
        "http://e/a"
    ]
    assert run("impact", *ontology, query).stdout.splitlines()[1].startswith("1\t2\t:B rdfs:subClassOf")


def test_explain_materialize_and_check(source):
    assert all(
        title in run("explain", *source, "--plan", QUERY).stdout
        for title in ("Axioms used\n  :A rdfs:subClassOf :B", "SQL", "Plan", "Timings")
    )
    plain, named = (
        set(run("materialize", *source, "--entailment", mode).stdout.splitlines()) for mode in ("none", "named")
    )
    assert len(plain) == 5 and "<http://e/a> <http://e/in> <http://e/b> <http://e/g> ." in plain
    assert "<http://e/i1> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/B> ." in named - plain
    assert run("check", *source).returncode == 0
    with source[-1].open("a") as ontology:
        ontology.write(":A owl:disjointWith :B .")
    assert (done := run("check", *source)).returncode == 1 and "violated: :A owl:disjointWith :B" in done.stdout


def test_validate_gives_every_problem_in_one_run(database, tmp_path):
    mapping = ":i{idd} a :A <- TABLE t\n:i{id} a :A <- TABLE missing\n:i{id} a :Persn ; :age {id} <- TABLE t"
    done = run(
        "validate",
        *flags(
            database("CREATE TABLE t (id int)"), tmp_path, mapping, ":Person a owl:Class . :age rdfs:range xsd:string ."
        ),
    )
    told = [
        "no column idd",
        '"missing" does not exist',
        "has no class :Persn (did you mean :Person?)",
        "gets xsd:integer",
        "nothing fills the class :Person",
    ]
    assert done.returncode == 1
    assert [part in line for part, line in zip(told, done.stdout.splitlines(), strict=True)] == [True] * 5


def test_bootstrap_gives_a_working_mapping_and_ontology(database, tmp_path):
    dsn = database(
        """CREATE TABLE "My {Team}" (a int, "b c" text, PRIMARY KEY (a, "b c"));
            INSERT INTO "My {Team}" VALUES (1, 'x y');
        CREATE TABLE note (a int, b text, FOREIGN KEY (a, b) REFERENCES "My {Team}");
        INSERT INTO note VALUES (1, 'x y'), (1, 'x y')"""
    )
    assert run("bootstrap", "--db", dsn, "--base-iri", "http://e/", cwd=tmp_path).returncode == 0
    source = ["--db", dsn, "--mapping", tmp_path / "mapping.ttl", "--ontology", tmp_path / "ontology.ttl"]
    found = run("query", *source, "SELECT ?team { ?note <http://e/note#ref-a;b> ?team }").stdout
    assert found.split()[1:] == ["http://e/My%20%7BTeam%7D/a=1;b%20c=x%20y"] * 2
    assert (run("validate", "--strict", *source).returncode, run("check", *source).returncode) == (0, 0)
    assert "exists" in run("bootstrap", "--db", dsn, cwd=tmp_path).stderr


def test_bad_input_gets_a_message_and_a_status(source, tmp_path):
    (tmp_path / "c.toml").write_text("entailmnt = 'none'")
    (tmp_path / "m.obda").write_text(obda(":a a :A <- SELECT 1"))
    cases = [
        (run("query", *source, "SELECT * { ?s ?p }"), 1, "line 1, column 18"),
        (
            run(
                "query",
                "--db",
                f"postgresql://me:hunter2@127.0.0.1:{free_port()}/x",
                "--mapping",
                tmp_path / "m.obda",
                QUERY,
            ),
            1,
            "cannot connect",
        ),
        (run("query", "--db", "postgresql://me:hunter2%@[/x", QUERY), 1, "not a valid connection string"),
        (run("serve", "--config", tmp_path / "c.toml"), 1, "did you mean entailment?"),
        (run("query", *source, "--ontology", tmp_path / "ontolgy.ttl", QUERY), 1, "did you mean ontology.ttl?"),
        (run("query", QUERY), 2, "there is no source"),
        (run("query", "--formt", "json"), 2, "--format"),
    ]
    for done, status, told in cases:
        assert (done.returncode, done.stdout) == (status, "") and told in done.stderr
        assert "Traceback" not in done.stderr and "hunter2" not in done.stderr


def test_a_flag_beats_a_variable_which_beats_the_file(source, tmp_path):
    (tmp_path / "c.toml").write_text("entailment = 'none'")
    command, env = ["query", *source, "--config", tmp_path / "c.toml", QUERY], {"ONTOLIVE_ENTAILMENT": "named"}
    runs = run(*command), run(*command, env=env), run(*command, "--entailment", "none", env=env)
    assert [done.stdout.count("http") for done in runs] == [0, 2, 0]


def test_each_command_s_help_has_an_example_and_loads_nothing_heavy():
    assert all(
        "Example: ontolive" in command.callback.__doc__
        for command in [*app.registered_commands, *app.registered_groups[0].typer_instance.registered_commands]
    )
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ontolive", "--help"], capture_output=True, text=True
    ).stderr
    assert "ontolive.cli" in loaded and not any(
        f" {name}\n" in loaded for name in ("rdflib", "psycopg", "flask", "sqlglot")
    )
