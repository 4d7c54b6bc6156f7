"""What the routes share: the engine and its snapshots, the metrics, admission, and the checks of credentials."""

import contextlib
import hmac
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypedDict

from flask import request

from ontolive.engine import Engine
from ontolive.errors import OntoliveError
from ontolive.runtime import deadline
from ontolive.runtime.watching import Watcher
from ontolive.site import Site, load_site, site_files
from ontolive.snapshot import Snapshot
from ontolive.web.bodies import whole_body
from ontolive.web.departures import departure
from ontolive.web.metrics import Metrics
from ontolive.web.problems import Refusal
from ontolive.web.protocol import Parameters, least_version, url_parameters, wanted_version
from ontolive.web.signatures import verify
from ontolive.web.turns import Turns

_log = logging.getLogger(__name__)


class TourChange(TypedDict):
    """Axioms for the workbench to offer, and a query whose answer they change."""

    name: str
    add: str
    query: str


class Service:
    def __init__(self, engine: Engine, demonstration: Sequence[TourChange] = ()) -> None:
        """With a `demonstration`, the workbench gives a tour, and is handed the secret. Only the demo has one."""
        self.engine, self.settings = engine, engine.settings
        self.demonstration = demonstration
        self.metrics, self.turns = Metrics(self.gauges), Turns(self.settings)
        self._site_files = Watcher(site_files(self.settings))
        self._site = load_site(self.settings)
        #: Has every worker reload. The server sets it, where there are others than this one.
        self.reload_workers: Callable[[], None] = lambda: None

    def gauges(self) -> dict[str, int]:
        snapshot = self.engine.live.snapshot
        own = {
            "version": snapshot.version,
            "lag": self.engine.live.lag,
            "running": self.turns.running,
            "queued": self.turns.queued,
        }
        return own | snapshot.cache_statistics() | self.engine.backend.statistics()

    def reload(self) -> None:
        """Read the mapping, the schema and the site's files again, in this process. If that fails, nothing changes."""
        site = load_site(self.settings)
        self.engine.reload()
        self._site = site

    def site(self) -> Site:
        if self.settings.watch:
            for _ in range(2):  # a watcher acts once it has seen the same files twice
                self._site_files.poll(self._reload_site)
        return self._site

    def _reload_site(self) -> None:
        try:
            self._site = load_site(self.settings)
        except OntoliveError as error:
            _log.warning("the edit is not in use: %s", error)

    def current(self, found: Parameters | None = None) -> Snapshot:
        """The newest snapshot, once it is as new as the request demands. `found` defaults to the URL's parameters."""
        return self.engine.upkeep.current(least_version(url_parameters() if found is None else found))

    def snapshot(self, found: Parameters | None = None) -> Snapshot:
        """As `current`, unless the request names a `version`."""
        found = url_parameters() if found is None else found
        return self.engine.upkeep.at(wanted_version(found), least_version(found))

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """The block waits for a turn among the queries, and its work is given up if the client leaves."""
        with deadline.for_client(departure(request.environ)):
            self.turns.enter()
            try:
                yield
            finally:
                self.turns.leave()

    def require_reader(self) -> None:
        token = self.settings.query_token
        if token and not _bears(token) and not _bears(self.settings.tbox_secret):
            raise Refusal(401, "unauthorized", "queries need a token", "send Authorization: Bearer TOKEN")

    def require_writer(self) -> None:
        if not (secret := self.settings.tbox_secret):
            raise Refusal(
                403,
                "changes-disabled",
                "changes over HTTP are disabled",
                "start the server with ONTOLIVE_TBOX_SECRET set",
            )
        if _bears(secret):
            return
        if (signatures := request.headers.get("webhook-signature")) is None:
            hint = "send Authorization: Bearer SECRET, or a Standard Webhooks signature"
            raise Refusal(401, "unauthorized", "the secret is missing or wrong", hint)
        message_id, timestamp = (request.headers.get(f"webhook-{name}", "") for name in ("id", "timestamp"))
        verify(secret, message_id, timestamp, signatures, whole_body(), now=time.time())

    def may_see_sql(self) -> bool:
        """A request that a proxy has forwarded is remote, though it comes from this host."""
        is_forwarded = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "X-Real-IP", "Via"))
        is_local = request.remote_addr in ("127.0.0.1", "::1") and not is_forwarded
        return (
            self.settings.show_sql
            if self.settings.show_sql is not None
            else is_local or _bears(self.settings.tbox_secret)
        )


def _bears(secret: str | None) -> bool:
    scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
    # WSGI reads headers as Latin-1, so this gives back the bytes that were sent.
    is_right = hmac.compare_digest(
        offered.strip().encode("latin-1", "replace"), (secret or "").encode(errors="surrogateescape")
    )
    return bool(secret) and scheme.lower() == "bearer" and is_right
