"""Time series: a few turbines and sensors, with a year of readings and events."""

from benchmarks.comparison import compared, summarise
from benchmarks.workloads import generated
from tests.support.databases import execute

_SCHEMA = """
    CREATE TABLE turbine (id int PRIMARY KEY, name text NOT NULL);
    INSERT INTO turbine SELECT n, 'turbine ' || n FROM generate_series(1, 20) n;
    CREATE TABLE sensor (id int PRIMARY KEY, turbine int NOT NULL REFERENCES turbine, kind text NOT NULL, name text);
    INSERT INTO sensor SELECT n, 1 + n % 20, (ARRAY['heat', 'pressure'])[1 + n % 2], 'sensor ' || n
        FROM generate_series(1, 220) n;
    CREATE TABLE reading (id int8 NOT NULL, sensor int NOT NULL, taken timestamp NOT NULL, value float8);
    INSERT INTO reading SELECT n, 1 + n % 200, timestamp '2024-01-01' + n * (interval '366 days' / {readings}),
        CASE WHEN n % 97 > 0 THEN n * 7919 % 1000 / 10.0 END FROM generate_series(0::int8, {readings} - 1) n;
    ALTER TABLE reading ADD PRIMARY KEY (id), ADD FOREIGN KEY (sensor) REFERENCES sensor;
    CREATE INDEX ON reading (sensor, taken); CREATE INDEX ON reading (taken);
    CREATE TABLE event (id int8 PRIMARY KEY, turbine int NOT NULL, raised timestamp NOT NULL, level text NOT NULL);
    INSERT INTO event SELECT id, 1 + id / 10 % 22, taken, CASE WHEN id % 1010 = 0 THEN 'alarm' ELSE 'notice' END
        FROM reading WHERE id % 10 = 0;
    CREATE INDEX ON event (turbine, raised); CREATE INDEX ON event (raised)"""
_MAPPING = [
    (":turbine/{id} a :Turbine ; rdfs:label {name}^^xsd:string", "SELECT * FROM turbine"),
    (":sensor/{id} :partOf :turbine/{turbine} ; rdfs:label {name}^^xsd:string", "SELECT * FROM sensor"),
    (":sensor/{id} a :HeatSensor", "SELECT id FROM sensor WHERE kind = 'heat'"),
    (":sensor/{id} a :PressureSensor", "SELECT id FROM sensor WHERE kind = 'pressure'"),
    (
        ":reading/{id} a :Reading ; :madeBy :sensor/{sensor} ; "
        ":time {taken}^^xsd:dateTime ; :value {value}^^xsd:double",
        "SELECT * FROM reading",
    ),
    (":event/{id} a :Event ; :about :turbine/{turbine} ; :time {raised}^^xsd:dateTime", "SELECT * FROM event"),
    (":event/{id} a :Alarm", "SELECT id FROM event WHERE level = 'alarm'"),
]
_ONTOLOGY = """
    :HeatSensor rdfs:subClassOf :Sensor . :PressureSensor rdfs:subClassOf :Sensor .
    :Sensor rdfs:subClassOf :Device . :Turbine rdfs:subClassOf :Device . :Alarm rdfs:subClassOf :Event .
    :Reading rdfs:subClassOf :Record . :Event rdfs:subClassOf :Record . :ActiveSensor rdfs:subClassOf :Sensor .
    :madeBy a owl:ObjectProperty ; rdfs:domain :Reading ; rdfs:range :ActiveSensor .
    :about a owl:ObjectProperty ; rdfs:range :Turbine . :partOf a owl:ObjectProperty ; rdfs:range :Turbine .
    :time a owl:DatatypeProperty . :value a owl:DatatypeProperty ; rdfs:domain :Reading ."""

_READING = "'http://e/reading/' || id"
_ONE_DAY = "taken >= '2024-03-05' AND taken < '2024-03-06'"
_ACTIVE = "SELECT count(*) FROM sensor s WHERE EXISTS (SELECT FROM reading WHERE sensor = s.id)"
_TURBINES = """(WITH RECURSIVE seen(id) AS (SELECT min(turbine) FROM event
    UNION ALL SELECT (SELECT min(turbine) FROM event WHERE turbine > seen.id) FROM seen WHERE id IS NOT NULL)
    SELECT count(id) FROM (TABLE seen UNION SELECT id FROM turbine) turbines)"""
