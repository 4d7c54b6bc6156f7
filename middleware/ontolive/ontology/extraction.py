"""From the triples of a document to its axioms."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ontolive.errors import InvalidInput, Position
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Description, Items, Part, owl, sort_key
from ontolive.terms import IRI, OWL, RDF, RDF_TYPE, XSD, BlankNode, Literal, RdfTerm, Triple

_MAX_DEPTH = 100
_MAX_PARTS = 1_000_000
_FIRST, _REST, _NIL = RDF + "first", RDF + "rest", RDF + "nil"
_RULE_PARTS = (v.SWRL + "body", v.SWRL + "head")
_SYMMETRIC = frozenset(
    {v.EQUIVALENT_CLASS, v.DISJOINT_WITH, v.EQUIVALENT_PROPERTY, v.INVERSE_OF, v.PROPERTY_DISJOINT_WITH}
)
_CONSTRUCTORS = frozenset({v.INTERSECTION_OF, v.UNION_OF, v.COMPLEMENT_OF, v.ONE_OF})
_UNORDERED = _CONSTRUCTORS | {v.MEMBERS, v.DISJOINT_UNION_OF, owl("hasKey")}
_IMPLICIT_TYPES = v.CLASS_KINDS | v.PROPERTY_KINDS | {owl("Restriction"), owl("DataRange"), v.DATATYPE, RDF + "List"}
#: Axioms that are a blank node of this type.
_NODE_AXIOMS = frozenset(
    {
        v.ALL_DISJOINT_CLASSES,
        v.ALL_DISJOINT_PROPERTIES,
        v.ALL_DIFFERENT,
        owl("NegativePropertyAssertion"),
        v.SWRL_RULE,
    }
)
_PAIRWISE = {v.ALL_DISJOINT_CLASSES: v.DISJOINT_WITH, v.ALL_DISJOINT_PROPERTIES: v.PROPERTY_DISJOINT_WITH}
_METADATA = frozenset({v.ONTOLOGY, owl("Axiom"), owl("Annotation")})
_ABOUT_INDIVIDUALS = v.ANNOTATIONS | {v.SAME_AS, v.DIFFERENT_FROM}


@dataclass(frozen=True, slots=True)
class Extracted:
    axioms: list[Axiom]
    names: list[str]
    imports: list[str]


def extract(triples: Iterable[Triple], name: str) -> Extracted:
    """The axioms, and from the header the ontology's own IRIs and its imports. Notes on axioms are passed over."""
    reader = _Reader(triples, name)
    headers = [node for node in reader.nodes if v.ONTOLOGY in reader.types(node)]
    versions = [o for node in headers for p, o in reader.nodes[node] if p == owl("versionIRI")]
    imports = [o for pairs in reader.nodes.values() for p, o in pairs if p == v.IMPORTS]
    names, imported = (
        [node.value for node in nodes if isinstance(node, IRI)] for nodes in (headers + versions, imports)
    )
    return Extracted(list(dict.fromkeys(reader.axioms())), names, imported)


def canonical(subject: Part, predicate: str, value: Part) -> Axiom:
    if predicate in _SYMMETRIC:
        subject, value = sorted((subject, value), key=sort_key)
    return Axiom(subject, predicate, value)


