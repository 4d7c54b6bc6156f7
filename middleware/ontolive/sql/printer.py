"""The one place where the SQL tree becomes text. A dialect says how each part is spelt."""

import itertools
import re
import string
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ontolive.runtime import deadline
from ontolive.runtime.memory import memoized
from ontolive.sql.dialects.base import INFIX, Dialect, Parameter, Recursion
from ontolive.sql.dialects.spelling import braced, placeholders
from ontolive.sql.indexable import indexable
from ontolive.sql.logic import all_of, integer, verbatim
from ontolive.sql.operations import EQUAL, OR
from ontolive.sql.operators.ordering import uncollated
from ontolive.sql.output import written_last
from ontolive.sql.parameters import Compared, compared_columns
from ontolive.sql.tree import (
    INTEGERS,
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

#: A list lets a database go on to an index's next column, where a range may not.
_SHORTEST_RANGE = 8
#: A database recurses once for each operand of a chain of set operations, so long chains are written as trees.
_MAX_CHAIN = 64
#: An argument of about so many characters is computed once, if an operation names it twice.
_LARGE = 160
_MANY_ROWS = 32
#: An alias that no other source has.
_LISTED = -2
_PLAIN_NAME = re.compile(r"c\d+")


@dataclass(frozen=True, slots=True)
class Statement:
    """Each parameter is its text, or the number of the slot that gives it, and has one of the `types`."""

    sql: str
    parameters: tuple[str | int, ...]
    encoded: bytes
    types: tuple[str, ...] = ()
    compared: frozenset[Compared] = frozenset()

    def arguments(self, slots: Sequence[str] = ()) -> list[str]:
        return [slots[parameter] if isinstance(parameter, int) else parameter for parameter in self.parameters]


def print_statement(query: Query, dialect: Dialect) -> Statement:
    printer = Printer(dialect)
    sql, parameters = dialect.finished(printer.statement(written_last(query)), list(printer.parameters))
    values, types = tuple(value for value, _ in parameters), tuple(type_ for _, type_ in parameters)
    return Statement(sql, values, sql.encode(), types, compared_columns(query) if parameters else frozenset())


def _is_read(equality: Op) -> bool:
    """Whether it compares a column that is read as text, which a dialect may look up in a way of its own."""
    return type(equality.args[0]) is Column and bool(equality.args[0].own)


def _gathered(choices: tuple[Expr, ...]) -> list[Expr]:
    """Alternatives, with those that compare one expression to constants as ranges and a list."""
    constants: dict[Expr, list[Value]] = {}
    others = []
    for choice in choices:
        if type(choice) is Op and choice.operation == EQUAL and type(choice.args[1]) is Value and not _is_read(choice):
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
            others += [verbatim(f"({{0}} BETWEEN {run[0]} AND {run[-1]})", "bool", tested) for run in ranges]
            values = [integer(number) for run in runs if len(run) < _SHORTEST_RANGE for number in run]
        if values:
            others.append(verbatim(f"({{0}} IN ({placeholders(len(values), 1)}))", "bool", tested, *values))
    return others


def _is_one_row(select: Select) -> bool:
    is_plain = not select.sources and not select.conditions and select.group is None
    return is_plain and bool(select.columns) and (select.offset, select.limit) == (None, None)


@memoized
def _uses(form: str, arity: int) -> tuple[tuple[int, ...], bool]:
    """How often a format string names each argument, and whether it names the type."""
    fields = Counter(field for _, field, _, _ in string.Formatter().parse(form))
    return tuple(fields[str(place)] for place in range(arity)), "type" in fields


def _renamed(form: str, names: Mapping[int, str]) -> str:
    """A format string with names in place of some of its fields."""
    fields: dict[str | None, str] = {None: ""}
    fields |= {str(place): name for place, name in names.items()}
    parts = string.Formatter().parse(form)
    return "".join(braced(text) + fields.get(field, f"{{{field}}}") for text, field, _, _ in parts)


class Printer:
    """`line` is a line break with the indentation of the query being printed."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.parameters: dict[Parameter, int] = {}
        self.aliases: dict[int, int] = {}
        self.shared: dict[Shared, tuple[str, str]] = {}
        #: The tables of constants so far. A long one is written only once more, however often it is read again.
        self.listed: dict[Rows, Shared | None] = {}

    def statement(self, query: Query) -> str:
        body = self.query(self.dialect.prepared(query), "\n")
        shared = ",\n".join(definition for _, definition in self.shared.values())
        return f"WITH {shared}\n{body}" if shared else body

    def alias(self, number: int) -> str:
        """Aliases are numbered as they appear, so that equal plans have equal texts."""
        return f"t{self.aliases.setdefault(number, len(self.aliases) + 1)}"

    def working(self, number: int) -> str:
        """A name in WITH would hide a table of that name from a mapping's SQL, so ours have a prefix."""
        return f"ontolive_recursion_{self.alias(number)}"

    def parameter(self, value: str | int, type_: str) -> str:
        return self.dialect.parameter(self.parameters.setdefault((value, type_), len(self.parameters) + 1), type_)

    def expr(self, expr: Expr, line: str) -> str:
        # This runs for every node of the tree, and `match` takes several times as long.
        if type(expr) is Op:
            return self.operation(expr, line)
        if type(expr) is Column:
            quoted = expr.name if _PLAIN_NAME.fullmatch(expr.name) else self.dialect.quote_name(expr.name)
            column = f"{self.alias(expr.source)}.{quoted}"
            return expr.read.format(column) if expr.read else column
        if type(expr) is Value:
            text, type_, parameter = expr
            if text is not None and parameter:
                return self.parameter(text, type_)
            return text if text and type_ == "word" else self.dialect.literal(text, type_)
        if isinstance(expr, Exists):
            return f"EXISTS {self.nested(expr.query, line)}"
        assert type(expr) is Slot
        return self.parameter(expr.number, expr.type)

    def operation(self, op: Op, line: str) -> str:
        deadline.check()
        form, args, type_ = self.dialect.spell(op)
        if form in INFIX:
            return f"({f' {form} '.join([self.expr(arg, line) for arg in (_gathered(args) if form == OR else args)])})"
        counts, names_type = _uses(form, len(args))
        if large := [place for place, count in enumerate(counts) if count > 1 and self.is_large(args[place])]:
            form = self.dialect.let(partial(_renamed, form), large)
        printed = [self.expr(arg, line) if count else "" for arg, count in zip(args, counts, strict=True)]
        return form.format(*printed, type=self.dialect.type_name(type_) if names_type else "")

    def is_large(self, expr: Expr) -> bool:
        pending, room = [expr], _LARGE
        while pending and room > 0:
            if type(node := pending.pop()) is Op:
                form, args, _ = self.dialect.spell(node)
                pending += (arg for arg in args if arg.type not in ("word", "regex"))
                room -= len(form)
            room -= room if type(node) is Exists else 8
        return room <= 0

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
        name = self.working(query.number)
        base, step = self.nested(query.base, line), self.nested(query.step, line)
        columns = ", ".join(map(column_name, range(query.width)))
        return self.dialect.recursive(Recursion(name, columns, base, step, query.recursion), line)

    def operand(self, select: Select, line: str) -> str:
        select = self.dialect.branch(select)
        plain = not select.order and select.limit is None and select.offset is None
        return self.select(select, line) if plain else self.nested(select, line)

    def select(self, select: Select, line: str) -> str:
        deadline.check()
        conditions = tuple(indexable(select.conditions, self.dialect))
        select = self.dialect.arranged(
            select if conditions == select.conditions else replace(select, conditions=conditions)
        )
        columns = self.columns([self.expr(column, line) for column in select.columns], line)
        clauses = [f"SELECT {'DISTINCT ' if select.distinct else ''}{columns or 1}"]
        clauses += [self.source(source, line, first=i == 0) for i, source in enumerate(select.sources)]
        if select.conditions:
            clauses.append("WHERE " + self.conjunction([self.expr(test, line) for test in select.conditions], line))
        # An aggregate alone makes one group too, and unlike GROUP BY () it can use an index or several processes.
        if select.group or (select.group is not None and not select.columns):
            clauses.append("GROUP BY " + (", ".join(self.expr(key, line) for key in select.group) or "()"))
        varying = (key for key in select.order if not isinstance(uncollated(key.value), Value | Slot))
        if keys := [self.sort_key(key, line) for key in varying]:
            clauses.append("ORDER BY " + ", ".join(keys))
        offset = None if select.offset is None else min(select.offset, 2**61)
        clauses += self.dialect.slice(offset, None if select.limit is None else min(select.limit, 2**62))
        return line.join(clauses)

    def columns(self, values: Sequence[str], line: str) -> str:
        return ", ".join(self.numbered(values))

    def numbered(self, values: Sequence[str]) -> list[str]:
        return [f"{value} AS {column_name(place)}" for place, value in enumerate(values)]

    def conjunction(self, conditions: Sequence[str], line: str) -> str:
        return " AND ".join(conditions)

    def sort_key(self, key: SortKey, line: str) -> str:
        nulls = " NULLS LAST" if key.descending else " NULLS FIRST"
        return self.expr(key.value, line) + " DESC" * key.descending + nulls * key.nullable

    def source(self, source: Source, line: str, *, first: bool) -> str:
        item = self.relation(source, line)
        if source.on is None:
            return f"FROM {item}" if first else f"CROSS JOIN {item}"
        start = f"FROM {self.dialect.one_row()} AS u{self.alias(source.alias)} " if first else ""
        return f"{start}LEFT JOIN {item} ON {self.expr(all_of(indexable([source.on], self.dialect)), line)}"

    def relation(self, source: Source, line: str) -> str:
        alias = self.alias(source.alias)
        match relation := source.relation:
            case Table():
                return f"{relation.sql} AS {alias}"
            case Rows(types, rows) if len(rows) > _MANY_ROWS and relation in self.listed:
                if (again := self.listed[relation]) is None:
                    columns = tuple(Column(_LISTED, column_name(place), type_) for place, type_ in enumerate(types))
                    copy = replace(relation)  # which is then printed for the first time
                    again = self.listed[relation] = Shared(Select(columns, (Source(_LISTED, copy),)))
                return self.relation(source._replace(relation=again), line)
            case Rows():
                if self.dialect.recursion_reads_with:
                    self.listed[relation] = None
                return self.dialect.constants(relation, alias, lambda value: self.expr(value, line))
            case Working(number):
                return f"{self.working(number)} AS {alias}"
            case Shared(query):
                if relation not in self.shared:
                    body = self.nested(query, "\n")
                    name = f"ontolive_shared_{len(self.shared)}"
                    self.shared[relation] = name, self.dialect.shared(name, body)
                return f"{self.shared[relation][0]} AS {alias}"
            case Union(selects, False) if source.lateral and all(map(_is_one_row, selects)):
                printed = ([self.expr(column, line) for column in select.columns] for select in selects)
                return self.dialect.zipped([", ".join(values) for values in zip(*printed, strict=True)], alias)
            case _:
                return f"{'LATERAL ' * source.lateral}{self.nested(relation, line)} AS {alias}"
