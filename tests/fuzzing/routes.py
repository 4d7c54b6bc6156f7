"""Schemathesis against docs/openapi.yaml, on a server of its own.

A reply is a fault if it is a server error, or if its status, media type or JSON is not what the description says.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from ontolive.sources.postgres.embedded import EmbeddedPostgres
from tests.conftest import ROOT
from tests.support.databases import temporary_database
from tests.support.examples import PREFIX, flags
from tests.support.servers import serving

_TABLE = "CREATE TABLE t (n int PRIMARY KEY, t text); INSERT INTO t VALUES (1, 'a'), (2, NULL)"
_MAPPING = ":i{n} a :A ; :name {t} <- SELECT * FROM t"
_ONTOLOGY = ":A rdfs:subClassOf :B ; owl:disjointWith :C ."
_PREDEFINED = {"queryType": "graph", "frame": {}, "parameters": {"x": {"type": "iri"}, "t": {"type": "xsd:string"}}}
_CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
#: Values that get past a route's first check, so that its other parameters are reached. Random text rarely does.
_LIKELY = {
    "query": [PREFIX + "SELECT * { ?x a :B }", PREFIX + "DESCRIBE :i1", "ASK {}"],
    "triple": [":i1 a :B", ':i1 :name "a"', ":i3 a :C"],
    "add": [":B rdfs:subClassOf :C .", ":i3 a :C ."],
    "remove": [":A rdfs:subClassOf :B ."],
    "id": ["named"],
    "format": ["json", "csv", "turtle", "jsonld"],
}


def fuzz(examples, seed):
    """The number of runs that found a fault, which are printed: one with the likely values, and one without."""
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = os.environ.get("ONTOLIVE_TEST_DSN") or stack.enter_context(EmbeddedPostgres()).dsn()
        arguments = flags(stack.enter_context(temporary_database(postgres, _TABLE)), folder, _MAPPING, _ONTOLOGY)
        (folder / "config.json").write_text(json.dumps({"queries": {"named": _PREDEFINED}}))
        (folder / "queries.toml").write_text(f"[named]\nquery = '{PREFIX}CONSTRUCT WHERE {{ ?x :name ?t }}'")
        arguments += ["--predefined-config", folder / "config.json", "--predefined-queries", folder / "queries.toml"]
        env = {"ONTOLIVE_TBOX_SECRET": "s", "ONTOLIVE_DEV": "true", "ONTOLIVE_ACCESS_LOG": "false"}
        server = stack.enter_context(serving(*arguments, env=env))
        faults = 0
        for likely in (_LIKELY, {}):
            description = yaml.safe_load((ROOT / "docs" / "openapi.yaml").read_text())
            (folder / "openapi.json").write_text(json.dumps(_narrowed(description, likely)))
            options = {
                "--url": server.url,
                "--header": "Authorization: Bearer s",
                "--checks": _CHECKS,
                "--phases": "coverage,fuzzing",
                "--max-examples": -(-examples // 2),
                "--seed": seed,
                "--exclude-path": "/ontop/restart",  # it would replace the worker under the other requests
                "--suppress-health-check": "all",
                "--warnings": "off",
                "--request-timeout": 60,
            }
            command = [Path(sys.executable).with_name("schemathesis"), "run", "openapi.json"]
            faults += bool(subprocess.call([*command, *(f"{k}={v}" for k, v in options.items())], cwd=folder))
        if failures := [line for line in server.output().splitlines() if '"traceback"' in line]:
            print(*dict.fromkeys(json.loads(line)["traceback"] for line in failures), sep="\n\n")
        return faults


def _narrowed(node, likely, name=None):
    """The description with the likely values, and without the parameter that rightly waits five seconds for a 503."""
    if isinstance(node, list):
        return [_narrowed(item, likely) for item in node if "min_version" not in str(item)]
    if not isinstance(node, dict):
        return node
    if node.get("type") == "string" and name in likely:
        return node | {"enum": likely[name]}
    own = node["name"] if "in" in node else name
    return {key: _narrowed(value, likely, own if key in ("schema", "items") else key) for key, value in node.items()}
