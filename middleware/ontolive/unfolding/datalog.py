"""Datalog as blocks. Each group of relations that depend on each other is one recursive query, computed once."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NoReturn

from ontolive.ontology.rules import Argument
from ontolive.rewriting.demand import DEMAND
from ontolive.rewriting.relations import Relation, Rule, Rules, named_by
from ontolive.runtime import deadline
from ontolive.runtime.graphs import strong_components
from ontolive.sparql.algebra import Expression, Pattern
from ontolive.sparql.traversal import mentioned
from ontolive.sql.operators.evaluation import Context, condition
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, Term, always, constant
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, alive, seal
from ontolive.unfolding.fixpoints import Layout, least_fixpoint, shared
from ontolive.unfolding.optimising import Optimiser

#: Bound, in the rows of a relation that is computed for each graph by itself, to the graph's name.
GRAPH = Variable("_:graph")

#: So many rules that differ only in the recursive relations that they name are run as one, with a table of those names.
_MANY_ALIKE = 3
#: A relation that only includes others is read as their union, unless that has more branches than this.
_MANY_BLOCKS = 64


def columns(count: int) -> list[Variable]:
    """The variables that the blocks of a relation bind."""
    return [Variable(f"_:argument{place}") for place in range(count)]


def matching(blocks: Sequence[Block], terms: Sequence[Variable | Term]) -> list[Block]:
    """The rows of a relation whose columns match some variables and constants, under new aliases."""
    found = []
    for block in (block.copy() for block in blocks):
        bindings, conditions = dict(block.bindings), []
        for value, term in zip([bindings.pop(column) for column in columns(len(terms))], terms, strict=True):
            if isinstance(term, Term) or term in bindings:
                conditions.append(same_binding(value, always(term) if isinstance(term, Term) else bindings[term]))
            else:
                bindings[term] = value
        keys = tuple((alias, frozenset(bindings)) for alias, key in block.keys if key <= block.bindings.keys())
        found.append(Block(block.sources, block.conditions, bindings, keys).where(*conditions))
    return alive(found)


class Evaluator:
    """`given` has the blocks of the relations without rules. With `graphs`, which binds GRAPH to each name, the rules
    are applied within each graph."""

    def __init__(
        self, rules: Rules, given: Mapping[Relation, list[Block]], optimiser: Optimiser, graphs: list[Block] | None
    ) -> None:
        self._rules, self._optimiser, self._graphs = rules, optimiser, graphs
        self._done = dict(given)

    def blocks(self, goals: Sequence[Relation]) -> list[list[Block]]:
        """For each goal, blocks whose set union is its rows."""
        groups = list(strong_components(goals, lambda own: named_by(self._rules.get(own, ()))))
        read = {other for group in groups for own in group for other in named_by(self._rules.get(own, ()))}
        for group in groups:
            rules = [rule for relation in group for rule in self._rules.get(relation, ())]
            if len(group) > 1 or group[0] in named_by(rules):
                self._recursive(group, rules)
            elif group[0] not in self._done:
                self._done[group[0]] = self._plain(rules, is_read=group[0] in read)
        return [self._done[goal] for goal in goals]

    def _context(self, relation: Relation) -> list[Variable]:
        return [GRAPH] if self._graphs is not None and relation.kind != DEMAND else []

    def _plain(self, rules: list[Rule], *, is_read: bool) -> list[Block]:
        """Joins that other rules read are computed once. Unions stay open, so that indexes can be used through them."""
        copied = {id(b): b for rule in rules if self._is_copy(rule) for b in self._done[rule.body[0].relation]}
        blocks, joins = list(copied.values()), list[Block]()
        for rule in (rule for rule in rules if not self._is_copy(rule)):
            names = [*columns(len(rule.head.terms)), *self._context(rule.head.relation)]
            (joins if len(rule.body) > 1 and is_read else blocks).extend(
                Block(block.sources, block.conditions, dict(zip(names, self._head(rule, block), strict=True)))
                for block in self._fired(rule, self._atoms(rule))
            )
        if is_read and len(blocks) > _MANY_BLOCKS:
            blocks, joins = [], [block.copy() for block in blocks] + joins
        return blocks + ([shared(seal(joins, distinct=True))] if joins else [])

    def _is_copy(self, rule: Rule) -> bool:
        return rule.is_copy and self._context(rule.head.relation) == self._context(rule.body[0].relation)

    def _recursive(self, group: list[Relation], rules: list[Rule]) -> None:
        arities = {rule.head.relation: len(rule.head.terms) for rule in rules}
        layout = Layout({own: arities[own] + len(self._context(own)) for own in group})
        base, alike = [], dict[object, list[Rule]]()
        for rule in rules:
            if any(relation in arities for relation, _ in rule.body):
                form = [
                    (bool(self._context(own)) if own in arities else own, terms)
                    for own, terms in (rule.head, *rule.body)
                ]
                alike.setdefault((rule.tests, *form), []).append(rule)
            else:
                fired = self._fired(rule, self._atoms(rule))
                base += [layout.row(rule.head.relation, block, self._head(rule, block)) for block in fired]

        def rows(table: Block, relation: Relation, tag: Variable | None = None) -> Block:
            return layout.read(table, tag or relation, [*columns(arities[relation]), *self._context(relation)])

        def steps(same: list[Rule], working: Block) -> Iterator[Block]:
            rule, tags = same[0], {place: Variable(f"_:tag{place}") for place in _places(same[0], arities)}
            head = Variable("_:tag") if len(same) > 1 else None
            atoms = self._atoms(rule, {p: rows(working, rule.body[p].relation, head and tags[p]) for p in tags})
            if head:
                names = ([own.head.relation, *(own.body[place].relation for place in tags)] for own in same)
                atoms.append([layout.tags([head, *tags.values()], names)])
            for block in self._fired(rule, atoms, [head] if head else [], is_step=True):
                yield layout.row(head or rule.head.relation, block, self._head(rule, block))

        batches = [b for same in alike.values() for b in ([same] if len(same) >= _MANY_ALIKE else [[r] for r in same])]
        self._done |= {relation: [] for relation in group}
        if base:
            table = shared(least_fixpoint(layout.variables, base, lambda w: [b for s in batches for b in steps(s, w)]))
            self._done |= {relation: [rows(table, relation)] for relation in group}

    def _atoms(self, rule: Rule, working: Mapping[int, Block] = {}) -> list[list[Block]]:
        atoms = [
            matching([working[place]] if place in working else self._done[relation], list(map(_as_argument, terms)))
            for place, (relation, terms) in enumerate(rule.body)
        ]
        if (
            self._graphs is not None
            and self._context(rule.head.relation)
            and not any(self._context(own) for own, _ in rule.body)
        ):
            atoms.append([block.copy() for block in self._graphs])
        return atoms

    def _fired(
        self, rule: Rule, atoms: list[list[Block]], more: Sequence[Variable] = (), *, is_step: bool = False
    ) -> list[Block]:
        """The solutions of a rule's body. A test is made on the first atom that binds all its variables."""
        deadline.check()
        late = []
        for test in rule.tests:
            places = [place for place, (_, terms) in enumerate(rule.body) if mentioned(test) <= set(terms)]
            if places:
                atoms[places[0]] = _tested(atoms[places[0]], test)
            else:
                late.append(test)
        if not all(atoms):
            return []
        wanted = [*(term for term in rule.head.terms if isinstance(term, Variable)), *self._context(rule.head.relation)]
        wanted += [*more, *(variable for test in late for variable in sorted(mentioned(test), key=str))]
        is_directed = is_step or any(relation.kind == DEMAND for relation, _ in rule.body)
        blocks = self._optimiser.conjoin(atoms, dict.fromkeys(wanted), is_directed) if atoms else [Block()]
        for test in late:
            blocks = _tested(blocks, test)
        return blocks

    def _head(self, rule: Rule, block: Block) -> list[Binding]:
        terms = [*rule.head.terms, *self._context(rule.head.relation)]
        return [block.bindings[term] if isinstance(term, Variable) else always(constant(term)) for term in terms]


def _places(rule: Rule, relations: Mapping[Relation, int]) -> list[int]:
    return [place for place, subgoal in enumerate(rule.body) if subgoal.relation in relations]


def _as_argument(term: Argument) -> Variable | Term:
    return term if isinstance(term, Variable) else constant(term)


def _tested(blocks: list[Block], test: Expression) -> list[Block]:
    return alive(block.where(condition(test, Context(block.bindings, constant, _no_pattern))) for block in blocks)


def _no_pattern(pattern: Pattern) -> NoReturn:
    raise AssertionError("the tests of rules have no EXISTS")
