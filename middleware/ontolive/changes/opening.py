"""Opening a deployment's log: making it, or checking that it is ours and replaying it."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ontolive.changes.counter import HostCounter, mark_of
from ontolive.changes.deployment import claim
from ontolive.changes.editions import Copy, compare
from ontolive.changes.log import Log, encoded, text_difference
from ontolive.changes.storage import MemoryStore, Store, open_store
from ontolive.errors import InvalidInput
from ontolive.ontology.loading import configured_ontology
from ontolive.ontology.ontology import Ontology
from ontolive.settings import Settings


@dataclass(frozen=True, slots=True)
class OpenLog:
    store: Store
    id: str
    copy: Copy
    """The ontology files, as this process has read them."""
    counter: HostCounter | None
    """None if the log is this process's alone."""
    version: int
    hash: str
    ontology: Ontology


def open_log(settings: Settings, files: Ontology, texts: Sequence[str], *, read_only: bool) -> OpenLog:
    """The log and its newest version. `texts` are the encoded axioms of `files`, whose prefixes that version gets."""
    store = open_store(settings.state)
    name, copy = store.name, Copy.of(settings.ontologies, texts, store)
    try:
        if read_only and settings.state is not None:
            store = _copy(store)
        is_empty = store.is_empty()
        with store.writing() as transaction:
            log = Log(transaction)
            if is_empty and log.create(texts):
                log.put_documents(compare(log, copy).documents.written)
            log.check_format()
            # A command that only reads may leave the ontology to the log.
            log_id = claim(log, name, settings, files, None if read_only and not settings.ontologies else texts)
            version = log.span()[1]
            log.seal(version)
            hash, replayed = log.hash(version), log.replay(version)
            counter = None if isinstance(store, MemoryStore) else HostCounter(_counter_file(store, log_id))
            if counter:
                counter.reset(version, mark_of(hash))
    finally:
        store.close()
    since = text_difference(texts, replayed)
    ontology = files.changed(since.added, since.removed) if since else files
    return OpenLog(store, log_id, copy, counter, version, hash, ontology)


def current_ontology(settings: Settings) -> Ontology:
    """For a command that needs no source: the files, with the changes in the log if it is given one."""
    files = configured_ontology(settings)
    if settings.state is None:
        return files
    opened = open_log(settings, files, encoded(files.axioms), read_only=True)
    if not settings.ontologies:
        return opened.ontology
    with opened.store.reading() as transaction:
        edit = compare(Log(transaction), opened.copy)
    change = edit.difference
    return opened.ontology.changed(change.added, change.removed) if change and edit.is_newer else opened.ontology


def _counter_file(store: Store, log_id: str) -> Path:
    return store.folder / "newest" if store.folder else Path(tempfile.gettempdir(), f"ontolive-{log_id}.newest")


def _copy(store: Store) -> Store:
    copy = MemoryStore()
    try:
        if store.is_empty():
            message = f"the state ({store.name}) holds no log of changes"
            raise InvalidInput(message, code="no-state", hint="name the state of a server that has run")
        with store.reading() as original, copy.writing() as transaction:
            Log(original).check_format()
            Log(original).copy_to(Log(transaction))
    finally:
        store.close()
    return copy
