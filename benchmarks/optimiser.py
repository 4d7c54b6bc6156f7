"""What each optimisation gains, on a query that it bears on."""

from functools import partial

from benchmarks.databases import CORPUS
from benchmarks.measuring import median_times, table
from ontolive import Engine

_PREFIXES = (
    "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> PREFIX npd: <http://sws.ifi.uio.no/vocab/npd-v2#>"
)
_STUDENT, _OTHER = (f"<http://www.Department0.University0.edu/UndergraduateStudent{n}>" for n in (1, 2))
_FIELD = "<http://sws.ifi.uio.no/data/npd-v2/field/43506>"
_TRIANGLE = "SELECT * { ?x ub:advisor ?y ; ub:takesCourse ?c . ?y ub:teacherOf ?c }"
_DATA = {"LUBM-10": ("lubm", 10), "LUBM-100": ("lubm", 100), "NPD": ("npd", 1)}
_CASES = [
    ("narrowing", "LUBM-10", f"SELECT * {{ VALUES ?x {{ {_STUDENT} {_OTHER} }} ?x ub:takesCourse ?c ; a ub:Student }}"),
    (
        "narrowing",
        "LUBM-10",
        f"SELECT * {{ {_STUDENT} ub:takesCourse ?c OPTIONAL {{ ?x ub:takesCourse ?c ; a ub:Student }} }}",
    ),
    (
        "narrowing",
        "LUBM-10",
        'SELECT (COUNT(*) AS ?n) { ?x ub:telephone "xxx-xxx-xxxx" OPTIONAL { ?x ub:takesCourse ?c ; a ub:Student } }',
    ),
    ("variants", "LUBM-10", _TRIANGLE),
    ("variants", "LUBM-100", _TRIANGLE),
    ("variants", "LUBM-100", "SELECT ?y (COUNT(*) AS ?n) { ?x ub:advisor ?y . ?y ub:teacherOf ?c } GROUP BY ?y"),
    ("masks", "NPD", "SELECT DISTINCT ?c ?p { ?s a ?c ; ?p ?o }"),
    ("one-scan", "NPD", f"SELECT * {{ ?x ?p {_FIELD} . ?x ?q ?o }}"),
    ("outside-iris", "NPD", f"SELECT * {{ {_FIELD} ?p ?x . ?x ?q ?o }}"),
    ("limit-pushdown", "LUBM-10", "SELECT * { ?x a ub:Student } LIMIT 10"),
    (
        "limit-pushdown",
        "LUBM-10",
        "SELECT * { ?x ub:emailAddress ?m OPTIONAL { ?x ub:takesCourse ?c } } ORDER BY ?m LIMIT 10",
    ),
    ("aggregate-pushdown", "LUBM-10", "SELECT ?c (COUNT(*) AS ?n) { ?x ub:takesCourse ?c } GROUP BY ?c"),
    ("aggregate-pushdown", "LUBM-10", "SELECT (COUNT(*) AS ?n) { ?x a ub:Person }"),
    ("aggregate-pushdown", "NPD", "SELECT (MAX(?n) AS ?last) { ?x npd:idNPD ?n }"),
    ("semi-joins", "LUBM-10", "SELECT DISTINCT ?c { ?x a ?c }"),
]


def _fetch(engine, query):
    return sum(map(len, engine.query(f"{_PREFIXES} {query}").serialize("json")))


def run(databases):
    rows = []
    for name, data, query in _CASES:
        workload, copies = _DATA[data]
        settings = {
            "db": databases.get(workload, copies),
            "mappings": [CORPUS / workload / "mapping.obda"],
            "ontologies": [CORPUS / workload / "ontology.owl"],
            "entailment": "named",
        }
        with Engine(**settings) as on, Engine(**settings, disabled_optimisations=[name]) as off:
            works = [partial(_fetch, engine, query) for engine in (on, off)]
            for work in works:
                work()
            times = median_times(works)
        rows.append([f"{name}: `{query}`", data, *times, times[1] / times[0]])
    table("Optimisations", ["", "data", "on", "off", "ratio"], rows)
