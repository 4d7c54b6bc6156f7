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
    pairs = zip(plan.operands, needed_variables(plan), strict=True)
    return plan.with_operands([block.project(needed) for block in atom] for atom, needed in pairs)


def needed_variables(plan: p.Conjunction) -> list[list[Variable]]:
    """For each atom, the variables that are wanted or that it shares with another."""
    pairs = zip(plan.operands, join_variables(plan.operands), strict=True)
    return [[v for v in atom[0].bindings if v in joined or v in plan.wanted] for atom, joined in pairs]


def join_variables(atoms: Sequence[list[Block]]) -> list[list[Variable]]:
    """For each atom, the variables that it shares with another."""
    uses = Counter(variable for atom in atoms for variable in atom[0].bindings)
    return [[variable for variable in atom[0].bindings if uses[variable] > 1] for atom in atoms]
