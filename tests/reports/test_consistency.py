"""Constraints against the data, and changes that are guarded by them."""

from collections import Counter

import pytest

from ontolive import Conflict
from tests.support.examples import rows, some
from tests.support.worlds import seeds, world

DATA = """CREATE TABLE t (id int, boss int, age text, code text);
    INSERT INTO t VALUES (1, 2, '40', 'a'), (2, 3, '-1', 'b'), (2, 1, '040', 'a'), (1, 2, '040', 'a')"""
MAPPING = """:p{id} a :Manager ; :boss :p{boss} ; :age {age}^^xsd:integer ; :code :{code} <- TABLE t
    :p{id} a :Robot <- SELECT * FROM t WHERE id = 2"""


@pytest.mark.parametrize("profile", ["ql", "elhi"])
def test_generated_constraints_agree_with_the_chased_data(scratch, tmp_path, profile):
    verdicts = Counter()
    for seed in seeds(70):
        with (
            world(seed, scratch, tmp_path, profile=profile, constraints=1) as case,
            case.engine(profile=profile) as engine,
        ):
            expected = case.reference().model("certain").consistent
            assert engine.check()["consistent"] == expected, case.description
            verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) > verdicts.total() / 8


def test_a_violation_gives_its_axiom_chain_individuals_and_triples_maps(engine_for):
    ontology = (
        ":Manager rdfs:subClassOf :Employee . :Employee rdfs:subClassOf :Person . :Person owl:disjointWith :Robot ."
    )
    (violation,) = engine_for(DATA, MAPPING, ontology).check()["violations"]
    assert violation["axiom"] == ":Person owl:disjointWith :Robot"
    assert violation["chain"] == [":Employee rdfs:subClassOf :Person", ":Manager rdfs:subClassOf :Employee"]
    assert violation["individuals"] == ["http://e/p2"]
    assert violation["triples_maps"] == ["m0", "m1"]


def test_a_clash_at_an_unnamed_individual_is_found_at_the_named_one(engine_for):
    ontology = (
        f":Robot rdfs:subClassOf {some(':has', ':Plug')} . :has rdfs:range :Organ . :Organ owl:disjointWith :Plug ."
    )
    report = engine_for(DATA, MAPPING, ontology).check()
    (violation,) = report["violations"]
    assert (violation["individuals"], len(violation["chain"])) == (["http://e/p2"], 2)
    assert report["unsatisfiable"] == ["http://e/Robot"]


@pytest.mark.parametrize(
    ("ontology", "individuals"),
    [
        (":boss a owl:FunctionalProperty", ["p2"]),
        (":age a owl:FunctionalProperty", ["p2"]),
        (":code a owl:InverseFunctionalProperty", ["a"]),
        (":boss a owl:AsymmetricProperty", ["p1", "p2"]),
        (":boss a owl:IrreflexiveProperty", []),
        (":age rdfs:range xsd:nonNegativeInteger", ["p2"]),
        (":age rdfs:range xsd:decimal", []),
        (":age rdfs:range xsd:string", ["p1", "p2"]),
        (f":Robot rdfs:subClassOf {some(':serial', 'xsd:string')} . :serial rdfs:range xsd:integer", ["p2"]),
        (":Robot rdfs:subClassOf owl:Nothing", ["p2"]),
    ],
)
def test_each_kind_of_constraint(engine_for, ontology, individuals):
    violations = engine_for(DATA, MAPPING, f"{ontology} .").check()["violations"]
    assert (
        sorted(name[len("http://e/") :] for violation in violations for name in violation["individuals"]) == individuals
    )


def test_a_guard_refuses_new_violations_and_checks_only_what_is_affected(engine_for):
    ontology = ":Person owl:disjointWith :Robot . :boss a owl:FunctionalProperty . :Cat owl:disjointWith :Dog ."
    engine = engine_for(DATA, MAPPING, ontology, guard_changes=True)
    for change in (
        ":Manager rdfs:subClassOf :Person .",
        "<http://e/p2> a :Person .",
        ":Manager owl:disjointWith :Robot .",
    ):
        for dry_run in (True, False):
            with pytest.raises(Conflict) as refusal:
                engine.change(add=change, dry_run=dry_run)
            assert refusal.value.violations[0]["individuals"] == ["http://e/p2"]
    assert engine.version == 0 and rows(engine, "SELECT * { ?x a :Person }") == []
    assert engine.change(add=":Robot rdfs:subClassOf :Cat .")["constraints_checked"] == 1
