"""Connection strings, and keeping their passwords out of messages."""

from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from ontolive.errors import InvalidInput

# A host that vanishes is noticed in seconds, not in the hours that TCP takes by default.
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 5, "keepalives_interval": 2, "keepalives_count": 3}
_HINT = "in a URL, percent-encode the special characters of a password"


def connection_parameters(dsn: str, setting: str) -> dict[str, Any]:
    # libpq's own message quotes the string, password and all.
    invalid = InvalidInput(f"{setting} is not a valid connection string", code="invalid-setting", hint=_HINT)
    try:
        given = conninfo_to_dict(dsn)
    except psycopg.Error:
        raise invalid from None
    # After an unescaped @ or /, libpq takes the rest of a password for the host or the port.
    hosts, ports = (str(given.get(name, "")).split(",") for name in ("host", "port"))
    if any("@" in host[1:] and host[0] != "/" for host in hosts) or not all(
        (p.strip() or "0").isdigit() for p in ports
    ):
        raise invalid
    return _DEFAULTS | {"application_name": "ontolive"} | given | {"client_encoding": "UTF8"}


def cause_of(error: Exception, parameters: dict[str, Any]) -> str:
    """The first line of a driver's error, without the password."""
    password = parameters.get("password")
    if isinstance(error, psycopg.OperationalError) and "@" in parameters.get("dbname", ""):
        return f"the reason is withheld, since the database's name holds an @ and may be part of a password; {_HINT}"
    cause = str(error).strip().partition("\n")[0].removeprefix("connection failed: ")
    if password and password not in (parameters.get("user"), parameters.get("dbname")):
        return cause.replace(f'"{password}"', '"***"')
    return cause
