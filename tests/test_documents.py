"""The manual's examples run as written, and its lists and deploy/ agree with the code."""

import contextlib
import dataclasses
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ontolive import create_app
from ontolive.cli import app
from ontolive.optimiser.passes import OPTIMISATIONS
from ontolive.settings import Settings, load_settings
from ontolive.sources.postgres.embedded import free_port
from tests.conftest import ROOT
from tests.support import stores
from tests.support.databases import execute
from tests.support.examples import PREFIX, PREFIXES, flags
from tests.support.servers import environment, serving

_BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.DOTALL | re.MULTILINE)
_PATH = f"{Path(sys.executable).parent}:/usr/bin:/bin"


def follow(page, folder, **variables):
    """Do what a page says, on a free port in place of 8080. Returns the number of steps checked."""
    port, steps = free_port(), 0
    env = environment({"PATH": _PATH, "ONTOLIVE_PORT": str(port), "ONTOLIVE_WORKERS": "1", **variables})
    with contextlib.ExitStack() as stack:
        for language, name, body in _BLOCK.findall((ROOT / "docs" / page).read_text().replace(":8080", f":{port}")):
            if name:
                (folder / name).write_text(body)
            elif language == "sql":
                execute(env["ONTOLIVE_DB"], body)
            elif language == "python":
                steps += subprocess.run([sys.executable, "-c", body], cwd=folder, env=env, check=True).returncode == 0
            for command, _, output in (
                step.partition("\n") for step in re.split(r"^\$ ", body, flags=re.MULTILINE)[1:]
            ):
                if command.startswith("export "):
                    env.update([command.removeprefix("export ").split("=")])
                elif command.endswith("&"):
                    server = stack.enter_context(subprocess.Popen(command[:-1].split(), cwd=folder, env=env))
                    stack.callback(server.send_signal, signal.SIGINT)
                else:
                    done = subprocess.run(command, shell=True, cwd=folder, env=env, capture_output=True, text=True)
                    assert (done.returncode, done.stdout) == (0, output), f"{command}\n{done.stderr}"
                    steps += 1
    return steps


def test_the_tutorial_works_as_written(database, tmp_path):
    assert follow("tutorial.md", tmp_path, ONTOLIVE_DB=database()) == 9


def test_the_how_tos_for_rdf_users_work_as_written(database, tmp_path):
    with stores.oxigraph() as store:
        store.load(
            b"<http://example.org/tom> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://example.org/Cat> ."
        )
        assert follow("rdf-sources.md", tmp_path, ONTOLIVE_DB=database(), STORE=store.url) == 5


def test_the_manual_names_every_setting_command_route_and_optimisation(scratch):
    def named_in(*pages):
        return {name for page in pages for name in re.findall(r"`([^`]+)`", (ROOT / "docs" / page).read_text())}

    assert {setting.name for setting in dataclasses.fields(Settings)} <= named_in("settings.md", "operations.md")
    assert {command.callback.__name__ for command in app.registered_commands if not command.hidden} <= named_in(
        "reference.md"
    )
    assert set(OPTIMISATIONS) <= named_in("optimiser.md")
    rules = [rule for rule in create_app(db=scratch).url_map.iter_rules() if not rule.rule.startswith("/workbench/")]
    paths = yaml.safe_load((ROOT / "docs" / "openapi.yaml").read_text())["paths"]
    described = {
        (path, method.upper()) for path, methods in paths.items() for method in methods if method != "parameters"
    }
    assert described == {
        (re.sub(r"<(\w+)>", r"{\1}", rule.rule), method)
        for rule in rules
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }


def test_links_lead_to_files():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [page.parent / link for page in pages for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert links and [link for link in links if not link.exists()] == []


@pytest.mark.parametrize("name", ["harbour", "production"])
def test_the_sample_configs_load(name):
    settings = load_settings(ROOT / "config" / f"{name}.toml", {}, {})
    assert [path.name for path in (*settings.mappings, *settings.ontologies)] == ["mapping.ttl", "ontology.ttl"]


def test_the_probes_and_the_ci_job_of_deploy_work_against_a_server(scratch, tmp_path):
    deployment, _ = yaml.safe_load_all((ROOT / "deploy" / "kubernetes.yaml").read_text())
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    job = yaml.safe_load((ROOT / "deploy" / "publish-ontology.yaml").read_text())["jobs"]["publish"]["steps"][-1]["run"]
    composed = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]["ontolive"]["environment"]
    assert {name.removeprefix("ONTOLIVE_").lower() for name in composed if name.startswith("ONTOLIVE_")} <= set(
        Settings.__slots__
    )
    with serving(*flags(scratch, tmp_path, ":a a :A <- SELECT 1"), env={"ONTOLIVE_TBOX_SECRET": "s"}) as server:
        assert [
            server.get(container[f"{kind}Probe"]["httpGet"]["path"]).status
            for kind in ("startup", "liveness", "readiness")
        ] == [200] * 3
        (tmp_path / "ontology.ttl").write_text(PREFIXES + ":A rdfs:subClassOf :B .")
        for dry_run, count in (("true", 0), ("false", 1)):
            env = {
                "ONTOLIVE_URL": server.url,
                "ONTOLIVE_TBOX_SECRET": "s",
                "DRY_RUN": dry_run,
                "GITHUB_RUN_ID": "1",
                "GITHUB_SHA": "abc",
            }
            subprocess.run(job, shell=True, cwd=tmp_path, env=environment(env), check=True)
            assert len(server.query(PREFIX + "SELECT * { ?x a :B }").rows()) == count
