"""Which property chains are regular, so that a finite automaton knows all the paths that imply a property."""

from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple, Protocol

from ontolive.ontology.rules import Chain, Role
from ontolive.runtime.graphs import reach


class RoleBox(Protocol):
    def subroles(self, role: Role) -> Set[Role]: ...

    def chains(self, name: str) -> Iterable[Chain]:
        """Those that have a property on their right."""


class Split(NamedTuple):
    """A chain as the roles `between` its ends, and whether the implied role itself comes before and after them."""

    before: bool
    between: Sequence[Role]
    after: bool


def split(roles: Sequence[Role], implied: Role, box: RoleBox) -> Split:
    first, last = (end in box.subroles(implied) and implied in box.subroles(end) for end in (roles[0], roles[-1]))
    last = last and (not first or len(roles) == 2)
    return Split(first, roles[first : len(roles) - last], last)


def is_regular(chain: Chain, box: RoleBox) -> bool:
    """As in OWL 2: apart from one end, or from both in transitivity, no link rests on the property that is implied."""

    def rests_on(name: str) -> list[str]:
        roles = [*box.subroles(Role(name)), *(role for own in box.chains(name) for role in own.roles)]
        return [role.property for role in roles]

    return chain.sup not in reach(
        (role.property for role in split(chain.roles, Role(chain.sup), box).between), rests_on
    )
