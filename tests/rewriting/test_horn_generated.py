"""Generated Horn ontologies, data, queries and changes, against the chase."""

import contextlib
import itertools
import random
from collections import Counter

import psycopg

from ontolive import Engine
from tests.generators import horn
from tests.reference.horn import Chase, TooLarge
from tests.support.examples import PREFIXES, rows, write_files
from tests.support.worlds import seeds


def _bounds(facts, axioms):
    """The chase left open and closed, at the greatest depth at which it stays small."""
    for depth in (4, 3, 2, 1):
        with contextlib.suppress(TooLarge):
            return [Chase(facts, axioms, depth, closed=closed, most=60) for closed in (False, True)]
    return [Chase(facts, axioms, 0, closed=closed) for closed in (False, True)]


def _queries(rng, facts, axioms):
    """Some at random, and some that have an answer for which something unnamed is needed."""
    lower, named = _bounds(facts, axioms)[0], Chase(facts, axioms, 0, closed=False)
    queries = [horn.query(rng) for _ in range(40)]
    telling = (query for query in queries[3:] if lower.answers(*query) != named.answers(*query))
    return [*itertools.islice(telling, 3), *queries[:3]]


def _spelt(answers):
    return {" ".join(str(term) if isinstance(term, int) else f":{term}" for term in row) or "0" for row in answers}


def _compare(engines, facts, axioms, queries, story, tally):
    lower, upper = _bounds(facts, axioms)
    named = Chase(facts, axioms, 0, closed=False)
    assert not any("not used" in warning or "half used" in warning for warning in engines[0].warnings), story
    is_complete = not engines[0].warnings
    for head, atoms in queries:
        least, most, plain = (_spelt(model.answers(head, atoms)) for model in (lower, upper, named))
        for engine in engines:
            told = f"{story}\n{horn.sparql(head, atoms)}"
            try:
                found = rows(engine, horn.sparql(head, atoms))
            except Exception as error:
                error.add_note(told)
                raise
            assert len(found) == len(set(found)) and set(found) <= most, told
            assert set(found) >= (least if is_complete else plain), told
        tally.update(compared=1, exact=is_complete and least == most, unnamed=is_complete and least != plain)


def _run(seed, connect, folder, tally):
    rng = random.Random(seed)
    facts = horn.facts(rng)
    axioms = list(
        {horn.turtle([axiom]): axiom for axiom in (horn.axiom(rng) for _ in range(rng.randint(4, 8)))}.values()
    )
    settings = {"db": connect(horn.TABLES + horn.inserts(facts)), "profile": "horn", "schema_check_interval": 0}
    settings |= write_files(folder, horn.MAPPING, horn.turtle(axioms))
    story = f"seed {seed}\n{facts}\n" + "\n".join(map(str, axioms))
    queries = _queries(rng, facts, axioms)
    with Engine(**settings) as engine:
        with Engine(**settings, disabled_optimisations=["all"]) as plain:
            _compare([engine, plain], facts, axioms, queries, story, tally)
        for _ in range(3):
            gone, new = rng.sample(axioms, rng.randint(0, 1)), [horn.axiom(rng)]
            new = [axiom for axiom in new if horn.turtle([axiom]) not in [horn.turtle([own]) for own in axioms]]
            axioms = [axiom for axiom in axioms if axiom not in gone] + new
            story += f"\nadd {new}, remove {gone}"
            tally.update(engine.change(PREFIXES + horn.turtle(new), PREFIXES + horn.turtle(gone))["rewritings"])
            _compare([engine], facts, axioms, queries[1:4], story, tally)


def _check(tally):
    assert tally["exact"] > tally["compared"] / 2 and tally["unnamed"] > tally["compared"] / 8, tally
    assert tally["kept"] > 0 < tally["maintained"]


def test_answers_agree_with_the_chase_through_changes_on_postgresql(scratch, tmp_path, record_property):
    def connect(sql):
        with psycopg.connect(scratch, autocommit=True) as connection:
            connection.execute(f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {sql} ANALYZE member, link, age")
        return scratch

    tally = Counter()
    for seed in seeds(30):
        _run(seed, connect, tmp_path, tally)
    record_property("cases", dict(tally))
    print(tally)
    _check(tally)
