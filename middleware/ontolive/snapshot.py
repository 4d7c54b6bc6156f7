"""One version of the ontology over one mapping and schema, with the queries that have been compiled for it.

All that it gives is a pure function of the query. A change makes the next snapshot, which shares what is untouched.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypedDict

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Ontology
from ontolive.pipeline import (
    HasService,
    Parsed,
    Plan,
    Request,
    Target,
    Template,
    bounded,
    compile_query,
    is_in_doubt,
    is_partial,
    parse,
)
from ontolive.rewriting.reasoner import LookupResult, Lookups, Reasoner
from ontolive.rewriting.tbox import Key
from ontolive.runtime.caches import Cache
from ontolive.runtime.memory import shares_of, weigh
from ontolive.sparql.algebra import Dataset, Query
from ontolive.unfolding.options import Options

#: Plans that a change has not unfolded again by then are unfolded when they are next asked for.
_UNFOLDING_SECONDS = 2.0


@dataclass(frozen=True, slots=True)
class _Prepared:
    """A plan with the ontology look-ups that it depends on. Without a plan, it is yet to be unfolded from these."""

    template: Template
    plan: Plan | None
    results: tuple[LookupResult, ...]
    keys: frozenset[Key]


class Compiled(NamedTuple):
    """With `wider`, the plan reads only a part of the mapping. If it gives too few rows, that compiles the next.

    With `cautious`, it rests on an assumption about the data. If its statement says that this fails, that does.
    """

    plan: Plan
    slots: tuple[str, ...]
    query: Query
    template: Template
    was_cached: bool
    wider: Callable[[], Compiled] | None = None
    cautious: Callable[[], Compiled] | None = None


class MaintainedQuery(TypedDict):
    query: str
    entailment: str
    changes: list[str]
    plan_changes: bool


@dataclass(slots=True)
class Maintenance:
    """What a change did to the cached queries. `queries` says how each of the maintained ones differs."""

    kept: int = 0
    maintained: int = 0
    inferences: int = 0
    queries: list[MaintainedQuery] = field(default_factory=list)


class Snapshot:
    def __init__(self, reasoner: Reasoner, target: Target, version: int, options: Options) -> None:
        self.reasoner, self.target, self.version, self.options = reasoner, target, version, options
        shares = shares_of(options.cache_bytes)
        # Texts do not depend on the ontology, so all versions share them.
        self._texts = Cache[Request, Parsed](options.cache_size, shares.texts)
        self._plans = Cache[Template, _Prepared](options.cache_size, shares.plans)

    @property
    def ontology(self) -> Ontology:
        return self.reasoner.ontology

    def parse(self, text: str, dataset: Dataset | None = None) -> Query:
        return parse(text, dataset, self.options)

    def compile(
        self,
        text: str,
        entailment: str,
        dataset: Dataset | None = None,
        federate: Callable[[Query], Query] | None = None,
    ) -> Compiled:
        """The pipeline, behind the caches. `federate` puts the answers of other endpoints in place of SERVICE."""
        request = Request(text, entailment, dataset)
        known = self._texts.get(request)
        prepared = known and self._plans.get(known.template)
        if known and prepared and prepared.plan and prepared.template is known.template:
            return self._compiled(known, prepared.plan, was_cached=True)
        try:
            parsed, compiled = self._compile(known or request)
        except HasService as refusal:
            if federate is None:
                raise
            return self.compile_once(federate(refusal.query), entailment)
        header = replace(parsed.query, select=parsed.template.lifted.query.select)
        own = text, parsed.slots, header.template, header.described, header.dataset, tuple(header.prefixes.items())
        self._texts.put(request, parsed._replace(query=header), weigh(own) + parsed.template.size)
        return compiled

    def compile_parsed(self, query: Query, entailment: str) -> Compiled:
        return self._compile(Request(query, entailment))[1]

    def compile_once(self, query: Query, entailment: str, lookups: Lookups | None = None) -> Compiled:
        """Past the caches."""
        return self._compile_once(Request(query, entailment), lookups)

    def cached_queries(self) -> list[tuple[str, str]]:
        """Texts with their entailments, the most recently used last."""
        return [(str(text), entailment) for (text, entailment, dataset), _ in self._texts.entries() if dataset is None]

    def cache_statistics(self) -> dict[str, int]:
        return {"cached_queries": len(self._texts), "cache_bytes": self._texts.size + self._plans.size}

    def _compile(self, request: Request | Parsed) -> tuple[Parsed, Compiled]:
        """Through the cache of plans. The template that is returned is the cache's own, to be found by identity."""
        lookups, found = Lookups(self.reasoner), list[_Prepared]()

        def cached(template: Template) -> Plan | None:
            found.extend(filter(None, [self._plans.get(template)]))
            return found[0].plan if found else None

        parsed, plan = compile_query(request, self.target, lookups, self.options, cached)
        template = found[0].template if found else parsed.template
        if not (was_cached := bool(found) and found[0].plan is plan):
            prepared = _Prepared(template, plan, tuple(lookups.results.values()), frozenset(lookups.keys))
            self._plans.put(template, prepared, plan.size + template.size)
        parsed = parsed._replace(template=template)
        return parsed, self._compiled(parsed, plan, was_cached=was_cached)

    def _compiled(self, parsed: Parsed, plan: Plan, *, was_cached: bool) -> Compiled:
        return _with_retries(parsed, plan, lambda retry: self._compile(retry)[1], was_cached=was_cached)

    def _compile_once(self, request: Request | Parsed, lookups: Lookups | None) -> Compiled:
        parsed, plan = compile_query(request, self.target, lookups or Lookups(self.reasoner), self.options)
        return _with_retries(parsed, plan, lambda retry: self._compile_once(retry, lookups), was_cached=False)

    def changed(
        self, added: Collection[Axiom], removed: Collection[Axiom], version: int, *, unfold: bool = True
    ) -> tuple[Snapshot, Maintenance]:
        """The next snapshot. With `unfold`, the plans that differ are ready to run when this returns."""
        axioms = self.ontology.axioms
        reasoner = self.reasoner.changed([a for a in added if a not in axioms], [a for a in removed if a in axioms])
        following = Snapshot(reasoner, self.target, version, self.options)
        following._texts = self._texts
        entries, differences, stale = [], {}, []
        for template, (prepared, size) in self._plans.entries():
            if not prepared.keys.isdisjoint(reasoner.touched):
                prepared, said = _maintained(prepared, reasoner, self.options)
                if said:
                    differences[template] = said, prepared.plan is None
                stale += [template] if prepared.plan is None else []
            entries.append((template, (prepared, size)))
        following._plans = Cache(self.options.cache_size, shares_of(self.options.cache_bytes).plans, entries)
        until = time.monotonic() + _UNFOLDING_SECONDS
        while unfold and stale and time.monotonic() < until:
            template = stale.pop()
            try:
                following._compile(Parsed(template, (), template.lifted.query))
            except Unsupported as refusal:
                differences[template] = [f"it is now refused: {refusal.message}"], True
        maintenance = Maintenance(inferences=reasoner.inferences)
        for (text, entailment, _), ((template, _, _), _) in self._texts.entries():
            if template in differences:
                said, runs_differently = differences[template]
                maintenance.queries.append(
                    {"query": str(text), "entailment": entailment, "changes": said, "plan_changes": runs_differently}
                )
            else:
                maintenance.kept += 1
        maintenance.maintained = len(maintenance.queries)
        return following, maintenance


