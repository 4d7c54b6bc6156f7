"""The classes and properties of which the mapping, or the ontology's facts, state something."""

import re
from dataclasses import dataclass, field

from ontolive.mapping.assertions import BoundMapping
from ontolive.ontology.ontology import Ontology
from ontolive.sql.terms import COMPUTED, Shape
from ontolive.terms import RDF_TYPE, RDFS_LITERAL


@dataclass(slots=True)
class MappedTerm:
    triples_maps: set[str] = field(default_factory=set)
    #: Of the subjects' IRIs, with `{}` for each column.
    templates: set[str] = field(default_factory=set)
    #: Of a property: the templates and the datatypes of its objects.
    values: set[str] = field(default_factory=set)


class MappedTerms:
    def __init__(self, mapping: BoundMapping, ontology: Ontology) -> None:
        self.classes: dict[str, MappedTerm] = {}
        self.properties: dict[str, MappedTerm] = {}
        facts = [heading for heading in ontology.statements if ontology.facts(heading)]
        self.classes_of_facts = {kind for _, kind in facts if kind}
        self.properties_of_facts = {name for name, _ in facts if name != RDF_TYPE}
        open_classes, open_properties = set[Shape](), set[Shape]()
        for assertion in mapping.assertions:
            predicate, value = assertion.predicate.shape, assertion.object.shape
            names = _names(predicate)
            entries = [self.properties.setdefault(name, MappedTerm()) for name in names or () if name != RDF_TYPE]
            for entry in entries:
                entry.values.update(_described(value))
            if names is None:
                open_properties.add(predicate)
            if value.kind == "iri" and (RDF_TYPE in names if names is not None else _fits(predicate, RDF_TYPE)):
                if names is None or (kinds := _names(value)) is None:
                    open_classes.add(value)
                else:
                    entries += [self.classes.setdefault(kind, MappedTerm()) for kind in kinds]
            for entry in entries:
                entry.triples_maps.add(assertion.triples_map)
                entry.templates.update(_described(assertion.subject.shape))
        self._open_classes, self._open_properties = _pattern(open_classes), _pattern(open_properties)

    def may_give_class(self, name: str) -> bool:
        """Where rows name the class, any that fits the template may be given."""
        return name in self.classes or name in self.classes_of_facts or bool(self._open_classes.fullmatch(name))

    def may_give_property(self, name: str) -> bool:
        is_stated = name in self.properties or name in self.properties_of_facts
        return is_stated or bool(self._open_properties.fullmatch(name))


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


def _fits(shape: Shape, name: str) -> bool:
    return bool(_pattern({shape}).fullmatch(name))


def _pattern(shapes: set[Shape]) -> re.Pattern[str]:
    return re.compile("|".join(".*".join(map(re.escape, shape.pieces)) for shape in shapes) or "(?!)")
