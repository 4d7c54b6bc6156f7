"""Constants in the form that a mapping would give them, so that they meet its terms column by column."""

from collections.abc import Iterable, Sequence
from functools import cache

from ontolive.mapping.assertions import Assertion
from ontolive.sql.equality import Form, decode, form_of, is_injective
from ontolive.sql.lexical import parse
from ontolive.sql.packing import narrowest
from ontolive.sql.terms import HOLE, Shape, Term, constant, literal_shape
from ontolive.sql.tree import Column, Rows, Value, column_name
from ontolive.terms import IRI, XSD, Literal, RdfTerm

_TYPES = {XSD + "integer": "int8", XSD + "decimal": "numeric", XSD + "double": "float8", XSD + "boolean": "bool"}
_TYPES |= {XSD + "date": "date", XSD + "dateTime": "timestamp"}


class IriTemplates:
    def __init__(self, assertions: Iterable[Assertion]) -> None:
        terms = (term for assertion in assertions for term in assertion.terms)
        self.forms = list(dict.fromkeys(form_of(t) for t in terms if t.shape.kind == "iri" and t.shape.pieces != HOLE))
        self._by_start: dict[str, list[Form]] = {}
        for form in self.forms:
            if form.types and is_injective(form):
                self._by_start.setdefault(form.shape.pieces[0], []).append(form)
        self._lengths = sorted({len(start) for start in self._by_start}, reverse=True)

    def decoded(self, iri: str) -> tuple[Form, tuple[str, ...]] | None:
        """A template that makes an IRI, and the values from which."""
        for length in self._lengths:
            for form in self._by_start.get(iri[:length], ()):
                if values := decode(form, iri):
                    return form, values
        return None

    def native(self, term: RdfTerm) -> Term:
        """A term whose arguments are constants. An IRI that no template makes has none."""
        if isinstance(term, IRI) and (found := self.decoded(term.value)):
            return Term(found[0].shape, tuple(map(narrowest, found[1], found[0].types)))
        if isinstance(term, Literal):
            type_ = _TYPES.get(term.datatype, "text")
            value = parse(term.lexical, type_)
            argument = Value(term.lexical, "text") if value is None else narrowest(value, type_)
            return Term(literal_shape(term.datatype, term.language), (argument,))
        return constant(term)

    def tables(self, rows: Iterable[Sequence[RdfTerm]]) -> list[tuple[Rows, tuple[Term, ...]]]:
        """Distinct rows of terms as a table for each combination of shapes, with the terms that its columns give."""
        numbers: dict[Form, int] = {}

        @cache
        def numbered(term: RdfTerm) -> tuple[int, Term]:
            native = self.native(term)
            form = form_of(native) if native.args else Form(Shape(native.shape.kind), ())
            return numbers.setdefault(form, len(numbers)), native

        groups: dict[tuple[int, ...], list[tuple[Term, ...]]] = {}
        for row in rows:
            key, natives = zip(*map(numbered, row), strict=True)
            groups.setdefault(key, []).append(natives)
        forms = list(numbers)
        return [_table([forms[number] for number in key], members) for key, members in groups.items()]


def _table(forms: Sequence[Form], rows: list[tuple[Term, ...]]) -> tuple[Rows, tuple[Term, ...]]:
    types: list[str] = []
    columns: list[list[str | None]] = []
    terms = []
    for form, cells in zip(forms, zip(*rows, strict=True), strict=True):
        shape, start = form.shape, len(types)
        if form.types:
            for place in range(len(form.types)):
                args = [cell.args[place] for cell in cells]
                types.append(max({arg.type for arg in args}))
                columns.append([arg.text for arg in args])
        elif len(names := frozenset(cell.shape.pieces[0] for cell in cells)) == 1:
            shape = cells[0].shape
        else:
            shape = shape._replace(domain=names)
            types.append("text")
            columns.append([cell.shape.pieces[0] for cell in cells])
        terms.append(Term(shape, tuple(Column(0, column_name(i), types[i]) for i in range(start, len(types)))))
    return Rows(tuple(types), tuple(zip(*columns, strict=True))), tuple(terms)
