"""Axioms, compared by structure. Each is one triple whose blank nodes have been replaced by what they describe.

So an axiom reads as the Turtle that adds or removes it, and one that reasoning cannot use is still kept whole.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from ontolive.sparql.iris import abbreviate, prefixes_by_namespace
from ontolive.terms import IRI, OWL, RDF_TYPE, STANDARD_PREFIXES, BlankNode, Literal, RdfTerm


class Description(NamedTuple):
    """A blank node that is an expression, such as a restriction. The pairs are sorted."""

    pairs: tuple[tuple[str, Part], ...]

    def get(self, predicate: str) -> Part | None:
        return next((value for name, value in self.pairs if name == predicate), None)


class Items(NamedTuple):
    """A list that is not empty. Where order means nothing, it is sorted."""

    members: tuple[Part, ...]


#: An IRI is a plain string, and a BlankNode is an anonymous individual.
Part: TypeAlias = str | Literal | BlankNode | Description | Items


class Axiom(NamedTuple):
    subject: Part
    predicate: str
    object: Part


def as_term(part: Part) -> RdfTerm | None:
    if isinstance(part, str):
        return IRI(part)
    return part if isinstance(part, Literal | BlankNode) else None


def parts_of(part: Part) -> Iterator[Part]:
    """The part and all within it."""
    yield part
    if isinstance(part, Description):
        for _, value in part.pairs:
            yield from parts_of(value)
    elif isinstance(part, Items):
        for member in part.members:
            yield from parts_of(member)


def encode(axiom: Axiom) -> str:
    """The text that the log of changes stores. Equal axioms have equal texts."""
    return json.dumps([_plain(part) for part in axiom], separators=(",", ":"))


def sort_key(part: Part) -> str:
    """Names come before expressions."""
    return json.dumps(_plain(part))


def _plain(part: Part) -> Any:
    match part:
        case Literal(lexical, datatype, language):
            return {"literal": [lexical, datatype, language]}
        case BlankNode(label):
            return {"blank": label}
        case Description(pairs):
            return {"pairs": [[name, _plain(value)] for name, value in pairs]}
        case Items(members):
            return [_plain(member) for member in members]
    return part


def decode(text: str) -> Axiom:
    subject, predicate, value = json.loads(text)
    return Axiom(_part(subject), predicate, _part(value))


def _part(plain: Any) -> Part:
    match plain:
        case {"literal": fields}:
            return Literal(*fields)
        case {"blank": label}:
            return BlankNode(label)
        case {"pairs": pairs}:
            return Description(tuple((name, _part(value)) for name, value in pairs))
        case list():
            return Items(tuple(map(_part, plain)))
    return str(plain)


class Names:
    """Spells axioms and their parts in Turtle."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._namespaces = prefixes_by_namespace(prefixes) | {
            iri: prefix for prefix, iri in STANDARD_PREFIXES.items() if prefixes.get(prefix, iri) == iri
        }

    def iri(self, iri: str) -> str:
        return abbreviate(iri, self._namespaces) or f"<{iri}>"

    def __call__(self, part: Part) -> str:
        match part:
            case str():
                return self.iri(part)
            case Description(pairs):
                return f"[ {' ; '.join(f'{self(name)} {self(value)}' for name, value in pairs)} ]"
            case Items(members):
                return f"( {' '.join(map(self, members))} )"
            case Literal(lexical, datatype) if str(part).endswith(">"):
                return f"{Literal(lexical)}^^{self(datatype)}"
        return str(part)

    def axiom(self, axiom: Axiom) -> str:
        return (
            f"{self(axiom.subject)} {'a' if axiom.predicate == RDF_TYPE else self(axiom.predicate)} "
            f"{self(axiom.object)}"
        )


def owl(name: str) -> str:
    return OWL + name
