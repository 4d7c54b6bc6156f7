"""Queries for logical tables, drawn from a grammar over columns of many types and collations."""

_COLUMNS = {
    "i": ("int4", ["0", "1", "2", "-3"]),
    "b": ("int8", ["1", "2", "5"]),
    "n": ("numeric", ["1.0", "1.00", "0.1", "2.5"]),
    "r": ("real", ["0.1", "0.2", "1"]),
    "t": ("text", ["'1'", "'2'", "'a'", "'B'", "'a '", "'{0}'", "'it''s'"]),
    "v": ("varchar(5)", ["'a'", "'A'", "'b'", "'2'"]),
    "c": ("char(3)", ["'a'", "'b'", "'a b'"]),
    "o": ("text", ["'a'", "'B'", "'b'", "'é'"]),
    "x": ("text", ["'a'", "'A'", "'b'"]),
    "d": ("date", ["'2024-01-31'", "'2024-02-01'"]),
    "z": ("timestamptz", ["'2024-01-31 23:30+00'", "'2024-02-01 03:00+00'"]),
    "f": ("bool", ["true", "false"]),
    "year": ("int4", ["2024", "1"]),
    "user": ("text", ["'a'", "'b'"]),
}
_GRAMMAR = {
    "number": "§i | §i | §b | §n | §r | §year | 1 | 2 | 0.1 | 1.0 | -3 | 007 | <number> + <number> | (<number> * 2)"
    " | 10 / §i | §b / 2 | §t::int | CAST(§v AS integer) | length(<text>) | extract(year FROM §d)"
    " | extract(hour FROM §z) | COALESCE(<number>, <number>) | CASE WHEN <test> THEN <number> ELSE <number> END",
    "text": "§t | §t | §v | §c | §o | §x | §\"user\" | 'a' | 'B' | 'a ' | '{0}' | E'it\\'s' | $$a$$ | user::text"
    ' | upper(<text>) | <text> || <text> | concat(<text>, <number>) | (<number>)::text | §o COLLATE "C"'
    " | trim(both 'a' FROM <text>) | NULLIF(<text>, 'a') | §z::date::text | to_char(§z, 'HH24')"
    " | CASE §i WHEN 1 THEN <text> END | (§z AT TIME ZONE 'UTC')::date::text | NULL",
    "day": "§d | §z::date | '2024-02-01' | date '2024-01-31' | §d + 1",
    "test": "<number> <sign> <number> | <text> <sign> <text> | §t = <text> | §i = <number> | §d <sign> <day> | §f"
    " | §z <sign> '2024-02-01' | NOT <test> | <test> AND <test> | (<test> OR <test>) | <test> OR <test>"
    " | <text> IS NULL | §i IS NOT NULL | <number> IN (0.1, 0.2) | §r IN (0.1, 0.2) | §i NOT IN (1, 2)"
    " | §i IN (1, NULL)"
    " | <text> IN ('a', 'b') | <number> BETWEEN 0 AND <number> | §o BETWEEN 'a' AND 'b' | <text> LIKE 'a%'"
    " | §x NOT ILIKE 'A' | §f IS NOT TRUE | <text> IS DISTINCT FROM <text> | §t ~ '^[0-9]+$' | §i <> 0 /* a /* b */ */",
    "sign": "= | = | <> | != | < | >=",
    "value": "<number> | <number> | <text> | <text> | <day> | (<test>)",
}
#: Each value fails on some rows, and its condition leaves those out.
_GUARDED = [("§t::int", "§t ~ '^[0-9]+$'"), ("10 / §i", "upper(lower(§i::text || 'x')) <> '0X'"), ("§t::int", "k.ok")]


