"""Property paths. Repetition is a recursive query over the entailed graph, from known starts if there are any."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ontolive.rewriting.definitions import is_transitive
from ontolive.sparql.algebra import BGP, Alternative, Inverse, NegatedSet, Node, PathExpression, Repeat, TriplePattern
from ontolive.sparql.algebra import Sequence as Steps
from ontolive.sparql.traversal import may_stay
from ontolive.sql.logic import any_of, is_true, negate
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, always, constant
from ontolive.terms import IRI, Variable
from ontolive.unfolding.blocks import Block, alive, new_alias, seal, seal_flat
from ontolive.unfolding.fixpoints import Layout, least_fixpoint, tag_table
from ontolive.unfolding.positions import Positions
from ontolive.unfolding.unfolder import ActiveGraph, Unfolder


def _fresh() -> Variable:
    return Variable(f"_:path{new_alias()}")


@dataclass(frozen=True, slots=True)
class Seeds:
    """Solutions that bind a variable to all the terms of interest."""

    blocks: Sequence[Block]
    #: Whether each of those terms is a subject or an object in the graph.
    are_nodes: bool


@dataclass(slots=True)
class Paths:
    unfolder: Unfolder
    graph: ActiveGraph
    #: Inside a repetition duplicates do not count, and a step that keeps them can be looked up by index.
    as_set: bool = False

    def solutions(self, subject: Node, path: PathExpression, value: Node, seeds: dict[Node, Seeds]) -> list[Block]:
        optimiser = self.unfolder.graphs.optimiser
        ends = [end for end in (subject, value, self.graph.variable) if isinstance(end, Variable)]
        match path:
            case IRI():
                return self._triples(TriplePattern(subject, path, value), ends, as_set=self.as_set)
            case Inverse(inner):
                return self.solutions(value, inner, subject, seeds)
            case Alternative(choices):
                return [block for choice in choices for block in self.solutions(subject, choice, value, seeds)]
            case Steps(steps):
                if isinstance(subject, Variable) and not isinstance(value, Variable):
                    return self.solutions(value, Steps(tuple(map(Inverse, reversed(steps)))), subject, seeds)
                blocks, start = [Block()], subject
                is_anchored = not isinstance(subject, Variable) or subject in seeds
                for step, end in zip(steps, [*(_fresh() for _ in steps[1:]), value], strict=True):
                    blocks = optimiser.join(blocks, self.solutions(start, step, end, seeds))
                    if is_anchored and not may_stay(step):  # the next step starts where this one ends
                        seeds = seeds | {end: Seeds([block.copy() for block in blocks], are_nodes=True)}
                    start = end
                return [block.project(ends) for block in blocks]
            case NegatedSet(excluded):
                predicate = _fresh()
                found = self._triples(TriplePattern(subject, predicate, value), [*ends, predicate], as_set=True)
                tests = (
                    any_of(same_binding(b.bindings[predicate], always(constant(p))) for p in excluded) for b in found
                )
                others = [
                    block.where(negate(is_true(test))).project(ends) for block, test in zip(found, tests, strict=True)
                ]
                return alive(others) if self.as_set else optimiser.distinct(alive(others))
        path = Repeat(path.path, may_stay(path), path.more and not self._is_transitive(path.path))
        if isinstance(subject, Variable) and (
            not isinstance(value, Variable) or (value in seeds and subject not in seeds)
        ):
            subject, path, value = value, Repeat(Inverse(path.path), path.zero, path.more), subject
        return self._repeated(subject, path, value, seeds.get(subject))

    def _is_transitive(self, path: PathExpression) -> bool:
        """Whether the ontology says so, and the path therefore has its repetitions already."""
        if isinstance(path, Inverse):
            return self._is_transitive(path.path)
        is_reasoned = self.unfolder.entailment != "none" and self.unfolder.rules is None
        return is_reasoned and isinstance(path, IRI) and is_transitive(path.value, self.unfolder.lookups)

    def _triples(self, triple: TriplePattern, wanted: Sequence[Variable], *, as_set: bool) -> list[Block]:
        found = self.unfolder.unfold(BGP((triple,), None, as_set), self.graph)
        return [block.project(wanted) for block in found]

    def _repeated(self, subject: Node, path: Repeat, value: Node, seeds: Seeds | None) -> list[Block]:
        optimiser = self.unfolder.graphs.optimiser
        start, end, near, far = _fresh(), _fresh(), _fresh(), _fresh()
        context = [self.graph.variable] if self.graph.variable else []
        inner = replace(self, as_set=True)
        is_open = isinstance(subject, Variable) and seeds is None
        if not isinstance(subject, Variable):
            origins = [Block(bindings={near: always(self.unfolder.constant(subject))})]
        elif seeds is not None:
            origins = [block.bind({near: block.binding(subject)}).project([near]) for block in seeds.blocks]
            if path.zero and not seeds.are_nodes:
                origins = [block.project([near]) for block in optimiser.join(origins, self._nodes(near))]
            origins = [seal(origins, distinct=True)] if origins else []
        else:
            origins = optimiser.distinct(self._nodes(near)) if path.zero else [Block()]

        def named(blocks: Sequence[Block], last: Variable) -> list[Block]:
            return [
                b.bind({start: b.bindings[near], end: b.bindings[last]}).project([start, end, *context]) for b in blocks
            ]

        found = named(origins, near) if path.zero else []
        if path.more and (positions := Positions(path)).is_nested:
            firsts = {}
            for number in positions.first:
                steps = inner.solutions(near, positions.steps[number], far, {})
                firsts[number] = named(steps if is_open else optimiser.join([b.copy() for b in origins], steps), far)
            found = optimiser.distinct([*found, *inner._walks(firsts, positions, (start, end), context)])
        else:
            steps = inner.solutions(near, path.path, far, {}) if path.more or isinstance(subject, Variable) else []
            if not path.more and not isinstance(subject, Variable):
                once = inner.solutions(subject, path.path, far, {})
                found += named([block.bind(origins[0].bindings) for block in once], far)
            elif not (path.zero and path.more):
                found += named(steps if is_open else optimiser.join(origins, steps), far)
            is_recursive = path.more and steps and found
            found = (
                [self._closure(found, steps, (start, end, near, far), context)]
                if is_recursive
                else optimiser.distinct(found)
            )
        results = []
        for block in found:
            ends: dict[Variable, Binding] = {subject: block.bindings[start]} if isinstance(subject, Variable) else {}
            if isinstance(value, Variable) and value != subject:
                ends[value] = block.bindings[end]
            else:
                other = ends[value] if isinstance(value, Variable) else always(self.unfolder.constant(value))
                block = block.where(same_binding(block.bindings[end], other))
            results += [] if block.is_empty else [block.bind(ends).project([*ends, *context])]
        return results

    def _nodes(self, node: Variable) -> list[Block]:
        wanted = [node, *([self.graph.variable] if self.graph.variable else [])]
        triples = TriplePattern(node, _fresh(), _fresh()), TriplePattern(_fresh(), _fresh(), node)
        return [block for triple in triples for block in self._triples(triple, wanted, as_set=True)]

    def _closure(
        self, base: list[Block], steps: list[Block], variables: tuple[Variable, ...], context: list[Variable]
    ) -> Block:
        start, end, near, far = variables
        edges = _as_edges(steps)
        return least_fixpoint(
            [start, *context, end], base, lambda rows: [_extended(rows, edges, (end, near, far), context)]
        )

    def _walks(
        self,
        firsts: dict[int, list[Block]],
        positions: Positions,
        ends: tuple[Variable, Variable],
        context: list[Variable],
    ) -> list[Block]:
        """Repetitions within a repetition are one recursion, whose rows say which step they have taken last."""
        (start, end), near, far, last, following = ends, _fresh(), _fresh(), _fresh(), _fresh()
        variables = [start, end, *context]
        layout = Layout(dict.fromkeys(range(len(positions.steps)), len(variables)))
        found = [self.solutions(near, step, far, {}) for step in positions.steps]

        def at(table: Block, numbers: Iterable[int]) -> Block:
            tags = tag_table([following], ([number] for number in sorted(numbers)))
            rows = layout.read(table, last, variables)
            return rows.beside(tags).where(same_binding(rows.bindings[last], tags.bindings[following]))

        def row(number: int, block: Block) -> Block:
            return layout.row(number, block, [block.bindings[variable] for variable in variables])

        def step(working: Block) -> list[Block]:
            return [
                row(number, _extended(at(working, before), _as_edges(found[number]), (end, near, far), context))
                for number, before in positions.preceding.items()
                if found[number]
            ]

        base = [row(number, block) for number, blocks in firsts.items() for block in blocks]
        return [at(least_fixpoint(layout.variables, base, step), positions.last).project(variables)] if base else []


def _as_edges(steps: list[Block]) -> Block:
    return steps[0] if len(steps) == 1 else seal_flat(steps)


def _extended(rows: Block, edges: Block, variables: tuple[Variable, ...], context: list[Variable]) -> Block:
    """The rows, with their ends moved along one edge."""
    end, near, far = variables
    links = [same_binding(rows.bindings[end], edges.bindings[near])]
    links += [same_binding(rows.bindings[v], edges.bindings[v]) for v in context]
    return rows.beside(Block(edges.sources, edges.conditions, {end: edges.bindings[far]})).where(*links)
