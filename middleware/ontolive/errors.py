"""The kinds of error: invalid input, unsupported input, a failing source. Anything else is a bug of ours."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Position:
    """A place in a text. Lines and columns count from 1."""

    line: int | None = None
    column: int | None = None
    file: str | None = None

    def __str__(self) -> str:
        parts = [self.file, self.line and f"line {self.line}", self.column and f"column {self.column}"]
        return ", ".join(part for part in parts if part)


class OntoliveError(Exception):
    """An error that a user can act on. `code` is stable, for programs; the message and the hint are for people."""

    code = "error"

    def __init__(
        self, message: str, *, code: str | None = None, hint: str | None = None, position: Position | None = None
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.hint = hint
        self.position = position

    def __str__(self) -> str:
        place = f"{self.position}: " if self.position else ""
        hint = f" ({self.hint})" if self.hint else ""
        return f"{place}{self.message}{hint}"


class InvalidInput(OntoliveError):
    """A query, file, setting or change is malformed."""

    code = "invalid-input"


class Unsupported(OntoliveError):
    """The input is valid, but cannot be answered exactly, or is too complex."""

    code = "unsupported"


class LimitExceeded(OntoliveError):
    """The input is larger than a configured limit."""

    code = "limit-exceeded"


class StaleVersion(OntoliveError):
    """A change was made against a version of the ontology that is no longer the current one."""

    code = "stale-version"


class SourceError(OntoliveError):
    """The database, the upstream store or the state store is down, busy or broken."""

    code = "source-unavailable"


class DataError(SourceError):
    """A row yields something that is not an RDF term, or makes a mapping's own SQL fail."""

    code = "data-error"


class TimedOut(SourceError):
    """The source did not answer in time."""

    code = "timed-out"


class Conflict(OntoliveError):
    """A change is well formed, but would make the ontology contradict the data."""

    code = "inconsistent-change"

    def __init__(self, message: str, violations: list[dict[str, Any]], *, hint: str | None = None) -> None:
        super().__init__(message, hint=hint)
        self.violations = violations
