"""XPath's regular expressions in an engine's syntax. Classes and case are spelt out, so the locale plays no part.

As in Java, a pattern may also look ahead and behind, start with flags such as `(?i)`, and name a code point.
"""

import re
import sys
from typing import NamedTuple

from ontolive.errors import Unsupported
from ontolive.runtime.memory import memoized
from ontolive.sql.code_points import CLASSES, Ranges, case_variants, complement, having, normalised

_MAX_DEPTH = 50
_QUANTIFIER = re.compile(r"(?:[?*+]|\{([0-9]{1,9})(?:,([0-9]{0,9}))?\})(\??)")
_CODE_POINT = re.compile("u(?![dD][89a-fA-F]|0000)([0-9a-fA-F]{4})|U(000[1-9a-fA-F][0-9a-fA-F]{4})")
_LOOK_AROUND = re.compile(r"\?<?[=!]")


class Syntax(NamedTuple):
    """How an engine writes regular expressions and replacements, and what they lack. The defaults are Python's."""

    engine: str = "Python"
    #: Format strings for a code point up to U+FFFF, and for one beyond.
    code_points: tuple[str, str] = (r"\u{:04X}", r"\U{:08X}")
    start: str = "^"
    end: str = r"\Z"
    line_start: str = r"(?:^|(?<=\n))"
    line_end: str = r"(?:$|(?=\n))"
    #: What matches no character.
    nothing: str = "(?:(?!a)a)"
    max_repeat: int = 999_999_999
    has_back_references: bool = True
    has_look_around: bool = True
    #: Whether it takes the longest match, as POSIX does, and not the first.
    takes_longest: bool = False
    #: In a replacement: a format string for a group, the whole match, and the characters that need a backslash.
    group: str = r"\g<{}>"
    whole_match: str = r"\g<0>"
    special: str = "\\"
    max_group: int = 99


_PYTHON = Syntax()


class Regex(NamedTuple):
    pattern: str
    groups: int
    #: Whether it has both greedy and reluctant quantifiers, with which the longest match is not XPath's.
    is_mixed: bool
    matches_empty: bool


class _Invalid(Exception):
    pass


@memoized
def translate(pattern: str, flags: str, syntax: Syntax = _PYTHON, ordered: bool = False) -> Regex | None:
    """None if the pattern or the flags are invalid. With `ordered`, the first outer branch that matches is taken."""
    if set(flags) - set("smixq"):
        return None
    if "q" not in flags and (inline := re.match(r"\(\?([smix]+)\)", pattern)):
        pattern, flags = pattern[inline.end() :], flags + inline[1]
    parser = _Parser(pattern, flags, syntax)
    if "q" in flags:
        return Regex("".join(parser.characters([(ord(c), ord(c))]) for c in pattern), 0, False, not pattern)
    try:
        branches = parser.branches(0)
    except _Invalid:
        return None
    if parser.index < len(pattern):
        return None
    if parser.captures_in_look_around and (ordered or parser.refers_back):
        raise Unsupported(f"{syntax.engine} cannot capture inside a look-around", hint="write (?:…) for the group")
    if ordered and not parser.refers_back:
        branches = [(f"(?!{'|'.join(branches[:i])})" if i else "") + branch for i, branch in enumerate(branches)]
    is_mixed = "?" in parser.moods and (len(parser.moods) > 1 or parser.has_choice)
    return Regex("|".join(branches), parser.groups, is_mixed, parser.matches_empty)


def can_replace(pattern: str, flags: str, template: str) -> bool:
    """Whether fn:replace takes them. It is an error for the pattern to match the empty string."""
    regex = translate(pattern, flags)
    return regex is not None and replacement(template, regex, flags) is not None and not regex.matches_empty


