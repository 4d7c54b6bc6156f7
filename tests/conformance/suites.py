"""Every W3C test that Ontolive runs, by suite, and those that it is known to fail."""

import functools

from tests.conformance import http, r2rml, sparql
from tests.trino import refusals as trino

EXPECTED_FAILURES = {
    "sparql10/open-world/date-1": (
        "a date without a time zone is taken as UTC, as XPath allows, so it equals the same day with Z"
    ),
}
#: What each other engine refuses, with a word that the refusal has.
REFUSALS = {
    "duckdb": {f"sparql11/functions/sha{bits}-0{n}": f"SHA{bits}" for bits in (384, 512) for n in (1, 2)},
    "trino": trino.W3C,
}
#: The tests of faulty mappings in which another engine finds no fault.
ACCEPTED = {"duckdb": {"R2RMLTC0002f": "DuckDB ignores the case of a name, in quotes too"}, "trino": trino.ACCEPTED}
#: The suites that read a database.
ON_EVERY_ENGINE = ("R2RML", "evaluation", "results", "entailment")
SIZES = {"R2RML": 62, "syntax": 305, "evaluation": 508, "results": 10, "entailment": 31, "service": 7, "protocol": 20}


def _evaluate(entry, dsn, folder, **settings):
    with sparql.engine_for(entry, dsn, folder, **settings) as engine:
        sparql.compare(entry, engine)


@functools.cache
def tests(corpus):
    """For each suite, by name, functions of the DSN of a scratch database, a folder, and settings."""
    entries = sparql.suites(corpus)
    found = {
        suite: {e.name: functools.partial(_evaluate, e) for e in entries[suite]}
        for suite in ("evaluation", "results", "entailment")
    }
    found["syntax"] = {
        entry.name: lambda dsn, folder, entry=entry: sparql.run_syntax(entry) for entry in entries["syntax"]
    }
    found["service"] = {entry.name: functools.partial(http.run_service, entry) for entry in entries["service"]}
    found["protocol"] = {
        entry.name: functools.partial(http.run_protocol, entry) for entry in http.protocol_tests(corpus)
    }
    found["R2RML"] = {name: functools.partial(r2rml.run, corpus, name) for name in r2rml.cases(corpus)}
    return found


def failures(corpus, suite, dsn, folder, names=None, **settings):
    """Of the named tests of a suite, or of all."""
    found = {}
    for name, run in tests(corpus)[suite].items():
        if names is not None and name not in names:
            continue
        try:
            run(dsn, folder, **settings)
        except Exception as error:
            found[name] = repr(error)
    return found
