"""PostgreSQL's SQL, from version 14. It counts on standard strings and shortest-exact floats."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar

from ontolive.errors import Unsupported
from ontolive.sql import operations as ops
from ontolive.sql.dialects import standard
from ontolive.sql.dialects.base import Dialect, Parameter, Recursion
from ontolive.sql.dialects.postgres import columns, numbers, results, texts, times
from ontolive.sql.dialects.spelling import Spellings, braced, by_type
from ontolive.sql.tree import NATIVE_TYPES, Column, Expr, Op, Rows, Select, Table, Value, column_name

#: The wire protocol counts parameters in 16 bits.
_MAX_PARAMETERS = 65535
_MAX_NAME_BYTES = 63


def _lexical_forms(*, iso_dates: bool) -> Spellings:
    forms = {"bytea": "upper(encode({0}, 'hex'))", **numbers.FORMS, **times.forms(iso_dates=iso_dates)}
    return {ops.LEXICAL_FORM: by_type("{0}::text", **forms)}


#: It extends the dialect of a database whose DateStyle is not ISO.
ANY_DATE_STYLE = _lexical_forms(iso_dates=False)
_SPELLINGS: Spellings = {
    **standard.SPELLINGS,
    **numbers.SPELLINGS,
    **texts.SPELLINGS,
    **times.SPELLINGS,
    **results.SPELLINGS,
    **_lexical_forms(iso_dates=True),
    ops.EQUAL: columns.equality,
    ops.CAST: lambda op: times.CASTS.get((op.args[0].type, op.type), "{0}::{type}"),
    ops.TYPED: "({0})::{type}",
    ops.EXACTLY: lambda op: '({0}::text COLLATE "default")' if op.type == "text" else "{0}::{type}",
    ops.IS_FINITE: by_type("isfinite({0})", numeric="(scale({0}) IS NOT NULL)"),
    ops.PARSE["boolean"]: "CASE WHEN {0} IN ('true', '1') THEN true WHEN {0} IN ('false', '0') THEN false END",
    ops.NEW_UUID: "gen_random_uuid()",
}


class Postgres(Dialect):
    name = "PostgreSQL"
    types: ClassVar = {type_: type_ for type_ in NATIVE_TYPES}
    flattenings = columns.FLATTENINGS

    def __init__(self, unicode_collation: str | None = None) -> None:
        """The collation is one that knows the case of every Unicode letter, if the database has one."""
        self.spellings = {
            **_SPELLINGS,
            ops.UPPER_CASE: lambda op: self._case("UCASE", "upper", unicode_collation),
            ops.LOWER_CASE: lambda op: self._case("LCASE", "lower", unicode_collation),
        }

    def _case(self, function: str, change: str, collation: str | None) -> str:
        if collation is None:
            raise Unsupported(f"{function} needs a Unicode collation, and this database has none")
        return f'({change}({{0}} COLLATE {braced(self.quote_name(collation))}) COLLATE "default")'

    def type_name(self, type_: str) -> str:
        """An extension's type goes by its own name."""
        return self.types.get(type_, type_)

    def own_type(self, column: Column) -> str:
        return "char" if column.own.startswith("bpchar") else column.own

    def identifier(self, written: str) -> str:
        return super().identifier(written).encode()[:_MAX_NAME_BYTES].decode(errors="ignore")

    @staticmethod
    def quote_text(text: str) -> str:
        quoted = Dialect.quote_text(text)
        return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted

    def literal(self, text: str | None, type_: str) -> str:
        if text and ((type_ == "int4" and text.isdecimal()) or (type_ == "bool" and text in ("true", "false"))):
            return text
        return super().literal(text, type_)

    def typed(self, sql: str, type_: str) -> str:
        return f"{sql}::{self.type_name(type_)}"

    def let_row(self, values: str) -> str:
        return f"(SELECT {values} OFFSET 0)"

    def arranged(self, select: Select) -> Select:
        has_equalities = any(type(test) is Op and test.operation == ops.EQUAL for test in select.conditions)
        return replace(select, conditions=_keys_first(select)) if has_equalities else select

    def branch(self, select: Select) -> Select:
        """PostgreSQL flattens a union only if its branches agree on types, and a text column may be a varchar."""
        exact = (Op(ops.CAST, (c,), "text") if type(c) is Column and c.type == "text" else c for c in select.columns)
        return replace(select, columns=tuple(exact)) if select.group is None else select

    def one_row(self) -> str:
        return "(SELECT)"

    def constants(self, table: Rows, alias: str, printed: Callable[[Expr], str]) -> str:
        """Each column is one array, so the statement is as short for many rows as for few."""
        types, rows = table.types, table.rows
        if not types:
            return f"generate_series(1, {len(rows)}) AS {alias}"
        arrays = (Value(_array([row[i] for row in rows]), f"{t}[]", table.parameter) for i, t in enumerate(types))
        names = ", ".join(map(column_name, range(len(types))))
        return f"unnest({', '.join(map(printed, arrays))}) AS {alias}({names})"

    def recursive(self, recursion: Recursion, line: str) -> str:
        name, names, base, step, kind = recursion
        if kind == "direct":
            return super().recursive(recursion, line)
        # A recursion may name itself only once, so an inner WITH gives the working table a second name.
        working = f"WITH {name} AS MATERIALIZED (SELECT {names} FROM {name}_all)"
        if kind == "linear":
            rounds = f"{base}{line}UNION ({working}{line}SELECT * FROM {step} AS step)"
            return f"WITH RECURSIVE {name}_all AS ({rounds}){line}SELECT * FROM {name}_all"
        # Each round carries the known rows along, for as long as it finds new ones.
        rounds = (
            f"SELECT DISTINCT *, true AS is_new FROM {base} AS base{line}UNION ALL ({working},"
            f"{line}found AS MATERIALIZED (SELECT * FROM {step} AS step EXCEPT SELECT * FROM {name})"
            f"{line}SELECT *, true FROM found UNION ALL SELECT *, false FROM {name} WHERE EXISTS (SELECT FROM found))"
        )
        return f"WITH RECURSIVE {name}_all AS ({rounds}){line}SELECT {names} FROM {name}_all WHERE is_new"

    def finished(self, sql: str, parameters: list[Parameter]) -> tuple[str, list[Parameter]]:
        if len(parameters) > _MAX_PARAMETERS:
            hint = "list the values with VALUES"
            raise Unsupported(f"the query has more than {_MAX_PARAMETERS} constants", code="too-complex", hint=hint)
        if "\0" in sql or any(isinstance(value, str) and "\0" in value for value, _ in parameters):
            raise Unsupported("PostgreSQL cannot hold the character U+0000")
        return sql, parameters


def _keys_first(select: Select) -> tuple[Expr, ...]:
    """Of several columns that are all equal, PostgreSQL estimates a join by the one that it met first. It knows most
    about a key, and nothing about a column of a union."""
    tables = {source.alias: source.relation for source in select.sources if type(source.relation) is Table}

    def rank(side: Expr) -> int:
        if type(side) is not Column or side.source not in tables:
            return 2
        return 0 if (side.name,) in tables[side.source].keys else 1

    def oriented(condition: Expr) -> tuple[int, Expr]:
        if type(condition) is not Op or condition.operation != ops.EQUAL:
            return 3, condition
        sides = sorted(condition.args, key=rank)
        return rank(sides[0]), condition._replace(args=tuple(sides))

    return tuple(condition for _, condition in sorted(map(oriented, select.conditions), key=lambda pair: pair[0]))


def _array(values: Sequence[str | None]) -> str:
    items = ("NULL" if v is None else '"' + v.replace("\\", "\\\\").replace('"', '\\"') + '"' for v in values)
    return "{" + ",".join(items) + "}"
