"""Prints the table of the W3C suites."""

import sys
import tempfile
from pathlib import Path

from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.conformance.suites import EXPECTED_FAILURES, SIZES, failures, tests
from tests.support.corpus import corpus_folder

corpus, failed = corpus_folder(), {}
if not corpus.is_dir():
    sys.exit(f"no corpus at {corpus}: set ONTOLIVE_CORPUS")
print("| suite | passed | of |\n|---|--:|--:|")
with EmbeddedPostgres() as postgres, tempfile.TemporaryDirectory() as folder:
    for suite in SIZES:
        failed |= (own := failures(corpus, suite, postgres.dsn(), Path(folder)))
        print(f"| {suite} | {len(tests(corpus)[suite]) - len(own)} | {len(tests(corpus)[suite])} |", flush=True)
for name, error in failed.items():
    print(f"\n{name}: {EXPECTED_FAILURES.get(name, error)}")
sys.exit(failed.keys() != EXPECTED_FAILURES.keys())
