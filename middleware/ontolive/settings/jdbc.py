"""A JDBC connection, as the setting `db` names it."""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, urlencode

from ontolive.errors import Position, Unsupported

_POSTGRES = re.compile(r"jdbc:postgresql:(?://(?P<hosts>[^/?]*)/?|/)?(?P<database>[^?]*)(?:\?(?P<parameters>.*))?")
_TRINO = re.compile(r"jdbc:trino://(?P<address>[^?]+)(?:\?(?P<parameters>.*))?")
_DUCKDB = re.compile(r"jdbc:(duckdb:[^;]+).*")
_PROPERTY = "jdbc.property."
# The driver's parameters that libpq has too. The others tune the Java driver, and mean nothing here.
_PARAMETERS = {
    "ApplicationName": "application_name",
    "connectTimeout": "connect_timeout",
    **{name: name for name in ("user", "password", "options")},
    **{name: name for name in ("sslmode", "sslcert", "sslkey", "sslpassword", "sslrootcert")},
}
_SERVER_KINDS = {
    **dict.fromkeys(("primary", "master"), "primary"),
    **dict.fromkeys(("secondary", "slave"), "standby"),
    **dict.fromkeys(("preferSecondary", "preferSlave"), "prefer-standby"),
}


def database_of(entries: Mapping[str, str], place: Position | None) -> str:
    """From the `jdbc.` keys of Ontop's properties, of which `jdbc.url` is one."""
    url = entries["jdbc.url"].strip()
    given = {key.removeprefix(_PROPERTY): value for key, value in entries.items() if key.startswith(_PROPERTY)}
    given |= {name: entries[f"jdbc.{name}"] for name in ("user", "password") if entries.get(f"jdbc.{name}")}
    if match := _POSTGRES.fullmatch(url):
        return _libpq_url(match, given | dict(parse_qsl(match["parameters"] or "", keep_blank_values=True)))
    if match := _TRINO.fullmatch(url):
        return _trino_url(match, given | dict(parse_qsl(match["parameters"] or "")))
    if match := _DUCKDB.fullmatch(url):
        return match[1]
    hint = "it must begin with jdbc:postgresql:, jdbc:duckdb: or jdbc:trino:"
    raise Unsupported("jdbc.url names a kind of database that Ontolive cannot read", hint=hint, position=place)


def _libpq_url(url: re.Match[str], given: Mapping[str, str]) -> str:
    parameters = {}
    if given.get("ssl", "false").lower() in ("", "true"):
        parameters["sslmode"] = "require" if "NonValidatingFactory" in given.get("sslfactory", "") else "verify-full"
    if kind := _SERVER_KINDS.get(given.get("targetServerType", "")):
        parameters["target_session_attrs"] = kind
    parameters |= {_PARAMETERS[name]: value for name, value in given.items() if name in _PARAMETERS and value}
    if schema := given.get("currentSchema"):
        parameters["options"] = f"{parameters.get('options', '')} -c search_path={schema.replace(' ', '')}".strip()
    query = urlencode(parameters, quote_via=quote)
    return f"postgresql://{url['hosts'] or 'localhost'}/{url['database']}" + (f"?{query}" if query else "")


def _trino_url(url: re.Match[str], given: Mapping[str, str]) -> str:
    account = ":".join(quote(given[name], safe="") for name in ("user", "password") if given.get(name))
    names = {"SSL": "tls", "accessToken": "token", "SSLTrustStorePath": "ca_file"}
    query = urlencode({own: given[name] for name, own in names.items() if name in given}, quote_via=quote)
    return f"trino://{account and account + '@'}{url['address']}" + (f"?{query}" if query else "")
