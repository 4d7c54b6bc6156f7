"""Look-ups in one version of the ontology, such as the subclasses of a class, cached with what they depend on.

A change touches some keys. Results that depend on none of them pass to the next version as they are, and each of the
others is updated from its previous value. A plan is kept unless the result of one of its look-ups differs.
"""

from __future__ import annotations

import abc
import contextlib
import contextvars
from collections.abc import Collection, Iterator, Sized
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Heading, Ontology, heading_of, statements_of
from ontolive.ontology.vocabulary import ANNOTATION_PROPERTY
from ontolive.rewriting.elhi.saturation import Saturation
from ontolive.rewriting.shrinking import Reader
from ontolive.rewriting.tbox import Key, TBox, TBoxChange
from ontolive.runtime import deadline
from ontolive.runtime.caches import Cache
from ontolive.runtime.memory import shares_of, weigh
from ontolive.settings import Settings
from ontolive.terms import RDF_TYPE

Answer = TypeVar("Answer")

#: Touched by every change.
ANYTHING: Key = ("anything",)
#: Touched when a class or a property comes or goes.
VOCABULARY: Key = ("vocabulary",)
#: Touched when the ontology gets its first statement under a heading, or loses its last.
HEADINGS: Key = ("headings",)

_REMEMBERED = 50_000
#: Roughly what one member of an answer, or one key, takes.
_MEMBER_BYTES = 100
_DEFAULTS = Settings()


def facts_key(heading: Heading) -> Key:
    return ("facts", heading)


class Lookup(abc.ABC, Generic[Answer]):
    __slots__ = ()

    #: Whether a change brings a remembered answer up to date at once. If not, that waits until it is asked for.
    eager: ClassVar[bool] = True

    @abc.abstractmethod
    def answer(self, lookups: Lookups, previous: Answer | None) -> Answer:
        """`previous` is the answer of the version before, if that was asked."""

    def effect(self, answer: Answer) -> object:
        """The part of an answer on which a plan depends."""
        return answer

    def members(self, answer: Answer) -> int:
        """How many things an answer holds that no other does, for the account of cache memory."""
        return len(answer) if isinstance(answer, Sized) else 1

    def differences(self, before: Answer, after: Answer, ontology: Ontology) -> Iterator[str]:
        """How the answer has changed, for a receipt. There is at least one line if its effect has changed."""
        if self.effect(before) != self.effect(after):
            yield "what it reads of the ontology itself changes"


@dataclass(frozen=True, eq=False, slots=True)
class LookupResult:
    lookup: Lookup[Any]
    answer: Any
    keys: frozenset[Key]


class Reasoner:
    """Safe to share between threads: two that race work out the same answer."""

    def __init__(self, ontology: Ontology, tbox: TBox | None = None, *, settings: Settings = _DEFAULTS) -> None:
        self.ontology, self.settings = ontology, settings
        self.tbox = TBox(ontology.rules()) if tbox is None else tbox
        #: How this version differs from the one before.
        self.change = TBoxChange({}, {}, frozenset(), 0)
        self.touched: frozenset[Key] = frozenset()
        #: The conclusions drawn for this version so far.
        self.inferences = 0
        #: The latest saturation and the largest, of this version or an earlier one, for others to start from.
        self.saturations: tuple[Saturation, ...] = ()
        self._results = self._cache(())
        self._outdated: dict[Lookup[Any], LookupResult] = {}

    def _cache(
        self, entries: list[tuple[Lookup[Any], tuple[LookupResult, int]]] | tuple[()]
    ) -> Cache[Lookup[Any], LookupResult]:
        return Cache(_REMEMBERED, shares_of(self.settings.cache_bytes).lookups, entries)

    @property
    def cache_bytes(self) -> int:
        """Roughly what the remembered results take."""
        return self._results.size

    def look_up(self, lookup: Lookup[Any]) -> LookupResult:
        """Only a whole answer is remembered, so a look-up that runs out of time leaves no trace."""
        if (result := self._results.get(lookup)) is None:
            deadline.check()
            lookups, earlier = Lookups(self), self._outdated.get(lookup)
            answer = lookup.answer(lookups, earlier.answer if earlier else None)
            result = LookupResult(lookup, answer, frozenset(lookups.keys))
            self._results.put(
                lookup, result, weigh(lookup) + _MEMBER_BYTES * (lookup.members(answer) + len(result.keys))
            )
        return result

    def refreshed(self, result: LookupResult) -> LookupResult:
        """A result of the version before, as it is in this one."""
        if result.keys.isdisjoint(self.touched):
            return result
        if self._results.get(result.lookup) is None:
            self._outdated.setdefault(result.lookup, result)
        return self.look_up(result.lookup)

    def changed(self, added: Collection[Axiom], removed: Collection[Axiom]) -> Reasoner:
        """The next version, with every answer maintained. `added` are new to the ontology, and `removed` are in it."""
        # In a context of its own, since the request that happens to apply a change may have a deadline, or go away.
        return contextvars.Context().run(self._changed, added, removed)

    def _changed(self, added: Collection[Axiom], removed: Collection[Axiom]) -> Reasoner:
        old, new = self.ontology, self.ontology.changed(added, removed)
        again = old.reinterpreted(added, removed)
        added, removed = [*added, *again], [*removed, *again]
        tbox, change = self.tbox.changed(new.rules(added), old.rules(removed))
        following = Reasoner(new, tbox, settings=self.settings)
        stated = [(axiom, side.axioms[axiom]) for side, axioms in ((new, added), (old, removed)) for axiom in axioms]
        headings = {heading_of(triple) for axiom, meaning in stated for triple in statements_of(axiom, meaning)}
        touched = set(map(facts_key, headings))
        if any((heading in old.statements) != (heading in new.statements) for heading in headings):
            touched.add(HEADINGS)
        names = [name for _, meaning in stated for name in (*meaning.classes, *meaning.properties)]
        if facts_key((RDF_TYPE, ANNOTATION_PROPERTY)) in touched or any(
            (name in old.classes, name in old.properties) != (name in new.classes, name in new.properties)
            for name in names
        ):
            touched.add(VOCABULARY)
        following.saturations = self.saturations
        following.change, following.inferences = change, change.inferences
        following.touched = change.touched | touched | ({ANYTHING} if stated else set())
        current = []
        for lookup, (result, size) in self._results.entries():
            if result.keys.isdisjoint(following.touched):
                current.append((lookup, (result, size)))
            else:
                following._outdated[lookup] = result
        following._results = self._cache(current)
        for lookup in [lookup for lookup in following._outdated if lookup.eager]:
            with contextlib.suppress(Unsupported):  # whoever asks next is told
                following.look_up(lookup)
        following._outdated = {lookup: result for lookup, result in following._outdated.items() if not lookup.eager}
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
