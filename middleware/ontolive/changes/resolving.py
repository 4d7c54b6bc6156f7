"""The difference that a change makes. Its text is parsed once, and can then be resolved against any version."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

from ontolive.changes.log import Difference, Log, difference, net
from ontolive.changes.proposals import Change, DataUpdate, Edit, FromFiles, FromGit, Replacement, Rollback
from ontolive.errors import InvalidInput, Unsupported
from ontolive.ontology.axioms import Axiom, Description, Names, Part, parts_of
from ontolive.ontology.loading import Parsed, axioms_of, read_axioms
from ontolive.ontology.ontology import Ontology
from ontolive.rdf.reading import as_text
from ontolive.sparql.parser import parse_data_update
from ontolive.terms import BlankNode, Literal

#: What shows that a document without axioms is meant as one.
_DECLARATION = re.compile("prefix|ontology|xmlns|@context|@graph", re.IGNORECASE)
#: PostgreSQL's text cannot hold U+0000, and UTF-8 cannot hold half of a surrogate pair.
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True, slots=True)
class Resolved:
    """The difference that a change makes, warnings about the request, and all that it asks to be without."""

    difference: Difference
    warnings: list[str] = field(default_factory=list)
    unwanted: frozenset[Axiom] = frozenset()


#: Takes the log and the ontology of its newest version.
Resolver = Callable[[Log, Ontology], Resolved]


def parse(change: Change, prefixes: Mapping[str, str], *, allow_network_imports: bool) -> Resolver:
    match change:
        case Edit(add, remove):
            adding = read_axioms(add, prefixes, "add", allow_network_imports=allow_network_imports)
            return partial(_edit, adding, read_axioms(remove, prefixes, "remove"))
        case DataUpdate(text):
            inserted, deleted = parse_data_update(text, prefixes=prefixes)
            return partial(_edit, axioms_of(inserted), axioms_of(deleted))
        case Replacement(document):
            return partial(_replacement, *read_whole(document, allow_network_imports=allow_network_imports))
        case FromGit(axioms, notes):
            return partial(_replacement, axioms, list(notes))
        case FromFiles(added, removed):
            return partial(_file_edit, added, removed)
        case Rollback(version):
            return lambda log, _: Resolved(back_to(log, version))


def read_whole(document: str | bytes, *, allow_network_imports: bool) -> tuple[frozenset[Axiom], list[str]]:
    """The axioms of a document that stands for a whole ontology, and warnings about it."""
    parsed = read_axioms(document, {}, allow_network_imports=allow_network_imports)
    if not parsed.axioms:
        require_declaration(as_text(document, ""), "the new ontology")
    return frozenset(parsed.axioms), _unresolved(parsed)


def require_declaration(text: str, name: str) -> None:
    """For a document without axioms. A blank one is what a failed download looks like."""
    if not _DECLARATION.search(text):
        hint = "to remove every axiom, send a prefix declaration alone"
        raise InvalidInput(f"{name} is an empty document", code="empty-ontology", hint=hint)


def require_offered(log: Log, version: int) -> None:
    oldest, head = log.span()
    if not oldest <= version <= head:
        hint = f"the history has versions {oldest} to {head}"
        raise Unsupported(f"there is no version {version}", code="unknown-version", hint=hint)


def back_to(log: Log, version: int) -> Difference:
    """From the log's newest version to an earlier one."""
    require_offered(log, version)
    return net(log.entries(version + 1, log.span()[1])).reversed()


def require_storable(axioms: Iterable[Axiom], names: Names) -> None:
    """An axiom's terms become constants in SQL, so one that cannot would make later queries fail."""
    for axiom in axioms:
        texts = [text for side in axiom for part in parts_of(side) for text in _texts(part)]
        if found := _UNSTORABLE.search("".join(texts)):
            message = f"U+{ord(found[0]):04X} cannot stand in an axiom: {ascii(names.axiom(axiom))[1:-1][:200]}"
            raise InvalidInput(message, code="bad-character", hint="take the character out")


def _texts(part: Part) -> Iterable[str]:
    match part:
        case str():
            return [part]
        case Literal(lexical, datatype):
            return [lexical, datatype]
        case BlankNode(label):
            return [label]
        case Description(pairs):
            return [name for name, _ in pairs]
    return []


def _unresolved(parsed: Parsed) -> list[str]:
    return [
        f"the import <{iri}> is not read, so its axioms are no part of this change: send them too"
        for iri in parsed.imports
    ]


def _replacement(axioms: frozenset[Axiom], warnings: list[str], log: Log, ontology: Ontology) -> Resolved:
    return Resolved(difference(ontology.axioms, axioms), warnings)


def _file_edit(added: frozenset[Axiom], removed: frozenset[Axiom], log: Log, ontology: Ontology) -> Resolved:
    removed -= ontology.shared_variables(removed)
    present = {axiom for axiom in added | removed if axiom in ontology.axioms}
    return Resolved(Difference(added - present, removed & present))


def _edit(add: Parsed, remove: Parsed, log: Log, ontology: Ontology) -> Resolved:
    def named(problem: str, axioms: Iterable[Axiom]) -> list[str]:
        return sorted(f"{problem}: {ontology.names.axiom(axiom)}" for axiom in axioms)

    adding, removing = frozenset(add.axioms), frozenset(remove.axioms)
    removing -= ontology.shared_variables(removing)
    present = {axiom for axiom in adding | removing if axiom in ontology.axioms}
    warnings = [
        *_unresolved(add),
        *named("already in the ontology", (adding & present) - removing),
        *named("not in the ontology, so not removed", removing - present),
        *named("both removed and added, so it stays", adding & removing & present),
    ]
    return Resolved(Difference(adding - present, (removing & present) - adding), warnings, removing)
