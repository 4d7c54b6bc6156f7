"""Runs the W3C SPARQL tests. A test's data goes into PostgreSQL tables, and is served through generated R2RML."""

import contextlib
import csv
import io
from collections import defaultdict

import psycopg
import pyoxigraph as ox

from ontolive import Engine
from ontolive.sparql.parser import parse_query
from tests.reference.comparison import by_value, difference, same_rows
from tests.support.engines import on_postgres
from tests.support.manifests import MF, QT, RDF, sparql_tests

RS = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"
SD = "http://www.w3.org/ns/sparql-service-description#"
_RESULTS = {".srx": ox.QueryResultsFormat.XML, ".srj": ox.QueryResultsFormat.JSON, ".tsv": ox.QueryResultsFormat.TSV}


def suites(corpus):
    """The tests of each suite that Ontolive runs."""
    found = defaultdict(list)
    for entry in sparql_tests(corpus):
        folder = entry.name.split("/")[1]
        if "Syntax" in entry.kind and "Update" not in entry.kind:
            found["syntax"].append(entry)
        elif folder == "entailment":
            profiles = entry.action.one(SD + "EntailmentProfile")
            names = [member.value for member in (profiles and ([*profiles.members()] or [profiles])) or ()]
            found["entailment"] += [entry] if any(name.endswith("/QL") for name in names) else []
        elif folder in ("csv-tsv-res", "json-res"):
            found["results"].append(entry)
        elif entry.kind == "QueryEvaluationTest":
            found["service" if folder == "service" else "evaluation"].append(entry)
    return found


def run_syntax(entry):
    try:
        parse_query(entry.action.text(), base=entry.action.value)
    except Exception as error:
        assert "Negative" in entry.kind and hasattr(error, "code"), error
    else:
        assert "Positive" in entry.kind, "it was accepted"


def triples_in(resource):
    return [tuple(quad)[:3] for quad in ox.parse(path=resource.path, base_iri=resource.value, rename_blank_nodes=True)]


def _term_map(term, column):
    if isinstance(term, ox.Literal):
        annotation = f'rr:language "{term.language}"' if term.language else f"rr:datatype {term.datatype}"
        return f'rr:column "{column}" ; {annotation}'
    return f'rr:column "{column}" ; rr:termType rr:{"IRI" if isinstance(term, ox.NamedNode) else "BlankNode"}'


def serve_quads(dsn, folder, quads):
    """A table with a row for each quad, and a triples map for each combination of kinds. Returns the settings."""
    kinds = {}
    with psycopg.connect(dsn, autocommit=True) as connection:
        # No other table may stay: without a mapping, DuckDB serves them all.
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        connection.execute("CREATE TABLE quads (kind int, s text, p text, o text, g text)")
        with connection.cursor().copy("COPY quads FROM STDIN") as copy:
            for s, p, o, g in quads:
                graph = ' ; rr:graphMap [ rr:column "g" ]' if g else ""
                kind = kinds.setdefault((_term_map(s, "s") + graph, _term_map(o, "o")), len(kinds))
                copy.write_row((kind, s.value, p.value, o.value, g))
    maps = [
        f'[] rr:logicalTable [ rr:sqlQuery "SELECT * FROM quads WHERE kind = {kind}" ] ; rr:subjectMap [ {subject} ] ;'
        f' rr:predicateObjectMap [ rr:predicateMap [ rr:column "p" ] ; rr:objectMap [ {value} ] ] .'
        for (subject, value), kind in kinds.items()
    ]
    (folder / "mapping.ttl").write_text("@prefix rr: <http://www.w3.org/ns/r2rml#> .\n" + "\n".join(maps))
    return {"db": dsn, "mappings": [folder / "mapping.ttl"] if maps else []}


def quads_of(action, query=None):
    quads = [(*triple, None) for data in action.all(QT + "data") for triple in triples_in(data)]
    graphs = {data.value: data for data in action.all(QT + "graphData")}
    for name in (*query.dataset.default, *query.dataset.named) if query and query.dataset else ():
        graphs[name.value] = type(action)(action.graph, ox.NamedNode(name.value))
    return quads + [(*triple, name) for name, data in graphs.items() for triple in triples_in(data)]


