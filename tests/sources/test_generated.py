"""The generated ontologies, data and queries, on the other engines: each against the reference."""

from collections import Counter

import pytest

from ontolive import Engine, Unsupported
from tests.generators.databases import divided_database, linked_database, regular_database
from tests.generators.queries import Queries
from tests.support.engines import OTHER_ENGINES, sample
from tests.support.worlds import check, seeds, through, world
from tests.trino.refusals import GENERATED

#: Words of the refusals that each engine may give.
REFUSALS = {"duckdb": (), "trino": GENERATED}


@pytest.mark.parametrize(
    ("profile", "design"), [("ql", None), ("elhi", None), ("ql", regular_database), ("ql", divided_database)]
)
@pytest.mark.parametrize("engine", OTHER_ENGINES)
def test_generated_queries_agree_with_the_reference(scratch, tmp_path, engine, profile, design):
    tally = Counter()
    for seed in sample(engine, seeds(12)):
        with world(seed, scratch, tmp_path, profile=profile, graphs=seed % 2, design=design) as case:
            settings = case.settings | OTHER_ENGINES[engine](scratch, tmp_path) | {"profile": profile}
            generator = Queries(case.rng, reference := case.reference())
            with Engine(**settings) as fast, Engine(**settings, disabled_optimisations=["all"]) as plain:
                for number in range(14):
                    query = generator.conjunctive() if number % 3 == 0 else generator.any()
                    mode, askers = case.rng.choice(["certain", "certain", "named", "none"]), map(through, (fast, plain))
                    try:
                        tally["compared"] += check(askers, reference, query, mode, case.description) is not None
                    except Unsupported as refusal:
                        if not any(word in refusal.message for word in REFUSALS[engine]):
                            raise
                        tally["refused"] += 1
    assert tally["compared"] > 2 * tally["refused"]


@pytest.mark.parametrize("engine", OTHER_ENGINES)
def test_generated_summaries_agree_with_the_reference(scratch, tmp_path, engine, all_is_large):
    compared = 0
    for seed in sample(engine, seeds(8)):
        with world(f"summaries {seed}", scratch, tmp_path, design=linked_database) as case:
            generator = Queries(case.rng, reference := case.reference())
            with Engine(**case.settings | OTHER_ENGINES[engine](scratch, tmp_path)) as other:
                for _ in range(8):
                    mode = case.rng.choice(["named", "none"])
                    compared += (
                        check([through(other)], reference, generator.summary(), mode, case.description) is not None
                    )
    assert compared
