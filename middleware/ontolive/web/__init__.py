"""The HTTP interface: a blueprint with every route, and an application made of it."""

from typing import Any

from flask import Blueprint, Flask

from ontolive.engine import Engine
from ontolive.web import exchanges, health, hooks, insight, ontop, schema, sparql, tbox, why, workbench
from ontolive.web.problems import problem
from ontolive.web.service import Service


def blueprint(engine: Engine, name: str = "ontolive") -> Blueprint:
    """The routes, for a host application. Its own hooks, such as those that authenticate, apply to them."""
    return _blueprint(Service(engine), name)


def create_app(engine: Engine | None = None, **settings: Any) -> Flask:
    """A WSGI application over an engine, or over a new one with these settings."""
    return application(Service(engine or Engine(**settings)))


def application(service: Service) -> Flask:
    app = Flask("ontolive", static_folder=None)
    app.register_blueprint(_blueprint(service, "ontolive"))
    app.register_error_handler(Exception, problem)
    return app


def _blueprint(service: Service, name: str) -> Blueprint:
    routes = Blueprint(name, __name__)
    for module in (exchanges, sparql, tbox, hooks, insight, why, schema, ontop, health, workbench):
        module.register(routes, service)
    return routes
