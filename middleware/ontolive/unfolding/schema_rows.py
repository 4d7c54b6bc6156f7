"""The ontology's own triples as tables of constants."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ontolive.ontology.vocabulary import DISJOINT_WITH
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.schema import Disjointness, Groups, Schema
from ontolive.sql.equality import Form, same_term
from ontolive.sql.logic import all_of
from ontolive.sql.overlaps import names_of
from ontolive.sql.terms import constant
from ontolive.terms import IRI, OWL_THING, XSD_INTEGER, Literal, RdfTerm, Triple
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.templates import Templates

_MANY_PREFIXES = 64


@dataclass(frozen=True)
class Among:
    """A quick test that every term of some forms passes, and few others."""

    forms: frozenset[Form]

    def __contains__(self, term: object) -> bool:
        if isinstance(term, IRI):
            iri = term.value
            return iri in self._names or iri.startswith(self._prefixes) or not all(map(iri.startswith, self._excluded))
        return ("literal" if isinstance(term, Literal) else "blank") in self._kinds

    @cached_property
    def _kinds(self) -> set[str]:
        return {form.shape.kind for form in self.forms}

    @cached_property
    def _names(self) -> set[str]:
        return {name for form in self.forms for name in names_of(form) or ()}

    @cached_property
    def _excluded(self) -> set[tuple[str, ...]]:
        return {form.shape.excluded for form in self.forms if form.shape.kind == "iri" and form.shape.excluded}

    @cached_property
    def _prefixes(self) -> tuple[str, ...]:
        shapes = (form.shape for form in self.forms if form.shape.kind == "iri" and names_of(form) is None)
        starts = [shape.pieces[0] for shape in shapes if not shape.excluded]
        if len(starts) <= _MANY_PREFIXES:
            return tuple(starts)
        common = itertools.takewhile(lambda pair: pair[0] == pair[1], zip(min(starts), max(starts), strict=False))
        return ("".join(character for character, _ in common),)


@dataclass(frozen=True, slots=True)
class _Tables:
    triples: tuple[Triple, ...]
    groups: Groups | None
    alternatives: list[Alternative]


@dataclass(frozen=True, slots=True)
class SchemaRows(Lookup[_Tables]):
    """Unless the pattern lists the pairs of disjoint classes, the database finds them by a join."""

    eager = False

    templates: Templates
    pattern: Schema

    def answer(self, lookups: Lookups, previous: _Tables | None) -> _Tables:
        triples, groups = lookups.get(self.pattern), self._groups(lookups)
        if previous is not None and (previous.triples, previous.groups) == (triples, groups):
            return previous
        by_predicate: dict[IRI, list[tuple[RdfTerm, RdfTerm]]] = {}
        for subject, predicate, value in triples:
            by_predicate.setdefault(predicate, []).append((subject, value))
        tables = [
            table.pick(2, 0, constant(predicate), 1)
            for predicate, rows in by_predicate.items()
            for table in self.templates.alternatives(rows)
        ]
        return _Tables(triples, groups, [*tables, *(self._disjoint(groups) if groups else ())])

    def members(self, answer: _Tables) -> int:
        return len(answer.triples) + (len(answer.groups.members) if answer.groups else 0)

    def _groups(self, lookups: Lookups) -> Groups | None:
        pattern = self.pattern
        if pattern.disjoint or pattern.predicate not in (None, DISJOINT_WITH):
            return None
        classes = lookups.whole()[0].classes
        for end in (pattern.subjects, pattern.objects):
            if end is not None and not any(IRI(name) in end for name in (*classes, OWL_THING)):
                return None
        return lookups.get(Disjointness())

    def _disjoint(self, groups: Groups) -> Iterator[Alternative]:
        left, right = (
            [(name, group) for name, group in sorted(groups.members) if end is None or IRI(name) in end]
            for end in (self.pattern.subjects, self.pattern.objects)
        )
        ones, others = ({group for _, group in side} for side in (left, right))
        opposed = sorted((one, other) for one, other in groups.opposed if one in ones and other in others)
        subjects, objects = (
            self.templates.alternatives((IRI(name), _number(group)) for name, group in side if group in used)
            for side, used in ((left, {one for one, _ in opposed}), (right, {other for _, other in opposed}))
        )
        for links in self.templates.alternatives((_number(one), _number(other)) for one, other in opposed):
            for first, second in itertools.product(subjects, objects):
                half, (subject, one) = links.beside(first)
                whole, (value, other) = half.beside(second)
                for pairs in whole.where(all_of(map(same_term, links.terms, (one, other)))):
                    yield pairs.pick(2, subject, constant(IRI(DISJOINT_WITH)), value)


def _number(group: int) -> Literal:
    return Literal(str(group), XSD_INTEGER)
