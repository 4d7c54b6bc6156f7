"""The workbench: its files, and the overview from which it starts."""

from pathlib import Path

from flask import Blueprint, Response, request, send_from_directory

from ontolive.reports.schema import Selection, schema_of
from ontolive.web.problems import json_response
from ontolive.web.protocol import truth
from ontolive.web.service import Service

_FILES = Path(__file__).parent / "static"
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' blob: data:; frame-ancestors 'self'"
# Windows takes these from its registry, where they are often wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def register(routes: Blueprint, service: Service) -> None:
    if not service.settings.workbench:
        return

    @routes.get("/")
    def workbench() -> Response:
        return Response(
            (_FILES / "index.html").read_bytes(), mimetype="text/html", headers={"Content-Security-Policy": _POLICY}
        )

    @routes.get("/workbench/<path:name>")
    def file(name: str) -> Response:
        return send_from_directory(_FILES, name, mimetype=_TYPES.get(Path(name).suffix))

    @routes.get("/workbench/overview")
    def overview() -> Response:
        service.require_reader()
        settings, snapshot, portal = service.settings, service.current(), service.site().portal
        schema = schema_of(snapshot)
        told: dict[str, object] = {
            "version": snapshot.version,
            "entailment": settings.entailment,
            "title": portal.title,
            "first_query": portal.first_query,
            "examples": dict(settings.examples),
            "example_groups": portal.groups,
            "changes_enabled": bool(settings.tbox_secret),
            "prefixes": schema.prefixes,
        }
        # The page itself takes terms from /schema, and warnings only for its ontology view: both can be very many.
        if truth("warnings", request.args.get("warnings", "true")):
            told["warnings"] = snapshot.ontology.warnings
        if truth("terms", request.args.get("terms", "true")):
            told |= schema.page(Selection())
        # By any other name, the page may be another site's that has pointed its name at this machine.
        if service.demonstration and request.host.rpartition(":")[0] in ("127.0.0.1", "localhost"):
            first, *following = service.demonstration
            told["demonstration"] = {"secret": settings.tbox_secret, **first, "following": following}
        return json_response(told)
