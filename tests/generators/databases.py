"""Tables with all kinds of keys, rows with NULLs, duplicates and awkward strings, and R2RML whose templates overlap."""

import itertools
from typing import NamedTuple

from tests.generators.ontologies import ATTRIBUTES, CLASSES, INDIVIDUALS, PROPERTIES, E

GRAPHS = [f"<{E}g/1>", f"<{E}g/2>"]
_R2RML = "@prefix rr: <http://www.w3.org/ns/r2rml#> .\n"
_VALUES = {
    "a": ("int4", ["1", "2", "3"]),
    "b": ("int8", ["1", "2", "3"]),
    "s": ("text", ["'1'", "'2'", "'a b'", "'1-2'", "'1/2'", "'é\"''\\'", "''"]),
    "k": ("int2", ["0", "1"]),
    "n": ("numeric", ["1.0", "2.5", "-3"]),
    "f": ("float8", ["1", "0.25"]),
    "u": ("varchar(40)", [f"'{name.value}'" for name in INDIVIDUALS]),
}
_KEYS = ["PRIMARY KEY (a)", "PRIMARY KEY (a)", "PRIMARY KEY (a, b)", "UNIQUE (a)", "UNIQUE (a, s)", "CHECK (true)"]
_TEMPLATES = {
    "i/{a}": 14,
    "i/{b}": 9,
    "i/{s}": 3,
    "i/{a}/{b}": 2,
    "i/{a}-{b}": 1,
    "i/{s}-{a}": 1,
    "j/{a}": 2,
    "i/{n}": 1,
}
_FILTERS = [
    "k = 0",
    "k = 1",
    "k = 1 AND b IS NOT NULL",
    "a > 1",
    "s LIKE 'a%' OR k = 0",
    "b IN (1, 2)",
    "a = b",
    "s IS NULL",
]


class Database(NamedTuple):
    sql: str
    mapping: str


def database(rng, *, graphs=False):
    keys = [rng.choice(_KEYS) for _ in range(rng.randint(2, 3))]
    sql, count = _tables(rng, keys), rng.randint(3, 6)
    return Database(sql, _R2RML + "\n".join(_triples_map(rng, n, count, len(keys), graphs) for n in range(count)))


def regular_database(rng):
    """As people design them, which gives the optimiser most to do: tables share their templates and properties, are
    divided by a column, and refer to one table."""
    sql = _tables(rng, [rng.choice(_KEYS[:4]), *rng.choices(_KEYS, k=2)], fewest_rows=4)
    parent = rng.choice(["i/{a}", "i/{a}", "j/{b}"])
    subject = f'rr:template "{E}{parent}" ; rr:class {CLASSES[0]}'
    maps = [f'<m0> rr:logicalTable [ rr:tableName "t0" ] ; rr:subjectMap [ {subject} ] .']
    maps += (
        f'<mk{k}> rr:logicalTable [ rr:sqlQuery "SELECT * FROM t0 WHERE k = {k}" ] ; '
        f'rr:subjectMap [ rr:template "{E}{parent}" ; rr:class {name} ] .'
        for k, name in enumerate(CLASSES[-2:])
    )
    conditions = [("b", "a"), ("a", "b")][: rng.choice([1, 1, 2])]
    join = "rr:parentTriplesMap <m0>" + "".join(
        f' ; rr:joinCondition [ rr:child "{child}" ; rr:parent "{own}" ]' for child, own in conditions
    )
    for number in range(1, rng.randint(5, 9)):
        query = f"SELECT * FROM t{rng.randrange(3)} WHERE {rng.choice(['true', 'true', 'k = 0', 'k = 1', 'a > 1'])}"
        subject = f'rr:template "{E}{rng.choice("iiij")}/{{a}}" ; rr:class {rng.choice(CLASSES[:4])}'
        objects = {
            PROPERTIES[0]: join,
            PROPERTIES[1]: f'rr:template "{E}i/{{{rng.choice("abb")}}}"',
            PROPERTIES[2]: f"rr:constant {rng.choice(INDIVIDUALS)}",
            ATTRIBUTES[0]: f'rr:column "{rng.choice("absnf")}"',
        }
        pairs = "".join(
            f" ;\n  rr:predicateObjectMap [ rr:predicate {name} ; rr:objectMap [ {objects[name]} ] ]"
            for name in rng.sample(list(objects), rng.randint(1, 3))
        )
        maps.append(f'<m{number}> rr:logicalTable [ rr:sqlQuery "{query}" ] ; rr:subjectMap [ {subject} ]{pairs} .')
    return Database(sql, _R2RML + "\n".join(maps))


