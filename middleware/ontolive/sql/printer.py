"""The one place where the SQL tree becomes text, and so the one place that quotes."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ontolive.errors import Unsupported
from ontolive.sql.logic import EQUAL, integer, placeholders
from ontolive.sql.tree import (
    INTEGERS,
    PADDED,
    Column,
    Exists,
    Expr,
    Op,
    Query,
    Recursive,
    Rows,
    Select,
    Shared,
    Slot,
    SortKey,
    Source,
    Table,
    Union,
    Value,
    Working,
    column_name,
)

#: The wire protocol counts parameters in 16 bits.
_MAX_PARAMETERS = 65535
#: A list lets PostgreSQL go on to an index's next column, and before version 18 a range does not.
_SHORTEST_RANGE = 8
#: PostgreSQL recurses once for each operand of a chain of set operations, so long chains are written as trees.
_MAX_CHAIN = 64
_PLAIN_NAME = re.compile(r"c\d+")


@dataclass(frozen=True, slots=True)
class Statement:
    """SQL with $1, $2… Each parameter is its text, or the number of the slot that gives it."""

    sql: str
    parameters: tuple[str | int, ...]
    encoded: bytes

    def arguments(self, slots: Sequence[str] = ()) -> list[str]:
        return [slots[parameter] if isinstance(parameter, int) else parameter for parameter in self.parameters]


def quote_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quote_text(text: str) -> str:
    quoted = "'" + text.replace("'", "''") + "'"
    return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted


def print_statement(query: Query) -> Statement:
    printer = _Printer()
    body = printer.query(query, "\n")
    shared = ",\n".join(definition for _, definition in printer.shared.values())
    sql = f"WITH {shared}\n{body}" if shared else body
    parameters = tuple(parameter for parameter, _ in printer.parameters)
    if len(parameters) > _MAX_PARAMETERS:
        hint = "list the values with VALUES"
        raise Unsupported(f"the query has more than {_MAX_PARAMETERS} constants", code="too-complex", hint=hint)
    if "\0" in sql or any(isinstance(parameter, str) and "\0" in parameter for parameter in parameters):
        raise Unsupported("PostgreSQL cannot hold the character U+0000")
    return Statement(sql, parameters, sql.encode())


def _gathered(choices: tuple[Expr, ...]) -> list[Expr]:
    """Alternatives, with those that compare one expression to constants as ranges and a list."""
    constants: dict[Expr, list[Value]] = {}
    others = []
    for choice in choices:
        if type(choice) is Op and choice.form == EQUAL and type(choice.args[1]) is Value:
            constants.setdefault(choice.args[0], []).append(choice.args[1])
        else:
            others.append(choice)
    for tested, values in constants.items():
        if all(value.type in INTEGERS for value in values):
            numbers = sorted({int(value.text or 0) for value in values})
            runs = [
                [n for _, n in run] for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
            ]
            ranges = [run for run in runs if len(run) >= _SHORTEST_RANGE]
            others += [Op(f"({{0}} BETWEEN {run[0]} AND {run[-1]})", (tested,), "bool") for run in ranges]
            values = [integer(number) for run in runs if len(run) < _SHORTEST_RANGE for number in run]
        if values:
            others.append(Op(f"({{0}} IN ({placeholders(len(values), 1)}))", (tested, *values), "bool"))
    return others


def _keys_first(select: Select) -> list[Expr]:
    """Of several columns that are all equal, PostgreSQL estimates a join by the one that it met first. It knows most
    about a key, and nothing about a column of a union."""
    tables = {source.alias: source.relation for source in select.sources if type(source.relation) is Table}

    def rank(side: Expr) -> int:
        if type(side) is not Column or side.source not in tables:
            return 2
        return 0 if (side.name,) in tables[side.source].keys else 1

    def oriented(condition: Expr) -> tuple[int, Expr]:
        if type(condition) is not Op or condition.form != EQUAL:
            return 3, condition
        sides = sorted(condition.args, key=rank)
        return rank(sides[0]), condition._replace(args=tuple(sides))

    return [condition for _, condition in sorted(map(oriented, select.conditions), key=lambda pair: pair[0])]


def _array(values: Sequence[str | None]) -> str:
    items = ("NULL" if v is None else '"' + v.replace("\\", "\\\\").replace('"', '\\"') + '"' for v in values)
    return "{" + ",".join(items) + "}"


class _Printer:
    """`line` is a line break with the indentation of the query being printed."""

    def __init__(self) -> None:
        self.parameters: dict[tuple[str | int, str], int] = {}
        self.aliases: dict[int, int] = {}
        self.shared: dict[Shared, tuple[str, str]] = {}

    def alias(self, number: int) -> str:
        """Aliases are numbered as they appear, so that equal plans have equal texts."""
        return f"t{self.aliases.setdefault(number, len(self.aliases) + 1)}"

    def parameter(self, value: str | int, type_: str) -> str:
        return f"${self.parameters.setdefault((value, type_), len(self.parameters) + 1)}::{type_}"

    def expr(self, expr: Expr, line: str) -> str:
        match expr:
            case Column(source, name, _, read):
                column = f"{self.alias(source)}.{name if _PLAIN_NAME.fullmatch(name) else quote_name(name)}"
                return read.format(column) if read else column
            case Op(form, args):
                printed = [self.expr(arg, line) for arg in (_gathered(args) if form == "OR" else args)]
                if form == EQUAL and any(type(arg) is Column and arg.read == PADDED for arg in args):
                    # The comparison as char(n) follows from the other, and can use an index.
                    bare = [
                        self.expr(arg.raw() if type(arg) is Column and arg.read == PADDED else arg, line)
                        for arg in args
                    ]
                    return "({}::bpchar = {}::bpchar AND {} = {})".format(*bare, *printed)
                return f"({f' {form} '.join(printed)})" if form in ("AND", "OR", "||") else form.format(*printed)
            case Value(text, type_, parameter):
                if text is None:
                    return f"NULL::{type_}"
                if parameter:
                    return self.parameter(text, type_)
                is_bare = (type_ == "int4" and text.isdecimal()) or (type_ == "bool" and text in ("true", "false"))
                return text if is_bare else f"{quote_text(text)}::{type_}"
            case Slot(number, type_):
                return self.parameter(number, type_)
            case Exists(query):
                return f"EXISTS {self.nested(query, line)}"

    def nested(self, query: Query, line: str) -> str:
        inner = line + "  "
        return f"({inner}{self.query(query, inner)})"

    def query(self, query: Query, line: str) -> str:
        match query:
            case Select():
                return self.select(query, line)
            case Union(selects, distinct):
                keyword = f"{line}UNION{line}" if distinct else f"{line}UNION ALL{line}"
                parts = [self.operand(select, line) for select in selects]
                while len(parts) > _MAX_CHAIN:
                    chains = (parts[i : i + _MAX_CHAIN] for i in range(0, len(parts), _MAX_CHAIN))
                    parts = [f"({keyword.join(chain)})" for chain in chains]
                return keyword.join(parts)
            case Recursive():
                return self.recursive(query, line)

    def recursive(self, query: Recursive, line: str) -> str:
        name = f"r{self.alias(query.number)}"
        base, step = self.nested(query.base, line), self.nested(query.step, line)
        if query.recursion == "direct":
            return f"WITH RECURSIVE {name} AS ({base}{line}UNION {step}){line}SELECT * FROM {name}"
        # A recursion may name itself only once, so an inner WITH gives the working table a second name.
        columns = ", ".join(map(column_name, range(query.width)))
        working = f"WITH {name} AS MATERIALIZED (SELECT {columns} FROM {name}_all)"
        if query.recursion == "linear":
            rounds = f"{base}{line}UNION ({working}{line}SELECT * FROM {step} AS step)"
            return f"WITH RECURSIVE {name}_all AS ({rounds}){line}SELECT * FROM {name}_all"
        # Each round carries the known rows along, for as long as it finds new ones.
        rounds = (
            f"SELECT DISTINCT *, true AS is_new FROM {base} AS base{line}UNION ALL ({working},"
            f"{line}found AS MATERIALIZED (SELECT * FROM {step} AS step EXCEPT SELECT * FROM {name})"
            f"{line}SELECT *, true FROM found UNION ALL SELECT *, false FROM {name} WHERE EXISTS (SELECT FROM found))"
        )
        return f"WITH RECURSIVE {name}_all AS ({rounds}){line}SELECT {columns} FROM {name}_all WHERE is_new"

    def operand(self, select: Select, line: str) -> str:
        # PostgreSQL flattens a union only if its branches agree on types, and a text column may be a varchar.
        exact = (Op("{0}::text", (c,), "text") if type(c) is Column and c.type == "text" else c for c in select.columns)
        select = replace(select, columns=tuple(exact)) if select.group is None else select
        plain = not select.order and select.limit is None and select.offset is None
        return self.select(select, line) if plain else self.nested(select, line)

    def select(self, select: Select, line: str) -> str:
        columns = ", ".join(f"{self.expr(c, line)} AS {column_name(i)}" for i, c in enumerate(select.columns))
        clauses = [f"SELECT {'DISTINCT ' if select.distinct else ''}{columns or 1}"]
        clauses += [self.source(source, line, first=i == 0) for i, source in enumerate(select.sources)]
        if select.conditions:
            clauses.append("WHERE " + " AND ".join(self.expr(condition, line) for condition in _keys_first(select)))
        # An aggregate alone makes one group too, and unlike GROUP BY () it can use an index or several processes.
        if select.group or (select.group is not None and not select.columns):
            clauses.append("GROUP BY " + (", ".join(self.expr(key, line) for key in select.group) or "()"))
        if keys := [self.sort_key(key, line) for key in select.order if not isinstance(key.value, Value | Slot)]:
            clauses.append("ORDER BY " + ", ".join(keys))
        if select.limit is not None:
            clauses.append(f"LIMIT {min(select.limit, 2**62)}")
        if select.offset is not None:
            clauses.append(f"OFFSET {min(select.offset, 2**61)}")
        return line.join(clauses)

    def sort_key(self, key: SortKey, line: str) -> str:
        nulls = " NULLS LAST" if key.descending else " NULLS FIRST"
        return self.expr(key.value, line) + " DESC" * key.descending + nulls * key.nullable

    def source(self, source: Source, line: str, *, first: bool) -> str:
        item = self.relation(source, line)
        if source.on is None:
            return f"FROM {item}" if first else f"CROSS JOIN {item}"
        start = f"FROM (SELECT) AS u{self.alias(source.alias)} " if first else ""
        return f"{start}LEFT JOIN {item} ON {self.expr(source.on, line)}"

    def relation(self, source: Source, line: str) -> str:
        alias = self.alias(source.alias)
        match relation := source.relation:
            case Table():
                return f"{relation.sql} AS {alias}"
            case Rows(types, rows):
                if not types:
                    return f"generate_series(1, {len(rows)}) AS {alias}"
                columns = (
                    Value(_array([row[i] for row in rows]), f"{t}[]", relation.parameter) for i, t in enumerate(types)
                )
                arrays = (self.expr(column, line) for column in columns)
                return f"unnest({', '.join(arrays)}) AS {alias}({', '.join(map(column_name, range(len(types))))})"
            case Working(number):
                return f"r{self.alias(number)} AS {alias}"
            case Shared(query):
                if relation not in self.shared:
                    body = self.nested(query, "\n")
                    name = f"ontolive_shared_{len(self.shared)}"
                    self.shared[relation] = name, f"{name} AS MATERIALIZED {body}"
                return f"{self.shared[relation][0]} AS {alias}"
            case _:
                return f"{'LATERAL ' * source.lateral}{self.nested(relation, line)} AS {alias}"
