"""Containment in the context of a join: what one atom's rows already say of another atom.

An alternative may add nothing once it is joined, though it has solutions of its own elsewhere. Only the set of
solutions is kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ontolive.optimiser.shapes import Atom
from ontolive.optimiser.simplify import is_nothing, remainder
from ontolive.rewriting.patterns import Option, includes
from ontolive.runtime import deadline
from ontolive.sql.logic import all_of, any_of
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, may_be_compatible
from ontolive.unfolding.options import Options

_MAX_COMPARISONS = 400


class Match(NamedTuple):
    """An alternative, and what must be put beside a block to join it."""

    alternative: Block
    rest: Block


def absorb_atoms(plan: p.Plan, options: Options) -> p.Plan:
    return plan.with_operands(_absorbed(plan.operands, options)) if isinstance(plan, p.Conjunction) else plan


def drop_named_matches(plan: p.Plan, options: Options) -> p.Plan:
    """A rewriting that still has all the triples of its pattern gives nothing beyond their matches to named terms."""
    if not isinstance(plan, p.Conjunction):
        return p.map_inputs(plan, lambda part: drop_named_matches(part, options))
    goals = tuple(atom.goal for atom in plan.parts if isinstance(atom, p.Atom) and atom.goal is not None)
    return p.nothing() if plan.beyond and includes([Option(goals)], plan.beyond) else plan


def matches(block: Block, atom: Atom, options: Options) -> list[Match]:
    """The alternatives that can join a block."""
    pairs = ((a, remainder(block, a, options, as_set=True)) for a in atom if may_be_compatible(block, a))
    return [Match(alternative, rest) for alternative, rest in pairs if rest is not None]


def uncontained(block: Block, found: list[Match], options: Options) -> list[Match]:
    """Without the matches that give nothing beyond one that is on the block's own rows."""
    local = [match.alternative for match in found if not match.rest.sources]
    if not local or len(local) * len(found) > _MAX_COMPARISONS:
        return found
    return [m for m in found if not m.rest.sources or not _is_within(block.beside(m.rest), local, options)]


def _absorbed(atoms: Sequence[Atom], options: Options) -> list[Atom]:
    """Without the atoms that each alternative of another atom implies, refutes, or can test on its own row."""
    atoms = list(atoms)
    for place in sorted(range(len(atoms)), key=lambda place: len(atoms[place][0].bindings)):
        tested = atoms[place]
        for other, wider in deadline.checking(enumerate(atoms)):
            fits = other != place and len(wider) > 1 and tested[0].bindings.keys() <= wider[0].bindings.keys()
            if fits and len(wider) * len(tested) <= _MAX_COMPARISONS and (joined := _implying(wider, tested, options)):
                atoms[other], atoms[place] = joined, []
                break
    return list(filter(None, atoms))


def _implying(wider: Atom, tested: Atom, options: Options) -> Atom | None:
    """The join of two atoms, if it reads no table beyond those of the first."""
    kept, joined = [], []
    for block in wider:
        rests = [match.rest for match in uncontained(block, matches(block, tested, options), options)]
        if any(map(is_nothing, rests)):
            kept.append(block)
            continue
        joined += [block.beside(rest) for rest in rests if rest.sources]
        if tests := [all_of(rest.conditions) for rest in rests if not rest.sources]:
            kept.append(block.where(any_of(tests)))
    if len(kept) * len(joined) > _MAX_COMPARISONS:
        return None
    return kept if all(_is_within(block, [other.copy() for other in kept], options) for block in joined) else None


def _is_within(block: Block, others: Sequence[Block], options: Options) -> bool:
    return any(
        may_be_compatible(block, other) and is_nothing(remainder(block, other, options, as_set=True))
        for other in others
    )
