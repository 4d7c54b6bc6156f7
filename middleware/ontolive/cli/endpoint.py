"""`endpoint`: `serve`, started as Ontop's endpoint is. Also the commands of Ontop that Ontolive lacks."""

import logging
import os
import socket
import time
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ontolive.cli import serving
from ontolive.cli.options import REASONING, SERVER, SOURCE, configured, require_source
from ontolive.errors import InvalidInput, SourceError, Unsupported

if TYPE_CHECKING:
    from ontolive.settings import Settings

_RETRY_SECONDS = 0.5

_log = logging.getLogger(__name__)


@configured(*SOURCE, *REASONING, *SERVER, "cors_origins")
def endpoint(
    settings: "Settings",
    lazy: Annotated[bool, typer.Option("--lazy", help="Start while the database is down, and answer 503.")] = False,
    dev: Annotated[bool, typer.Option("--dev", help="--watch, /ontop/reformulate and /ontop/restart.")] = False,
    no_portal: Annotated[bool, typer.Option("--disable-portal-page", help="Serve no workbench.")] = False,
    download: Annotated[bool, typer.Option("--enable-download-ontology", hidden=True)] = False,
) -> None:
    """Run the server with Ontop's flags, ONTOP_* variables and defaults.

    Example: ontolive endpoint -m shop.obda -t shop.owl -p shop.properties
    """
    from ontolive.settings.ontop import is_on

    settings = replace(
        settings, dev=settings.dev or dev, watch=settings.watch or dev, workbench=settings.workbench and not no_portal
    )
    require_source(settings)
    _wait_for_ports(os.environ.get("ONTOP_WAIT_FOR", "").split(), os.environ.get("ONTOP_WAIT_TIMEOUT", "").strip())
    if lazy or is_on(os.environ, "LAZY_INIT"):
        from ontolive.web.waiting import wait_for_source

        settings = replace(settings, port=wait_for_source(settings))
    serving.start(settings)


def _wait_for_ports(addresses: list[str], timeout: str) -> None:
    if timeout and not timeout.isdecimal():
        raise InvalidInput("ONTOP_WAIT_TIMEOUT must be a whole number of seconds", code="invalid-setting")
    started = time.monotonic()
    for address in addresses:
        host, _, port = address.rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise InvalidInput(f"ONTOP_WAIT_FOR has {address}, which is not HOST:PORT", code="invalid-setting")
        _log.info("waiting for %s", address)
        while not _is_listening(host.strip("[]"), int(port)):
            if timeout and time.monotonic() > started + int(timeout):
                raise SourceError(f"nothing listens at {address} after {timeout} seconds")
            time.sleep(_RETRY_SECONDS)


def _is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except (OSError, UnicodeError):
        return False
    return True


def lacking(context: typer.Context) -> None:
    """A command of Ontop that Ontolive does not need: the files are read as they are.

    Example: ontolive endpoint -m shop.obda -p shop.properties
    """
    hint = "a server needs neither: it reads .obda and R2RML alike, and the database's own catalog"
    raise Unsupported(f"Ontop's command {context.info_name} has no counterpart in Ontolive", hint=hint)
