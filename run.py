#!/usr/bin/env python3
"""Run Ontolive from a clone. The first use makes .venv and installs into it what the task needs.

python run.py demo [OPTIONS]   serve the bundled example
python run.py test [OPTIONS]   run the tests on every core; options go to pytest
python run.py lint             check style, types and layers
python run.py conformance      print the table of the W3C suites
python run.py benchmark [...]  run the benchmarks, or the named sections
python run.py fuzz [...]       fuzz the parsers and the routes
python run.py trino [test]     start Trino on loopback with an example, or run the tests on it
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / "python")
# The tasks that run a module of the clone, each with the extra that it needs.
MODULES = {
    "conformance": ("test", "tests.conformance"),
    "benchmark": ("test", "benchmarks"),
    "fuzz": ("fuzz", "tests.fuzzing"),
    "trino": ("test", "tests.trino"),
}


def check(*command):
    status = subprocess.call(command, cwd=ROOT)
    if status:
        sys.exit(status)


def install(extra):
    """Install the package with one extra, unless that has been done since pyproject.toml last changed."""
    stamp = VENV / f"installed-{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing ontolive[{extra}] into {VENV}", file=sys.stderr, flush=True)
    if not any(BIN.glob("pip*")):
        check(sys.executable, "-m", "venv", str(VENV))
    check(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".[{extra}]")
    stamp.write_text(wanted)


def become(*command):
    """Hand over to a command, so that signals reach it."""
    # The tests start hundreds of processes, and each would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # the console sends Ctrl-C to the command too
    sys.exit(subprocess.call(command))


def main(task=None, *options):
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything has checked the version)
        sys.exit("Ontolive needs Python 3.11 or later")
    if task == "demo":
        install("demo")
        become(PYTHON, "-m", "ontolive", "demo", *options)
    elif task == "test":
        install("test")
        os.chdir(ROOT)
        become(PYTHON, "-m", "pytest", "--numprocesses=auto", "--dist=loadfile", *options)
    elif task in MODULES:
        extra, module = MODULES[task]
        install(extra)
        os.chdir(ROOT)
        become(PYTHON, "-m", module, *options)
    elif task == "lint":
        install("lint")
        check(PYTHON, "-m", "ruff", "check")
        check(PYTHON, "-m", "ruff", "format", "--check")
        check(PYTHON, "-m", "mypy")
        check(str(BIN / "lint-imports"))
    else:
        print(__doc__)
        sys.exit(0 if task in ("-h", "--help") else 2)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
