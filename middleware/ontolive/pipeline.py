"""The way of a query from its text to the statement that a source runs: parse, rewrite, unfold, optimise, print."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

from ontolive.errors import Unsupported
from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.rules import headings_in
from ontolive.ontology.ontology import Heading
from ontolive.optimiser.passes import Passes, check_names
from ontolive.rewriting.basic_patterns import rewrite_patterns
from ontolive.rewriting.reasoner import Lookups
from ontolive.runtime import deadline
from ontolive.runtime.collector import collector_paused
from ontolive.runtime.memory import weigh
from ontolive.settings import Settings
from ontolive.sparql.algebra import Dataset, Query, Service
from ontolive.sparql.descriptions import described
from ontolive.sparql.parser import parse_query
from ontolive.sparql.traversal import walk
from ontolive.sparql.usage import annotate
from ontolive.sql.logic import FALSE
from ontolive.terms import Variable
from ontolive.unfolding import plan as algebra
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.constants import Lifted
from ontolive.unfolding.lowering import lower, with_lowered_inputs
from ontolive.unfolding.modifiers import solutions_of
from ontolive.unfolding.options import Options
from ontolive.unfolding.planner import unfold
from ontolive.unfolding.rule_views import RuleViews
from ontolive.unfolding.statements import SqlPlan
from ontolive.unfolding.unfolder import MappedGraphs, Unfolder


class Plan(Protocol):
    """What is sent to a source, with what is needed to read its answer."""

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
    """What a query is compiled for: the tables of a mapping, or a triple store. Each stage feeds the next."""

    def lift(self, query: Query) -> tuple[Lifted, tuple[str, ...]]:
        """What the query shares with those that differ from it only in constants, and its constants."""

    def rewrite(self, lifted: Lifted, entailment: str, lookups: Lookups) -> Any: ...

    def unfold(self, rewritten: Any, lookups: Lookups, /) -> Any: ...

    def optimise(self, plan: Any, /) -> Any: ...

    def print(self, plan: Any, /) -> Plan: ...


class Template:
    """A query without its constants, under an entailment. It is hashed once, since that takes a walk over it."""

    __slots__ = ("_hash", "_headings", "_size", "entailment", "lifted")

    def __init__(self, lifted: Lifted, entailment: str) -> None:
        self.lifted, self.entailment = lifted, entailment
        self._hash, self._size = hash((lifted, entailment)), 0
        self._headings: tuple[Heading, ...] | None = None

    @property
    def headings(self) -> tuple[Heading, ...]:
        """The classes and properties that it names."""
        if self._headings is None:
            self._headings = tuple(dict.fromkeys(filter(None, headings_in(self.lifted.query.select))))
        return self._headings

    @property
    def size(self) -> int:
        """Roughly the bytes that it takes."""
        self._size = self._size or weigh(self.lifted)
        return self._size

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Template) and (self.lifted, self.entailment) == (other.lifted, other.entailment)


class Request(NamedTuple):
    """A query as text, or parsed already. A `dataset` takes the place of its FROM clauses."""

    query: str | Query
    entailment: str
    dataset: Dataset | None = None


class Parsed(NamedTuple):
    """`slots` has the constants that the template lacks."""

    template: Template
    slots: tuple[str, ...]
    query: Query

    def wider(self) -> "Parsed":
        return self._with(replace(self.template.lifted, attempt=self.template.lifted.attempt + 1))

    def cautious(self) -> "Parsed":
        return self._with(replace(self.template.lifted, cautious=True))

    def _with(self, lifted: Lifted) -> "Parsed":
        return self._replace(template=Template(lifted, self.template.entailment))


class HasService(Unsupported):
    """The query can be compiled once the answers of other endpoints stand in place of its SERVICE clauses."""

    def __init__(self, query: Query) -> None:
        super().__init__("SERVICE cannot be used here", code="service-refused")
        self.query = query


def compile_query(
    request: Request | Parsed,
    target: Target,
    lookups: Lookups,
    options: Options,
    cached: Callable[[Template], Plan | None] = lambda template: None,
) -> tuple[Parsed, Plan]:
    """`lookups` records what the plan reads of the ontology. `cached` may know the plan of the query's template."""
    with bounded(options):
        parsed = request if isinstance(request, Parsed) else _parse(request, target, options)
        if (known := cached(parsed.template)) is not None:
            return parsed, known
        rewritten = target.rewrite(parsed.template.lifted, parsed.template.entailment, lookups)
        unfolded = target.unfold(rewritten, lookups)
        optimised = target.optimise(unfolded)
        return parsed, target.print(optimised)


