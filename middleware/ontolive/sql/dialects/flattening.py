"""How each engine turns the elements of an array, or of an array in JSON, into rows."""

from ontolive.errors import InvalidInput
from ontolive.sql.dialects.base import Dialect

# `unnest` in FROM would spread the fields of a composite element over several columns.
_POSTGRES_ARRAY = "LATERAL (SELECT unnest({0}), generate_series(1, cardinality({0})))"
_POSTGRES_ROWS = (
    "LATERAL (SELECT ARRAY(SELECT unnest({0}[i:i])), i - array_lower({0}, 1) + 1 FROM generate_subscripts({0}, 1) AS i)"
)
_POSTGRES_JSON = "json_array_elements(CASE json_typeof({0}::json) WHEN 'array' THEN {0}::json END) WITH ORDINALITY"
_DUCKDB_ARRAY = "LATERAL (SELECT unnest({0}), generate_subscripts({0}, 1))"
_DUCKDB_JSON = _DUCKDB_ARRAY.format("json_extract(CAST({0} AS JSON), '$[*]')")
_TRINO_ARRAY = "UNNEST(transform({0}, element -> ROW(element))) WITH ORDINALITY"
_TRINO_JSON = "UNNEST(TRY_CAST(json_extract({0}, '$') AS ARRAY(JSON))) WITH ORDINALITY"
_FORMS: dict[str, dict[str | int, str]] = {
    "postgres": {
        1: _POSTGRES_ARRAY,
        2: _POSTGRES_ROWS,
        "json": _POSTGRES_JSON,
        "jsonb": _POSTGRES_JSON.replace("json", "jsonb"),
    },
    "duckdb": {"json": _DUCKDB_JSON, "jsonb": _DUCKDB_JSON, **dict.fromkeys(range(1, 7), _DUCKDB_ARRAY)},
    "trino": {"json": _TRINO_JSON, "jsonb": _TRINO_JSON, **dict.fromkeys(range(1, 7), _TRINO_ARRAY)},
}


def elements(dialect: Dialect, column: str, kind: str | int) -> str:
    """An item of FROM with each element of a column before it, and the element's place from 1.

    `kind` is "json", "jsonb" or the number of an array's dimensions, of which it loses the first.
    """
    if (form := _FORMS[dialect.sqlglot].get(kind)) is None:
        raise InvalidInput(f"an array of {kind} dimensions cannot be flattened on {dialect.name}")
    return form.format(column)
