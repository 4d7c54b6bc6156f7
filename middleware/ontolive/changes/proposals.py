"""The changes that can be asked for, and the conditions under which they are to be made."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias

from ontolive.changes.log import Documents, digest
from ontolive.errors import InvalidInput
from ontolive.ontology.axioms import Axiom


@dataclass(frozen=True, slots=True)
class Edit:
    """Axioms to add and to remove, each as a document. The ontology's prefixes apply in both."""

    kind: ClassVar[str] = "change"
    add: str | bytes = ""
    remove: str | bytes = ""


@dataclass(frozen=True, slots=True)
class DataUpdate:
    """SPARQL's INSERT DATA and DELETE DATA."""

    kind: ClassVar[str] = "change"
    text: str


@dataclass(frozen=True, slots=True)
class Replacement:
    """A whole ontology, which stands alone as a file does."""

    kind: ClassVar[str] = "replace"
    document: str | bytes


@dataclass(frozen=True, slots=True)
class Rollback:
    kind: ClassVar[str] = "rollback"
    version: int


@dataclass(frozen=True, slots=True)
class FromFiles:
    """What an edit to the ontology files adds and removes."""

    kind: ClassVar[str] = "files"
    added: frozenset[Axiom] = frozenset()
    removed: frozenset[Axiom] = frozenset()


@dataclass(frozen=True, slots=True)
class FromGit:
    """The whole ontology as a commit has it, with what reading its files had to say."""

    kind: ClassVar[str] = "git"
    axioms: frozenset[Axiom]
    notes: tuple[str, ...]


Change: TypeAlias = Edit | DataUpdate | Replacement | Rollback | FromFiles | FromGit


@dataclass(frozen=True, slots=True)
class Precondition:
    """The ontology must be at one of the versions `among` and at none of `outside`. None is every version."""

    among: frozenset[int] | None = None
    outside: frozenset[int] | None = frozenset()

    def admits(self, version: int) -> bool:
        return (self.among is None or version in self.among) and not (self.outside is None or version in self.outside)


@dataclass(frozen=True, slots=True)
class Proposal:
    """A change with its options and its identity."""

    change: Change
    message: str = ""
    precondition: Precondition = field(default_factory=Precondition)
    idempotency_key: str | None = None
    #: The ids of the webhook and the event that carry the change. Unlike a key, one is used up by a dry run.
    event_ids: tuple[str, ...] = ()
    dry_run: bool = False
    guard: bool = False
    #: None leaves it to the setting.
    max_removed: int | None = None
    #: Queries whose answers a dry run compares.
    queries: tuple[str, ...] = ()
    #: The author and the commit, for the history.
    origin: Mapping[str, str] = field(default_factory=dict)
    documents: Documents = field(default_factory=Documents)

    def __post_init__(self) -> None:
        if self.queries and not self.dry_run:
            raise InvalidInput("only a dry run takes queries", code="invalid-parameter", hint="add dry_run")
        if self.max_removed is not None and (type(self.max_removed) is not int or self.max_removed < 0):
            raise InvalidInput("max_removed must be a whole number", code="invalid-parameter")
        if any("\ud800" <= character <= "\udfff" for character in self.message):
            raise InvalidInput("the message is not valid Unicode", code="bad-encoding")

    @property
    def keys(self) -> tuple[str, ...]:
        """The change applies only once for each of these."""
        return tuple(dict.fromkeys(filter(None, (self.idempotency_key, *self.event_ids))))

    def digest(self) -> str:
        """The same for a redelivery, and for nothing else."""
        return digest([type(self.change).__name__, *dataclasses.astuple(self.change), self.message])
