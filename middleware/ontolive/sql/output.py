"""Rows of a result document, written by the database, which is faster at it than Python."""

from collections.abc import Sequence
from dataclasses import replace

from ontolive.errors import DataError
from ontolive.results.escaping import ESCAPES, blank_label
from ontolive.results.layouts import Layout
from ontolive.sql import operations as ops
from ontolive.sql.iris import SCHEME, is_unchecked, unrepaired
from ontolive.sql.lexical import PLAIN_IRI, WRITABLE_IRI, matches, term_parts, term_text
from ontolive.sql.logic import choose, concat, op, text
from ontolive.sql.terms import COMPUTED, Binding, Term, tests_of
from ontolive.sql.tree import Column, Expr, Op, Query, Select, Source, Value, column_name, columns_of, replace_columns

#: A source knows by these, in the message of a statement that failed, that a row could not be written.
DATA_ERROR = "ontolive: invalid IRI: "
NOT_REPRESENTABLE = "ontolive: not XML"

#: An alias that no other source has.
_PAGE = -1
_MARK = "ontolive-annotation"
_ESCAPES = {"xml": ops.XML_ESCAPE, "csv": ops.CSV_FIELD, "turtle": ops.TURTLE_ESCAPE}


class InvalidIri(DataError):
    """CHECKED_IRI has failed on a value."""

    def __init__(self, value: str, triples_map: str = "") -> None:
        origin = f"the triples map {triples_map}" if triples_map else "the data"
        hint = "mend the data or the mapping, or set bad_terms to skip; a relative IRI needs a base IRI"
        super().__init__(f"{origin} gives an invalid IRI: {value[:200]}", hint=hint)
        self.value = value


def row_text(layout: Layout, cells: Sequence[tuple[str, Binding]], *, strict: bool = False) -> Expr:
    """It fails on an IRI from the data that cannot be written, and if `strict` on any that is invalid."""
    separator = layout.cell_separator
    parts: list[Expr] = [text(layout.row_open)]
    if layout.skips_unbound and separator and cells and not cells[0][1].total:
        values = [_joined(value) for name, binding in cells if (value := _cell(layout, name, binding, "", strict))]
        parts += [op(ops.JOIN_SEPARATED, "text", text(separator), *values)] if values else []
    else:
        for place, (name, binding) in enumerate(cells):
            lead = separator if place else ""
            parts += (
                _cell(layout, name, binding, lead, strict)
                if layout.skips_unbound
                else [text(lead), *_cell(layout, name, binding, "", strict)]
            )
    return _joined([*parts, text(layout.row_close)], never_null=True)


def _cell(layout: Layout, name: str, binding: Binding, lead: str, strict: bool) -> list[Expr]:
    """Parts to be joined, of which NULL stands for nothing."""
    pairs = zip(tests_of(binding), binding.cases, strict=True)
    cases = [(test, [text(lead), *_term(layout, name, case.term, strict)]) for test, case in pairs]
    if binding.total and len(cases) == 1:
        return cases[0][1]
    return [choose([(when, _joined(parts)) for when, parts in cases], "text")] if cases else []


def _term(layout: Layout, name: str, term: Term, strict: bool) -> list[Expr]:
    shape = term.shape
    annotations = (_MARK if annotation == COMPUTED else annotation for annotation in (shape.datatype, shape.language))
    before, after = layout.cell(name, shape.kind, *annotations)
    if shape.kind == "blank":
        value = [op(ops.BLANK_LABEL, "text", term_text(term)) if term.args else text(blank_label(shape.pieces[0]))]
    elif not term.holes:
        value = [text(ESCAPES[layout.escape](shape.pieces[0]))]
    elif not _needs_escaping(term, layout):
        value = term_parts(term)
    else:
        whole = _checked(term_text(term), strict) if is_unchecked(term) else term_text(term)
        if shape.kind == "iri" and layout.escape in ("json", "turtle"):
            value = [whole]
        elif layout.escape == "json":
            before, value, after = before[:-1], [op(ops.JSON_STRING, "text", whole)], after[1:]
        else:
            value = [op(_ESCAPES[layout.escape], "text", whole)]
    return [*_annotated(before, term, layout), *value, *_annotated(after, term, layout)]


def _checked(iri: Expr, strict: bool) -> Expr:
    if stored := unrepaired(iri):  # one test is enough for most rows
        return choose([(matches(stored, PLAIN_IRI), stored), (matches(stored, SCHEME), iri)], "text", _failing(stored))
    return _failing(iri) if strict else choose([(matches(iri, WRITABLE_IRI), iri)], "text", _failing(iri))


def _failing(iri: Expr) -> Expr:
    return op(ops.CHECKED_IRI, "text", iri)


def _needs_escaping(term: Term, layout: Layout) -> bool:
    shape = term.shape
    fixed = "".join(shape.pieces)
    if ESCAPES[layout.escape](fixed) != fixed or (shape.kind == "iri" and ":" not in shape.pieces[0]):
        return True
    return not shape.escaped and any(hole.type == "text" for hole in term.holes)


def _annotated(fixed: str, term: Term, layout: Layout) -> list[Expr]:
    if COMPUTED not in (term.shape.datatype, term.shape.language) or _MARK not in fixed:
        return [text(fixed)]
    before, _, after = fixed.rpartition(_MARK)
    annotation = op(_ESCAPES["xml"], "text", term.args[-1]) if layout.escape == "xml" else term.args[-1]
    return [text(before), annotation, text(after)]


def _joined(parts: Sequence[Expr], *, never_null: bool = False) -> Expr:
    whole = concat(parts)
    if type(whole) is Op and whole.operation == ops.CONCAT:
        return op(ops.JOIN_PRESENT, "text", *whole.args)
    return op(ops.JOIN_PRESENT, "text", whole) if never_null and type(whole) is not Value else whole


def written_last(query: Query) -> Query:
    """A page whose text is built above its OFFSET and LIMIT, if that can fail. A row that is not written must not."""
    if not isinstance(query, Select) or (query.offset, query.limit) == (None, None):
        return query
    if query.distinct or query.group is not None or not any(map(_may_fail, query.columns)):
        return query
    read = dict.fromkeys([*(c for row in query.columns for c in columns_of(row)), *(k.value for k in query.order)])
    passed = {value: Column(_PAGE, column_name(place), value.type) for place, value in enumerate(read)}
    return Select(
        tuple(replace_columns(row, passed.__getitem__) for row in query.columns),
        (Source(_PAGE, replace(query, columns=tuple(passed))),),
        order=tuple(key._replace(value=passed[key.value]) for key in query.order),
    )


def _may_fail(expr: Expr) -> bool:
    return type(expr) is Op and (expr.operation in (ops.CHECKED_IRI, ops.XML_ESCAPE) or any(map(_may_fail, expr.args)))
