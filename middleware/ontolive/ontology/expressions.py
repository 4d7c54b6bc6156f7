"""Class expressions as rules. What a profile allows depends on the side of the inclusion where an expression stands."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Description, Items, Part, owl, sort_key
from ontolive.ontology.datatypes import is_datatype
from ontolive.ontology.ranges import equals, in_range
from ontolive.ontology.rules import (
    AUXILIARY,
    Concept,
    ConceptAtom,
    ConceptInclusion,
    Conjunction,
    Disjoint,
    Existential,
    HasSelf,
    IfSelf,
    Implication,
    Propagation,
    Role,
    Rule,
    Valued,
    edge,
)
from ontolive.terms import IRI, OWL, OWL_THING, RDF_TYPE, RDFS_LITERAL, XSD_BOOLEAN, Literal, Triple, Variable

_UNIVERSAL = frozenset(owl(f"{end}{kind}Property") for end in ("top", "bottom") for kind in ("Object", "Data"))
_TRUE = (Literal("true", XSD_BOOLEAN), Literal("1", XSD_BOOLEAN))
_X, _Y = Variable("x"), Variable("y")


@dataclass(slots=True)
class Meaning:
    rules: list[Rule] = field(default_factory=list)
    facts: list[Triple] = field(default_factory=list)
    #: The inclusions that the axiom states and that are not used. It is here itself if none of it is used.
    unused: list[Axiom] = field(default_factory=list)
    #: Those with a cardinality of which only "at least one" is used.
    weakened: tuple[Axiom, ...] = ()
    #: The classes and properties that it names.
    classes: list[str] = field(default_factory=list)
    properties: list[str] = field(default_factory=list)
    #: The declarations with or without which it would mean something else.
    declarations: tuple[Axiom, ...] = ()


class Outside(Exception):
    """An expression is outside the profile where it stands."""


def members_of(part: Part | None) -> tuple[Part, ...]:
    if not isinstance(part, Items):
        raise Outside
    return part.members


def operand_of(part: Part, constructor: str) -> Part | None:
    return part.get(constructor) if isinstance(part, Description) and len(part.pairs) == 1 else None


def _auxiliary(side: str, part: Part) -> str:
    return AUXILIARY + side + hashlib.sha256(sort_key(part).encode()).hexdigest()[:16]


def _restriction(part: Part, kind: str) -> tuple[Part, Part] | None:
    if isinstance(part, Description) and [name for name, _ in part.pairs] == [v.ON_PROPERTY, kind]:
        return part.pairs[0][1], part.pairs[1][1]
    return None


def _restricting(role: Part, kind: str, filler: Part) -> Description:
    return Description(((v.ON_PROPERTY, role), (kind, filler)))


class Expressions:
    """Adds to a meaning the rules that the expressions of one axiom need."""

    def __init__(self, profile: str, holds: Callable[[Axiom], bool]) -> None:
        self.is_beyond_ql, self.is_horn = profile != "ql", profile == "horn"
        self.found = Meaning()
        #: Whether an expression on the right says more than its rules do.
        self.is_weakened = False
        self._holds = holds

    def is_declared(self, name: Part, kind: str) -> bool:
        declaration = Axiom(name, RDF_TYPE, kind)
        self.found.declarations += (declaration,)
        return self._holds(declaration)

    def named_class(self, part: Part) -> str:
        if not isinstance(part, str) or is_datatype(part):
            raise Outside
        self.found.classes.append(part)
        return part

    def role(self, part: Part) -> Role:
        if (inner := operand_of(part, v.INVERSE_OF)) is not None:
            return self.role(inner).inverted()
        if not isinstance(part, str) or part in _UNIVERSAL or part in v.AXIOMS or part == RDF_TYPE:
            raise Outside
        self.found.properties.append(part)
        return Role(part)

    def left(self, part: Part) -> list[Concept]:
        """Basic concepts whose union is the expression."""
        rules = self.found.rules
        if not isinstance(part, Description):
            return [self.named_class(part)]
        if (choices := operand_of(part, v.UNION_OF)) is not None:
            return [concept for choice in members_of(choices) for concept in self.left(choice)]
        if (parts := operand_of(part, v.INTERSECTION_OF)) is not None:
            if not self.is_beyond_ql and len(members_of(parts)) > 1:
                raise Outside
            concepts = [self.left_as_one(member) for member in members_of(parts)]
            if len(concepts) == 1:
                return concepts
            rules.append(Conjunction(frozenset(concepts), _auxiliary("<", part)))
            return [_auxiliary("<", part)]
        if (counted := self._at_least(part)) and counted[0] == 1 and counted[2]:
            return self.left(counted[1])
        if some := _restriction(part, v.SOME_VALUES_FROM):
            return self._some_on_the_left(part, *some)
        if not self.is_horn:
            raise Outside
        name = _auxiliary("<", part)
        if valued := _restriction(part, v.HAS_VALUE):
            role, value = self.role(valued[0]), self._value(valued[1])
            if isinstance(value, Literal):
                rules.append(Implication(ConceptAtom(name, _X), (edge(role, _X, _Y),), (equals(value, _Y),)))
            else:
                rules.append(Propagation(role, self.left_as_one(Description(((v.ONE_OF, Items(valued[1:])),))), name))
        elif (looped := _restriction(part, v.HAS_SELF)) and looped[1] in _TRUE:
            rules.append(IfSelf(self.role(looped[0]).property, name))
        else:
            members = members_of(operand_of(part, v.ONE_OF))
            rules += [Implication(ConceptAtom(name, self.individual(member)), ()) for member in members]
        return [name]

    def _some_on_the_left(self, part: Part, on: Part, filler: Part) -> list[Concept]:
        role, name = self.role(on), _auxiliary("<", part)
        if filler in (OWL_THING, RDFS_LITERAL):
            return [role]
        if isinstance(filler, str) and is_datatype(filler) and not role.inverse:
            return [Valued(role.property, filler)]
        if not self.is_beyond_ql:
            raise Outside
        if self.is_horn and not role.inverse and (test := in_range(filler, _Y)) is not None:
            self.found.rules.append(Implication(ConceptAtom(name, _X), (edge(role, _X, _Y),), (test,)))
        else:
            self.found.rules.append(Propagation(role, self._as_class(self.left_as_one(filler)), name))
        return [name]

    def left_as_one(self, part: Part) -> Concept:
        concepts = self.left(part)
        if len(concepts) == 1:
            return concepts[0]
        self.found.rules += [ConceptInclusion(concept, _auxiliary("<", part)) for concept in concepts]
        return _auxiliary("<", part)

    def _as_class(self, concept: Concept) -> str:
        if isinstance(concept, str):
            return concept
        name = _auxiliary("<", repr(concept))
        self.found.rules.append(ConceptInclusion(concept, name))
        return name

    def right(self, sub: Concept, part: Part) -> None:
        """The rules by which the instances of a concept are instances of the expression."""
        rules = self.found.rules
        if not isinstance(part, Description):
            rules.append(ConceptInclusion(sub, self.named_class(part)))
        elif (parts := operand_of(part, v.INTERSECTION_OF)) is not None:
            for member in members_of(parts):
                self.right(sub, member)
        elif (negated := operand_of(part, v.COMPLEMENT_OF)) is not None:
            rules += [Disjoint(sub, concept) for concept in self.left(negated)]
        elif counted := self._at_least(part):
            count, some_of, is_minimum = counted
            if count:
                self.right(sub, some_of)
            self.is_weakened |= count > 1 or not is_minimum
        elif some := _restriction(part, v.SOME_VALUES_FROM):
            self._some_on_the_right(sub, *some)
        elif self.is_beyond_ql and (only := _restriction(part, v.ALL_VALUES_FROM)):
            role, filler = self.role(only[0]).inverted(), self._as_class(sub)
            rules += [Propagation(role, filler, name) for name in self.fillers(only[1])]
        elif self.is_horn and (valued := _restriction(part, v.HAS_VALUE)):
            role, value = self.role(valued[0]), self._value(valued[1])
            rules.append(Implication(edge(role, _X, value), (ConceptAtom(sub, _X),)))
            # These hold of unnamed instances too: they have an edge, and are in the expression where it is asked for.
            rules += ConceptInclusion(sub, role), ConceptInclusion(sub, _auxiliary("<", part))
            if isinstance(value, Literal):
                if role.inverse:
                    raise Outside
                rules.append(ConceptInclusion(sub, Valued(role.property, value.datatype)))
        elif self.is_horn and (looped := _restriction(part, v.HAS_SELF)) and looped[1] in _TRUE:
            role = self.role(looped[0])
            rules += HasSelf(sub, role.property), ConceptInclusion(sub, role), ConceptInclusion(sub, role.inverted())
        else:
            raise Outside

    def _some_on_the_right(self, sub: Concept, on: Part, filler: Part) -> None:
        role, values = self.role(on), operand_of(filler, v.ONE_OF)
        if isinstance(filler, str) and is_datatype(filler):
            self.found.rules.append(Existential(sub, role, data=True))
            if filler != RDFS_LITERAL:
                self.found.rules.append(ConceptInclusion(sub, Valued(role.property, filler)))
        elif isinstance(values, Items) and len(values.members) == 1:
            self.right(sub, _restricting(on, v.HAS_VALUE, values.members[0]))
        else:
            self.found.rules.append(Existential(sub, role, frozenset(self.fillers(filler)) - {OWL_THING}))

    def fillers(self, part: Part) -> list[str]:
        """Classes whose common instances are instances of the expression."""
        if (parts := operand_of(part, v.INTERSECTION_OF)) is not None:
            return [name for member in members_of(parts) for name in self.fillers(member)]
        if not isinstance(part, Description):
            return [self.named_class(part)]
        self.right(_auxiliary(">", part), part)
        return [_auxiliary(">", part)]

    def _at_least(self, part: Description) -> tuple[int, Part, bool] | None:
        """Of a minimum or an exact cardinality: its number, the matching existential, and whether it is a minimum."""
        pairs = {name.removeprefix(OWL): value for name, value in part.pairs}
        on, filler = pairs.pop("onProperty", None), pairs.pop("onClass", None) or pairs.pop("onDataRange", None)
        if on is None or len(pairs) != 1 or len(part.pairs) != 2 + (filler is not None):
            return None
        ((kind, number),) = pairs.items()
        kinds = (
            ("minCardinality", "cardinality") if filler is None else ("minQualifiedCardinality", "qualifiedCardinality")
        )
        digits = number.lexical.removeprefix("+") if isinstance(number, Literal) else ""
        if kind not in kinds or not (digits.isascii() and digits.isdecimal()):
            return None
        count = int(digits.lstrip("0")[:2] or 0)  # all that counts is whether it is none, one or more
        if not count and kind != kinds[0]:
            return None
        self.role(on)
        filler = filler or (RDFS_LITERAL if self.is_declared(on, v.DATATYPE_PROPERTY) else OWL_THING)
        return count, _restricting(on, v.SOME_VALUES_FROM, filler), kind == kinds[0]

    def _value(self, part: Part) -> IRI | Literal:
        return part if isinstance(part, Literal) else self.individual(part)

    def individual(self, part: Part) -> IRI:
        """It gets a fact that no query sees, and is then an owl:Thing like those that the data has."""
        if not isinstance(part, str):
            raise Outside
        self.found.facts.append((IRI(part), IRI(RDF_TYPE), IRI(AUXILIARY + "individual")))
        return IRI(part)
