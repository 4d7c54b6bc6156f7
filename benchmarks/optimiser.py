"""What each optimisation gains, on a query that it bears on."""

from functools import partial

from benchmarks.databases import CORPUS
from benchmarks.measuring import median_times, table
from ontolive import Engine

_PREFIXES = (
    "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> PREFIX npd: <http://sws.ifi.uio.no/vocab/npd-v2#>"
)
_STUDENT, _OTHER = (f"<http://www.Department0.University0.edu/UndergraduateStudent{n}>" for n in (1, 2))
_CASES = [
    ("narrowing", "lubm", f"SELECT * {{ VALUES ?x {{ {_STUDENT} {_OTHER} }} ?x ub:takesCourse ?c ; a ub:Student }}"),
    (
        "narrowing",
        "lubm",
        f"SELECT * {{ {_STUDENT} ub:takesCourse ?c OPTIONAL {{ ?x ub:takesCourse ?c ; a ub:Student }} }}",
    ),
    ("variants", "lubm", "SELECT * { ?x ub:advisor ?y ; ub:takesCourse ?c . ?y ub:teacherOf ?c }"),
    ("limit-pushdown", "lubm", "SELECT * { ?x a ub:Student } LIMIT 10"),
    (
        "limit-pushdown",
        "lubm",
        "SELECT * { ?x ub:emailAddress ?m OPTIONAL { ?x ub:takesCourse ?c } } ORDER BY ?m LIMIT 10",
    ),
    ("aggregate-pushdown", "lubm", "SELECT ?c (COUNT(*) AS ?n) { ?x ub:takesCourse ?c } GROUP BY ?c"),
    ("aggregate-pushdown", "lubm", "SELECT (COUNT(*) AS ?n) { ?x a ub:Person }"),
    ("aggregate-pushdown", "npd", "SELECT (MAX(?n) AS ?last) { ?x npd:idNPD ?n }"),
    ("semi-joins", "lubm", "SELECT DISTINCT ?c { ?x a ?c }"),
]


def _fetch(engine, query):
    return sum(map(len, engine.query(f"{_PREFIXES} {query}").serialize("json")))


def run(databases):
    rows = []
    for name, workload, query in _CASES:
        settings = {
            "db": databases.get(workload, 10 if workload == "lubm" else 1),
            "mappings": [CORPUS / workload / "mapping.obda"],
            "ontologies": [CORPUS / workload / "ontology.owl"],
            "entailment": "named",
        }
        with Engine(**settings) as on, Engine(**settings, disabled_optimisations=[name]) as off:
            works = [partial(_fetch, engine, query) for engine in (on, off)]
            for work in works:
                work()
            times = median_times(works, least=7)
        rows.append([f"{name}: `{query}`", *times, times[1] / times[0]])
    table("Optimisations, on LUBM-10 and NPD", ["", "on", "off", "ratio"], rows)
