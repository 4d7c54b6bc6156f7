"""The URL of a Trino cluster: `trino://USER[:PASSWORD]@HOST[:PORT]/CATALOG/SCHEMA[?NAME=VALUE&…]`."""

import os
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

from ontolive.errors import InvalidInput
from ontolive.files import suggest

_OPTIONS = ("tls", "ca_file", "token")
_TLS_PORTS = (443, 8443)


@dataclass(frozen=True, slots=True)
class Address:
    host: str
    port: int
    user: str
    catalog: str | None
    schema: str | None
    has_tls: bool
    #: The certificates to trust, in place of the usual ones.
    ca_file: str | None
    password: str | None = field(repr=False)
    token: str | None = field(repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _bad(message: str, hint: str | None = None) -> InvalidInput:
    hint = hint or "write trino://USER@HOST:PORT/CATALOG/SCHEMA"
    return InvalidInput(f"in the setting db: {message}", code="invalid-setting", hint=hint)


def address_of(url: str) -> Address:
    try:
        parts = urlsplit(url)
        port, options = parts.port, dict(parse_qsl(parts.query, keep_blank_values=True))
    except ValueError:
        raise _bad("the host or the port cannot be read", "percent-encode any / ? # or @ in a password") from None
    names = [unquote(name).lower() for name in parts.path.split("/") if name]
    if not parts.hostname or not parts.username or len(names) > 2:
        raise _bad("a Trino URL has a user, a host, and at most a catalog and a schema")
    for name in options.keys() - _OPTIONS:
        raise _bad(f"a Trino URL has no option {name}", suggest(name, _OPTIONS) or f"there are {', '.join(_OPTIONS)}")
    password, token, ca_file = parts.password and unquote(parts.password), options.get("token"), options.get("ca_file")
    tls = options.get("tls", "true" if password or token or ca_file or port in _TLS_PORTS else "false")
    if tls not in ("true", "false"):
        raise _bad("tls must be true or false")
    if password and token:
        raise _bad("there is both a password and a token", "give one of them")
    if tls == "false" and (password or token):
        raise _bad("a password or token is only sent over TLS", "leave out tls=false")
    if ca_file and not os.path.exists(ca_file):
        raise _bad(f"there is no file {ca_file}", "ca_file names the certificates that the server's is checked against")
    catalog, schema, *_ = *names, None, None
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    port = port or (443 if tls == "true" else 8080)
    return Address(host, port, unquote(parts.username), catalog, schema, tls == "true", ca_file, password, token)
