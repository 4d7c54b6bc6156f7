"""The guard, which refuses a change that would make the data violate a constraint more often than before."""

from ontolive.errors import Conflict
from ontolive.ontology.rules import Rule
from ontolive.reports.consistency import SAMPLE, Checker
from ontolive.rewriting.constraints import constraints_in, may_affect
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend


class DataGuard:
    """For one change. Only the constraints that it affects are run, and only on the primary: a replica may lag.

    If another change comes first, the check is repeated, but a constraint whose queries are the same is not run again.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._passed: dict[Rule, object] = {}

    def check(self, before: Snapshot, after: Snapshot, *, may_read_data: bool) -> int | None:
        known, constraints = constraints_in(before.ontology), constraints_in(after.ontology)
        old, new = Checker(before, self._backend), Checker(after, self._backend)
        affected: dict[Rule, object] = {}
        for rule in constraints:
            if rule not in known or may_affect(rule, after.reasoner, after.options.max_rewriting_size):
                was, now = old.rests_on(rule) if rule in known else None, new.rests_on(rule)
                if was != now:
                    affected[rule] = after.target, was, now
        if pending := [rule for rule, basis in affected.items() if self._passed.get(rule) != basis]:
            if not may_read_data:
                return None
            with self._backend.pinned(primary=True) as primary:
                old, new = Checker(before, primary), Checker(after, primary)
                violations = [
                    violation
                    for rule in pending
                    for violation in new.violations(rule, constraints[rule], SAMPLE)
                    if rule not in known or new.count(rule) > old.count(rule)
                ]
            if violations:
                more = f" and {len(violations) - 1} more" if len(violations) > 1 else ""
                message = f"the change would make the data violate {violations[0]['axiom']}{more}"
                raise Conflict(
                    message, list(map(dict, violations)), hint="mend the data or the change; nothing was applied"
                )
        self._passed |= affected
        return len(affected)
