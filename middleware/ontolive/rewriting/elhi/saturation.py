"""The consequence-based calculus that takes existential axioms out of an ELHI ontology, and its maintenance.

The unnamed individual of an existential rule is in a concept if its parent is in some others (`Has`). Two inferences
then give the rules that hold among named individuals:

    Implies(K, B), and Has(e, k, M_k) for each k in K      give   Has(e, B, ∪ M_k)
    Raises({e, …}, F, B), and Has(e, F, M)                 give   Implies({e.sub} ∪ M, B)

Each fact is labelled with its derivations. One that a stronger fact makes idle is stored and not used, which keeps the
saturation subset-closed: it becomes active again when the stronger one goes.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

from ontolive.errors import Unsupported
from ontolive.ontology.rules import Concept, Existential, Role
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
    """If what one of the rules calls for is a `filler`, its parent, which has it by `role`, is in `predicate`."""

    rules: frozenset[Existential]
    filler: Predicate
    predicate: Predicate
    role: Role


Fact: TypeAlias = Has | Implies | Raises
Premises: TypeAlias = tuple[Fact, ...]
Needs: TypeAlias = frozenset[Predicate]
Column = TypeVar("Column", bound=Hashable)
Value = TypeVar("Value")

_CHECK_EVERY = 256
_NO_ROW: Mapping[Any, Any] = {}


class _Index(Generic[Column, Value]):
    """Rows by predicate. A copy shares each row until it first writes to it."""

    def __init__(self, other: _Index[Column, Value] | None = None) -> None:
        self.rows: dict[Predicate, dict[Column, Value]] = dict(other.rows) if other else {}
        self._own: set[Predicate] = set()

    def read(self, predicate: Predicate) -> Mapping[Column, Value]:
        return self.rows.get(predicate, _NO_ROW)

    def write(self, predicate: Predicate) -> dict[Column, Value]:
        if predicate not in self._own:
            self._own.add(predicate)
            self.rows[predicate] = dict(self.read(predicate))
        return self.rows[predicate]


class Saturation:
    """Immutable once it is made: `changed` works on a copy."""

    def __init__(self, given: frozenset[Fact] = frozenset(), before: Saturation | None = None) -> None:
        self.given = given
        self.derivations: dict[Fact, tuple[Premises, ...]] = dict(before.derivations) if before else {}
        #: The needs of the active facts about a predicate: by rule, and under None those of `Implies`.
        self._active: _Index[Existential | None, tuple[Needs, ...]] = _Index(before._active if before else None)
        self._idle: _Index[Existential | None, frozenset[Fact]] = _Index(before._idle if before else None)
        #: The active facts that a `Has` of the predicate may meet, each with what else it needs.
        self._partners: _Index[Implies | Raises, tuple[Predicate, ...]] = _Index(before._partners if before else None)
        #: The conclusions drawn to get this from the version before, or from nothing.
        self.inferences = 0

    def needs(self, predicate: Predicate, rule: Existential | None = None) -> list[Needs]:
        """The minimal needs for being in a predicate: of any individual, or of the parent of a rule's."""
        found = self._active.read(predicate).get(rule, ())
        return [needs for needs in found if not any(other < needs for other in found)]

    def unconditional(self) -> Iterator[tuple[Existential, Predicate]]:
        """What holds of the unnamed individual of a rule, whatever its parent is."""
        rows = self._active.rows.items()
        return ((rule, predicate) for predicate, row in rows for rule, own in row.items() if rule and not all(own))

    def causes(
        self, rules: frozenset[Existential] | None, concepts: Collection[Concept]
    ) -> set[tuple[Existential, frozenset[Concept]]]:
        """Of some rules, or all, those whose unnamed individual is in all the concepts if its parent is in some."""
        rows = sorted(map(self._active.read, concepts), key=len)
        return {
            (
                rule,
                frozenset([rule.sub, *(need for needs in choice for need in needs if not isinstance(need, Defined))]),
            )
            for rule in (filter(None, rows[0]) if rules is None else rules)
            for choice in deadline.checking(itertools.product(*(self.needs(concept, rule) for concept in concepts)))
        }

    def changed(self, given: frozenset[Fact], budget: int) -> Saturation:
        gone, new = self.given - given, given - self.given
        if not gone and not new:
            return self
        following = Saturation(given, self)
        following._add([*following._delete(reach(gone, self._users)), *new], budget)
        return following

    def _users(self, fact: Fact) -> Iterable[Fact]:
        """What has been concluded from a fact, found by drawing the conclusions again."""
        deadline.check()
        is_active = isinstance(fact, Raises) or fact.needs in self._active.read(fact.predicate).get(_rule_of(fact), ())
        return (conclusion for conclusion, _ in self._conclusions(fact)) if is_active else ()

    def _delete(self, deleted: set[Fact]) -> list[Fact]:
        """Delete all that rests on some facts. Returns what has other support, or was idle because of them."""
        self.inferences += len(deleted)
        again: list[Fact] = []
        for fact in deleted:
            if not isinstance(fact, Has):
                for predicate in _met_at(fact):
                    self._partners.write(predicate).pop(fact, None)
            if not isinstance(fact, Raises):
                rule, active = _rule_of(fact), self._active.write(fact.predicate)
                if others := tuple(needs for needs in active.pop(rule, ()) if needs != fact.needs):
                    active[rule] = others
                again += self._idle.write(fact.predicate).pop(rule, frozenset()) - deleted
            if standing := tuple(filter(deleted.isdisjoint, self.derivations.pop(fact, ()))):
                self.derivations[fact] = standing
            again += [fact] if standing or fact in self.given else []
        return again

    def _add(self, facts: Iterable[Fact], budget: int) -> None:
        """Fire the inferences that have a new premise, those with the fewest needs first."""
        derivations = self.derivations
        # The facts that `Has` meets come before it, since to look for partners is quicker from that side.
        agenda: dict[int, list[Fact]] = {}
        for fact in facts:
            agenda.setdefault(len(fact.needs) if isinstance(fact, Has) else -1, []).append(fact)
        while agenda:
            deadline.check()
            for fact in agenda.pop(min(agenda)):
                if not self._activate(fact):
                    continue
                for conclusion, premises in self._conclusions(fact):
                    self.inferences += 1
                    if not (known := derivations.get(conclusion, ())):
                        agenda.setdefault(len(conclusion.needs), []).append(conclusion)
                    derivations[conclusion] = (*known, premises)
                    if self.inferences > budget or not self.inferences % _CHECK_EVERY:
                        _check(self.inferences, budget)

    def _activate(self, fact: Fact) -> bool:
        if isinstance(fact, Raises):
            self._partners.write(fact.filler)[fact] = ()
            return True
        rule, needs, active = _rule_of(fact), fact.needs, self._active.write(fact.predicate)
        if (known := active.get(rule, ())) and any(other <= needs for other in known):
            if needs not in known:
                idle = self._idle.write(fact.predicate)
                idle[rule] = idle.get(rule, frozenset()) | {fact}
            return False
        if isinstance(fact, Implies):
            if fact.predicate in needs:
                return False
            for need in needs:
                self._partners.write(need)[fact] = tuple(needs - {need})
        active[rule] = (*known, needs)
        return True

    def _conclusions(self, fact: Fact) -> list[tuple[Has | Implies, Premises]]:
        if isinstance(fact, Has):
            return self._meetings(fact, self._partners.read(fact.predicate))
        rarest = min(_met_at(fact), key=lambda predicate: len(self._active.read(predicate)))
        partner = {fact: self._partners.read(rarest)[fact]}
        return [
            found
            for rule, own in self._active.read(rarest).items()
            if rule
            for needs in own
            for found in self._meetings(Has(rule, rarest, needs), partner)
        ]

    def _meetings(
        self, has: Has, partners: Mapping[Implies | Raises, tuple[Predicate, ...]]
    ) -> list[tuple[Has | Implies, Premises]]:
        found: list[tuple[Has | Implies, Premises]] = []
        (rule, _, needs), rows = has, self._active.rows
        for other, rest in partners.items():
            if rest and rule not in rows.get(rest[0], _NO_ROW):
                continue
            if rest:
                having = ([Has(rule, own, more) for more in rows.get(own, _NO_ROW).get(rule, ())] for own in rest)
                for others in itertools.product(*having):
                    together = needs.union(*[more.needs for more in others])
                    found.append((Has(rule, other.predicate, together), (other, has, *others)))
            elif not isinstance(other, Raises):
                found.append((Has(rule, other.predicate, needs), (other, has)))
            elif rule in other.rules:
                found.append((Implies(other.predicate, needs | {rule.sub}), (other, has)))
        return found


def _rule_of(fact: Has | Implies) -> Existential | None:
    return fact.rule if isinstance(fact, Has) else None


def _met_at(fact: Implies | Raises) -> Iterable[Predicate]:
    """The predicates at which a `Has` meets the fact."""
    return fact.needs if isinstance(fact, Implies) else (fact.filler,)


def _check(inferences: int, budget: int) -> None:
    deadline.check()
    if inferences > budget:
        raise Unsupported(
            f"the ELHI saturation for this query needs more than {budget} inferences",
            code="too-complex",
            hint="ask about a narrower class, raise max_saturation_size, or use the profile ql",
        )
