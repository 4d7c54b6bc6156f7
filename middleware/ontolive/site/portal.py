"""Ontop's portal file: a title, the editor's first query, and groups of named queries."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from ontolive.errors import InvalidInput
from ontolive.files import read_toml
from ontolive.site.entries import Entry

_log = logging.getLogger(__name__)


class Tab(TypedDict):
    name: str
    query: str


class TabGroup(TypedDict):
    name: str
    tabs: list[Tab]


@dataclass(frozen=True, slots=True)
class Portal:
    title: str | None = None
    first_query: str | None = None
    groups: tuple[TabGroup, ...] = ()
    #: The file as it is written.
    document: Mapping[str, object] = field(default_factory=dict)


def load_portal(path: Path) -> Portal:
    top = Entry(path, "", read_toml(path, code="syntax-error"))
    _remark(top, "title", "defaultTab", "tabGroups")
    first = top.child("defaultTab").get("query", str) if "defaultTab" in top.members else None
    return Portal(top.get("title", str), first, tuple(map(_group, top.children("tabGroups"))), top.members)


def _group(entry: Entry) -> TabGroup:
    _remark(entry, "name", "tabs")
    return {"name": entry.get("name", str) or "Examples", "tabs": list(map(_tab, entry.children("tabs")))}


def _tab(entry: Entry) -> Tab:
    _remark(entry, "name", "query")
    return {"name": entry.get("name", str) or "Query", "query": entry.get("query", str) or ""}


def _remark(entry: Entry, *keys: str) -> None:
    """Ontop starts in spite of an unknown key, and so must a deployment that moves here."""
    try:
        entry.allow(keys)
    except InvalidInput as error:
        _log.warning("%s", error)
