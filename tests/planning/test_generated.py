"""Generated reports over regular schemas, on which every optimisation has work to do, against the reference."""

from dataclasses import replace

import pytest

from ontolive.planning.options import OPTIMISATIONS
from tests.generators.queries import Queries
from tests.reference import queries as q
from tests.reference.comparison import by_value, difference
from tests.support.worlds import check, parsed, seeds, through, world


def _check_a_slice(engine, query, mode, expected, rng, context):
    """Without an order, any rows of the answer will do."""
    select = replace(query.select, offset=rng.choice([0, 1]), limit=rng.randint(0, 3))
    text = q.text(replace(query, select=select))
    found = parsed("SELECT", through(engine)(text, "SELECT", mode))
    ours = [tuple(by_value(row.get(variable)) for variable in q.in_scope(select)) for row in found]
    assert len(ours) == len(expected[select.offset :][: select.limit]), f"{context}\n{text}"
    assert not difference(ours, [tuple(map(by_value, row)) for row in expected]), f"{context}\n{text}"


def _changes_in_a_world(name, seed, dsn, folder):
    """Checks the answers with an optimisation and without. Returns for how many queries it changed the SQL."""
    changed = 0
    with (
        world(seed, dsn, folder, regular=True) as case,
        case.engine() as fast,
        case.engine(disabled_optimisations=[name]) as other,
    ):
        reference = case.reference()
        queries = Queries(case.rng, reference)
        for _ in range(15):
            query, mode = queries.report(), case.rng.choice(["certain", "named", "none"])
            expected = check([through(fast), through(other)], reference, query, mode, case.description)
            if expected is None:
                continue
            if not query.select.order:
                _check_a_slice(fast, query, mode, expected, case.rng, case.description)
            changed += len({engine.explain(q.text(query), entailment=mode)["sql"] for engine in (fast, other)}) - 1
    return changed


@pytest.mark.parametrize("name", OPTIMISATIONS)
def test_answers_are_the_same_with_an_optimisation_and_without(scratch, tmp_path, name):
    """Further worlds are drawn until it is seen to change the SQL of some query."""
    changed = sum(_changes_in_a_world(name, f"{name} {seed}", scratch, tmp_path) for seed in seeds(2))
    assert changed or any(_changes_in_a_world(name, f"{name}, further {n}", scratch, tmp_path) for n in range(40))
