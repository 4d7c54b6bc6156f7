"""Goal-directed recursion: a derived atom is computed only for the terms that constants and neighbours give it.

Only matches that would have found no partner go, so the solutions of the join, and their duplicates, stay as they are.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial

from ontolive.rewriting.patterns import TYPE
from ontolive.rewriting.queries import ConceptAtom
from ontolive.sparql.algebra import TriplePattern
from ontolive.terms import IRI, Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.derived import Derived
from ontolive.unfolding.options import Options
from ontolive.unfolding.unfolder import is_anchored

#: Some variables, and a way to get blocks that bind them to all the terms of interest.
Neighbour = tuple[frozenset[Variable], Callable[[], list[Block]]]


def seed_recursion(plan: p.Plan, options: Options) -> p.Plan:
    """By the constants of a pattern, and by the atoms of its conjunction that constants or classes make selective."""
    return _seeded(plan) if _leaves(plan) else plan


def seeded_by(plan: p.Plan, neighbours: Iterable[Neighbour]) -> p.Plan:
    """By patterns elsewhere in the query, with which each useful solution of the plan agrees."""
    for neighbour in neighbours if _leaves(plan) else ():
        plan = _given(plan, neighbour)
    return plan


def _leaves(plan: p.Plan) -> list[Derived]:
    return [plan] if isinstance(plan, Derived) else [leaf for part in plan.inputs for leaf in _leaves(part)]


def _given(plan: p.Plan, neighbour: Neighbour) -> p.Plan:
    if not isinstance(plan, Derived):
        # The other variables of an atom's rewriting are its own, whatever their names.
        bound = neighbour[0].intersection(plan.variables) if isinstance(plan, p.Atom) else neighbour[0]
        return p.map_inputs(plan, lambda part: _given(part, (bound, neighbour[1])))
    places = [place for place, term in enumerate(plan.arguments[:2]) if term in neighbour[0]]
    return plan.seeded(places[0], neighbour[1]) if places and not plan.seeds else plan


def _seeded(plan: p.Plan) -> p.Plan:
    if isinstance(plan, Derived):
        places = [place for place, term in enumerate(plan.arguments[:2]) if isinstance(term, IRI)]
        return plan.seeded(places[0]) if places else plan
    plan = p.map_inputs(plan, _seeded)
    if not isinstance(plan, p.Conjunction) or not (leaves := _leaves(plan)):
        return plan
    atoms = dict(enumerate(part for part in plan.parts if isinstance(part, p.Atom)))
    lowered = leaves[0].unfolder.graphs.optimiser.blocks
    # Each atom that is reached from a selective one comes with the atoms on the way there.
    ways: dict[int, list[p.Plan]] = {}
    for is_start in (_is_selective, _is_class):
        reached = [number for number, atom in atoms.items() if number not in ways and is_start(atom)]
        ways |= {number: [atoms[number]] for number in reached}
        for number in reached:
            variables = atoms[number].variables
            source = cache(partial(lowered, p.Conjunction(tuple(ways[number]), variables, anchored=True)))
            for other, atom in atoms.items():
                is_wanted = is_start is _is_selective or any(len(leaf.arguments) > 1 for leaf in _leaves(atom))
                if other not in ways and is_wanted and not set(variables).isdisjoint(atom.variables):
                    atoms[other] = atom.over(
                        _given(part, (frozenset(variables) & set(atom.variables), source)) for part in atom.parts
                    )
                    ways[other] = [*ways[number], atoms[other]]
                    reached.append(other)
    return plan.over(atoms.values()) if len(atoms) == len(plan.parts) else plan


def _is_selective(atom: p.Atom) -> bool:
    is_seeded = any(isinstance(part, Derived) and part.seeds for part in atom.parts)
    return is_seeded or (isinstance(atom.goal, TriplePattern) and is_anchored(atom.goal))


def _is_class(atom: p.Atom) -> bool:
    """The members of a class are likely to be fewer than all that a property leads from, so they seed properties."""
    goal = atom.goal
    is_typing = isinstance(goal, TriplePattern) and goal.predicate == TYPE and isinstance(goal.object, IRI)
    return is_typing or isinstance(goal, ConceptAtom)