def linked_database(rng):
    """Each table has many properties and classes, and links to others. A column of whole IRIs leads outside the
    mapping's templates, except in a few rows of some databases."""
    pages = ["'http://web/1'", "'http://web/2'"] * 2 + rng.sample(_VALUES["u"][1], rng.choice([0, 0, 2]))
    sql = _tables(rng, rng.choices([*_KEYS[:2], *_KEYS], k=3), fewest_rows=3, values=_VALUES | {"u": ("text", pages)})
    page, maps = 'rr:column "u" ; rr:termType rr:IRI', []
    for number in range(rng.randint(3, 7)):
        query = f"SELECT * FROM t{number % 3} WHERE {'true' if number < 3 else rng.choice(_FILTERS)}"
        own = (
            page if rng.random() < 0.07 else f'rr:template "{E}{rng.choice(["i/{a}", "i/{a}", "j/{a}", "k/{a}/{b}"])}"'
        )
        classes = "".join(f" ; rr:class {name}" for name in rng.sample(CLASSES, rng.randint(1, 2)))
        links = [*(f'rr:template "{E}{end}"' for end in ("i/{b}", "j/{b}", "i/{a}", "k/{b}/{a}")), page, page]
        links.append(f"rr:constant {rng.choice([*INDIVIDUALS, *CLASSES[:2], '<http://web/1>'])}")
        pairs = [(name, rng.choice(links)) for name in PROPERTIES] + [(name, _value(rng)) for name in ATTRIBUTES]
        objects = "".join(
            f" ;\n  rr:predicateObjectMap [ rr:predicate {name} ; rr:objectMap [ {value} ] ]"
            for name, value in (pairs if number < 3 else rng.sample(pairs, rng.randint(0, 2)))
        )
        maps.append(
            f'<m{number}> rr:logicalTable [ rr:sqlQuery "{query}" ] ; rr:subjectMap [ {own}{classes} ]{objects} .'
        )
    return Database(sql, _R2RML + "\n".join(maps))


def divided_database(rng):
    """Columns say what kind of thing a row is about, and each kind has its own mappings."""
    sql = _tables(rng, rng.choices(["PRIMARY KEY (a, k)", "PRIMARY KEY (a, b, k)", *_KEYS], k=3), fewest_rows=9)
    folders, maps = rng.choice(["ij", "ij", "ii"]), []
    for number, name in enumerate([*PROPERTIES, *ATTRIBUTES]):
        other, kinds = rng.choice([("k", "01"), ("k", "01"), ("k", "10"), ("b", "12"), ("s", ["'1'", "'2'"])])
        for own, far in itertools.product(range(2), repeat=2):
            if rng.random() < 0.1 or (other == "k" and kinds[far] != str(own)):
                continue
            query = f"SELECT * FROM t{number % 3} WHERE k = {own} AND {other} = {kinds[far]}"
            subject = f'rr:template "{E}{folders[own]}/{{a}}" ; rr:class {CLASSES[number]}'
            value = f'rr:template "{E}{folders[far]}/{{b}}"' if name in PROPERTIES else 'rr:column "n"'
            maps.append(
                f'<m{len(maps)}> rr:logicalTable [ rr:sqlQuery "{query}" ] ; rr:subjectMap [ {subject} ] ;\n'
                f"  rr:predicateObjectMap [ rr:predicate {name} ; rr:objectMap [ {value} ] ] ."
            )
    return Database(sql, _R2RML + "\n".join(maps))


