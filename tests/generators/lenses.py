"""Lenses over the generated tables, each with a database view that means the same and is written apart from it."""

import itertools

#: Every lens has the columns of the tables, so that any generated triples map can read it.
COLUMNS = ("a", "b", "s", "k", "n", "f", "u")
_FILTERS = ["", "", "§k = 0", "§a > 1 OR §s IS NULL", "§b IS NOT NULL -- a comment", "length(§s) = 1", "§a + §k < 3"]
_ADDED = {
    "b": ["§b + 0", "COALESCE(§b, 2)", "CAST(§a AS bigint)"],
    "s": ["lower(§s)", "CAST(§a AS text)", "'a b'", "concat(§k, '')"],
    "k": ["CAST(1 - §k AS smallint)"],
}


def lenses(rng, tables):
    """Each lens as JSON, with the query of its view. Later ones read earlier ones."""
    names = [[f"t{number}"] for number in range(tables)]
    for number in range(rng.randint(3, 5)):
        make = rng.choice([_basic, _basic, _join, _sql, _union, _flatten])
        for lens, query in make(rng, names, ["lenses", f"l{number}"]):
            yield lens, query
        names.append(lens["name"])


def _selected(rng, prefix):
    """The members of a basic or join lens, the added expressions by column, and the condition."""
    added = {name: rng.choice(_ADDED[name]) for name in rng.sample(list(_ADDED), rng.choice([0, 0, 1, 2]))}
    condition = rng.choice(_FILTERS)
    columns = [{"name": name, "expression": sql.replace("§", prefix)} for name, sql in added.items()]
    return (
        {"filterExpression": condition.replace("§", prefix), "columns": {"added": columns}},
        added,
        condition or "true",
    )


def _basic(rng, names, name):
    base, (members, added, condition) = rng.choice(names), _selected(rng, "")
    items = ", ".join(f"{added.get(column, column)} AS {column}" for column in COLUMNS)
    query = f"SELECT {items} FROM {'.'.join(base)} WHERE {condition}\n".replace("§", "")
    yield {"type": "BasicLens", "name": name, "baseRelation": base, **members}, query


def _join(rng, names, name):
    pair, (members, added, condition) = rng.choices(names, k=2), _selected(rng, "y_")
    key = rng.choice("ab")
    members["filterExpression"] = f"{key} = y_a AND ({members['filterExpression'] or 'true'}\n)"
    members["columns"]["hidden"] = [f"y_{column}" for column in COLUMNS]
    items = ", ".join(f"{added.get(column, 'x.' + column)} AS {column}" for column in COLUMNS)
    query = f"SELECT {items} FROM {'.'.join(pair[0])} x JOIN {'.'.join(pair[1])} y ON x.{key} = y.a WHERE {condition}\n"
    join = {"relations": pair, "columnPrefixes": ["", "y_"]}
    yield {"type": "JoinLens", "name": name, "join": join, **members}, query.replace("§", "y.")


def _sql(rng, names, name):
    base = ".".join(rng.choice(names))
    query = rng.choice(
        [
            f"SELECT DISTINCT a, a::int8 AS b, s, k, n, f, u FROM {base}",
            f"SELECT a, max(b) AS b, min(s) AS s, min(k) AS k, max(n) AS n, max(f) f, min(u) u FROM {base} GROUP BY a",
            f"WITH w AS (TABLE {base}) SELECT {', '.join(COLUMNS)} FROM w WHERE a IN (SELECT {base}.b FROM {base})",
        ]
    )
    yield {"type": "SQLLens", "name": name, "query": query}, query


def _union(rng, names, name):
    """The provenance becomes the column k."""
    parts, is_distinct = rng.sample(names, 2), rng.random() < 0.4
    inner, first = [name[0], f"{name[1]}_parts"], ".".join(parts[0])
    query = (" UNION " if is_distinct else " UNION ALL ").join(
        f"SELECT {', '.join(COLUMNS)}, '{'.'.join(part)}' AS origin FROM {'.'.join(part)}" for part in parts
    )
    members = {"unionRelations": parts, "makeDistinct": is_distinct, "provenanceColumn": "origin"}
    yield {"type": "UnionLens", "name": inner, **members}, query
    kind = f"CAST(CASE origin WHEN '{first}' THEN 0 ELSE 1 END AS smallint)" if rng.random() < 0.5 else "k"
    columns = {"added": {"name": "k", "expression": kind}, "hidden": "origin"}
    query = f"SELECT a, b, s, {kind} AS k, n, f, u FROM {'.'.join(inner)}"
    yield {"type": "BasicLens", "name": name, "baseRelation": inner, "columns": columns}, query


def _flatten(rng, names, name):
    """The place becomes the column a, and the element b."""
    base, inner = rng.choice(names), [name[0], f"{name[1]}_lists"]
    array = "CASE WHEN k = 1 THEN ARRAY[b, a] WHEN a = 2 THEN '{}' WHEN a = 1 THEN ARRAY[b] END"
    columns = {"added": [{"name": "list", "expression": array}]}
    yield (
        {"type": "BasicLens", "name": inner, "baseRelation": base, "columns": columns},
        f"SELECT *, {array} AS list FROM {'.'.join(base)}",
    )
    has_place = rng.random() < 0.5
    columns = {"kept": ["s", "k", "n", "f", "u", *["a"] * (not has_place)], "new": "b", "position": "a" * has_place}
    members = {"baseRelation": inner, "flattenedColumn": {"name": "list", "datatype": "bigint[]"}, "columns": columns}
    query = f"SELECT {'place' if has_place else 'a'} AS a, list[place] AS b, s, k, n, f, u FROM {'.'.join(inner)}"
    yield {"type": "FlattenLens", "name": name, **members}, f"{query}, generate_subscripts(list, 1) AS place"


def true_constraints(rng, rows, targets):
    """Some constraints that hold of a lens's rows. `targets` gives the values of the column a of other relations."""
    rows = [dict(zip("absk", row, strict=True)) for row in rows]

    def distinct(columns):
        return len({tuple(row[column] for column in columns) for row in rows})

    def some(candidates):
        return {"added": [candidate for candidate in candidates if rng.random() < 0.5]}

    keys = (["a"], ["b"], ["a", "b"], ["a", "s"])
    return {
        "uniqueConstraints": some({"determinants": key} for key in keys if distinct(key) == len(rows)),
        "otherFunctionalDependencies": some(
            {"determinants": [one], "dependents": [other]}
            for one, other in itertools.permutations("absk", 2)
            if distinct([one]) == distinct([one, other])
        ),
        "nonNullConstraints": some(column for column in "absk" if all(row[column] is not None for row in rows)),
        "iriSafeConstraints": some(
            ["s"] * all((row["s"] or "a").isascii() and (row["s"] or "a").isalnum() for row in rows)
        ),
        "foreignKeys": some(
            {"from": column, "to": {"relation": name.split("."), "columns": ["a"]}}
            for column in "ab"
            for name, values in targets.items()
            if {row[column] for row in rows} - {None} <= values
        ),
    }
