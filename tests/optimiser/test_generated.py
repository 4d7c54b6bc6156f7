"""Generated reports over regular schemas, on which every optimisation has work to do, against the reference."""

from dataclasses import replace

import pytest
from pyoxigraph import Variable

from ontolive.optimiser.passes import OPTIMISATIONS
from tests.generators.databases import divided_database, regular_database
from tests.generators.ontologies import ATTRIBUTES, PROPERTIES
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
        world(seed, dsn, folder, design=divided_database if name == "variants" else regular_database) as case,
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


def _join_of_kinds(rng):
    """A star, a chain or a cycle of properties."""
    nodes = [Variable("x0")]
    triples = []
    for name in rng.choices([*PROPERTIES, *PROPERTIES, *ATTRIBUTES], k=rng.randint(2, 3)):
        subject, value = rng.choice(nodes), Variable(f"x{len(triples) + 1}")
        if name in PROPERTIES:
            value = rng.choice(nodes) if rng.random() < 0.2 else value
            nodes.append(value)
        triples.append((subject, name, value))
    pattern = q.Triples(tuple(triples))
    pattern = q.Union(pattern, pattern) if rng.random() < 0.2 else pattern
    variables = q.in_scope(pattern)
    chosen = tuple(rng.sample(variables, rng.choice([1, len(variables)])))
    return q.Query("SELECT", q.Select(pattern, chosen, distinct=rng.random() < 0.3))


def test_joins_of_divided_tables_are_merged_and_right(scratch, tmp_path):
    merged_with_rows = 0
    for seed in seeds(8):
        with (
            world(seed, scratch, tmp_path, design=divided_database) as case,
            case.engine() as fast,
            case.engine(disabled_optimisations=["variants"]) as other,
        ):
            reference = case.reference()
            for _ in range(20):
                query, mode = _join_of_kinds(case.rng), case.rng.choice(["named", "none", "none"])
                if check([through(fast)], reference, query, mode, case.description):
                    texts = {engine.explain(q.text(query), entailment=mode)["sql"] for engine in (fast, other)}
                    merged_with_rows += len(texts) - 1
    assert merged_with_rows >= 10
