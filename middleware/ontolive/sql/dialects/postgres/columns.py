"""How a column of each of PostgreSQL's types is read, and looked up by its index if it is read as text."""

from collections.abc import Iterator

from ontolive.sql.dialects.spelling import braced
from ontolive.sql.logic import verbatim
from ontolive.sql.tree import NATIVE_TYPES, Column, Expr, Op

#: How char(n) is read: a cast would drop the padding.
PADDED = "textin(bpcharout({0}))"


def _fields(*units: str) -> str:
    return ", ".join(f"trim_scale(NULLIF(extract({unit} FROM {{0}}), 0)) || '{unit[0].upper()}'" for unit in units)


#: As under the IntervalStyle iso_8601.
_INTERVAL = (
    f"CASE WHEN isfinite({{0}}) THEN COALESCE(NULLIF(concat('P', {_fields('year', 'month', 'day')}, "
    f"NULLIF(concat('T', {_fields('hour', 'minute', 'second')}), 'T')), 'P'), 'PT0S') ELSE {{0}}::text END"
)
_JSON_ELEMENTS = "json_array_elements(CASE json_typeof({0}::json) WHEN 'array' THEN {0}::json END) WITH ORDINALITY"
FLATTENINGS: dict[str | int, str] = {
    # `unnest` in FROM would spread the fields of a composite element over several columns.
    1: "LATERAL (SELECT unnest({0}), generate_series(1, cardinality({0})))",
    2: "LATERAL (SELECT ARRAY(SELECT unnest({0}[i:i])), i - array_lower({0}, 1) + 1 "
    "FROM generate_subscripts({0}, 1) AS i)",
    "json": _JSON_ELEMENTS,
    "jsonb": _JSON_ELEMENTS.replace("json", "jsonb"),
}


def read_column(name: str, type_name: str, schema: str, collation: str | None = None) -> Column:
    """`schema` is that of the type, which is no domain. A `collation` is given if the column cannot be compared as it
    is: its quoted name, or "" if that is not known."""
    native = "" if schema != "pg_catalog" else "text" if type_name == "varchar" else type_name
    if native in NATIVE_TYPES and (native != "text" or collation is None):
        return Column(0, name, native)
    read = {"bpchar": PADDED, "interval": _INTERVAL}.get(native, "{0}::text")
    if native in ("interval", "money"):
        return Column(0, name, "text", read, native)
    own = '"{}".citext'.format(schema.replace('"', '""')) if type_name == "citext" else ""
    own = native if native in ("text", "bpchar") else own
    if collation is None:
        return Column(0, name, "text", read, own)
    return Column(0, name, "text", f'({read} COLLATE "default")', own and collation and f"{own} COLLATE {collation}")


def _is_text(side: Expr) -> bool:
    """Whether it is a column of a type that can hold any text."""
    return type(side) is Column and side.own not in ("", "interval", "money")


def equality(op: Op) -> str | Expr:
    """Texts with the same code points are equal in any type and collation, and that comparison can use an index."""
    if not any(map(_is_text, op.args)):
        return "({0} = {1})"
    bare = (side.raw() if type(side) is Column else side for side in op.args)
    return verbatim(f"({' AND '.join(_look_ups(*op.args))} AND {{0}} = {{1}})", "bool", *op.args, *bare)


def _look_ups(*sides: Expr) -> Iterator[str]:
    """Over the sides as they are read, and then over their bare columns."""
    types = [side.own if type(side) is Column and _is_text(side) else "" for side in sides]
    if types[0] == types[1]:
        yield "{2} = {3}"
    else:
        yield from (f"{{{i + 2}}} = {{{1 - i}}}::{braced(type_)}" for i, type_ in enumerate(types) if type_)
