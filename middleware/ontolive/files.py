"""The one place that turns input bytes into text."""

import codecs
import difflib
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path

from ontolive.errors import InvalidInput, Position

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_ARCHIVES = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip", b"BZh9": "bzip2", b"\xfd7zXZ": "xz"}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, as `decode` gives it."""
    return decode(read_bytes(path), os.fspath(path))


def read_toml(path: Path, *, code: str) -> dict[str, object]:
    """`code` is that of the error, if the file is not TOML."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)", str(error))
        line, column = (int(place[1]), int(place[2])) if place and place[1] else (None, None)
        cause = str(error)[: place.start() if place else None]
        hint = "write a path with backslashes in single quotes" if re.search(r"'\\'|hex|Escaped", cause) else None
        raise InvalidInput(
            f"not valid TOML: {cause}", code=code, hint=hint, position=Position(line, column, str(path))
        ) from None
    except RecursionError:
        raise InvalidInput("not valid TOML: nested too deeply", code=code, position=Position(file=str(path))) from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    file = Path(path)
    position = Position(file=os.fspath(path))
    try:
        return file.read_bytes()
    except FileNotFoundError:
        neighbours = os.listdir(file.parent) if os.access(file.parent, os.R_OK) else []
        hint = suggest(file.name, neighbours)
        raise InvalidInput("no such file", code="file-not-found", hint=hint, position=position) from None
    except (OSError, ValueError) as error:
        reason = "it is a folder" if os.path.isdir(file) else getattr(error, "strerror", error)
        raise InvalidInput(f"cannot read the file: {reason}", code="unreadable-file", position=position) from None


def decode(data: bytes, name: str) -> str:
    """Text without a byte-order mark, whose lines end in LF.

    The encoding is the one that the bytes mark, or else UTF-8. A legacy code page is never guessed.
    """
    for magic, kind in _ARCHIVES.items():
        if data.startswith(magic):
            message = f"this is a {kind} archive, not text"
            raise InvalidInput(message, code="bad-encoding", hint="unpack it first", position=Position(file=name))
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        message = f"unknown encoding {encoding}"
        raise InvalidInput(message, code="bad-encoding", position=Position(1, file=name)) from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data[:start].decode("latin-1").count("\n") + 1
        message = f"byte 0x{data[start]:02X} is not valid {encoding.upper()}"
        hint = "save the file as UTF-8"
        raise InvalidInput(message, code="bad-encoding", hint=hint, position=Position(line, file=name)) from None
    text = text.lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Every syntax read here begins with an ASCII character, whose other half in UTF-16 is zero.
    if data[1:2] == b"\0":
        return "utf-16-le"
    if data[:1] == b"\0":
        return "utf-16-be"
    declared = _XML_ENCODING.match(data)
    # A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return "utf-8"


def suggest(word: str, known: Iterable[str]) -> str | None:
    """A hint that names the known word nearest to a mistaken one, if any is near."""
    return f"did you mean {near}?" if (near := nearest(word, known)) is not None else None


def nearest(word: str, known: Iterable[str]) -> str | None:
    folded = {candidate.casefold(): candidate for candidate in sorted(known, reverse=True)}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.7)
    # Two swapped letters cost a short word too much of its likeness.
    matches = matches or [
        other for other in folded if len(other) == len(word) and sorted(other) == sorted(word.casefold())
    ]
    return folded[matches[0]] if matches else None
