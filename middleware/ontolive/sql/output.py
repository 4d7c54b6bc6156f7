"""Rows of a result document, written by the database, which is faster at it than Python."""

from collections.abc import Sequence

from ontolive.results.escaping import ESCAPES, blank_label
from ontolive.results.layouts import Layout
from ontolive.sql import operations as ops
from ontolive.sql.lexical import term_parts, term_text
from ontolive.sql.logic import choose, concat, op, text
from ontolive.sql.terms import COMPUTED, Binding, Term, tests_of
from ontolive.sql.tree import Expr, Op, Value

#: A source knows by these, in the message of a statement that failed, that a row could not be written.
DATA_ERROR = "ontolive: invalid IRI: "
NOT_REPRESENTABLE = "ontolive: not XML"

_MARK = "ontolive-annotation"
_ESCAPES = {"xml": ops.XML_ESCAPE, "csv": ops.CSV_FIELD, "turtle": ops.TURTLE_ESCAPE}


def row_text(layout: Layout, cells: Sequence[tuple[str, Binding]]) -> Expr:
    separator = layout.cell_separator
    parts: list[Expr] = [text(layout.row_open)]
    if layout.skips_unbound and separator and cells and not cells[0][1].total:
        values = [_joined(value) for name, binding in cells if (value := _cell(layout, name, binding, ""))]
        parts += [op(ops.JOIN_SEPARATED, "text", text(separator), *values)] if values else []
    else:
        for place, (name, binding) in enumerate(cells):
            lead = separator if place else ""
            parts += (
                _cell(layout, name, binding, lead)
                if layout.skips_unbound
                else [text(lead), *_cell(layout, name, binding, "")]
            )
    return _joined([*parts, text(layout.row_close)], never_null=True)


def _cell(layout: Layout, name: str, binding: Binding, lead: str) -> list[Expr]:
    """Parts to be joined, of which NULL stands for nothing."""
    pairs = zip(tests_of(binding), binding.cases, strict=True)
    cases = [(test, [text(lead), *_term(layout, name, case.term)]) for test, case in pairs]
    if binding.total and len(cases) == 1:
        return cases[0][1]
    return [choose([(when, _joined(parts)) for when, parts in cases], "text")] if cases else []


def _term(layout: Layout, name: str, term: Term) -> list[Expr]:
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
        whole = term_text(term)
        if (
            shape.kind == "iri"
            and not shape.checked
            and shape.domain is None
            and not (shape.escaped and ":" in shape.pieces[0])
        ):
            whole = op(ops.CHECKED_IRI, "text", whole)
        if shape.kind == "iri" and layout.escape in ("json", "turtle"):
            value = [whole]
        elif layout.escape == "json":
            before, value, after = before[:-1], [op(ops.JSON_STRING, "text", whole)], after[1:]
        else:
            value = [op(_ESCAPES[layout.escape], "text", whole)]
    return [*_annotated(before, term, layout), *value, *_annotated(after, term, layout)]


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
