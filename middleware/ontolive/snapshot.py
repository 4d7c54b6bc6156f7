"""One version of the ontology over one mapping and schema, with the queries that have been compiled for it.

All that it gives is a pure function of the query. A change makes the next snapshot, which shares what is untouched.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Ontology
from ontolive.rewriting.reasoner import LookupResult, Lookups, Reasoner
from ontolive.rewriting.tbox import Key
from ontolive.runtime import deadline
from ontolive.runtime.caches import Cache
from ontolive.runtime.memory import shares_of
from ontolive.sparql.algebra import Dataset, Query, Service
from ontolive.sparql.parser import parse_query
from ontolive.sparql.traversal import walk
from ontolive.targets import Plan, Target
from ontolive.unfolding.constants import Lifted
from ontolive.unfolding.options import Options

#: Plans that a change has not unfolded again by then are unfolded when they are next asked for.
_UNFOLDING_SECONDS = 2.0
_BYTES_PER_CHARACTER = 30


class Template:
    """A query without its constants, under an entailment. It is hashed once, since that takes a walk over it."""

    __slots__ = ("_hash", "entailment", "lifted")

    def __init__(self, lifted: Lifted, entailment: str) -> None:
        self.lifted, self.entailment = lifted, entailment
        self._hash = hash((lifted, entailment))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Template) and (self.lifted, self.entailment) == (other.lifted, other.entailment)


@dataclass(frozen=True, slots=True)
class _Prepared:
    """A plan with all that it has read of the ontology. Without a plan, it is yet to be unfolded from these."""

    template: Template
    plan: Plan | None
    results: tuple[LookupResult, ...]
    keys: frozenset[Key]


class Compiled(NamedTuple):
    plan: Plan
    slots: tuple[str, ...]
    query: Query
    was_cached: bool


@dataclass(slots=True)
class Maintenance:
    """What a change did to the cached queries. `queries` says how each of the maintained ones differs."""

    kept: int = 0
    maintained: int = 0
    inferences: int = 0
    queries: list[dict[str, Any]] = field(default_factory=list)


_Text = tuple[str, str, Dataset | None]


class Snapshot:
    def __init__(self, reasoner: Reasoner, target: Target, version: int, options: Options) -> None:
        self.reasoner, self.target, self.version, self.options = reasoner, target, version, options
        shares = shares_of(options.cache_bytes)
        # Texts do not depend on the ontology, so all versions share them.
        self._texts = Cache[_Text, tuple[Template, tuple[str, ...], Query]](options.cache_size, shares.texts)
        self._plans = Cache[Template, _Prepared](options.cache_size, shares.plans)

    @property
    def ontology(self) -> Ontology:
        return self.reasoner.ontology

    def parse(self, text: str, dataset: Dataset | None = None) -> Query:
        query = parse_query(text, max_depth=self.options.max_query_depth)
        return query if dataset is None else replace(query, dataset=dataset)

    def compile(
        self,
        text: str,
        entailment: str,
        dataset: Dataset | None = None,
        federate: Callable[[Query], Query] | None = None,
    ) -> Compiled:
        """The pipeline up to execution. `federate` puts the answers of other endpoints in place of SERVICE."""
        key = text, entailment, dataset
        if (known := self._texts.get(key)) is None:
            query = self.parse(text, dataset)
            if federate and any(isinstance(node, Service) for node in walk(query.select)):
                return self.compile_once(federate(query), entailment)
            lifted, slots = self.target.lift(query)
            known = Template(lifted, entailment), slots, query
        template, slots, query = known
        prepared = self._plans.get(template)
        was_cached = prepared is not None and prepared.plan is not None
        if prepared is None or prepared.plan is None:
            prepared = self._prepare(template)
        if not was_cached or prepared.template is not template or self._texts.get(key) is None:
            # With the plan's own template, the next look-up finds it by identity.
            header = replace(query, select=prepared.template.lifted.query.select)
            self._texts.put(
                key, (prepared.template, slots, header), 500 + _BYTES_PER_CHARACTER * len(text) // (1 + 9 * was_cached)
            )
        assert prepared.plan is not None
        return Compiled(prepared.plan, slots, query, was_cached)

    def compile_parsed(self, query: Query, entailment: str) -> Compiled:
        lifted, slots = self.target.lift(query)
        known = self._plans.get(template := Template(lifted, entailment))
        plan = (known and known.plan) or self._prepare(template).plan
        assert plan is not None
        return Compiled(plan, slots, query, known is not None)

    def compile_once(self, query: Query, entailment: str, lookups: Lookups | None = None) -> Compiled:
        """Past the cache."""
        lifted, slots = self.target.lift(query)
        return Compiled(
            self._plan(Template(lifted, entailment), lookups or Lookups(self.reasoner)), slots, query, False
        )

    def cached_queries(self) -> list[tuple[str, str]]:
        """Texts with their entailments, the most recently used last."""
        return [(text, entailment) for (text, entailment, dataset), _ in self._texts.entries() if dataset is None]

    def cache_statistics(self) -> dict[str, int]:
        return {"cached_queries": len(self._texts), "cache_bytes": self._texts.size + self._plans.size}

    def _plan(self, template: Template, lookups: Lookups) -> Plan:
        try:
            with deadline.within(self.options.compile_timeout):
                return self.target.plan(template.lifted, template.entailment, lookups)
        except RecursionError:
            raise Unsupported("the query is nested too deeply to compile", code="too-complex") from None

    def _prepare(self, template: Template) -> _Prepared:
        lookups = Lookups(self.reasoner)
        plan = self._plan(template, lookups)
        prepared = _Prepared(template, plan, tuple(lookups.results.values()), frozenset(lookups.keys))
        self._plans.put(template, prepared, plan.size)
        return prepared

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
                prepared, said = _maintained(prepared, reasoner)
                if said:
                    differences[template] = said, prepared.plan is None
                stale += [template] if prepared.plan is None else []
            entries.append((template, (prepared, size)))
        following._plans = Cache(self.options.cache_size, shares_of(self.options.cache_bytes).plans, entries)
        until = time.monotonic() + _UNFOLDING_SECONDS
        while unfold and stale and time.monotonic() < until:
            try:
                following._prepare(template := stale.pop())
            except Unsupported as refusal:
                differences[template] = [f"it is now refused: {refusal.message}"], True
        maintenance = Maintenance(inferences=reasoner.inferences)
        for (text, entailment, _), ((template, _, _), _) in self._texts.entries():
            if template in differences:
                said, runs_differently = differences[template]
                maintenance.queries.append(
                    {"query": text, "entailment": entailment, "changes": said, "plan_changes": runs_differently}
                )
            else:
                maintenance.kept += 1
        maintenance.maintained = len(maintenance.queries)
        return following, maintenance


def _maintained(prepared: _Prepared, reasoner: Reasoner) -> tuple[_Prepared, list[str]]:
    """The same plan if nothing that it rests on differs; and for people, what does differ."""
    try:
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