def query_text(entry):
    return f"BASE <{entry.query.value}>\n{entry.query.text()}"


@contextlib.contextmanager
def engine_for(entry, dsn, folder, on=on_postgres, **settings):
    query = parse_query(query_text(entry))
    if "/entailment/" in entry.name:
        settings |= serve_quads(dsn, folder, []) | {
            "ontologies": [data.path for data in entry.action.all(QT + "data")],
            "entailment": "named",
        }
    else:
        settings |= serve_quads(dsn, folder, quads_of(entry.action, query)) | {"entailment": "none"}
    with Engine(**settings | on(dsn, folder), schema_check_interval=0) as engine:
        yield engine


def _solutions(document, format):
    result = ox.parse_query_results(document, format)
    if isinstance(result, ox.QueryBoolean):
        return bool(result)
    return [{v.value: row[v] for v in result.variables if row[v] is not None} for row in result]


def _result_set(triples):
    """The solutions of a result set that is written in RDF."""
    graph = defaultdict(list)
    for s, p, o in triples:
        graph[s, p.value.removeprefix(RS)].append(o)
    (root,) = [s for s, p, o in triples if p.value == RDF + "type" and o.value == RS + "ResultSet"]
    if graph[root, "boolean"]:
        return graph[root, "boolean"][0].value == "true"
    solutions = sorted(graph[root, "solution"], key=lambda node: [int(index.value) for index in graph[node, "index"]])
    return [{graph[b, "variable"][0].value: graph[b, "value"][0] for b in graph[node, "binding"]} for node in solutions]


def compare(entry, engine, text=None, renamed=lambda term: term):
    text, result = text or query_text(entry), entry.resource.one(MF + "result")
    query, answer, suffix = parse_query(text), engine.query(text), result.path.suffix
    if suffix == ".csv":
        sides = [b"".join(answer.serialize("csv")).decode(), result.text()]
        ours, theirs = (
            [
                tuple(ox.BlankNode(c[2:]) if c.startswith("_:") else c for c in row)
                for row in csv.reader(io.StringIO(side))
            ]
            for side in sides
        )
    elif query.form in ("CONSTRUCT", "DESCRIBE"):
        ours = [tuple(quad)[:3] for quad in ox.parse(b"".join(answer.serialize("turtle")), ox.RdfFormat.TURTLE)]
        theirs = list(dict.fromkeys(triples_in(result)))
    else:
        format = _RESULTS.get(suffix, ox.QueryResultsFormat.JSON)
        found = _solutions(b"".join(answer.serialize(format.media_type.partition(";")[0])), format)
        expected = (
            _solutions(result.path.read_bytes(), format) if suffix in _RESULTS else _result_set(triples_in(result))
        )
        if query.form == "ASK":
            assert found == expected
            return
        names = sorted({name for row in found + expected for name in row})
        ours, theirs = ([tuple(row.get(name) for name in names) for row in rows] for rows in (found, expected))
        if entry.resource.one(MF + "resultCardinality"):  # REDUCED may keep duplicates or not
            ours, theirs = list(set(ours)), list(set(theirs))
    # The standard does not fix the spelling of a computed number.
    ours, theirs = ([tuple(by_value(renamed(term)) for term in row) for row in rows] for rows in (ours, theirs))
    assert same_rows(ours, theirs), f"extra: {difference(ours, theirs)[:4]}\nmissing: {difference(theirs, ours)[:4]}"
    keys = [key.expression.name for key in query.select.order if key.expression in query.select.variables]
    if query.form == "SELECT" and suffix != ".csv" and query.select.order:
        places = (
            [names.index(key) for key in keys if key in names]
            if len(keys) == len(query.select.order)
            else range(len(names))
        )
        assert same_rows(
            *([tuple(row[place] for place in places) for row in rows] for rows in (ours, theirs)), ordered=True
        ), "the order differs"