_CASES = {
    "one day": (
        "SELECT ?r ?v { ?r :time ?t ; :value ?v FILTER(YEAR(?t) = 2024 && MONTH(?t) = 3 && DAY(?t) = 5) }",
        f"SELECT {_READING}, value FROM reading WHERE {_ONE_DAY} AND value IS NOT NULL",
    ),
    "a sensor's hours": (
        """SELECT ?t ?v { ?r :madeBy <http://e/sensor/7> ; :time ?t ; :value ?v
        FILTER(?t >= "2024-03-05T00:00:00"^^xsd:dateTime && ?t < "2024-03-06T00:00:00"^^xsd:dateTime) }""",
        f"SELECT taken, value FROM reading WHERE sensor = 7 AND {_ONE_DAY} AND value IS NOT NULL",
    ),
    "a sensor's latest": (
        "SELECT ?t ?v { ?r :madeBy <http://e/sensor/7> ; :time ?t ; :value ?v } ORDER BY DESC(?t) LIMIT 10",
        "SELECT taken, value FROM reading WHERE sensor = 7 AND value IS NOT NULL ORDER BY taken DESC LIMIT 10",
    ),
    "the latest records": (
        "SELECT ?r ?t { ?r :time ?t } ORDER BY DESC(?t) LIMIT 10",
        f"""(SELECT {_READING}, taken FROM reading ORDER BY 2 DESC LIMIT 10)
        UNION ALL (SELECT 'http://e/event/' || id, raised FROM event ORDER BY 2 DESC LIMIT 10)
        ORDER BY 2 DESC LIMIT 10""",
    ),
    "monthly means": (
        """SELECT ?m (AVG(?v) AS ?mean) { ?r :madeBy <http://e/sensor/7> ; :time ?t ; :value ?v }
        GROUP BY (MONTH(?t) AS ?m)""",
        "SELECT extract(month FROM taken), avg(value) FROM reading WHERE sensor = 7 AND value IS NOT NULL GROUP BY 1",
    ),
    "a month's peaks": (
        """SELECT ?s (MAX(?v) AS ?peak) { ?r :madeBy ?s ; :time ?t ; :value ?v . ?s a :HeatSensor
        FILTER(YEAR(?t) = 2024 && MONTH(?t) = 6) } GROUP BY ?s""",
        """SELECT 'http://e/sensor/' || sensor, max(value) FROM reading JOIN sensor s ON s.id = sensor
        WHERE kind = 'heat' AND taken >= '2024-06-01' AND taken < '2024-07-01' AND value IS NOT NULL GROUP BY sensor""",
    ),
    "a turbine's alarms": (
        """SELECT ?e ?t { ?e a :Alarm ; :about ?u ; :time ?t . ?u rdfs:label "turbine 3" }""",
        """SELECT 'http://e/event/' || e.id, raised FROM event e JOIN turbine u ON u.id = turbine
        WHERE level = 'alarm' AND name = 'turbine 3'""",
    ),
    "active sensors": ("SELECT (COUNT(*) AS ?n) { ?s a :ActiveSensor }", _ACTIVE),
    "all sensors": ("SELECT (COUNT(*) AS ?n) { ?s a :Sensor }", "SELECT count(*) FROM sensor"),
    "turbines": ("SELECT (COUNT(*) AS ?n) { ?u a :Turbine }", f"SELECT {_TURBINES}"),
    "an IRI as a string": (
        """SELECT ?v { ?r :value ?v FILTER(STR(?r) = "http://e/reading/12345") }""",
        "SELECT value FROM reading WHERE id = 12345 AND value IS NOT NULL",
    ),
    "a prefix of IRIs": (
        """SELECT (COUNT(*) AS ?n) { ?r :time ?t FILTER(STRSTARTS(STR(?r), "http://e/event/")) }""",
        "SELECT count(*) FROM event",
    ),
    "about a sensor": ("SELECT * { <http://e/sensor/7> ?p ?o }", None),
    "any triples": ("SELECT * { ?s ?p ?o } LIMIT 10", f"SELECT {_READING}, 'value', value FROM reading LIMIT 10"),
    "classes with counts": (
        "SELECT ?c (COUNT(?s) AS ?n) { ?s a ?c FILTER(STRSTARTS(STR(?c), 'http://e/')) } GROUP BY ?c",
        f"""SELECT v.* FROM (SELECT count(*) FROM reading) r(n), {_TURBINES} u(n), ({_ACTIVE}) a(n),
        (SELECT count(*), count(*) FILTER (WHERE level = 'alarm') FROM event) e(n, alarms),
        (SELECT count(*), count(*) FILTER (WHERE kind = 'heat') FROM sensor) s(n, heat),
        LATERAL (VALUES ('Reading', r.n), ('Event', e.n), ('Record', r.n + e.n), ('Alarm', alarms), ('Turbine', u.n),
        ('HeatSensor', heat), ('PressureSensor', s.n - heat), ('Sensor', s.n), ('ActiveSensor', a.n),
        ('Device', s.n + u.n)) v""",
    ),
    "a class's properties": ("SELECT ?p (COUNT(*) AS ?n) { ?s a :Sensor ; ?p ?o } GROUP BY ?p", None),
    "links between classes": ("SELECT ?c ?p ?d (COUNT(*) AS ?n) { ?s a ?c ; ?p ?o . ?o a ?d } GROUP BY ?c ?p ?d", None),
    "readings by sensor": (
        "SELECT ?s (COUNT(?r) AS ?n) { ?r :madeBy ?s } GROUP BY ?s",
        "SELECT 'http://e/sensor/' || sensor, count(*) FROM reading GROUP BY sensor",
    ),
}


def create(dsn, readings):
    execute(dsn, _SCHEMA.format(readings=readings))
    execute(dsn, "VACUUM ANALYZE")


def workload(dsn, folder, readings):
    return generated(f"{readings:,} readings", dsn, folder, _MAPPING, _ONTOLOGY, _CASES)


def run(databases):
    readings = 1_000_000 if databases.short else 5_000_000
    create(dsn := databases.empty(), readings)
    own = workload(dsn, databases.folder(), readings)
    with compared(own, short=databases.short) as (rows, *_):
        summarise({own.title: rows})
