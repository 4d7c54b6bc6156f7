"""What unfolding asks of an optimiser. This one changes nothing, and the answers are right all the same."""

from collections.abc import Iterable, Sequence

from ontolive.terms import Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.lowering import lower
from ontolive.unfolding.options import Options
from ontolive.unfolding.plan import Blocks, Conjunction, Distinct, Join, Plan


class Optimiser:
    """Unfolding calls it for the parts that it lowers or caches by itself: EXISTS, paths and saturated mappings."""

    def __init__(self, options: Options) -> None:
        self.options = options

    def plan(self, plan: Plan) -> Plan:
        """A plan with the same solutions."""
        return plan

    def assertion(self, alternative: Alternative) -> Alternative | None:
        """A mapping assertion with the same triples, or None if it has none."""
        return alternative

    def minimal(self, alternatives: Iterable[Alternative]) -> tuple[Alternative, ...]:
        """Alternatives with the same set of solutions."""
        return tuple(dict.fromkeys(alternatives))

    def containers(self, alternatives: Iterable[Alternative]) -> dict[Alternative, list[Alternative]]:
        """For some of the alternatives, others that have all their solutions."""
        return {}

    def blocks(self, plan: Plan) -> list[Block]:
        return lower(self.plan(plan))

    def distinct(self, blocks: Sequence[Block]) -> list[Block]:
        return self.blocks(Distinct(Blocks(list(blocks))))

    def join(self, left: Sequence[Block], right: Sequence[Block]) -> list[Block]:
        return self.blocks(Join((Blocks(list(left)), Blocks(list(right)))))

    def conjoin(self, atoms: Iterable[list[Block]], wanted: Iterable[Variable], anchored: bool = False) -> list[Block]:
        """The join of unions whose blocks bind the same variables in every row. Only its set of solutions is right."""
        return self.blocks(Conjunction(tuple(map(Blocks, atoms)), tuple(wanted), anchored))
