"""Each optimisation where it must fire, and where it must not, on rows with NULLs and duplicates."""

import pytest

from ontolive import Engine
from ontolive.optimiser.passes import OPTIMISATIONS
from tests.support.databases import execute
from tests.support.examples import PREFIX, rows, some, sql, write_files

SCHEMA = """
    CREATE TABLE keyed (id int PRIMARY KEY, a text, b text NOT NULL, kind int);
    INSERT INTO keyed VALUES (1, 'x', 'y', 0), (2, NULL, 'y', 1);
    CREATE TABLE loose (id int, u int UNIQUE, a text, b text);
    INSERT INTO loose VALUES (1, NULL, 'x', 'y'), (1, NULL, 'x', 'y'), (1, 5, 'z', 'w');
    CREATE TABLE child (id int PRIMARY KEY, parent int REFERENCES keyed, unsure int);
    INSERT INTO child VALUES (1, 1, 7), (2, NULL, 1);
    ALTER TABLE child ADD FOREIGN KEY (unsure) REFERENCES keyed NOT VALID;
    CREATE TABLE base (id int PRIMARY KEY); CREATE TABLE heir () INHERITS (base);
    INSERT INTO base VALUES (1); INSERT INTO heir VALUES (1);
    CREATE TABLE link (id int, k int); INSERT INTO link VALUES (1, 1), (1, 1), (2, 2), (3, NULL), (NULL, 2);
    CREATE TABLE tie (id int, k int); INSERT INTO tie VALUES (1, 1), (4, 1), (5, 9);
    CREATE TABLE mark (id int, kind int8, grade text);
    INSERT INTO mark VALUES (1, 0, 'p'), (1, 0, 'p'), (1, 1, 'q'), (2, 1, 'r'), (2, NULL, 's'), (2, 2, 't');
    CREATE VIEW seen AS TABLE keyed"""
MAPPING = """
    :k/{id} a :Keyed, :Row ; :a {a} ; :b {b} <- SELECT * FROM keyed
    :k/{id} a :Zero <- SELECT id FROM keyed WHERE kind = 0
    :k/{id} a :One <- SELECT id FROM keyed WHERE kind = 1
    :l/{id} a :Loose ; :la {a} ; :lb {b} ; :like :k/{id} <- SELECT * FROM loose
    :c/{id} :parent :k/{parent} ; :unsure :k/{unsure} <- SELECT * FROM child
    :z/{id} a :Either <- SELECT id FROM keyed WHERE kind = 0
    :o/{id} a :Either <- SELECT id FROM keyed WHERE kind = 1
    :z/{id} :grade {grade} <- SELECT * FROM mark WHERE kind = 0
    :o/{id} :grade {grade} <- SELECT * FROM mark WHERE kind = 1
    :z/{id} :word {b} <- SELECT * FROM keyed WHERE kind = 0
    :o/{id} :word {b} <- SELECT * FROM keyed WHERE kind = 1
    :z/{id} :crossed {grade} <- SELECT * FROM mark WHERE kind = 1
    :o/{id} :crossed {grade} <- SELECT * FROM mark WHERE kind = 2
    :l/{id} :named {b} <- SELECT l.id, r.b FROM link l JOIN keyed r ON l.k = r.id
    :l/{id} :named {b} <- SELECT t.id, r.b FROM tie t JOIN keyed r ON t.k = r.id
    :l/{id} :to :k/{k} <- SELECT * FROM link
    :l/{id} :to :k/{k} <- SELECT * FROM tie
    :k/{id} a :Thing <- SELECT id FROM keyed
    :c/{id} a :Thing <- SELECT id FROM child
    :k/{id} a :Lettered <- SELECT id FROM keyed WHERE a > 'a'
    :k/{id} a :Lettered <- SELECT id FROM keyed WHERE kind < 5
    :b/{id} a :Base <- SELECT * FROM base
    :s/{id} :sa {a} ; :sb {b} <- SELECT * FROM seen"""
ONTOLOGY = """
    :Zero rdfs:subClassOf :Keyed, :Some . :One rdfs:subClassOf :Some . :parent rdfs:range :Keyed .
    :to rdfs:domain :Source . :Loose rdfs:subClassOf :Source ."""
TO = [":l/1 :k/1", ":l/2 :k/2", ":l/4 :k/1", ":l/5 :k/9"]


@pytest.fixture(scope="module")
def settings(scratch, tmp_path_factory):
    execute(scratch, SCHEMA)
    return {"db": scratch, **write_files(tmp_path_factory.mktemp("passes"), MAPPING, ONTOLOGY)}


def reads(table):
    return lambda text: text.count(f'."{table}" AS')


def has(word):
    return lambda text: text.count(word)


