"""`validate`: every problem in one run, grouped by kind."""

import json

from typer.testing import CliRunner

from ontolive.cli import app

_TABLE = "CREATE TABLE t (id int PRIMARY KEY)"
_FLAGS = {"mappings": "mapping", "ontologies": "ontology", "lenses": "lenses", "constraints": "constraints"}


def validate(settings, *more):
    files = (
        f"--{_FLAGS.get(key, key)}={path}" for key, paths in settings.items() if type(paths) is list for path in paths
    )
    return CliRunner().invoke(app, ["validate", "--db", settings["db"], *files, *more])


def test_many_findings_of_a_kind_are_counted(settings_for):
    ontology = "".join(f":C{number} a owl:Class . " for number in range(40))
    settings = settings_for(_TABLE, ":i{id} a :C0, :Other <- TABLE t", ontology)
    lines = validate(settings).stdout.splitlines()
    assert "has no class :Other" in lines[0]
    assert lines[1:3] == ["39 classes are filled by nothing:", "  warning: nothing fills the class :C1"]
    assert lines[5:] == ["  and 36 more, which --all lists"]
    assert len(validate(settings, "--all").stdout.splitlines()) == 41
    report = json.loads(validate(settings, "--format", "json").stdout)
    assert (report["valid"], report["errors"], len(report["warnings"])) == (True, [], 40)
    assert [(group["kind"], group["count"], len(group["examples"])) for group in report["groups"]] == [
        ("unknown-class", 1, 1),
        ("unfilled-class", 39, 3),
    ]


def test_lenses_constraints_facts_rules_and_canonical_iris_are_checked(settings_for):
    lenses = [
        {"type": "BasicLens", "name": "good", "baseRelation": "t", "filterExpresion": "id > 0"},
        {"type": "BasicLens", "name": "bad", "baseRelation": "t", "filterExpression": "idd > 0"},
        {"type": "SQLLens", "name": "idle", "query": "TABLE gone"},
    ]
    files = {
        "constraints.txt": "t:idd\nnowhere:id\nt",
        "facts.ttl": "<http://e/a> a <http://e/Fact>, <http://e/Facts> .",
        "rules.toml": 'rules = ["PREFIX : <http://e/> INSERT { ?x a :Made } WHERE { ?x a :Mapepd }"]',
    }
    mapping = (
        ":i{id} a :Mapped <- TABLE good\n:i{id} a :Mapped <- TABLE bad\n:c obda:isCanonicalIRIOf :j{id} <- TABLE t"
    )
    ontology = ":Mapped a owl:Class . :Fact a owl:Class . :Made a owl:Class ."
    done = validate(settings_for(_TABLE, mapping, ontology, lenses, files), "--format", "json")
    report = json.loads(done.stdout)
    found = {group["kind"]: " ".join(group["examples"]) for group in report["groups"]}
    told = {
        "invalid-lens": ["in the lens bad", '"idd" does not exist', "the triples map m1 reads it"],
        "invalid-constraint": ["line 1: there is no column idd"],
        "unknown-key": ["did you mean filterExpression?"],
        "unused-constraint": ["line 2: there is no table nowhere", "line 3: this line is not read"],
        "unused-lens": ['"gone" does not exist', "no mapping reads the lens idle"],
        "unused-canonical-iris": ["in the triples map m2"],
        "unknown-in-rule": ["nothing makes :Mapepd (did you mean :Mapped?)"],
        "unknown-class": ["in the facts in", "has no class :Facts (did you mean :Fact?)"],
    }
    assert {kind: [part for part in told.get(kind, ()) if part in text] for kind, text in found.items()} == told
    assert done.exit_code == 1
    assert report["inputs"] == {
        "triples_maps": 3,
        "lenses": 3,
        "constraints": 2,
        "facts": 2,
        "canonical_iris": 1,
        "rules": 1,
    }


def test_a_missing_grant_is_an_error(settings_for):
    settings = settings_for(f"{_TABLE}; GRANT USAGE ON SCHEMA public TO public", ":i{id} a :A <- SELECT id FROM t")
    done = validate(settings | {"db": f"{settings['db']} options='-c role=pg_signal_backend'"})
    assert done.exit_code == 1 and "permission denied for table t" in done.stdout


def test_the_files_are_read_while_the_database_is_down(settings_for):
    settings = settings_for(_TABLE, ":i{id} a x:A <- TABLE t")
    done = validate(settings | {"db": f"{settings['db']} dbname=ontolive_has_no_such_database"})
    assert done.exit_code == 1 and "cannot connect" in done.stdout and "x: is not declared" in done.stdout
