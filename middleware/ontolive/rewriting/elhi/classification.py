"""The hierarchy of an ELHI ontology, for queries about the ontology itself."""

from dataclasses import dataclass

from ontolive.ontology.rules import AUXILIARY, Concept, ConceptInclusion, Existential, Role, Rule
from ontolive.rewriting.elhi.modules import Saturate
from ontolive.rewriting.elhi.saturation import Defined
from ontolive.rewriting.horn.invented import Invented
from ontolive.rewriting.reasoner import Lookup, Lookups, Reasoner
from ontolive.rewriting.tbox import Label, TBox
from ontolive.terms import OWL_THING

_PROBE = AUXILIARY + "probe"


@dataclass(frozen=True, slots=True)
class Classified(Lookup[TBox]):
    """The TBox with an inclusion for each one between basic concepts that only its ELHI axioms imply.

    Each concept is tried on the unnamed individual of an existential rule that is made for it, and has no parent.
    """

    def answer(self, lookups: Lookups, previous: object) -> TBox:
        ontology, tbox = lookups.whole()
        roles = [Role(name, inverse) for name in ontology.properties for inverse in (False, True)]
        probes: dict[Concept, Existential] = {name: _probe(name) for name in (*ontology.classes, OWL_THING)}
        probes |= {role: _probe(f"{_PROBE} {role}") for role in roles}
        trial: list[tuple[Rule, Label]] = [(rule, None) for rule in probes.values()]
        trial += [(Existential(f"{_PROBE} {role}", role), None) for role in roles]
        reasoner = Reasoner(ontology, tbox.changed(trial, ())[0], settings=lookups.reasoner.settings)
        goals: list[Concept] = [*tbox.definitions, *(role for role in roles if role.property in tbox.definitions)]
        saturation = Lookups(reasoner).get(Saturate(frozenset(goals))).saturation
        subjects = {rule: concept for concept, rule in probes.items()}
        implied = [
            (ConceptInclusion(subjects[child], concept), None)
            for child, concept in saturation.unconditional()
            if child in subjects and not isinstance(concept, Defined | Invented)
        ]
        return tbox.changed(implied, ())[0]


def _probe(name: str) -> Existential:
    return Existential(_PROBE, Role(_PROBE), frozenset([name]) - {OWL_THING})