def tables(rng, *, collations, has_citext):
    """Two tables with the same columns, one that says which texts are numbers, and a view that counts on it."""
    special = {"o": f'text COLLATE "{rng.choice(collations)}"' if rng.random() < 0.5 else "text"}
    special |= {"x": "citext"} if has_citext else {}
    columns = ", ".join(f'"{name}" {special.get(name, type_)}' for name, (type_, _) in _COLUMNS.items())
    statements = []
    for table in ("one", "two"):
        statements.append(f"CREATE TABLE {table} (id int PRIMARY KEY, {columns})")
        for number in range(9):
            cells = ("NULL" if rng.random() < 0.12 else rng.choice(values) for _, values in _COLUMNS.values())
            statements.append(f"INSERT INTO {table} VALUES ({number}, {', '.join(cells)})")
    return ";\n".join(
        [
            *statements,
            "CREATE TABLE kinds AS SELECT id AS row, t ~ '^[0-9]+$' AS ok FROM one",
            "CREATE VIEW numbers AS SELECT id, t::int AS w FROM one JOIN kinds ON row = id WHERE ok",
            "ANALYZE one, two, kinds",
        ]
    )


def query(rng):
    """With the columns `id` and `w`. It may be ill-typed, or fail on the rows."""

    def draw(symbol, aliases="p", depth=0):
        choices = _GRAMMAR[symbol].split(" | ")
        text = rng.choice(
            [choice for choice in choices if depth < 3 or "<" not in choice.replace("<> ", "")] or choices
        )
        while "§" in text:
            text = text.replace("§", "" if aliases == "p" and rng.random() < 0.5 else f"{rng.choice(aliases)}.", 1)
        for inner in _GRAMMAR:
            while f"<{inner}>" in text:
                text = text.replace(f"<{inner}>", draw(inner, aliases, depth + 1), 1)
        return text

    def select(kind="value"):
        where = f" WHERE {draw('test')}" * (rng.random() < 0.7)
        return f"SELECT id, {draw(kind)} {rng.choice(['AS ', 'AS ', ''])}w FROM {rng.choice(['one', 'two'])} p{where}"

    kind = rng.choice(["number", "text"])
    value, guard = (text.replace("§", "p.") for text in rng.choice(_GUARDED))
    guarded = (
        f"SELECT p.id, {value} AS w FROM one p {rng.choice(['', 'LEFT'])} JOIN kinds k ON k.row = p.id WHERE {guard}"
    )
    return rng.choice(
        [
            select,
            select,
            select,
            lambda: f"{select(kind)} UNION {rng.choice(['', 'ALL'])} {select(kind)}",
            lambda: f"SELECT DISTINCT 1 AS id, {draw('value')} AS w FROM one p ORDER BY 1",
            lambda: f"SELECT p.id, {draw('value', 'pq')} AS w FROM one p JOIN two AS q ON {draw('test', 'pq')}",
            lambda: f"SELECT p.id, {draw('value', 'pq')} w FROM one p, two q WHERE p.b = q.id AND {draw('test', 'pq')}",
            lambda: f"SELECT q.id, {draw('value', 'q')} AS w FROM one p LEFT JOIN two q ON p.i = q.id",
            lambda: f"SELECT id, w::text AS w FROM ({select()}) AS s WHERE w IS NOT NULL",
            lambda: f"SELECT s.* FROM ({select('text')} UNION ALL {select('text')}) s WHERE w < 'b'",
            lambda: f"SELECT id, {draw('value')} AS w FROM (SELECT DISTINCT * FROM two) p WHERE {draw('test')}",
            lambda: f"SELECT i AS id, min({draw(kind)}) AS w FROM one p GROUP BY i",
            lambda: guarded,
            lambda: f"WITH g AS ({guarded}) SELECT * FROM g",
            lambda: f"SELECT id, w FROM (SELECT *, {value} AS w FROM one p) p, kinds k WHERE row = id AND {guard}",
            lambda: rng.choice(["TABLE numbers", "SELECT id, w + 1 AS w FROM numbers WHERE id > 0"]),
        ]
    )()
