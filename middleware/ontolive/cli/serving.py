"""`serve` and `demo`."""

import logging
import os
import secrets
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ontolive.cli.options import REASONING, SERVER, SOURCE, configured, require_source
from ontolive.cli.output import note, warn
from ontolive.runtime.logs import log_to_stderr

if TYPE_CHECKING:
    from ontolive.settings import Settings

#: What the demo's tour adds, in turn: a name, the file of the change, and the example query that shows its effect.
_TOUR = (("a subclass", "change.ttl", "1-pilots"), ("a transitive property", "transitivity.ttl", "6-owners"))

_log = logging.getLogger(__name__)


@configured(*SOURCE, *REASONING, *SERVER)
def serve(settings: "Settings") -> None:
    """Run the production server.

    Example: ontolive serve --db postgresql://localhost/shop --mapping mapping.ttl --ontology shop.ttl
    """
    start(settings)


def start(settings: "Settings") -> None:
    """Load, and serve until SIGINT or SIGTERM."""
    from ontolive.changes.deployment import with_local_state
    from ontolive.engine import Engine
    from ontolive.web import server
    from ontolive.web.service import Service

    require_source(settings)
    log_to_stderr(structured=not sys.stderr.isatty())
    listener = server.listen(settings.host, settings.port)
    url, engine = server.url_of(listener), Engine.from_settings(with_local_state(settings))
    warn(engine.warnings)
    server.serve(Service(engine), listener, lambda: _log.info("serving version %d at %s/sparql", engine.version, url))


def demo(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks a free one.")] = 8080,
) -> None:
    """Serve the bundled example on an embedded PostgreSQL.

    Example: ontolive demo --port 8081
    """
    import signal

    import psycopg

    from ontolive.engine import Engine
    from ontolive.files import read_text
    from ontolive.settings import load_settings
    from ontolive.sources.postgres.embedded import EmbeddedPostgres
    from ontolive.web import server
    from ontolive.web.service import Service, TourChange

    package = Path(__file__).parents[1]
    example = next(
        folder for folder in (package / "harbour", package.parents[1] / "mappings" / "harbour") if folder.is_dir()
    )
    listener = server.listen("127.0.0.1", port)
    url = server.url_of(listener)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    note("Starting PostgreSQL…")
    with EmbeddedPostgres() as postgres:
        with psycopg.connect(postgres.dsn(), autocommit=True) as connection:
            connection.execute(read_text(example / "database.sql").encode())
            connection.execute("ANALYZE")
        given = {
            "db": postgres.dsn(),
            "mappings": [example / "mapping.ttl"],
            "ontologies": [example / "ontology.ttl"],
            "examples": [example / "queries"],
            "profile": "horn",
        }
        secret = os.environ.get("ONTOLIVE_TBOX_SECRET") or secrets.token_urlsafe(18)
        settings = replace(
            load_settings(None, given, {}),
            tbox_secret=secret,
            state=postgres.folder / "state",
            workers=1,
            show_sql=True,
            access_log=False,
        )
        tour = [
            TourChange(name=name, add=read_text(example / change), query=settings.examples[query])
            for name, change, query in _TOUR
        ]
        service = Service(Engine.from_settings(settings), demonstration=tour)
        first = " ".join(
            line.strip()
            for line in next(iter(settings.examples.values())).splitlines()
            if line and not line.startswith("#")
        )
        greeting = (
            f"\nThe workbench:  {url}/\nThe endpoint:   {url}/sparql\nThe secret for changes: {secret}\n\n"
            f"A query to try:\n  curl {url}/sparql -H 'Accept: text/csv' "
            f"--data-urlencode 'query={first}'\n\n"
            f"The workbench's tour adds {' and then '.join(change['name'] for change in tour)}. Ctrl-C stops it."
        )
        server.serve(service, listener, lambda: print(greeting, flush=True))
