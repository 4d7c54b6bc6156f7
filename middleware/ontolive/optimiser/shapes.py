"""Pruning by shapes: an input of a join loses the branches whose terms can meet none of another input's.

They have no part in any solution, so duplicates stay as they are.
"""

from collections import deque
from collections.abc import Iterable, Sequence

from ontolive.runtime import deadline
from ontolive.sql.equality import Form, form_of
from ontolive.sql.lexical import term_text
from ontolive.sql.logic import op, text
from ontolive.sql.operations import STARTS_WITH
from ontolive.sql.overlaps import FormIndex, meeting_pairs, overlap_classes
from ontolive.sql.terms import HOLE
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, may_be_compatible, variables_in
from ontolive.unfolding.options import Options

#: A lowered atom: the alternatives for one goal, which all bind the same variables, in every row.
Atom = list[Block]

_MAX_PARTS = 48
_MAX_GROWTH = 3
_MANY_BLOCKS = 100


def prune_by_shapes(plan: p.Plan, options: Options) -> p.Plan:
    if isinstance(plan, p.Conjunction):
        atoms = prune(plan.operands)
        return p.nothing() if atoms is None else plan.with_operands(atoms)
    if isinstance(plan, p.Join):
        pairs = compatible_pairs(*plan.operands)
        return plan.with_operands(list({id(pair[side]): pair[side] for pair in pairs}.values()) for side in (0, 1))
    return plan


def compatible_pairs(left: Sequence[Block], right: Sequence[Block]) -> list[tuple[Block, Block]]:
    everywhere = (v for v in variables_in(left[:1]) if all(block.binding(v).total for block in (*left, *right)))
    if (variable := next(everywhere, None)) is None:
        pairs = [(a, b) for a in deadline.checking(left) for b in right]
    else:
        pairs = meeting_pairs(left, right, lambda block: _forms(block, variable))
    return [(a, b) for a, b in deadline.checking(pairs) if may_be_compatible(a, b)]


def _forms(block: Block, variable: Variable) -> list[Form]:
    return [form_of(case.term) for case in block.bindings[variable].cases]


def _shared(atoms: Sequence[Atom]) -> dict[Variable, list[int]]:
    places: dict[Variable, list[int]] = {}
    for place, atom in enumerate(atoms):
        for variable in atom[0].bindings:
            places.setdefault(variable, []).append(place)
    return {variable: found for variable, found in places.items() if len(found) > 1}


def prune(atoms: Sequence[Atom]) -> list[Atom] | None:
    """None if an atom is left without alternatives."""
    atoms = list(atoms)
    if not all(atoms):
        return None
    shared = _shared(atoms)
    pending = dict.fromkeys(shared)
    while pending:
        deadline.check()
        variable, _ = pending.popitem()
        offers = {
            frozenset(form for block in atoms[place] for form in _forms(block, variable)) for place in shared[variable]
        }
        indexes = list(map(FormIndex, offers)) if len(offers) > 1 else []
        lost = {form for form in frozenset[Form]().union(*offers) if not all(index.meets(form) for index in indexes)}
        for place in shared[variable] if lost else ():
            kept = [block for block in atoms[place] if not lost.issuperset(_forms(block, variable))]
            if not kept:
                return None
            if len(kept) < len(atoms[place]):
                atoms[place] = kept
                pending |= dict.fromkeys(other for other in kept[0].bindings if other in shared)
    return atoms


def split(atoms: list[Atom]) -> list[list[Atom]]:
    """Joins whose union is the given one, each over one family of terms, so that it compares native columns.

    There are few of them, or else they have together not many more blocks than the given one.
    """
    parts, room = deque([atoms]), (_MAX_GROWTH - 1) * _size([atoms])
    done: list[list[Atom]] = []
    while parts:
        deadline.check()
        part = parts.popleft()
        shared = _shared(part)
        ways = [way for item in shared.items() if (way := _by_family(part, *item))]
        if not ways and _size([part]) > _MANY_BLOCKS:
            ways = [way for item in shared.items() if (way := _by_form(part, *item))]
        for way in sorted(ways, key=len):
            if (growth := _size(way) - _size([part])) <= room or len(way) + len(parts) + len(done) <= _MAX_PARTS:
                parts += filter(None, map(prune, way))
                room -= growth
                break
        else:
            done.append(part)
    return done


def _size(joins: Iterable[list[Atom]]) -> int:
    return sum(len(atom) for atoms in joins for atom in atoms)


def _by_family(atoms: list[Atom], variable: Variable, places: list[int]) -> list[list[Atom]] | None:
    """One join for each class of forms that meet."""
    forms = [[_forms(block, variable) for block in atoms[place]] for place in places]
    classes = overlap_classes(form for atom in forms for block in atom for form in block)
    numbers = dict.fromkeys(classes.values())
    if len(numbers) < 2 or any(len({classes[form] for form in block}) > 1 for atom in forms for block in atom):
        return None
    parts = {number: [[] if place in places else atom for place, atom in enumerate(atoms)] for number in numbers}
    for place, own in zip(places, forms, strict=True):
        for block, (form, *_) in zip(atoms[place], own, strict=True):
            parts[classes[form]][place].append(block)
    return list(parts.values())


def _by_form(atoms: list[Atom], variable: Variable, places: list[int]) -> list[list[Atom]] | None:
    """A few terms that may be anything, such as IRIs from a column, put all the forms of another atom in one family.

    They are then joined with each form apart, and only where they begin as it does, which few will.
    """
    if len(places) != 2 or any(len(block.bindings[variable].cases) > 1 for place in places for block in atoms[place]):
        return None
    few, many = sorted(places, key=lambda place: len(atoms[place]))
    groups: dict[Form, Atom] = {}
    for block in atoms[many]:
        groups.setdefault(_forms(block, variable)[0], []).append(block)
    if len(groups) < 2:
        return None
    parts: dict[tuple[Form, bool], list[Atom]] = {}
    for group, block in meeting_pairs([own[0] for own in groups.values()], atoms[few], lambda b: _forms(b, variable)):
        (form,), (case,) = _forms(group, variable), block.bindings[variable].cases
        if is_anything := bool(form.types) and case.term.shape.pieces == HOLE != form.shape.pieces:
            block = block.where(op(STARTS_WITH, "bool", term_text(case.term), text(form.shape.pieces[0])))
        empty = [[] if place == few else groups[form] if place == many else atom for place, atom in enumerate(atoms)]
        parts.setdefault((form, is_anything), empty)[few].append(block)
    return list(parts.values())
