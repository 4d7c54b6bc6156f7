"""The files that `data` names, each as a table, with a stamp that changes when the file does."""

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ontolive.errors import InvalidInput, Position
from ontolive.files import read_bytes

_NAME = re.compile(r"(.+)\.(csv|tsv|tab|parquet|pq|json|jsonl|ndjson)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_FORMATS = {"parquet": "parquet", "pq": "parquet", "json": "json", "jsonl": "json", "ndjson": "json"}
#: Hidden files, Spark's markers, and the locks of office programs.
_NOT_DATA = (".", "_", "~$")


class DataFile(NamedTuple):
    """A file, or a folder of Parquet files that make one table together."""

    path: Path
    table: str
    #: "csv", "parquet" or "json".
    format: str
    parts: tuple[str, ...]
    stamp: tuple[object, ...]

    def problem(self, message: str, hint: str | None = None, line: int | None = None) -> InvalidInput:
        return InvalidInput(message, code="bad-data", hint=hint, position=Position(line, file=str(self.path)))

    @property
    def has_changed(self) -> bool:
        return stamp_of(self.parts) != self.stamp


class Scratch:
    """A private temporary folder, which goes when the process that made it has no more use for it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="ontolive-duckdb-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def stamp_of(paths: Sequence[str]) -> tuple[object, ...]:
    stamps: list[object] = []
    for path in paths:
        try:
            status = os.stat(path)
            stamps.append((status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        except OSError:
            stamps.append(None)
    return tuple(stamps)


def data_files(paths: Sequence[Path]) -> tuple[DataFile, ...]:
    found: dict[str, DataFile] = {}
    for path in paths:
        files = list(_in_folder(path)) if path.is_dir() else [_file(path)]
        if not files:
            message = "this folder has no CSV, TSV, Parquet or JSON file"
            raise InvalidInput(message, code="bad-data", position=Position(file=str(path)))
        for file in files:
            if (other := found.setdefault(file.table.lower(), file)).parts != file.parts:
                raise file.problem(f"it would be the table {file.table}, as {other.path} is", "rename one of them")
    return tuple(found.values())


def _in_folder(folder: Path) -> Iterator[DataFile]:
    if _NAME.fullmatch(folder.name) and (whole := _partitioned(folder)):
        yield whole
        return
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith(_NOT_DATA))
    except OSError as error:
        message = f"cannot read the folder: {error.strerror}"
        raise InvalidInput(message, code="unreadable-file", position=Position(file=str(folder))) from None
    for path in entries:
        if not path.is_dir():
            yield from [_file(path)] if _NAME.fullmatch(path.name) else []
        elif _NAME.fullmatch(path.name) and (whole := _partitioned(path)):
            yield whole


def _partitioned(folder: Path) -> DataFile | None:
    inside = (path for path in folder.rglob("*.parquet") if path.is_file())
    parts = tuple(
        os.path.abspath(path)
        for path in sorted(inside)
        if not any(name.startswith(_NOT_DATA) for name in path.relative_to(folder).parts)
    )
    return DataFile(folder, folder.stem, "parquet", parts, stamp_of(parts)) if parts else None


def _file(path: Path) -> DataFile:
    if not path.is_file():
        if path.exists():
            raise InvalidInput("this is not a regular file", code="unreadable-file", position=Position(file=str(path)))
        read_bytes(path)  # says why
    named, parts = _NAME.fullmatch(path.name), (os.path.realpath(path),)
    table, format = (named[1], _FORMATS.get(named[2].lower(), "csv")) if named else (path.stem, "csv")
    return DataFile(path, table, format, parts, stamp_of(parts))
