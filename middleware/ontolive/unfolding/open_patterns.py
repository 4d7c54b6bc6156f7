"""The alternatives of a triple pattern whose property or class is a variable.

They are found upwards from what is stated, so their number follows the mapping and not the depth of the hierarchy: each
is joined with the list of the names that it implies.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from ontolive.ontology.ontology import Ontology, is_auxiliary
from ontolive.ontology.rules import Concept, ConceptInclusion, Role, Valued
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.schema import Schema
from ontolive.rewriting.tbox import TBox
from ontolive.sql.equality import same_term
from ontolive.sql.terms import Term, constant
from ontolive.sql.tree import Rows, replace_columns
from ontolive.terms import IRI, OWL_THING, RDF_TYPE, Triple
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.saturation import Individuals, instances, without_literals
from ontolive.unfolding.stated import Stated

_TYPE = constant(IRI(RDF_TYPE))
_Alternatives = tuple[Alternative, ...]


class _Open(Lookup[_Alternatives]):
    __slots__ = ()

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

        def above(concept: Concept) -> list[str]:
            return sorted(c for c in tbox.superconcepts(concept) if isinstance(c, str) and not is_auxiliary(c))

        names: dict[Alternative, set[str]] = {}
        concepts: list[Concept] = [
            r.sup for r, _ in tbox.rules() if isinstance(r, ConceptInclusion) and isinstance(r.sup, Valued)
        ]
        concepts += [r.sub for r, _ in tbox.rules() if isinstance(getattr(r, "sub", None), Valued)]  # type: ignore[union-attr]
        valued = dict.fromkeys(
            Valued(role.property, c.datatype)
            for c in concepts
            if isinstance(c, Valued)
            for role in tbox.subroles(Role(c.property))
        )
        for name, kind in stated.headings(lookups):
            for alternative in stated.under((name, kind), lookups):
                ends: list[tuple[Concept, Alternative]] = (
                    [(kind, alternative)]
                    if kind
                    else [(Role(name, bool(end)), alternative.pick(2, end)) for end in (0, 1)]
                )
                for concept, instance in ends:
                    names.setdefault(instance, set()).update(above(concept))
        for concept in valued:
            for instance in instances(stated, [concept], lookups):
                names.setdefault(instance, set()).update(above(concept))
        if universal := [name for name in above(OWL_THING) if name != OWL_THING]:
            for individual in lookups.get(Individuals(stated)).kept:
                names.setdefault(individual, set()).update(universal)
        found = list(_listed(names, stated, 1))
        found += stated.open_types
        for typing in stated.open_types:
            found += _implied(typing, 1, ontology.classes, lambda name: [c for c in above(name) if c != name], stated)
        for triple in stated.open_edges:
            for end in (0, 2):
                found += _implied(
                    triple.pick(3, end, 1),
                    1,
                    ontology.properties,
                    (lambda name: above(Role(name, True))) if end else lambda name: above(Role(name)),
                    stated,
                )
        return _unless_same(tuple(typing.pick(2, 0, _TYPE, 1) for typing in without_literals(found)), previous)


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
        for name, kind in stated.headings(lookups):
            for edge in () if kind else stated.under((name, None), lookups):
                names.setdefault(edge, set()).update(above(name, False))
                names.setdefault(edge.pick(2, 1, 0), set()).update(above(name, True))
        if reflexive := [name for name in ontology.properties if tbox.is_reflexive(name)]:
            for individual in lookups.get(Individuals(stated)).kept:
                names.setdefault(individual.pick(1, 0, 0), set()).update(reflexive)
        found = [edge.pick(3, 0, 2, 1) for edge in _listed(names, stated, 2)] + stated.open_edges
        for triple in stated.open_edges:
            found += _implied(
                triple, 1, ontology.properties, lambda name: [p for p in above(name, False) if p != name], stated
            )
            found += _implied(triple.pick(3, 2, 1, 0), 1, ontology.properties, lambda name: above(name, True), stated)
        return _unless_same(tuple(without_literals(found)), previous)


@dataclass(frozen=True, slots=True)
class SchemaRows(Lookup[tuple[tuple[Triple, ...], list[Alternative]]]):
    stated: Stated
    pattern: Schema

    def answer(
        self, lookups: Lookups, previous: tuple[tuple[Triple, ...], list[Alternative]] | None
    ) -> tuple[tuple[Triple, ...], list[Alternative]]:
        triples = lookups.get(self.pattern)
        if previous is not None and previous[0] == triples:
            return previous
        by_predicate: dict[IRI, list[Triple]] = {}
        for triple in triples:
            by_predicate.setdefault(triple[1], []).append(triple)
        return triples, [table for rows in by_predicate.values() for table in self.stated.templates.alternatives(rows)]


def _listed(names: dict[Alternative, set[str]], stated: Stated, count: int) -> Iterator[Alternative]:
    """Each alternative with one more term after its first `count`: the names that no wider alternative gives it."""
    names = {alternative: names[alternative] for alternative in without_literals(names) if names[alternative]}
    for inner, outers in stated.optimiser.containers(names).items():
        names[inner] = names[inner].difference(*(names[outer] for outer in outers))
    groups: dict[frozenset[str], list[Alternative]] = {}
    for alternative, own in names.items():
        groups.setdefault(frozenset(own), []).append(alternative)
    for own_names, members in groups.items():
        for table in stated.templates.alternatives((IRI(name),) for name in sorted(own_names)):
            for alternative in stated.optimiser.minimal(members):
                product, (name,) = _beside(alternative, table)
                yield product.pick(count, *range(count), name)


def _implied(
    alternative: Alternative,
    place: int,
    names: Mapping[str, int],
    above: Callable[[str], Iterable[str]],
    stated: Stated,
) -> Iterator[Alternative]:
    """With each name that is above the one which rows give at a place, in its stead."""
    for table in stated.templates.alternatives(
        (IRI(name), IRI(other)) for name in sorted(names) for other in above(name)
    ):
        product, (name, other) = _beside(alternative, table)
        for matching in product.where(same_term(alternative.terms[place], name)):
            yield matching.pick(place + 1, *range(place), other)


def _beside(alternative: Alternative, table: Alternative) -> tuple[Alternative, list[Term]]:
    position = len(alternative.relations)
    terms = [
        Term(t.shape, tuple(replace_columns(arg, lambda column: column.at(position)) for arg in t.args))
        for t in table.terms
    ]
    return alternative._replace(relations=alternative.relations + table.relations), terms


def _unless_same(found: _Alternatives, previous: _Alternatives | None) -> _Alternatives:
    """The earlier answer, if it differs only in the identity of its lists."""

    def content(alternatives: _Alternatives) -> set[object]:
        return {(tuple(r.rows if type(r) is Rows else r for r in a.relations), *a[1:]) for a in alternatives}

    return previous if previous is not None and content(previous) == content(found) else found
