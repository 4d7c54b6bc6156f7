"""A JDBC connection, as the setting `db` names it."""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, urlencode

from ontolive.errors import Position, Unsupported

_POSTGRES = re.compile(r"jdbc:postgresql:(?://(?P<hosts>[^/?]*)/?|/)?(?P<database>[^?]*)(?:\?(?P<parameters>.*))?")
_DUCKDB = re.compile(r"jdbc:(duckdb:[^;]+).*")
_PROPERTY = "jdbc.property."
# The driver's parameters that libpq has too. The others tune the Java driver, and mean nothing here.
_PARAMETERS = {
    "ApplicationName": "application_name",
    "connectTimeout": "connect_timeout",
    **{name: name for name in ("user", "password", "options")},
    **{name: name for name in ("sslmode", "sslcert", "sslkey", "sslpassword", "sslrootcert")},
}


def database_of(entries: Mapping[str, str], place: Position | None) -> str:
    """From the `jdbc.` keys of Ontop's properties, of which `jdbc.url` is one."""
    url = entries["jdbc.url"].strip()
    given = {key.removeprefix(_PROPERTY): value for key, value in entries.items() if key.startswith(_PROPERTY)}
    given |= {name: entries[f"jdbc.{name}"] for name in ("user", "password") if entries.get(f"jdbc.{name}")}
    if match := _POSTGRES.fullmatch(url):
        return _libpq_url(match, given | dict(parse_qsl(match["parameters"] or "")))
    if match := _DUCKDB.fullmatch(url):
        return match[1]
    hint = "it must begin with jdbc:postgresql: or jdbc:duckdb:"
    raise Unsupported("jdbc.url names a kind of database that Ontolive cannot read", hint=hint, position=place)


def _libpq_url(url: re.Match[str], given: Mapping[str, str]) -> str:
    parameters = {"sslmode": "verify-full"} if given.get("ssl") == "true" else {}
    parameters |= {_PARAMETERS[name]: value for name, value in given.items() if name in _PARAMETERS}
    if schema := given.get("currentSchema"):
        parameters["options"] = f"{parameters.get('options', '')} -c search_path={schema.replace(' ', '')}".strip()
    query = urlencode(parameters, quote_via=quote)
    return f"postgresql://{url['hosts'] or 'localhost'}/{url['database']}" + (f"?{query}" if query else "")
