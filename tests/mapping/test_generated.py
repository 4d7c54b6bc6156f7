"""Generated mapping SQL against running it by itself, and lenses, canonical IRIs and facts against the reference."""

import contextlib
import itertools
import json
import random
import re
from collections import Counter

import psycopg
import pyoxigraph as ox

from ontolive import Engine, OntoliveError
from tests.generators import lenses, mapping_sql, ontologies
from tests.generators.databases import GRAPHS, Database, database, regular_database
from tests.generators.ontologies import ATTRIBUTES, CLASSES, INDIVIDUALS, PROPERTIES, E
from tests.generators.queries import Queries
from tests.reference.comparison import by_value
from tests.reference.logic import TYPE
from tests.reference.queries import text
from tests.reference.r2rml import materialise, natural_literal
from tests.support.databases import execute, temporary_database
from tests.support.examples import PREFIX, PREFIXES
from tests.support.worlds import check, parsed, seeds, through, world

_ZONES = ["UTC", "Europe/Oslo", "America/Los_Angeles"]
_LINK = ox.NamedNode("https://w3id.org/obda/vocabulary#isCanonicalIRIOf")


def _pairs(engine, query, told):
    try:
        found = parsed("SELECT", through(engine)(PREFIX + query, "SELECT", "none"))
    except OntoliveError as error:
        error.add_note(told)
        raise
    return sorted((row[ox.Variable("s")].value, str(by_value(row[ox.Variable("w")]))) for row in found)


def _run_alone(connection, rng, count):
    """Queries that the database accepts, each with its rows."""
    results = {}
    while len(results) < count:
        with contextlib.suppress(psycopg.ProgrammingError, psycopg.DataError):
            query = mapping_sql.query(rng)
            results[query] = [row for row in connection.execute(query.encode()) if None not in row]
    return results


