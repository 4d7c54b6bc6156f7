"""The axioms of the profile horn that are applied to named terms only, where they may also bear on unnamed ones."""

from collections.abc import Collection, Iterator, Set

from ontolive.ontology.chains import is_regular
from ontolive.ontology.rules import (
    Chain,
    Concept,
    ConceptAtom,
    ConceptInclusion,
    Conjunction,
    Existential,
    IfSelf,
    Implication,
    Propagation,
    Reflexive,
    Role,
    RoleAtom,
    RoleInclusion,
    Rule,
    Valued,
)
from ontolive.runtime.graphs import consequences, reach
from ontolive.terms import OWL_THING


def may_be_incomplete(rule: Rule) -> bool:
    """Whether a rule is of a kind that `gaps` can name."""
    if isinstance(rule, Implication):
        return not rule.dl_safe and bool(rule.body)
    return isinstance(rule, Chain | IfSelf)


def gaps(rules: Collection[Rule]) -> Iterator[tuple[Rule, str]]:
    """Each rule for which answers may be missing, with the reason."""
    unnamed, box = consequences(clause for rule in rules for clause in _clauses(rule)), _Roles(rules)

    def is_touched(role: Role) -> bool:
        return role in unnamed or role.inverted() in unnamed

    for rule in filter(may_be_incomplete, rules):
        match rule:
            case Chain(roles) if any(map(is_touched, roles)) and not is_regular(rule, box):
                yield rule, "the chain is not regular, and can lead through unnamed individuals"
            case IfSelf(name) if is_touched(Role(name)) and any(
                box.chains(r.property) for r in box.subroles(Role(name))
            ):
                yield rule, "a chain can lead from an unnamed individual back to itself"
            case Implication(RoleAtom(), (ConceptAtom(concept),)) if _plain(concept) in unnamed:
                yield rule, "an unnamed individual can have this value"
            case Implication(ConceptAtom(), (RoleAtom(name),)) if Role(name, True) in unnamed:
                yield rule, "an existential axiom calls for a value of this property that is not known"


def _plain(concept: Concept) -> Concept:
    return Role(concept.property) if isinstance(concept, Valued) else concept


def _clauses(rule: Rule) -> Iterator[tuple[list[Concept], Concept]]:
    """What can hold of something unnamed, if some other concepts can. All unnamed things are taken as one."""
    match rule:
        case Existential(sub, role, fillers, data):
            yield [_plain(sub)], role
            yield [], role.inverted()
            for name in fillers if data else (*fillers, OWL_THING):
                yield [], name
        case ConceptInclusion(sub, sup):
            yield [_plain(sub)], _plain(sup)
        case RoleInclusion(below, above):
            yield [below], above
            yield [below.inverted()], above.inverted()
        case Reflexive(name):
            yield [OWL_THING], Role(name)
            yield [OWL_THING], Role(name, True)
        case Conjunction(parts, sup):
            yield list(map(_plain, parts)), sup
        case Propagation(role, _, sup):
            yield [role], sup
        case IfSelf(name, sup):
            yield [Role(name)], sup
        case Chain(roles, name):
            yield [roles[0]], Role(name)
            yield [roles[-1].inverted()], Role(name, True)


class _Roles:
    def __init__(self, rules: Collection[Rule]) -> None:
        self._below: dict[Role, list[Role]] = {}
        self._chains: dict[str, list[Chain]] = {}
        for rule in rules:
            if isinstance(rule, RoleInclusion):
                self._below.setdefault(rule.sup, []).append(rule.sub)
                self._below.setdefault(rule.sup.inverted(), []).append(rule.sub.inverted())
            elif isinstance(rule, Chain):
                self._chains.setdefault(rule.sup, []).append(rule)

    def subroles(self, role: Role) -> Set[Role]:
        return reach([role], lambda own: self._below.get(own, ()))

    def chains(self, name: str) -> list[Chain]:
        return self._chains.get(name, [])
