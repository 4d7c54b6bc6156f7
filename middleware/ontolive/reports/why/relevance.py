"""The part of an ontology that can take part in deriving a fact, as rules of one form."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ontolive.ontology import rules as r
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.datatypes import datatype_within
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, ConceptAtom, Implication, Role, RoleAtom, Valued, arguments, edge
from ontolive.runtime import deadline
from ontolive.terms import OWL, OWL_THING, Variable

SAME_AS = OWL + "sameAs"
_X, _Y, _Z = map(Variable, "xyz")


class Inference(NamedTuple):
    """A rule, with the axioms of which each states it. A rule of owl:sameAs has none."""

    rule: Implication | r.Existential
    axioms: Sequence[Axiom]


@dataclass(slots=True)
class Relevant:
    concepts: set[Concept] = field(default_factory=set)
    #: The edges to read at an individual. True says that what holds at the other end matters too.
    roles: dict[Role, bool] = field(default_factory=dict)
    inferences: dict[object, Inference] = field(default_factory=dict)


class RuleIndex:
    """The rules that add answers, by what they conclude."""

    def __init__(self, ontology: Ontology, *, same_as: bool) -> None:
        self._same_as = same_as
        stating: dict[Implication | r.Existential, list[Axiom]] = defaultdict(list)
        for rule, axiom in deadline.checking(ontology.rules()):
            if isinstance(rule, r.Existential):
                stating[rule].append(axiom)
            elif implication := _implication(rule):
                stating[implication].append(axiom)
        self._by_concept: dict[Concept, list[Inference]] = defaultdict(list)
        self._by_property: dict[str, list[Inference]] = defaultdict(list)
        for known, axioms in stating.items():
            if isinstance(known, r.Existential):
                self._by_property[known.role.property].append(Inference(known, axioms))
            elif isinstance(known.head, ConceptAtom):
                self._by_concept[known.head.concept].append(Inference(known, axioms))
            else:
                self._by_property[known.head.property].append(Inference(known, axioms))
        self._valued = [concept for concept in self._by_concept if isinstance(concept, Valued)]

    def concluding(self, predicate: Concept, *, is_edge: bool) -> list[Inference]:
        """The rules for a concept, or with `is_edge` for the edges of a role."""
        if is_edge:
            assert isinstance(predicate, Role)
            return self._by_property.get(predicate.property, [])
        if not isinstance(predicate, Valued):
            return self._by_concept.get(predicate, [])
        return list(self._giving_values(predicate))

    def relevant(self, goal: Concept, *, is_edge: bool) -> Relevant:
        found = Relevant()
        # A concept comes with None, and a role with whether its other end matters.
        pending: list[tuple[Concept, bool | None]] = [(goal, False if is_edge else None)]
        while pending:
            deadline.check()
            needed, goes_on = pending.pop()
            if goes_on is None and needed not in found.concepts:
                found.concepts.add(needed)
                if not isinstance(needed, str):
                    pending.append((needed if isinstance(needed, Role) else Role(needed.property), False))
            elif goes_on is not None and isinstance(needed, Role) and found.roles.get(needed, -1) < goes_on:
                found.roles[needed] = goes_on
            else:
                continue
            for inference in self.concluding(needed, is_edge=goes_on is not None):
                if not isinstance(rule := inference.rule, r.Existential) or rule.role == needed:
                    found.inferences[rule] = inference
                    pending += _premises(rule, needed, bool(goes_on))
        if self._same_as:
            found.roles |= {Role(SAME_AS): True, Role(SAME_AS, True): True}
            found.inferences |= {rule: Inference(rule, ()) for rule in _renamings(found)}
        return found

    def _giving_values(self, wanted: Valued) -> Iterator[Inference]:
        """A value of a narrower datatype will do, and so will one of a subproperty."""
        head = ConceptAtom(wanted, _X)
        for valued in self._valued:
            if valued.property == wanted.property and datatype_within(valued.datatype, wanted.datatype):
                for rule, axioms in self._by_concept[valued]:
                    assert isinstance(rule, Implication)
                    yield Inference(Implication(ConceptAtom(wanted, arguments(rule.head)[0]), rule.body), axioms)
        for rule, axioms in self._by_property.get(wanted.property, ()):
            match rule:
                case Implication(RoleAtom(_, start, end), (RoleAtom(sub, first, second),), ()) if (
                    start == first and end == second and isinstance(end, Variable)
                ):
                    yield Inference(Implication(head, (ConceptAtom(Valued(sub, wanted.datatype), _X),)), axioms)


def _implication(rule: r.Rule) -> Implication | None:
    match rule:
        case r.ConceptInclusion(sub, sup):
            return Implication(ConceptAtom(sup, _X), (ConceptAtom(sub, _X),))
        case r.RoleInclusion(sub, sup):
            return Implication(edge(sup, _X, _Y), (edge(sub, _X, _Y),))
        case r.Reflexive(name):
            return Implication(RoleAtom(name, _X, _X), (ConceptAtom(OWL_THING, _X),))
        case r.Conjunction(parts, sup):
            return Implication(ConceptAtom(sup, _X), tuple(ConceptAtom(part, _X) for part in sorted(parts, key=str)))
        case r.Propagation(role, filler, sup):
            return Implication(ConceptAtom(sup, _X), (edge(role, _X, _Y), ConceptAtom(filler, _Y)))
        case r.Chain() | r.HasSelf() | r.IfSelf() | Implication():
            return r.as_implication(rule)
    return None


def _premises(
    rule: Implication | r.Existential, needed: Concept, goes_on: bool
) -> Iterator[tuple[Concept, bool | None]]:
    """What a rule needs, with each edge directed away from the individual at which its conclusion is needed."""
    if isinstance(rule, r.Existential):
        yield rule.sub, None
        return
    ends = arguments(rule.head)[:: -1 if isinstance(needed, Role) and needed.inverse else 1]
    uses = Counter(term for atom in rule.body for term in arguments(atom))
    uses.update(ends[1:] if goes_on else ())
    yield from ((atom.concept, None) for atom in rule.body if isinstance(atom, ConceptAtom))
    edges, reached = [atom for atom in rule.body if isinstance(atom, RoleAtom)], {ends[0]}
    while edges:
        atom = next((atom for atom in edges if not reached.isdisjoint(arguments(atom))), edges[0])
        edges.remove(atom)
        inverse = atom.subject not in reached and atom.object in reached
        yield Role(atom.property, inverse), uses[atom.subject if inverse else atom.object] > 1
        reached.update(arguments(atom))


def _renamings(found: Relevant) -> Iterator[Implication]:
    """What holds under one name holds under the others."""
    same = RoleAtom(SAME_AS, _X, _Z)
    yield Implication(RoleAtom(SAME_AS, _Z, _X), (same,))
    for concept in found.concepts:
        if isinstance(concept, str):
            yield Implication(ConceptAtom(concept, _Z), (ConceptAtom(concept, _X), same))
    for name in {role.property for role in found.roles}:
        yield Implication(RoleAtom(name, _Z, _Y), (RoleAtom(name, _X, _Y), same))
        yield Implication(RoleAtom(name, _Y, _Z), (RoleAtom(name, _Y, _X), same))
