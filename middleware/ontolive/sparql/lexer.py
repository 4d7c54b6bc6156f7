"""SPARQL text to tokens. A token is just its text; places are worked out only when an error needs one."""

import functools
import itertools
import re
from dataclasses import dataclass

from ontolive.errors import InvalidInput, Position
from ontolive.runtime import deadline

# No real token is white space, so these two cannot be mistaken for one.
END = " "
UNREADABLE = "\t"
#: How many tokens are read between two looks at the deadline.
BATCH = 1024

IRI_CHARACTER = r'[^<>"{}|^`\\\x00-\x20]'
LANGUAGE_TAG = r"[a-zA-Z]++(?:-[a-zA-Z0-9]++)*+"

NAME_LETTERS = (
    "\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f\u2c00-\u2fef"
    "\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
NAME_MARKS = "\u00b7\u0300-\u036f\u203f\u2040"
# Without a bound, every word of `a.a.a.…` would scan the rest of the text for a colon.
_LONGEST_PREFIX = 255
_GAP = r"(?:[ \t\r\n]++|#[^\r\n]*+)*+"
_CODE_POINT = re.compile(
    r"\\\\|\\u([dD][89abAB][0-9a-fA-F]{2})\\u([dD][c-fC-F][0-9a-fA-F]{2})|\\u([0-9a-fA-F]{4})|\\U([0-9a-fA-F]{8})"
)
_SURROGATE = re.compile("[\ud800-\udfff]")
_LINE_END = re.compile(r"\r\n?|\n")
_DELIMITERS = {'"': '\\"', "'": "\\'", "\\": "\\\\", "\n": "\\n", "\r": "\\r"}


@dataclass(frozen=True, slots=True)
class _Grammar:
    token: re.Pattern[str]
    next_token: re.Pattern[str]


@functools.cache
def _grammar(ascii_only: bool) -> _Grammar:
    """The Unicode classes are slow to compile, and most processes never need them."""
    letter = "A-Za-z" + ("" if ascii_only else NAME_LETTERS)
    first = letter + "_0-9"
    inner = first + ("" if ascii_only else NAME_MARKS)
    escaped = r"%[0-9A-Fa-f]{2}|\\[-_~.!$&'()*+,;=/?#@%]"
    local = rf"(?:[{first}:]|{escaped})(?:\.*+(?:[-{inner}:]++|{escaped}))*+"
    token = "|".join(
        [
            rf"[?$][{first}][{inner}]*+",
            r"[{}()\[\],;*/=]",
            rf"(?:[{letter}][-{inner}.]{{0,{_LONGEST_PREFIX}}}+(?<!\.))?:(?:{local})?",
            r"[A-Za-z][A-Za-z0-9_]*+",
            rf"<{IRI_CHARACTER}*+>",
            r"[+-]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)[eE][+-]?[0-9]++|[0-9]*+\.[0-9]++|[0-9]++)",
            r"\|\||&&|\^\^|[<>!]=?|[-+.|^?]",
            *(rf"""{q}{q}{q}(?:{q}{{0,2}}+(?:[^{q}\\]++|\\[tbnrf\\"']))*+{q}{q}{q}""" for q in "\"'"),
            *(rf"""{q}(?:[^{q}\\\r\n]++|\\[tbnrf\\"'])*+{q}""" for q in "\"'"),
            rf"@{LANGUAGE_TAG}",
            rf"_:[{first}](?:\.*+[-{inner}]++)*+",
        ]
    )
    # What is no token swallows the rest of the text, so that nothing is scanned twice.
    return _Grammar(re.compile(token), re.compile(rf"{_GAP}({token}|.+|\Z)", re.DOTALL))


def is_token(text: str) -> bool:
    return _grammar(text.isascii()).token.fullmatch(text) is not None


class Tokens:
    """The tokens of a text. The last is END, or UNREADABLE if the text stops making sense there."""

    def __init__(self, text: str) -> None:
        self._written = text.removeprefix("\ufeff")
        if not self._written.isascii() and (surrogate := _SURROGATE.search(self._written)):
            raise InvalidInput(
                "the text is not valid Unicode", code="syntax-error", position=self._place(surrogate.start())
            )
        self._text = _CODE_POINT.sub(self._decode, self._written) if "\\" in text else self._written
        self._pattern = _grammar(self._text.isascii()).next_token
        self.texts: list[str] = []
        matches = self._pattern.finditer(self._text)
        while batch := [match[1] for match in itertools.islice(matches, BATCH)]:
            self.texts += batch
            deadline.check()
        while self.texts and not self.texts[-1]:
            self.texts.pop()
        self._rest = self.texts.pop() if self.texts and not is_token(self.texts[-1]) else ""
        self.texts.append(UNREADABLE if self._rest else END)

    def _decode(self, match: re.Match[str]) -> str:
        """An escaped quote, backslash or line end stays escaped: it is text, and never ends a string or comment."""
        deadline.check()
        high, low, short, long = match.groups()
        if high:
            return bytes.fromhex(high + low).decode("utf-16-be")
        if not (short or long):
            return match[0]
        code = int(short or long, 16)
        if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise InvalidInput(
                f"{match[0]} is not a Unicode character", code="syntax-error", position=self._place(match.start())
            )
        return _DELIMITERS.get(chr(code), chr(code))

    def position(self, index: int) -> Position:
        offset = next(itertools.islice(self._pattern.finditer(self._text), index, None)).start(1)
        for escape in _CODE_POINT.finditer(self._written):
            if escape.start() >= offset:
                break
            offset += len(escape[0]) - len(self._decode(escape))
        return self._place(offset)

    def _place(self, offset: int) -> Position:
        lines = _LINE_END.split(self._written[:offset])
        return Position(len(lines), len(lines[-1]) + 1)

    def describe(self, index: int) -> str:
        """The token in words, for an error."""
        token = self.texts[index]
        if token == END:
            return "the end of the text"
        if token != UNREADABLE:
            return repr(token if len(token) <= 40 else token[:40] + "…")
        if self._rest[0] in "\"'":
            return "a string that is not closed or has a wrong escape"
        return f"the character {self._rest[0]!r}"
