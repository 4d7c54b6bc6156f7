"""An ontology: a set of axioms with what they mean. Immutable; a change shares all that it leaves alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from ontolive.files import suggest
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Names, as_term
from ontolive.ontology.normalise import Meaning, meaning_of
from ontolive.ontology.rules import AUXILIARY, Functional, Rule
from ontolive.terms import IRI, OWL_NOTHING, OWL_THING, RDF_TYPE, RdfTerm, Triple

_KNOWN = v.AXIOMS | v.ANNOTATIONS | v.DECLARATIONS | v.CHARACTERISTICS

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
    notes: tuple[str, ...] = ()
    axioms: Mapping[Axiom, Meaning] = field(default_factory=dict)
    #: Each with the number of times that axioms name it.
    classes: Mapping[str, int] = field(default_factory=dict)
    properties: Mapping[str, int] = field(default_factory=dict)
    #: Each triple with the number of axioms that state it. Declarations and annotations are among them.
    statements: Mapping[Heading, Mapping[Triple, int]] = field(default_factory=dict)

    def changed(self, added: Iterable[Axiom], removed: Iterable[Axiom]) -> Ontology:
        axioms = dict(self.axioms)
        moves = [(axiom, axioms.pop(axiom), -1) for axiom in removed if axiom in axioms]
        for axiom in added:
            if axiom not in axioms:
                axioms[axiom] = meaning_of(axiom, self.profile)
                moves.append((axiom, axioms[axiom], 1))
        classes, properties = Counter[str](), Counter[str]()
        stated: dict[Heading, Counter[Triple]] = {}
        for axiom, meaning, step in moves:
            for names, counts in ((meaning.classes, classes), (meaning.properties, properties)):
                for name in names:
                    counts[name] += step
            for triple in statements_of(axiom, meaning):
                stated.setdefault(heading_of(triple), Counter())[triple] += step
        del classes[OWL_THING], classes[OWL_NOTHING]
        statements = {**self.statements}
        for heading, steps in stated.items():
            if triples := _counted(statements.pop(heading, {}), steps):
                statements[heading] = triples
        return replace(
            self,
            axioms=axioms,
            classes=_counted(self.classes, classes),
            properties=_counted(self.properties, properties),
            statements=statements,
        )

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
    def warnings(self) -> list[str]:
        return [*self.notes, *sorted(filter(None, map(self.warning, self.axioms)))]

    def warning(self, axiom: Axiom) -> str | None:
        """What is not used of an axiom, if anything."""
        meaning, spell = self.axioms[axiom], self.names.axiom
        if any(isinstance(rule, Functional) for rule in meaning.rules):
            return f"checked against the data, but not used for answers: {spell(axiom)}"
        if not meaning.unused:
            return None
        profile = "ELHI" if self.profile == "elhi" else "OWL 2 QL"
        if meaning.unused != [axiom]:
            return f"half used: of {spell(axiom)}, this is outside {profile}: {'; '.join(map(spell, meaning.unused))}"
        word = axiom.object if axiom.predicate == RDF_TYPE else axiom.predicate
        if isinstance(word, str) and word not in _KNOWN:
            namespace, _, local = word.rpartition("#")
            if hint := suggest(local, [name.rpartition("#")[2] for name in _KNOWN if name.startswith(namespace)]):
                return f"not used: {spell(axiom)} ({hint})"
        return f"not used, being outside {profile}: {spell(axiom)}"


def is_auxiliary(name: str) -> bool:
    return name.startswith(AUXILIARY)


def statements_of(axiom: Axiom, meaning: Meaning) -> list[Triple]:
    if axiom.predicate == RDF_TYPE and axiom.object in v.DECLARATIONS and (subject := as_term(axiom.subject)):
        return [(subject, IRI(RDF_TYPE), IRI(str(axiom.object)))]
    return meaning.facts


_Key = TypeVar("_Key")


def _counted(counts: Mapping[_Key, int], steps: Mapping[_Key, int]) -> Mapping[_Key, int]:
    if not steps:
        return counts
    following = dict(counts)
    for key, step in steps.items():
        if count := following.pop(key, 0) + step:
            following[key] = count
    return following
