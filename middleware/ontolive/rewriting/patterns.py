"""The certain answers of a basic graph pattern, as goals that are matched against named terms alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.rewriting.definitions import is_defined
from ontolive.rewriting.elhi.queries import tops_of
from ontolive.rewriting.lookups import CanBeUnnamed, OfUnnamed
from ontolive.rewriting.queries import Argument, Atom, ConceptAtom, ConjunctiveQuery, RoleAtom
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.shrinking import too_complex
from ontolive.runtime import deadline
from ontolive.sparql.algebra import TriplePattern
from ontolive.terms import IRI, OWL_THING, RDF_TYPE, Variable

TYPE = IRI(RDF_TYPE)


class Option(NamedTuple):
    """Goals, whose solutions also bind some variables to constants or to other variables' values."""

    goals: tuple[Goal, ...]
    equalities: tuple[tuple[Variable, Argument], ...] = ()


@dataclass(frozen=True, slots=True)
class Choice:
    """The union of some options, each of which binds all the variables."""

    variables: tuple[Variable, ...]
    options: tuple[Option, ...]


Goal: TypeAlias = TriplePattern | ConceptAtom | Choice


def terms_of(goal: Goal) -> tuple[Argument, ...]:
    if isinstance(goal, TriplePattern):
        return goal.subject, goal.predicate, goal.object
    return goal.variables if isinstance(goal, Choice) else (goal.term,)


def variables_of(goals: Sequence[Goal]) -> tuple[Variable, ...]:
    return tuple(dict.fromkeys(term for goal in goals for term in terms_of(goal) if isinstance(term, Variable)))


def as_triple(atom: Atom) -> TriplePattern:
    """A concept that is no class gets a name which no query can write, since it has spaces."""
    if not isinstance(atom, ConceptAtom):
        return TriplePattern(atom.subject, IRI(atom.property), atom.object)
    concept = atom.concept
    return TriplePattern(atom.term, TYPE, IRI(concept if isinstance(concept, str) else f" {concept[0]} {concept[1]}"))


def includes(options: Sequence[Option], triples: Sequence[TriplePattern]) -> bool:
    """Whether each of some triples is a goal of one of the options."""
    goals = {as_triple(goal) if isinstance(goal, ConceptAtom) else goal for option in options for goal in option.goals}
    return goals.issuperset(triples)


def _concept_named(name: str) -> Concept:
    if not name.startswith(" "):
        return name
    _, first, second = name.split(" ")
    return Role(first, second == "True") if second in ("True", "False") else Valued(first, second)


def as_atom(triple: TriplePattern) -> Atom | None:
    """None if the property or the class is not a constant."""
    if triple.predicate == TYPE:
        return (
            ConceptAtom(_concept_named(triple.object.value), triple.subject) if isinstance(triple.object, IRI) else None
        )
    return (
        RoleAtom(triple.predicate.value, triple.subject, triple.object) if isinstance(triple.predicate, IRI) else None
    )


def certain_goals(
    triples: Sequence[TriplePattern], used: frozenset[Variable], lookups: Lookups, budget: int
) -> tuple[Goal, ...] | None:
    """Goals whose solutions, as a set over the used variables, are the certain answers; None if all are named."""
    rewriter = _Rewriter(lookups, budget)
    unnamed = rewriter.unnamed(triples, set(variables_of(triples)) - used)
    return rewriter.goals(triples, unnamed) if unnamed else None


class _Rewriter:
    def __init__(self, lookups: Lookups, budget: int) -> None:
        self._lookups, self._budget, self._spent = lookups, budget, 0

    def unnamed(self, triples: Sequence[TriplePattern], existential: set[Variable]) -> set[Variable]:
        """Those of the existential variables that may stand for something unnamed."""
        concepts: dict[Argument, set[Concept]] = {variable: set() for variable in existential}
        for triple in triples:
            concepts.pop(triple.object if triple.predicate == TYPE else triple.predicate, None)
            match as_atom(triple):
                case ConceptAtom(concept, term):
                    concepts.get(term, set()).add(concept)
                case RoleAtom(name, subject, value):
                    concepts.get(subject, set()).add(Role(name))
                    concepts.get(value, set()).add(Role(name, True))
        candidates = (variable for variable in variables_of(triples) if variable in concepts)
        return {variable for variable in candidates if self._can_be_unnamed(frozenset(concepts[variable]))}

    def _can_be_unnamed(self, concepts: frozenset[Concept]) -> bool:
        """What axioms beyond OWL 2 QL say of something unnamed is left for the rewriting to find out."""
        plain = frozenset(concept for concept in concepts if not is_defined(concept, self._lookups))
        return self._lookups.get(CanBeUnnamed(plain))

    def goals(self, triples: Sequence[TriplePattern], unnamed: set[Variable]) -> tuple[Goal, ...]:
        around: dict[Argument, list[TriplePattern]] = {variable: [] for variable in unnamed}
        for triple in triples:
            for term in (triple.subject, triple.object):
                around.get(term, []).append(triple)
        goals: list[Goal] = []
        done: set[TriplePattern] = set()
        for triple in deadline.checking(triples):
            if triple.subject not in unnamed and triple.object not in unnamed:
                goals.append(triple)
            elif triple not in done:
                reached = reach([triple], lambda t: around.get(t.subject, []) + around.get(t.object, []))
                done |= reached
                part = [other for other in dict.fromkeys(triples) if other in reached]
                head = tuple(variable for variable in variables_of(part) if variable not in unnamed)
                options = tuple(self._options(part, head, unnamed))
                goals += (
                    options[0].goals if len(options) == 1 and not options[0].equalities else [Choice(head, options)]
                )
        return tuple(goals)

    def _options(
        self, triples: list[TriplePattern], head: tuple[Variable, ...], unnamed: set[Variable]
    ) -> Iterator[Option]:
        deadline.check()
        self._spent += 1
        if self._spent > self._budget:
            raise too_complex(self._budget)
        atoms = [as_atom(triple) for triple in triples]
        if None in atoms:
            yield from self._grounded(triples, triples[atoms.index(None)], unnamed)
            return
        query = ConjunctiveQuery(head, tuple(filter(None, atoms)))
        for top in tops_of(query, self._lookups, self._budget):
            body = (a if isinstance(a, ConceptAtom) else as_triple(a) for a in top.body)
            yield Option(tuple(body), tuple(pair for pair in zip(head, top.head, strict=True) if pair[0] != pair[1]))

    def _grounded(self, triples: list[TriplePattern], open_: TriplePattern, unnamed: set[Variable]) -> Iterator[Option]:
        """Either both ends of a triple are named, or its property or class is one that unnamed things can have."""
        ends = {open_.subject, open_.object}
        yield Option(self.goals(triples, unnamed - ends))
        variable = open_.object if open_.predicate == TYPE else open_.predicate
        if not isinstance(variable, Variable):
            return
        classes, properties = self._lookups.get(OfUnnamed())
        for name in map(IRI, classes if open_.predicate == TYPE else [*properties, RDF_TYPE]):
            ground = [TriplePattern(*(name if term == variable else term for term in terms_of(t))) for t in triples]  # type: ignore[arg-type]
            is_thing = name == TYPE and open_.object == IRI(OWL_THING)  # only a pattern that says rdf:type matches it
            if not is_thing and not (still := self.unnamed(ground, unnamed)).isdisjoint(ends):
                yield Option(self.goals(ground, still), ((variable, name),))
