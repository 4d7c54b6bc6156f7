"""Which classes and properties the mapping gives, and which others may have answers through axioms, facts or rules."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ontolive.mapping.assertions import Assertion, BoundMapping
from ontolive.ontology.ontology import Heading, Ontology
from ontolive.ontology.rules import (
    Chain,
    Concept,
    ConceptAtom,
    Conjunction,
    HasSelf,
    IfSelf,
    Implication,
    Propagation,
    Role,
    Rule,
    Valued,
)
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.tbox import TBox
from ontolive.sql.terms import COMPUTED, Shape
from ontolive.terms import OWL_THING, RDF_TYPE, RDFS_LITERAL


@dataclass(slots=True)
class MappedTerm:
    triples_maps: set[str] = field(default_factory=set)
    #: Of the subjects' IRIs, with `{}` for each column.
    templates: set[str] = field(default_factory=set)
    #: Of a property: the templates and the datatypes of its objects.
    values: set[str] = field(default_factory=set)


@dataclass(slots=True)
class Terms:
    """The classes, or the properties."""

    names: set[str]
    mapped: dict[str, MappedTerm] = field(default_factory=dict)
    #: Those that may have answers. One that is not among them has none, whatever the data.
    populated: set[str] = field(default_factory=set)
    #: The term maps whose rows name the class or property.
    open: set[Shape] = field(default_factory=set)

    def entry(self, name: str) -> MappedTerm:
        self.names.add(name)
        self.populated.add(name)
        return self.mapped.setdefault(name, MappedTerm())


class MappedTerms:
    def __init__(self, mapping: BoundMapping, ontology: Ontology, tbox: TBox) -> None:
        self.classes, self.properties = Terms({*ontology.classes}), Terms({*ontology.properties})
        for assertion in mapping.assertions:
            self._file(assertion)
        self._add(heading for heading in ontology.statements if ontology.facts(heading))
        for terms in (self.classes, self.properties):
            terms.populated.update(filter(_pattern(terms.open).fullmatch, terms.names))
        self._reason(ontology, tbox)
        self._add(rule.makes for rule in mapping.rules)  # the ontology is not applied to what a rule makes

    def _file(self, assertion: Assertion) -> None:
        predicate, value = assertion.predicate.shape, assertion.object.shape
        if (names := _names(predicate)) is None:
            self.properties.open.add(predicate)
            if value.kind == "iri" and _pattern({predicate}).fullmatch(RDF_TYPE):
                self.classes.open.add(value)
            return
        entries = [self.properties.entry(name) for name in names if name != RDF_TYPE]
        for entry in entries:
            entry.values.update(_described(value))
        if RDF_TYPE in names and value.kind == "iri":
            if (kinds := _names(value)) is None:
                self.classes.open.add(value)
            entries += map(self.classes.entry, kinds or ())
        for entry in entries:
            entry.triples_maps.add(assertion.triples_map)
            entry.templates.update(_described(assertion.subject.shape))

    def _add(self, headings: Iterable[Heading]) -> None:
        for name, kind in headings:
            if kind or name != RDF_TYPE:
                terms = self.classes if kind else self.properties
                terms.names.add(kind or name)
                terms.populated.add(kind or name)

    def _reason(self, ontology: Ontology, tbox: TBox) -> None:
        """What follows if each populated term holds of everything."""
        given: list[Concept] = [OWL_THING, *self.classes.populated]
        for name in self.properties.populated:
            given += [*_both_ends(name), *(Valued(name, datatype) for datatype in tbox.concept_datatypes)]
        waiting = [step for rule, _ in ontology.rules() if (step := _step(rule))]
        held: set[Concept] = set()
        above = tbox.concept_graph.above
        while given := [concept for concept in given if concept not in held]:
            held.update(reach(given, lambda concept: [sup for sup in above(concept) if sup not in held]))
            given = [concept for premises, conclusions in waiting if held >= premises for concept in conclusions]
        self.classes.populated.update(name for name in self.classes.names if name in held)
        self.properties.populated.update(name for name in self.properties.names if held & _both_ends(name))


def _both_ends(name: str) -> set[Concept]:
    return {Role(name), Role(name, True)}


def _step(rule: Rule) -> tuple[set[Concept], set[Concept]] | None:
    """The premises and conclusions of a rule that is no plain inclusion.

    A premise that only something unnamed may meet is left out, so that no term is wrongly said to have no answers.
    """
    match rule:
        case Conjunction():
            return set(rule.parts), {rule.sup}
        case Propagation() | IfSelf():
            return set(), {rule.sup}
        case Chain() | HasSelf():
            return set(), _both_ends(rule.sup)
        case Implication():
            premises = {atom.concept if isinstance(atom, ConceptAtom) else Role(atom.property) for atom in rule.body}
            named = {concept for concept in premises if not isinstance(concept, Valued)}
            return set(named), {rule.sup} if isinstance(rule.head, ConceptAtom) else _both_ends(rule.sup)
    return None


def _names(shape: Shape) -> list[str] | None:
    """The IRIs that a term map gives, unless only the rows can tell."""
    if len(shape.pieces) == 1:
        return [*shape.pieces]
    is_listed = shape.domain is not None and not shape.escaped
    return [value.join(shape.pieces) for value in shape.domain or ()] if is_listed else None


def _described(shape: Shape) -> list[str]:
    if shape.kind == "literal":
        return [RDFS_LITERAL if shape.datatype == COMPUTED else shape.datatype]
    return ["{}".join(shape.pieces)] if shape.kind == "iri" else []


def _pattern(shapes: set[Shape]) -> re.Pattern[str]:
    return re.compile("|".join(".*".join(map(re.escape, shape.pieces)) for shape in shapes) or "(?!)")
