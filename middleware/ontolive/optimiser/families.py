"""Splitting a join of unions into joins that each compare terms of one family, and so compare native columns.

Terms of different families never meet, so the union of the parts is the join, with the same duplicates.
"""

from collections import deque
from collections.abc import Iterable, Mapping

from ontolive.optimiser.shapes import Atom, forms_of, prune, shared_variables
from ontolive.runtime import deadline
from ontolive.sql.equality import Form
from ontolive.sql.lexical import term_text
from ontolive.sql.logic import op, text
from ontolive.sql.operations import STARTS_WITH
from ontolive.sql.overlaps import meeting_pairs, names_of, overlap_classes
from ontolive.sql.terms import HOLE
from ontolive.terms import Variable

MAX_PARTS = 48
#: A join with more blocks than this is wide.
MANY_BLOCKS = 100
_MAX_GROWTH = 3
#: The number of the one family of all listed terms.
_NAMES = -1

#: For each atom that has a variable, by its place, the number of the family that each block gives the variable.
_Families = dict[int, list[int]]


def split(atoms: list[Atom]) -> list[list[Atom]]:
    """There are few parts, or else they have together not many more blocks than the given join."""
    most = _MAX_GROWTH * _size([atoms])
    parts = deque((_by_all_families(atoms, most) if _size([atoms]) > MANY_BLOCKS else None) or [atoms])
    room, done = most - _size(parts), list[list[Atom]]()
    while parts:
        deadline.check()
        part = parts.popleft()
        shared = shared_variables(part)
        ways = [way for item in shared.items() if (way := _by_family(part, *item))]
        if not ways and _size([part]) > MANY_BLOCKS:
            ways = [way for item in shared.items() if (way := _by_form(part, *item))]
        for way in sorted(ways, key=len):
            if (growth := _size(way) - _size([part])) <= room or len(way) + len(parts) + len(done) <= MAX_PARTS:
                parts += filter(None, map(prune, way))
                room -= growth
                break
        else:
            done.append(part)
    return done


def _size(joins: Iterable[list[Atom]]) -> int:
    return sum(len(atom) for atoms in joins for atom in atoms)


def _families(atoms: list[Atom], variable: Variable, places: list[int]) -> _Families | None:
    """None if there is only one, or if a block has terms of several.

    Many families of listed terms count as one, since each would get a copy of the tables that list them.
    """
    forms = {place: [forms_of(block, variable) for block in atoms[place]] for place in places}
    classes = overlap_classes(form for atom in forms.values() for block in atom for form in block)
    if len(numbers := set(classes.values())) < 2:
        return None
    if len(numbers) > MAX_PARTS // 2:
        of_data = {number for form, number in classes.items() if names_of(form) is None}
        classes = {form: number if number in of_data else _NAMES for form, number in classes.items()}
    blocks = (block for atom in forms.values() for block in atom)
    if len(set(classes.values())) < 2 or any(len({classes[form] for form in block}) > 1 for block in blocks):
        return None
    return {place: [classes[block[0]] for block in atom] for place, atom in forms.items()}


def _by_family(atoms: list[Atom], variable: Variable, places: list[int]) -> list[list[Atom]] | None:
    """One join for each family of a variable."""
    if (families := _families(atoms, variable, places)) is None:
        return None
    numbers = dict.fromkeys(number for own in families.values() for number in own)
    parts = {number: [[] if place in places else atom for place, atom in enumerate(atoms)] for number in numbers}
    for place, own in families.items():
        for block, number in zip(atoms[place], own, strict=True):
            parts[number][place].append(block)
    return list(parts.values())


def _by_all_families(atoms: list[Atom], most: int) -> list[list[Atom]] | None:
    """One join for each choice of families that all the atoms have, unless these have more than `most` blocks.

    Splitting by one variable first would copy whole the atoms that lack it, which is quadratic in the families.
    """
    found = ((variable, _families(atoms, variable, places)) for variable, places in shared_variables(atoms).items())
    families = {variable: own for variable, own in found if own}
    own = {place: [v for v in families if place in families[v]] for place in range(len(atoms))}
    parts: list[tuple[Mapping[Variable, int], Mapping[int, Atom]]] = [({}, {})]
    while own and parts:
        chosen = parts[0][0].keys()
        place = max(own, key=lambda place: (len(chosen & own[place]), len(own[place])))
        variables = own.pop(place)
        known = [variable for variable in variables if variable in chosen]
        groups: dict[tuple[int, ...], dict[tuple[int, ...], Atom]] = {}
        for at, block in enumerate(atoms[place]):
            given, whole = (tuple(families[v][place][at] for v in listed) for listed in (known, variables))
            groups.setdefault(given, {}).setdefault(whole, []).append(block)
        longer = []
        for numbers, joined in deadline.checking(parts):
            for whole, atom in groups.get(tuple(numbers[variable] for variable in known), {}).items():
                longer.append(({**numbers, **dict(zip(variables, whole, strict=True))}, {**joined, place: atom}))
            if len(longer) > most:
                return None
        parts = list(longer)
    joins = [[joined[place] for place in range(len(atoms))] for _, joined in parts]
    return list(filter(None, map(prune, joins))) if len(joins) > 1 and _size(joins) <= most else None


def _by_form(atoms: list[Atom], variable: Variable, places: list[int]) -> list[list[Atom]] | None:
    """A few terms that may be anything, such as IRIs from a column, put all the forms of another atom in one family.

    They are then joined with each template apart, and only where they begin as it does, which few will.
    """
    if len(places) != 2 or any(len(block.bindings[variable].cases) > 1 for place in places for block in atoms[place]):
        return None
    few, many = sorted(places, key=lambda place: len(atoms[place]))
    groups: dict[Form | None, Atom] = {}
    for block in atoms[many]:
        (form,) = forms_of(block, variable)
        groups.setdefault(form if names_of(form) is None else None, []).append(block)
    if len(groups) < 2:
        return None
    parts: dict[tuple[Form | None, bool], list[Atom]] = {}
    sides = list(groups.items()), [(None, [block]) for block in atoms[few]]
    for (key, group), (_, (block,)) in meeting_pairs(*sides, lambda one: {forms_of(b, variable)[0] for b in one[1]}):
        term, start = block.bindings[variable].cases[0].term, key.shape.pieces[0] if key else ""
        if is_anything := bool(start) and term.shape.pieces == HOLE:
            block = block.where(op(STARTS_WITH, "bool", term_text(term), text(start)))
        empty = [[] if place == few else group if place == many else atom for place, atom in enumerate(atoms)]
        parts.setdefault((key, is_anything), empty)[few].append(block)
    return list(parts.values())
