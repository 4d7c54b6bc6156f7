"""Sets of characters as ranges of code points: XML's classes, Unicode's blocks and categories, and case."""

import functools
import itertools
import sys
import unicodedata
from collections.abc import Iterable
from typing import TypeAlias

from ontolive.errors import Unsupported

Ranges: TypeAlias = list[tuple[int, int]]

_NAME_START = [(58, 58), (65, 90), (95, 95), (97, 122), (0xC0, 0xD6), (0xD8, 0xF6), (0xF8, 0x2FF), (0x370, 0x37D)]
_NAME_START += [(0x37F, 0x1FFF), (0x200C, 0x200D), (0x2070, 0x218F), (0x2C00, 0x2FEF), (0x3001, 0xD7FF)]
_NAME_START += [(0xF900, 0xFDCF), (0xFDF0, 0xFFFD), (0x10000, 0xEFFFF)]
CLASSES = {
    "s": [(9, 10), (13, 13), (32, 32)],
    "i": _NAME_START,
    "c": [*_NAME_START, (45, 46), (48, 57), (0xB7, 0xB7), (0x300, 0x36F), (0x203F, 0x2040)],
}
_BLOCKS = {
    "BasicLatin": (0, 0x7F),
    "Latin-1Supplement": (0x80, 0xFF),
    "LatinExtended-A": (0x100, 0x17F),
    "LatinExtended-B": (0x180, 0x24F),
    "Greek": (0x370, 0x3FF),
    "Cyrillic": (0x400, 0x4FF),
    "Hebrew": (0x590, 0x5FF),
    "Arabic": (0x600, 0x6FF),
    "Devanagari": (0x900, 0x97F),
    "Thai": (0xE00, 0xE7F),
    "Hiragana": (0x3040, 0x309F),
    "Katakana": (0x30A0, 0x30FF),
    "CJKUnifiedIdeographs": (0x4E00, 0x9FFF),
}


def having(name: str) -> Ranges:
    """The characters of a block, such as IsGreek, or of a general category. An unknown category has none."""
    if name.startswith("Is"):
        if name[2:] not in _BLOCKS:
            raise Unsupported(f"the Unicode block {name[2:]} is not known", hint="write its range, as in [a-z]")
        return [_BLOCKS[name[2:]]]
    return [pair for category, ranges in _categories().items() if name in (category, category[0]) for pair in ranges]


@functools.cache
def _categories() -> dict[str, Ranges]:
    found: dict[str, Ranges] = {}
    start = 0
    for category, run in itertools.groupby(map(unicodedata.category, map(chr, range(sys.maxunicode + 1)))):
        end = start + len(list(run))
        found.setdefault(category, []).append((start, end - 1))
        start = end
    return found


@functools.cache
def case_variants() -> dict[int, set[int]]:
    variants: dict[int, set[int]] = {}
    for code in range(0x1E944):
        character = chr(code)
        for other in (character.lower(), character.upper()):
            if other != character and len(other) == 1:
                variants.setdefault(code, set()).add(ord(other))
                variants.setdefault(ord(other), set()).add(code)
    return variants


def normalised(ranges: Iterable[tuple[int, int]]) -> Ranges:
    joined: Ranges = []
    for low, high in sorted(ranges):
        if joined and low <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(high, joined[-1][1])
        else:
            joined.append((low, high))
    return joined


def complement(ranges: Ranges) -> Ranges:
    bounds = [(0, 0), *normalised(ranges), (sys.maxunicode + 1, 0)]
    return [(before[1] + 1, after[0] - 1) for before, after in itertools.pairwise(bounds) if before[1] + 1 < after[0]]
