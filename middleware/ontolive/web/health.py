"""The probes and the metrics."""

from flask import Blueprint, Response
from prometheus_client import CONTENT_TYPE_LATEST

from ontolive.web.problems import json_response
from ontolive.web.service import Service


def register(routes: Blueprint, service: Service) -> None:
    @routes.get("/health/live")
    def live() -> Response:
        return json_response({"status": "live"})

    @routes.get("/health/ready")
    def ready() -> Response:
        """Queries can be answered. They can without the state store, and when all connections are at work."""
        version = service.engine.upkeep.current().version
        load = service.engine.backend.statistics()
        if load.get("pool_in_use", 0) < load.get("pool_size", 1):
            service.engine.backend.ping()
        return json_response({"status": "ready", "version": version})

    @routes.get("/metrics")
    def metrics() -> Response:
        service.engine.upkeep.start()
        return Response(service.metrics.exposition(), content_type=CONTENT_TYPE_LATEST)
