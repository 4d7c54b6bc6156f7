"""Whose state is this? A deployment is known by its source and its ontology files, or by a name.

Ports, users, passwords and the folder that holds it all may change.
"""

import dataclasses
import logging
import os
import secrets
from collections.abc import Sequence, Set
from pathlib import Path
from typing import TypedDict

from ontolive.changes.log import Log, decoded, digest
from ontolive.errors import InvalidInput
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Ontology
from ontolive.settings import Settings
from ontolive.sources.databases import identity_of

_LOCAL_STATE = Path(".ontolive")
_THIS_HOST = ("", "localhost", "127.0.0.1", "::1")

_log = logging.getLogger(__name__)


class _Description(TypedDict):
    id: str
    name: str | None
    source: str | None
    hosts: list[str]
    files: list[str]


def with_local_state(settings: Settings) -> Settings:
    """The settings with a state folder under the working directory, one for each source and set of files."""
    if settings.state is not None:
        return settings
    source, hosts = _source(settings)
    files = sorted(_portable(path) for path in (*settings.ontologies, *settings.mappings))
    folder = _LOCAL_STATE / digest([settings.deployment] if settings.deployment else [source, hosts, files])[:12]
    if not os.path.exists(folder) and (others := sorted(map(str, _LOCAL_STATE.glob("*")))):
        message = "beginning a new log in %s; to go on with the changes in %s, name that folder with --state"
        _log.warning(message, folder, " or ".join(others))
    return dataclasses.replace(settings, state=folder)


def _portable(path: Path) -> str:
    """Relative if the file moves with the working directory, where the state is."""
    absolute = Path(os.path.abspath(path))
    return (absolute.relative_to(Path.cwd()) if absolute.is_relative_to(Path.cwd()) else absolute).as_posix()


def _source(settings: Settings) -> tuple[str | None, list[str]]:
    """The source's name, and its hosts other than this one."""
    name, hosts = identity_of(settings)
    return name, sorted(host for host in hosts.lower().split(",") if host not in _THIS_HOST and host[0] not in "/@")


def claim(log: Log, store_name: str, settings: Settings, files: Ontology, texts: Sequence[str] | None) -> str:
    """Refuse another deployment's log, and keep this one's description up to date. Returns the log's id.

    `texts` are the encoded axioms of `files`, or None to leave the ontologies uncompared.
    """
    source, hosts = _source(settings)
    paths = [os.path.abspath(path) for path in settings.ontologies]
    ours = _Description(id=secrets.token_hex(8), name=settings.deployment, source=source, hosts=hosts, files=paths)
    theirs: _Description = log.document("deployment") or ours
    if settings.deployment is None or settings.deployment not in (theirs["id"], theirs["name"]):
        reason = _other_source(theirs, ours)
        if not reason and texts is not None:
            reason = _other_ontology(log, theirs["files"], paths, files, texts)
        if reason:
            name = theirs["name"] or theirs["id"]
            hint = f'give this one a state of its own; if it is the same, set deployment = "{name}"'
            message = f"the state ({store_name}) belongs to another deployment: {reason}"
            raise InvalidInput(message, code="foreign-state", hint=hint)
    description = ours | {"id": theirs["id"]}
    if not source:
        description["source"], description["hosts"] = theirs["source"], theirs["hosts"]
    if description["name"] in (None, theirs["id"]):
        description["name"] = theirs["name"]
    if description != log.document("deployment"):
        log.put_document("deployment", description)
    return theirs["id"]


def _other_source(theirs: _Description, ours: _Description) -> str | None:
    if theirs["name"] and ours["name"]:
        return f"it is named {theirs['name']}, not {ours['name']}"
    if theirs["source"] and ours["source"] and theirs["source"] != ours["source"]:
        return f"its source is the {theirs['source']}, not the {ours['source']}"
    # A local address may be a pooler or a tunnel that leads anywhere, so it proves nothing.
    if theirs["hosts"] and ours["hosts"] and set(theirs["hosts"]).isdisjoint(ours["hosts"]):
        return f"its source is on {', '.join(theirs['hosts'])}, not on {', '.join(ours['hosts'])}"
    return None


def _other_ontology(log: Log, theirs: list[str], ours: list[str], files: Ontology, texts: Sequence[str]) -> str | None:
    if not theirs or (before := log.document("file-axioms")) is None:
        return None
    if not ours:
        return f"it has the ontology {', '.join(theirs)}, and this one has none"
    shared = len(set(before).intersection(texts))
    if set(theirs) & set(ours):
        same = shared > 0 or not before or not texts or _share_a_name(decoded(before), files)
    elif {Path(path).name for path in theirs} & {Path(path).name for path in ours}:
        same = shared > 0 or not before
    else:
        same = 2 * shared >= max(min(len(before), len(texts)), 1)
    if same:
        return None
    return f"of the {len(before)} axioms of its ontology, {', '.join(theirs)}, {', '.join(ours)} has {shared}"


def _share_a_name(axioms: Set[Axiom], files: Ontology) -> bool:
    before = files.changed(axioms, frozenset(files.axioms))
    return not {*before.classes, *before.properties}.isdisjoint([*files.classes, *files.properties])
