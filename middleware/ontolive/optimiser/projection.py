"""Dropping from each atom of a conjunction the variables that nothing else reads. Duplicates stay as they are."""

from collections import Counter
from collections.abc import Sequence

from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options


def project_atoms(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Conjunction):
        return plan
    projected = []
    for atom, joined in zip(plan.operands, join_variables(plan.operands), strict=True):
        needed = [variable for variable in atom[0].bindings if variable in joined or variable in plan.wanted]
        projected.append([block.project(needed) for block in atom])
    return plan.with_operands(projected)


def join_variables(atoms: Sequence[list[Block]]) -> list[list[Variable]]:
    """For each atom, the variables that it shares with another."""
    uses = Counter(variable for atom in atoms for variable in atom[0].bindings)
    return [[variable for variable in atom[0].bindings if uses[variable] > 1] for atom in atoms]
