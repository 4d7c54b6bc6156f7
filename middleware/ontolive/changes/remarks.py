"""What a receipt has to say about the axioms of a change."""

from collections.abc import Iterator

from ontolive.changes.log import Difference
from ontolive.ontology.axioms import Axiom, encode
from ontolive.ontology.normalise import meaning_of
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Inclusion
from ontolive.rewriting.reasoner import Reasoner
from ontolive.rewriting.supports import Justifier, together

_MOST = 200


def remarks(change: Difference, unwanted: frozenset[Axiom], before: Ontology, after: Reasoner) -> Iterator[str]:
    """On added axioms that are not used, and on those that were to go and still follow from others."""
    ontology, why = after.ontology, Justifier(after.tbox)
    if change.removed and not ontology.axioms:
        yield "the ontology is now empty; max_removed refuses a change that removes more than is meant"
    yield from ontology.warnings_since(before, change.added)
    spell, to_remove = ontology.names.axiom, change.removed | unwanted
    for axiom in sorted((axiom for axiom in to_remove if axiom not in ontology.axioms), key=encode)[:_MOST]:
        rules = meaning_of(axiom, ontology.profile).rules
        constraints = [] if all(isinstance(rule, Inclusion) for rule in rules) else list(ontology.rules())
        if rules and (supports := together(*(why.rule(rule, constraints) for rule in rules))) and supports[0]:
            others = sorted(spell(other) for other in supports[0] if isinstance(other, Axiom))
            yield f"{spell(axiom)} still follows from: {'; '.join(others)}"


def abridged(warnings: list[str]) -> list[str]:
    return warnings if len(warnings) <= _MOST else [*warnings[:_MOST], f"and {len(warnings) - _MOST} more"]
