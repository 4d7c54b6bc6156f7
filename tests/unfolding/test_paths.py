"""Repetitions within repetitions, on a graph with cycles, against Oxigraph's own evaluation."""

import random

import pyoxigraph as ox

from tests.support.examples import PREFIX, rows


def _path(rng, depth):
    if not depth:
        return rng.choice([":p", ":q", "^:p", ":r", "!(:p|:q)"])
    first, second = _path(rng, depth - 1), _path(rng, rng.randrange(depth))
    return rng.choice([f"({first}/{second})", f"({first}|{second})", f"(^({first}))", f"({first})"]) + rng.choice(
        ["", "+", "*", "?"]
    )


def test_nested_repetitions_reach_what_they_should(engine_for):
    rng, store = random.Random(1), ox.Store()
    edges = {(number, rng.choice("pqr"), rng.randrange(12)) for number in [*range(12), *range(4)]}
    for edge in edges:
        store.add(ox.Quad(*(ox.NamedNode(f"http://e/{name}") for name in edge)))
    engine = engine_for(
        f"CREATE TABLE edge (s int, p text, o int); INSERT INTO edge VALUES {', '.join(map(str, sorted(edges)))}",
        "\n".join(f":{{s}} :{name} :{{o}} <- SELECT * FROM edge WHERE p = '{name}'" for name in "pqr"),
    )
    for _ in range(25):
        subject, value = rng.choice([(":1", "?y"), ("?x", ":2"), ("?x", "?y")])
        query = f"SELECT DISTINCT * {{ {subject} ({_path(rng, 2)}){rng.choice('+*')} {value} }}"
        expected = [
            " ".join(term.value.replace("http://e/", ":") for term in row) for row in store.query(PREFIX + query)
        ]
        assert rows(engine, query) == sorted(expected), query
