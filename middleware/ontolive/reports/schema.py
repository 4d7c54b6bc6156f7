"""`/schema`: the classes and properties that a query can name, from the ontology and the mapping. No data is read."""

import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NotRequired, TypedDict

from ontolive.mapping.assertions import BoundMapping
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Names
from ontolive.ontology.datatypes import is_datatype
from ontolive.ontology.rules import Concept, Role
from ontolive.pipeline import Tables
from ontolive.reports.mapped_terms import MappedTerm, MappedTerms
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.reasoner import Reasoner
from ontolive.snapshot import Snapshot
from ontolive.terms import RDFS, STANDARD_PREFIXES, Literal

_SKOS = "http://www.w3.org/2004/02/skos/core#"
_LABELS = (RDFS + "label", _SKOS + "prefLabel")
_COMMENTS = (RDFS + "comment", _SKOS + "definition", "http://purl.obolibrary.org/obo/IAO_0000115")
_KINDS = {v.OBJECT_PROPERTY: "object", v.DATATYPE_PROPERTY: "data", v.ANNOTATION_PROPERTY: "annotation"}


class Entry(TypedDict):
    """A class or a property. docs/openapi.yaml says what each member means."""

    iri: str
    name: str
    label: str | None
    labels: dict[str, str]
    comment: str | None
    parents: list[str]
    children: int
    top: bool
    mapped: bool
    populated: bool
    triples_maps: list[str]
    templates: list[str]
    axioms: NotRequired[list[str]]


class PropertyEntry(Entry):
    kind: str | None
    domains: list[str]
    ranges: list[str]
    inverses: list[str]
    values: list[str]


class Page(TypedDict):
    prefixes: dict[str, str]
    total: dict[str, int]
    classes: list[Entry]
    properties: list[PropertyEntry]


@dataclass(frozen=True, slots=True)
class Selection:
    """Which terms are wanted. Each condition that is given must hold, and each of the two lists is paged by itself."""

    kind: str | None = None
    iri: str | None = None
    #: Words that are each part of the name or of a label.
    search: str = ""
    #: The beginning of the IRI, or of its last segment.
    starts: str = ""
    parent: str | None = None
    top: bool | None = None
    mapped: bool | None = None
    populated: bool | None = None
    #: A class whose instances may have the property.
    domain: str | None = None
    offset: int = 0
    limit: int | None = None


@dataclass(slots=True)
class _Hierarchy:
    """The classes, or the properties, in the order of their IRIs."""

    parents: dict[str, list[str]]
    mapped: dict[str, MappedTerm]
    populated: set[str]
    children: dict[str, list[str]] = field(default_factory=dict)
    tops: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for name, parents in self.parents.items():
            for parent in parents:
                self.children.setdefault(parent, []).append(name)
        self.tops = {name for name, parents in self.parents.items() if not parents}
        reached = reach(self.tops, self.below)
        for name in sorted(self.parents.keys() - reached, key=lambda name: (-len(self.below(name)), name)):
            if name not in reached:  # of equivalent names at the top, one stands for all
                self.tops.add(name)
                reached |= reach([name], self.below)

    def below(self, name: str) -> list[str]:
        return self.children.get(name, [])


