"""Finding the forms of terms that can meet a given one, without trying them all."""

import bisect
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from ontolive.runtime import deadline
from ontolive.sql.equality import Form, may_meet
from ontolive.sql.terms import COMPUTED

Item = TypeVar("Item")

#: So few are tried one by one.
_FEW = 8


def names_of(form: Form) -> Iterable[str] | None:
    """The texts of all the terms of a form, if they are listed."""
    shape = form.shape
    if COMPUTED in (shape.datatype, shape.language):
        return None
    return shape.pieces if len(shape.pieces) == 1 else shape.domain


class _Prefixes(Generic[Item]):
    def __init__(self, entries: Iterable[tuple[str, Item]]) -> None:
        self._items: dict[str, list[Item]] = {}
        for prefix, item in entries:
            self._items.setdefault(prefix, []).append(item)
        self._sorted = sorted(self._items)
        self._lengths = sorted(set(map(len, self._items)))

    def equal(self, text: str) -> list[Item]:
        return self._items.get(text, [])

    def beginning(self, text: str) -> list[list[Item]]:
        """Those with which a text begins."""
        return [own for n in self._lengths if n <= len(text) and (own := self._items.get(text[:n]))]

    def extending(self, text: str) -> list[list[Item]]:
        """Those that begin with a text, and go on."""
        start = bisect.bisect_right(self._sorted, text)
        end = bisect.bisect_right(self._sorted, text, start, key=lambda prefix: prefix[: len(text)])
        return [self._items[prefix] for prefix in self._sorted[start:end]]


class FormIndex:
    """Two templates can meet only if the start of one begins the other's, and likewise their ends."""

    def __init__(self, forms: Iterable[Form]) -> None:
        self.forms = dict.fromkeys(forms)

    def meeting(self, form: Form) -> Iterator[Form]:
        # A template would have to be tried on each name in a domain.
        are_few = len(self.forms) <= _FEW and (
            names_of(form) is not None or all(len(other.shape.domain or ()) <= _FEW for other in self.forms)
        )
        candidates = self.forms if are_few else dict.fromkeys(self._candidates(form))
        return (other for other in candidates if may_meet(form, other))

    def meets(self, form: Form) -> bool:
        return form in self.forms or any(True for _ in self.meeting(form))

    def _candidates(self, form: Form) -> Iterator[Form]:
        start, end = form.shape.pieces[0], form.shape.pieces[-1]
        if (names := names_of(form)) is None:
            groups = [
                self._names.equal(start),
                *self._names.extending(start),
                *self._templates(start, end, whole=False),
            ]
        else:
            groups = [own for n in names for own in (self._names.equal(n), *self._templates(n, n, whole=True))]
        return (other for group in groups for other in group)

    def _templates(self, start: str, end: str, *, whole: bool) -> list[list[Form]]:
        def related(index: _Prefixes[Form], text: str) -> list[list[Form]]:
            return index.beginning(text) + ([] if whole else index.extending(text))

        by_start = related(self._starts, start)
        if sum(map(len, by_start)) <= _FEW:
            return by_start
        return min(by_start, related(self._ends, end[::-1]), key=lambda groups: sum(map(len, groups)))

    @cached_property
    def _names(self) -> _Prefixes[Form]:
        return _Prefixes((name, form) for form in self.forms for name in names_of(form) or ())

    @cached_property
    def _starts(self) -> _Prefixes[Form]:
        return _Prefixes((form.shape.pieces[0], form) for form in self.forms if names_of(form) is None)

    @cached_property
    def _ends(self) -> _Prefixes[Form]:
        return _Prefixes((form.shape.pieces[-1][::-1], form) for form in self.forms if names_of(form) is None)


def overlap_classes(forms: Iterable[Form]) -> dict[Form, int]:
    """A number for each form, such that forms with different numbers have no term in common."""
    numbers = {form: number for number, form in enumerate(dict.fromkeys(forms))}
    if len(numbers) < 2:
        return numbers
    parents = list(numbers.values())

    def root(number: int) -> int:
        while parents[number] != number:
            parents[number] = parents[parents[number]]
            number = parents[number]
        return number

    for one, other in _overlaps(numbers):
        first, second = sorted((root(one), root(other)))
        parents[second] = first
    return {form: root(number) for form, number in numbers.items()}


def _overlaps(numbers: Mapping[Form, int]) -> Iterator[tuple[int, int]]:
    """Enough of the pairs of forms that meet to connect all that do."""
    if len(numbers) <= _FEW:
        yield from ((numbers[a], numbers[b]) for a, b in itertools.combinations(numbers, 2) if may_meet(a, b))
        return
    templates = FormIndex(form for form in numbers if names_of(form) is None)
    holders: dict[tuple[str, ...], int] = {}
    apart = _starting_apart(templates.forms)
    for form, number in deadline.checking(numbers.items()):
        if form in apart:  # a listed form that meets it finds it
            continue
        annotation = form.shape.kind, form.shape.datatype, form.shape.language
        others = {holders.setdefault((name, *annotation), number) for name in names_of(form) or ()}
        others.update(map(numbers.__getitem__, templates.meeting(form) if templates.forms else ()))
        yield from ((number, other) for other in others)


def _starting_apart(templates: Iterable[Form]) -> set[Form]:
    """Those whose start neither begins another's nor is begun by one, and which therefore meet no other."""
    apart: set[Form] = set()
    first: Form | None = None
    for form in sorted(templates, key=lambda form: form.shape.pieces[0]):
        if first is not None and form.shape.pieces[0].startswith(first.shape.pieces[0]):
            apart.discard(first)
        else:
            apart.add(first := form)
    return apart


def meeting_pairs(
    left: Sequence[Item], right: Sequence[Item], forms: Callable[[Item], Iterable[Form]]
) -> list[tuple[Item, Item]]:
    """The pairs in which a form of the one can meet a form of the other, in the order of the two lists."""
    places: dict[Form, list[int]] = {}
    for place, item in enumerate(right):
        for form in forms(item):
            places.setdefault(form, []).append(place)
    index = FormIndex(places)
    return [
        (item, right[place])
        for item in deadline.checking(left)
        for place in sorted({place for form in forms(item) for met in index.meeting(form) for place in places[met]})
    ]
