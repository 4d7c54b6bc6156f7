"""Lists what is public. `python -m tests.release.interface DSN` prints the listing of the Ontolive that it imports."""

import dataclasses
import enum
import inspect
import json
import sys
import tempfile
import typing
from pathlib import Path

import typer

import ontolive
from ontolive.cli import app
from ontolive.settings import Settings
from ontolive.store import OntoliveStore
from tests.support.examples import PREFIX, write_files

_QUERY = PREFIX + "SELECT * { ?x a :B }"
_CONDITIONS = {"message": "m", "if_version": 0, "idempotency_key": "k", "dry_run": True, "guard": True}


def _calls(name, function):
    """The ways in which a function can be called, each as a line."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: argument {place} is {parameter.name}"
        if parameter.kind == parameter.VAR_KEYWORD:
            yield f"{name}(**)"
        elif parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}={parameter.default!r})"
        else:
            yield f"required: {name}({parameter.name})"


def _members(name, kind):
    for base in kind.__mro__[1:]:
        yield f"{name} is a {base.__name__}"
    for member, value in inspect.getmembers(kind):
        if member.startswith("_") and member not in ("__init__", "__enter__", "__iter__", "__bool__"):
            continue
        if inspect.isroutine(value) and (getattr(value, "__module__", None) or "").startswith("ontolive"):
            yield from _calls(f"{name}.{member}", value)
        elif isinstance(value, property):
            yield f"{name}.{member}"
        elif isinstance(value, str):
            yield f"{name}.{member} = {value}"


def _names():
    for name in ontolive.__all__:
        value = getattr(ontolive, name)
        yield from _members(name, value) if inspect.isclass(value) else _calls(name, value)
    for method in ("__init__", "open", "query", "triples", "close"):
        yield from _calls(f"OntoliveStore.{method}", getattr(OntoliveStore, method))


def _choices(function, name):
    kinds = [inspect.signature(function).parameters[name].annotation]
    for kind in kinds:
        kinds += typing.get_args(kind)
    return [member.value for kind in kinds if isinstance(kind, enum.EnumType) for member in kind]


def _commands(name, command):
    yield name
    for parameter in command.params:
        is_option = parameter.param_type_name == "option"
        for flag in (*parameter.opts, *parameter.secondary_opts) if is_option else [parameter.name.upper()]:
            yield f"{'required: ' * parameter.required}{name} {flag}"
            yield from (f"{name} {flag} {choice}" for choice in _choices(command.callback, parameter.name))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def _paths(name, document):
    for item in document if isinstance(document, list) else ():
        yield from _paths(f"{name}[]", item)
    for key, value in document.items() if isinstance(document, dict) else ():
        yield f"{name}.{key}"
        yield from _paths(f"{name}.{key}", value)


def _in_use(dsn):
    with tempfile.TemporaryDirectory() as folder:
        files = write_files(Path(folder), ":a a :A, :C <- SELECT 1", ":A rdfs:subClassOf :B . :B owl:disjointWith :C .")
        with ontolive.Engine(db=dsn, **files) as engine:
            application = ontolive.create_app(engine)
            for rule in application.url_map.iter_rules():
                yield from (f"{method} {rule.rule}" for method in rule.methods if "workbench" not in rule.rule)
            with engine.query(_QUERY) as answer:
                public = ("form", "variables", "version", "serialize", "close")
                yield from (f"answer.{name}" for name in public if hasattr(answer, name))
            client, added = application.test_client(), ":D rdfs:subClassOf :B ."
            documents = {
                "dry run": engine.change(add=added, **_CONDITIONS),
                "receipt": engine.change(add=added, idempotency_key="k"),
                "repeat": engine.change(add=added, idempotency_key="k"),
                "history": engine.history(),
                "check": engine.check(),
                "explain": engine.explain(_QUERY, plan=True),
                "impact": client.get("/impact").json,
                "ready": client.get("/health/ready").json,
                "problem": client.get("/sparql?query=SELECT").json,
            }
    for name, document in documents.items():
        yield from _paths(name, document)


def listing(dsn):
    return {
        "python": sorted(set(_names())),
        "commands": sorted(set(_commands("ontolive", typer.main.get_command(app)))),
        "settings": sorted(setting.name for setting in dataclasses.fields(Settings)),
        "routes and JSON": sorted(set(_in_use(dsn))),
    }


if __name__ == "__main__":
    print(json.dumps(listing(sys.argv[1]), indent=0))