class Schema:
    """Each index is built when it is first needed."""

    def __init__(self, reasoner: Reasoner, mapping: BoundMapping | None) -> None:
        """Without a mapping the data is a triple store's, which may hold any class or property."""
        self._ontology, self._tbox, self._mapping = reasoner.ontology, reasoner.tbox, mapping
        self.prefixes = {**STANDARD_PREFIXES, **(mapping.prefixes if mapping else {}), **self._ontology.prefixes}
        self._names = Names(self.prefixes)

    def page(self, selection: Selection) -> Page:
        wants_classes = selection.kind != "property" and selection.domain is None
        classes = self._select(self._classes, selection) if wants_classes else []
        properties = self._select(self._properties, selection) if selection.kind != "class" else []
        shown = slice(selection.offset, None if selection.limit is None else selection.offset + selection.limit)
        is_detailed = selection.iri is not None
        return {
            "prefixes": self.prefixes,
            "total": {"classes": len(classes), "properties": len(properties)},
            "classes": [self._entry(name, self._classes, is_detailed) for name in classes[shown]],
            "properties": [self._property(name, is_detailed) for name in properties[shown]],
        }

    def _select(self, terms: _Hierarchy, selection: Selection) -> list[str]:
        names: Iterable[str] = terms.parents if selection.parent is None else terms.below(selection.parent)
        if selection.iri is not None:
            names = [selection.iri] if selection.iri in names else []
        for wanted, members in (
            (selection.top, terms.tops),
            (selection.mapped, terms.mapped),
            (selection.populated, terms.populated),
        ):
            if wanted is not None:
                names = [name for name in names if (name in members) == wanted]
        if selection.domain is not None:
            names = filter(self._describes(selection.domain), names)
        if starts := selection.starts.casefold():
            names = [
                name for name in names if name.casefold().startswith(starts) or self._texts[name].startswith(starts)
            ]
        return self._search(names, selection.search) if selection.search.strip() else list(names)

    def _search(self, names: Iterable[str], search: str) -> list[str]:
        """Whole names and labels come first, then those that begin so."""
        texts, phrase = self._texts, " ".join(search.casefold().split())
        for word in phrase.split():
            names = [name for name in names if word in texts[name] or word == name.casefold()]

        def rank(name: str) -> int:
            text = "\n" + texts[name]
            return 0 if f"\n{phrase}\n" in text else 1 if f"\n{phrase}" in text else 2

        return sorted(names, key=rank)

    def _describes(self, name: str) -> Callable[[str], bool]:
        """A test for the properties of a class: by their domain, or since the mapping gives them to its IRIs."""
        classes = self._classes
        general = reach([name], lambda each: classes.parents.get(each, ()))
        specific = reach([name], classes.below) & classes.mapped.keys()
        templates = {template for each in specific for template in classes.mapped[each].templates}

        def describes(other: str) -> bool:
            if domains := self._ends(Role(other)):
                return not general.isdisjoint(domains)
            return other in self._properties.mapped and bool(templates & self._properties.mapped[other].templates)

        return describes

    def _entry(self, name: str, terms: _Hierarchy, is_detailed: bool) -> Entry:
        labels, mapped = self._annotations(name, _LABELS), terms.mapped.get(name) or MappedTerm()
        entry: Entry = {
            "iri": name,
            "name": self._names.iri(name),
            "label": _preferred(labels),
            "labels": labels,
            "comment": _preferred(self._annotations(name, _COMMENTS)),
            "parents": terms.parents[name],
            "children": len(terms.below(name)),
            "top": name in terms.tops,
            "mapped": name in terms.mapped,
            "populated": name in terms.populated,
            "triples_maps": sorted(mapped.triples_maps),
            "templates": sorted(mapped.templates),
        }
        if is_detailed:
            entry["axioms"] = sorted(map(self._names.axiom, self._axioms.get(name, ())))
        return entry

    def _property(self, name: str, is_detailed: bool) -> PropertyEntry:
        above = [role.property for role in self._tbox.superroles(Role(name)) if not role.inverse]
        stated = {value for each in above for value in self._objects(each, v.RANGE)}
        datatypes = [value for value in stated if isinstance(value, str) and is_datatype(value)]
        inverses = [role for role in self._tbox.role_graph.above(Role(name)) if role.inverse]
        values = (self._properties.mapped.get(name) or MappedTerm()).values
        return {
            **self._entry(name, self._properties, is_detailed),
            "kind": next((kind for iri, kind in _KINDS.items() if self._ontology.is_declared(name, iri)), None),
            "domains": self._ends(Role(name)),
            "ranges": sorted({*self._ends(Role(name, True)), *datatypes}),
            "inverses": sorted(role.property for role in inverses if Role(name) in self._tbox.superroles(role)),
            "values": sorted(values),
        }

    def _ends(self, role: Role) -> list[str]:
        """The nearest named classes of what has the role: its own, or those of its inverse or of a property above."""
        classes, above = self._classes.parents, self._tbox.concept_graph.above
        start: list[Concept] = [role]
        reached = reach(start, lambda concept: () if concept in classes else above(concept))
        return sorted(concept for concept in reached if isinstance(concept, str) and concept in classes)

    def _objects(self, name: str, predicate: str) -> Iterator[object]:
        return (axiom.object for axiom in self._axioms.get(name, ()) if axiom.predicate == predicate)

    def _annotations(self, name: str, predicates: tuple[str, ...]) -> dict[str, str]:
        """One text for each language."""
        found = sorted(
            (predicates.index(predicate), value.language, value.lexical)
            for _, predicate, value in self._axioms.get(name, ())
            if predicate in predicates and isinstance(value, Literal)
        )
        return {language: text for _, language, text in reversed(found)}

    @cached_property
    def _axioms(self) -> dict[object, list[Axiom]]:
        by_subject: dict[object, list[Axiom]] = {}
        for axiom in self._ontology.axioms:
            by_subject.setdefault(axiom.subject, []).append(axiom)
        return by_subject

    @cached_property
    def _texts(self) -> dict[str, str]:
        """What is searched of each term, a line for each: the last segment of its IRI, its name, and its labels."""

        def text(name: str) -> str:
            local = name[max(map(name.rfind, "#/:")) + 1 :]
            spelt = self._names.iri(name)
            labels = self._annotations(name, _LABELS).values()
            return "\n".join([local, *([] if spelt.startswith("<") else [spelt]), *labels, ""]).casefold()

        return {name: text(name) for terms in (self._classes, self._properties) for name in terms.parents}

    @cached_property
    def _stated(self) -> MappedTerms:
        return MappedTerms(self._mapping or BoundMapping(), self._ontology, self._tbox)

    @cached_property
    def _classes(self) -> _Hierarchy:
        terms = self._stated.classes
        parents = _parents(terms.names, self._tbox.concept_graph.above)
        return _Hierarchy(parents, terms.mapped, terms.populated if self._mapping else terms.names)

    @cached_property
    def _properties(self) -> _Hierarchy:
        terms, above = self._stated.properties, self._tbox.role_graph.above
        parents = _parents(terms.names, lambda name: [role.property for role in above(Role(name)) if not role.inverse])
        return _Hierarchy(parents, terms.mapped, terms.populated if self._mapping else terms.names)


_schemas: weakref.WeakKeyDictionary[Snapshot, Schema] = weakref.WeakKeyDictionary()


def schema_of(snapshot: Snapshot) -> Schema:
    """It is kept for as long as the snapshot is."""
    if (schema := _schemas.get(snapshot)) is None:
        mapping = snapshot.target.graphs.mapping if isinstance(snapshot.target, Tables) else None
        schema = _schemas[snapshot] = Schema(snapshot.reasoner, mapping)
    return schema


def _parents(names: set[str], above: Callable[[str], Iterable[object]]) -> dict[str, list[str]]:
    return {name: sorted({str(p) for p in above(name) if p in names and p != name}) for name in sorted(names)}


def _preferred(texts: dict[str, str]) -> str | None:
    return texts.get("en") or texts.get("") or texts[min(texts)] if texts else None
