"""A query without its constants, which is what a plan is made for."""

from dataclasses import dataclass

from ontolive.sparql.algebra import Query
from ontolive.sql.terms import Term
from ontolive.terms import RdfTerm


@dataclass(frozen=True, slots=True)
class Lifted:
    """A query with placeholders, each with its term. It is the same for all values of the slots.

    `attempt` counts the plans over parts of the mapping that gave too few rows. It is `cautious` after a plan
    whose assumption about the data has failed.
    """

    query: Query
    terms: tuple[tuple[RdfTerm, Term], ...] = ()
    attempt: int = 0
    cautious: bool = False
