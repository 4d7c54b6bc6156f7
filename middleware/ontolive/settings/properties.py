"""The syntax of Java's `.properties` files."""

import re
from pathlib import Path

from ontolive.files import read_text

_ENTRY = re.compile(r"((?:\\.|[^\\=:\s])*)\s*[=:]?\s*(.*)")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}


def read_properties(path: Path) -> dict[str, str]:
    return parse_properties(read_text(path))


def parse_properties(text: str) -> dict[str, str]:
    """As `java.util.Properties` reads them: a line that ends in an odd number of backslashes goes on."""
    entries = {}
    lines = iter(text.split("\n"))
    for line in map(str.lstrip, lines):
        if not line or line.startswith(("#", "!")):
            continue
        parts = []
        while (len(line) - len(line.rstrip("\\"))) % 2:
            parts.append(line[:-1])
            line = next(lines, "").lstrip()
        if match := _ENTRY.match("".join([*parts, line])):
            entries[_unescape(match[1])] = _unescape(match[2])
    return entries


def _unescape(text: str) -> str:
    def character(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16)) if escape[1] else _CONTROLS.get(escape[2], escape[2])

    # Java writes a character beyond the first plane as two escapes.
    units = re.sub(r"\\(?:u([0-9a-fA-F]{4})|(.))", character, text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
