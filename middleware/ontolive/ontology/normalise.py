"""What an axiom means to reasoning: its rules, its facts, and whatever of it is left unused."""

import hashlib
import itertools
from dataclasses import dataclass, field

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Description, Items, Part, as_term, owl, sort_key
from ontolive.ontology.datatypes import is_datatype
from ontolive.ontology.rules import (
    AUXILIARY,
    Concept,
    ConceptInclusion,
    Conjunction,
    DataRange,
    Disjoint,
    DisjointRoles,
    Existential,
    Functional,
    Irreflexive,
    Propagation,
    Reflexive,
    Role,
    RoleInclusion,
    Rule,
    Valued,
)
from ontolive.terms import IRI, OWL, OWL_NOTHING, OWL_THING, RDF, RDF_TYPE, RDFS, RDFS_LITERAL, Triple

_UNIVERSAL = frozenset(owl(f"{end}{kind}Property") for end in ("top", "bottom") for kind in ("Object", "Data"))
_PLAIN_PREDICATES = v.ANNOTATIONS | {v.DIFFERENT_FROM}


@dataclass(slots=True)
class Meaning:
    rules: list[Rule] = field(default_factory=list)
    facts: list[Triple] = field(default_factory=list)
    #: The inclusions that the axiom states and that are not used. It is here itself if none of it is used.
    unused: list[Axiom] = field(default_factory=list)
    #: The classes and properties that it names.
    classes: list[str] = field(default_factory=list)
    properties: list[str] = field(default_factory=list)


class _Outside(Exception):
    """An expression is outside the profile where it stands."""


def meaning_of(axiom: Axiom, profile: str) -> Meaning:
    normaliser = _Normaliser(elhi=profile == "elhi")
    try:
        normaliser.axiom(axiom)
    except _Outside:
        normaliser.found.rules.clear()
        normaliser.found.unused = [axiom]
    found = normaliser.found
    if found.unused and not found.rules and not found.facts:
        found.unused = [axiom]
    return found


def _auxiliary(side: str, part: Part) -> str:
    return AUXILIARY + side + hashlib.sha256(sort_key(part).encode()).hexdigest()[:16]


def _members(part: Part | None) -> tuple[Part, ...]:
    if not isinstance(part, Items):
        raise _Outside
    return part.members


def _restriction(part: Part, kind: str) -> tuple[Part, Part] | None:
    if isinstance(part, Description) and [name for name, _ in part.pairs] == [v.ON_PROPERTY, kind]:
        return part.pairs[0][1], part.pairs[1][1]
    return None


def _operand(part: Part, constructor: str) -> Part | None:
    return part.get(constructor) if isinstance(part, Description) and len(part.pairs) == 1 else None


