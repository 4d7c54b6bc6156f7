"""The matches of one triple pattern to what is stated, to what the hierarchy adds, and to the ontology's own triples.

A pattern that may match much of the mapping becomes a `Scan`, which is unfolded only when it is known which subjects
and objects are of use.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ontolive.ontology import vocabulary as v
from ontolive.ontology.rules import Role
from ontolive.rewriting.lookups import Subconcepts, Subroles
from ontolive.rewriting.patterns import TYPE, as_atom, terms_of
from ontolive.rewriting.queries import Argument, ConceptAtom, RoleAtom
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.schema import Schema
from ontolive.sparql.algebra import TriplePattern
from ontolive.sql.equality import Form, form_of
from ontolive.sql.overlaps import names_of
from ontolive.sql.terms import Term, constant
from ontolive.terms import IRI, OWL_THING, RdfTerm, Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.open_patterns import HasClassAmong, Links, Typings
from ontolive.unfolding.plan import Ends, Match, Plan, Scan
from ontolive.unfolding.saturation import Instances, Pairs, without_literals
from ontolive.unfolding.schema_rows import Among, SchemaRows
from ontolive.unfolding.stated import Stated

#: A class or property is wide if its subjects have more forms than this.
WIDE = 24
#: Fewer of the ontology's own triples than this are not worth choosing from.
_MANY_TRIPLES = 256
#: Up to so many classes or properties that a variable can be are each looked up by name.
_FEW_NAMES = 16
#: So many classes in a table take about as long to compile as one alternative.
_CLASSES_PER_ALTERNATIVE = 8
_HIERARCHY = (*v.CLASS_AXIOMS, v.SUBPROPERTY_OF, v.EQUIVALENT_PROPERTY, v.INVERSE_OF, v.DOMAIN, v.RANGE)

_Found = Iterator[tuple[Sequence[Alternative], Sequence[Argument]]]


@dataclass(frozen=True)
class Scanner:
    """`term` gives the term of a constant, and `match` the plan that matches alternatives to arguments.

    With `with_stated` off, only the ontology's own triples are matched.
    """

    goal: TriplePattern | ConceptAtom
    stated: Stated
    lookups: Lookups
    entailed: bool
    term: Callable[[RdfTerm], Term]
    match: Callable[[Sequence[Alternative], Sequence[Argument]], Match]
    with_stated: bool = True

    def plans(self) -> list[Plan]:
        if not (self._is_wide() or self._has_large_schema()):
            return self._within(Ends())
        terms = [atom.term] if isinstance(atom := self._atom(), ConceptAtom) else terms_of(self.goal)
        ends = tuple(end if isinstance(end, Variable) else self.term(end) for end in terms[::2])
        ends += tuple(name for name in terms[1:2] if isinstance(name, Variable))
        return [Scan(ends, self._subjects, self._within, self._starts)]

    def _atom(self) -> ConceptAtom | RoleAtom | None:
        return self.goal if isinstance(self.goal, ConceptAtom) else as_atom(self.goal)

    def _is_wide(self) -> bool:
        if not self.with_stated or self._atom() is None:
            return self.with_stated
        return len(self.stated.forms) > WIDE and len(self._stated_subjects) > WIDE

    def _has_large_schema(self) -> bool:
        if (pattern := self._schema()) is None:
            return False
        if self._atom() is None or pattern.predicate in _HIERARCHY:
            return True
        return len(self.lookups.reasoner.look_up(pattern).answer) > _MANY_TRIPLES

    def _starts(self) -> tuple[str, ...]:
        return self.stated.starts if len(self.stated.forms) > WIDE else ()

    def _subjects(self) -> Iterator[tuple[Form, int]]:
        """They only guide the choice of a batch, so the plan does not depend on them."""
        # Where rows give the class, they are joined with a table of the whole hierarchy.
        is_open = self.entailed and self._atom() is None
        with_table = {form_of(typing.terms[0]) for typing in self.stated.open_types if is_open}
        table = len(self.lookups.reasoner.ontology.classes) // _CLASSES_PER_ALTERNATIVE
        last = []
        for form, count in self._stated_subjects.items() if self.with_stated else ():
            if self.stated.seems_empty(form):
                last.append((form, count))
            else:
                yield form, count + table * (form in with_table)
        if (pattern := self._schema()) and (pattern.predicate is None or pattern.predicate in _HIERARCHY):
            ontology = self.lookups.reasoner.ontology
            classes = ontology.classes if pattern.predicate in (None, *v.CLASS_AXIOMS) else ()
            properties = ontology.properties if pattern.predicate not in v.CLASS_AXIOMS else ()
            names = itertools.chain.from_iterable(itertools.zip_longest(sorted(classes), sorted(properties)))
            yield from ((form_of(constant(IRI(name))), 1) for name in names if name)
        yield from last

    @cached_property
    def _stated_subjects(self) -> Mapping[Form, int]:
        reasoner, members = self.lookups.reasoner, None
        match self._atom():
            case ConceptAtom(concept):
                members = reasoner.look_up(Subconcepts(concept)).answer if self.entailed else {concept}
            case RoleAtom(name):
                members = reasoner.look_up(Subroles(name)).answer[0] if self.entailed else {Role(name)}
        return self.stated.subjects(None if members is None or OWL_THING in members else members)

    def _within(self, ends: Ends) -> list[Plan]:
        found = [*(self._stated(ends) if self.with_stated else ()), *self._of_schema(ends)]
        return [self.match(alternatives, arguments) for alternatives, arguments in found if alternatives]

    def _stated(self, ends: Ends) -> _Found:
        stated, lookups, entailed, goal = self.stated, self.lookups, self.entailed, self.goal
        by_subject = by_either = stated
        atom = self._atom()
        if ends != Ends() and self._is_wide():
            if ends.subjects is not None:
                # Only as the value of a property can a literal be in a concept.
                takes_values = isinstance(atom, ConceptAtom) and isinstance(atom.concept, Role)
                subjects = (form for form in ends.subjects if takes_values or form.shape.kind != "literal")
                by_subject = by_either = stated.within(0, subjects)
            elif ends.objects is not None:
                by_either = stated.within(1, ends.objects)
        match atom:
            case ConceptAtom(concept, term):
                yield lookups.get(Instances(by_subject, concept, entailed)).kept, [term]
            case RoleAtom(name):
                yield lookups.get(Pairs(by_either, name, entailed)).kept, atom[1:]
            case _ if isinstance(goal, TriplePattern) and (names := _listed_properties(ends)):
                for name in names:
                    pairs = lookups.get(Pairs(by_either, name, entailed)).kept
                    yield [pair.pick(2, 0, constant(IRI(name)), 1) for pair in pairs], terms_of(goal)
            case _ if isinstance(goal, TriplePattern):
                yield self._typings(by_subject, goal.object, ends), terms_of(goal)
                if goal.predicate != TYPE:
                    yield lookups.get(Links(by_either, entailed)), terms_of(goal)

    def _typings(self, stated: Stated, value: Argument, ends: Ends) -> Sequence[Alternative]:
        if ends.objects is not None:
            among = self._among(value, ends.objects)
            may_be_class = self.lookups.get(HasClassAmong(self.stated, among))
            if not may_be_class and not stated.open_types:
                return ()
            # Only a pattern that says rdf:type matches owl:Thing, or a class that the ontology makes up.
            if (names := _listed(ends.objects)) and all(
                map(self.lookups.reasoner.ontology.classes.__contains__, names)
            ):
                return [
                    member.pick(1, 0, constant(TYPE), constant(IRI(name)))
                    for name in names
                    for member in without_literals(self.lookups.get(Instances(stated, name, self.entailed)).kept)
                ]
        return self.lookups.get(Typings(stated, self.entailed))

    def _schema(self) -> Schema | None:
        if not self.entailed or self.stated.named or not isinstance(goal := self.goal, TriplePattern):
            return None
        subject, value = (
            None if isinstance(end, Variable) or self.term(end).args else end for end in (goal.subject, goal.object)
        )
        predicate = goal.predicate.value if isinstance(goal.predicate, IRI) else None
        return Schema(subject, predicate, value, disjoint=subject is not None)

    def _of_schema(self, ends: Ends) -> _Found:
        if (pattern := self._schema()) is None or not isinstance(goal := self.goal, TriplePattern):
            return
        if ends.sample and self._has_large_schema():  # a template may begin as all the ontology's names do
            ends = ends._replace(subjects=frozenset(form for form in ends.subjects or () if names_of(form) is not None))
            if not ends.subjects:
                return
        if ends != Ends() and self._has_large_schema():
            subjects, objects = (
                None if forms is None else self._among(end, forms)
                for end, forms in zip((goal.subject, goal.object), ends[:2], strict=True)
            )
            pattern = replace(pattern, subjects=subjects, objects=objects)
            if isinstance(goal.subject, IRI) and self._is_data(goal.subject):
                pattern = replace(pattern, subject=None, disjoint=False)
            if isinstance(goal.object, IRI) and self._is_data(goal.object):
                pattern = replace(pattern, object=None)
        for own in [replace(pattern, predicate=name) for name in _listed_properties(ends)] or [pattern]:
            yield self.lookups.get(SchemaRows(self.stated.templates, own)).alternatives, terms_of(goal)

    def _among(self, end: Argument, forms: frozenset[Form]) -> Among:
        """An IRI of the data stands for all those of its template, so that they share their look-ups."""
        if isinstance(end, IRI) and self._is_data(end):
            forms = frozenset([form_of(self.stated.templates.native(end))])
        return Among(forms)

    def _is_data(self, iri: IRI) -> bool:
        ontology = self.lookups.reasoner.ontology
        is_named = iri.value in ontology.classes or iri.value in ontology.properties
        return not is_named and self.stated.templates.decoded(iri.value) is not None


def _listed(forms: frozenset[Form] | None) -> list[str]:
    """The IRIs of some forms, if they are known and few."""
    names: set[str] = set()
    for form in forms or ():
        if form.shape.kind != "iri" or (own := names_of(form)) is None:
            return []
        names.update(own)
    return sorted(names) if len(names) <= _FEW_NAMES else []


def _listed_properties(ends: Ends) -> list[str]:
    names = _listed(ends.properties)
    return [] if TYPE.value in names else names
