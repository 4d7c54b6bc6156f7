"""With `same_as`, what holds for one name holds for each linked name."""

from collections import Counter, defaultdict

import pytest
from pyoxigraph import Literal, NamedNode

from ontolive import Engine, Unsupported
from tests.generators import databases
from tests.generators.ontologies import E
from tests.generators.queries import Queries
from tests.reference.evaluation import Reference
from tests.reference.logic import OWL, TYPE
from tests.support.examples import rows, some, sql
from tests.support.worlds import check, seeds, through, world

SAME_AS = NamedNode(OWL + "sameAs")
SQL = """CREATE TABLE card (id text PRIMARY KEY, member int, credit int);
INSERT INTO card VALUES ('x', 1, 50), ('y', 1, 60), ('z', NULL, 70)"""
MAPPING = """
:c{id} :credit {credit} ; owl:sameAs :m{member} <- SELECT * FROM card
:m{id} a :Member ; :knows :m{other} <- SELECT * FROM (VALUES (1, 2), (2, 1)) v (id, other)
:t{id} a :Town <- SELECT 1 AS id
"""


def test_links_are_symmetric_and_transitive_and_each_name_counts_once(engine_for):
    engine = engine_for(SQL, MAPPING, ':m1 :motto "hi" .', same_as=True)
    assert rows(engine, "SELECT ?n { :cx :credit ?n }") == ["50", "60"]
    assert rows(engine, "SELECT ?x { :m2 :knows ?x }") == [":cx", ":cy", ":m1"]
    assert rows(engine, "SELECT ?x { ?x :motto [] }") == rows(engine, "SELECT ?x { :cy owl:sameAs ?x }")
    assert rows(engine, "SELECT (COUNT(*) AS ?n) { ?x a :Member }") == ["4"]
    assert rows(engine, "SELECT * { ?x :credit 70 }") == [":cz"]
    assert "card" not in sql(engine, "SELECT * { ?x a :Town }")


def test_without_the_setting_it_is_an_ordinary_property(engine_for):
    assert rows(engine_for(SQL, MAPPING), "SELECT * { ?x owl:sameAs ?y }") == [":cx :m1", ":cy :m1"]


def test_the_live_ontology_sees_all_the_names_of_a_thing_as_one(engine_for):
    engine = engine_for(SQL, MAPPING, ":knows a owl:FunctionalProperty .", same_as=True, profile="elhi")
    assert rows(engine, "SELECT * { ?x a :Good }") == []
    engine.change(add=f"[ owl:intersectionOf (:Member {some(':credit')}) ] rdfs:subClassOf :Good .")
    assert rows(engine, "SELECT * { ?x a :Good }") == [":cx", ":cy", ":m1"]
    assert engine.check()["consistent"]
    engine.change(add=":m2 :knows :cz .")
    assert not engine.check()["consistent"]


def test_it_is_refused_in_front_of_a_triple_store():
    with pytest.raises(Unsupported, match="same_as"):
        Engine(upstream="http://127.0.0.1:1/sparql", same_as=True)


def _linked_database(rng):
    generated = databases.database(rng, graphs=rng.random() < 0.5)
    maps = (
        f'\n<ms{number}> rr:logicalTable [ rr:sqlQuery "SELECT * FROM t{number} WHERE k = 1" ] ; rr:subjectMap '
        f'[ rr:template "{E}{rng.choice("iij")}/{{a}}" {rng.choice(["", "", "; rr:graph " + databases.GRAPHS[0]])} ] ; '
        f"rr:predicateObjectMap [ rr:predicate {SAME_AS} ; rr:objectMap [ {databases._resource(rng)} ] ] ."
        for number in range(rng.randint(1, 2))
    )
    return generated._replace(mapping=generated.mapping + "".join(maps))


def _merged(quads, facts):
    """The quads, and the facts of the default graph, under every name."""
    names = defaultdict(set)
    for s, p, o, graph in quads:
        if p == SAME_AS and not isinstance(o, Literal):
            group = names[s, graph] | names[o, graph] | {s, o}
            names.update({(name, graph): group for name in group})
    return {
        (one, p, other, graph)
        for s, p, o, graph in (*quads, *((*fact, None) for fact in facts))
        for one in names.get((s, graph)) or [s]
        for other in (p != TYPE and names.get((o, graph))) or [o]
    }


@pytest.mark.parametrize("profile", ["ql", "elhi"])
def test_generated_links_agree_with_the_reference(scratch, tmp_path, profile):
    tally = Counter()
    for seed in seeds(8):
        with world(seed, scratch, tmp_path, profile=profile, design=_linked_database) as case:
            plain = case.reference()
            reference = Reference(_merged(case.quads, plain.ontology.facts), plain.ontology)
            generator = Queries(case.rng, reference)
            with case.engine(same_as=True, profile=profile) as engine:
                for _ in range(8):
                    query = generator.any() if profile == "ql" else generator.conjunctive()
                    mode = case.rng.choice(["certain", "named", "none"])
                    if len(query.default) < 2:
                        tally["compared"] += (
                            check([through(engine)], reference, query, mode, case.description) is not None
                        )
            tally["linked"] += len(reference.quads) > len(case.quads) + len(plain.ontology.facts)
    assert tally["compared"] > 4 * len(seeds(8)) and tally["linked"] > len(seeds(8)) / 3
