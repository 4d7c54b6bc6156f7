"""The value of an expression over constants, for the arguments that must be known before a statement is printed."""

import hashlib
import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any
from urllib.parse import quote

from ontolive.runtime import deadline
from ontolive.sql import operations as ops
from ontolive.sql import regex
from ontolive.sql.lexical import escape_iri
from ontolive.sql.tree import INTEGERS, Expr, Op, Value

Constant = str | bool | Decimal | None

_SIGNS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_EXACT = (*INTEGERS, "numeric")
_MOST_STEPS = 1_000_000


class NotConstant(Exception):
    """The expression reads a row or a parameter, or has an operation that only the database computes."""


def _compiled(text: str, pattern: str, flags: str) -> tuple[regex.Regex, re.Pattern[str]]:
    """A match cannot be interrupted, so it is left alone unless it is sure to backtrack little on the text."""
    translated = regex.translate(pattern, flags)
    assert translated is not None, "an invalid pattern makes no operation"
    written = translated.pattern
    ways = (len(text) + 1) ** len(re.findall(r"(?<![(*+?}])[*+?{]", written)) * 2 ** written.count("|")
    if re.search(r"\)[*+{]", written) or ways * len(text) > _MOST_STEPS:
        raise NotConstant
    try:
        return translated, re.compile(written)
    except re.error:  # Python looks behind only by a fixed length
        raise NotConstant from None


def _replace(text: str, pattern: str, flags: str, template: str) -> str:
    translated, compiled = _compiled(text, pattern, flags)
    if len(text) * len(template) > _MOST_STEPS:
        raise NotConstant
    return compiled.sub(regex.replacement(template, translated, flags) or "", text)


def _digest(name: str, text: str) -> str:
    return hashlib.new(name, text.encode()).hexdigest()


def _before(text: str, part: str) -> str:
    return text[: max(text.find(part), 0)]


def _after(text: str, part: str) -> str:
    return text[text.index(part) + len(part) :] if part in text else ""


#: These give NULL for a NULL.
_STRICT: dict[str, Callable[..., Any]] = {
    ops.NOT: operator.not_,
    ops.EQUAL: operator.eq,
    **{ops.COMPARISONS[sign]: function for sign, function in _SIGNS.items()},
    ops.COMPARE_TEXTS: lambda left, right, sign: _SIGNS[sign](left, right),
    ops.LEXICAL_FORM: lambda value: str(value).lower() if isinstance(value, bool) else f"{value.normalize():f}",
    ops.EXACT_ARITHMETIC: lambda left, right, sign: _ARITHMETIC[sign](left, right),
    ops.NEGATE: operator.neg,
    ops.CONCAT: lambda *parts: "".join(parts),
    ops.LENGTH: lambda text: Decimal(len(text)),
    ops.IS_NOT_EMPTY: bool,
    ops.CONTAINS: operator.contains,
    ops.STARTS_WITH: str.startswith,
    ops.ENDS_WITH: str.endswith,
    **dict.fromkeys((ops.BEFORE, ops.BEFORE_OR_EMPTY), _before),
    **dict.fromkeys((ops.AFTER, ops.AFTER_OR_EMPTY), _after),
    ops.ROUND_POSITION: lambda number: Decimal(math.floor(number + Decimal("0.5"))),
    ops.CLAMP_POSITION: lambda number: max(number, Decimal(1)),
    ops.SUBSTRING: lambda text, start, end=None: text[int(start) - 1 : end and int(end) - 1],
    ops.UPPER_CASE: str.upper,
    ops.LOWER_CASE: str.lower,
    ops.IRI_ESCAPE: escape_iri,
    ops.ESCAPE_NON_ASCII: lambda text: "".join(c if c.isascii() else quote(c) for c in text),
    **{operation: partial(_digest, name) for name, operation in ops.HASHES.items()},
    ops.REGEX: lambda text, pattern, flags: _compiled(text, pattern, flags)[1].search(text) is not None,
    ops.REGEX_REPLACE: _replace,
}
_LENIENT: dict[str, Callable[[list[Constant]], Constant]] = {
    ops.AND: lambda values: False if False in values else None if None in values else True,
    ops.OR: lambda values: True if True in values else None if None in values else False,
    ops.IS_NULL: lambda values: values[0] is None,
    ops.NOT_NULL: lambda values: values[0] is not None,
    ops.IS_TRUE: lambda values: values[0] is True,
    ops.COALESCE: lambda values: next((value for value in values if value is not None), None),
    ops.CASE: lambda values: next(
        (value for when, value in zip(values[::2], values[1::2], strict=False) if when),
        values[-1] if len(values) % 2 else None,
    ),
}


def folded(expr: Expr) -> Constant:
    if type(expr) is Value:
        if expr.text is None or expr.type in ("text", "word", "regex"):
            return Decimal(expr.text) if expr.type == "word" and expr.text and expr.text[-1].isdigit() else expr.text
        if expr.type == "bool":
            return expr.text == "true"
        if expr.type in _EXACT:
            return Decimal(expr.text)
    elif type(expr) is Op:
        deadline.check()
        values = [folded(arg) for arg in expr.args]
        if expr.operation == ops.CAST and expr.type in _EXACT and expr.args[0].type in _EXACT:
            return values[0]
        if expr.operation in _LENIENT:
            return _LENIENT[expr.operation](values)
        if expr.operation in _STRICT:
            return None if None in values else _STRICT[expr.operation](*values)
    raise NotConstant
