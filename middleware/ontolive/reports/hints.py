"""Hints on the classes and properties of a query that nothing defines, and that are near to one which exists."""

import itertools
import re
import weakref
from collections.abc import Iterable

from ontolive.files import nearest
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Names
from ontolive.ontology.ontology import Heading
from ontolive.pipeline import Tables
from ontolive.snapshot import Compiled, Snapshot
from ontolive.terms import OWL_NOTHING, OWL_THING, RDF_TYPE

_MOST_HINTS = 5
_LONGEST_NAME = 300
_MOST_CANDIDATES = 2000
_MOST_REMEMBERED = 256
_STANDARD_PROPERTIES = v.ANNOTATIONS | v.AXIOMS | {RDF_TYPE, v.SAME_AS}
_STANDARD_CLASSES = v.DECLARATIONS | {OWL_THING, OWL_NOTHING}

#: The search reads the whole vocabulary, so its results are kept for as long as their snapshot is.
_nearest: weakref.WeakKeyDictionary[Snapshot, dict[Heading, str | None]] = weakref.WeakKeyDictionary()


def mistyped_terms(snapshot: Snapshot, compiled: Compiled) -> list[str]:
    unknown = (heading for heading in compiled.template.headings if not _may_match(snapshot, heading))
    hints = []
    for heading in itertools.islice(unknown, _MOST_HINTS):
        if near := _nearest_to(snapshot, heading):
            spell = Names({**snapshot.ontology.prefixes, **compiled.query.prefixes})
            lacking = "the ontology and the mapping have" if isinstance(snapshot.target, Tables) else "the ontology has"
            kind, name = ("class", heading[1]) if heading[1] else ("property", heading[0])
            hints.append(f"{lacking} no {kind} {spell(name)}: did you mean {spell(near)}?")
    return hints


def _may_match(snapshot: Snapshot, heading: Heading) -> bool:
    ontology, name = snapshot.ontology, heading[1] or heading[0]
    if name in (ontology.classes if heading[1] else ontology.properties) or heading in ontology.statements:
        return True
    if name in (_STANDARD_CLASSES if heading[1] else _STANDARD_PROPERTIES) or len(name) > _LONGEST_NAME:
        return True
    if not isinstance(target := snapshot.target, Tables):
        return False
    return heading in target.graphs.mapping.rules.by_heading or any(
        heading in stated.mapped or (stated.open_types if heading[1] else stated.open_edges)
        for stated in (target.graphs.default, target.graphs.named)
    )


def _nearest_to(snapshot: Snapshot, heading: Heading) -> str | None:
    known = _nearest.setdefault(snapshot, {})
    if (near := known.get(heading, "")) == "":
        if len(known) >= _MOST_REMEMBERED:
            known.clear()
        near = known[heading] = _search(heading[1] or heading[0], _vocabulary(snapshot, classes=bool(heading[1])))
    return near


def _vocabulary(snapshot: Snapshot, *, classes: bool) -> list[str]:
    ontology, headings = snapshot.ontology, [*snapshot.ontology.statements]
    if isinstance(target := snapshot.target, Tables):
        graphs = target.graphs
        headings += [*graphs.default.mapped, *graphs.named.mapped, *graphs.mapping.rules.by_heading]
    if classes:
        return [*ontology.classes, *(name for _, name in headings if name), *_STANDARD_CLASSES]
    return [*ontology.properties, *(name for name, _ in headings), *_STANDARD_PROPERTIES]


def _search(name: str, vocabulary: Iterable[str]) -> str | None:
    """The same name in another namespace, or else a like name in the same one."""
    local = re.split("[#/:]", name)[-1]
    namespace, endings = name.removesuffix(local), tuple(mark + local for mark in "#/:")
    elsewhere: list[str] = []
    alike: list[str] = []
    for other in vocabulary:
        if other.endswith(endings):
            elsewhere.append(other)
        elif abs(len(other) - len(name)) <= 3 and other.startswith(namespace) and len(alike) < _MOST_CANDIDATES:
            alike.append(other.removeprefix(namespace))
    near = nearest(local, alike)
    return min(elsewhere) if elsewhere else near and namespace + near
