"""Assuming that a column of whole IRIs names nothing that the mapping's templates make.

Such a column, of home pages for instance, could name any row of any table, so a join on it must allow for the whole
mapping. Mostly it leads outside. The plan is made for that case, and its statement first tests whether any of those
IRIs begins as the mapping's own do. If one does, the statement gives no solutions but says so, and a plan without the
assumption follows. So an answer is always that of one statement, and duplicates stay as they are.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

from ontolive.optimiser.filter_forms import forms_passing
from ontolive.optimiser.scans import scans_of
from ontolive.sql.iris import may_be_any_iri, unrepaired
from ontolive.sql.lexical import term_text
from ontolive.sql.logic import FALSE, TRUE, any_of, never, op, text
from ontolive.sql.operations import STARTS_WITH
from ontolive.sql.terms import Term
from ontolive.sql.tree import Exists, Expr, Rows, Select, Shared, Table
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import exists, subquery
from ontolive.unfolding.lowering import lower
from ontolive.unfolding.options import Options

#: Where the query may read only a few rows, a column is tested whole only if its tables have no more rows than this.
SMALL_TABLE = 20_000


def assume_outside(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Answer) or plan.cautious:
        return plan
    scans = {scan.ends: scan for scan in scans_of(plan) if scan.ends}
    if not (starts := tuple(sorted({start for scan in scans.values() for start in scan.starts()}))):
        return plan
    ends = Counter(end for own in scans for end in set(own[:2]) if isinstance(end, Variable))
    subjects = {own[0] for own in scans}
    assumption = _Assumption(
        starts, ends, reads_all=not any(_is_selective(own, subjects) for own in p.operators_of(plan))
    )
    return replace(plan, input=assumption.applied(plan.input), doubt=assumption.fails)


def _is_selective(plan: p.Plan, subjects: set[Variable | Term]) -> bool:
    match plan:
        case p.Slice(order=(), limit=int()) | p.Answer(form="ASK") | p.Conjunction(anchored=True):
            return True
        case p.Values(values):
            return not subjects.isdisjoint(values.variables)
        case p.Filter():
            return not subjects.isdisjoint(forms_passing(plan))
        case p.Extend(_, variable):
            return variable in subjects
    return False


@dataclass(frozen=True)
class _Assumption:
    """`ends` counts, for each variable, the patterns with many alternatives whose subject or object it is."""

    starts: tuple[str, ...]
    ends: Counter[Variable]
    reads_all: bool
    #: By the arguments of each pattern, the alternatives whose rows would refute it. Scans add theirs when chosen.
    refuting: dict[tuple[tuple[Variable | Term, ...], bool], dict[Alternative, None]] = field(default_factory=dict)

    def applied(self, plan: p.Plan, own: int = 0) -> p.Plan:
        """`own` is 1 inside a scan, which has counted itself."""
        match plan:
            case p.Scan(ends, _, within):
                counted = 1 if ends else 0
                return replace(plan, within=lambda given: [self.applied(part, counted) for part in within(given)])
            case p.Match(alternatives, arguments):
                places = [at for at, v in enumerate(arguments) if isinstance(v, Variable) and self.ends[v] > own]
                return replace(plan, alternatives=[self._outside(one, plan, places) for one in alternatives])
        return p.map_inputs(plan, lambda part: self.applied(part, own))

    def _outside(self, alternative: Alternative, match: p.Match, places: list[int]) -> Alternative:
        places = [place for place in places if may_be_any_iri(alternative.terms[place].shape)]
        if not places or not self._is_cheap_to_test(alternative, match):
            return alternative
        terms = list(alternative.terms)
        for place in places:
            value = term_text(terms[place])
            # A repair adds nothing but escapes, and the starts have none.
            tests = (op(STARTS_WITH, "bool", unrepaired(value) or value, text(start)) for start in self.starts)
            refuting = self.refuting.setdefault((match.arguments, match.by_value), {})
            refuting |= dict.fromkeys(alternative.where(any_of(tests)))
            terms[place] = Term(terms[place].shape._replace(excluded=self.starts), terms[place].args)
        return alternative._replace(terms=tuple(terms))

    def _is_cheap_to_test(self, alternative: Alternative, match: p.Match) -> bool:
        if not all(isinstance(relation, Table | Rows) for relation in alternative.relations):
            return False
        tables = [relation for relation in alternative.relations if type(relation) is Table]
        is_looked_up = isinstance(match.arguments[0], Term)
        return self.reads_all or is_looked_up or all(table.rows <= SMALL_TABLE for table in tables)

    def fails(self) -> Expr:
        """Once all the plan is lowered. It is computed once, however often a statement names it."""
        matches = (
            p.Match(list(own), arguments, None, by_value) for (arguments, by_value), own in self.refuting.items()
        )
        found = exists([block.project(()) for match in matches for block in lower(match)], lambda block: TRUE)
        once, _ = subquery(Shared(Select((TRUE,), (), (found,))), ["bool"])
        return FALSE if never(found) else Exists(Select((), (once,)))