@pytest.mark.parametrize(
    ("name", "pattern", "measure", "on", "answer"),
    [
        ("views", "?x :a ?a ; :b ?b", has("FROM keyed"), 0, [":k/1 x y"]),
        ("self-joins", "?x :a ?a ; :b ?b", reads("keyed"), 1, [":k/1 x y"]),
        (
            "self-joins",
            "SELECT DISTINCT ?k ?b { ?x :like ?k ; :lb ?b ; :la 'z' }",
            reads("loose"),
            2,
            [":k/1 w", ":k/1 y"],
        ),
        ("foreign-keys", "?x :parent ?p . ?p a :Row", reads("keyed"), 0, [":c/1 :k/1"]),
        ("containment", "?x a :Keyed", reads("child"), 0, [":k/1", ":k/2"]),
        ("null-checks", "?x :b ?b", has("NOT NULL"), 0, [":k/1 y", ":k/2 y"]),
        ("distinct", "?x :b ?b", has("DISTINCT"), 0, [":k/1 y", ":k/2 y"]),
        ("same-row", "?x :b ?b OPTIONAL { ?x :a ?a }", has("LEFT JOIN"), 0, [":k/1 y x", ":k/2 y -"]),
        ("merge-branches", "?x a :Some", reads("keyed"), 1, [":k/1", ":k/2"]),
        ("merge-branches", "?x a :Either", reads("keyed"), 1, [":o/2", ":z/1"]),
        ("variants", "?x :word ?w ; :grade ?g", reads("mark"), 1, [":o/2 y r", ":z/1 y p"]),
        ("contradictions", "?x a :Zero, :One", reads("keyed"), 0, []),
        ("constants", "<http://e/k/1> :b ?b", has('"id" = $1'), 1, ["y"]),
        ("merge-branches", "?x a :Lettered", reads("keyed"), 1, [":k/1", ":k/2"]),
        ("containment", "?x :to ?k ; a :Source", reads("link"), 1, TO),
        ("factoring", "?x :named ?b ; :lb 'w'", reads("keyed"), 1, [":l/1 y"]),
        ("narrowing", "VALUES ?x { <http://e/l/1> <http://e/l/1> } ?x :to ?k", has("EXISTS"), 2, [":l/1 :k/1"] * 2),
        ("narrowing", "?x :lb 'w' OPTIONAL { ?x :to ?k }", has("EXISTS"), 2, [":l/1 :k/1"]),
        (
            "narrowing",
            "?k :a 'x' { ?c :parent ?k . ?k :b ?b } UNION { ?k :b ?b }",
            has("EXISTS"),
            1,
            [":k/1 - y", ":k/1 :c/1 y"],
        ),
        ("semi-joins", "SELECT DISTINCT ?b { ?x :b ?b . ?y a :Loose }", has("EXISTS"), 1, ["y"]),
        ("limit-pushdown", "SELECT * { ?x a :Thing } ORDER BY ?x LIMIT 2 OFFSET 1", has("LIMIT"), 3, [":c/2", ":k/1"]),
        (
            "limit-pushdown",
            "SELECT * { ?k a :Row OPTIONAL { ?x :to ?k } } ORDER BY DESC(?k) LIMIT 1",
            has("LIMIT"),
            2,
            [":k/2 :l/2"],
        ),
        ("aggregate-pushdown", "SELECT (COUNT(*) AS ?n) { ?x a :Thing }", has("count("), 2, ["4"]),
    ],
)
def test_a_pass_fires_and_can_be_switched_off(settings, name, pattern, measure, on, answer):
    query = f"SELECT * {{ {pattern} }}"
    with Engine(**settings) as fast, Engine(**settings, disabled_optimisations=[name]) as plain:
        assert measure(sql(fast, query)) == on != measure(sql(plain, query))
        assert rows(fast, query) == rows(plain, query) == answer


