"""Two versions of the ontology, or a version and a document, compared by their axioms and their answers."""

from collections.abc import Sequence
from typing import TypedDict

from ontolive.changes.applying import Preview
from ontolive.changes.log import difference
from ontolive.changes.receipts import AnswerDifference, Axioms, spelled
from ontolive.changes.resolving import read_whole, require_storable
from ontolive.changes.upkeep import Upkeep

#: `to` is None for a document. `from` is a keyword, so the class syntax cannot be used.
Comparison = TypedDict(
    "Comparison",
    {
        "from": int,
        "to": int | None,
        "added": int,
        "removed": int,
        "difference": Axioms,
        "warnings": list[str],
        "answers": list[AnswerDifference],
    },
)


def compare_versions(upkeep: Upkeep, preview: Preview, old: int, new: int, queries: Sequence[str]) -> Comparison:
    first, second = upkeep.versions.ontology(old), upkeep.versions.ontology(new)
    change = difference(first.axioms, second.axioms)
    return {
        "from": old,
        "to": new,
        "added": len(change.added),
        "removed": len(change.removed),
        "difference": spelled(change.added, change.removed, first.names, abridge=True),
        "warnings": [],
        "answers": preview(upkeep.at(old), upkeep.at(new), queries) if queries else [],
    }


def compare_document(upkeep: Upkeep, preview: Preview, old: int, document: str, queries: Sequence[str]) -> Comparison:
    """The document is a whole ontology, as for a replacement."""
    axioms, warnings = read_whole(document, allow_network_imports=upkeep.changes.settings.allow_network_imports)
    before = upkeep.at(old)
    change, names = difference(before.ontology.axioms, axioms), before.ontology.names
    require_storable(change.added, names)
    after, _ = before.changed(change.added, change.removed, old, unfold=False)
    return {
        "from": old,
        "to": None,
        "added": len(change.added),
        "removed": len(change.removed),
        "difference": spelled(change.added, change.removed, names, abridge=True),
        "warnings": [*warnings, *after.ontology.warnings_since(before.ontology, change.added)],
        "answers": preview(before, after, queries) if queries else [],
    }
