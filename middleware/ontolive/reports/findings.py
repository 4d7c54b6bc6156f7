"""What `validate` finds, by kind."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypedDict

Severity = Literal["error", "warning"]

#: What the findings of each kind are, after their number. An error's kind is its code.
_TITLES = {
    "checked-axiom": "axioms are checked against the data, but not used for answers",
    "datatype-mismatch": "properties get a datatype outside their range",
    "half-used-axiom": "axioms are half used",
    "invalid-lens": "faults are in lenses",
    "invalid-mapping": "faults are in triples maps",
    "kind-mismatch": "properties get the wrong kind of object",
    "loose-syntax": "places in the mapping are read loosely",
    "missing-import": "imports were not found",
    "misspelt-axiom": "axioms seem to be misspelt",
    "skipped-map": "faults make triples maps be skipped",
    "unfilled-class": "classes are filled by nothing",
    "unknown-class": "mapped classes are not in the ontology",
    "unknown-property": "mapped properties are not in the ontology",
    "unsatisfiable-class": "classes are unsatisfiable",
    "unused-axiom": "axioms are not used",
    "unused-constraint": "constraints are not used",
    "unused-lens": "lenses are read by no mapping",
}
_EXAMPLES: dict[Severity, int] = {"error": 10, "warning": 3}


class Group(TypedDict):
    severity: Severity
    kind: str
    title: str
    count: int
    examples: list[str]


class Report(TypedDict):
    valid: bool
    errors: list[str]
    warnings: list[str]
    groups: list[Group]
    #: How many triples maps, lenses, facts and so on there are.
    inputs: dict[str, int]


@dataclass(slots=True)
class Findings:
    """Errors stop a server from starting, or fail its queries. Warnings do not."""

    kinds: dict[tuple[Severity, str], dict[str, None]] = field(default_factory=dict)
    inputs: dict[str, int] = field(default_factory=dict)

    def add(self, severity: Severity, findings: Iterable[tuple[str, str]]) -> None:
        for kind, text in findings:
            self.kinds.setdefault((severity, kind), {})[text] = None

    @property
    def errors(self) -> list[str]:
        return self._texts("error")

    @property
    def warnings(self) -> list[str]:
        return self._texts("warning")

    def report(self, *, every: bool = False) -> Report:
        """A group has a few examples, or with `every` all its findings."""
        groups = [
            Group(
                severity=severity,
                kind=kind,
                title=_TITLES.get(kind, f"findings are of the kind {kind}"),
                count=len(texts),
                examples=list(texts)[: None if every else _EXAMPLES[severity]],
            )
            for (severity, kind), texts in sorted(self.kinds.items(), key=lambda item: item[0][0])
        ]
        errors = self.errors
        return Report(valid=not errors, errors=errors, warnings=self.warnings, groups=groups, inputs=self.inputs)

    def _texts(self, severity: Severity) -> list[str]:
        return [text for (own, _), texts in self.kinds.items() if own == severity for text in texts]
