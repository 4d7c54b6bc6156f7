"""Containment in the context of a join: what one atom's rows already say of another atom.

An alternative may add nothing once it is joined, though it has solutions of its own elsewhere. Only the set of
solutions is kept.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ontolive.runtime import deadline
from ontolive.sql.logic import all_of, any_of
from ontolive.unfolding.blocks import Block, may_be_compatible
from ontolive.unfolding.options import Options
from ontolive.unfolding.shapes import Atom
from ontolive.unfolding.simplify import is_nothing, remainder

_MAX_COMPARISONS = 400


class Match(NamedTuple):
    """An alternative, and what must be put beside a block to join it."""

    alternative: Block
    rest: Block


def matches(block: Block, atom: Atom, options: Options) -> list[Match]:
    """The alternatives that can join a block, less those that give nothing beyond one on the block's own rows."""
    pairs = ((a, remainder(block, a, options, as_set=True)) for a in atom if may_be_compatible(block, a))
    found = [Match(alternative, rest) for alternative, rest in pairs if rest is not None]
    local = [match.alternative for match in found if not match.rest.sources]
    if not local or not options.on("containment") or len(local) * len(found) > _MAX_COMPARISONS:
        return found
    return [m for m in found if not m.rest.sources or not _is_within(block.beside(m.rest), local, options)]


def absorbed(atoms: Sequence[Atom], options: Options) -> list[Atom]:
    """Without the atoms that each alternative of another atom implies, refutes, or can test on its own row."""
    atoms = list(atoms)
    for place in sorted(range(len(atoms)), key=lambda place: len(atoms[place][0].bindings)):
        guest = atoms[place]
        for other, host in deadline.checking(enumerate(atoms)):
            fits = other != place and len(host) > 1 and guest[0].bindings.keys() <= host[0].bindings.keys()
            if fits and len(host) * len(guest) <= _MAX_COMPARISONS and (narrowed := _narrowed(host, guest, options)):
                atoms[other], atoms[place] = narrowed, []
                break
    return list(filter(None, atoms))


def _narrowed(host: Atom, guest: Atom, options: Options) -> Atom | None:
    kept, joined = [], []
    for block in host:
        rests = [match.rest for match in matches(block, guest, options)]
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