def _with_retries(parsed: Parsed, plan: Plan, retry: Callable[[Parsed], Compiled], *, was_cached: bool) -> Compiled:
    wider = (lambda: retry(parsed.wider())) if is_partial(plan) else None
    cautious = (lambda: retry(parsed.cautious())) if is_in_doubt(plan) else None
    return Compiled(plan, parsed.slots, parsed.query, parsed.template, was_cached, wider, cautious)


def _maintained(prepared: _Prepared, reasoner: Reasoner, options: Options) -> tuple[_Prepared, list[str]]:
    """The same plan if nothing that it rests on differs; and for people, what does differ."""
    try:
        with bounded(options):
            results = tuple(map(reasoner.refreshed, prepared.results))
    except Unsupported as refusal:
        return _Prepared(prepared.template, None, (), frozenset()), [f"it is now refused: {refusal.message}"]
    pairs = [
        (old.lookup, old.answer, new.answer)
        for old, new in zip(prepared.results, results, strict=True)
        if old is not new
    ]
    said = [line for lookup, before, after in pairs for line in lookup.differences(before, after, reasoner.ontology)]
    stands = all(lookup.effect(before) == lookup.effect(after) for lookup, before, after in pairs)
    keys = frozenset[Key]().union(*(result.keys for result in results))
    said = list(dict.fromkeys(said)) or ([] if stands else ["what it reads changes"])
    return _Prepared(prepared.template, prepared.plan if stands else None, results, keys), said
