"""PostgreSQL's text in a database that is not in UTF-8: the same answers, or a refusal that names the encoding.

There regular expressions and order go by the encoding's own codes, and not every constant can be held.
"""

import functools
import itertools
import re
from collections.abc import Callable, Iterable

from ontolive.sql import operations as ops
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.dialects.spelling import Refused, Spelling, Spellings, braced
from ontolive.sql.logic import verbatim
from ontolive.sql.tree import Expr, Op, Slot, Value, Verbatim

#: The source knows this, and the encoding after it, in the message of a statement that failed.
BEYOND_ENCODING = "ontolive: beyond the encoding "
#: The type of a text parameter that is only searched for. The source sends what `Encoding.sought` gives for it.
SOUGHT = "varchar"

_CODECS = {
    "KOI8R": "koi8_r",
    "KOI8U": "koi8_u",
    "EUC_CN": "gb2312",
    "EUC_JIS_2004": "euc_jis_2004",
    "SQL_ASCII": "utf-8",
}
_CODE = r"\\u(?!00[0-7])[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
_CLASS_OR_CODE = re.compile(rf"\[(?:\\.|[^\]\\])*+\]|{_CODE}")
_BEYOND_ASCII = r"[^\u0001-\u007f]"
#: In UTF-8, the starts of the characters that an IRI must escape, and the two that XML cannot carry.
_BYTES_NOT_IN_IRIS = r"\u00c2[\u0080-\u009f]|[\u00ee\u00f3\u00f4]|\u00ef[\u0080-\u00a3\u00b7\u00bf]"
_BYTES_NOT_IN_XML = r"\u00ef\u00bf[\u00be\u00bf]"
_SEARCHES = (ops.EQUAL, ops.CONTAINS, ops.STARTS_WITH, ops.ENDS_WITH)
_IN_ORDER = """(encode(convert_to({0}, 'UTF8'), 'hex') COLLATE "C")"""


