"""For `explain`: the inclusions that a plan leaves out, because the data already meets them or has nothing for them."""

from ontolive.ontology.rules import Concept, Role
from ontolive.planning.alternatives import Alternative
from ontolive.planning.containment import minimal
from ontolive.planning.saturation import Instances, Pairs, edges, instances, without_literals
from ontolive.planning.stated import Stated
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.readings import Asker

#: The work is quadratic, and a longer list is not read.
_MOST_MEMBERS = 300


def dropped_inclusions(asker: Asker, notation: Notation) -> list[dict[str, str]]:
    dropped = []
    for question, reading in list(asker.readings.items()):
        given: dict[str, list[Alternative]]
        if isinstance(question, Instances) and len(reading.answer.members) <= _MOST_MEMBERS:
            whole = notation.concept(question.concept)
            concepts: list[Concept] = sorted(reading.answer.members, key=concept_order)
            given = {
                notation.concept(c): list(without_literals(instances(question.stated, [c], asker))) for c in concepts
            }
        elif isinstance(question, Pairs):
            whole = notation.role(Role(question.property))
            roles = sorted(reading.answer.members[0])
            given = {
                notation.role(role): list(without_literals(edges(question.stated, [role], asker))) for role in roles
            }
        else:
            continue
        for member, reason in _reasons(given, whole, question.stated, reading.answer.kept).items():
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
        wider = minimal([*covered, *useful], stated.options) if useful else covered
        if given[member] and member != whole and set(wider) == set(covered):
            reasons[member] = "other mappings contain its rows, by their conditions, keys and foreign keys"
        covered = wider
    return reasons
