"""What an axiom means to reasoning: its rules, its facts, and whatever of it is left unused."""

import itertools
from collections.abc import Callable

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Description, Part, as_term, owl
from ontolive.ontology.datatypes import is_datatype
from ontolive.ontology.expressions import Expressions, Meaning, Outside, members_of, operand_of
from ontolive.ontology.rules import (
    Chain,
    ConceptInclusion,
    DataRange,
    Disjoint,
    DisjointRoles,
    Functional,
    Irreflexive,
    Reflexive,
    Role,
    RoleInclusion,
    Rule,
    Valued,
)
from ontolive.ontology.swrl import add_rule
from ontolive.terms import IRI, OWL, OWL_NOTHING, OWL_THING, RDF_TYPE, RDFS, RDFS_LITERAL

_PLAIN_PREDICATES = v.ANNOTATIONS | {v.DIFFERENT_FROM}


def meaning_of(axiom: Axiom, profile: str, holds: Callable[[Axiom], bool] = lambda declaration: False) -> Meaning:
    """`holds` tells whether the ontology has a declaration."""
    normaliser = _Normaliser(profile, holds)
    normaliser.use(axiom)
    found = normaliser.found
    if found.unused and not found.rules and not found.facts:
        found.unused = [axiom]
    return found


class _Normaliser(Expressions):
    def use(self, part: Axiom) -> None:
        """One of the things that an axiom says, which is used or not whatever becomes of the others."""
        found = self.found
        rules, facts = len(found.rules), len(found.facts)
        try:
            self._axiom(part)
        except Outside:
            del found.rules[rules:], found.facts[facts:]
            found.unused.append(part)
        else:
            found.weakened += (part,) * self.is_weakened
        self.is_weakened = False

    def _axiom(self, axiom: Axiom) -> None:
        subject, predicate, value = axiom
        if predicate == RDF_TYPE:
            self._typing(axiom)
        elif predicate in v.CLASS_AXIOMS:
            self._about_classes(subject, predicate, value)
        elif predicate in v.PROPERTY_AXIOMS:
            self._about_roles(subject, predicate, value)
        elif predicate in (v.DOMAIN, v.RANGE):
            self._about_ends(subject, predicate, value)
        elif predicate == v.PROPERTY_CHAIN and self.is_horn:
            self._chain([self.role(member) for member in members_of(value)], self.role(subject))
        else:
            first, second = as_term(subject), as_term(value)
            if first is None or second is None or predicate in v.AXIOMS:
                raise Outside
            self.found.facts.append((first, IRI(predicate), second))
            # Anything else in these namespaces is owl:sameAs, or a slip such as rdfs:subclassOf.
            is_plain = predicate in _PLAIN_PREDICATES or predicate == RDFS + "member"
            if predicate.startswith((OWL, RDFS)) and not is_plain:
                self.found.unused.append(axiom)

    def _typing(self, axiom: Axiom) -> None:
        subject, _, kind = axiom
        if kind in v.DECLARATIONS:
            if not isinstance(subject, str) and kind != v.NAMED_INDIVIDUAL:
                raise Outside
            if kind in v.CLASS_KINDS:
                self.named_class(subject)
            elif kind in v.PROPERTY_KINDS:
                self.role(subject)
        elif kind in v.CHARACTERISTICS:
            self._characteristic(self.role(subject), str(kind).removeprefix(OWL))
        elif kind in (v.ALL_DISJOINT_CLASSES, v.ALL_DISJOINT_PROPERTIES):
            predicate = v.DISJOINT_WITH if kind == v.ALL_DISJOINT_CLASSES else v.PROPERTY_DISJOINT_WITH
            for first, second in itertools.combinations(members_of(operand_of(subject, v.MEMBERS)), 2):
                self.use(Axiom(first, predicate, second))
        elif kind == v.SWRL_RULE and self.is_horn and not isinstance(subject, str):
            add_rule(subject, self)
        elif kind != v.ALL_DIFFERENT and not (kind == v.SWRL_VARIABLE and self.is_horn):
            if (individual := as_term(subject)) is None:
                raise Outside
            if isinstance(kind, str) and kind.startswith(OWL) and kind not in (OWL_THING, OWL_NOTHING):
                raise Outside
            self.found.facts += [(individual, IRI(RDF_TYPE), IRI(name)) for name in self.fillers(kind)]

    def _characteristic(self, role: Role, name: str) -> None:
        rules: dict[str, Rule] = {
            "SymmetricProperty": RoleInclusion(Role(role.property, True), Role(role.property)),
            "AsymmetricProperty": DisjointRoles(role, role.inverted()),
            "ReflexiveProperty": Reflexive(role.property),
            "IrreflexiveProperty": Irreflexive(role.property),
            "FunctionalProperty": Functional(role),
            "InverseFunctionalProperty": Functional(role.inverted()),
        }
        if name in rules:
            self.found.rules.append(rules[name])
        else:
            self._chain([role, role], role)

    def _about_classes(self, subject: Part, predicate: str, value: Part) -> None:
        if predicate == v.EQUIVALENT_CLASS:
            self.use(Axiom(subject, v.SUBCLASS_OF, value))
            self.use(Axiom(value, v.SUBCLASS_OF, subject))
        elif predicate == v.DISJOINT_UNION_OF:
            self._about_classes(subject, v.EQUIVALENT_CLASS, Description(((v.UNION_OF, value),)))
            for first, second in itertools.combinations(members_of(value), 2):
                self.use(Axiom(first, v.DISJOINT_WITH, second))
        elif predicate == v.DISJOINT_WITH:
            self.found.rules += [Disjoint(*pair) for pair in itertools.product(self.left(subject), self.left(value))]
        elif (parts := operand_of(value, v.INTERSECTION_OF)) is not None:
            for part in members_of(parts):
                self.use(Axiom(subject, v.SUBCLASS_OF, part))
        else:
            for concept in self.left(subject):
                self.right(concept, value)

    def _about_roles(self, subject: Part, predicate: str, value: Part) -> None:
        if predicate == v.SUBPROPERTY_OF and value in (owl("topObjectProperty"), owl("topDataProperty")):
            self.role(subject)
            return
        first, second = self.role(subject), self.role(value)
        if predicate == v.PROPERTY_DISJOINT_WITH:
            self.found.rules.append(DisjointRoles(first, second))
            return
        if predicate == v.INVERSE_OF:
            second = second.inverted()
        for sub, sup in [(first, second)] if predicate == v.SUBPROPERTY_OF else [(first, second), (second, first)]:
            inclusion = RoleInclusion(sub.inverted(), sup.inverted()) if sup.inverse else RoleInclusion(sub, sup)
            self.found.rules.append(inclusion)

    def _about_ends(self, subject: Part, predicate: str, value: Part) -> None:
        role = self.role(subject)
        if (parts := operand_of(value, v.INTERSECTION_OF)) is not None:
            for part in members_of(parts):
                self.use(Axiom(subject, predicate, part))
        elif predicate == v.RANGE and isinstance(value, str) and is_datatype(value):
            if value != RDFS_LITERAL:
                self.found.rules += (
                    DataRange(role.property, value),
                    ConceptInclusion(role, Valued(role.property, value)),
                )
        elif value != RDFS + "Resource":
            self.right(role if predicate == v.DOMAIN else role.inverted(), value)

    def _chain(self, roles: list[Role], sup: Role) -> None:
        if not self.is_horn:
            raise Outside
        roles = [role.inverted() for role in reversed(roles)] if sup.inverse else roles
        self.found.rules.append(
            Chain(tuple(roles), sup.property) if len(roles) > 1 else RoleInclusion(roles[0], Role(sup.property))
        )
