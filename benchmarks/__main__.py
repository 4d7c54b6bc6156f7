import argparse
import contextlib
import os
import platform
from pathlib import Path

from benchmarks import (
    changing,
    exploring,
    optimiser,
    parquet,
    peer,
    recursion,
    revisions,
    rewriting,
    sensors,
    sources,
    spatial,
    trino,
    wide,
)
from benchmarks.databases import Databases
from benchmarks.measuring import table
from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.support.databases import execute
from tests.support.soak import soak


def _soak(databases):
    table("Soak: two nodes, 32 clients, ten minutes", ["", ""], soak(seconds=600, clients=32).items())


SECTIONS = {
    "rewriting": rewriting.ql,
    "cached": rewriting.cached,
    "elhi": rewriting.elhi,
    "recursion": recursion.run,
    "index": sources.index,
    "proxy": sources.proxy,
    "scale": sources.scale,
    "optimiser": optimiser.run,
    "ontop": lambda databases: peer.run(databases, arguments.chart),
    "wide": wide.run,
    "sensors": sensors.run,
    "exploring": exploring.run,
    "changing": changing.run,
    "spatial": spatial.run,
    "parquet": parquet.run,
    "trino": trino.run,
    "revision": lambda databases: revisions.run(databases, arguments.against),
    "soak": _soak,
}

parser = argparse.ArgumentParser(
    prog="python run.py benchmark", description="Print the benchmarks' tables as Markdown."
)
parser.add_argument(
    "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; by default all but trino"
)
parser.add_argument("--chart", type=Path, metavar="FILE", help="write the comparison with Ontop as SVG")
parser.add_argument("--short", action="store_true", help="smaller sizes and fewer runs, where a section has them")
parser.add_argument(
    "--against",
    default="42290ac",
    metavar="REVISION",
    help="the git revision or checkout that the section revision compares with",
)
parser.add_argument(
    "--server", metavar="DSN", help="a PostgreSQL in which to make the databases; by default one is started"
)
arguments = parser.parse_args()
if unknown := set(arguments.sections) - set(SECTIONS):
    parser.error(f"there is no section {min(unknown)}")

with contextlib.ExitStack() as stack:
    settings = {"shared_buffers": "2GB", "work_mem": "64MB", "max_connections": "200"}
    server = arguments.server or stack.enter_context(EmbeddedPostgres(settings=settings)).dsn()
    version = execute(server, "SHOW server_version")[0][0]
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, PostgreSQL {version}")
    databases = stack.enter_context(Databases(server, short=arguments.short))
    for name in arguments.sections or [name for name in SECTIONS if name != "trino"]:
        SECTIONS[name](databases)
