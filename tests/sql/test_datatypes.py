"""A datatype that a mapping states converts a typed column's value, and constants match by value under entailment."""

import itertools

import pyoxigraph as ox
import pytest

from ontolive import Engine
from tests.support.databases import execute
from tests.support.examples import PREFIX, bindings, listed, rows, write_files

XSD = "http://www.w3.org/2001/XMLSchema#"
CONVERSIONS = [
    ("12.75::float8", "decimal", "12.75"),
    ("3000::float8", "decimal", "3000"),
    ("1e21::float8", "integer", "1000000000000000000000"),
    ("-12.75::float8", "integer", "-12"),
    ("0.1::real", "decimal", "0.1"),
    ("'NaN'::float8", "decimal", "NaN"),
    ("7.90", "int", "7"),
    ("'Infinity'::numeric", "double", "INF"),
    ("5", "double", "5.0E0"),
    ("0.123456789012::float8", "float", "1.2345679E-1"),
    ("true", "integer", "1"),
    ("false", "double", "0.0E0"),
    ("2", "boolean", "true"),
    ("0.0", "boolean", "false"),
    ("1250.50::money", "decimal", "1250.5"),
    ("(-20.25)::money", "integer", "-20"),
    ("timestamp '2023-05-04 16:20'", "date", "2023-05-04"),
    ("timestamp '2023-05-04 16:20'", "time", "16:20:00"),
    ("timestamp '2023-05-04 16:20'", "dateTimeStamp", "2023-05-04T16:20:00Z"),
    ("date '2023-06-01'", "dateTime", "2023-06-01T00:00:00"),
    ("date '0585-05-28 BC'", "dateTime", "-0585-05-28T00:00:00"),
    ("timestamptz '2023-05-04 23:30+00'", "date", "2023-05-04Z"),
    ("timestamptz '2023-05-04 23:30+00'", "time", "23:30:00Z"),
    ("timestamptz '2023-05-04 23:30+00'", "dateTime", "2023-05-04T23:30:00Z"),
    ("date '2023-06-01'", "gYear", "2023"),
    ("date '2023-06-01'", "gYearMonth", "2023-06"),
    ("date '2023-06-01'", "gMonthDay", "--06-01"),
    ("date '2023-06-01'", "gDay", "---01"),
    ("987", "gYear", "0987"),
    ("-44", "gYear", "-0044"),
    ("interval '-90 minutes'", "duration", "-PT1H30M"),
    ("interval '2 days'", "duration", "P2D"),
    ("interval '14 months 36 hours 0.5 seconds'", "duration", "P1Y2M1DT12H0.5S"),
    ("interval '1 day -1 hour'", "dayTimeDuration", "PT23H"),
    ("interval '1 day'", "yearMonthDuration", "P0M"),
    ("interval '0'", "duration", "PT0S"),
    ("interval '1 month -1 day'", "duration", "P1M-1D"),
    ("interval '-14 months -3 days -90.5 seconds'", "string", "P-1Y-2M-3DT-1M-30.5S"),
    ("'Man is'::bytea", "base64Binary", "TWFuIGlz"),
    ("'12'::char(5)", "integer", "12"),
    ("'12'::char(5)", "string", "12   "),
    ("'12'::char(5)", "token", "12"),
    ("'1.50'::text", "decimal", "1.50"),
]
#: Each of these columns is stated as each of these datatypes.
SAMPLES = {
    "int2": ["0", "-7"],
    "int8": ["1", "123456789012"],
    "numeric": ["0.00", "-2.50", "1000"],
    "real": ["0.5", "-300"],
    "float8": ["0", "0.125", "-1024"],
    "bool": ["true", "false"],
    "date": ["2024-02-29", "0987-01-01"],
    "timestamp": ["2024-12-31 23:59:59.5", "2000-01-01"],
    "timestamptz": ["2024-12-31 23:30-02"],
}
NUMBERS, MOMENTS = ("integer", "decimal", "double", "float", "boolean"), ("date", "dateTime", "gYear", "gYearMonth")
PAIRS = [(type_, name) for type_ in SAMPLES for name in (MOMENTS if type_[0] in "dt" else NUMBERS)]
FARES = """CREATE TABLE fare (id int PRIMARY KEY, valid int, price numeric(5, 2), since timestamptz, written text);
INSERT INTO fare VALUES (1, 1, 9, NULL, '1.50'), (2, 0, 1.50, NULL, '1.5'), (3, 0, 9, '2024-02-01 06:00+00', 'free');
CREATE TABLE twice AS VALUES ('01'), ('1'), ('2')"""


@pytest.fixture(scope="module", params=["UTC", "Pacific/Auckland"])
def engine(request, scratch, tmp_path_factory):
    """The second database has other settings than the defaults for all that bears on dates."""
    if request.param == "UTC":
        execute(scratch, "CREATE TABLE c AS SELECT " + ", ".join(f"{c[0]} AS c{i}" for i, c in enumerate(CONVERSIONS)))
        for type_, values in SAMPLES.items():
            execute(scratch, f"CREATE TABLE s_{type_} AS SELECT unnest(ARRAY{values})::{type_} AS v")
        execute(scratch, FARES)
    else:
        for setting in ("TimeZone = ''Pacific/Auckland''", "DateStyle = German", "IntervalStyle = sql_standard"):
            execute(
                scratch, f"DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET {setting}', current_database()); END $$"
            )
    lines = [f":c :c{i} {{c{i}}}^^xsd:{name} <- SELECT * FROM c" for i, (_, name, _) in enumerate(CONVERSIONS)]
    lines += [f":s/{{v}} :{t} {{v}} ; :{t}-{name} {{v}}^^xsd:{name} <- SELECT * FROM s_{t}" for t, name in PAIRS]
    lines += [
        ":fare/{id} :id {id}^^xsd:int ; :valid {valid}^^xsd:boolean ; :price {price} ; :since {since} ; "
        ":written {written}^^xsd:decimal <- SELECT * FROM fare",
        ":twice :n {column1}^^xsd:integer <- SELECT * FROM twice",
    ]
    with Engine(db=scratch, **write_files(tmp_path_factory.mktemp("datatypes"), "\n".join(lines))) as opened:
        yield opened


