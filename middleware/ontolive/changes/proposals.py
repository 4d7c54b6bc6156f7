"""The changes that can be asked for, and the difference that each makes to an ontology."""

import dataclasses
import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from ontolive.changes.log import Difference, Log, difference, net
from ontolive.errors import InvalidInput, Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.loading import Parsed, axioms_of, read_axioms
from ontolive.ontology.ontology import Ontology
from ontolive.rdf.reading import as_text
from ontolive.sparql.parser import parse_data_update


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


Change: TypeAlias = Edit | DataUpdate | Replacement | Rollback


@dataclass(frozen=True, slots=True)
class Proposal:
    """A change with its conditions. It applies only to one of `if_versions`, and only once for each of `keys`."""

    change: Change
    message: str = ""
    if_versions: frozenset[int] | None = None
    keys: tuple[str, ...] = ()
    dry_run: bool = False
    guard: bool = False

    def digest(self) -> str:
        """The same for a redelivery, and for nothing else."""
        return digest([type(self.change).__name__, *dataclasses.astuple(self.change), self.message])


def digest(parts: Iterable[object]) -> str:
    total = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else str(part).encode(errors="surrogatepass")
        total.update(b"%d:%b" % (len(data), data))
    return total.hexdigest()


@dataclass(frozen=True, slots=True)
class Resolved:
    """The difference that a change makes, warnings about the request, and all that it asks to be without."""

    difference: Difference
    warnings: list[str] = dataclasses.field(default_factory=list)
    unwanted: frozenset[Axiom] = frozenset()


def resolve(change: Change, ontology: Ontology, log: Log, *, allow_network_imports: bool) -> Resolved:
    """`ontology` is the log's newest version."""
    match change:
        case Edit(add, remove):
            adding = read_axioms(add, ontology.prefixes, "add", allow_network_imports=allow_network_imports)
            return _edit(adding, read_axioms(remove, ontology.prefixes, "remove"), ontology)
        case DataUpdate(text):
            inserted, deleted = parse_data_update(text, prefixes=ontology.prefixes)
            return _edit(axioms_of(inserted), axioms_of(deleted), ontology)
        case Replacement(document):
            parsed = read_axioms(document, {}, allow_network_imports=allow_network_imports)
            if not parsed.axioms and not re.search("prefix|ontology", as_text(document, ""), re.IGNORECASE):
                # This is what a failed download looks like, and it would remove everything.
                hint = "to remove every axiom, send a prefix declaration alone"
                raise InvalidInput("the new ontology is an empty document", code="empty-ontology", hint=hint)
            return Resolved(difference(ontology.axioms, parsed.axioms), _unresolved(parsed))
        case Rollback(version):
            oldest, head = log.span()
            require_offered(version, oldest, head)
            return Resolved(net(log.entries(version + 1, head)).reversed())


def require_offered(version: int, oldest: int, head: int) -> None:
    if not oldest <= version <= head:
        hint = f"the history has versions {oldest} to {head}"
        raise Unsupported(f"there is no version {version}", code="unknown-version", hint=hint)


def _unresolved(parsed: Parsed) -> list[str]:
    return [
        f"the import <{iri}> is not read, so its axioms are no part of this change: send them too"
        for iri in parsed.imports
    ]


def _edit(add: Parsed, remove: Parsed, ontology: Ontology) -> Resolved:
    def named(problem: str, axioms: Iterable[Axiom]) -> list[str]:
        return sorted(f"{problem}: {ontology.names.axiom(axiom)}" for axiom in axioms)

    adding, removing = frozenset(add.axioms), frozenset(remove.axioms)
    present = {axiom for axiom in adding | removing if axiom in ontology.axioms}
    warnings = [
        *_unresolved(add),
        *named("already in the ontology", (adding & present) - removing),
        *named("not in the ontology, so not removed", removing - present),
        *named("both removed and added, so it stays", adding & removing & present),
    ]
    return Resolved(Difference(adding - present, (removing & present) - adding), warnings, removing)
