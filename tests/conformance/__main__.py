"""Prints the table of the W3C suites, on PostgreSQL or on the engine that is named."""

import argparse
import sys
import tempfile
from pathlib import Path

from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.conformance.suites import ACCEPTED, EXPECTED_FAILURES, ON_EVERY_ENGINE, REFUSALS, SIZES, failures, tests
from tests.support.corpus import corpus_folder
from tests.support.engines import OTHER_ENGINES

parser = argparse.ArgumentParser(prog="python run.py conformance", description=__doc__)
parser.add_argument("engine", nargs="?", choices=OTHER_ENGINES)
engine, corpus, failed = parser.parse_args().engine, corpus_folder(), {}
if not corpus.is_dir():
    sys.exit(f"no corpus at {corpus}: set ONTOLIVE_CORPUS")
settings = {"on": OTHER_ENGINES[engine]} if engine else {}
reasons = EXPECTED_FAILURES | ACCEPTED.get(engine, {})
print("| suite | passed | of |\n|---|--:|--:|")
with EmbeddedPostgres() as postgres, tempfile.TemporaryDirectory() as folder:
    for suite in ON_EVERY_ENGINE if engine else SIZES:
        failed |= (own := failures(corpus, suite, postgres.dsn(), Path(folder), **settings))
        print(f"| {suite} | {len(tests(corpus)[suite]) - len(own)} | {len(tests(corpus)[suite])} |", flush=True)
for name, error in failed.items():
    print(f"\n{name}: {reasons.get(name, error)}")
sys.exit(failed.keys() != {*reasons, *REFUSALS.get(engine, ())})
