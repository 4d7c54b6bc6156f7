"""An ontology: a set of axioms with what they mean. Immutable; a change shares all that it leaves alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Names, as_term
from ontolive.ontology.completeness import gaps, may_be_incomplete
from ontolive.ontology.expressions import Meaning
from ontolive.ontology.normalise import meaning_of
from ontolive.ontology.rules import AUXILIARY, Rule
from ontolive.ontology.warnings import Finding, finding_on
from ontolive.runtime.overlays import updated
from ontolive.terms import IRI, OWL_NOTHING, OWL_THING, RDF_TYPE, RdfTerm, Triple

#: Where facts are filed: under their property, or under rdf:type and their class.
Heading = tuple[str, str | None]


def heading_of(fact: Triple) -> Heading:
    _, predicate, value = fact
    return predicate.value, value.value if predicate.value == RDF_TYPE and isinstance(value, IRI) else None


@dataclass(frozen=True, eq=False)
class Ontology:
    profile: str = "ql"
    prefixes: Mapping[str, str] = field(default_factory=dict)
    #: What reading the files had to say, such as an import that was not found.
    notes: tuple[Finding, ...] = ()
    axioms: Mapping[Axiom, Meaning] = field(default_factory=dict)
    #: Each with the number of times that axioms name it.
    classes: Mapping[str, int] = field(default_factory=dict)
    properties: Mapping[str, int] = field(default_factory=dict)
    #: Each triple with the number of axioms that state it. Declarations and annotations are among them.
    statements: Mapping[Heading, Mapping[Triple, int]] = field(default_factory=dict)
    #: For a declaration, be it stated or not, the axioms whose meaning depends on it.
    dependants: Mapping[Axiom, Mapping[Axiom, int]] = field(default_factory=dict)
    #: The axioms that, together with some others, can leave answers incomplete.
    delicate: Mapping[Axiom, int] = field(default_factory=dict)

    def changed(self, added: Iterable[Axiom], removed: Iterable[Axiom]) -> Ontology:
        gone = {axiom: self.axioms[axiom] for axiom in removed if axiom in self.axioms}
        coming = dict.fromkeys(axiom for axiom in added if axiom in gone or axiom not in self.axioms)
        for axiom in self.reinterpreted(coming, gone):
            gone[axiom], coming[axiom] = self.axioms[axiom], None

        def holds(declaration: Axiom) -> bool:
            return declaration in coming or (declaration in self.axioms and declaration not in gone)

        new = {axiom: meaning_of(axiom, self.profile, holds) for axiom in coming}
        classes, properties = Counter[str](), Counter[str]()
        stated: dict[Heading, Counter[Triple]] = {}
        dependants: dict[Axiom, Counter[Axiom]] = {}
        delicate = Counter[Axiom]()
        for meanings, step in ((gone, -1), (new, 1)):
            for axiom, meaning in meanings.items():
                for names, counts in ((meaning.classes, classes), (meaning.properties, properties)):
                    for name in names:
                        counts[name] += step
                for triple in statements_of(axiom, meaning):
                    stated.setdefault(heading_of(triple), Counter())[triple] += step
                for declaration in meaning.declarations:
                    dependants.setdefault(declaration, Counter())[axiom] += step
                if any(map(may_be_incomplete, meaning.rules)):
                    delicate[axiom] += step
        del classes[OWL_THING], classes[OWL_NOTHING]
        return replace(
            self,
            axioms=updated(self.axioms, new, gone.keys() - new.keys()),
            classes=_counted(self.classes, classes),
            properties=_counted(self.properties, properties),
            statements=_filed(self.statements, stated),
            dependants=_filed(self.dependants, dependants),
            delicate=_counted(self.delicate, delicate),
        )

    def reinterpreted(self, added: Collection[Axiom], removed: Collection[Axiom]) -> list[Axiom]:
        """The axioms that stay through a change, and may mean something else after it."""
        found = dict.fromkeys(axiom for moved in (*added, *removed) for axiom in self.dependants.get(moved, ()))
        gone = set(removed) if found else ()
        return [axiom for axiom in found if axiom not in gone]

    def shared_variables(self, removed: Collection[Axiom]) -> set[Axiom]:
        """Of some axioms to be removed, those that declare a variable of a SWRL rule which stays."""
        return {
            axiom
            for axiom in removed
            if axiom.object == v.SWRL_VARIABLE and any(rule not in removed for rule in self.dependants.get(axiom, ()))
        }

    def rules(self, axioms: Iterable[Axiom] | None = None) -> Iterator[tuple[Rule, Axiom]]:
        return (
            (rule, axiom) for axiom in (self.axioms if axioms is None else axioms) for rule in self.axioms[axiom].rules
        )

    def facts(self, heading: Heading) -> list[Triple]:
        """The statements that are about individuals, and so belong to the data."""
        if heading[1] in v.DECLARATIONS:
            return []
        triples = self.statements.get(heading, ())
        return [t for t in triples if not self._is_entity(t[0])] if self.is_annotation(heading[0]) else [*triples]

    def descriptions(self, heading: Heading) -> list[Triple]:
        """The other statements: declarations, and the annotations of classes and properties."""
        triples = self.statements.get(heading, ())
        if heading[1] in v.DECLARATIONS:
            return [*triples]
        return [t for t in triples if self._is_entity(t[0])] if self.is_annotation(heading[0]) else []

    def is_declared(self, name: str, kind: str) -> bool:
        return Axiom(name, RDF_TYPE, kind) in self.axioms

    def is_annotation(self, name: str) -> bool:
        """Whether a property may describe classes and properties: any may that the ontology does not reason with."""
        return (name != RDF_TYPE and (name not in self.properties or name in v.ANNOTATIONS)) or self.is_declared(
            name, v.ANNOTATION_PROPERTY
        )

    def _is_entity(self, term: RdfTerm) -> bool:
        if not isinstance(term, IRI):
            return False
        name = term.value
        return name in self.classes or name in self.properties or self.is_declared(name, v.ANNOTATION_PROPERTY)

    @cached_property
    def names(self) -> Names:
        return Names(self.prefixes)

    @cached_property
    def findings(self) -> list[Finding]:
        """The warnings, each with its kind."""
        unused = sorted(filter(None, map(self._finding, self.axioms)), key=lambda found: found.text)
        return [*self.notes, *self._gaps.values(), *unused]

    @cached_property
    def _gaps(self) -> dict[Axiom, Finding]:
        if not self.delicate:
            return {}
        reasons, spell = dict(gaps([rule for rule, _ in self.rules()])), self.names.axiom
        return {
            axiom: Finding("incomplete-answers", f"answers may be incomplete, since {reasons[rule]}: {spell(axiom)}")
            for rule, axiom in self.rules(sorted(self.delicate, key=spell))
            if rule in reasons
        }

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings]

    def warning(self, axiom: Axiom) -> str | None:
        """What is not used of an axiom, if anything."""
        return finding.text if (finding := self._finding(axiom)) else None

    def warnings_since(self, before: Ontology, added: Iterable[Axiom]) -> list[str]:
        """What a change brings: added axioms that are not used, and any axiom for which answers may now be missing."""
        opened = [finding.text for axiom, finding in self._gaps.items() if axiom not in before._gaps]
        return opened + sorted(filter(None, map(self.warning, added)))

    def _finding(self, axiom: Axiom) -> Finding | None:
        return finding_on(axiom, self.axioms[axiom], self.profile, self.names, self.axioms.__contains__)


def is_auxiliary(name: str) -> bool:
    return name.startswith(AUXILIARY)


def statements_of(axiom: Axiom, meaning: Meaning) -> list[Triple]:
    if axiom.predicate == RDF_TYPE and axiom.object in v.DECLARATIONS and (subject := as_term(axiom.subject)):
        return [(subject, IRI(RDF_TYPE), IRI(str(axiom.object)))]
    return meaning.facts


_Key = TypeVar("_Key")
_Item = TypeVar("_Item")


def _counted(counts: Mapping[_Key, int], steps: Mapping[_Key, int]) -> Mapping[_Key, int]:
    totals = {key: counts.get(key, 0) + step for key, step in steps.items()}
    return updated(counts, totals, [key for key, total in totals.items() if not total])


def _filed(
    files: Mapping[_Key, Mapping[_Item, int]], steps: Mapping[_Key, Mapping[_Item, int]]
) -> Mapping[_Key, Mapping[_Item, int]]:
    edited = {key: _counted(files.get(key, {}), own) for key, own in steps.items()}
    return updated(files, edited, [key for key, own in edited.items() if not own])
