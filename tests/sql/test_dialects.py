"""A dialect spells operations, or refuses them by name. A plan can also be printed for a person."""

import psycopg
import pytest

from ontolive import Unsupported
from ontolive.runtime import deadline
from ontolive.runtime.memory import memos
from ontolive.sql import operations as ops
from ontolive.sql.dialects.postgres import Postgres
from ontolive.sql.dialects.spelling import Refused
from ontolive.sql.equality import Form, is_injective
from ontolive.sql.logic import op, text
from ontolive.sql.printer import print_statement
from ontolive.sql.regex import translate
from ontolive.sql.terms import Shape
from ontolive.sql.tree import Operation, Select

REVERSE = Operation("reverse")


def printed(expr, dialect):
    return print_statement(Select((expr,)), dialect).sql


def test_postgresql_spells_every_operation():
    declared = [v for value in vars(ops).values() for v in (value.values() if isinstance(value, dict) else [value])]
    operations = {value for value in declared if isinstance(value, Operation)} - {ops.AND, ops.OR, ops.CONCAT}
    assert len(operations) > 100
    assert [operation for operation in operations if not Postgres().can(operation)] == []


def test_an_extension_adds_an_operation_to_one_dialect():
    call, plain = op(REVERSE, "text", text("ab")), Postgres()
    assert printed(call, plain.extended({REVERSE: "reverse({0})"})) == "SELECT reverse('ab'::text) AS c0"
    with pytest.raises(Unsupported, match="operation reverse, which PostgreSQL does not have"):
        printed(call, plain)
    with pytest.raises(Unsupported, match=r"no mirror \(buy one\)"):
        printed(call, plain.extended({REVERSE: Refused("no mirror", "buy one")}))


def test_an_argument_that_a_spelling_repeats_does_not_double_the_statement(scratch):
    value = text("x")
    for _ in range(40):
        value = op(REVERSE, "text", value)
    sql = printed(value, Postgres().extended({REVERSE: "left({0} || {0} || '{{0}}', 2)"}))
    assert len(sql) < 5000
    with psycopg.connect(scratch) as connection:
        assert connection.execute(sql).fetchall() == [("xx",)]


def test_printing_stops_at_the_deadline():
    with deadline.within(1e-9), pytest.raises(Unsupported, match="takes more than"):
        printed(op(ops.LENGTH, "int4", text("a")), Postgres())


def test_what_queries_leave_in_memoized_functions_is_bounded(monkeypatch):
    monkeypatch.setattr(memos, "limit", 200_000)
    for number in range(300):
        long = f"{number}{'x' * 1000}"
        is_injective(Form(Shape("iri", (long, "")), ("int8",)))
        translate(long, "q")
    assert 0 < sum(len(str(key)) for table in memos.tables for key in table) < 200_000
