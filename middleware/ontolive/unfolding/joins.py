"""Superseded by `Optimiser.join`."""

from collections.abc import Sequence

from ontolive.unfolding.blocks import Block
from ontolive.unfolding.optimising import Optimiser


def inner_join(left: Sequence[Block], right: Sequence[Block], optimiser: Optimiser) -> list[Block]:
    return optimiser.join(left, right)