def replacement(template: str, regex: Regex, flags: str, syntax: Syntax = _PYTHON) -> str | None:
    """None if the template is invalid."""

    def plain(text: str) -> str:
        return "".join(f"\\{character}" if character in syntax.special else character for character in text)

    if "q" in flags:
        return plain(template)
    pieces = []
    for escaped, digits, stray, other in re.findall(r"\\([\\$])|\$([0-9]+)|([\\$])|(.)", template, re.DOTALL):
        if stray:
            return None
        if not digits:
            pieces.append(plain(escaped or other))
            continue
        length = 2 if 9 < int(digits[:2]) <= regex.groups else 1
        if (number := int(digits[:length])) > syntax.max_group:
            raise Unsupported(f"on {syntax.engine}, REPLACE can refer to the first {syntax.max_group} groups only")
        group = syntax.whole_match if number == 0 else syntax.group.format(number) if number <= regex.groups else ""
        pieces += group, digits[length:]
    return "".join(pieces)


class _Parser:
    def __init__(self, pattern: str, flags: str, syntax: Syntax) -> None:
        self._text, self._flags, self._syntax = pattern, flags, syntax
        self.index = self.groups = 0
        self.moods: set[str] = set()
        self.refers_back = self.has_choice = self.captures_in_look_around = False
        #: Whether what was read last matches the empty string.
        self.matches_empty = False
        self._closed: set[int] = set()

    def _accept(self, expected: str) -> bool:
        found = self._text.startswith(expected, self.index)
        self.index += len(expected) * found
        return found

    def _next(self) -> str:
        if self.index >= len(self._text):
            raise _Invalid
        self.index += 1
        return self._text[self.index - 1]

    def _skip_spaces(self) -> None:
        while "x" in self._flags and self._text[self.index : self.index + 1] in (" ", "\t", "\n", "\r"):
            self.index += 1

    def branches(self, depth: int) -> list[str]:
        if depth > _MAX_DEPTH:
            raise Unsupported("a regular expression is nested too deeply", code="too-complex")
        branches, match_empty = [""], [True]
        self._skip_spaces()
        while self.index < len(self._text) and self._text[self.index] != ")":
            if self._accept("|"):
                self.has_choice = True
                branches.append("")
                match_empty.append(True)
            else:
                branches[-1] += self._atom(depth) + self._quantifier()
                match_empty[-1] &= self.matches_empty
            self._skip_spaces()
        self.matches_empty = any(match_empty)
        return branches

    def _quantifier(self) -> str:
        self._skip_spaces()
        if not (match := _QUANTIFIER.match(self._text, self.index)):
            return ""
        counts = [int(count) for count in match.groups()[:2] if count]
        if counts != sorted(counts):
            raise _Invalid
        if counts and counts[-1] > self._syntax.max_repeat:
            raise Unsupported(f"{self._syntax.engine}'s regular expressions count to {self._syntax.max_repeat} at most")
        self.index = match.end()
        self.matches_empty |= match[0][0] in "?*" or counts[:1] == [0]
        if match[1] is None or match[2] is not None:
            self.moods.add(match[3])
        return match[0]

    def _atom(self, depth: int) -> str:
        character = self._next()
        self.matches_empty = character in "^$"
        if character == "(" and (look := _LOOK_AROUND.match(self._text, self.index)):
            return self._look_around(look[0], depth)
        if character == "(":
            captures = not self._accept("?:")
            number = self.groups = self.groups + captures
            inner = "|".join(self.branches(depth + 1))
            self._next()
            self._closed |= {number} if captures else set()
            return f"({inner})" if captures else f"(?:{inner})"
        if character in "^$":
            syntax = self._syntax
            if "m" in self._flags:
                return syntax.line_start if character == "^" else syntax.line_end
            anchor = syntax.start if character == "^" else syntax.end
            return f"(?:{anchor})" if _QUANTIFIER.match(self._text, self.index) else anchor
        if character == ".":
            return self._spelt(complement([] if "s" in self._flags else [(10, 10), (13, 13)]))
        if character == "[":
            return self._spelt(self._class(depth))
        if character == "\\" and re.match("[1-9]", self._text[self.index : self.index + 1]):
            if (number := int(self._next())) not in self._closed:
                raise _Invalid
            if "i" in self._flags:
                raise Unsupported("a back-reference cannot be matched without regard to case")
            if not self._syntax.has_back_references:
                raise Unsupported(f"{self._syntax.engine}'s regular expressions have no back-references")
            self.refers_back = self.matches_empty = True
            return f"(?:\\{number})"
        if character in "?*+{}]":
            raise _Invalid
        return self._spelt(self._escape()) if character == "\\" else self.characters([(ord(character), ord(character))])

    def _look_around(self, kind: str, depth: int) -> str:
        if not self._syntax.has_look_around:
            raise Unsupported(f"{self._syntax.engine}'s regular expressions have no look-ahead or look-behind")
        self.index += len(kind)
        before = self.groups, set(self.moods), self.has_choice
        inner = "|".join(self.branches(depth + 1))
        self._next()
        self.captures_in_look_around |= self._syntax.takes_longest and self.groups > before[0]
        _, self.moods, self.has_choice = before
        self.matches_empty ^= kind.endswith("!")
        return f"(?:({kind}{inner}))"

    def characters(self, ranges: Ranges) -> str:
        return self._spelt(self._cased(ranges))

    def _spelt(self, ranges: Ranges) -> str:
        return _spelt(ranges, self._syntax)

    def _cased(self, ranges: Ranges) -> Ranges:
        if "i" not in self._flags:
            return ranges
        variants = case_variants()
        within = (
            code
            for low, high in ranges
            for code in (range(low, high + 1) if high - low < 3000 else variants)
            if low <= code <= high
        )
        return ranges + [(other, other) for code in within for other in variants.get(code, ())]

    def _class(self, depth: int) -> Ranges:
        negated = self._accept("^")
        ranges: Ranges = []
        while not ranges or not self._accept("]"):
            if ranges and self._accept("-["):
                excluded = self._class(depth + 1) if depth < _MAX_DEPTH else []
                if not self._accept("]"):
                    raise _Invalid
                return complement((normalised(ranges) if negated else complement(ranges)) + excluded)
            low = self._member()
            is_single = len(low) == 1 and low[0][0] == low[0][1]
            if is_single and not self._text.startswith(("-]", "-["), self.index) and self._accept("-"):
                high = self._member()
                if len(high) != 1 or not low[0][0] <= high[0][0] == high[0][1]:
                    raise _Invalid
                low = [(low[0][0], high[0][0])]
            ranges += self._cased(low) if is_single else low
        return complement(ranges) if negated else ranges

    def _member(self) -> Ranges:
        if (character := self._next()) in "[]":
            raise _Invalid
        return self._escape() if character == "\\" else [(ord(character), ord(character))]

    def _escape(self) -> Ranges:
        letter = self._next()
        if letter in "nrt\\|.?*+(){}-[]^$/":
            code = {"n": 10, "r": 13, "t": 9}.get(letter, ord(letter))
            return [(code, code)]
        if digits := _CODE_POINT.match(self._text, self.index - 1):
            self.index, code = digits.end(), int(digits[1] or digits[2], 16)
            return [(code, code)]
        if letter in "pP":
            if not (name := re.compile(r"\{([\w-]+)\}").match(self._text, self.index)):
                raise _Invalid
            self.index = name.end()
            ranges = having(name[1])
            if not ranges:
                raise _Invalid
        elif letter in "dD":
            ranges = having("Nd")
        elif letter in "wW":
            ranges = complement(having("P") + having("Z") + having("C"))
        elif letter.lower() in CLASSES:
            ranges = CLASSES[letter.lower()]
        else:
            raise _Invalid
        return complement(ranges) if letter.isupper() else ranges


def _spelt(ranges: Ranges, syntax: Syntax) -> str:
    def code(point: int) -> str:
        return chr(point) if point < 128 and chr(point).isalnum() else syntax.code_points[point > 0xFFFF].format(point)

    ranges = normalised(ranges)
    if len(ranges) == 1 and ranges[0][0] == ranges[0][1]:
        return code(ranges[0][0])
    if not ranges:
        return syntax.nothing
    negated = ranges[-1][1] == sys.maxunicode and complement(ranges)
    members = "".join(code(low) if low == high else f"{code(low)}-{code(high)}" for low, high in negated or ranges)
    return f"[^{members}]" if negated else f"[{members}]"
