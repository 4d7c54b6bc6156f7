"""What a query is compiled for: the tables of a mapping, or a triple store."""

from typing import Protocol

from ontolive.mapping.assertions import BoundMapping
from ontolive.rewriting.reasoner import Lookups
from ontolive.sparql.algebra import Query
from ontolive.terms import Variable
from ontolive.unfolding.constants import Lifted, lift
from ontolive.unfolding.options import Options
from ontolive.unfolding.plans import SqlPlan, plan
from ontolive.unfolding.unfolder import MappedGraphs, Unfolder


class Plan(Protocol):
    @property
    def form(self) -> str: ...

    @property
    def variables(self) -> tuple[Variable, ...]: ...

    @property
    def is_empty(self) -> bool:
        """Whether it is known to give no row."""

    @property
    def size(self) -> int:
        """Roughly the bytes that it takes."""


class Target(Protocol):
    def lift(self, query: Query) -> tuple[Lifted, tuple[str, ...]]:
        """What the query shares with those that differ from it only in constants, and its constants."""

    def plan(self, lifted: Lifted, entailment: str, lookups: Lookups) -> Plan: ...


class Tables:
    def __init__(self, mapping: BoundMapping, options: Options) -> None:
        self.graphs = MappedGraphs(mapping, options)

    def lift(self, query: Query) -> tuple[Lifted, tuple[str, ...]]:
        return lift(query, self.graphs.templates) if self.graphs.options.on("constants") else (Lifted(query), ())

    def plan(self, lifted: Lifted, entailment: str, lookups: Lookups) -> SqlPlan:
        planned = plan(lifted.query, Unfolder(self.graphs, lookups, entailment, dict(lifted.terms)))
        planned.statement("json")
        return planned
