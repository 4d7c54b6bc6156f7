import contextlib
import os
import re

import pytest

from ontolive import Engine
from tests.geosparql.examples import GEO
from tests.support.databases import execute, temporary_database
from tests.support.examples import write_files


@pytest.fixture(scope="session")
def postgis(postgres):
    """The DSN of a server on which PostGIS can be installed."""
    if not execute(postgres, "SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("the PostgreSQL of the tests has no PostGIS")
    return postgres


@pytest.fixture(scope="session")
def spatial(postgis):
    """The DSN of a database that the tests share. PostGIS is off its search path, so its names need a schema."""
    with temporary_database(postgis, 'CREATE SCHEMA "G{is}"; CREATE EXTENSION postgis SCHEMA "G{is}"') as dsn:
        yield dsn


@pytest.fixture(scope="module")
def geo_engine(spatial, tmp_path_factory):
    """A function from SQL, a mapping and an ontology to an engine. All three may use the prefix `geo:`."""
    with contextlib.ExitStack() as stack:

        def make(sql, mapping, ontology="", **settings):
            execute(spatial, f'SET search_path = public, "G{{is}}"; {sql}')
            mapping = re.sub(r"geo:(\w+)", rf"<{GEO}\1>", mapping.replace("ST_", '"G{is}".ST_'))
            files = write_files(tmp_path_factory.mktemp("geo"), mapping, f"@prefix geo: <{GEO}> . {ontology}")
            return stack.enter_context(Engine(db=spatial, **files, **settings))

        yield make
        stack.close()
        execute(spatial, "DROP SCHEMA public CASCADE; CREATE SCHEMA public")
