"""An ELHI program as SQL. Each group of concepts that depend on each other is one recursive query, computed once."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.elhi.modules import Body, Saturate
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.sql.logic import conjuncts, equal, integer
from ontolive.sql.operators.values import literal
from ontolive.sql.packing import Packing
from ontolive.sql.terms import always
from ontolive.sql.tree import Recursive, Select, Shared, Union, Working
from ontolive.terms import Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block, Row, new_alias, seal, union
from ontolive.unfolding.saturation import Instances, Pairs, without_literals
from ontolive.unfolding.stated import Stated

_X, _Y, _TAG, _GRAPH = (Variable(f"_:{name}") for name in ("x", "y", "concept", "graph"))

Rules = Mapping[Concept, frozenset[Body]]
_Given = Mapping[Concept | tuple[Role], tuple[Alternative, ...]]


@dataclass(frozen=True, slots=True)
class Evaluation:
    """`given` has the saturated mappings of the concepts, and of each role as a tuple."""

    rules: Rules
    given: _Given
    alternatives: tuple[Alternative, ...]


@dataclass(frozen=True, slots=True)
class Derived(Lookup[Evaluation]):
    stated: Stated
    concept: Concept

    def answer(self, lookups: Lookups, previous: Evaluation | None) -> Evaluation:
        module = lookups.get(Saturate(frozenset([self.concept])))
        named = reach([self.concept], lambda own: [other for body in module.bodies(own) for other in body.concepts])
        program = {concept: module.bodies(concept) for concept in named}
        rules = {concept: frozenset(bodies) for concept, bodies in program.items()}
        given: dict[Concept | tuple[Role], tuple[Alternative, ...]] = {
            c: lookups.get(Instances(self.stated, c, True)).kept for c in rules
        }
        for role in {body.role for bodies in rules.values() for body in bodies if body.role}:
            pairs = lookups.get(Pairs(self.stated, role.property, True)).kept
            given[role,] = tuple(without_literals(pair.pick(2, 1, 0) for pair in pairs)) if role.inverse else pairs
        if previous is not None and (previous.rules, previous.given) == (rules, given):
            return previous
        return Evaluation(
            rules, given, _Evaluator(self.stated, _productive(rules, given), given).alternatives(self.concept)
        )

    def effect(self, answer: Evaluation) -> object:
        return answer.alternatives


def _productive(rules: Rules, given: _Given) -> dict[Concept, list[Body]]:
    """The rules that can fire on what is mapped."""
    filled = {concept for concept in rules if given[concept]}
    while True:
        live = {
            concept: [body for body in bodies if body.concepts <= filled and (not body.role or given[body.role,])]
            for concept, bodies in rules.items()
        }
        if not (more := {concept for concept, bodies in live.items() if bodies} - filled):
            return {
                concept: sorted(bodies, key=lambda b: (str(b.role), sorted(map(concept_order, b.concepts))))
                for concept, bodies in live.items()
            }
        filled |= more


class _Evaluator:
    def __init__(self, stated: Stated, rules: Mapping[Concept, list[Body]], given: _Given) -> None:
        self._optimiser, self._rules, self._given = stated.optimiser, rules, given
        self._context = [_GRAPH] if stated.named else []
        self._done: dict[Concept, tuple[Alternative, ...]] = {}

    def alternatives(self, goal: Concept) -> tuple[Alternative, ...]:
        below = {concept: reach(self._named_by(concept), self._named_by) for concept in reach([goal], self._named_by)}
        for concept in sorted(below, key=lambda c: (len(below[c] | {c}), concept_order(c))):
            if concept in below[concept] and concept not in self._done:
                self._recursive(
                    sorted((other for other in below[concept] if concept in below[other]), key=concept_order)
                )
            elif concept not in self._done:
                blocks = [block for body in self._rules[concept] for block in self._fired(body, {})]
                derived = _computed_once(seal(blocks, distinct=True), [_X, *self._context]) if blocks else ()
                self._done[concept] = (*self._given[concept], *derived)
        return self._done[goal]

    def _named_by(self, concept: Concept) -> set[Concept]:
        return {other for body in self._rules[concept] for other in body.concepts}

    def _fired(self, body: Body, working: Mapping[Concept, Block]) -> list[Block]:
        term = _Y if body.role else _X
        atoms = [[pair.block([_X, _Y, *self._context]) for pair in self._given[body.role,]]] if body.role else []
        for concept in sorted(body.concepts, key=concept_order):
            if concept in working:
                known = _realiased(working[concept])
                atoms.append([known.bind({term: known.bindings[_X]}).project([term, *self._context])])
            else:
                atoms.append([instance.block([term, *self._context]) for instance in self._done[concept]])
        return self._optimiser.conjoin(atoms, [_X, *self._context])

    def _recursive(self, group: list[Concept]) -> None:
        def tagged(concept: Concept, blocks: Sequence[Block]) -> list[Block]:
            return [block.bind({_TAG: always(literal("integer", integer(group.index(concept))))}) for block in blocks]

        def of(concept: Concept, rows: Block) -> Block:
            return rows.where(equal(rows.bindings[_TAG].cases[0].term.args[0], integer(group.index(concept))))

        base, steps = [], []
        for concept in group:
            fired = [
                b for body in self._rules[concept] if body.concepts.isdisjoint(group) for b in self._fired(body, {})
            ]
            base += tagged(concept, [instance.block([_X, *self._context]) for instance in self._given[concept]] + fired)
        recursive = [
            (concept, body) for concept in group for body in self._rules[concept] if not body.concepts.isdisjoint(group)
        ]
        number, seen = new_alias(), list(base)
        if not base:
            self._done |= dict.fromkeys(group, ())
            return
        while True:  # until the columns have room for all the shapes that the rules lead to
            row = Row(
                {v: Packing([block.bindings[v] for block in seen], canonical=True) for v in (_TAG, _X, *self._context)}
            )
            working = {concept: of(concept, row.read(Working(number), is_set=True)) for concept in group}
            steps = [block for concept, body in recursive for block in tagged(concept, self._fired(body, working))]
            if all(packing.has_room_for(block.bindings[v]) for block in steps for v, packing in row.packings.items()):
                break
            seen += steps
        query: Select | Union | Recursive = union(
            [block.select(row.exact(block)) for block in base], distinct=not steps
        )
        if steps:
            is_linear = all(len(body.concepts.intersection(group)) == 1 for _, body in recursive)
            step = union([block.select(row.exact(block)) for block in steps])
            query = Recursive(number, query, step, len(row.types), "linear" if is_linear else "nonlinear")
        rows = row.read(Shared(query))
        self._done |= {concept: _as_alternatives(of(concept, rows), [_X, *self._context]) for concept in group}


def _realiased(block: Block) -> Block:
    (source,), alias = block.sources, new_alias()
    moved = block.substitute(lambda column: column.at(alias))
    return Block((source._replace(alias=alias),), moved.conditions, moved.bindings)


def _computed_once(sealed: Block, variables: Sequence[Variable]) -> tuple[Alternative, ...]:
    (source,) = sealed.sources
    assert isinstance(source.relation, Select | Union)
    return _as_alternatives(Block((source._replace(relation=Shared(source.relation)),), (), sealed.bindings), variables)


def _as_alternatives(block: Block, variables: Sequence[Variable]) -> tuple[Alternative, ...]:
    """One for each combination of shapes in a block over one subquery."""
    block = block.substitute(lambda column: column.at(0))
    return tuple(
        Alternative(
            (block.sources[0].relation,),
            (*block.conditions, *(c for case in cases for c in conjuncts(case.when))),
            tuple(case.term for case in cases),
        )
        for cases in itertools.product(*(block.bindings[variable].cases for variable in variables))
    )
