"""What a user is told about an ontology: above all, which of its axioms are not used."""

from collections.abc import Callable
from typing import NamedTuple

from ontolive.files import suggest
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Names
from ontolive.ontology.expressions import Meaning
from ontolive.ontology.normalise import meaning_of
from ontolive.ontology.rules import Functional
from ontolive.terms import RDF_TYPE

#: Each profile uses all that the one before it does.
_LOGICS = {"ql": "OWL 2 QL", "elhi": "ELHI", "horn": "the profile horn"}
_KNOWN = v.AXIOMS | v.ANNOTATIONS | v.DECLARATIONS | v.CHARACTERISTICS


class Finding(NamedTuple):
    """A warning, with a stable name for its kind."""

    kind: str
    text: str


def finding_on(
    axiom: Axiom, meaning: Meaning, profile: str, names: Names, holds: Callable[[Axiom], bool]
) -> Finding | None:
    """What is not used of an axiom, if anything."""
    spell = names.axiom
    if any(isinstance(rule, Functional) for rule in meaning.rules):
        return Finding("checked-axiom", f"checked against the data, but not used for answers: {spell(axiom)}")
    if not meaning.unused:
        text = 'half used: a cardinality counts as "at least one" in '
        return Finding("half-used-axiom", text + spell(axiom)) if meaning.weakened else None
    logic, advice = _LOGICS[profile], _advice(axiom, meaning, profile, holds)
    if meaning.unused != [axiom]:
        parts = "; ".join(map(spell, meaning.unused))
        return Finding("half-used-axiom", f"half used: of {spell(axiom)}, this is outside {logic}{advice}: {parts}")
    word = axiom.object if axiom.predicate == RDF_TYPE else axiom.predicate
    if isinstance(word, str) and word not in _KNOWN and word != v.SWRL_RULE:
        namespace, _, local = word.rpartition("#")
        if hint := suggest(local, [name.rpartition("#")[2] for name in _KNOWN if name.startswith(namespace)]):
            return Finding("misspelt-axiom", f"not used: {spell(axiom)} ({hint})")
    return Finding("unused-axiom", f"not used, being outside {logic}: {spell(axiom)}{advice}")


def _advice(axiom: Axiom, meaning: Meaning, profile: str, holds: Callable[[Axiom], bool]) -> str:
    """Names the first of the wider profiles that uses the most of the axiom."""

    def use(own: Meaning) -> tuple[bool, int]:
        return own.unused != [axiom], -len(own.unused)

    if axiom.predicate == v.SAME_AS:
        return " (the setting same_as follows links in the mapping and in facts files)"
    meanings = {profile: meaning}
    meanings |= {wider: meaning_of(axiom, wider, holds) for wider in [*_LOGICS][[*_LOGICS].index(profile) + 1 :]}
    best = max(meanings, key=lambda name: use(meanings[name]))
    return "" if best == profile else f" (the profile {best} would use {'more of ' * bool(meanings[best].unused)}it)"
