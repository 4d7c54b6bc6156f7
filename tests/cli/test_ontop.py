"""Ontop's command lines and variables, as its deployments have them."""

import contextlib
import gzip
import signal
import subprocess
import uuid
import zipfile

import pytest
from psycopg.conninfo import conninfo_to_dict

from ontolive.sources.postgres.embedded import free_port
from tests.support.databases import execute
from tests.support.examples import PREFIX, some, write_files
from tests.support.servers import COMMAND, Server, environment, eventually, run

MAPPING = ":i{n} a :A <- SELECT generate_series(1, 2) n"


def jdbc(dsn, database=None):
    parts = conninfo_to_dict(dsn)
    url = f"jdbc:postgresql://{parts['host']}:{parts['port']}/{database or parts['dbname']}"
    return url, parts["user"], parts.get("password", "unused")


@pytest.fixture
def folder(scratch, tmp_path):
    write_files(tmp_path, MAPPING, f":A rdfs:subClassOf :B, {some(':p')} .")
    (tmp_path / "o.properties").write_text("jdbc.url={}\njdbc.user={}\njdbc.password={}".format(*jdbc(scratch)))
    return tmp_path


def test_query_and_materialize_take_ontop_s_flags(folder):
    files = ["-m", "mapping.txt", "-t", "ontology.ttl", "-p", "o.properties", "--enable-annotations"]
    (folder / "q.rq").write_text(PREFIX + "SELECT ?x { { ?x a :B } UNION { ?x :p [] } } ORDER BY ?x")
    assert run("query", *files, "-q", "q.rq", "-o", "out.csv", cwd=folder).returncode == 0
    assert (folder / "out.csv").read_text().split() == ["x", "http://e/i1", "http://e/i2"]
    implied = b"<http://e/i2> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/B> ."
    run("materialize", *files, "-f", "ntriples", "-o", "g.nt.gz", "--compression", "gzip", cwd=folder)
    assert implied in gzip.decompress((folder / "g.nt.gz").read_bytes())
    run("materialize", *files, "-f", "ntriples", "-o", "g.nt.zip", "--compression", "ZIP", cwd=folder)
    assert implied in zipfile.ZipFile(folder / "g.nt.zip").read("g.nt")


def test_what_only_ontop_does_is_refused_by_name():
    done = run("mapping", "to-r2rml", "-i", "m.obda")
    assert (done.returncode, "Ontop's command mapping" in done.stderr) == (1, True)


def test_the_endpoint_gives_up_on_a_port_that_stays_shut(folder):
    address = f"127.0.0.1:{free_port()}"
    variables = {"ONTOP_PROPERTIES_FILE": "o.properties", "ONTOP_WAIT_FOR": address, "ONTOP_WAIT_TIMEOUT": "0"}
    done = run("endpoint", env=variables, cwd=folder)
    assert (done.returncode, f"nothing listens at {address}" in done.stderr) == (1, True)


def test_a_lazy_endpoint_starts_by_variables_before_its_database(postgres, folder):
    name, port = f"ontolive_test_{uuid.uuid4().hex}", free_port()
    variables = dict(zip(("ONTOP_DB_URL", "ONTOP_DB_USER", "ONTOP_DB_PASSWORD"), jdbc(postgres, name), strict=True))
    variables |= {"ONTOP_MAPPING_FILE": "mapping.txt", "ONTOP_ONTOLOGY_FILE": "ontology.ttl", "ONTOP_LAZY_INIT": ""}
    command = [*COMMAND, "endpoint", f"--port={port}", "--workers=1", "--cors-allowed-origins=http://a,http://b"]

    def status(path):
        with contextlib.suppress(OSError):
            return server.get(path).status

    with subprocess.Popen(command, env=environment(variables), cwd=folder) as process:
        server = Server(process, folder, port)
        try:
            eventually(lambda: status("/health/live") == 200)
            assert server.query("ASK {}").status == 503
            execute(postgres, f"CREATE DATABASE {name}")
            eventually(lambda: status("/health/ready") == 200)
            reply = server.query(PREFIX + "SELECT ?x { { ?x a :B } UNION { ?x :p [] } }", {"Origin": "http://b"})
            assert (len(reply.rows()), reply.headers["Access-Control-Allow-Origin"]) == (2, "http://b")
        finally:
            process.send_signal(signal.SIGINT)
            execute(postgres, f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
