"""The consequence-based calculus that takes existential axioms out of an ELHI ontology, and its maintenance.

The unnamed individual of an existential rule is in a concept if its parent is in some others (`Has`). Two inferences
then give the rules that hold among named individuals:

    Implies(K, B), and Has(e, k, M_k) for each k in K      give   Has(e, B, ∪ M_k)
    Raises(e, F, B), and Has(e, F, M)                      give   Implies({e.sub} ∪ M, B)

Each fact is labelled with its derivations. One that a stronger fact makes idle is stored and not used, which keeps the
saturation subset-closed: it becomes active again when the stronger one goes.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeAlias, TypeVar

from ontolive.errors import Unsupported
from ontolive.ontology.rules import Concept, Existential
from ontolive.rewriting.reachability import reach
from ontolive.runtime import deadline


class Defined(NamedTuple):
    """The instances that a class has by the ELHI axioms which name it on their right."""

    name: str


Predicate: TypeAlias = Concept | Defined


class Has(NamedTuple):
    rule: Existential
    predicate: Predicate
    needs: frozenset[Predicate]


class Implies(NamedTuple):
    predicate: Predicate
    needs: frozenset[Predicate]


class Raises(NamedTuple):
    """If what the rule calls for is a `filler`, its parent is in `predicate`."""

    rule: Existential
    filler: Predicate
    predicate: Predicate


Fact: TypeAlias = Has | Implies | Raises
Premises: TypeAlias = tuple[Fact, ...]
Key = TypeVar("Key")
Item = TypeVar("Item")


@dataclass(slots=True, eq=False)
class Saturation:
    """Immutable once it is made: `changed` works on a copy, and shares the values."""

    given: frozenset[Fact] = frozenset()
    derivations: dict[Fact, frozenset[Premises]] = field(default_factory=dict)
    uses: dict[Fact, frozenset[Fact]] = field(default_factory=dict)
    #: By all of a fact but its needs.
    active: dict[tuple[object, ...], frozenset[frozenset[Predicate]]] = field(default_factory=dict)
    idle: dict[tuple[object, ...], frozenset[Fact]] = field(default_factory=dict)
    #: The active facts that a new one may meet.
    partners: dict[object, frozenset[Fact]] = field(default_factory=dict)
    #: The conclusions drawn to get this from the version before, or from nothing.
    inferences: int = 0

    def needs(self, *start: object) -> list[frozenset[Predicate]]:
        """The minimal needs of the facts that begin so: with a predicate, or with a rule and a predicate."""
        found = self.active.get(start, frozenset())
        return [needs for needs in found if not any(other < needs for other in found)]

    def unconditional(self) -> Iterator[tuple[Existential, Predicate]]:
        """What holds of the unnamed individual of a rule, whatever its parent is."""
        return (fact[:2] for fact in (*self.given, *self.derivations) if isinstance(fact, Has) and not fact.needs)

    def causes(
        self, rules: frozenset[Existential] | None, concepts: Collection[Concept]
    ) -> set[tuple[Existential, frozenset[Concept]]]:
        """Of some rules, or all, those whose unnamed individual is in all the concepts if its parent is in some."""
        having = [frozenset(f.rule for f in self.partners.get(("has", c), ()) if isinstance(f, Has)) for c in concepts]
        return {
            (
                rule,
                frozenset([rule.sub, *(need for needs in choice for need in needs if not isinstance(need, Defined))]),
            )
            for rule in frozenset.intersection(*having, *([] if rules is None else [rules]))
            for choice in deadline.checking(itertools.product(*(self.needs(rule, concept) for concept in concepts)))
        }

    def changed(self, given: frozenset[Fact], budget: int) -> Saturation:
        if given == self.given:
            return self
        following = Saturation(given, *(getattr(self, part.name).copy() for part in fields(self)[1:-1]))
        following._add([*following._delete(self.given - given), *(given - self.given)], budget)
        return following

    def _delete(self, gone: frozenset[Fact]) -> list[Fact]:
        """Delete all that rests on some facts. Returns what has other support, or was idle because of them."""
        deleted = reach(gone, lambda fact: (user for user in self.uses.get(fact, ()) if user in self.derivations))
        self.inferences += len(deleted)
        again: list[Fact] = []
        for fact in deleted:
            self.uses.pop(fact, None)
            _discard(self.idle, fact[:-1], fact)
            if not isinstance(fact, Raises) and fact.needs in self.active.get(fact[:-1], ()):
                _discard(self.active, fact[:-1], fact.needs)
                again += self.idle.get(fact[:-1], frozenset()) - deleted
            for key in _keys(fact):
                _discard(self.partners, key, fact)
            standing = frozenset(
                premises for premises in self.derivations.pop(fact, ()) if deleted.isdisjoint(premises)
            )
            if standing:
                self.derivations[fact] = standing
            again += [fact] if standing or fact in self.given else []
        return [fact for fact in again if fact in self.given or fact in self.derivations]

    def _add(self, facts: Iterable[Fact], budget: int) -> None:
        """Fire the inferences that have a new premise, those with the fewest needs first."""
        order = itertools.count()
        agenda = [(0 if isinstance(fact, Raises) else len(fact.needs), next(order), fact) for fact in facts]
        heapq.heapify(agenda)
        while agenda:
            deadline.check()
            fact = heapq.heappop(agenda)[2]
            if not self._activate(fact):
                continue
            for conclusion, premises in self._conclusions(fact):
                self.inferences += 1
                if self.inferences > budget:
                    hint = "ask about a narrower class, raise max_saturation_size, or use the profile ql"
                    raise Unsupported(
                        f"the ELHI saturation for this query needs more than {budget} inferences",
                        code="too-complex",
                        hint=hint,
                    )
                if conclusion not in self.derivations:
                    heapq.heappush(agenda, (len(conclusion.needs), next(order), conclusion))
                _put(self.derivations, conclusion, premises)
                for premise in premises:
                    _put(self.uses, premise, conclusion)

    def _activate(self, fact: Fact) -> bool:
        if not isinstance(fact, Raises):
            known = self.active.get(fact[:-1], frozenset())
            if fact.needs in known or (isinstance(fact, Implies) and fact.predicate in fact.needs):
                return False
            if any(other < fact.needs for other in known):
                _put(self.idle, fact[:-1], fact)
                return False
            _discard(self.idle, fact[:-1], fact)
            _put(self.active, fact[:-1], fact.needs)
        for key in _keys(fact):
            _put(self.partners, key, fact)
        return True

    def _conclusions(self, fact: Fact) -> Iterator[tuple[Has | Implies, Premises]]:
        def having(rule: Existential, predicate: Predicate) -> list[Has]:
            return [Has(rule, predicate, needs) for needs in self.active.get((rule, predicate), ())]

        meetings: list[tuple[Fact, Has]] = []
        if isinstance(fact, Has):
            others = (
                *self.partners.get(("needs", fact.predicate), ()),
                *self.partners.get(("raises", fact.rule, fact.predicate), ()),
            )
            meetings = [(other, fact) for other in others]
        elif isinstance(fact, Raises):
            meetings = [(fact, has) for has in having(fact.rule, fact.filler)]
        else:
            rarest = min((self.partners.get(("has", need), frozenset()) for need in fact.needs), key=len)
            meetings = [(fact, has) for has in rarest if isinstance(has, Has)]
        for other, has in meetings:
            if isinstance(other, Raises):
                yield Implies(other.predicate, has.needs | {has.rule.sub}), (other, has)
            elif all((has.rule, need) in self.active for need in other.needs):
                for rest in itertools.product(
                    *(having(has.rule, need) for need in other.needs if need != has.predicate)
                ):
                    yield (
                        Has(has.rule, other.predicate, has.needs.union(*(more.needs for more in rest))),
                        (other, has, *rest),
                    )


def _keys(fact: Fact) -> list[object]:
    if isinstance(fact, Implies):
        return [("needs", need) for need in fact.needs]
    return [("has", fact.predicate) if isinstance(fact, Has) else ("raises", fact.rule, fact.filler)]


def _put(index: dict[Key, frozenset[Item]], key: Key, item: Item) -> None:
    index[key] = index.get(key, frozenset()) | {item}


def _discard(index: dict[Key, frozenset[Item]], key: Key, item: Item) -> None:
    if rest := index.pop(key, frozenset()) - {item}:
        index[key] = rest
