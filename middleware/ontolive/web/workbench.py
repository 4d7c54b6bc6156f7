"""The workbench: its files, and the overview of the ontology from which it starts."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, request, send_from_directory

from ontolive.ontology.rules import Role
from ontolive.pipeline import Tables
from ontolive.rewriting.reachability import reach
from ontolive.snapshot import Snapshot
from ontolive.terms import IRI, RDF_TYPE, RDFS, STANDARD_PREFIXES, Literal
from ontolive.web.problems import json_response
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
        settings, snapshot = service.settings, service.engine.upkeep.current()
        told = {
            "version": snapshot.version,
            "entailment": settings.entailment,
            "examples": dict(settings.examples),
            "changes_enabled": bool(settings.tbox_secret),
            "warnings": snapshot.ontology.warnings,
            **_vocabulary(snapshot),
        }
        # By any other name, the page may be another site's that has pointed its name at this machine.
        if service.demonstration and request.host.rpartition(":")[0] in ("127.0.0.1", "localhost"):
            told["demonstration"] = {"secret": settings.tbox_secret, "add": service.demonstration}
        return json_response(told)


def _vocabulary(snapshot: Snapshot) -> dict[str, Any]:
    ontology, tbox = snapshot.ontology, snapshot.reasoner.tbox
    graphs = snapshot.target.graphs if isinstance(snapshot.target, Tables) else None
    headings = [*graphs.default.mapped, *graphs.named.mapped] if graphs else []
    described = ontology.statements.get((RDFS + "label", None), ())
    labels = {s.value: o.lexical for s, _, o in described if isinstance(s, IRI) and isinstance(o, Literal)}

    def entries(
        known: Iterable[str], mapped: set[str], above: Callable[[str], Iterable[object]]
    ) -> list[dict[str, Any]]:
        names = dict.fromkeys(sorted(mapped.union(known)))
        parents = {
            name: [str(parent) for parent in above(name) if parent in names and parent != name] for name in names
        }
        children: dict[str, list[str]] = {name: [] for name in names}
        for name, own in parents.items():
            for parent in own:
                children[parent].append(name)
        tops = {name for name in names if not parents[name]}
        shown = reach(tops, children.__getitem__)
        for name in (name for name in sorted(names, key=lambda name: -len(children[name])) if name not in shown):
            tops.add(name)  # of equivalent names at the top, one stands for all
            shown |= reach([name], children.__getitem__)
        return [
            {"iri": n, "parents": parents[n], "top": n in tops, "mapped": n in mapped, "label": labels.get(n)}
            for n in names
        ]

    def above_property(name: str) -> list[str]:
        return [role.property for role in tbox.role_graph.above(Role(name)) if not role.inverse]

    return {
        "prefixes": {**STANDARD_PREFIXES, **(graphs.mapping.prefixes if graphs else {}), **ontology.prefixes},
        "classes": entries(ontology.classes, {kind for _, kind in headings if kind}, tbox.concept_graph.above),
        "properties": entries(ontology.properties, {name for name, _ in headings if name != RDF_TYPE}, above_property),
    }
