"""Terms of several shapes in the same few columns, for wherever rows pass through a subquery.

With one shape the columns are its arguments. With more, a tag says which, and the shapes share columns by type; those
that a shape does not use hold a fixed value, so that rows can be compared column by column.
"""

from collections.abc import Iterable, Sequence

from ontolive.sql import logic
from ontolive.sql.equality import Form, decode, form_of, is_injective, same_term
from ontolive.sql.lexical import term_text
from ontolive.sql.logic import TRUE, all_of, any_of, cast, choose, equal, integer
from ontolive.sql.operations import EQUAL
from ontolive.sql.overlaps import meeting_pairs, overlap_classes
from ontolive.sql.terms import COMPUTED, HOLE, Binding, Case, Shape, Term, holds, tests_of
from ontolive.sql.tree import INTEGERS, Expr, Op, Value, columns_of

_FEW_CONSTANTS = 3
_WIDENING = (*INTEGERS, "numeric")
_PADDING = {
    **dict.fromkeys((*_WIDENING, "float4", "float8"), "0"),
    **dict.fromkeys(("date", "timestamp", "timestamptz"), "infinity"),
    "text": "",
    "bytea": "",
    "bool": "false",
    "time": "00:00",
    "timetz": "00:00+00",
    "uuid": "0" * 32,
}


class Packing:
    """If `canonical`, equal terms get equal columns and different terms different ones."""

    def __init__(self, bindings: Iterable[Binding], *, canonical: bool, total: bool | None = None) -> None:
        bindings = list(bindings)
        self.total = all(binding.total for binding in bindings) if total is None else total
        self._canonical = canonical
        terms = {(form_of(c.term), tuple(a.type for a in c.term.args)): c.term for b in bindings for c in b.cases}
        self._known = terms.keys()
        self._target = _targets([form for form, _ in terms], canonical=canonical)
        self._slots: dict[Form, list[str]] = {}
        for (form, _), term in terms.items():
            types = [arg.type for arg in _converted(term, self._target[form]).args]
            known = self._slots.setdefault(self._target[form], types)
            known[:] = [a if a == b else max(a, b, key=_WIDENING.index) for a, b in zip(known, types, strict=True)]
        self._target |= {slot: slot for slot in self._slots}
        self._tags = {slot: integer(tag) for tag, slot in enumerate(self._slots)}
        self.types: list[str] = ["int4"] if len(self._slots) > 1 else []
        first = len(self.types)
        self._places: dict[Form, list[int]] = {}
        for slot, types in self._slots.items():
            places = self._places[slot] = []
            for type_ in types:
                free = (i for i in range(first, len(self.types)) if self.types[i] == type_ and i not in places)
                places.append(next(free, len(self.types)))
                self.types += [type_] if places[-1] == len(self.types) else []
        if self._slots and not self.types and not self.total:
            self.types = ["bool"]

    def has_room_for(self, binding: Binding) -> bool:
        return all((form_of(c.term), tuple(a.type for a in c.term.args)) in self._known for c in binding.cases)

    def pack(self, binding: Binding) -> list[Expr]:
        cases = [(case, self._target[form_of(case.term)]) for case in binding.cases]
        if binding.total and len(cases) == 1:
            return self._packed(cases[0][0].term, cases[0][1])
        is_tagged = len(self._slots) > 1
        branches: list[list[tuple[Expr, Expr]]] = [[] for _ in self.types]
        for (case, slot), test in zip(cases, tests_of(binding), strict=True):
            args = _converted(case.term, slot).args
            is_bare = len(cases) == 1 and args and not is_tagged and (len(args) == 1 or not self._canonical)
            when = case.when if is_bare else test
            if is_tagged or (branches and not args):
                branches[0].append((when, self._tags[slot] if is_tagged else TRUE))
            for place, arg in zip(self._places[slot], args, strict=True):
                branches[place].append((when, cast(arg, self.types[place])))
        return [
            (binding.total and len(branch) == len(cases) and _same_throughout(branch))
            or choose(branch, type_, Value(_PADDING[type_], type_) if is_tagged and place else None)
            for place, (branch, type_) in enumerate(zip(branches, self.types, strict=True))
        ]

    def _packed(self, term: Term, slot: Form) -> list[Expr]:
        """A term that is there in every row."""
        is_tagged = len(self._slots) > 1
        columns: list[Expr] = [Value(_PADDING[type_] if is_tagged else None, type_) for type_ in self.types]
        args = _converted(term, slot).args
        if is_tagged or (columns and not args):
            columns[0] = self._tags[slot] if is_tagged else TRUE
        for place, arg in zip(self._places[slot], args, strict=True):
            columns[place] = cast(arg, self.types[place])
        return columns

    def unpack(self, columns: Sequence[Expr]) -> Binding:
        cases = []
        for slot, places in self._places.items():
            when = (
                equal(columns[0], self._tags[slot])
                if len(self._slots) > 1
                else TRUE
                if places or not columns
                else columns[0]
            )
            cases.append(Case(when, Term(slot.shape, tuple(columns[place] for place in places))))
        return Binding(tuple(cases), self.total and bool(cases))


