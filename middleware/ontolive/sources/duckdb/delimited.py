"""The layout of a CSV file as people save it: its encoding, its delimiter, and which row is the header."""

import codecs
import csv
import gzip
import io
import itertools
import logging
import re
import shutil
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple, cast

from ontolive.errors import InvalidInput
from ontolive.files import encoding_of
from ontolive.sources.duckdb.files import DataFile

_HEAD_BYTES = 2**18
_HEAD_ROWS = 200
#: Where several fit equally well, the earlier is the less likely to occur within a value.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\r?\n?', re.IGNORECASE)
_NUMBER_OR_DATE = re.compile(r"[-+]?\d[\d.,:/ -]*")
_NOT_TEXT = {b"PK\x03\x04": "a workbook or zip archive", b"\xd0\xcf\x11\xe0": "a workbook", b"PAR1": "a Parquet file"}
#: Bytes that are not UTF-8, as `surrogateescape` reads them. Western text has no long runs of them.
_STRAY, _STRAY_RUN = re.compile("[\udc80-\udcff]"), re.compile("[\udc80-\udcff]{5}")
_BEYOND_ASCII = re.compile("[\x80-\udc7f\udd00-\U0010ffff]")

_log = logging.getLogger(__name__)


class Layout(NamedTuple):
    delimiter: str
    #: The header's cells. A column may have no name.
    names: list[str]
    #: The number of rows above the header.
    skipped: int
    #: Whether spaces stand around the cells, the header's too.
    is_padded: bool
    sample: list[list[str]]
    #: Whether DuckDB can read the file where it is, as far as its start shows.
    is_plain: bool


def layout_of(file: DataFile) -> Layout:
    try:
        with _opened(file) as stream:
            head = stream.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error) as error:
        raise _unreadable(file, error) from None
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise file.problem(f"this is {kind}, not CSV", "save it as CSV, or give it the suffix of its format")
    encoding = encoding_of(head)
    try:
        text = head.decode(encoding)
    except UnicodeError as error:
        is_cut = len(head) == _HEAD_BYTES and getattr(error, "start", 0) > len(head) - 4
        encoding = encoding if is_cut or encoding != "utf-8" else "cp1252"
        text = head.decode(encoding, errors="replace")
    lines = list(io.StringIO(text.lstrip("\ufeff"), newline=""))[: -1 if len(head) == _HEAD_BYTES else None]
    declared = _DECLARED.fullmatch(lines[0]) if lines else None
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda sign: _fit(_head_rows(lines, sign, True)))
    if not declared and _fit(_head_rows(lines, delimiter, True)) == 0:
        delimiter = "\t"
    rows = _head_rows(lines, delimiter, True)
    place = _header_place(file, rows, 1 if declared else 0)
    names = [name.strip() for name in rows[place]]
    is_padded = names != _head_rows(lines, delimiter, False)[place]
    is_plain = encoding == "utf-8" and not place and not is_padded and not text.startswith("\ufeff\ufeff")
    return Layout(
        delimiter, names, place, is_padded, [row for row in rows[place + 1 :] if row != rows[place]], is_plain
    )


def write_tidy(file: DataFile, layout: Layout, target: Path) -> None:
    """Write the header and the rows as UTF-8, with the same delimiter. A row that does not fit is named by its line."""
    width, line = len(layout.names), 1
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))
    try:
        with _text(file, _encoding(file)) as text, target.open("w", encoding="utf-8", newline="") as output:
            lines = itertools.chain([text.readline().lstrip("\ufeff")], text)
            is_lenient = layout.is_padded  # spaces may follow a closing quote
            reader = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=is_lenient, strict=not is_lenient)
            writer = csv.writer(output, delimiter=layout.delimiter)
            writer.writerow(f"c{place}" for place in range(width))
            for number, row in enumerate(reader):
                bare = [cell.strip() for cell in row]
                if number > layout.skipped and any(bare):
                    if len(row) < width - _unnamed(layout.names) or any(bare[width:]):
                        message = f"the header has {width} cells, and this row {len(row)}"
                        hint = f"delete what is not a row of the table, and quote values that hold {layout.delimiter!r}"
                        raise file.problem(message, hint, line)
                    writer.writerow([*(bare if layout.is_padded else row), *[""] * width][:width])
                line = reader.line_num + 1
    except csv.Error as error:
        hint = 'close each quoted value, and write a quote within one as ""'
        raise file.problem(f"this is not valid CSV: {error}", hint, line) from None
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise _unreadable(file, error) from None


