"""Building joins. The atoms of a conjunction are unions, and are taken one by one, the likeliest to prune first.

Each becomes a condition on the rows at hand, a semi-join, a subquery, or a branch for each alternative. Which is best
shows only as the join is built, so these choices are made here. Only a conjunction's set of solutions is kept.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

from ontolive.optimiser.absorption import matches, uncontained
from ontolive.optimiser.deduplication import with_skipping
from ontolive.optimiser.distinct import is_set, overlapping
from ontolive.optimiser.shapes import Atom
from ontolive.optimiser.simplify import is_nothing, join, simplified
from ontolive.runtime import deadline
from ontolive.sql.logic import all_of, any_of
from ontolive.sql.tree import Rows, Table
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, agreement, exists, seal, seal_flat
from ontolive.unfolding.options import Options

_MAX_BRANCHES = 64
#: Past this many atoms PostgreSQL stops searching all orders, so each must be next to one that it joins.
_MANY_ATOMS = 10
#: Each union that keeps its duplicates multiplies them: at worst by its alternatives, if these have none of their own.
_MAX_DUPLICATES = 128
_UNKNOWN_REPEATS = 5


def join_operands(plan: p.Plan, options: Options) -> p.Plan:
    """Builds each join under the rules of `simplify`."""
    if isinstance(plan, p.Conjunction):
        return p.Blocks(
            _Conjoiner(plan.wanted, plan.anchored, options, plan.branches or p.Budget(1)).join(plan.operands)
        )
    if isinstance(plan, p.Join) and all(plan.operands):
        one, other = (side[0] if len(side) == 1 else seal_flat(side) for side in plan.operands)
        return p.Blocks(list(filter(None, [join(one, other, options, as_set=False)])))
    return plan


@dataclass(slots=True)
class _Conjoiner:
    wanted: Collection[Variable]
    anchored: bool
    options: Options
    branches: p.Budget

    def join(self, atoms: list[Atom]) -> list[Block]:
        joined = self._join(Block(), atoms, 1)
        if len(atoms) == 1:  # its alternatives are simplified as they are taken
            return [block.project(self.wanted) for block in joined]
        tidy = (simplified(block.project(self.wanted), self.options, as_set=True) for block in joined)
        return [block for block in tidy if block is not None]

    def _join(self, block: Block, atoms: list[Atom], duplicates: int) -> Iterator[Block]:
        """`duplicates` is how often the unions so far may repeat a row."""
        atoms = list(atoms)
        uses = Counter(variable for atom in atoms for variable in atom[0].bindings)
        is_long = len(atoms) > _MANY_ATOMS
        while atoms:
            deadline.check()
            atom = atoms.pop(min(range(len(atoms)), key=lambda place: _turn(atoms[place], block, is_long)))
            uses.subtract(atom[0].bindings.keys())
            needed = [v for v in atom[0].bindings if v in block.bindings or v in self.wanted or uses[v]]
            only_tests = all(variable in block.bindings for variable in needed)
            found = matches(block, [alternative.project(needed) for alternative in atom], self.options)
            found = uncontained(block, found, self.options) if self.options.on("containment") else found
            alternatives, rests = [other for other, _ in found], [rest for _, rest in found]
            is_local = not any(rest.sources for rest in rests)
            if not found:
                return
            if only_tests and any(map(is_nothing, rests)):
                continue
            if only_tests and is_local and (len(found) <= _MAX_BRANCHES or any(a.sources for a in alternatives)):
                block = block.where(any_of(all_of(rest.conditions) for rest in rests))
            elif only_tests and self._is_semi_join(block, alternatives):
                block = block.where(exists(self._few(alternatives), partial(agreement, block)))
            elif len(found) == 1:
                block = block.beside(rests[0])
            elif self._distributes(block, atoms, rests):
                for rest in rests:
                    yield from self._join(block.beside(rest), atoms, duplicates)
                return
            else:
                sealed, duplicates = self._sealed(self._few(alternatives), duplicates)
                if (joined := join(block, sealed, self.options, as_set=True)) is None:
                    return
                block = joined
        yield block

    def _few(self, alternatives: list[Block]) -> list[Block]:
        return with_skipping(alternatives) if self.options.on("deduplication") else alternatives

    def _sealed(self, alternatives: list[Block], duplicates: int) -> tuple[Block, int]:
        """A union that keeps its duplicates can be looked up by index. One that drops them is computed whole."""
        are_sets = all(map(is_set, alternatives))
        repeats = max(map(len, overlapping(alternatives))) if are_sets else _UNKNOWN_REPEATS
        is_worth_it = self.anchored or repeats == 1 or _are_keyed_tables(alternatives)
        if not is_worth_it or duplicates * repeats > _MAX_DUPLICATES:
            return seal(alternatives, distinct=True), duplicates
        sealed = seal_flat(alternatives)
        keys = ((sealed.sources[0].alias, frozenset(sealed.bindings)),) * (repeats == 1)
        return replace(sealed, keys=keys), duplicates * repeats

    def _is_semi_join(self, block: Block, alternatives: list[Block]) -> bool:
        """What links two tables is better joined, since PostgreSQL may then read it in between."""
        if not self.options.on("semi-joins"):
            return False
        variables = alternatives[0].bindings
        if len(alternatives) == 1:
            return len(variables) < 2 and not is_set(alternatives[0])
        linked = {column.source for column in block.columns(variables)}
        return len(linked) < 2 or not _are_keyed_tables(alternatives)

    def _distributes(self, block: Block, later: list[Atom], rests: list[Block]) -> bool:
        if not block.sources and not later:
            return True
        count, tables = len(rests), sum(type(source.relation) is Table for source in block.sources)
        # The alternatives are on the rows at hand, perhaps times a list of classes or properties.
        is_local = all(tables and type(source.relation) is Rows for rest in rests for source in rest.sources)
        # The last atom adds no more branches than it has alternatives, and spares a table its join with itself.
        is_cheap = self.branches.spent + count <= _MAX_BRANCHES or (not later and tables == 1)
        if not is_local or not is_cheap or not self.options.on("union-of-joins"):
            return False
        self.branches.spent += count - 1
        return True


def _are_keyed_tables(alternatives: list[Block]) -> bool:
    return all(alternative.is_one_table and is_set(alternative) for alternative in alternatives)


def _turn(atom: Atom, block: Block, is_long: bool) -> tuple[bool, int, bool, int]:
    """Atoms with one alternative come first: they prune the others. Tests come last: they may be implied."""
    variables = atom[0].bindings.keys()
    is_apart = variables.isdisjoint(block.bindings)
    if len(atom) == 1 and (len(variables) > 1 or is_set(atom[0])):
        rank = 0 if len(variables) > 1 else 1
    else:
        rank = 2 if len(variables) > 1 else 3
    return is_long and is_apart, rank, is_apart, len(atom)
