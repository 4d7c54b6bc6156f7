"""The spellings of the operations on regular expressions, for an engine with a given syntax."""

from ontolive.errors import Unsupported
from ontolive.sql import operations as ops
from ontolive.sql.dialects.spelling import Spellings
from ontolive.sql.logic import verbatim
from ontolive.sql.regex import Regex, Syntax, replacement, translate
from ontolive.sql.tree import Expr, Op, Value


def regex_spellings(syntax: Syntax, *, matches: str, replace: str) -> Spellings:
    """`matches` is a format string over a text and a pattern; `replace` also takes a replacement, for every match."""

    def translated(op: Op, *, ordered: bool = False) -> Regex:
        pattern, flags, *_ = *constants_of(op), ""
        regex = translate(pattern, flags, syntax, ordered)
        assert regex is not None, "an invalid pattern makes no operation"
        return regex

    def test(op: Op) -> Expr:
        pattern = Value(translated(op).pattern, "text", parameter=op.operation == ops.REGEX)
        return verbatim(matches, "bool", op.args[0], pattern)

    def substitution(op: Op) -> Expr:
        regex = translated(op, ordered=syntax.takes_longest)
        if regex.is_mixed and syntax.takes_longest:
            hint = "use a negated class, such as [^/]*, in place of a reluctant quantifier"
            raise Unsupported("REPLACE cannot mix reluctant quantifiers with greedy ones or with |", hint=hint)
        _, flags, template = constants_of(op)
        texts = regex.pattern, replacement(template, regex, flags, syntax)
        return verbatim(replace, "text", op.args[0], *(Value(text, "text", parameter=True) for text in texts))

    return {ops.MATCHES: test, ops.REGEX: test, ops.REGEX_REPLACE: substitution}


def constants_of(op: Op) -> list[str]:
    """The pattern, and the flags and the replacement if the operation has them."""
    return [arg.text or "" for arg in op.args[1:] if type(arg) is Value]