def test_a_stated_datatype_converts_the_value(engine):
    found = {row["p"]["value"]: row["o"] for row in bindings(engine, "SELECT * { :c ?p ?o }", entailment="none")}
    literals = [found[f"http://e/c{i}"] for i in range(len(CONVERSIONS))]
    assert [
        (sql, literal.get("datatype", "string").removeprefix(XSD), literal["value"])
        for (sql, _, _), literal in zip(CONVERSIONS, literals, strict=True)
    ] == CONVERSIONS


def test_each_pair_of_a_type_and_a_datatype_gives_what_the_cast_gives(engine):
    """Oxigraph casts the natural literal, and is the judge of whether the two are equal."""
    store = ox.Store()
    store.load(
        b"".join(engine.query("CONSTRUCT WHERE { ?s ?p ?o }", entailment="none").serialize("ntriples")),
        ox.RdfFormat.N_TRIPLES,
    )
    for type_, name in PAIRS:
        query = (
            f"SELECT ?s {{ ?s :{type_} ?natural ; :{type_}-{name} ?stated FILTER(?stated = <{XSD}{name}>(?natural)) }}"
        )
        assert len(list(store.query(PREFIX + query))) == len(SAMPLES[type_]), (type_, name)


def test_each_converted_literal_is_found_again_as_a_constant(engine):
    for (type_, name), entailment in itertools.product(PAIRS, ("none", "named")):
        row = bindings(engine, f"SELECT * {{ ?s :{type_}-{name} ?o }} ORDER BY ?o LIMIT 1")[0]
        query = f"""ASK {{ <{row["s"]["value"]}> :{type_}-{name} "{row["o"]["value"]}"^^xsd:{name} }}"""
        assert engine.query(PREFIX + query, entailment=entailment), query


@pytest.mark.parametrize(
    ("condition", "subjects"),
    [
        ("?s :timestamp-date ?v FILTER(?v = '2024-12-31'^^xsd:date)", 1),
        ("?s :timestamp-date ?v FILTER(?v > '2024-12-31'^^xsd:date)", 0),
        ("?s :timestamptz-date ?v FILTER(?v = '2025-01-01'^^xsd:date && DAY(?v) = 1)", 1),
        ("?s :timestamptz ?v FILTER(?v = '2025-01-01T01:30:00'^^xsd:dateTime && HOURS(?v) = 1)", 1),
        ("?s :timestamp ?v FILTER(?v = '2000-01-01T02:00:00+02:00'^^xsd:dateTime)", 1),
        ("?s :date-dateTime ?v FILTER(YEAR(?v) = 987 && ?v < NOW())", 1),
        ("?s :float8-decimal ?v FILTER(?v >= 0.125)", 1),
        ("?s :numeric-integer ?v FILTER(?v = -2)", 1),
        ("?s :c20 ?v FILTER(?v < '-0100-01-01T00:00:00'^^xsd:dateTime)", 1),
        ("?s :c20 ?v FILTER(?v = xsd:dateTime(CONCAT(STR(?v), 'Z')))", 1),
        ("?s :c30 ?v FILTER(?v = '-PT90M'^^xsd:dayTimeDuration)", 1),
    ],
)
def test_operators_work_on_converted_values(engine, condition, subjects):
    assert len(rows(engine, f"SELECT ?s {{ {condition} }}")) == subjects


def test_money_and_booleans_can_be_summed(engine):
    assert listed(engine, "SELECT (SUM(?a + ?b) AS ?sum) { :c :c14 ?a ; :c10 ?b }") == ["1251.5"]


@pytest.mark.parametrize(
    ("pattern", "by_value", "by_term"),
    [
        (":valid true", [1], [1]),
        (":valid '0'^^xsd:boolean", [2, 3], []),
        (":price 1.50", [2], []),
        (":price 9", [1, 3], []),
        (":price 9e0", [], []),
        (":id 2", [2], []),
        (":id 2.0", [2], []),
        (":id '300'^^xsd:byte", [], []),
        (":since '2024-02-01T07:00:00+01:00'^^xsd:dateTime", [3], []),
        (":written 1.50", [1, 2], [1]),
        (":written 'free'^^xsd:decimal", [3], [3]),
        ("?p 1.500", [1, 2, 2], []),
    ],
)
def test_a_constant_matches_by_value_under_entailment(engine, pattern, by_value, by_term):
    for entailment, numbers in (("named", by_value), ("certain", by_value), ("none", by_term)):
        found = rows(engine, f"SELECT ?f {{ ?f {pattern} }}", entailment=entailment)
        assert [name for name in found if name.startswith(":fare")] == [f":fare/{number}" for number in numbers]


def test_two_spellings_of_one_value_are_one_match(engine):
    assert rows(engine, "SELECT ?s { ?s :n 1 }") == [":twice"]