def _same_throughout(branches: list[tuple[Expr, Expr]]) -> Expr | None:
    """One expression for a choice in which some branch is always taken. A database can estimate a bare column."""
    first, value = branches[0]
    if all(other == value for _, other in branches):
        return value
    tag = first.args[0] if type(first) is Op and first.operation == EQUAL else value
    return tag if tag.type == value.type == "int4" and all(when == equal(tag, own) for when, own in branches) else None


def _targets(forms: list[Form], *, canonical: bool) -> dict[Form, Form]:
    """The form in which each is stored."""
    target = {form: form for form in forms}
    listed: dict[Shape, list[Form]] = {}
    for form in target:
        if not form.types or form.shape.domain is not None:
            listed.setdefault(_plain(form.shape), []).append(form)
    for members in listed.values():
        if len(members) > _FEW_CONSTANTS or any(member.types for member in members):
            target |= dict.fromkeys(members, _as_strings(members))
    if canonical:
        classes: dict[int, list[Form]] = {}
        for form, number in overlap_classes(target.values()).items():
            classes.setdefault(number, []).append(form)
        common = {form: shared for members in classes.values() for shared in [_common(members)] for form in members}
        target = {form: common[stored] for form, stored in target.items()}
    return target


def _common(members: list[Form]) -> Form:
    """One injective form for all the terms of some that overlap."""
    variable = [member for member in members if member.types]
    if not variable:
        return members[0]
    first = variable[0]
    widened = {tuple("numeric" if type_ == "int8" else type_ for type_ in member.types) for member in variable}
    if all(member.shape == first.shape for member in variable) and len(widened) == 1:
        types = (
            ts[0] if len(set(ts)) == 1 else "numeric" for ts in zip(*(member.types for member in variable), strict=True)
        )
        form = Form(first.shape, tuple(types))
        constants = [member.shape.pieces[0] for member in members if not member.types]
        is_plain = not constants or COMPUTED not in (form.shape.datatype, form.shape.language)
        if is_injective(form) and is_plain and all(decode(form, string) for string in constants):
            return form
    return _as_strings(members)


def _plain(shape: Shape) -> Shape:
    return Shape(shape.kind, HOLE, shape.datatype, shape.language)


def _as_strings(members: list[Form]) -> Form:
    shapes = [member.shape for member in members]
    if computed := next((shape for shape in shapes if COMPUTED in (shape.datatype, shape.language)), None):
        return Form(_plain(computed), ("text", "text"))
    if all(shape.domain is not None or len(shape.pieces) == 1 for shape in shapes):
        domain = frozenset[str]().union(*(shape.pieces if shape.domain is None else shape.domain for shape in shapes))
        return Form(_plain(shapes[0])._replace(domain=domain), ("text",))
    starts = next((shape.excluded for shape in shapes if shape.excluded), ())
    excluded = tuple(start for start in starts if not any(_may_begin(shape, start) for shape in shapes))
    return Form(_plain(shapes[0])._replace(excluded=excluded), ("text",))