@contextlib.contextmanager
def bounded(options: Options) -> Iterator[None]:
    """Refuse the query if the block takes more time, or more of the stack, than compiling may."""
    try:
        with deadline.within(options.compile_timeout):
            yield
    except RecursionError:
        raise Unsupported("the query is nested too deeply to compile", code="too-complex") from None


def parse(text: str, dataset: Dataset | None, options: Options) -> Query:
    with bounded(options):
        query = parse_query(text, max_depth=options.max_query_depth)
    return query if dataset is None else replace(query, dataset=dataset)


def _parse(request: Request, target: Target, options: Options) -> Parsed:
    query = parse(request.query, request.dataset, options) if isinstance(request.query, str) else request.query
    if any(isinstance(node, Service) for node in walk(query.select)):
        raise HasService(query)
    lifted, slots = target.lift(query)
    return Parsed(Template(lifted, request.entailment), slots, query)


def is_partial(plan: Plan) -> bool:
    """Whether it reads only a part of the mapping, so that another attempt may have to follow."""
    return isinstance(plan, SqlPlan) and plan.enough is not None


def is_in_doubt(plan: Plan) -> bool:
    """Whether it rests on an assumption about the data, so that a cautious plan may have to follow."""
    return isinstance(plan, SqlPlan) and plan.doubt != FALSE


def options_of(settings: Settings) -> Options:
    check_names(settings.disabled_optimisations)
    return Options(**{field.name: getattr(settings, field.name) for field in fields(Options)})


class _Rewritten(NamedTuple):
    query: Query
    entailment: str
    lifted: Lifted


class Tables:
    """The stages for a database under a mapping."""

    @collector_paused()
    def __init__(self, mapping: BoundMapping, options: Options) -> None:
        self._passes = Passes(options)
        self.graphs = MappedGraphs(mapping, self._passes)

    def lift(self, query: Query) -> tuple[Lifted, tuple[str, ...]]:
        return self._passes.lift(query, self.graphs.templates)

    def rewrite(self, lifted: Lifted, entailment: str, lookups: Lookups) -> _Rewritten:
        query, options = lifted.query, self._passes.options
        query = annotate(described(query, incoming=options.describe_incoming) if query.form == "DESCRIBE" else query)
        select = self._passes.query(query.select, entailment)
        select = rewrite_patterns(select, entailment, lookups, options.max_rewriting_size)
        return _Rewritten(replace(query, select=select), entailment, lifted)

    def unfold(self, rewritten: _Rewritten, lookups: Lookups, views: RuleViews | None = None) -> algebra.Answer:
        if views is None and (rules := self.graphs.mapping.rules).by_heading:
            entailment = "none" if rewritten.entailment == "none" else "named"
            views = RuleViews(rules, partial(self._solve_rule, entailment, lookups), rules.by_heading)
        lifted = rewritten.lifted
        unfolder = Unfolder(self.graphs, lookups, rewritten.entailment, dict(lifted.terms), views)
        return replace(unfold(rewritten.query, unfolder), attempt=lifted.attempt, cautious=lifted.cautious)

    def _solve_rule(self, entailment: str, lookups: Lookups, query: Query, views: RuleViews) -> list[Block]:
        """A rule's pattern goes the way of a query, as far as blocks."""
        rewritten = self.rewrite(Lifted(query), entailment, lookups)
        solutions = rewritten._replace(query=replace(rewritten.query, form="SELECT"))
        return self._passes.blocks(self.unfold(solutions, lookups, views).input)

    def optimise(self, plan: algebra.Plan) -> algebra.Plan:
        return self._passes.plan(plan)

    def print(self, plan: algebra.Plan) -> SqlPlan:
        answer = with_lowered_inputs(plan, lower)
        assert isinstance(answer, algebra.Answer)
        printed = SqlPlan(
            answer.form,
            answer.variables,
            solutions_of(answer),
            self.graphs.mapping.dialect,
            self._passes.options,
            answer.enough,
            answer.doubt(),
        )
        printed.statement("json")
        return printed
