"""The alternatives of a triple pattern whose property or class is a variable.

They are found upwards from what is stated, so their number follows the mapping and not the depth of the hierarchy: each
is joined with the list of the names that it implies.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from ontolive.ontology.ontology import Ontology, is_auxiliary
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.tbox import TBox
from ontolive.runtime import deadline
from ontolive.sql.equality import same_term
from ontolive.sql.terms import constant
from ontolive.sql.tree import Rows
from ontolive.terms import IRI, OWL_NOTHING, OWL_THING, RDF_TYPE
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.saturation import Individuals, instances, without_literals
from ontolive.unfolding.schema_rows import Among
from ontolive.unfolding.stated import Stated
from ontolive.unfolding.templates import names_table

_TYPE = constant(IRI(RDF_TYPE))
_Alternatives = tuple[Alternative, ...]


class _Open(Lookup[_Alternatives]):
    __slots__ = ()

    eager = False

    def differences(self, before: _Alternatives, after: _Alternatives, ontology: Ontology) -> Iterator[str]:
        if before != after:
            yield "a variable class or property has other matches"


@dataclass(frozen=True, slots=True)
class Typings(_Open):
    """Every triple with rdf:type."""

    stated: Stated
    entailed: bool

    def answer(self, lookups: Lookups, previous: _Alternatives | None) -> _Alternatives:
        stated = self.stated
        ontology, tbox = lookups.whole() if self.entailed else (Ontology(), TBox())

        @cache
        def above(concept: Concept) -> list[str]:
            return sorted(c for c in tbox.superconcepts(concept) if isinstance(c, str) and not is_auxiliary(c))

        names: dict[Alternative, set[str]] = {}
        headings = list(stated.headings(lookups))
        datatypes = sorted(tbox.concept_datatypes)
        valued = [Valued(name, datatype) for name, kind in headings if not kind for datatype in datatypes]
        if stated.open_edges:
            valued += [Valued(name, datatype) for name in sorted(ontology.properties) for datatype in datatypes]
        for name, kind in deadline.checking(headings):
            for alternative in stated.under((name, kind), lookups):
                ends: list[tuple[Concept, Alternative]] = (
                    [(kind, alternative)]
                    if kind
                    else [(Role(name, bool(end)), alternative.pick(2, end)) for end in (0, 1)]
                )
                for concept, instance in ends:
                    names.setdefault(instance, set()).update(above(concept))
        for concept in deadline.checking(dict.fromkeys(valued)):
            if more := set(above(concept)).difference(above(Role(concept.property))):
                for instance in instances(stated, [concept], lookups):
                    names.setdefault(instance, set()).update(more)
        if universal := [name for name in above(OWL_THING) if name != OWL_THING]:
            for individual in lookups.get(Individuals(stated)).kept:
                names.setdefault(individual, set()).update(universal)
        found = list(_listed(names, stated, 1))
        found += stated.open_types
        edges, properties = stated.open_edges, ontology.properties
        found += _implied(
            stated.open_types, ontology.classes, lambda name: [c for c in above(name) if c != name], stated
        )
        found += _implied([edge.pick(3, 0, 1) for edge in edges], properties, lambda name: above(Role(name)), stated)
        found += _implied([edge.pick(3, 2, 1) for edge in edges], properties, lambda p: above(Role(p, True)), stated)
        return _unless_same(
            tuple(typing.pick(2, 0, _TYPE, 1) for typing in stated.of_use(without_literals(found))), previous
        )


@dataclass(frozen=True, slots=True)
class Links(_Open):
    """Every other triple, and those of rdf:type whose property comes from rows."""

    stated: Stated
    entailed: bool

    def answer(self, lookups: Lookups, previous: _Alternatives | None) -> _Alternatives:
        stated = self.stated
        ontology, tbox = lookups.whole() if self.entailed else (Ontology(), TBox())

        def above(name: str, inverse: bool) -> list[str]:
            return sorted(role.property for role in tbox.superroles(Role(name)) if role.inverse == inverse)

        names: dict[Alternative, set[str]] = {}
        for name, kind in deadline.checking(stated.headings(lookups)):
            for edge in () if kind else stated.under((name, None), lookups):
                names.setdefault(edge, set()).update(above(name, False))
                if inverses := above(name, True):
                    names.setdefault(edge.pick(2, 1, 0), set()).update(inverses)
        if reflexive := [name for name in ontology.properties if tbox.is_reflexive(name)]:
            for individual in lookups.get(Individuals(stated)).kept:
                names.setdefault(individual.pick(1, 0, 0), set()).update(reflexive)
        found = [edge.pick(3, 0, 2, 1) for edge in _listed(names, stated, 2)] + stated.open_edges
        edges, properties = stated.open_edges, ontology.properties
        found += _implied(edges, properties, lambda name: [p for p in above(name, False) if p != name], stated)
        found += _implied([edge.pick(3, 2, 1, 0) for edge in edges], properties, lambda name: above(name, True), stated)
        return _unless_same(tuple(stated.of_use(without_literals(found), (0, 2))), previous)


@dataclass(frozen=True, slots=True)
class HasClassAmong(Lookup[bool]):
    """Whether a class that the ontology or the mapping names is among some terms."""

    eager = False

    stated: Stated
    terms: Among

    def answer(self, lookups: Lookups, previous: bool | None) -> bool:
        ontology, _ = lookups.whole()
        headings = itertools.chain(self.stated.mapped, ontology.statements)
        names = itertools.chain(ontology.classes, (kind for _, kind in headings if kind), [OWL_THING, OWL_NOTHING])
        return any(IRI(name) in self.terms for name in names)


def _listed(names: dict[Alternative, set[str]], stated: Stated, count: int) -> Iterator[Alternative]:
    """Each alternative with one more term after its first `count`: the names that no wider alternative gives it."""
    kept = stated.of_use(without_literals(one for one, own in names.items() if own), (0, count - 1))
    names = {alternative: names[alternative] for alternative in kept}
    for inner, outers in stated.optimiser.containers(names).items():
        names[inner] = names[inner].difference(*(names[outer] for outer in outers))
    groups: dict[frozenset[str], list[Alternative]] = {}
    for alternative, own in names.items():
        groups.setdefault(frozenset(own), []).append(alternative)
    for own_names, members in deadline.checking(groups.items()):
        if own_names:
            table = names_table(sorted(own_names))
            for alternative in stated.optimiser.minimal(members) if len(members) > 1 else members:
                product, (name,) = alternative.beside(table)
                yield product.pick(count, *range(count), name)


def _implied(
    alternatives: Sequence[Alternative], names: Iterable[str], above: Callable[[str], Iterable[str]], stated: Stated
) -> Iterator[Alternative]:
    """With each name that is above the one which rows give as their second term, in its stead."""
    pairs = ((IRI(name), IRI(other)) for name in deadline.checking(sorted(names)) for other in above(name))
    tables = stated.templates.alternatives(pairs) if alternatives else []
    for alternative, table in deadline.checking(itertools.product(alternatives, tables)):
        product, (name, other) = alternative.beside(table)
        for matching in product.where(same_term(alternative.terms[1], name)):
            yield matching.pick(2, 0, other)


def _unless_same(found: _Alternatives, previous: _Alternatives | None) -> _Alternatives:
    """The earlier answer, if it differs only in the identity of its lists."""

    def content(alternatives: _Alternatives) -> set[object]:
        return {(tuple(r.rows if type(r) is Rows else r for r in a.relations), *a[1:]) for a in alternatives}

    return previous if previous is not None and content(previous) == content(found) else found
