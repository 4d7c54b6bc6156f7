"""Questions to one version of the ontology, whose answers are remembered with what they rest on.

A change touches some keys. Answers that rest on none of them pass to the next version as they are, and each of the
others is worked out again from its former self. Whatever is built from answers is kept unless one of them differs.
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


class Question(abc.ABC, Generic[Answer]):
    __slots__ = ()

    @abc.abstractmethod
    def answer(self, asker: Asker, previous: Answer | None) -> Answer:
        """`previous` is the answer of the version before, if that was asked."""

    def effect(self, answer: Answer) -> object:
        """The part of an answer on which a plan depends."""
        return answer

    def differences(self, before: Answer, after: Answer, ontology: Ontology) -> Iterator[str]:
        """For people: how the answer has changed. An answer that has changed says something."""
        if self.effect(before) != self.effect(after):
            yield "what it reads of the ontology itself changes"


@dataclass(frozen=True, eq=False, slots=True)
class Reading:
    question: Question[Any]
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
        self._readings: dict[Question[Any], Reading] = {}
        self._outdated: dict[Question[Any], Reading] = {}

    def read(self, question: Question[Any]) -> Reading:
        if (reading := self._readings.get(question)) is None:
            asker, earlier = Asker(self), self._outdated.get(question)
            answer = question.answer(asker, earlier.answer if earlier else None)
            if len(self._readings) >= _REMEMBERED:
                self._readings = dict(itertools.islice(self._readings.copy().items(), _REMEMBERED // 2, None))
            reading = self._readings[question] = Reading(question, answer, frozenset(asker.keys))
        return reading

    def refreshed(self, reading: Reading) -> Reading:
        """A reading of the version before, as it is in this one."""
        if reading.keys.isdisjoint(self.touched):
            return reading
        if reading.question not in self._readings:
            self._outdated.setdefault(reading.question, reading)
        return self.read(reading.question)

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
        for question, reading in self._readings.copy().items():
            is_current = reading.keys.isdisjoint(following.touched)
            (following._readings if is_current else following._outdated)[question] = reading
        for question in list(following._outdated):
            with contextlib.suppress(Unsupported):  # whoever asks next is told
                following.read(question)
        following._outdated = {}
        return following


@dataclass(slots=True)
class Asker:
    """Notes what is asked of a reasoner."""

    reasoner: Reasoner
    keys: set[Key] = field(default_factory=set)
    readings: dict[Question[Any], Reading] = field(default_factory=dict)

    def ask(self, question: Question[Answer]) -> Answer:
        if (reading := self.readings.get(question)) is None:
            reading = self.readings[question] = self.reasoner.read(question)
            self.keys |= reading.keys
        answer: Answer = reading.answer
        return answer

    @property
    def reader(self) -> Reader:
        return Reader(self.reasoner.tbox, self.keys)

    def whole(self) -> tuple[Ontology, TBox]:
        """For an answer that any change may alter."""
        self.keys.add(ANYTHING)
        return self.reasoner.ontology, self.reasoner.tbox
