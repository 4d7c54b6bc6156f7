"""Fuzzes the parsers with atheris and the routes with schemathesis.

Any outcome but an answer or an OntoliveError is a fault, and so is a hang. Add its input to tests/test_fuzzing.py.
"""

import argparse
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.fuzzing.targets import TARGETS


def fuzz_parser(name, inputs, folder):
    """Whether the run was clean."""
    shutil.rmtree(folder / "faults", ignore_errors=True)
    flags = [f"-runs={inputs}", "-max_len=2048", "-print_final_stats=1", "-report_slow_units=1200"]
    command = [sys.executable, "-m", "tests.fuzzing.parsers", name, str(folder), *flags]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace")
    done = re.search(r"number_of_executed_units: *(\d+)", run.stderr)
    faults = sorted(path for path in folder.glob("faults/*") if not path.suffix)
    print(f"{name}: {int(done[1]) if done else 0:,} inputs, {len(faults)} faults", flush=True)
    for fault in faults:
        print(f"  {fault}: {fault.read_bytes()[:200]!r}", flush=True)
    if run.returncode:
        print(run.stderr[-2000:], file=sys.stderr)
    return not faults and not run.returncode


def main():
    everything = [*TARGETS, "routes"]
    parser = argparse.ArgumentParser(prog="python run.py fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(everything)}; all of them by default")
    parser.add_argument("--inputs", type=int, default=1_000_000, help="how many inputs the parsers share")
    parser.add_argument("--examples", type=int, default=200, help="how many requests each route gets")
    parser.add_argument(
        "--folder", type=Path, default=Path(".ontolive/fuzzing"), help="keeps the corpus and the faults"
    )
    options = parser.parse_args()
    if unknown := set(options.names).difference(everything):
        parser.error(f"there is nothing named {', '.join(sorted(unknown))}")
    names = options.names or everything
    parsers = [name for name in names if name in TARGETS]
    clean = [fuzz_parser(name, -(-options.inputs // len(parsers)), options.folder / name) for name in parsers]
    if "routes" in names:
        from tests.fuzzing import routes

        clean.append(not routes.fuzz(options.examples, random.randrange(2**32)))
    sys.exit(0 if all(clean) else 1)


if __name__ == "__main__":
    main()
