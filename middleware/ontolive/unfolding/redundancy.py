"""For `explain`: the inclusions that a plan leaves out, because the data already meets them or has nothing for them."""

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.reasoner import Lookups
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.saturation import Instances, Pairs, edges, instances, without_literals
from ontolive.unfolding.stated import Stated

#: The work is quadratic, and a longer list is not read.
_MOST_MEMBERS = 300


def dropped_inclusions(lookups: Lookups, notation: Notation) -> list[dict[str, str]]:
    dropped = []
    for lookup, result in list(lookups.results.items()):
        given: dict[str, list[Alternative]]
        if isinstance(lookup, Instances) and len(result.answer.members) <= _MOST_MEMBERS:
            whole = notation.concept(lookup.concept)
            concepts: list[Concept] = sorted(result.answer.members, key=concept_order)
            given = {
                notation.concept(c): list(without_literals(instances(lookup.stated, [c], lookups))) for c in concepts
            }
        elif isinstance(lookup, Pairs):
            whole = notation.role(Role(lookup.property))
            roles = sorted(result.answer.members[0])
            given = {
                notation.role(role): list(without_literals(edges(lookup.stated, [role], lookups))) for role in roles
            }
        else:
            continue
        for member, reason in _reasons(given, whole, lookup.stated, result.answer.kept).items():
            dropped.append({"inclusion": f"{member} ⊑ {whole}", "reason": reason})
    return dropped


def _reasons(
    given: dict[str, list[Alternative]], whole: str, stated: Stated, kept: tuple[Alternative, ...]
) -> dict[str, str]:
    """Members are taken in turn, those with the weakest conditions first, and one that adds nothing is redundant."""
    reasons = {member: "nothing is mapped to it" for member, own in given.items() if not own and member != whole}
    reads = {(alternative.relations, alternative.terms) for alternative in kept}
    covered: tuple[Alternative, ...] = ()
    for member in sorted(
        given, key=lambda name: (name != whole, min((len(a.conditions) for a in given[name]), default=0))
    ):
        useful = [alternative for alternative in given[member] if (alternative.relations, alternative.terms) in reads]
        wider = stated.optimiser.minimal([*covered, *useful]) if useful else covered
        if given[member] and member != whole and set(wider) == set(covered):
            reasons[member] = "other mappings contain its rows, by their conditions, keys and foreign keys"
        covered = wider
    return reasons
