"""Large immutable mappings and sets whose next version costs only what changes.

A version is a base that many versions share, and a few edits to it. When the edits grow many they become a new base.
Small collections are simply copied, so that reading them stays as quick as it can be.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Set
from typing import Any, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

_SMALL = 512
#: The edits are copied at each change, and become a base when they are this share of the old one.
_SHARE = 32
_GONE: Any = object()


class _EditedMapping(Mapping[Key, Value]):
    __slots__ = ("base", "edits", "length")

    def __init__(self, base: Mapping[Key, Value], edits: dict[Key, Value], length: int) -> None:
        self.base, self.edits, self.length = base, edits, length

    def __getitem__(self, key: Key) -> Value:
        value = self.edits[key] if key in self.edits else self.base[key]
        if value is _GONE:
            raise KeyError(key)
        return value

    def get(self, key: Key, default: Any = None) -> Any:
        value = self.edits[key] if key in self.edits else self.base.get(key, _GONE)
        return default if value is _GONE else value

    def __contains__(self, key: Any) -> bool:
        return self.edits[key] is not _GONE if key in self.edits else key in self.base

    def __iter__(self) -> Iterator[Key]:
        return iter(_merged(self.base, self.edits))

    def __len__(self) -> int:
        return self.length


def _merged(base: Mapping[Key, Value], edits: Mapping[Key, Value]) -> dict[Key, Value]:
    merged = {**base, **edits}
    for key in [key for key, value in edits.items() if value is _GONE]:
        del merged[key]
    return merged


def updated(mapping: Mapping[Key, Value], given: Mapping[Key, Value], gone: Iterable[Key] = ()) -> Mapping[Key, Value]:
    """The mapping with some entries given anew, and then some keys gone."""
    if not (edits := {**given, **dict.fromkeys(gone, _GONE)}):
        return mapping
    base, all_edits = (mapping.base, mapping.edits | edits) if isinstance(mapping, _EditedMapping) else (mapping, edits)
    if len(base) < _SMALL or len(all_edits) * _SHARE > len(base):
        return _merged(base, all_edits)
    growth = sum((value is not _GONE) - (key in mapping) for key, value in edits.items())
    return _EditedMapping(base, all_edits, len(mapping) + growth)


class _EditedSet(Set[Key]):
    """`gained` has no member of the base, and `lost` has only members of it."""

    __slots__ = ("base", "gained", "lost")

    def __init__(self, base: frozenset[Key], gained: frozenset[Key], lost: frozenset[Key]) -> None:
        self.base, self.gained, self.lost = base, gained, lost

    @classmethod
    def _from_iterable(cls, members: Iterable[Any]) -> frozenset[Any]:
        return frozenset(members)

    def __contains__(self, member: object) -> bool:
        return member in self.gained or (member in self.base and member not in self.lost)

    def __iter__(self) -> Iterator[Key]:
        return iter(self.base - self.lost | self.gained)

    def __len__(self) -> int:
        return len(self.base) + len(self.gained) - len(self.lost)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Set) and len(self) == len(other) and not difference(self, other)


def _parts(members: Set[Key]) -> tuple[frozenset[Key], frozenset[Key], frozenset[Key]]:
    if isinstance(members, _EditedSet):
        return members.base, members.gained, members.lost
    return frozenset(members), frozenset(), frozenset()


def edited(members: Set[Key], gained: Set[Key], lost: Set[Key]) -> Set[Key]:
    """The set without some members, and then with some others."""
    base, more, fewer = _parts(members)
    more, fewer = (
        more.difference(lost) | (frozenset(gained) - base),
        (fewer | base.intersection(lost)).difference(gained),
    )
    if len(base) < _SMALL or (len(more) + len(fewer)) * _SHARE > len(base):
        return base - fewer | more
    return _EditedSet(base, more, fewer)


def difference(first: Set[Key], second: Set[Key]) -> frozenset[Key]:
    """`first - second`, which between two versions of one set costs only their edits."""
    (base, gained, lost), (other_base, other_gained, other_lost) = _parts(first), _parts(second)
    if base is other_base:
        return gained - other_gained | other_lost - lost
    return frozenset(first) - frozenset(second)
