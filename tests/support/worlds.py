"""A generated database, mapping and ontology, and the comparison of an engine's answers with the reference's."""

import contextlib
import os
import random
from dataclasses import dataclass
from pathlib import Path

import psycopg
import pyoxigraph as ox

from ontolive import Engine
from tests.generators import ontologies
from tests.generators.databases import database
from tests.reference import queries as q
from tests.reference.comparison import by_value, difference, same_rows
from tests.reference.evaluation import Reference
from tests.reference.matching import Undetermined
from tests.reference.r2rml import materialise


def seeds(count):
    """ONTOLIVE_TEST_SEEDS=FIRST:LAST runs others, or more."""
    return range(*map(int, os.environ.get("ONTOLIVE_TEST_SEEDS", f"0:{count}").split(":")))


@dataclass
class World:
    rng: random.Random
    dsn: str
    folder: Path
    quads: set
    axioms: list
    description: str

    def reference(self, axioms=None):
        return Reference(
            self.quads, ontologies.logic([*ontologies.declarations(), *(self.axioms if axioms is None else axioms)])
        )

    @property
    def settings(self):
        return {"db": self.dsn, "mappings": [self.folder / "mapping.ttl"], "ontologies": [self.folder / "ontology.ttl"]}

    def engine(self, **settings):
        return Engine(**self.settings, schema_check_interval=0, **settings)


@contextlib.contextmanager
def world(seed, dsn, folder, *, profile="ql", graphs=False, constraints=0, design=None):
    rng = random.Random(seed)
    generated = design(rng) if design else database(rng, graphs=graphs)
    axioms = ontologies.ontology(rng, profile) + [ontologies.constraint(rng) for _ in range(constraints)]
    (folder / "mapping.ttl").write_text(generated.mapping)
    (folder / "ontology.ttl").write_text(ontologies.turtle([*ontologies.declarations(), *axioms]))
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {generated.sql}".encode())
        quads = materialise(generated.mapping.replace("<m", "<urn:m"), connection)
    yield World(
        rng,
        dsn,
        folder,
        quads,
        axioms,
        f"seed {seed}\n{generated.sql}\n{generated.mapping}\n{ontologies.turtle(axioms)}",
    )


def parsed(form, document):
    """What a JSON or N-Triples answer says, in the reference's terms."""
    if form == "CONSTRUCT":
        return [tuple(quad)[:3] for quad in ox.parse(document, ox.RdfFormat.N_TRIPLES)]
    result = ox.parse_query_results(document, ox.QueryResultsFormat.JSON)
    return bool(result) if form == "ASK" else [{v: row[v] for v in result.variables} for row in result]


def through(engine):
    return lambda text, form, mode: b"".join(
        engine.query(text, entailment=mode).serialize("ntriples" if form == "CONSTRUCT" else "json")
    )


def check(askers, reference, query, entailment, context):
    """Assert that each of the askers agrees with the reference. Returns its answer, or None if it has no one answer."""
    try:
        expected = reference.answer(query, entailment)
    except Undetermined:
        return None
    text = q.text(query)
    for number, ask in enumerate(askers):
        told = f"{context}\n{text}\nunder {entailment}, lookups {number}"
        try:
            found = parsed(query.form, ask(text, query.form, entailment))
        except Exception as error:
            error.add_note(told)
            raise
        if query.form == "ASK":
            assert found == expected, told
            continue
        if query.form == "SELECT":
            found = [tuple(row.get(variable) for variable in q.in_scope(query.select)) for row in found]
        ours, theirs = ([tuple(map(by_value, row)) for row in rows] for rows in (found, expected))
        assert same_rows(ours, theirs, ordered=bool(query.select.order)), (
            f"{told}\nextra: {difference(ours, theirs)[:5]}\nmissing: {difference(theirs, ours)[:5]}"
        )
    return expected
