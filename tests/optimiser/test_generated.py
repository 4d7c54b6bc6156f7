"""Generated reports over regular schemas, on which every optimisation has work to do, against the reference."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from pyoxigraph import Variable

from ontolive.optimiser.passes import OPTIMISATIONS
from ontolive.sql.statistics import Distribution, Statistics
from tests.generators.databases import divided_database, linked_database, regular_database
from tests.generators.ontologies import ATTRIBUTES, PROPERTIES
from tests.generators.queries import Queries
from tests.reference import queries as q
from tests.reference.comparison import by_value, difference
from tests.support.worlds import check, parsed, seeds, through, world

_FOR_EXPLORING = ("batches", "constant-tables", "counting", "deduplication")
_FOR_SUMMARIES = ("masks", "one-scan", "outside-iris")
_DESIGNS = {"variants": divided_database, **dict.fromkeys(_FOR_SUMMARIES, linked_database)}


def _check_a_slice(engine, query, mode, expected, rng, context):
    """Without an order, any rows of the answer will do."""
    select = replace(query.select, offset=rng.choice([0, 1]), limit=rng.randint(0, 3))
    text = q.text(replace(query, select=select))
    found = parsed("SELECT", through(engine)(text, "SELECT", mode))
    ours = [tuple(by_value(row.get(variable)) for variable in q.in_scope(select)) for row in found]
    assert len(ours) == len(expected[select.offset :][: select.limit]), f"{context}\n{text}"
    assert not difference(ours, [tuple(map(by_value, row)) for row in expected]), f"{context}\n{text}"


def _falsify_statistics(engine, rng):
    """Sizes, spreads and indexes that have nothing to do with the data."""
    assertions = engine.upkeep.current().target.graphs.mapping.assertions
    for table in dict.fromkeys(table for assertion in assertions for table in assertion.tables):
        spreads = {name: Distribution(rng.choice([0, 2, 9, 1e6]), rng.choice([0, 0, 1]), 1) for name in table.columns}
        table.rows = rng.choice([0, 10, 1e4, 1e9])
        table.statistics = Statistics(spreads, tuple((name,) for name in table.columns if rng.random() < 0.8))


def _changes_in_a_world(name, seed, dsn, folder):
    """Checks the answers with an optimisation and without. Returns for how many queries it changed the SQL."""
    changed = 0
    with (
        world(seed, dsn, folder, design=_DESIGNS.get(name, regular_database)) as case,
        case.engine() as fast,
        case.engine(disabled_optimisations=[name]) as other,
    ):
        reference = case.reference()
        queries = Queries(case.rng, reference)
        if name in _FOR_EXPLORING or case.rng.random() < 0.5:
            for engine in (fast, other):
                _falsify_statistics(engine, random.Random(seed))
        draw = (
            queries.exploring
            if name in _FOR_EXPLORING
            else queries.summary
            if name in _FOR_SUMMARIES
            else queries.report
        )
        for _ in range(15):
            query = draw()
            mode = case.rng.choice(["certain", "named", "none"])
            expected = check([through(fast), through(other)], reference, query, mode, case.description)
            if expected is None:
                continue
            if query.form == "SELECT" and not query.select.order:
                _check_a_slice(fast, query, mode, expected, case.rng, case.description)
            changed += len({_sql(engine, query, mode) for engine in (fast, other)}) - 1
    return changed


def _sql(engine, query, mode):
    return engine.upkeep.current().compile(q.text(query), mode).plan.statement("json").sql


# `seeding` needs recursion, and is tried with the profiles that have it.
@pytest.mark.parametrize("name", [name for name in OPTIMISATIONS if name != "seeding"])
def test_answers_are_the_same_with_an_optimisation_and_without(scratch, tmp_path, request, name):
    """Further worlds are drawn until it is seen to change the SQL of some query."""
    if name in _FOR_EXPLORING + _FOR_SUMMARIES:
        request.getfixturevalue("all_is_large")
    changed = sum(_changes_in_a_world(name, f"{name} {seed}", scratch, tmp_path) for seed in seeds(2))
    assert changed or any(_changes_in_a_world(name, f"{name}, further {n}", scratch, tmp_path) for n in range(40))


def test_open_patterns_over_overlapping_templates_are_right(scratch, tmp_path, all_is_large):
    for seed in seeds(5):
        with world(f"exploring {seed}", scratch, tmp_path, constraints=seed % 3) as case, case.engine() as engine:
            if "owl#Nothing" in case.description:  # the reference does not say that a thing is an owl:Nothing
                continue
            _falsify_statistics(engine, case.rng)
            reference = case.reference()
            queries = Queries(case.rng, reference)
            for _ in range(12):
                query, mode = queries.exploring(), case.rng.choice(["certain", "named", "named", "none"])
                expected = check([through(engine)], reference, query, mode, case.description)
                if expected is not None and query.form == "SELECT":
                    _check_a_slice(engine, query, mode, expected, case.rng, case.description)


def test_summaries_are_right_whether_or_not_iris_lead_outside(scratch, tmp_path, all_is_large):
    outcomes = Counter()
    for seed in seeds(8):
        with world(f"summaries {seed}", scratch, tmp_path, design=linked_database) as case, case.engine() as engine:
            if seed % 2:
                _falsify_statistics(engine, case.rng)
            queries = Queries(case.rng, reference := case.reference())
            for _ in range(10):
                query, mode = queries.summary(), case.rng.choice(["certain", "named", "named", "none"])
                check([through(engine)], reference, query, mode, case.description)
                compiled = engine.upkeep.current().compile(q.text(query), mode)
                if compiled.cautious:
                    outcomes["refuted" if compiled.cautious().was_cached else "held"] += 1
    assert outcomes["refuted"] and outcomes["held"]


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
