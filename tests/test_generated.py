"""Generated ontologies, data and queries: the engine, with its optimiser on and off, against the reference."""

from collections import Counter

import pytest

from tests.generators import ontologies
from tests.generators.queries import Queries
from tests.support.worlds import check, seeds, through, world


def _compare(case, make_query, count, modes, **settings):
    """Counts the queries compared, and those whose answer needs something unnamed."""
    tally, reference = Counter(), case.reference()
    queries = Queries(case.rng, reference)
    with case.engine(**settings) as fast, case.engine(disabled_optimisations=["all"], **settings) as plain:
        for _ in range(count):
            query, mode = make_query(queries), case.rng.choice(modes)
            expected = check([through(fast), through(plain)], reference, query, mode, case.description)
            if expected is not None:
                tally["compared"] += 1
                tally["unnamed"] += mode == "certain" and _size(expected) != _size(reference.answer(query, "named"))
    return tally


def _size(answer):
    return answer if isinstance(answer, bool) else len(answer)


@pytest.mark.parametrize("profile", ["ql", "elhi"])
def test_conjunctive_queries_agree_with_the_chase(scratch, tmp_path, profile, record_property):
    tally = Counter()
    for seed in seeds(110 if profile == "ql" else 45):
        with world(seed, scratch, tmp_path, profile=profile) as case:
            tally += _compare(case, Queries.conjunctive, 20, ["certain"] * 6 + ["named"], profile=profile)
    record_property("cases", dict(tally))
    assert tally["unnamed"] > tally["compared"] / 5


def test_queries_with_every_operator_agree_with_the_reference(scratch, tmp_path, record_property):
    tally = Counter()
    for seed in seeds(70):
        with world(seed, scratch, tmp_path, graphs=seed % 2) as case:
            tally += _compare(case, Queries.any, 20, ["certain", "certain", "named", "none"])
    record_property("cases", dict(tally))
    assert tally["compared"] > 15 * len(seeds(70))


@pytest.mark.parametrize("profile", ["ql", "elhi"])
def test_cached_queries_stay_right_through_a_sequence_of_changes(scratch, tmp_path, profile):
    tally = Counter()
    for seed in seeds(20):
        with world(seed, scratch, tmp_path, profile=profile) as case, case.engine(profile=profile) as engine:
            generator = Queries(case.rng, case.reference())
            queries = [generator.conjunctive() for _ in range(5)]
            axioms = {axiom.meaning: axiom for axiom in case.axioms}
            story = case.description
            for _ in range(7):
                reference = case.reference(axioms.values())
                for query in queries:
                    check([through(engine)], reference, query, "certain", story)
                gone = case.rng.sample(list(axioms.values()), min(case.rng.randint(0, 2), len(axioms)))
                new = [
                    a
                    for a in (ontologies.axiom(case.rng, profile) for _ in range(case.rng.randint(0, 2)))
                    if a.meaning not in axioms
                ][:1]
                axioms = {meaning: axiom for meaning, axiom in axioms.items() if axiom not in gone} | {
                    a.meaning: a for a in new
                }
                story += f"\nadd {[a.turtle for a in new]} remove {[a.turtle for a in gone]}"
                tally.update(engine.change(ontologies.turtle(new), ontologies.turtle(gone))["rewritings"])
    assert tally["kept"] > 0 < tally["maintained"]
