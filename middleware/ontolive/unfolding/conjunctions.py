"""Superseded by `Optimiser.conjoin`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.optimising import Optimiser


@dataclass(slots=True)
class Conjoiner:
    wanted: Collection[Variable]
    anchored: bool
    optimiser: Optimiser

    def conjoin(self, atoms: Sequence[list[Block]]) -> list[Block]:
        return self.optimiser.conjoin(atoms, self.wanted, self.anchored)
