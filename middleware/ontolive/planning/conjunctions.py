"""The join of atoms that are each a union: as a union of joins where that makes it simpler, else as a join of unions.

Only the set of solutions is right. Whoever needs it removes the duplicates.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from ontolive.planning import shapes
from ontolive.planning.blocks import Block, compatible, exists, may_be_compatible, seal, seal_flat
from ontolive.planning.distinct import is_set, overlapping
from ontolive.planning.options import Deadline, Options
from ontolive.planning.shapes import Atom
from ontolive.planning.simplify import is_nothing, join, remainder, simplified
from ontolive.sql.logic import all_of, any_of
from ontolive.terms import Variable

_MAX_BRANCHES = 64
#: Past this many atoms PostgreSQL stops searching all orders, so each must be next to one that it joins.
_MANY_ATOMS = 10
#: Each union that keeps its duplicates multiplies them.
_MAX_BAGS = 3
_MAX_COMPARISONS = 400


@dataclass(slots=True)
class Conjoiner:
    """`wanted` are the variables of the result. If `anchored`, a constant is likely to leave few rows."""

    wanted: Collection[Variable]
    anchored: bool
    options: Options
    deadline: Deadline
    branches: int = 1

    def conjoin(self, atoms: Sequence[Atom]) -> list[Block]:
        options = self.options
        pruned = shapes.prune(atoms) if options.on("shapes") else list(atoms) if all(atoms) else None
        if pruned is None:
            return []
        parts = shapes.split(pruned) if options.on("shapes") and options.on("union-of-joins") else [pruned]
        self.branches = len(parts)
        joined = (block for part in parts for block in self._join(Block(), self._absorbed(part), 0))
        tidy = (simplified(block.project(self.wanted), options, as_set=True) for block in joined)
        return [block for block in tidy if block is not None]

    def _remainders(self, block: Block, atom: Atom) -> list[tuple[Block, Block]]:
        self.deadline.check()
        pairs = (
            (other, remainder(block, other, self.options, as_set=True))
            for other in atom
            if may_be_compatible(block, other)
        )
        return [(other, rest) for other, rest in pairs if rest is not None]

    def _absorbed(self, atoms: list[Atom]) -> list[Atom]:
        """Without the atoms that each alternative of another atom implies, refutes, or can test on its own row."""
        atoms = list(atoms)
        for place in (
            sorted(range(len(atoms)), key=lambda place: len(atoms[place][0].bindings))
            if self.options.on("containment")
            else ()
        ):
            guest = atoms[place]
            for other, host in enumerate(atoms):
                fits = (
                    other != place and len(host) > 1 and guest and guest[0].bindings.keys() <= host[0].bindings.keys()
                )
                if fits and len(host) * len(guest) <= _MAX_COMPARISONS and (narrowed := self._narrowed(host, guest)):
                    atoms[other], atoms[place] = narrowed, []
                    break
        return list(filter(None, atoms))

    def _narrowed(self, host: Atom, guest: Atom) -> Atom | None:
        kept = []
        for block in host:
            rests = [rest for _, rest in self._remainders(block, guest)]
            if any(map(is_nothing, rests)):
                kept.append(block)
            elif any(rest.sources for rest in rests):
                return None
            elif rests:
                kept.append(block.where(any_of(all_of(rest.conditions) for rest in rests)))
        return kept

    def _join(self, block: Block, atoms: list[Atom], bags: int) -> Iterator[Block]:
        atoms = list(atoms)
        uses = Counter(variable for atom in atoms for variable in atom[0].bindings)
        is_long = len(atoms) > _MANY_ATOMS
        while atoms:
            atom = atoms.pop(min(range(len(atoms)), key=lambda place: _turn(atoms[place], block, is_long)))
            uses.subtract(atom[0].bindings.keys())
            needed = [v for v in atom[0].bindings if v in block.bindings or v in self.wanted or uses[v]]
            only_tests = all(variable in block.bindings for variable in needed)
            found = self._remainders(block, [alternative.project(needed) for alternative in atom])
            alternatives, rests = [other for other, _ in found], [rest for _, rest in found]
            is_local = not any(rest.sources for rest in rests)
            if not found:
                return
            if only_tests and any(map(is_nothing, rests)):
                continue
            if only_tests and is_local:
                block = block.where(any_of(all_of(rest.conditions) for rest in rests))
            elif len(found) == 1 and not (only_tests and self._is_semi_join(alternatives[0])):
                block = block.beside(rests[0])
            elif only_tests and self.options.on("semi-joins"):
                block = block.where(exists(alternatives, lambda other: compatible(block.bindings, other.bindings)))  # noqa: B023
            elif self._distributes(block, atoms, len(found), is_local):
                for rest in rests:
                    yield from self._join(block.beside(rest), atoms, bags)
                return
            else:
                has_no_duplicates = len(overlapping(alternatives)) == len(alternatives) and all(
                    map(is_set, alternatives)
                )
                if has_no_duplicates:
                    sealed = seal_flat(alternatives)
                    sealed = Block(
                        sealed.sources,
                        sealed.conditions,
                        sealed.bindings,
                        ((sealed.sources[0].alias, frozenset(needed)),),
                    )
                elif self.anchored and bags < _MAX_BAGS:
                    sealed, bags = seal_flat(alternatives), bags + 1
                else:
                    sealed = seal(alternatives, distinct=True)
                if (joined := join(block, sealed, self.options, as_set=True)) is None:
                    return
                block = joined
        yield block

    def _is_semi_join(self, alternative: Block) -> bool:
        """A table that links two others is better joined, since PostgreSQL may then read it in between."""
        return self.options.on("semi-joins") and len(alternative.bindings) < 2 and not is_set(alternative)

    def _distributes(self, block: Block, later: list[Atom], count: int, is_local: bool) -> bool:
        if not block.sources and not later:
            return True
        if not is_local or not self.options.on("union-of-joins") or self.branches + count > _MAX_BRANCHES:
            return False
        self.branches += count - 1
        return True


def _turn(atom: Atom, block: Block, is_long: bool) -> tuple[bool, int, bool, int]:
    """Atoms with one alternative come first: they prune the others. Tests come last: they may be implied."""
    variables = atom[0].bindings.keys()
    is_apart = variables.isdisjoint(block.bindings)
    if len(atom) == 1 and (len(variables) > 1 or is_set(atom[0])):
        rank = 0 if len(variables) > 1 else 1
    else:
        rank = 2 if len(variables) > 1 else 3
    return is_long and is_apart, rank, is_apart, len(atom)
