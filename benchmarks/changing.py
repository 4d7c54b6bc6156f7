"""What one axiom and the next answer cost, as the ontology grows."""

import statistics

from benchmarks.measuring import table, timed
from ontolive import Engine
from tests.support.examples import PREFIX, PREFIXES, write_files

_QUERY = PREFIX + "SELECT ?x { ?x a :C1 }"
_MAPPING = "\n".join(f":i/{{id}} a :C{11 + kind} <- SELECT id FROM t WHERE kind = {kind}" for kind in range(10))
#: In a tree with ten classes below each, :C11 is below :C1 and :C21 is not.
_PARENTS = {"under the cached class": ":C11", "elsewhere": ":C21"}


def _change(engine, axiom):
    engine.change(add=PREFIXES + axiom)
    return sum(map(len, engine.query(_QUERY).serialize("json")))


def run(databases):
    dsn = databases.empty("CREATE TABLE t AS SELECT n AS id, n % 10 AS kind FROM generate_series(1, 100) n")
    sizes = (1000, 100_000) if databases.short else (1000, 10_000, 100_000)
    engines = []
    for classes in sizes:
        axioms = "".join(f":C{n} rdfs:subClassOf :C{(n - 1) // 10} .\n" for n in range(1, classes))
        engines.append(databases.enter_context(Engine(db=dsn, **write_files(databases.folder(), _MAPPING, axioms))))
        list(engines[-1].query(_QUERY))
    rows = []
    for place, parent in _PARENTS.items():
        axioms = [f"{parent}leaf{n} rdfs:subClassOf {parent} ." for n in range(41)]
        turns = [[timed(lambda e=engine, a=axiom: _change(e, a))[0] for engine in engines] for axiom in axioms]
        medians = list(map(statistics.median, zip(*turns, strict=True)))
        rows.append([place, *medians, medians[-1] / medians[0]])
    header = ["a new leaf", *(f"{classes:,} classes" for classes in sizes), "ratio"]
    table("One axiom and the next answer, in milliseconds", header, rows)
