"""How a dialect writes an operation."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from ontolive.sql.tree import Expr, Op


class Refused(NamedTuple):
    """In place of a spelling: why the engine cannot do something exactly, and what the user can do about it."""

    reason: str
    hint: str | None = None


#: A format string that needs no parentheses around it, with `{0}`, `{1}`… for the arguments and `{type}` for the type
#: of the result. A large argument that it names twice is computed once. Or a function that gives such a string, or an
#: expression with the same meaning: one of other operations, or `logic.verbatim`.
Spelling: TypeAlias = str | Callable[[Op], str | Expr] | Refused
Spellings: TypeAlias = Mapping[str, Spelling]


def braced(sql: str) -> str:
    """SQL text as part of a format string."""
    return sql.replace("{", "{{").replace("}", "}}")


def placeholders(count: int, start: int = 0) -> str:
    """`{0}, {1}…`"""
    return ", ".join(f"{{{i}}}" for i in range(start, start + count))


def call(function: str) -> Callable[[Op], str]:
    """The spelling of a function with any number of arguments."""
    return lambda op: f"{function}({placeholders(len(op.args))})"


def by_type(otherwise: str, **forms: str) -> Callable[[Op], str]:
    """A spelling that goes by the type of the first argument."""
    return lambda op: forms.get(op.args[0].type, otherwise)
