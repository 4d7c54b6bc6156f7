"""A wide schema: tables of ten columns in a tree of foreign keys, under trees of classes that are disjoint.

In every twentieth table, one column is mapped as whole IRIs, which for all that the mapping says could name any row.
"""

import math
from dataclasses import replace

from benchmarks.comparison import compared, summarise
from benchmarks.measuring import megabytes, table
from benchmarks.workloads import generated
from tests.support.databases import execute

ROWS = 20
_TREES = 4
_VALUES = {
    "code": ("text", "'code ' || n", "string"),
    "note": ("text", "CASE WHEN n % 3 = 0 THEN 'http://web/note/' || n END", "string"),
    "amount": ("int", "n * 7", "integer"),
    "rank": ("int", "n % 5", "integer"),
    "price": ("numeric", "n + 0.5", "decimal"),
    "day": ("date", "date '2020-01-01' + n", "date"),
    "open": ("bool", "n % 2 = 0", "boolean"),
}


def create(dsn, tables):
    columns = ", ".join(f"{name} {type_}" for name, (type_, _, _) in _VALUES.items())
    values = ", ".join(value for _, value, _ in _VALUES.values())
    for start in range(0, tables, 100):  # a transaction has room for only so many locks
        statements = (
            f"""CREATE TABLE t{n} (id int PRIMARY KEY, parent int REFERENCES t{n // 2}, name text NOT NULL, {columns});
            INSERT INTO t{n} SELECT n, n, 'item {n}-' || n, {values} FROM generate_series(1, {ROWS}) n; ANALYZE t{n};"""
            for n in range(start, min(start + 100, tables))
        )
        execute(dsn, "".join(statements))


def _has_iris(n):
    return n % 20 == 6


def _mapping(n):
    terms = {name: f"{{{name}}}^^xsd:{datatype}" for name, (_, _, datatype) in _VALUES.items()}
    terms |= {"note": "<{note}>"} if _has_iris(n) else {}
    values = "".join(f" ; :{name}{n} {term}" for name, term in terms.items())
    target = f":t{n}/{{id}} a :C{n} ; rdfs:label {{name}}^^xsd:string ; :parent{n} :t{n // 2}/{{parent}}{values}"
    return target, f"SELECT * FROM t{n}"