class Encoding:
    def __init__(self, name: str) -> None:
        """`name` is PostgreSQL's. The bytes of SQL_ASCII are taken to be UTF-8."""
        self.name, self._codec = name, _CODECS.get(name, name.replace("WIN", "cp"))
        self._is_single_byte = name.startswith(("LATIN", "WIN", "ISO", "KOI"))
        #: The character of each code. Where a code says too little, one letter stands for all beyond ASCII.
        self._characters = {
            code: bytes([code]).decode(self._codec, "ignore") if self._is_single_byte or code < 128 else "\u00e9"
            for code in range(1, 256)
        }

    def holds(self, text: str) -> bool:
        try:
            return text.isascii() or bool(text.encode(self._codec))
        except UnicodeError:
            return False
        except LookupError:  # the database will tell
            return True

    def sought(self, text: str) -> str:
        """In place of a text that the database cannot hold, and so cannot find: one that it can hold, and has not."""
        return text if self.holds(text) else f"\x01\x7f{BEYOND_ENCODING}\x02{text.encode().hex()}\x03"

    def adapted(self, dialect: Dialect) -> Dialect:
        if self.name == "UTF8":
            return dialect
        own = {operation: self._with_own_codes(spelling) for operation, spelling in dialect.spellings.items()}
        own |= {operation: self._searching(own[operation]) for operation in _SEARCHES}
        own |= {ops.OR: self._alternatives, ops.ESCAPE_NON_ASCII: self._escaping(dialect)}
        own |= {ops.MAY_BE_IN_NUMERAL: Refused("a text that is sought may be beyond the encoding")}
        own |= self._by_table() if self._is_single_byte else self._only_for_ascii(own)
        return dialect.extended(own if self.name in ("LATIN1", "SQL_ASCII") else own | _reordered(dialect))

    def _unless(self, pattern: str) -> str:
        """The text, or a failure if a pattern in the database's own codes matches it."""
        failure = f"('{BEYOND_ENCODING}{self.name}' || left({{0}}, 0))::int4::text"
        return f"CASE WHEN {{0}} ~ '{pattern}' THEN {failure} ELSE {{0}} END"

    def _class(self, is_member: Callable[[str], object]) -> str:
        codes = (code for code, character in self._characters.items() if character and is_member(character))
        return _bracketed(codes)

    def _recoded(self, pattern: str) -> str:
        def recoded(found: re.Match[str]) -> str:
            return self._class(re.compile(found[0]).match) if re.search(_CODE, found[0]) else found[0]

        return _CLASS_OR_CODE.sub(recoded, pattern) if re.search(_CODE, pattern) else pattern

    def _with_own_codes(self, spelling: Spelling) -> Spelling:
        if isinstance(spelling, Refused):
            return spelling
        if isinstance(spelling, str):
            return self._recoded(spelling)

        def spelt(op: Op) -> str | Expr:
            found = spelling(op)
            if isinstance(found, str):
                return self._recoded(found)
            if op.operation in (ops.REGEX, ops.REGEX_REPLACE) and type(found) is Op:
                text, pattern, *rest = found.args
                assert type(pattern) is Value
                return found._replace(args=(text, pattern._replace(text=self._recoded(pattern.text or "")), *rest))
            return found

        return spelt

    def _sought_in(self, op: Op) -> Op:
        def sought(arg: Expr) -> Expr:
            if type(arg) is Value and arg.type == "text" and arg.text:
                return arg._replace(text=self.sought(arg.text))
            return arg._replace(type=SOUGHT) if type(arg) is Slot and arg.type == "text" else arg

        searched, part = op.args
        return op._replace(args=(sought(searched) if op.operation == ops.EQUAL else searched, sought(part)))

    def _searching(self, spelling: Spelling) -> Spelling:
        return lambda op: _applied(spelling, self._sought_in(op))

    def _alternatives(self, op: Op) -> str | Expr:
        """The printer gathers equalities into a list before it spells them."""
        args = tuple(self._sought_in(a) if type(a) is Op and a.operation == ops.EQUAL else a for a in op.args)
        return ops.OR if args == op.args else op._replace(args=args)

    def _escaping(self, dialect: Dialect) -> str:
        form = dialect.spellings[ops.ESCAPE_NON_ASCII]
        assert isinstance(form, str)
        form = form.replace("octet_length({0}) = length({0})", f"{{0}} !~ '{_BEYOND_ASCII}'")
        form = form.replace("ascii(c) < 128", f"c !~ '{_BEYOND_ASCII}'")
        # A byte of SQL_ASCII is no whole character, and is not to be checked as one.
        return form.replace("'UTF8'", "'SQL_ASCII'") if self.name == "SQL_ASCII" else form

    def _by_table(self) -> dict[str, Spelling]:
        return {ops.UPPER_CASE: self._case(str.upper), ops.LOWER_CASE: self._case(str.lower)}

    def _case(self, change: Callable[[str], str]) -> str:
        changes = {own: change(own) for own in self._characters.values() if change(own) != own}
        # The small letter of a sigma depends on its place in a word.
        beyond = {own for own, other in changes.items() if not self.holds(other) or own == "\u03a3"}
        single = {own: other for own, other in changes.items() if len(other) == 1 and own not in beyond}
        text = self._unless(self._class(beyond.__contains__))
        for own in sorted(changes.keys() - single.keys() - beyond):
            text = f"replace({text}, '{own}', '{changes[own]}')"
        return f"translate({text}, '{braced(''.join(single))}', '{braced(''.join(single.values()))}')"

    def _only_for_ascii(self, spellings: Spellings) -> dict[str, Spelling]:
        """What the database cannot do for the characters beyond ASCII fails on the values that have them."""
        limits = dict.fromkeys((ops.REGEX, ops.REGEX_REPLACE, ops.IRI_ESCAPE), _BEYOND_ASCII)
        if self.name == "SQL_ASCII":
            limits |= dict.fromkeys((ops.LENGTH, ops.SUBSTRING), _BEYOND_ASCII)
            limits |= {ops.IRI_ESCAPE: _BYTES_NOT_IN_IRIS, ops.XML_ESCAPE: _BYTES_NOT_IN_XML}

        def limited(spelling: Spelling, pattern: str, op: Op) -> str | Expr:
            return _applied(
                spelling, op._replace(args=(verbatim(self._unless(pattern), "text", op.args[0]), *op.args[1:]))
            )

        cases = ((ops.UPPER_CASE, "upper"), (ops.LOWER_CASE, "lower"))
        return {
            **{name: functools.partial(limited, spellings[name], pattern) for name, pattern in limits.items()},
            **{name: f'({f}({self._unless(_BEYOND_ASCII)} COLLATE "C") COLLATE "default")' for name, f in cases},
        }


def _applied(spelling: Spelling, op: Op) -> Expr:
    assert not isinstance(spelling, Refused)
    spelt = spelling if isinstance(spelling, str) else spelling(op)
    return Op(Verbatim(spelt), op.args, op.type) if isinstance(spelt, str) else spelt


def _bracketed(codes: Iterable[int]) -> str:
    runs = [[code for _, code in run] for _, run in itertools.groupby(enumerate(codes), lambda pair: pair[1] - pair[0])]
    members = "".join(rf"\u{run[0]:04x}-\u{run[-1]:04x}" for run in runs)
    return f"[{members}]" if members else "(?:(?!a)a)"


def _reordered(dialect: Dialect) -> dict[str, Spelling]:
    """Text is ordered by its UTF-8 in hexadecimal, and MIN and MAX turn that back."""

    def aggregate(op: Op) -> str | Expr:
        call, *condition = op.args if op.operation == ops.FILTERED else (op,)
        if type(call) is not Op or call.operation not in (ops.MIN, ops.MAX) or call.type != "text":
            return _applied(dialect.spellings[op.operation], op)
        extreme = f"{call.operation}({{0}}){' FILTER (WHERE {1})' * len(condition)}"
        return verbatim(f"convert_from(decode({extreme}, 'hex'), 'UTF8')", "text", *call.args, *condition)

    return {
        ops.CODE_POINT_ORDER: _IN_ORDER,
        ops.COMPARE_TEXTS: "(convert_to({0}, 'UTF8') {2} convert_to({1}, 'UTF8'))",
        **dict.fromkeys((ops.MIN, ops.MAX, ops.FILTERED), aggregate),
    }