class _Normaliser:
    def __init__(self, *, elhi: bool) -> None:
        self.elhi = elhi
        self.found = Meaning()

    def axiom(self, axiom: Axiom) -> None:
        subject, predicate, value = axiom
        if predicate == RDF_TYPE:
            self._typing(axiom)
        elif predicate in v.CLASS_AXIOMS:
            self._about_classes(subject, predicate, value)
        elif predicate in v.PROPERTY_AXIOMS:
            self._about_roles(subject, predicate, value)
        elif predicate in (v.DOMAIN, v.RANGE):
            self._about_ends(subject, predicate, value)
        else:
            first, second = as_term(subject), as_term(value)
            if first is None or second is None or predicate in v.AXIOMS:
                raise _Outside
            self.found.facts.append((first, IRI(predicate), second))
            # Anything else in these namespaces is owl:sameAs, or a slip such as rdfs:subclassOf.
            is_plain = predicate in _PLAIN_PREDICATES or predicate == RDFS + "member"
            if predicate.startswith((OWL, RDFS)) and not is_plain:
                self.found.unused.append(axiom)

    def _typing(self, axiom: Axiom) -> None:
        subject, _, kind = axiom
        if kind in v.DECLARATIONS:
            if not isinstance(subject, str) and kind != v.NAMED_INDIVIDUAL:
                raise _Outside
            if kind in v.CLASS_KINDS:
                self._class(subject)
            elif kind in v.PROPERTY_KINDS:
                self._role(subject)
        elif kind in v.CHARACTERISTICS:
            self._characteristic(self._role(subject), str(kind).removeprefix(OWL))
        elif kind in (v.ALL_DISJOINT_CLASSES, v.ALL_DISJOINT_PROPERTIES):
            predicate = v.DISJOINT_WITH if kind == v.ALL_DISJOINT_CLASSES else v.PROPERTY_DISJOINT_WITH
            for first, second in itertools.combinations(_members(_operand(subject, v.MEMBERS)), 2):
                self._part_of(Axiom(first, predicate, second))
        elif kind != v.ALL_DIFFERENT:
            if (individual := as_term(subject)) is None:
                raise _Outside
            if isinstance(kind, str) and kind.startswith(OWL) and kind not in (OWL_THING, OWL_NOTHING):
                raise _Outside
            self.found.facts += [(individual, IRI(RDF_TYPE), IRI(name)) for name in self._fillers(kind)]

    def _characteristic(self, role: Role, name: str) -> None:
        rules: dict[str, Rule] = {
            "SymmetricProperty": RoleInclusion(Role(role.property, True), Role(role.property)),
            "AsymmetricProperty": DisjointRoles(role, role.inverted()),
            "ReflexiveProperty": Reflexive(role.property),
            "IrreflexiveProperty": Irreflexive(role.property),
            "FunctionalProperty": Functional(role),
            "InverseFunctionalProperty": Functional(role.inverted()),
        }
        if name not in rules:
            raise _Outside
        self.found.rules.append(rules[name])

    def _about_classes(self, subject: Part, predicate: str, value: Part) -> None:
        if predicate == v.EQUIVALENT_CLASS:
            self._part_of(Axiom(subject, v.SUBCLASS_OF, value))
            self._part_of(Axiom(value, v.SUBCLASS_OF, subject))
        elif predicate == v.DISJOINT_UNION_OF:
            self._about_classes(subject, v.EQUIVALENT_CLASS, Description(((v.UNION_OF, value),)))
            for first, second in itertools.combinations(_members(value), 2):
                self._part_of(Axiom(first, v.DISJOINT_WITH, second))
        elif predicate == v.DISJOINT_WITH:
            self.found.rules += [Disjoint(*pair) for pair in itertools.product(self._left(subject), self._left(value))]
        elif (parts := _operand(value, v.INTERSECTION_OF)) is not None:
            for part in _members(parts):
                self._part_of(Axiom(subject, v.SUBCLASS_OF, part))
        else:
            for concept in self._left(subject):
                self._right(concept, value)

    def _about_roles(self, subject: Part, predicate: str, value: Part) -> None:
        if predicate == v.SUBPROPERTY_OF and value in (owl("topObjectProperty"), owl("topDataProperty")):
            self._role(subject)
            return
        first, second = self._role(subject), self._role(value)
        if predicate == v.PROPERTY_DISJOINT_WITH:
            self.found.rules.append(DisjointRoles(first, second))
            return
        if predicate == v.INVERSE_OF:
            second = second.inverted()
        for sub, sup in [(first, second)] if predicate == v.SUBPROPERTY_OF else [(first, second), (second, first)]:
            inclusion = RoleInclusion(sub.inverted(), sup.inverted()) if sup.inverse else RoleInclusion(sub, sup)
            self.found.rules.append(inclusion)

    def _about_ends(self, subject: Part, predicate: str, value: Part) -> None:
        role = self._role(subject)
        if (parts := _operand(value, v.INTERSECTION_OF)) is not None:
            for part in _members(parts):
                self._part_of(Axiom(subject, predicate, part))
        elif predicate == v.RANGE and isinstance(value, str) and is_datatype(value):
            if value != RDFS_LITERAL:
                self.found.rules += (
                    DataRange(role.property, value),
                    ConceptInclusion(role, Valued(role.property, value)),
                )
        elif value != RDFS + "Resource":
            self._right(role if predicate == v.DOMAIN else role.inverted(), value)

    def _part_of(self, part: Axiom) -> None:
        """One of the things that an axiom says, which is used or not whatever becomes of the others."""
        done = len(self.found.rules)
        try:
            self.axiom(part)
        except _Outside:
            del self.found.rules[done:]
            self.found.unused.append(part)

    def _class(self, part: Part) -> str:
        if not isinstance(part, str) or is_datatype(part):
            raise _Outside
        self.found.classes.append(part)
        return part

    def _role(self, part: Part) -> Role:
        if (inner := _operand(part, v.INVERSE_OF)) is not None:
            return self._role(inner).inverted()
        if not isinstance(part, str) or part in _UNIVERSAL or part in v.AXIOMS or part == RDF + "type":
            raise _Outside
        self.found.properties.append(part)
        return Role(part)

    def _left(self, part: Part) -> list[Concept]:
        """Basic concepts whose union is the expression."""
        if (choices := _operand(part, v.UNION_OF)) is not None:
            return [concept for choice in _members(choices) for concept in self._left(choice)]
        if (parts := _operand(part, v.INTERSECTION_OF)) is not None and (self.elhi or len(_members(parts)) == 1):
            concepts = [self._left_as_one(member) for member in _members(parts)]
            if len(concepts) == 1:
                return concepts
            self.found.rules.append(Conjunction(frozenset(concepts), _auxiliary("<", part)))
            return [_auxiliary("<", part)]
        if some := _restriction(part, v.SOME_VALUES_FROM):
            role, filler = self._role(some[0]), some[1]
            if filler in (OWL_THING, RDFS_LITERAL):
                return [role]
            if isinstance(filler, str) and is_datatype(filler) and not role.inverse:
                return [Valued(role.property, filler)]
            if self.elhi:
                self.found.rules.append(
                    Propagation(role, self._named(self._left_as_one(filler)), _auxiliary("<", part))
                )
                return [_auxiliary("<", part)]
        return [self._class(part)]

    def _left_as_one(self, part: Part) -> Concept:
        concepts = self._left(part)
        if len(concepts) == 1:
            return concepts[0]
        self.found.rules += [ConceptInclusion(concept, _auxiliary("<", part)) for concept in concepts]
        return _auxiliary("<", part)

    def _named(self, concept: Concept) -> str:
        if isinstance(concept, str):
            return concept
        name = _auxiliary("<", repr(concept))
        self.found.rules.append(ConceptInclusion(concept, name))
        return name

    def _right(self, sub: Concept, part: Part) -> None:
        rules = self.found.rules
        if (parts := _operand(part, v.INTERSECTION_OF)) is not None:
            for member in _members(parts):
                self._right(sub, member)
        elif (negated := _operand(part, v.COMPLEMENT_OF)) is not None:
            rules += [Disjoint(sub, concept) for concept in self._left(negated)]
        elif some := _restriction(part, v.SOME_VALUES_FROM):
            role, filler = self._role(some[0]), some[1]
            if isinstance(filler, str) and is_datatype(filler):
                rules.append(Existential(sub, role, data=True))
                if filler != RDFS_LITERAL:
                    rules.append(ConceptInclusion(sub, Valued(role.property, filler)))
            else:
                rules.append(Existential(sub, role, frozenset(self._fillers(filler)) - {OWL_THING}))
        elif self.elhi and (only := _restriction(part, v.ALL_VALUES_FROM)):
            role, filler = self._role(only[0]).inverted(), self._named(sub)
            rules += [Propagation(role, filler, name) for name in self._fillers(only[1])]
        else:
            rules.append(ConceptInclusion(sub, self._class(part)))

    def _fillers(self, part: Part) -> list[str]:
        """Classes whose common instances are instances of the expression."""
        if (parts := _operand(part, v.INTERSECTION_OF)) is not None:
            return [name for member in _members(parts) for name in self._fillers(member)]
        if not isinstance(part, Description):
            return [self._class(part)]
        self._right(_auxiliary(">", part), part)
        return [_auxiliary(">", part)]
