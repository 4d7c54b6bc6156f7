"""Answering queries: each is checked against the limits, compiled for a snapshot and sent to the source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ontolive.answers import Answer
from ontolive.changes.preview import compare_answers
from ontolive.changes.receipts import AnswerDifference
from ontolive.changes.upkeep import Upkeep
from ontolive.errors import InvalidInput, LimitExceeded, OntoliveError
from ontolive.files import suggest
from ontolive.pipeline import HasService
from ontolive.reports.hints import mistyped_terms
from ontolive.settings import ENTAILMENTS, Settings
from ontolive.snapshot import Compiled, Snapshot
from ontolive.sources.backends import Backend
from ontolive.sources.upstream.federation import federate
from ontolive.sparql.algebra import Dataset, Query


@dataclass(frozen=True, slots=True)
class Queries:
    settings: Settings
    backend: Backend
    upkeep: Upkeep

    def answer(
        self, snapshot: Snapshot, sparql: str, entailment: str | None = None, dataset: Dataset | None = None
    ) -> Answer:
        mode = self.entailment(entailment)
        federated = partial(self._federated, snapshot, mode)
        return self._sent(snapshot, snapshot.compile(self.checked(sparql), mode, dataset, federated))

    def answer_parsed(self, snapshot: Snapshot, query: Query, entailment: str | None = None) -> Answer:
        mode = self.entailment(entailment)
        try:
            return self._sent(snapshot, snapshot.compile_parsed(query, mode))
        except HasService:
            return self._sent(snapshot, snapshot.compile_once(self._federated(snapshot, mode, query), mode))

    def preview(self, before: Snapshot, after: Snapshot, queries: Sequence[str]) -> list[AnswerDifference]:
        """What each query gains and loses between two snapshots, over one state of the data."""
        differences = []
        with self.backend.pinned() as data:
            answer = replace(self, backend=data).answer
            for number, text in enumerate(queries, 1):
                try:
                    sides = partial(answer, before, text), partial(answer, after, text)
                    differences.append(compare_answers(text, before.parse(self.checked(text)), *sides))
                except OntoliveError as error:
                    error.message = f"query {number} of the preview: {error.message}"
                    raise
        return differences

    def checked(self, sparql: str) -> str:
        if len(sparql) > (limit := self.settings.max_query_length):
            message = f"the query has {len(sparql)} characters, and the limit is {limit}"
            raise LimitExceeded(message, hint="shorten it, or raise max_query_length")
        return sparql

    def entailment(self, name: str | None) -> str:
        """The one that is named, or else the default."""
        if name is not None and name not in ENTAILMENTS:
            hint = suggest(name, ENTAILMENTS) or "use none, named or certain"
            raise InvalidInput(f"there is no entailment {name}", hint=hint)
        return name or self.settings.entailment

    def _federated(self, snapshot: Snapshot, mode: str, query: Query) -> Query:
        return federate(
            query, self.settings, lambda own: self._sent(snapshot, snapshot.compile_once(own, mode)).terms()
        )

    def _sent(self, snapshot: Snapshot, compiled: Compiled) -> Answer:
        answer = self.backend.answer(compiled, snapshot.version)
        answer.on_schema_change = self.upkeep.check_schema
        answer.find_warnings = partial(mistyped_terms, snapshot, compiled)
        return answer
