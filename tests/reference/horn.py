"""Horn ontologies by the chase itself: every axiom is applied to every individual until nothing changes.

The chase may not end, so it is cut at a depth, in two ways. Left open there, it has only what is entailed. Closed, with
one individual for all that an existential calls for below, it is a model, and so has at least what is entailed.

Names are strings, values are integers, and unnamed individuals are tuples. A role is a name, or `^` and a name.
"""

import operator
from collections import defaultdict
from typing import NamedTuple

THING = "Thing"
COMPARISONS = {"lessThan": operator.lt, "greaterThanOrEqual": operator.ge, "notEqual": operator.ne}


class Some(NamedTuple):
    role: str
    filler: object = THING


class Value(NamedTuple):
    role: str
    value: object
    kind: str = "value"


class Self(NamedTuple):
    role: str


class Between(NamedTuple):
    """Has a value from `low` to `high`."""

    role: str
    low: int
    high: int


class Inclusion(NamedTuple):
    """Of concepts. A frozenset is an intersection."""

    sub: object
    sup: object


class Chain(NamedTuple):
    """With one role it is an inclusion of roles, and with none it says that `sup` is reflexive."""

    roles: tuple
    sup: str


class Rule(NamedTuple):
    """An atom is a class or a role with its terms. A variable begins with `?`. A test compares two terms."""

    head: tuple
    body: tuple
    tests: tuple = ()


def is_named(term):
    return not isinstance(term, tuple)


def inverse(role):
    return role[1:] if role.startswith("^") else "^" + role


class TooLarge(Exception):
    pass


class Chase:
    def __init__(self, facts, axioms, depth, *, closed, most=250):
        self._depth, self._closed, self._most = depth, closed, most
        self.members, self.edges = defaultdict(set), defaultdict(lambda: defaultdict(set))
        self._size = 0
        for fact in facts:
            self._state(*fact)
        before = None
        while before != self._size:
            before = self._size
            for axiom in axioms:
                self._apply(axiom)

    def _state(self, name, *terms):
        individuals = [term for term in terms if not isinstance(term, int)]
        if isinstance(terms[0], int) and not name.startswith("^"):
            return
        self._size += len(set(individuals) - self.members[THING])
        self.members[THING].update(individuals)
        if len(self.members[THING]) > self._most:
            raise TooLarge
        if len(terms) == 1:
            self._size += terms[0] not in self.members[name]
            self.members[name].add(terms[0])
        else:
            self._size += terms[1] not in self.edges[name][terms[0]]
            self.edges[name][terms[0]].add(terms[1])
            self.edges[inverse(name)][terms[1]].add(terms[0])

    def _apply(self, axiom):
        match axiom:
            case Inclusion(sub, sup):
                for individual in self.instances(sub):
                    self._make(individual, sup)
            case Chain(roles, sup):
                for start in list(self.members[THING]):
                    ends = {start}
                    for role in roles:
                        ends = set().union(*(self.edges[role][end] for end in ends))
                    for end in ends - self.edges[sup][start]:
                        self._state(sup, start, end)
            case Rule(head, body, tests):
                for match in list(self.matches(body, {}, frozenset())):
                    if all(COMPARISONS[name](match.get(a, a), match.get(b, b)) for name, a, b in tests):
                        self._state(head[0], *(match.get(term, term) for term in head[1:]))

    def instances(self, concept):
        if isinstance(concept, str):
            return set(self.members[concept])
        if isinstance(concept, frozenset):
            return set.intersection(*map(self.instances, concept))
        edges = {start: ends for start, ends in self.edges[concept.role].items() if not isinstance(start, int)}
        match concept:
            case Some(_, filler):
                wanted = self.instances(filler)
                return {start for start, ends in edges.items() if ends & wanted}
            case Value(_, value):
                return {start for start, ends in edges.items() if value in ends}
            case Between(_, low, high):
                return {start for start, ends in edges.items() if any(low <= end <= high for end in ends)}
        return {start for start, ends in edges.items() if start in ends}

    def _make(self, individual, concept):
        match concept:
            case str():
                self._state(concept, individual)
            case frozenset():
                for part in concept:
                    self._make(individual, part)
            case Value(role, value):
                self._state(role, individual, value)
            case Self(role):
                self._state(role, individual, individual)
            case Some(role, filler):
                depth = 1 if is_named(individual) else individual[0] + 1
                if depth <= self._depth or self._closed:
                    witness = (depth, individual, concept) if depth <= self._depth else (self._depth + 1, concept)
                    self._state(role, individual, witness)
                    self._make(witness, filler)

    def matches(self, atoms, match, existential):
        """Only the existential variables may stand for unnamed individuals."""
        if not atoms:
            yield match
            return

        def is_open(term):
            return str(term).startswith("?") and term not in match

        name, *terms = atom = min(atoms, key=lambda atom: sum(map(is_open, atom[1:])) - len(atom) / 4)
        if len(terms) == 2 and is_open(terms[0]):
            name, terms = inverse(name), terms[::-1]
        if len(terms) == 1:
            rows = [(own,) for own in self.members[name] if is_open(terms[0]) or own == match.get(terms[0], terms[0])]
        else:
            starts = list(self.edges[name]) if is_open(terms[0]) else [match.get(terms[0], terms[0])]
            rows = [(start, end) for start in starts for end in self.edges[name][start]]
        for row in rows:
            found = dict(match)
            if all(
                (found.setdefault(term, value) if str(term).startswith("?") else term) == value
                and (is_named(value) or term in existential)
                for term, value in zip(terms, row, strict=True)
            ):
                yield from self.matches([other for other in atoms if other is not atom], found, existential)

    def answers(self, head, atoms):
        existential = {term for atom in atoms for term in atom[1:]} - set(head)
        named = [term for term in self.members[THING] if is_named(term)]
        values = {value for role in self.edges.values() for value in role if isinstance(value, int)}
        rows = [()]
        for _ in head:
            rows = [(*row, term) for row in rows for term in (*named, *values)]
        return {
            row
            for row in rows
            if any(True for _ in self.matches(atoms, dict(zip(head, row, strict=True)), existential))
        }
