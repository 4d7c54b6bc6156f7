"""LUBM through PgBouncer, from a replica, and sharded over two servers: the real programs, on loopback."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from ontolive import Engine
from ontolive.sources.postgres.embedded import EmbeddedPostgres, free_port
from tests.support.corpus import expected_counts, load_benchmark, queries
from tests.support.databases import execute
from tests.support.examples import PREFIX
from tests.support.servers import eventually
from tests.support.stores import is_listening


def installed(path, package):
    if not path:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"Debian's {package} is not installed")
    return path


def debian():
    return installed(max(Path("/usr/lib/postgresql").glob("*/bin/postgres"), default=None), "postgresql").parent


@pytest.fixture
def primary(corpus):
    with EmbeddedPostgres(binaries=debian()) as server:
        load_benchmark(server.dsn(), corpus / "lubm")
        yield server


def lubm(corpus, dsn, **settings):
    return Engine(
        db=dsn, mappings=[corpus / "lubm" / "mapping.ttl"], ontologies=[corpus / "lubm" / "ontology.owl"], **settings
    )


def has_its_counts(engine, corpus):
    return {
        name: len(list(engine.query(text).terms())) for name, text in queries(corpus / "lubm").items()
    } == expected_counts(corpus / "lubm")


def test_through_pgbouncer_in_transaction_mode(primary, corpus):
    program, port = installed(shutil.which("pgbouncer", path=f"{os.defpath}:/usr/sbin"), "pgbouncer"), free_port()
    config = primary.folder / "pgbouncer.ini"
    config.write_text(
        f"[databases]\npostgres = host=127.0.0.1 port={primary.port} user=postgres "
        f"password={primary.password}\n[pgbouncer]\n"
        f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\npool_mode = "
        f"transaction\ndefault_pool_size = 2\n"
    )
    with (
        subprocess.Popen([program, "-q", *["-u", "nobody"] * (os.geteuid() == 0), config]) as pooler,
        contextlib.ExitStack() as stack,
    ):
        stack.callback(pooler.kill)
        eventually(lambda: is_listening(port))
        dsn = f"postgresql://postgres@127.0.0.1:{port}/postgres"
        with lubm(corpus, dsn, state=dsn) as engine:
            assert has_its_counts(engine, corpus) and has_its_counts(engine, corpus)
            engine.change(add="<http://e/a> a <http://e/A> .")
            assert engine.query(PREFIX + "ASK { :a a :A }")
        assert execute(dsn, "SHOW default_transaction_read_only") == [("off",)]


def test_from_a_replica_while_the_primary_is_down(primary, corpus):
    with EmbeddedPostgres(binaries=debian()) as replica:
        replica.stop()
        shutil.rmtree(replica.folder / "data")
        replica.run(
            "pg_basebackup",
            "--dbname",
            primary.dsn(),
            "--pgdata=data",
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
        )
        replica.password = primary.password
        replica.start()
        with lubm(corpus, primary.dsn(), replicas=[replica.dsn()]) as engine:
            assert has_its_counts(engine, corpus)
            ours = "SELECT count(*) > 0 FROM pg_stat_activity WHERE application_name = 'ontolive'"
            assert [execute(server.dsn(), ours) for server in (primary, replica)] == [[(True,)]] * 2
            primary.stop()
            assert has_its_counts(engine, corpus)


def test_sharded_over_two_servers_with_filters_pushed_down(primary, corpus):
    with EmbeddedPostgres(binaries=debian()) as second, EmbeddedPostgres(binaries=debian()) as front:
        load_benchmark(second.dsn(), corpus / "lubm")
        columns = (
            "SELECT table_name, column_name FROM information_schema.columns "
            "WHERE column_name IN ('depid', 'departmentid')"
        )
        tables = execute(primary.dsn(), columns)
        execute(front.dsn(), "CREATE EXTENSION postgres_fdw")
        for number, (shard, low, high) in enumerate([(primary, 0, 7), (second, 7, 100)]):
            deletions = (f"DELETE FROM {table} WHERE {key} < {low} OR {key} >= {high}" for table, key in tables)
            execute(shard.dsn(), ";".join(["SET session_replication_role = replica", *deletions]))
            statements = [
                f"CREATE SERVER s{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1', "
                f"port '{shard.port}', dbname 'postgres')",
                f"CREATE USER MAPPING FOR postgres SERVER s{number} OPTIONS (user 'postgres', "
                f"password '{shard.password}')",
                f"CREATE SCHEMA s{number}; IMPORT FOREIGN SCHEMA public FROM SERVER s{number} INTO s{number}",
                *(
                    f"CREATE TABLE IF NOT EXISTS {table} (LIKE s0.{table}) PARTITION BY RANGE ({key})"
                    for table, key in tables
                ),
                *(
                    f"ALTER TABLE {table} ATTACH PARTITION s{number}.{table} FOR VALUES FROM ({low}) TO ({high})"
                    for table, _ in tables
                ),
            ]
            execute(front.dsn(), ";".join(statements))
        execute(front.dsn(), "ANALYZE " + ", ".join(table for table, _ in tables))
        with lubm(corpus, front.dsn()) as engine:
            assert has_its_counts(engine, corpus)
            plan = engine.explain(queries(corpus / "lubm")["q01"], plan=True)["plan"]
        assert (
            plan.count("Foreign Scan")
            == plan.count("Foreign Scan on takescourses") + plan.count("Foreign Scan on students")
            <= 2
        )
        assert "Filter" not in plan
