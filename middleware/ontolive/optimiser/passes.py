"""The optimiser's passes, in their order. None changes an answer, and each can be switched off by its name."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.optimiser.absorption import absorb_atoms, drop_named_matches
from ontolive.optimiser.alternatives import merge_alternatives
from ontolive.optimiser.batches import read_a_part
from ontolive.optimiser.branches import merge_equal_terms, merge_exclusive
from ontolive.optimiser.conjunctions import join_operands
from ontolive.optimiser.constant_tables import trim_tables
from ontolive.optimiser.constants import lift
from ontolive.optimiser.containment import containers, drop_contained
from ontolive.optimiser.counting import count_early
from ontolive.optimiser.deduplication import deduplicate_early, skip_in_open_atoms
from ontolive.optimiser.distinct import drop_distinct
from ontolive.optimiser.factoring import factor_atoms
from ontolive.optimiser.limits import push_limits
from ontolive.optimiser.masks import mask_names
from ontolive.optimiser.narrowing import find_neighbours, narrow_distinct, narrow_joins
from ontolive.optimiser.one_scan import scan_once, scan_once_in_joins
from ontolive.optimiser.outside_iris import assume_outside
from ontolive.optimiser.partial_aggregates import push_aggregates
from ontolive.optimiser.projection import project_atoms
from ontolive.optimiser.pushdown import filter_atoms, push_filters
from ontolive.optimiser.same_row import read_same_row
from ontolive.optimiser.scans import choose_alternatives
from ontolive.optimiser.seeding import seed_recursion
from ontolive.optimiser.semi_joins import use_exists
from ontolive.optimiser.shapes import prune_by_shapes
from ontolive.optimiser.simplify import simplified_assertion
from ontolive.optimiser.union_of_joins import spread_choices, spread_joins
from ontolive.optimiser.variants import merge_variants
from ontolive.sparql.algebra import Query, Select
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.constants import Lifted
from ontolive.unfolding.lowering import lower, with_lowered_inputs
from ontolive.unfolding.optimising import Optimiser
from ontolive.unfolding.options import Options
from ontolive.unfolding.plan import Plan
from ontolive.unfolding.templates import Templates

Subject = TypeVar("Subject")
Given = TypeVar("Given")


@dataclass(frozen=True)
class Pass(Generic[Subject, Given]):
    name: str
    run: Callable[[Subject, Given], Subject]


class OnQuery(Pass[Select, str]):
    """Sees SPARQL's algebra and the entailment, before rewriting."""


class OnMapping(Pass[list[Alternative], Options]):
    """Sees the saturated mappings of one class or property, once for all the queries that read them."""


class OnPlan(Pass[Plan, Options]):
    """Sees the whole plan, before any of it is lowered."""


class OnOperator(Pass[Plan, Options]):
    """Sees each operator from the leaves up, when its inputs are lowered. The later passes see what it returns."""


PASSES = (
    OnQuery("filter-pushdown", push_filters),
    OnMapping("merge-branches", merge_alternatives),
    OnMapping("containment", drop_contained),
    OnPlan("seeding", seed_recursion),
    OnPlan("narrowing", find_neighbours),
    OnPlan("union-of-joins", spread_choices),
    OnPlan("containment", drop_named_matches),
    OnPlan("filter-pushdown", filter_atoms),
    OnPlan("outside-iris", assume_outside),
    OnPlan("batches", read_a_part),
    OnPlan("shapes", choose_alternatives),
    OnOperator("shapes", prune_by_shapes),
    OnOperator("deduplication", skip_in_open_atoms),
    OnOperator("one-scan", scan_once_in_joins),
    OnOperator("masks", mask_names),
    OnOperator("union-of-joins", spread_joins),
    OnOperator("containment", absorb_atoms),
    OnOperator("joins", project_atoms),
    OnOperator("constant-tables", trim_tables),
    OnOperator("merge-branches", merge_equal_terms),
    OnOperator("semi-joins", use_exists),
    OnOperator("deduplication", deduplicate_early),
    OnOperator("distinct", drop_distinct),
    OnOperator("same-row", read_same_row),
    OnOperator("narrowing", narrow_distinct),
    OnOperator("one-scan", scan_once),
    OnOperator("counting", count_early),
    OnOperator("variants", merge_variants),
    OnOperator("narrowing", narrow_joins),
    OnOperator("merge-branches", merge_exclusive),
    OnOperator("factoring", factor_atoms),
    OnOperator("joins", join_operands),
    OnOperator("aggregate-pushdown", push_aggregates),
    OnOperator("limit-pushdown", push_limits),
)
#: `views` is applied as the mapping is bound, and `constants` before the plan cache is searched.
_BEFORE_PLANNING = ("views", "constants")
#: The rules of `simplify`, which apply wherever a pass builds a join.
_JOIN_RULES = ("contradictions", "self-joins", "foreign-keys", "null-checks")

OPTIMISATIONS = (*_BEFORE_PLANNING, *dict.fromkeys(each.name for each in PASSES), *_JOIN_RULES)


def check_names(disabled: Iterable[str]) -> None:
    for name in set(disabled) - {*OPTIMISATIONS, "all"}:
        hint = suggest(name, OPTIMISATIONS) or f"there are {', '.join(OPTIMISATIONS)}"
        raise InvalidInput(f"there is no optimisation {name}", code="invalid-setting", hint=hint)


class Passes(Optimiser):
    """The optimiser that runs the passes which are switched on."""

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        chosen = [each for each in PASSES if options.on(each.name)]
        self._on_query = [each for each in chosen if isinstance(each, OnQuery)]
        self._on_mapping = [each for each in chosen if isinstance(each, OnMapping)]
        self._on_plan = [each for each in chosen if isinstance(each, OnPlan)]
        self._on_operator = [each for each in chosen if isinstance(each, OnOperator)]

    def lift(self, query: Query, templates: Templates) -> tuple[Lifted, tuple[str, ...]]:
        return lift(query, templates) if self.options.on("constants") else (Lifted(query), ())

    def query(self, select: Select, entailment: str) -> Select:
        for each in self._on_query:
            select = each.run(select, entailment)
        return select

    def assertion(self, alternative: Alternative) -> Alternative | None:
        return simplified_assertion(alternative, self.options)

    def minimal(self, alternatives: Iterable[Alternative]) -> tuple[Alternative, ...]:
        kept = list(dict.fromkeys(alternatives))
        for each in self._on_mapping:
            kept = each.run(kept, self.options)
        return tuple(kept)

    def containers(self, alternatives: Iterable[Alternative]) -> dict[Alternative, list[Alternative]]:
        return containers(alternatives, self.options) if self.options.on("containment") else {}

    def plan(self, plan: Plan) -> Plan:
        for each in self._on_plan:
            plan = each.run(plan, self.options)
        return self._operator(plan, self._on_operator)

    def _operator(self, plan: Plan, passes: Sequence[OnOperator]) -> Plan:
        """The inputs are optimised and lowered first. So are those that a pass adds, by the passes after it."""
        later = passes
        plan = with_lowered_inputs(plan, lambda part: lower(self._operator(part, passes)))
        for each in passes:
            later = later[1:]
            if (changed := each.run(plan, self.options)) is not plan:
                plan = with_lowered_inputs(changed, lambda part: lower(self._operator(part, later)))  # noqa: B023
        return plan
