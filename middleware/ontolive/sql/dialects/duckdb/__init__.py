"""DuckDB's SQL, from version 2. It counts on the time zone being UTC."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from ontolive.errors import Unsupported
from ontolive.sql import operations as ops
from ontolive.sql.dialects import standard
from ontolive.sql.dialects.base import Dialect, Parameter, Recursion
from ontolive.sql.dialects.decimals import DECIMAL
from ontolive.sql.dialects.duckdb import durations, numbers, texts, times
from ontolive.sql.dialects.duckdb.constants import written
from ontolive.sql.dialects.duckdb.lambdas import let
from ontolive.sql.dialects.spelling import Spellings, by_type
from ontolive.sql.tree import Expr, Rows, Value, column_name

#: A longer table of constants is sent as one list for each column.
_MOST_LISTED_ROWS = 50
_NULL_CHARACTER = "' || chr(0) || '"
_ELEMENTS = "LATERAL (SELECT unnest({0}), generate_subscripts({0}, 1))"
_TYPES = {
    **{type_: type_.upper() for type_ in ("date", "time", "timetz", "timestamp", "timestamptz", "uuid")},
    "int2": "SMALLINT",
    "int4": "INTEGER",
    "int8": "BIGINT",
    "float4": "FLOAT",
    "float8": "DOUBLE",
    "numeric": DECIMAL,
    "text": "VARCHAR",
    "bool": "BOOLEAN",
    "bytea": "BLOB",
}
_SPELLINGS: Spellings = {
    **standard.SPELLINGS,
    **durations.SPELLINGS,
    **numbers.SPELLINGS,
    **texts.SPELLINGS,
    **times.SPELLINGS,
    ops.LEXICAL_FORM: by_type("CAST({0} AS VARCHAR)", bytea="hex({0})", **numbers.FORMS, **times.FORMS),
    ops.IS_FINITE: by_type("isfinite({0})", numeric="true"),
    ops.PARSE["boolean"]: "CASE WHEN {0} IN ('true', '1') THEN true WHEN {0} IN ('false', '0') THEN false END",
    ops.BASE64: "to_base64({0})",
    ops.NEW_UUID: "gen_random_uuid()",
}


class DuckDB(Dialect):
    name = "DuckDB"
    types: ClassVar = _TYPES | {f"{type_}[]": f"{name}[]" for type_, name in _TYPES.items()}
    flattenings: ClassVar = {
        **dict.fromkeys(("json", "jsonb"), _ELEMENTS.format("json_extract(CAST({0} AS JSON), '$[*]')")),
        **dict.fromkeys(range(1, 7), _ELEMENTS),
    }
    spellings = _SPELLINGS

    def __init__(self, comment: str = "") -> None:
        """Each statement ends with the comment, by which the source knows what schema it was made for."""
        self._comment = comment

    def identifier(self, written: str) -> str:
        """DuckDB ignores the case of ASCII letters, in quotes too."""
        return super().identifier(written).encode().lower().decode()

    @staticmethod
    def quote_text(text: str) -> str:
        quoted = Dialect.quote_text(text)
        return f"({quoted.replace(chr(0), _NULL_CHARACTER)})" if "\0" in text else quoted

    def literal(self, text: str | None, type_: str) -> str:
        text = written(text, type_)
        if text is None:
            return super().literal(None, type_)
        if type_ == "numeric":  # in its own width, so that a narrow column is not widened to meet it
            whole, _, fraction = text.lstrip("-").partition(".")
            return f"CAST({self.quote_text(text)} AS DECIMAL({len(whole) + len(fraction)}, {len(fraction)}))"
        if type_ == "text" or (type_ == "int4" and text.isdecimal()) or (type_ == "bool" and text in ("true", "false")):
            return self.quote_text(text) if type_ == "text" else text
        return super().literal(text, type_)

    def parameter(self, number: int, type_: str) -> str:
        """The source sends a numeric as a decimal number, and all else as the text that `constants.written` gives."""
        return f"${number}" if type_ == "numeric" else super().parameter(number, type_)

    def let(self, body: Callable[[Mapping[int, str]], str], places: Sequence[int]) -> str:
        values = ", ".join(f"a{place} := {{{place}}}" for place in places)
        return let(body({place: f"let.a{place}" for place in places}), let=f"struct_pack({values})")

    def constants(self, table: Rows, alias: str, printed: Callable[[Expr], str]) -> str:
        if not table.types:
            return f"range({len(table.rows)}) AS {alias}"
        if len(table.rows) <= _MOST_LISTED_ROWS:
            return super().constants(table, alias, printed)
        columns = []
        for place, type_ in enumerate(table.types):
            cells = json.dumps([written(row[place], type_) for row in table.rows], ensure_ascii=False)
            texts = f"""from_json({printed(Value(cells, "text", table.parameter))}, '["VARCHAR"]')"""
            columns.append(f"unnest({self.typed(texts, f'{type_}[]')}) AS {column_name(place)}")
        return f"(SELECT {', '.join(columns)}) AS {alias}"

    def zipped(self, lists: Sequence[str], alias: str) -> str:
        columns = (f"unnest([{values}]) AS {column_name(place)}" for place, values in enumerate(lists))
        return f"LATERAL (SELECT {', '.join(columns)}) AS {alias}"

    def recursive(self, recursion: Recursion, line: str) -> str:
        name, _, base, step, kind = recursion
        if kind != "nonlinear":
            return super().recursive(recursion._replace(kind="direct"), line)
        known = f"WITH {name} AS MATERIALIZED (SELECT * FROM recurring.{name}_all){line}SELECT * FROM {step}"
        return f"WITH RECURSIVE {name}_all AS ({base}{line}UNION ({known})){line}SELECT * FROM {name}_all"

    def finished(self, sql: str, parameters: list[Parameter]) -> tuple[str, list[Parameter]]:
        if "\0" in sql:
            raise Unsupported("DuckDB cannot have the character U+0000 in a name")
        return sql + self._comment, parameters