@pytest.mark.parametrize("disabled", [None, *OPTIMISATIONS])
def test_nothing_is_concluded_from_what_proves_nothing(settings, disabled):
    expected = {
        "?x :la ?a ; :lb ?b": [":l/1 x w", ":l/1 x y", ":l/1 z w", ":l/1 z y"],
        "?x a :Loose": [":l/1"],
        "?x :la 'x' OPTIONAL { ?x :lb ?b }": [":l/1 w", ":l/1 y"],
        "?x :unsure ?p . ?p a :Keyed": [":c/2 :k/1"],
        "?x a :Base": [":b/1"],
        "?x :word ?w ; :crossed ?g": [":o/2 y t", ":z/1 y q"],
        "{ ?x :word ?w ; :grade ?g } UNION { ?x :word ?w ; :grade ?g }": [":o/2 y r"] * 2 + [":z/1 y p"] * 2,
        "?x a :Loose, :Keyed": [],
        "{ ?x a :Zero } UNION { ?x a :Keyed }": [":k/1", ":k/1", ":k/2"],
        "?x :b ?b OPTIONAL { ?x :a ?a } FILTER(!BOUND(?a) && ?b = 'y')": [":k/2 y -"],
        "?x :named ?b ; :to ?k": [":l/1 y :k/1", ":l/2 y :k/2", ":l/4 y :k/1"],
        "VALUES ?x { <http://e/l/2> UNDEF } ?x :to ?k": sorted([*TO, ":l/2 :k/2"]),
        "VALUES ?x { <http://e/l/4> } { SELECT * { ?x :to ?k } ORDER BY ?x LIMIT 1 }": [],
        "VALUES ?x { <http://e/l/4> } { ?k a :Row OPTIONAL { ?x :to ?k } }": [":l/4 :k/1"],
        "VALUES ?x { <http://e/l/4> } { ?k a :Row MINUS { ?x :to ?k } }": [],
        "SELECT * { ?k a :Row OPTIONAL { ?x :to ?k } } ORDER BY DESC(?x) LIMIT 2": [":k/1 :l/4", ":k/2 :l/2"],
        "SELECT DISTINCT ?k { ?x :to ?k } ORDER BY ?k LIMIT 2": [":k/1", ":k/2"],
        "SELECT (COUNT(DISTINCT ?k) AS ?n) { { ?x :to ?k } UNION { ?k a :Thing } }": ["5"],
        "SELECT DISTINCT ?b { ?x :b ?b . ?y :la 'none' }": [],
    }
    with Engine(**settings, disabled_optimisations=[disabled] if disabled else []) as engine:
        assert {pattern: rows(engine, f"SELECT * {{ {pattern} }}") for pattern in expected} == expected


@pytest.mark.parametrize("more", ["", ":Unnamed rdfs:subClassOf :Base ."])
def test_a_part_that_only_something_unnamed_matches_still_counts(settings, tmp_path, more):
    ontology = f":Base rdfs:subClassOf {some(':has', ':Unnamed')} . {more}"
    with Engine(**settings | write_files(tmp_path, MAPPING, ontology)) as engine:
        assert rows(engine, "SELECT ?x { ?x a :Base . ?y a :Unnamed }") == [":b/1"]
        assert rows(engine, "SELECT (COUNT(*) AS ?n) { [] a :Unnamed }") == ["1"]


def test_a_long_neighbour_is_not_copied_into_every_pattern(settings):
    def copies(count):
        subjects = " ".join(f"<http://e/l/{number}>" for number in range(count))
        optionals = " ".join(f"OPTIONAL {{ ?x :to ?k{number} }}" for number in range(10))
        return has("EXISTS")(sql(engine, f"SELECT * {{ VALUES ?x {{ {subjects} }} {optionals} }}"))

    with Engine(**settings) as engine:
        assert [copies(count) for count in (2, 2000, 10_000)] == [20, 4, 0]


def test_a_declared_key_lets_a_view_be_read_once(settings):
    with Engine(**settings) as plain, Engine(**settings, keys={"seen": [["id"]]}) as keyed:
        assert [reads("seen")(sql(engine, "SELECT * { ?x :sa ?a ; :sb ?b }")) for engine in (plain, keyed)] == [2, 1]


def test_queries_that_differ_in_constants_share_a_plan(settings):
    with Engine(**settings) as engine:
        answers = [
            engine.query(f"{PREFIX}SELECT ?b {{ <http://e/k/{n}> :b ?b FILTER(?b > '{least}') }}")
            for n, least in ((1, "a"), (2, "z"), (3, "a"))
        ]
        assert [(answer.was_cached, len(list(answer))) for answer in answers] == [(False, 1), (True, 0), (True, 0)]


def test_explain_names_the_inclusions_that_the_data_already_meets(settings):
    with Engine(**settings) as engine:
        dropped = engine.explain(PREFIX + "SELECT * { ?x a :Keyed }")["dropped"]
    assert {entry["inclusion"] for entry in dropped} == {":Zero ⊑ :Keyed", "∃^:parent ⊑ :Keyed"}


def test_a_narrow_integer_is_compared_without_a_cast(settings, scratch, tmp_path):
    execute(scratch, "CREATE TABLE small (id int2, kind int2, PRIMARY KEY (id, kind))")
    execute(scratch, "INSERT INTO small VALUES (1, 0), (2, 1), (3, 1)")
    mapping = """
        :z/{id} :in :all <- SELECT id FROM small WHERE kind = 0
        :o/{id} :in :all <- SELECT id FROM small WHERE kind = 1"""
    listed = " ".join(f"<http://e/{name}>" for name in ("z/1", "o/1", "o/2", "o/70000"))
    query = f"SELECT ?x {{ VALUES ?x {{ {listed} }} {{ SELECT ?x {{ ?x :in :all }} ORDER BY ?x }} }}"
    with Engine(**settings | write_files(tmp_path, mapping)) as engine:
        assert rows(engine, query) == [":o/2", ":z/1"]
        assert "::int4)" not in sql(engine, query)
