"""Pruning by shapes: an input of a join loses the branches whose terms can meet none of another input's.

They have no part in any solution, so duplicates stay as they are.
"""

from collections.abc import Sequence

from ontolive.runtime import deadline
from ontolive.sql.equality import Form, form_of
from ontolive.sql.overlaps import FormIndex, meeting_pairs
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, may_be_compatible, variables_in
from ontolive.unfolding.options import Options

#: A lowered atom: the alternatives for one goal, which all bind the same variables, in every row.
Atom = list[Block]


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
        pairs = meeting_pairs(left, right, lambda block: forms_of(block, variable))
    return [(a, b) for a, b in deadline.checking(pairs) if may_be_compatible(a, b)]


def forms_of(block: Block, variable: Variable) -> list[Form]:
    return [form_of(case.term) for case in block.bindings[variable].cases]


def shared_variables(atoms: Sequence[Atom]) -> dict[Variable, list[int]]:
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
    shared = shared_variables(atoms)
    pending = dict.fromkeys(shared)
    while pending:
        deadline.check()
        variable, _ = pending.popitem()
        offers = {
            frozenset(form for block in atoms[place] for form in forms_of(block, variable))
            for place in shared[variable]
        }
        indexes = list(map(FormIndex, offers)) if len(offers) > 1 else []
        lost = {form for form in frozenset[Form]().union(*offers) if not all(index.meets(form) for index in indexes)}
        for place in shared[variable] if lost else ():
            kept = [block for block in atoms[place] if not lost.issuperset(forms_of(block, variable))]
            if not kept:
                return None
            if len(kept) < len(atoms[place]):
                atoms[place] = kept
                pending |= dict.fromkeys(other for other in kept[0].bindings if other in shared)
    return atoms