def is_marked(file: DataFile) -> bool:
    """Whether a text file has a byte-order mark, or is in UTF-16."""
    try:
        with _opened(file) as stream:
            start = stream.read(4)
    except (OSError, EOFError, zlib.error) as error:
        raise _unreadable(file, error) from None
    return start.startswith(codecs.BOM_UTF8) or encoding_of(start) != "utf-8"


def write_utf8(file: DataFile, target: Path) -> None:
    try:
        with _text(file, _encoding(file)) as text, target.open("w", encoding="utf-8", newline="") as output:
            output.write(text.read(1).lstrip("\ufeff"))
            shutil.copyfileobj(text, output)
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        raise _unreadable(file, error) from None


def is_compressed(file: DataFile) -> bool:
    with open(file.parts[0], "rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def _opened(file: DataFile) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(file.parts[0]) if is_compressed(file) else open(file.parts[0], "rb"))


def _text(file: DataFile, encoding: str, errors: str = "strict") -> io.TextIOWrapper:
    return io.TextIOWrapper(_opened(file), encoding, errors, newline="")


def _unreadable(file: DataFile, error: Exception) -> InvalidInput:
    hint = "save it as UTF-8" if isinstance(error, UnicodeError) else None
    return file.problem(f"cannot read the file: {getattr(error, 'strerror', None) or error}", hint)


def _encoding(file: DataFile) -> str:
    with _opened(file) as stream:
        if (marked := encoding_of(stream.read(4))) != "utf-8":
            return marked
    first_stray, has_utf8, is_western = 0, False, True
    with _text(file, "utf-8", "surrogateescape") as text:
        for number, line in enumerate(text, 1):
            if not line.isascii():
                first_stray = first_stray or (number if _STRAY.search(line) else 0)
                has_utf8 = has_utf8 or bool(_BEYOND_ASCII.search(line))
                is_western = is_western and not _STRAY_RUN.search(line)
    if first_stray and (has_utf8 or not is_western):
        raise file.problem("the file is neither UTF-8 throughout nor Windows-1252", "save it as UTF-8", first_stray)
    if first_stray:
        _log.warning("%s is not UTF-8, and is read as Windows-1252", file.path)
    return "cp1252" if first_stray else "utf-8"


def _head_rows(lines: Iterable[str], delimiter: str, skips_spaces: bool) -> list[list[str]]:
    def rows() -> Iterator[list[str]]:
        try:
            yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=skips_spaces)
        except csv.Error:  # reading the whole file tells where
            return

    return list(itertools.islice(rows(), _HEAD_ROWS))


def _fit(rows: list[list[str]]) -> int:
    """How many rows have the commonest width above one, if most do from the first such row on."""
    widths = [len(row) for row in rows if row]
    for width, count in Counter(width for width in widths if width > 1).most_common(1):
        if widths[0] > 1 or (count > 1 and 2 * count > len(widths) - widths.index(width)):
            return count
    return 0


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _unnamed(names: list[str]) -> int:
    """The number of columns without a name at the end."""
    return len(list(itertools.takewhile(lambda name: not name, reversed(names))))


def _header_place(file: DataFile, rows: list[list[str]], start: int) -> int:
    """The first row that fills about as many cells as the rows of data do. What stands above it is a title."""
    counts = sorted(count for row in rows[start:] if (count := _filled(row)))
    if not counts:
        raise file.problem("the file is empty", "it needs a header at least")
    usual = counts[3 * len(counts) // 4]
    for place, row in enumerate(rows[start:], start):
        # The column of row labels that pandas and R write has no name.
        has_labels = len(row) > 1 and not row[0].strip() and all(cell.strip() for cell in row[1:])
        if _filled(row) > usual / 2 or has_labels:
            if all(_NUMBER_OR_DATE.fullmatch(cell.strip()) for cell in row if cell.strip()):
                raise file.problem("the first row holds only numbers", "add a header that names the columns", place + 1)
            if titles := [cell.strip() for above in rows[start:place] for cell in above if cell.strip()]:
                _log.warning(
                    "%s: the header is in row %d, and %r above it is left out", file.path, place + 1, titles[0]
                )
            return place
    raise AssertionError("some row fills the usual number of cells")