def _may_begin(shape: Shape, start: str) -> bool:
    if shape.domain is not None:
        return any(name.startswith(start) for name in shape.domain)
    first = shape.pieces[0]
    return (first.startswith(start) or start.startswith(first)) and not start.startswith(shape.excluded)


def _converted(term: Term, target: Form) -> Term:
    form = form_of(term)
    if form == target:
        return term
    if form.shape == target.shape and all(
        t in ("numeric", own) for t, own in zip(target.types, form.types, strict=True)
    ):
        pairs = zip(term.args, target.types, strict=True)
        return Term(term.shape, tuple(cast(arg, type_) if type_ == "numeric" else arg for arg, type_ in pairs))
    if target.shape.pieces != HOLE or target.types[0] != "text" or target.shape.escaped:
        values = decode(target, term.shape.pieces[0]) or ()
        return Term(target.shape, tuple(map(narrowest, values, target.types)))
    if len(target.types) == 1:
        return Term(target.shape, (term_text(term),))
    annotation = term.shape.language or term.shape.datatype
    return Term(target.shape, (term_text(term), term.args[-1] if annotation == COMPUTED else logic.text(annotation)))


def narrowest(value: str, type_: str) -> Value:
    """A constant that widens no column."""
    return integer(int(value)) if type_ == "int8" else Value(value, type_)


def merged(cases: Iterable[Case], *, total: bool = False) -> Binding:
    """The binding with these cases, of which at most one holds on a row, with one case for each form."""
    groups: dict[Form, list[Case]] = {}
    for case in cases:
        if not logic.never(case.when) and not any(map(logic.is_null_constant, case.term.args)):
            groups.setdefault(form_of(case.term), []).append(case)
    joined = []
    for form, members in groups.items():
        if len({member.term for member in members}) == 1:
            joined.append(Case(any_of(member.when for member in members), members[0].term))
            continue
        args = []
        for place, type_ in enumerate(form.types):
            type_ = max(member.term.args[place].type for member in members)  # the widest, if they are integers
            if len(form.types) == 1:  # each argument is written once
                args.append(
                    logic.coalesce((choose([(m.when, cast(m.term.args[0], type_))], type_) for m in members), type_)
                )
            else:
                args.append(choose([(holds(m), cast(m.term.args[place], type_)) for m in members], type_))
        shapes = [member.term.shape for member in members]
        safe = frozenset.intersection(*(shape.safe for shape in shapes))
        shape = form.shape._replace(checked=all(shape.checked for shape in shapes), safe=safe)
        joined.append(Case(TRUE, Term(shape, tuple(args))))
    if total and len(joined) == 1:
        joined = [Case(TRUE, joined[0].term)]
    return Binding(tuple(joined), total and bool(joined))


def same_binding(first: Binding, second: Binding) -> Expr:
    """True where both are bound to the same term. Between columns it is a conjunction, so it can drive a hash join."""
    if len(first.cases) == 1 == len(second.cases):
        (one,), (other,) = first.cases, second.cases
        return all_of((same_term(one.term, other.term), one.when, other.when))
    pairs = meeting_pairs(first.cases, second.cases, lambda case: [form_of(case.term)])
    if len(pairs) < 2 or not _reads_columns(first) or not _reads_columns(second):
        return any_of(all_of((same_term(one.term, other.term), one.when, other.when)) for one, other in pairs)
    sides = [Binding(tuple(dict.fromkeys(cases))) for cases in zip(*pairs, strict=True)]
    sides = [
        whole if len(side.cases) == len(whole.cases) else side
        for side, whole in zip(sides, (first, second), strict=True)
    ]
    packing = Packing(sides, canonical=True)
    return all_of(map(equal, *map(packing.pack, sides)))


def _reads_columns(binding: Binding) -> bool:
    return any(True for expr in binding.expressions for _ in columns_of(expr))


def is_canonical(binding: Binding) -> bool:
    """Whether the term says which case holds, and with what arguments."""
    if len(binding.cases) == 1 and len(binding.cases[0].term.shape.pieces) <= 2:
        return True
    forms = [form_of(case.term) for case in binding.cases]
    return all(map(is_injective, forms)) and (len(forms) < 2 or len(set(overlap_classes(forms).values())) == len(forms))