def test_a_mapping_s_sql_gives_the_rows_that_it_gives_by_itself(postgres, tmp_path):
    tally = Counter()
    with temporary_database(postgres) as dsn:
        has_citext = execute(dsn, "SELECT 1 FROM pg_available_extensions WHERE name = 'citext'")
        execute(dsn, "CREATE EXTENSION citext SCHEMA pg_catalog" if has_citext else "SELECT 1")
        collations = [
            name for (name,) in execute(dsn, "SELECT collname FROM pg_collation WHERE collname ~ '^(C|sv-x-icu)$'")
        ]
        for seed in seeds(4):
            rng, ((name,),) = random.Random(seed), execute(dsn, "SELECT current_database()")
            tables = mapping_sql.tables(rng, collations=sorted(collations), has_citext=has_citext)
            execute(dsn, f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {tables}")
            execute(dsn, f"ALTER DATABASE {name} SET timezone = '{_ZONES[seed % 3]}'")
            with psycopg.connect(dsn, autocommit=True) as connection:
                results = _run_alone(connection, rng, 50)
            (mapping := tmp_path / "mapping.ttl").write_text(
                PREFIXES
                + "".join(
                    f"[] rr:logicalTable [ rr:sqlQuery {json.dumps(query)} ]"
                    f' ; rr:subjectMap [ rr:template "http://e/{{id}}" ]'
                    f' ; rr:predicateObjectMap [ rr:predicate :p{number} ; rr:objectMap [ rr:column "w" ] ] .\n'
                    for number, query in enumerate(results)
                )
            )
            with Engine(db=dsn, mappings=[mapping], schema_check_interval=0) as engine:
                for number, (query, rows) in enumerate(results.items()):
                    expected = sorted({(f"http://e/{key}", str(by_value(natural_literal(w)))) for key, w in rows})
                    pattern, told = f"?s :p{number} ?w", f"seed {seed}\n{query}"
                    assert _pairs(engine, f"SELECT * {{ {pattern} }}", told) == expected, told
                    joined = f"{pattern} . ?t :p{number} ?w FILTER(!isNumeric(?w) || ?w > -100)"
                    assert _pairs(engine, f"SELECT DISTINCT ?s ?w {{ {joined} }}", told) == expected, told
                    tally["seen through"] += query not in engine.explain(f"{PREFIX} ASK {{ {pattern} }}")["sql"]
                    tally["with rows"] += bool(rows)
                    tally["all"] += 1
    assert min(tally["seen through"], tally["with rows"]) > tally["all"] / 4, tally


def _compare(case, count, **settings):
    """Queries of all kinds, with the optimiser on and off, and again when the ontology has changed."""
    reference, with_rows = case.reference(), 0
    generator = Queries(case.rng, reference)
    drawn = iter(lambda: case.rng.choice([generator.conjunctive, generator.any, generator.report])(), None)
    # Long joins would only test the optimiser again, and slowly.
    queries = list(itertools.islice((query for query in drawn if text(query).count("?") < 12), count))
    with case.engine(**settings) as fast, case.engine(disabled_optimisations=["all"], **settings) as plain:
        for query in queries:
            mode = case.rng.choice(["certain", "certain", "none"])
            with_rows += bool(check([through(fast), through(plain)], reference, query, mode, case.description))
        gone, new = case.axioms[0], ontologies.axiom(case.rng, "ql")
        if all(axiom.meaning not in (new.meaning, gone.meaning) for axiom in case.axioms[1:]) and new != gone:
            fast.change(ontologies.turtle([new]), ontologies.turtle([gone]))
            reference = case.reference([*case.axioms[1:], new])
            for query in queries[:4]:
                check([through(fast)], reference, query, "certain", f"{case.description}\nwith {new} for {gone}")
    return with_rows


def test_lenses_give_the_answers_of_views(scratch, tmp_path):
    with_rows = 0
    for seed in seeds(10):
        drawn = []

        def design(rng, drawn=drawn):
            sql, mapping = rng.choice([database, regular_database])(rng)
            drawn += lenses.lenses(rng, 2)
            views = "".join(f"; CREATE VIEW {'.'.join(lens['name'])} AS {query}" for lens, query in drawn)
            names = [".".join(lens["name"]) for lens, _ in drawn if "_" not in lens["name"][1]]
            mapping = mapping.replace("SELECT *", f"SELECT {', '.join(lenses.COLUMNS)}")
            mapping = re.sub(r"\bt[012]\b", lambda table: rng.choice([table[0], *names[-3:]]), mapping)
            return Database(f"{sql}; CREATE SCHEMA lenses{views}", mapping)

        with world(seed, scratch, tmp_path, design=design) as case:
            with psycopg.connect(scratch, autocommit=True) as connection:
                names = ["t0", *(".".join(lens["name"]) for lens, _ in drawn)]
                rows = {name: connection.execute(f"SELECT a, b, s, k FROM {name}").fetchall() for name in names}
                connection.execute("DROP SCHEMA lenses CASCADE")
            targets = {name: {row[0] for row in own} for name, own in rows.items()}
            for lens, _ in drawn:
                if case.rng.random() < 0.6:
                    lens |= lenses.true_constraints(case.rng, rows[".".join(lens["name"])], targets)
            (file := tmp_path / "lenses.json").write_text(json.dumps({"relations": [lens for lens, _ in drawn[::-1]]}))
            case.description += "\n" + file.read_text()
            with_rows += _compare(case, 10, lenses=[file])
    assert with_rows > 2 * len(seeds(10))


def _link_map(number, query, canonical, other):
    return (
        f'<urn:link{number}> rr:logicalTable [ rr:sqlQuery "{query}" ] ; rr:subjectMap [ {canonical} ] ; '
        f"rr:predicateObjectMap [ rr:predicate {_LINK} ; rr:objectMap [ {other} ; rr:termType rr:IRI ] ] .\n"
    )


def _links(case, *, complete):
    """If they are to be complete, a table gives every subject and object a link, and several the same one."""
    if not complete:
        others = [f'rr:template "{E}i/{{a}}"', f'rr:template "{E}i/{{s}}"', 'rr:column "u"']
        canonical = [f'rr:template "{E}c/{{b}}"', f'rr:template "{E}i/{{b}}"', f"rr:constant {INDIVIDUALS[0]}"]
        queries = ["SELECT * FROM t0", "SELECT * FROM t1 WHERE k = 1"]
        return "".join(
            _link_map(n, *map(case.rng.choice, (queries, canonical, others))) for n in range(case.rng.choice([1, 1, 2]))
        )
    names = sorted({term.value for s, _, o, _ in case.quads for term in (s, o) if isinstance(term, ox.NamedNode)})
    rows = "".join(f", ('{name}', {case.rng.randint(1, 6)})" for name in names)
    execute(case.dsn, f"CREATE TABLE links AS SELECT * FROM (VALUES ('urn:x', 0){rows}) AS v (name, id)")
    return _link_map(0, "SELECT * FROM links", f'rr:template "{E}i/{{id}}"', 'rr:column "name"')


def _facts(rng):
    things = [*INDIVIDUALS, ox.NamedNode(f"{E}elsewhere"), ox.NamedNode(f"{E}i/01")]
    values = [ox.Literal(1), ox.Literal("a b"), ox.Literal("1", language="en"), ox.Literal("2")]
    choices = [([TYPE], CLASSES), (PROPERTIES, things), (ATTRIBUTES, values)]
    graphs = [None, None, None, ox.NamedNode(GRAPHS[0][1:-1])]
    drawn = (map(rng.choice, (things, *rng.choice(choices), graphs)) for _ in range(rng.randint(0, 8)))
    return set(map(tuple, drawn))


def test_canonical_iris_replace_mapped_names_and_leave_those_of_facts(scratch, tmp_path):
    with_rows = 0
    for seed in seeds(10):
        with world(seed, scratch, tmp_path, graphs=seed % 3 == 0) as case:
            mapping, facts, complete = tmp_path / "mapping.ttl", tmp_path / "facts.nq", seed % 2 == 0
            mapping.write_text(mapping.read_text() + "\n" + (links := _links(case, complete=complete)))
            with psycopg.connect(scratch) as connection:
                linked = materialise(PREFIXES + links, connection)

            def names(term, linked=linked):
                return [canonical for canonical, _, other, _ in linked if other == term] or [term]

            stated = _facts(case.rng)
            case.quads = stated | {
                (subject, p, value, g)
                for s, p, o, g in case.quads
                for subject in names(s)
                for value in ([o] if p == TYPE else names(o))
            }
            facts.write_text("".join(sorted(f"{s} {p} {o} {g or ''} .\n" for s, p, o, g in stated)))
            case.description += f"\n{links}\n{facts.read_text()}"
            with_rows += _compare(case, 10, facts=[facts], canonical_iris_complete=complete)
    assert with_rows > 2 * len(seeds(10))
