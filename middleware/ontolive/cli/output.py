"""What commands print: tables and progress on a terminal, and plain text in a pipe."""

import contextlib
import itertools
import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")

#: The widths of a table come from its first rows, so that the rest can stream.
_MEASURED_ROWS = 1000
_WIDEST = 100
_MOST_WARNINGS = 20
_REPORT_SECONDS = 5

_log = logging.getLogger(__name__)


def harmless(text: str) -> str:
    """Without characters that a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> int:
    """Aligned on a terminal, and separated by tabs in a pipe. Returns the number of rows."""
    from rich.cells import cell_len

    lines = ([harmless(cell) for cell in row] for row in rows)
    first = list(itertools.islice(lines, _MEASURED_ROWS))
    widths = [min(max(map(cell_len, column)), _WIDEST) for column in zip(header, *first, strict=True)]
    count = 0

    def aligned(row: Sequence[str]) -> str:
        return "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()

    line = aligned if sys.stdout.isatty() else "\t".join
    print(line(header))
    if sys.stdout.isatty():
        print(line(["─" * width for width in widths]))
    for row in itertools.chain(first, lines):
        print(line(row))
        count += 1
    return count


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, ensure_ascii=False))


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        _log.warning("%s", warning)
    if len(warnings) > _MOST_WARNINGS:
        _log.warning("and %d more; `ontolive validate` lists them all", len(warnings) - _MOST_WARNINGS)


@contextlib.contextmanager
def written(path: Path | None) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only once it is whole."""
    if path is None or (path.exists() and not path.is_file()):
        with contextlib.nullcontext(sys.stdout.buffer) if path is None else path.open("wb") as stream:
            yield stream
        return
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def progress(unit: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """A function to call with the work done since its last call. Off a terminal it writes a line now and then."""
    is_live = sys.stderr.isatty()
    done, due = 0, time.monotonic() + (0.3 if is_live else _REPORT_SECONDS)

    def advance(more: int) -> None:
        nonlocal done, due
        done += more
        if time.monotonic() > due:
            due = time.monotonic() + (0.1 if is_live else _REPORT_SECONDS)
            print(
                f"{done:,}{f' of {total:,}' if total else ''} {unit}",
                end="\r" if is_live else "\n",
                file=sys.stderr,
                flush=True,
            )

    try:
        yield advance
    finally:
        print("\x1b[K" * is_live, end="", file=sys.stderr, flush=True)


def tracked(unit: str) -> Callable[[list[Item]], Iterator[Item]]:
    def track(items: list[Item]) -> Iterator[Item]:
        with progress(unit, len(items)) as advance:
            for item in items:
                yield item
                advance(1)

    return track
