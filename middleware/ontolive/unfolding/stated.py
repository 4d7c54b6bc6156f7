"""The triples that are stated, by the mapping or as facts of the ontology, filed by property and by class."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

from ontolive.mapping.assertions import Assertion, BoundMapping
from ontolive.ontology.ontology import Heading
from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.lookups import Facts, Headings
from ontolive.rewriting.reasoner import Lookup, Lookups, facts_key
from ontolive.sql.equality import Form, form_of
from ontolive.sql.iris import may_be_any_iri
from ontolive.sql.logic import not_null
from ontolive.sql.overlaps import FormIndex
from ontolive.sql.prefixes import few_starts, namespace_of
from ontolive.sql.terms import Term, as_constant
from ontolive.sql.tree import Table
from ontolive.terms import IRI, OWL_THING, RDF_TYPE, Triple
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.optimising import Optimiser
from ontolive.unfolding.same_as import Aliases
from ontolive.unfolding.templates import Templates

#: Where an alternative is filed: under a heading, or among the open "edges" or "types".
_Filing = Heading | str


class Stated:
    """Of the default graph, or of all named graphs. It does not change with the ontology."""

    def __init__(self, mapping: BoundMapping, templates: Templates, optimiser: Optimiser, *, named: bool) -> None:
        self.templates, self.optimiser, self.named = templates, optimiser, named
        #: What it is a part of.
        self.whole = self
        #: Subjects under a class, and subjects and objects under a property.
        self.mapped: dict[Heading, list[Alternative]] = {}
        #: Subject, property and object, where rows give the property.
        self.open_edges: list[Alternative] = []
        #: Subject and class, where rows give the class.
        self.open_types: list[Alternative] = []
        #: Each assertion, by the name of its triples map.
        self.origins: list[tuple[str, Alternative]] = []
        for assertion in mapping.assertions:
            if (assertion.graph is not None) == named and (triple := self._alternative(assertion)):
                self.origins.append((assertion.triples_map, triple))
        triples: Iterable[Alternative] = [triple for _, triple in self.origins]
        self.aliases = Aliases(triples if mapping.same_as else (), named=named)
        for triple in self.aliases.triples(triples) if self.aliases.pairs else triples:
            self._file(triple)
        #: What is mapped, under the form of its subject and that of its object.
        self.forms = self._by_form()

    def _alternative(self, assertion: Assertion) -> Alternative | None:
        terms = (
            assertion.subject,
            assertion.predicate,
            assertion.object,
            *([assertion.graph] if assertion.graph else []),
        )
        written = [*assertion.conditions, *(not_null(arg) for term in terms for arg in term.args)]
        return self.optimiser.assertion(Alternative(assertion.tables, tuple(written), terms))

    def _file(self, triple: Alternative) -> None:
        predicate, value = as_constant(triple.terms[1]), as_constant(triple.terms[2])
        if not isinstance(predicate, IRI):
            self.open_edges.append(triple)
            self.open_types += [typing.pick(3, 0, 2) for typing in triple.naming(1, [RDF_TYPE])]
        elif predicate.value != RDF_TYPE:
            self.mapped.setdefault((predicate.value, None), []).append(triple.pick(3, 0, 2))
        elif isinstance(value, IRI):
            self.mapped.setdefault((RDF_TYPE, value.value), []).append(triple.pick(3, 0))
        else:
            self.open_types.append(triple.pick(3, 0, 2))

    def under(self, heading: Heading, lookups: Lookups) -> Sequence[Alternative]:
        mapped = self.mapped.get(heading, [])
        if self.named:
            return mapped
        if heading not in lookups.reasoner.ontology.statements:
            lookups.keys.add(facts_key(heading))
            return mapped
        return [*mapped, *lookups.get(_FactRows(self.whole, heading))[1]]

    def headings(self, lookups: Lookups) -> Iterable[Heading]:
        return dict.fromkeys([*self.mapped, *([] if self.named else lookups.get(Headings()))])

    def _by_form(self) -> dict[Form, list[tuple[_Filing, Alternative]]]:
        found: dict[Form, list[tuple[_Filing, Alternative]]] = {}
        for end in (0, 1):
            for filing, alternatives in self._files():
                for alternative in alternatives if end < len(places := _places(filing)) else ():
                    found.setdefault(form_of(alternative.terms[places[end]]), []).append((filing, alternative))
        return found

    @cached_property
    def index(self) -> FormIndex:
        return FormIndex(self.forms)

    @cached_property
    def order(self) -> dict[Form, int]:
        return {form: place for place, form in enumerate(self.forms)}

    @cached_property
    def starts(self) -> tuple[str, ...]:
        """If some IRIs come whole from the data, a few texts with which the templates and the vocabulary begin."""
        if not any(may_be_any_iri(form.shape) for form in self.forms):
            return ()
        templates = (form.shape.pieces[0] for form in self.forms if form.shape.kind == "iri" and form.types)
        names = [OWL_THING, *(kind or name for name, kind in self.mapped)]
        return few_starts([*templates, *map(namespace_of, names)])

    def _files(self) -> list[tuple[_Filing, list[Alternative]]]:
        return [*self.mapped.items(), ("edges", self.open_edges), ("types", self.open_types)]

    def subjects(self, concepts: Set[Concept] | None) -> Mapping[Form, int]:
        """The forms of what is mapped to some concepts, or to anything, each with the number of its alternatives."""
        if concepts is None:
            return {form: len(own) for form, own in self.forms.items() if form.shape.kind != "literal"}
        return Counter(form_of(term) for term in self._terms_in(concepts) if term.shape.kind != "literal")

    def seems_empty(self, form: Form) -> bool:
        """Whether the statistics say that no row gives a term of a form."""
        mapped = (alternative.relations for _, alternative in self.forms.get(form, ()))
        return all(any(type(table) is Table and not table.rows for table in relations) for relations in mapped)

    def _terms_in(self, concepts: Set[Concept]) -> Iterator[Term]:
        for concept, (alternatives, place) in self._by_concept.items():
            if concept in concepts:
                yield from (alternative.terms[place] for alternative in alternatives)
        yield from (alternative.terms[0] for alternative in (*self.open_edges, *self.open_types))

    @cached_property
    def _by_concept(self) -> dict[Concept, tuple[list[Alternative], int]]:
        found: dict[Concept, tuple[list[Alternative], int]] = {}
        for (name, kind), own in self.mapped.items():
            found |= {kind: (own, 0)} if kind else {Role(name): (own, 0), Role(name, True): (own, 1)}
        return found

    def within(self, end: int, forms: Iterable[Form]) -> "Stated":
        """The part that implies all the triples whose subject (0) or object (1) can meet some forms."""
        return _Part(self, end, frozenset(met for form in forms for met in self.index.meeting(form)))

    def of_use(self, alternatives: Iterable[Alternative], places: tuple[int, int] = (0, 0)) -> list[Alternative]:
        """Those of some alternatives that this is asked for. `places` says where they have their two ends."""
        return list(alternatives)


class _Part(Stated):
    """It has whatever is mapped with one of the forms at either end, since the ontology may turn a triple round.

    Parts for the same forms are equal, and so share their look-ups.
    """

    def __init__(self, whole: Stated, end: int, forms: frozenset[Form]) -> None:
        self.templates, self.optimiser, self.named = whole.templates, whole.optimiser, whole.named
        self.whole, self._end, self._forms = whole, end, forms
        files: dict[_Filing, dict[Alternative, None]] = {}
        for form in sorted(forms, key=whole.order.__getitem__):
            for filing, alternative in whole.forms[form]:
                files.setdefault(filing, {})[alternative] = None
        self.open_edges, self.open_types = list(files.pop("edges", ())), list(files.pop("types", ()))
        self.mapped = {filing: list(own) for filing, own in files.items() if not isinstance(filing, str)}

    def __hash__(self) -> int:
        return hash(self._forms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Part) and (self.whole, self._end, self._forms) == (
            other.whole,
            other._end,
            other._forms,
        )

    def of_use(self, alternatives: Iterable[Alternative], places: tuple[int, int] = (0, 0)) -> list[Alternative]:
        """A form that the mapping lacks comes from the ontology's facts, and stays."""
        pairs = ((one, form_of(one.terms[places[self._end]])) for one in alternatives)
        return [one for one, form in pairs if form in self._forms or form not in self.whole.forms]


def _places(filing: _Filing) -> tuple[int, ...]:
    """Where its alternatives have their subject and, unless that is a class, their object."""
    return (0, 2) if filing == "edges" else (0,) if filing == "types" or filing[1] else (0, 1)


_Rows = tuple[tuple[Triple, ...], list[Alternative]]


@dataclass(frozen=True, slots=True)
class _FactRows(Lookup[_Rows]):
    stated: Stated
    heading: Heading

    def answer(self, lookups: Lookups, previous: _Rows | None) -> _Rows:
        facts = lookups.get(Facts(self.heading))
        if previous is not None and previous[0] == facts:
            return previous
        rows = self.stated.templates.alternatives((s,) if self.heading[1] else (s, o) for s, _, o in facts)
        return facts, self.stated.aliases.facts(rows)
