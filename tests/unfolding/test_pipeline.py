"""The way of a query: its plan, the one deadline over all its stages, and what its caches keep."""

import gc
import itertools
import tracemalloc

import pytest

from ontolive import Engine, Unsupported
from ontolive.rewriting.reasoner import Lookups
from ontolive.runtime import deadline
from ontolive.unfolding.printer import print_plan
from tests.support.databases import execute
from tests.support.examples import PREFIX, write_files

MAPPING = """
    :p/{id} a :Person ; :name {name} <- SELECT * FROM person
    :p/{id} a :Pupil <- SELECT id FROM person WHERE kind = 1"""


@pytest.fixture(scope="module")
def settings(scratch, tmp_path_factory):
    execute(scratch, "CREATE TABLE person (id int PRIMARY KEY, name text, kind int)")
    return {"db": scratch, **write_files(tmp_path_factory.mktemp("pipeline"), MAPPING)}


def test_a_plan_can_be_read_before_and_after_the_optimiser(settings):
    with Engine(**settings) as engine:
        snapshot = engine.upkeep.current()
        target, lookups = snapshot.target, Lookups(snapshot.reasoner)
        lifted, _ = target.lift(snapshot.parse(PREFIX + "SELECT * { ?x a :Pupil ; :name ?n } LIMIT 3"))
        plan = target.unfold(target.rewrite(lifted, "named", lookups), lookups)
        assert print_plan(plan).split("\n") == [
            "Answer ?x ?n, limit 3",
            "  Project ?x ?n",
            "    Basic",
            "      Project ?x ?n",
            "        Distinct",
            "          Conjunction ?x ?n",
            "            Atom",
            "              Match ?x from person",
            "            Atom",
            "              Match ?x ?n from person",
        ]
        assert print_plan(target.optimise(plan)) == "Answer ?x ?n, limit 3\n  Blocks person"


@pytest.mark.parametrize("ask", [Engine.query, Engine.explain])
def test_many_overlapping_maps_are_not_unfolded_past_the_deadline(settings, tmp_path, monkeypatch, ask):
    """The clock is one that each look at it moves on, so that the test is not timed."""
    maps = (f":p/{{id}} a :C{n} <- SELECT id FROM person WHERE kind > {n} AND name <> '{n}'" for n in range(400))
    with Engine(**settings | write_files(tmp_path, "\n".join(maps)), compile_timeout=0.5) as engine:
        ticks = itertools.count()
        monkeypatch.setattr(deadline, "time", type("Clock", (), {"monotonic": lambda: next(ticks) / 10_000}))
        with pytest.raises(Unsupported, match=r"more than 0\.5 seconds"):
            ask(engine, PREFIX + "SELECT * { ?s a ?c }")


@pytest.mark.parametrize("pattern", ["?x :name '{}'", "?x a :Nothing BIND('{}' AS ?y)", "BIND(long:{:.4} AS ?y)"])
def test_long_constants_stay_within_the_cache_bytes(settings, pattern):
    with Engine(**settings, cache_bytes=2**20) as engine:
        engine.query(PREFIX + "SELECT * { ?x :name 'first' }")
        tracemalloc.start()
        for number in range(40):
            long = f"{number:04}" + "x" * 100_000
            engine.query(f"{PREFIX}PREFIX long: <urn:{long}> SELECT * {{ {pattern.format(long)} }}")
        gc.collect()
        kept = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert kept < 1.5 * 2**20
