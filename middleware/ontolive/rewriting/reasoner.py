"""Look-ups in one version of the ontology, such as the subclasses of a class, cached with what they depend on.

A change touches some keys. Results that depend on none of them pass to the next version as they are, and each of the
others is updated from its previous value. A plan is kept unless the result of one of its look-ups differs.
"""

from __future__ import annotations

import abc
import contextlib
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Heading, Ontology, heading_of, statements_of
from ontolive.ontology.vocabulary import ANNOTATION_PROPERTY
from ontolive.rewriting.shrinking import Reader
from ontolive.rewriting.tbox import Key, TBox, TBoxChange
from ontolive.terms import RDF_TYPE

Answer = TypeVar("Answer")

#: Touched by every change.
ANYTHING: Key = ("anything",)
#: Touched when a class or a property comes or goes.
VOCABULARY: Key = ("vocabulary",)

_REMEMBERED = 50_000


def facts_key(heading: Heading) -> Key:
    return ("facts", heading)


class Lookup(abc.ABC, Generic[Answer]):
    __slots__ = ()

    @abc.abstractmethod
    def answer(self, lookups: Lookups, previous: Answer | None) -> Answer:
        """`previous` is the answer of the version before, if that was asked."""

    def effect(self, answer: Answer) -> object:
        """The part of an answer on which a plan depends."""
        return answer

    def differences(self, before: Answer, after: Answer, ontology: Ontology) -> Iterator[str]:
        """For people: how the answer has changed. An answer that has changed says something."""
        if self.effect(before) != self.effect(after):
            yield "what it reads of the ontology itself changes"


@dataclass(frozen=True, eq=False, slots=True)
class LookupResult:
    lookup: Lookup[Any]
    answer: Any
    keys: frozenset[Key]


class Reasoner:
    """Safe to share between threads: two that race work out the same answer."""

    def __init__(self, ontology: Ontology, tbox: TBox | None = None, *, max_saturation_size: int = 500_000) -> None:
        self.ontology, self.max_saturation_size = ontology, max_saturation_size
        self.tbox = TBox(ontology.rules()) if tbox is None else tbox
        #: How this version differs from the one before.
        self.change = TBoxChange({}, {}, frozenset(), 0)
        self.touched: frozenset[Key] = frozenset()
        #: The conclusions drawn for this version so far.
        self.inferences = 0
        self._results: dict[Lookup[Any], LookupResult] = {}
        self._outdated: dict[Lookup[Any], LookupResult] = {}

    def look_up(self, lookup: Lookup[Any]) -> LookupResult:
        if (result := self._results.get(lookup)) is None:
            lookups, earlier = Lookups(self), self._outdated.get(lookup)
            answer = lookup.answer(lookups, earlier.answer if earlier else None)
            if len(self._results) >= _REMEMBERED:
                self._results = dict(itertools.islice(self._results.copy().items(), _REMEMBERED // 2, None))
            result = self._results[lookup] = LookupResult(lookup, answer, frozenset(lookups.keys))
        return result

    def refreshed(self, result: LookupResult) -> LookupResult:
        """A result of the version before, as it is in this one."""
        if result.keys.isdisjoint(self.touched):
            return result
        if result.lookup not in self._results:
            self._outdated.setdefault(result.lookup, result)
        return self.look_up(result.lookup)

    def changed(self, added: Collection[Axiom], removed: Collection[Axiom]) -> Reasoner:
        """The next version, with every answer maintained. `added` are new to the ontology, and `removed` are in it."""
        old, new = self.ontology, self.ontology.changed(added, removed)
        tbox, change = self.tbox.changed(new.rules(added), old.rules(removed))
        following = Reasoner(new, tbox, max_saturation_size=self.max_saturation_size)
        stated = [(axiom, side.axioms[axiom]) for side, axioms in ((new, added), (old, removed)) for axiom in axioms]
        touched = {
            facts_key(heading_of(triple)) for axiom, meaning in stated for triple in statements_of(axiom, meaning)
        }
        names = [name for _, meaning in stated for name in (*meaning.classes, *meaning.properties)]
        if facts_key((RDF_TYPE, ANNOTATION_PROPERTY)) in touched or any(
            (name in old.classes, name in old.properties) != (name in new.classes, name in new.properties)
            for name in names
        ):
            touched.add(VOCABULARY)
        following.change, following.inferences = change, change.inferences
        following.touched = change.touched | touched | ({ANYTHING} if stated else set())
        for lookup, result in self._results.copy().items():
            is_current = result.keys.isdisjoint(following.touched)
            (following._results if is_current else following._outdated)[lookup] = result
        for lookup in list(following._outdated):
            with contextlib.suppress(Unsupported):  # whoever asks next is told
                following.look_up(lookup)
        following._outdated = {}
        return following


@dataclass(slots=True)
class Lookups:
    """The ontology look-ups that one plan, or one other look-up, depends on. It records each as it is made."""

    reasoner: Reasoner
    keys: set[Key] = field(default_factory=set)
    results: dict[Lookup[Any], LookupResult] = field(default_factory=dict)

    def get(self, lookup: Lookup[Answer]) -> Answer:
        if (result := self.results.get(lookup)) is None:
            result = self.results[lookup] = self.reasoner.look_up(lookup)
            self.keys |= result.keys
        answer: Answer = result.answer
        return answer

    @property
    def reader(self) -> Reader:
        return Reader(self.reasoner.tbox, self.keys)

    def whole(self) -> tuple[Ontology, TBox]:
        """For an answer that any change may alter."""
        self.keys.add(ANYTHING)
        return self.reasoner.ontology, self.reasoner.tbox
