"""Finding the PostgreSQL server that is installed on this machine."""

import glob
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

OLDEST_VERSION = 14
#: Where Debian, the RPM packages, Homebrew and the Windows installer put programs that are not on the PATH.
_FOLDERS = (
    "/usr/lib/postgresql/*/bin",
    "/usr/pgsql-*/bin",
    "/opt/homebrew/opt/postgresql*/bin",
    "/usr/local/opt/postgresql*/bin",
    "/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
    "C:/Program Files/PostgreSQL/*/bin",
)


def installed_programs(account: dict[str, Any]) -> Path | None:
    """The `bin` folder of the first server on the PATH or in this environment, or else of the newest elsewhere.

    `account` are the arguments of `subprocess` for the user who must be able to run it.
    """
    prefixes = filter(None, (sys.prefix, os.environ.get("CONDA_PREFIX")))
    near = [*os.get_exec_path(), *(os.path.join(prefix, "bin") for prefix in prefixes)]
    elsewhere = sorted((folder for pattern in _FOLDERS for folder in glob.glob(pattern)), key=_numbers, reverse=True)
    folders = (Path(folder) for folder in (*near, *elsewhere) if os.path.isabs(folder))
    return next((folder for folder in folders if _version(folder, account) >= OLDEST_VERSION), None)


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", text)]


def _version(folder: Path, account: dict[str, Any]) -> int:
    """0 if the folder holds no whole server that can be run."""
    suffix = ".exe" if sys.platform == "win32" else ""
    if not all(os.path.isfile(folder / f"{name}{suffix}") for name in ("postgres", "initdb", "pg_ctl")):
        return 0
    try:
        done = subprocess.run([folder / "postgres", "--version"], capture_output=True, text=True, cwd="/", **account)
    except OSError:
        return 0
    return next(iter(_numbers(done.stdout)), 0)