def _ontology(tables):
    lines = [f":Tree{n} a owl:Class ; rdfs:subClassOf :Item ." for n in range(_TREES)]
    lines += [f":Tree{n} owl:disjointWith :Tree{other} ." for n in range(_TREES) for other in range(n)]
    lines += [":Item a owl:Class . :related a owl:ObjectProperty ."]
    lines += [f":Group{n} a owl:Class ; rdfs:subClassOf :Tree{n % _TREES} ." for n in range((tables + 9) // 10)]
    for n in range(tables):
        lines.append(f':C{n} a owl:Class ; rdfs:subClassOf :Group{n // 10} ; rdfs:comment "The rows of t{n}" .')
        lines.append(f":parent{n} a owl:ObjectProperty ; rdfs:subPropertyOf :related ; rdfs:range :C{n // 2} .")
        lines += [f":{name}{n} a owl:DatatypeProperty ; rdfs:domain :C{n} ." for name in ("code", "amount")]
    return "\n".join(lines)


def _triples(n, condition):
    """The properties and values of some rows of a table, which are called `t`."""
    classes = (f"C{n}", f"Group{n // 10}", f"Tree{n // 10 % _TREES}", "Item")
    pairs = [f"('type', '{name}')" for name in classes] + ["('label', t.name)"]
    pairs += [f"('{name}', 't{n // 2}/' || t.parent)" for name in (f"parent{n}", "related")]
    pairs += [f"('{name}{n}', t.{name}::text)" for name in _VALUES]
    return (
        f"SELECT 'http://e/t{n}/' || t.id, p, o FROM t{n} t, LATERAL (VALUES {', '.join(pairs)}) v(p, o) "
        f"WHERE o IS NOT NULL AND {condition}"
    )


def _each(tables, select):
    return " UNION ALL ".join(select.format(n=n) for n in range(tables))


def _cases(tables):
    n = tables // 3
    item, name = f"<http://e/t{n}/3>", f"item {n}-3"
    children = [
        f"SELECT 't{c}/' || id, p FROM t{c}, (VALUES (1), (2)) v(p) WHERE parent = 3" for c in (2 * n, 2 * n + 1)
    ]
    children += [
        f"SELECT 't{c}/' || id, 3 FROM t{c} WHERE note = '{item[1:-1]}'" for c in range(tables) if _has_iris(c)
    ]
    return {
        "any triples": ("SELECT * { ?s ?p ?o } LIMIT 10", _triples(0, "true") + " LIMIT 10"),
        "any properties": (
            "SELECT DISTINCT ?p { ?s ?p ?o } LIMIT 10",
            f"SELECT DISTINCT p FROM ({_triples(0, 'true')}) triples LIMIT 10",
        ),
        "any classes": (
            "SELECT DISTINCT ?c { ?s a ?c } LIMIT 10",
            _each(10, "SELECT 'C{n}' WHERE EXISTS (SELECT FROM t{n})"),
        ),
        "any items": ("SELECT ?s { ?s a :Item } LIMIT 10", "SELECT 'http://e/t0/' || id FROM t0 LIMIT 10"),
        "any labelled things": (
            "SELECT * { ?s a ?c OPTIONAL { ?s rdfs:label ?l } } LIMIT 10",
            "SELECT 'http://e/t0/' || id, 'C0', name FROM t0 LIMIT 10",
        ),
        "any two steps": (
            "SELECT * { ?s ?p ?x . ?x ?q ?o } LIMIT 10",
            f"SELECT * FROM t1, LATERAL ({_triples(0, 't.id = t1.parent')}) steps LIMIT 10",
        ),
        "from an IRI": (f"SELECT * {{ {item} ?p ?o }}", _triples(n, "t.id = 3")),
        "into an IRI": (f"SELECT * {{ ?s ?p {item} }}", " UNION ALL ".join(children)),
        "two hops": (
            f"SELECT * {{ {item} ?p ?x . ?x ?q ?o FILTER(?p != rdf:type) }}",
            f"SELECT * FROM t{n} s, (VALUES (1), (2)) v(p), LATERAL ({_triples(n // 2, 't.id = s.parent')}) o "
            "WHERE s.id = 3",
        ),
        "two hops with classes": (f"SELECT * {{ {item} ?p ?x . ?x ?q ?o }}", None),
        "labels of neighbours": (
            f"SELECT * {{ {item} ?p ?o OPTIONAL {{ ?o rdfs:label ?l }} }}",
            _triples(n, "t.id = 3"),
        ),
        "a common label": (
            "SELECT * { ?s rdfs:label ?l FILTER(CONTAINS(?l, '-1')) } LIMIT 10",
            "SELECT 'http://e/t0/' || id, name FROM t0 WHERE name LIKE '%-1%' LIMIT 10",
        ),
        "a rare label": (
            f"SELECT * {{ ?s rdfs:label ?l FILTER(CONTAINS(?l, '{name}')) }} LIMIT 10",
            _each(tables, f"SELECT 'http://e/t{{n}}/' || id, name FROM t{{n}} WHERE name LIKE '%{name}%'")
            + " LIMIT 10",
        ),
        "the hierarchy": ("SELECT * { ?c rdfs:subClassOf ?d } LIMIT 10", None),
        "classes with counts": ("SELECT ?c (COUNT(?s) AS ?n) { ?s a ?c } GROUP BY ?c", None),
        "properties with counts": ("SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p", None),
    }


def workload(dsn, folder, tables):
    mapping = map(_mapping, range(tables))
    return generated(f"{tables:,} tables", dsn, folder, mapping, _ontology(tables), _cases(tables))


def run(databases):
    """Ontop is asked at the smallest size only."""
    results, sizes = {}, []
    for tables in (200, 2000) if databases.short else (200, 1000, 2000):
        create(dsn := databases.empty(), tables)
        own = replace(workload(dsn, databases.folder(), tables), entailment="certain", shows_ontology=True)
        with compared(own, short=databases.short, with_ontop=not results) as (results[own.title], ours, server, _):
            bounded = (
                row for row in results[own.title] if "LIMIT" in own.queries[row.name] or "/3>" in own.queries[row.name]
            )
            slowest = max(bounded, key=lambda row: row.first[0] or math.inf)
            share = f"{(slowest.first[0] or math.inf) / ours.start_milliseconds:.2f} ({slowest.name})"
            sizes.append([own.title, ours.start_milliseconds, megabytes(server.process.pid), share])
    header = [
        "",
        "start, ms",
        "resident MB at the start",
        "slowest first answer with a LIMIT or an IRI, over the start",
    ]
    table("Starting on a wide schema", header, sizes)
    summarise(results)