class _Reader:
    def __init__(self, triples: Iterable[Triple], name: str) -> None:
        self._name = name
        self.nodes: dict[RdfTerm, list[tuple[str, RdfTerm]]] = {}
        self._referrers: dict[RdfTerm, list[tuple[str, RdfTerm]]] = {}
        for subject, predicate, value in triples:
            self.nodes.setdefault(subject, []).append((predicate.value, value))
            if isinstance(value, BlankNode):
                self._referrers.setdefault(value, []).append((predicate.value, subject))
        self._labels = self._label_individuals()
        self._spent = 0

    def types(self, node: RdfTerm) -> set[str]:
        return {o.value for p, o in self.nodes.get(node, ()) if p == RDF_TYPE and isinstance(o, IRI)}

    def axioms(self) -> Iterator[Axiom]:
        for node, pairs in self.nodes.items():
            self._spent = 0
            types = self.types(node)
            if types & _METADATA:
                continue
            if isinstance(node, BlankNode) and node not in self._labels:
                yield from self._about_expression(node, types)
                continue
            subject = self._part(node)
            if restriction := [(p, o) for p, o in pairs if _is_facet(p)]:
                yield canonical(subject, v.EQUIVALENT_CLASS, self._description(restriction, 0))
            if rule := [(p, o) for p, o in pairs if p in _RULE_PARTS or _switches_off(p, o)]:  # a rule that has a name
                yield Axiom(self._description(rule, 0), RDF_TYPE, v.SWRL_RULE)
            for predicate, value in pairs:
                if predicate in _CONSTRUCTORS:  # OWL 1 wrote definitions so
                    yield canonical(subject, v.EQUIVALENT_CLASS, self._description([(predicate, value)], 0))
                elif predicate not in (v.IMPORTS, *_RULE_PARTS) and not _is_facet(predicate):
                    yield canonical(subject, predicate, self._value(predicate, value, 0))

    def _about_expression(self, node: BlankNode, types: set[str]) -> Iterator[Axiom]:
        stated = [(p, o) for p, o in self.nodes[node] if _states(p, o)]
        for predicate, value in stated:
            yield canonical(self._part(node), predicate, self._value(predicate, value, 0))
        for kind in types & _NODE_AXIOMS:
            part = self._part(node)
            members = part.get(v.MEMBERS) if isinstance(part, Description) else None
            if kind in _PAIRWISE and isinstance(members, Items) and len(members.members) == 2:
                yield canonical(members.members[0], _PAIRWISE[kind], members.members[1])
            else:
                yield Axiom(part, RDF_TYPE, kind)
        if not stated and not types & _NODE_AXIOMS and node not in self._referrers:
            # An expression that no axiom uses says nothing, but is likely a slip, so it is kept and reported.
            yield Axiom(self._part(node), RDF_TYPE, v.CLASS)

    def _part(self, node: RdfTerm, depth: int = 0) -> Part:
        if isinstance(node, IRI):
            return node.value
        if isinstance(node, Literal):
            return node
        if node in self._labels:
            return BlankNode(self._labels[node])
        if depth > _MAX_DEPTH or self._spent > _MAX_PARTS:
            raise self._malformed("an expression contains itself, or is nested too deeply")
        pairs = self.nodes.get(node, [])
        if any(p == _FIRST for p, _ in pairs):
            return Items(tuple(self._part(member, depth + 1) for member in self._members(node)))
        return self._description([(p, o) for p, o in pairs if _describes(p, o)], depth)

    def _description(self, pairs: list[tuple[str, RdfTerm]], depth: int) -> Description:
        self._spent += 1
        named = ((v.MEMBERS if p == owl("distinctMembers") else p, o) for p, o in pairs)
        described = {(p, self._value(p, o, depth + 1)) for p, o in named}
        return Description(
            tuple(sorted(described, key=lambda pair: (pair[0] != v.ON_PROPERTY, pair[0], sort_key(pair[1]))))
        )

    def _value(self, predicate: str, node: RdfTerm, depth: int) -> Part:
        part = self._part(node, depth)
        if isinstance(part, Items) and predicate in _UNORDERED:
            return Items(tuple(sorted(set(part.members), key=sort_key)))
        if isinstance(part, Literal) and predicate.startswith(OWL) and predicate.endswith("ardinality"):
            return Literal(part.lexical, XSD + "nonNegativeInteger")
        return part

    def _members(self, cell: RdfTerm) -> Iterator[RdfTerm]:
        seen = set()
        while cell != IRI(_NIL):
            first, rest = ([o for p, o in self.nodes.get(cell, ()) if p == name] for name in (_FIRST, _REST))
            if len(first) != 1 or len(rest) != 1 or cell in seen:
                raise self._malformed("a list is broken: each cell needs one rdf:first and one rdf:rest")
            seen.add(cell)
            yield first[0]
            cell = rest[0]

    def _label_individuals(self) -> dict[RdfTerm, str]:
        """Labels for anonymous individuals that follow from what is said of them, not from the document's labels."""
        blanks = [node for node in {**self.nodes, **self._referrers} if isinstance(node, BlankNode)]
        labels: dict[RdfTerm, str] = {node: "" for node in blanks if self._is_individual(node)}
        for _ in range(4):
            labels = {node: self._fingerprint(node, labels) for node in labels}
        counts: dict[str, int] = {}
        for node, label in labels.items():
            counts[label] = counts.get(label, 0) + 1
            labels[node] = f"i{label}n{counts[label]}"
        return labels

    def _is_individual(self, node: BlankNode) -> bool:
        if self.types(node) & _NODE_AXIOMS or any(kind.startswith(v.SWRL) for kind in self.types(node)):
            return False
        for predicate, value in self.nodes.get(node, ()):
            if predicate == RDF_TYPE:
                if isinstance(value, IRI) and value.value in _IMPLICIT_TYPES | v.CHARACTERISTICS:
                    return False
            elif (
                (predicate.startswith((OWL, XSD)) and predicate not in _ABOUT_INDIVIDUALS)
                or predicate in v.AXIOMS
                or predicate in (_FIRST, _REST)
            ):
                return False
        return not any(p in v.AXIOMS or p == RDF_TYPE for p, _ in self._referrers.get(node, ()))

    def _fingerprint(self, node: RdfTerm, labels: dict[RdfTerm, str]) -> str:
        sides = [
            sorted(f"{p} {labels.get(other, '') if isinstance(other, BlankNode) else other}" for p, other in pairs)
            for pairs in (self.nodes.get(node, ()), self._referrers.get(node, ()))
        ]
        return hashlib.sha256(ascii(sides).encode()).hexdigest()[:16]

    def _malformed(self, message: str) -> InvalidInput:
        return InvalidInput(message, code="malformed-axiom", position=Position(file=self._name))


def _is_facet(predicate: str) -> bool:
    """Whether the predicate belongs to a restriction."""
    endings = ("ValuesFrom", "ardinality", "#onProperty", "#hasValue", "#hasSelf", "#onClass", "#onDataRange")
    return predicate.startswith(OWL) and predicate.endswith(endings)


def _switches_off(predicate: str, value: RdfTerm) -> bool:
    return predicate == v.SWRL_ENABLED and isinstance(value, Literal) and value.lexical in ("false", "0")


def _states(predicate: str, value: RdfTerm) -> bool:
    """Whether a triple about an expression is an axiom. On a blank node, owl:inverseOf is part of the expression."""
    if predicate == RDF_TYPE:
        return isinstance(value, IRI) and value.value in v.CHARACTERISTICS
    return predicate in v.AXIOMS and predicate != v.INVERSE_OF


def _describes(predicate: str, value: RdfTerm) -> bool:
    if predicate == RDF_TYPE and isinstance(value, IRI) and value.value in _IMPLICIT_TYPES | _NODE_AXIOMS:
        return False
    is_structural = v.is_reserved(predicate) or predicate.startswith(v.SWRL) or _switches_off(predicate, value)
    return is_structural and predicate not in v.ANNOTATIONS and not _states(predicate, value)
