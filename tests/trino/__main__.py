"""Starts a Trino coordinator and a worker on loopback, with the orchard example, or runs the tests on Trino.

The first use downloads Trino with Maven. It runs on Java 24 or later.
"""

import argparse
import contextlib
import os
import signal
import subprocess
import sys

from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.support.trino import Cluster
from tests.trino import orchard


def serve(port):
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), EmbeddedPostgres() as postgres, Cluster(port, workers=1) as cluster:
        url, folder = orchard.set_up(cluster, postgres.dsn()), os.path.relpath(orchard.FOLDER)
        files = f"--mapping {folder}/mapping.obda --ontology {folder}/ontology.ttl --file {folder}/queries/yields.rq"
        print(f"Trino is running. Ctrl-C stops it. Try:\n\n  ontolive query --db {url} {files}\n", flush=True)
        cluster.nodes[0].wait()


def main():
    parser = argparse.ArgumentParser(prog="python run.py trino", description=__doc__)
    parser.add_argument("task", nargs="?", choices=["test"], help="run the tests; further options go to pytest")
    parser.add_argument("--all", action="store_true", help="run all the tests, and not a sample of a few minutes")
    parser.add_argument("--port", type=int, default=8090, help="the coordinator's")
    options, others = parser.parse_known_args()
    if options.task:
        environment = os.environ | {"ONTOLIVE_TEST_TRINO": "all" if options.all else "sample"}
        sys.exit(subprocess.call([sys.executable, "-m", "pytest", "-k", "trino", *others], env=environment))
    if others:
        parser.error(f"there is no option {others[0]}")
    serve(options.port)


if __name__ == "__main__":
    main()
