"""Ontop's `.properties` files: a JDBC connection to PostgreSQL, as a libpq URL."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlencode

from ontolive.errors import InvalidInput, Position, Unsupported
from ontolive.files import read_text

_ENTRY = re.compile(r"((?:\\.|[^\\=:\s])*)\s*[=:]?\s*(.*)")
_JDBC_URL = re.compile(r"jdbc:postgresql:(?://(?P<hosts>[^/?]*)/?|/)?(?P<database>[^?]*)(?:\?(?P<parameters>.*))?")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}
# The driver's parameters that libpq has too. The others tune the Java driver, and mean nothing here.
_PARAMETERS = {
    "ApplicationName": "application_name",
    "connectTimeout": "connect_timeout",
    **{name: name for name in ("user", "password", "options", "sslmode", "sslcert", "sslkey", "sslrootcert")},
}


@dataclass(frozen=True, slots=True)
class Properties:
    db: str = field(repr=False)
    base_iri: str | None


def read_properties(path: Path) -> Properties:
    entries = _entries(read_text(path))
    place = Position(file=str(path))
    if not (url := entries.get("jdbc.url", "").strip()):
        raise InvalidInput("there is no jdbc.url", code="invalid-setting", position=place)
    if not (match := _JDBC_URL.fullmatch(url)):
        hint = "it must begin with jdbc:postgresql:"
        raise Unsupported("jdbc.url does not name a PostgreSQL database", hint=hint, position=place)
    given = dict(parse_qsl(match["parameters"] or ""))
    parameters = {name: entries[f"jdbc.{name}"] for name in ("user", "password") if entries.get(f"jdbc.{name}")}
    if given.get("ssl") == "true":
        parameters["sslmode"] = "verify-full"
    parameters |= {_PARAMETERS[name]: value for name, value in given.items() if name in _PARAMETERS}
    if schema := given.get("currentSchema"):
        parameters["options"] = f"{parameters.get('options', '')} -c search_path={schema.replace(' ', '')}".strip()
    query = urlencode(parameters, quote_via=quote)
    dsn = f"postgresql://{match['hosts'] or 'localhost'}/{match['database']}" + (f"?{query}" if query else "")
    return Properties(dsn, entries.get("mapping.baseIri", "").strip() or None)


def _entries(text: str) -> dict[str, str]:
    """The format of `java.util.Properties`: a line that ends in an odd number of backslashes goes on."""
    entries = {}
    lines = iter(text.split("\n"))
    for line in map(str.lstrip, lines):
        if line.startswith(("#", "!")):
            continue
        while (len(line) - len(line.rstrip("\\"))) % 2:
            line = line[:-1] + next(lines, "").lstrip()
        if match := _ENTRY.match(line):
            entries[_unescape(match[1])] = _unescape(match[2])
    return entries


def _unescape(text: str) -> str:
    def character(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16)) if escape[1] else _CONTROLS.get(escape[2], escape[2])

    # Java writes a character beyond the first plane as two escapes.
    units = re.sub(r"\\(?:u([0-9a-fA-F]{4})|(.))", character, text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
