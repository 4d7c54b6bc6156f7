"""Rows of a result document, written by PostgreSQL, which is faster at it than Python."""

from collections.abc import Sequence

from ontolive.results.escaping import ESCAPES, blank_label
from ontolive.results.layouts import Layout
from ontolive.sql.lexical import matches, term_parts, term_text
from ontolive.sql.logic import choose, concat, op, placeholders, sharing, text, verbatim
from ontolive.sql.terms import COMPUTED, Binding, Term, tests_of
from ontolive.sql.tree import INTEGERS, Expr, Op, Value

#: SQL cannot raise an error, so these go into a cast that fails, and the source knows them in its message.
DATA_ERROR = "ontolive: invalid IRI: "
NOT_REPRESENTABLE = "ontolive: not XML"

VALID_IRI = r'^[A-Za-z][A-Za-z0-9+.-]*:[^\u0001-\u0020<>"{}|\\^`]*$'
_MAX_ARGUMENTS = 100
_MARK = "ontolive-annotation"
_CHECKED_IRI = f"CASE WHEN {{0}} ~ '{verbatim(VALID_IRI)}' THEN {{0}} ELSE ('{DATA_ERROR}' || {{0}})::int4::text END"
_LABEL = (
    "CASE WHEN {0} ~ '^[A-Za-z0-9_][A-Za-z0-9_-]*$' THEN {0} ELSE 'x.0' || encode(convert_to({0}, 'UTF8'), 'hex') END"
)
_ESCAPES = {
    "json": "left(substr(to_json({0})::text, 2), -1)",
    "xml": (
        r"CASE WHEN {0} !~ '[&<>\u0001-\u0008\u000b-\u001f\ufffe\uffff]' THEN {0} "
        r"WHEN {0} ~ '[\u0001-\u0008\u000b\u000c\u000e-\u001f\ufffe\uffff]' "
        f"THEN ('{NOT_REPRESENTABLE}' || {{0}})::int4::text "
        "ELSE replace(replace(replace(replace({0}, '&', '&amp;'), '<', '&lt;'), '>', '&gt;'), chr(13), '&#13;') END"
    ),
    "csv": r"""CASE WHEN {0} ~ '[",\r\n]' THEN '"' || replace({0}, '"', '""') || '"' ELSE {0} END""",
    "turtle": (
        r"""replace(replace(replace(replace(replace({0}, '\', '\\'), '"', '\"'), """
        r"chr(10), '\n'), chr(13), '\r'), chr(9), '\t')"
    ),
}


def row_text(layout: Layout, cells: Sequence[tuple[str, Binding]]) -> Expr:
    separator = layout.cell_separator
    parts: list[Expr] = [text(layout.row_open)]
    if layout.skips_unbound and separator and cells and not cells[0][1].total:
        values = [_cell(layout, name, binding, "") for name, binding in cells]
        parts.append(_call("concat_ws", [_joined(value) for value in values if value], text(separator)))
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
        value = [sharing(_LABEL, "text", term_text(term)) if term.args else text(blank_label(shape.pieces[0]))]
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
            whole = sharing(_CHECKED_IRI, "text", whole)
        if shape.kind == "iri" and layout.escape in ("json", "turtle"):
            value = [whole]
        elif layout.escape == "json":
            before, value, after = before[:-1], [op("to_json({0})::text", "text", whole)], after[1:]
        else:
            value = [sharing(_ESCAPES[layout.escape], "text", whole)]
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
    annotation = sharing(_ESCAPES["xml"], "text", term.args[-1]) if layout.escape == "xml" else term.args[-1]
    return [text(before), annotation, text(after)]


def _joined(parts: Sequence[Expr], *, never_null: bool = False) -> Expr:
    whole = concat(parts)
    if type(whole) is Op and whole.form == "||":
        # concat() prints an integer itself, which saves a copy.
        bare = [
            p.args[0] if type(p) is Op and p.form == "{0}::text" and p.args[0].type in INTEGERS else p
            for p in whole.args
        ]
        return _call("concat", bare)
    return op("concat({0})", "text", whole) if never_null and type(whole) is not Value else whole


def _call(function: str, args: list[Expr], *leading: Expr) -> Expr:
    while len(args) >= _MAX_ARGUMENTS:
        groups = (
            _call(function, args[i : i + _MAX_ARGUMENTS // 2], *leading)
            for i in range(0, len(args), _MAX_ARGUMENTS // 2)
        )
        args = [op("NULLIF({0}, '')", "text", group) for group in groups]
    return op(f"{function}({placeholders(len(leading) + len(args))})", "text", *leading, *args) if args else text("")


def is_valid_iri(value: Expr) -> Expr:
    return matches(value, VALID_IRI)