def _tables(rng, keys, fewest_rows=1, values=_VALUES):
    statements = []
    for number, key in enumerate(keys):
        required = {name for name in _VALUES if rng.random() < 0.25 or ("PRIMARY" in key and name in key[12:])}
        columns = ", ".join(f"{name} {type_}{' NOT NULL' * (name in required)}" for name, (type_, _) in _VALUES.items())
        statements.append(f"CREATE TABLE t{number} ({columns}, {key})")
        rows = [
            ", ".join(
                "NULL" if name not in required and rng.random() < 0.18 else rng.choice(choices)
                for name, (_, choices) in values.items()
            )
            for _ in range(rng.randint(fewest_rows, fewest_rows + 4))
        ]
        statements += [f"INSERT INTO t{number} VALUES ({row}) ON CONFLICT DO NOTHING" for row in rows + rows[:1]]
        if number and keys[0].endswith("(a)") and rng.random() < 0.7:
            column, is_valid = rng.choice("ab"), rng.random() < 0.8
            statements += [
                f"DELETE FROM t{number} x WHERE {column} IS NOT NULL AND "
                f"NOT EXISTS (SELECT FROM t0 WHERE a = x.{column})"
            ] * is_valid
            statements.append(
                f"ALTER TABLE t{number} ADD FOREIGN KEY ({column}) REFERENCES t0 (a) {'NOT VALID' * (not is_valid)}"
            )
    return ";\n".join(statements)


def _logical_table(rng, tables):
    one, other = (f"t{rng.randrange(tables)}" for _ in range(2))
    queries = [
        f"SELECT * FROM {one} WHERE {rng.choice(_FILTERS)}",
        f"SELECT x.a, y.b, x.s, y.k, x.n, y.f, x.u FROM {one} x JOIN {other} y ON x.{rng.choice('ab')} = y.a",
        f"SELECT * FROM {one} WHERE k = 0 UNION ALL SELECT * FROM {other}",
        f"SELECT a, b + 0 AS b, s, k, n, f, u FROM {one}",
        f"SELECT a, b, COALESCE(s, 'a b') AS s, 1 AS k, n, f, u FROM {one}",
    ]
    return (
        f'rr:tableName "{one}"' if rng.random() < 0.45 else f'rr:sqlQuery "{rng.choices(queries, [7, 2, 1, 1, 1])[0]}"'
    )


def _resource(rng):
    roll = rng.random()
    if roll < 0.85:
        return f'rr:template "{E}{rng.choices(list(_TEMPLATES), _TEMPLATES.values())[0]}"'
    if roll < 0.96:
        return 'rr:column "u" ; rr:termType rr:IRI' if roll < 0.92 else 'rr:template "n{a}" ; rr:termType rr:BlankNode'
    return f"rr:constant {rng.choice(INDIVIDUALS)}"


def _value(rng):
    decimal = "<http://www.w3.org/2001/XMLSchema#decimal>"
    columns = [f'rr:column "{name}"' for name in "abssnf"]
    return rng.choice(
        [
            *columns,
            'rr:column "s" ; rr:language "en"',
            'rr:template "{a} {s}" ; rr:termType rr:Literal',
            f'rr:column "a" ; rr:datatype {decimal}',
        ]
    )


def _triples_map(rng, number, count, tables, graphs):
    def graph():
        choices = [f"; rr:graph {rng.choice(GRAPHS)}", f'; rr:graphMap [ rr:template "{E}g/{{b}}" ]', "", ""]
        return rng.choice(choices) if graphs else ""

    classes = "".join(f" ; rr:class {name}" for name in rng.sample(CLASSES, rng.choice([0, 1, 1, 2])))
    pairs = []
    for _ in range(rng.randint(0 if classes else 1, 3)):
        join = (
            f"rr:parentTriplesMap <m{rng.randrange(count)}> ; rr:joinCondition "
            f'[ rr:child "{rng.choice("ab")}" ; rr:parent "a" ]'
        )
        choices = [
            f"rr:predicate {rng.choice(PROPERTIES)} ; rr:objectMap [ {_resource(rng)} ]",
            f"rr:predicate {rng.choice(ATTRIBUTES)} ; rr:objectMap [ {_value(rng)} ]",
            f"rr:predicate {rng.choice(PROPERTIES)} ; rr:objectMap [ {join} ]",
            f'rr:predicateMap [ rr:template "{E}p{{k}}" ] ; rr:objectMap [ {_resource(rng)} ]',
            (
                "rr:predicate <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> "
                f'; rr:objectMap [ rr:template "{E}C{{b}}" ]'
            ),
        ]
        pairs.append(f" ;\n  rr:predicateObjectMap [ {rng.choices(choices, [10, 8, 3, 1, 1])[0]} {graph()} ]")
    subject = f"rr:subjectMap [ {_resource(rng)}{classes} {graph() if rng.random() < 0.4 else ''} ]"
    return f"<m{number}> rr:logicalTable [ {_logical_table(rng, tables)} ] ;\n  {subject}{''.join(pairs)} ."
