"""What a database estimates about a table. It may choose between equal plans, and never decides an answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Distribution(NamedTuple):
    """Of one column: the number of distinct values, and the shares of the rows that hold NULL and the commonest."""

    distinct: float
    nulls: float
    commonest: float


@dataclass(frozen=True, slots=True)
class Statistics:
    """`columns` is empty for a table that is small or has not been analysed."""

    columns: Mapping[str, Distribution] = field(default_factory=dict)
    #: The leading columns of each index that gives all rows in the order of those columns.
    indexes: tuple[tuple[str, ...], ...] = ()
