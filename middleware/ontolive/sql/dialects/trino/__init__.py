"""Trino's SQL, as of version 476. It counts on the session's time zone being UTC.

A statement has `$1`, `$2`… for its parameters, and marks around its recursions. The source puts constants in place of
both before it sends the statement.
"""

import string
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from ontolive.sql import operations as ops
from ontolive.sql.dialects import standard
from ontolive.sql.dialects.base import Dialect, Recursion
from ontolive.sql.dialects.spelling import Spellings, braced, by_type
from ontolive.sql.dialects.trino import numbers, texts, times
from ontolive.sql.dialects.trino.constants import TYPES, from_text, table_of, written
from ontolive.sql.dialects.trino.correlation import with_near_references
from ontolive.sql.dialects.trino.lambdas import let
from ontolive.sql.dialects.trino.repetition import repeatable
from ontolive.sql.logic import verbatim, word
from ontolive.sql.tree import Expr, Op, Query, Rows, Select, Slot, Value

#: A mark opens a part of a statement, and may say what it is. The next mark of the other kind at its level closes it.
OPEN, CLOSE = "/*<{}*/", "/*>*/"
#: A longer table of constants is written as JSON.
_MOST_LISTED_ROWS = 20
_JSON_ELEMENTS = "UNNEST(TRY_CAST(json_extract({0}, '$') AS array(json))) WITH ORDINALITY"
# UNNEST would spread the fields of an element that is a row over several columns.
_ELEMENTS = "UNNEST(transform({0}, element -> ROW(element))) WITH ORDINALITY"
_SPELLINGS: Spellings = {
    **standard.SPELLINGS,
    **numbers.SPELLINGS,
    **texts.SPELLINGS,
    **times.SPELLINGS,
    ops.LEXICAL_FORM: by_type("CAST({0} AS varchar)", bytea="to_hex({0})", **numbers.FORMS, **times.FORMS),
    ops.IS_FINITE: "({0} IS NOT NULL)",
    ops.IS_TRUE: "COALESCE({0}, false)",
    ops.PARSE["boolean"]: "CASE WHEN {0} IN ('true', '1') THEN true WHEN {0} IN ('false', '0') THEN false END",
    ops.SHARE_A_BIT: standard.sharing_a_bit("bitwise_and({0}, {1})"),
    ops.ALL_BITS: "bitwise_or_agg({0})",
    ops.NEW_UUID: "uuid()",
    ops.CAST: lambda op: times.CASTS.get((op.args[0].type, op.type), "CAST({0} AS {type})"),
}


class Trino(Dialect):
    name = "Trino"
    types: ClassVar = TYPES | {f"{type_}[]": f"array({name})" for type_, name in TYPES.items()}
    flattenings: ClassVar = {"json": _JSON_ELEMENTS, "jsonb": _JSON_ELEMENTS, **dict.fromkeys(range(1, 7), _ELEMENTS)}
    recursion_reads_with = False
    spellings = _SPELLINGS

    def identifier(self, written: str) -> str:
        """Trino ignores case even in quotes."""
        return super().identifier(written).lower()

    def literal(self, text: str | None, type_: str) -> str:
        if (text := written(text, type_)) is None:
            return super().literal(None, type_)
        if type_ == "text":
            return self.quote_text(text)
        if (type_ == "int4" and text.isdecimal()) or (type_ == "bool" and text in ("true", "false")):
            return text
        # A decimal keeps its own width, so that a narrow column is not widened to meet it.
        quoted = self.quote_text(text)
        return f"DECIMAL {quoted}" if type_ == "numeric" else from_text(quoted, self.type_name(type_))

    def parameter(self, number: int, type_: str) -> str:
        return f"${number}"

    def spell(self, op: Op) -> tuple[str, tuple[Expr, ...], str]:
        """Words go into the format string, so that `let` finds only values in it."""
        form, args, type_ = super().spell(op)
        for place, arg in enumerate(args):
            if type(arg) is Value and arg.type == "word":
                bare = arg.text or ""
                is_long = bare.lstrip("-").isdecimal() and abs(int(bare)) >= 2**63
                form = form.replace(f"{{{place}}}", f"DECIMAL '{bare}'" if is_long else braced(bare))
        return form, args, type_

    def let(self, body: Callable[[Mapping[int, str]], str], places: Sequence[int]) -> str:
        """All the arguments are computed outside the lambda, which cannot hold a subquery or an aggregate."""
        fields = sorted(
            {int(field) for _, field, _, _ in string.Formatter().parse(body({})) if field and field.isdigit()}
        )
        if len(fields) == 1:
            return let(body({fields[0]: "let"}), let=f"{{{fields[0]}}}")
        names = {field: f"let[{place}]" for place, field in enumerate(fields, 1)}
        return let(body(names), let=f"ROW({', '.join(f'{{{field}}}' for field in fields)})")

    def prepared(self, query: Query) -> Query:
        return repeatable(query)

    def arranged(self, select: Select) -> Select:
        """Trino does not see that two expressions with lambdas are the same, so keys go by their column's number."""

        def key(value: Expr) -> Expr:
            if type(value) is Op and value in select.columns:
                return verbatim("{0}", value.type, word(select.columns.index(value) + 1))
            # A bare integer would be taken for such a number.
            return verbatim("CAST({0} AS {type})", value.type, value) if isinstance(value, Value | Slot) else value

        order = tuple(k._replace(value=key(k.value)) for k in select.order if not isinstance(k.value, Value | Slot))
        select = with_near_references(select)
        return replace(select, group=select.group and tuple(map(key, select.group)), order=order)

    def slice(self, offset: int | None, limit: int | None) -> list[str]:
        return [*([f"OFFSET {offset}"] if offset else []), *([] if limit is None else [f"LIMIT {limit}"])]

    def constants(self, table: Rows, alias: str, printed: Callable[[Expr], str]) -> str:
        if len(table.rows) <= _MOST_LISTED_ROWS:
            return super().constants(table, alias, printed)
        rows = [list(map(written, row, table.types)) for row in table.rows]
        return f"({table_of(rows, [*map(self.type_name, table.types)])}) AS {alias}"

    def shared(self, name: str, query: str) -> str:
        return f"{name} AS {query}"

    def recursive(self, recursion: Recursion, line: str) -> str:
        """Trino's own recursion has a fixed depth and never leaves a cycle, so the source runs the rounds."""
        name, _, base, step, kind = recursion
        base, step = (f"{OPEN.format('')}{part}{CLOSE}" for part in (base, step))
        whole = f"WITH RECURSIVE {name} AS ({base}{line}UNION {step}){line}SELECT * FROM {name}"
        return f"{OPEN.format(f'{kind} {name}')}{whole}{CLOSE}"
