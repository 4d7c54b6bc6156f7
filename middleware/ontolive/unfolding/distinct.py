"""Superseded by `Optimiser.distinct`."""

from collections.abc import Sequence

from ontolive.unfolding.blocks import Block
from ontolive.unfolding.optimising import Optimiser


def distinct(blocks: Sequence[Block], optimiser: Optimiser) -> list[Block]:
    return optimiser.distinct(blocks)
