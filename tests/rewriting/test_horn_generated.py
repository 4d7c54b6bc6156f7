"""Generated Horn ontologies, data, queries and changes, against the chase."""

import contextlib
import itertools
import random
import re
from collections import Counter

import psycopg
import pytest

from ontolive import Engine, Unsupported
from ontolive.unfolding import datalog
from tests.generators import horn
from tests.reference.horn import Chase, Inclusion, Some, TooLarge
from tests.support import stores
from tests.support.engines import on_duckdb, on_postgres
from tests.support.examples import PREFIX, PREFIXES, rows, write_files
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


def _case(seed):
    rng = random.Random(seed)
    facts = horn.facts(rng)
    axioms = list(
        {horn.turtle([axiom]): axiom for axiom in (horn.axiom(rng) for _ in range(rng.randint(4, 8)))}.values()
    )
    if seed % 4:  # most cases have an individual for which an existential axiom calls for another
        kind = rng.choice([name for name, *terms in facts if len(terms) == 1])
        existential = Inclusion(kind, Some(rng.choice(horn.PROPERTIES), rng.choice(horn.CLASSES)))
        axioms += [existential] * (existential not in axioms)
    return rng, facts, axioms, f"seed {seed}\n{facts}\n" + "\n".join(map(str, axioms))


def _run(seed, connect, folder, tally):
    rng, facts, axioms, story = _case(seed)
    settings = connect(horn.TABLES + horn.inserts(facts)) | {"profile": "horn", "schema_check_interval": 0}
    settings |= write_files(folder, horn.MAPPING, horn.turtle(axioms))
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


def _filled(dsn, sql):
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {sql} ANALYZE member, link, age")
    return dsn


@pytest.mark.parametrize(("place", "count"), [(on_postgres, 14), (on_duckdb, 7)], ids=["postgresql", "duckdb"])
def test_answers_agree_with_the_chase_through_changes(scratch, tmp_path, record_property, place, count):
    tally = Counter()
    for seed in seeds(count):
        _run(seed, lambda sql: place(_filled(scratch, sql), tmp_path), tmp_path, tally)
    record_property("cases", dict(tally))
    assert tally["exact"] > tally["compared"] / 2 and tally["unnamed"] > tally["compared"] / 12, tally
    assert tally["kept"] > 0 < tally["maintained"]


def test_the_form_for_large_programs_gives_the_same_answers(scratch, tmp_path, monkeypatch):
    for limit in ("_MANY_RULES", "_MANY_GIVEN"):
        monkeypatch.setattr(datalog, limit, 0)
    monkeypatch.setattr(datalog, "_MANY_ALIKE", 2)
    for seed in seeds(5):
        _run(1000 + seed, lambda sql: {"db": _filled(scratch, sql)}, tmp_path, Counter())


def test_a_triple_store_gives_the_same_answers_or_a_refusal_by_name(tmp_path):
    tally = Counter()
    with stores.oxigraph() as store:
        for seed in seeds(30):
            rng, facts, axioms, story = _case(seed)
            store.load(horn.ntriples(facts).encode())
            ontologies = write_files(tmp_path, "", horn.turtle(axioms))["ontologies"]
            with Engine(upstream=store.url, ontologies=ontologies, profile="horn") as engine:
                for query in _queries(rng, facts, axioms):
                    try:
                        _compare([engine], facts, axioms, [query], story, tally)
                        tally["paths"] += bool(
                            re.search(r"[>)][+*]", engine.explain(PREFIX + horn.sparql(*query))["sparql"])
                        )
                    except Unsupported as refusal:
                        assert refusal.code == "recursive-rewriting"
                        tally["refused"] += 1
    assert tally["compared"] > tally["refused"] > 0 < tally["paths"], tally
