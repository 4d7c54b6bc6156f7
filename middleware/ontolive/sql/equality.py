"""When two symbolic terms are the same RDF term.

Columns are compared in place of strings only where the templates around them force it. Templates that can never meet
give FALSE, and in every other case the strings are compared.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ontolive.runtime.memory import memoized
from ontolive.sql.iris import repairs_to, unrepaired
from ontolive.sql.lexical import escape_iri, iri_safe, lexical, parse, unescape_iri
from ontolive.sql.logic import FALSE, TRUE, all_of, cast, concat, equal, family, not_null, text
from ontolive.sql.terms import COMPUTED, HOLE, Shape, Term, is_known_datatype
from ontolive.sql.tree import INTEGERS, Expr, Value
from ontolive.terms import RDF_LANG_STRING

_INTEGER = re.compile(r"-?[0-9]*")


class Form(NamedTuple):
    """A term without its expressions: all that decides how it compares with another."""

    shape: Shape
    types: tuple[str, ...]


class _Hole(NamedTuple):
    side: int
    position: int
    type: str
    escaped: bool

    def can_hold(self, character: str) -> bool:
        return can_hold(self.type, character, escaped=self.escaped)


def can_hold(type_: str, character: str, *, escaped: bool) -> bool:
    """Whether the text of a hole may have a character."""
    if type_ in INTEGERS:
        return character in "-0123456789"
    return not escaped or character == "%" or escape_iri(character) == character


#: Characters and holes.
_Text: TypeAlias = tuple[str | _Hole, ...]
_Equation: TypeAlias = tuple[_Text, _Text]


class _Disjoint(Exception):
    pass


def form_of(term: Term) -> Form:
    shape = term.shape
    if shape.checked or shape.safe:
        shape = shape._replace(checked=False, safe=frozenset())
    args = term.args
    return Form(shape, (family(args[0].type),) if len(args) == 1 else tuple([family(arg.type) for arg in args]))


def same_term(first: Term, second: Term) -> Expr:
    """True where both terms exist and are the same; false or NULL elsewhere."""
    equations = _equations(form_of(first), form_of(second))
    if equations is None:
        return FALSE
    terms = first, second
    return all_of([*(_solve(left, right, terms) for left, right in equations), _same_annotation(first, second)])


def may_meet(first: Form, second: Form) -> bool:
    # Most pairs are the same or differ in how they begin, and are not worth remembering.
    if first == second:
        return True
    one, other = first.shape.pieces[0], second.shape.pieces[0]
    if one.startswith(second.shape.excluded) or other.startswith(first.shape.excluded):
        return False
    return (one.startswith(other) or other.startswith(one)) and _equations(first, second) is not None


def is_injective(form: Form) -> bool:
    """Whether different arguments always give different terms."""
    return len(form.shape.pieces) <= 2 or _keeps_holes_apart(form)


@memoized
def _keeps_holes_apart(form: Form) -> bool:
    return all(len(left) == len(right) == 1 for left, right in _equations(form, form) or ())


def decode(form: Form, string: str) -> tuple[str, ...] | None:
    """The arguments for which an injective form has this text, in the syntax of `tree.Value`."""
    if not (match := _pattern(form).fullmatch(string)):
        return None
    values = []
    for part, type_ in zip(match.groups(), form.types, strict=False):
        if (value := _value(part, type_, escaped=form.shape.escaped)) is None:
            return None
        values.append(value)
    return tuple(values)


def _value(part: str, type_: str, *, escaped: bool) -> str | None:
    plain = unescape_iri(part) if escaped else part
    return None if plain is None or "\0" in plain else parse(plain, type_)


@memoized
def _pattern(form: Form) -> re.Pattern[str]:
    """Matches every text of the form. One that is not injective is tested on its ends alone, to stay linear."""
    first, *others = form.shape.pieces
    if not is_injective(Form(form.shape._replace(domain=None), form.types)):
        return re.compile(f"{re.escape(first)}.*{re.escape(others[-1])}", re.DOTALL)
    anything = r"([-.~%\w\x80-\U0010ffff]*)" if form.shape.escaped else "(.*)"
    holes = ("(-?[0-9]+)" if type_ in INTEGERS else anything for type_ in form.types)
    rest = "".join(hole + re.escape(piece) for piece, hole in zip(others, holes, strict=False))
    return re.compile(re.escape(first) + rest, re.DOTALL)


def _annotations_may_meet(first: Shape, second: Shape) -> bool:
    if COMPUTED in (first.language, second.language):
        return first.datatype == second.datatype == RDF_LANG_STRING
    if COMPUTED in (first.datatype, second.datatype):
        return not is_known_datatype(first.datatype) and not is_known_datatype(second.datatype)
    return first.datatype == second.datatype and first.language == second.language


def _same_annotation(first: Term, second: Term) -> Expr:
    annotations = [term.shape.language or term.shape.datatype for term in (first, second)]
    if COMPUTED not in annotations:
        return TRUE
    pairs = zip((first, second), annotations, strict=True)
    return equal(*(term.args[-1] if annotation == COMPUTED else text(annotation) for term, annotation in pairs))


def _equations(first: Form, second: Form) -> tuple[_Equation, ...] | None:
    """The parts of the two texts that must be equal, or None if they never are."""
    if first.shape.domain is None and second.shape.domain is None:
        return _aligned(first, second)
    if first.shape.kind != second.shape.kind or not _domains_may_meet(first, second):
        return None
    # A domain can be large, and would be weighed for each pair that is remembered.
    return _aligned(*(Form(form.shape._replace(domain=None), form.types) for form in (first, second)))


@memoized
def _aligned(first: Form, second: Form) -> tuple[_Equation, ...] | None:
    one, other = first.shape, second.shape
    if one.kind != other.kind or not _annotations_may_meet(one, other):
        return None
    if not (one.pieces[0].startswith(other.pieces[0]) or other.pieces[0].startswith(one.pieces[0])):
        return None
    if one.pieces[0].startswith(other.excluded) or other.pieces[0].startswith(one.excluded):
        return None
    if len(one.pieces) == len(other.pieces) == 1:
        return () if one.pieces == other.pieces else None
    try:
        return tuple(_align(_spell(first, 0), _spell(second, 1)))
    except _Disjoint:
        return None


def _domains_may_meet(first: Form, second: Form) -> bool:
    if first.shape.domain is None:
        first, second = second, first
    if (domain := first.shape.domain) is None:
        return True
    if second.shape.domain is not None:
        return not domain.isdisjoint(second.shape.domain)
    if len(second.shape.pieces) == 1:
        return second.shape.pieces[0] in domain
    start, excluded = second.shape.pieces[0], second.shape.excluded
    names = (name for name in domain if name.startswith(start) and not name.startswith(excluded))
    return any(second.shape.pieces == HOLE or _pattern(second).fullmatch(name) for name in names)


def _spell(form: Form, side: int) -> _Text:
    spelt: list[str | _Hole] = [*form.shape.pieces[0]]
    for position, piece in enumerate(form.shape.pieces[1:]):
        spelt += (_Hole(side, position, form.types[position], form.shape.escaped), *piece)
    return tuple(spelt)


def _align(left: _Text, right: _Text) -> Iterator[_Equation]:
    left, right = _without_common_start(left, right)
    left, right = (part[::-1] for part in _without_common_start(left[::-1], right[::-1]))
    if not left and not right:
        return
    holes = [token for token in left + right if isinstance(token, _Hole)]
    if not holes:
        raise _Disjoint
    characters = {token for token in left + right if isinstance(token, str)}
    # A character that no hole can hold stands at the same place in both texts.
    if separators := {c for c in characters if not any(hole.can_hold(c) for hole in holes)}:
        if [token for token in left if token in separators] != [token for token in right if token in separators]:
            raise _Disjoint
        for parts in zip(_split(left, separators), _split(right, separators), strict=True):
            yield from _align(*parts)
    elif len(holes) > 1 + (len(left) == len(right) == 1) and (ends := _leading_integers(left, right)):
        yield from _align(left[: ends[0]], right[: ends[1]])
        yield from _align(left[ends[0] :], right[ends[1] :])
    else:
        if isinstance(next(iter(right), None), _Hole) and len(right) == 1:
            left, right = right, left
        if len(holes) == 1 and left == (holes[0],) and _constant(holes[0], right) is None:
            raise _Disjoint
        yield left, right


def _without_common_start(left: _Text, right: _Text) -> _Equation:
    length = 0
    for one, other in zip(left, right, strict=False):
        if isinstance(one, _Hole) or isinstance(other, _Hole):
            for hole, token in ((one, other), (other, one)):
                is_number = isinstance(hole, _Hole) and hole.type in INTEGERS
                if is_number and isinstance(token, str) and token not in "-0123456789":
                    raise _Disjoint
            break
        if one != other:
            raise _Disjoint
        length += 1
    return left[length:], right[length:]


def _split(tokens: _Text, separators: set[str]) -> Iterator[_Text]:
    start = 0
    for position, token in enumerate(tokens):
        if token in separators:
            yield tokens[start:position]
            start = position + 1
    yield tokens[start:]


def _leading_integers(left: _Text, right: _Text) -> tuple[int, int] | None:
    """Where the integers end that both texts begin with, if something other than a digit follows each."""
    ends = []
    for tokens in (left, right):
        if tokens and isinstance(tokens[0], _Hole):
            end = int(tokens[0].type in INTEGERS)
        else:
            digits = _INTEGER.match("".join(token if isinstance(token, str) else "?" for token in tokens))
            end = digits.end() if digits and digits[0].strip("-") else 0
        following = tokens[end] if end < len(tokens) else None
        if not end or not isinstance(following, str) or following.isdigit():
            return None
        ends.append(end)
    return ends[0], ends[1]


def _constant(hole: _Hole, characters: Iterable[str | _Hole]) -> str | None:
    return _value("".join(map(str, characters)), hole.type, escaped=hole.escaped)


def _solve(left: _Text, right: _Text, terms: Sequence[Term]) -> Expr:
    if len(left) == 1 and isinstance(hole := left[0], _Hole):
        arg = terms[hole.side].args[hole.position]
        if not any(isinstance(token, _Hole) for token in right):
            value = _constant(hole._replace(type=arg.type), right)
            return FALSE if value is None else _is(arg, value)
        other = right[0] if len(right) == 1 else None
        if isinstance(other, _Hole) and (
            hole.escaped == other.escaped or hole.type in INTEGERS or other.type in INTEGERS
        ):
            return _same_lexical_form(arg, terms[other.side].args[other.position])
    strings = _string(left, terms), _string(right, terms)
    for string, tokens, wanted in ((strings[0], right, strings[1]), (strings[1], left, strings[0])):
        if (stored := unrepaired(string)) and not any(map(_may_be_escape, tokens)):
            return equal(stored, wanted)
    return equal(*strings)


def _is(arg: Expr, value: str) -> Expr:
    return repairs_to(stored, value) if (stored := unrepaired(arg)) else equal(arg, Value(value, arg.type))


def _may_be_escape(token: str | _Hole) -> bool:
    """A valid IRI without escapes is the repair of itself alone."""
    return token in "%[]" if isinstance(token, str) else token.type not in (*INTEGERS, "uuid")


def _same_lexical_form(left: Expr, right: Expr) -> Expr:
    if left == right:
        return not_null(left)
    families = {family(left.type), family(right.type)}
    if len(families) == 1:
        return equal(left, right)
    if families == {"int8", "numeric"}:
        return equal(cast(left, "numeric"), cast(right, "numeric"))
    return equal(lexical(left), lexical(right))


def _string(tokens: _Text, terms: Sequence[Term]) -> Expr:
    def part(token: str | _Hole) -> Expr:
        if isinstance(token, str):
            return text(token)
        return (iri_safe if token.escaped else lexical)(terms[token.side].args[token.position])

    return concat(map(part, tokens))
