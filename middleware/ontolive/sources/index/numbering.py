"""Numbers for classes and properties, in the order of a depth-first walk down the hierarchy."""

from collections.abc import Iterable, Iterator

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.reachability import Graph
from ontolive.rewriting.tbox import TBox


def numbering(ontology: Ontology, others: Iterable[tuple[str, bool]] = ()) -> dict[tuple[str, bool], int]:
    """All below a name with one parent follows it without a gap. Names that the ontology lacks come last."""
    tbox = TBox(ontology.rules())
    classes = [
        (c, True)
        for c in _walk(sorted(ontology.classes), tbox.concept_graph)
        if isinstance(c, str) and c in ontology.classes
    ]
    roles: list[Concept] = [Role(name) for name in sorted(ontology.properties)]
    properties = [(role.property, False) for role in _walk(roles, tbox.role_graph) if isinstance(role, Role)]  # type: ignore[arg-type]
    return {name: number for number, name in enumerate(dict.fromkeys([*classes, *properties, *sorted(others)]), 1)}


def _walk(nodes: Iterable[Concept], graph: Graph[Concept]) -> Iterator[Concept]:
    nodes = list(nodes)
    kind = type(nodes[0]) if nodes else str
    seen = set()
    pending = sorted(nodes, key=lambda node: any(type(parent) is kind for parent in graph.above(node)))[::-1]
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            yield node
            pending += sorted(
                (child for child in graph.below(node) if type(child) is kind), key=concept_order, reverse=True
            )
