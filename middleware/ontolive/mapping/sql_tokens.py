"""A mapping's SQL as a tree of tokens, in which brackets and CASE … END nest.

The database judges the SQL, and it is never spelt anew: what is taken from it is cut out of its text. So no more than
its outline needs to be understood, and that is the same in every engine.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

_TOKEN = re.compile(
    r"""(?:\s++|--[^\n]*+)*+(?:(?P<comment>/\*)|(?P<string>'(?:[^']|'')*+')|(?P<quoted>"(?:[^"]|"")*+")"""
    r"""|(?P<constant>[eE]'(?:[^'\\]|\\.|'')*+'|(?:[bBxXnN]|[uU]&)'(?:[^']|'')*+'|(?P<tag>\$\w*+\$).*?(?P=tag))"""
    r"|(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?\w*+)"
    r"|(?P<word>[A-Za-z_\x80-\U0010ffff][\w$\x80-\U0010ffff]*+)"
    r"|(?P<operator>(?:(?!--|/\*)[-+*/<>=~!@#%^&|`?])++)|(?P<mark>::|.))",
    re.DOTALL | re.ASCII,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")
_CLOSERS = {"(": ")", "[": "]", "case": "end"}


class Token(NamedTuple):
    """`key` is a mark, an operator, what opens a group, or in lower case a word that may be a keyword."""

    kind: str
    text: str
    start: int
    key: str = ""
    inner: tuple[Token, ...] = ()

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "quoted")


Tokens: TypeAlias = Sequence[Token]


def tokenize(sql: str) -> tuple[Token, ...]:
    """A group that is never closed is left flat."""
    tokens: list[Token] = []
    opened: list[int] = []
    offset, previous = 0, ""
    while match := _TOKEN.match(sql, offset):
        kind, offset = match.lastgroup or "", match.end()
        if kind == "comment":
            offset = _comment_end(sql, offset)
            continue
        text = match[kind]
        is_keyed = kind in ("mark", "operator") or (kind == "word" and previous not in (".", "as"))
        previous = key = text.lower() if is_keyed else ""
        if opened and key == _CLOSERS[(first := tokens[opened[-1]]).key]:
            place = opened.pop()
            tokens[place:] = [
                Token("group", sql[first.start : offset], first.start, first.key, (*tokens[place + 1 :],))
            ]
        else:
            opened += [len(tokens)] if key in _CLOSERS else []
            tokens.append(Token(kind, text, offset - len(text), key))
    return tuple(tokens)


def _comment_end(sql: str, offset: int) -> int:
    depth = 1
    for mark in _COMMENT_MARK.finditer(sql, offset):
        if not (depth := depth + (1 if mark[0] == "/*" else -1)):
            return mark.end()
    return len(sql)


def statement(sql: str) -> str:
    """A query without the semicolons and comments around it."""
    tokens = list(tokenize(sql))
    while tokens and tokens[-1].key == ";":
        tokens.pop()
    return text_of(tokens, sql)


def text_of(tokens: Tokens, sql: str) -> str:
    return sql[tokens[0].start : tokens[-1].end] if tokens else ""


def key_at(tokens: Tokens, place: int) -> str:
    return tokens[place].key if 0 <= place < len(tokens) else ""


def split(tokens: Tokens, keys: Collection[str]) -> list[Tokens]:
    """The runs between some marks or keywords. The AND of a BETWEEN divides nothing."""
    runs: list[list[Token]] = [[]]
    betweens = 0
    for token in tokens:
        if token.key == "and" and betweens:
            betweens -= 1
        elif token.key in keys:
            runs.append([])
            continue
        betweens += token.key == "between"
        runs[-1].append(token)
    return list(runs)


def levels(tokens: Tokens) -> Iterator[Tokens]:
    """Some tokens, and then the contents of each group, at any depth."""
    pending = [tokens]
    while pending:
        yield (level := pending.pop())
        pending += (token.inner for token in level if token.inner)


def dotted_name(tokens: Tokens, start: int) -> Tokens:
    """The parts of the name that begins at a place, if one does. They take `2 * len(parts) - 1` tokens."""
    end = start
    while end < len(tokens) and tokens[end].is_name and (end == start or tokens[end - 1].key == "."):
        end += 2
    return tokens[start:end:2]


def edited(sql: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """With the text between some offsets replaced."""
    pieces, offset = list[str](), 0
    for start, end, text in sorted(edits):
        pieces += sql[offset:start], text
        offset = end
    return "".join(pieces) + sql[offset:]
