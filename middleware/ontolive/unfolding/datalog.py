"""Datalog as blocks. Each group of relations that depend on each other is one recursive query, computed once.

A program of thousands of rules would make a statement that takes longer to plan than to run. So there the relations
share a few tables, and all the rules of one form are one branch, which is joined with a list of the tags they name.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, NoReturn

from ontolive.ontology.rules import Argument
from ontolive.rewriting.demand import DEMAND
from ontolive.rewriting.relations import NAMES, Relation, Rule, Rules, named_by
from ontolive.runtime import deadline
from ontolive.runtime.graphs import strong_components
from ontolive.sparql.algebra import Expression, Pattern
from ontolive.sparql.traversal import mentioned
from ontolive.sql.operators.evaluation import Context, condition
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, Term, always, constant
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, alive, seal
from ontolive.unfolding.fixpoints import Layout, least_fixpoint, shared, tag_table
from ontolive.unfolding.optimising import Optimiser

#: Bound, in the rows of a relation that is computed for each graph by itself, to the graph's name.
GRAPH = Variable("_:graph")
_HEAD = Variable("_:head")

#: So many rules of one form are run as one branch.
_MANY_ALIKE = 3
#: With more rules than this, relations share tables. With that many given ones they do too, and lose their indexes.
_MANY_RULES, _MANY_GIVEN = 200, 40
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


class _Table(NamedTuple):
    layout: Layout[Relation]
    rows: Block


class Evaluator:
    """`given` has the blocks of the relations without rules. With `graphs`, which binds GRAPH to each name, the rules
    are applied within each graph."""

    def __init__(
        self, rules: Rules, given: Mapping[Relation, list[Block]], optimiser: Optimiser, graphs: list[Block] | None
    ) -> None:
        self._rules, self._optimiser, self._graphs = rules, optimiser, graphs
        every = [rule for own in rules.values() for rule in own]
        self._is_large = len(every) > _MANY_RULES
        self._arities = {relation: len(terms) for rule in every for relation, terms in (rule.head, *rule.body)}
        self._read = set(named_by(every))
        #: A relation that has been computed has blocks of its own, or its rows in a table.
        self._blocks, self._tables = dict(given), dict[Relation, _Table]()
        if self._is_large and len(given) > _MANY_GIVEN:
            for kind in dict.fromkeys(relation.kind for relation in given if relation.is_given):
                self._tabulate([own for own in given if own.kind == kind and own in self._read])

    def blocks(self, goal: Relation) -> list[Block]:
        """Their set union is the rows of a relation."""
        groups = [own for own in strong_components([goal], self._named_by) if own[0] in self._rules]
        for group in self._strata(groups) if self._is_large else groups:
            rules = [rule for relation in group for rule in self._rules[relation]]
            if len(group) > 1 or group[0] in named_by(rules):
                self._recursive(group, rules)
            else:
                self._blocks[group[0]] = self._plain(rules, is_read=group[0] in self._read)
        return self._rows(goal)

    def _named_by(self, relation: Relation) -> Iterator[Relation]:
        return named_by(self._rules.get(relation, ()))

    def _strata(self, groups: list[list[Relation]]) -> list[list[Relation]]:
        """As few groups as there can be without making a linear recursion non-linear. The goal stays by itself."""
        levels: dict[Relation, int] = {}
        strata: dict[int, list[Relation]] = {}
        for group in groups[:-1]:
            level, is_linear = 0, True
            for rule in (rule for relation in group for rule in self._rules[relation]):
                derived = [relation for relation, _ in rule.body if relation in self._rules]
                level = max([level, *(levels[own] + (len(derived) > 1) for own in derived if own in levels)])
                is_linear &= sum(own not in levels for own in derived) < 2
            level += level % 2 == is_linear  # the odd levels are for non-linear recursion
            levels |= dict.fromkeys(group, level)
            strata.setdefault(level, []).extend(own for own in group if self._rules[own])
        return [*filter(None, map(strata.get, sorted(strata))), groups[-1]]

    def _context(self, relation: Relation) -> list[Variable]:
        return [GRAPH] if self._graphs is not None and relation.kind not in (DEMAND, NAMES) else []

    def _columns(self, relation: Relation) -> list[Variable]:
        return [*columns(self._arities[relation]), *self._context(relation)]

    def _rows(self, relation: Relation, tag: Variable | None = None) -> list[Block]:
        """With a `tag`, those of all the relations in its table, with that variable bound to their tags."""
        if (table := self._tables.get(relation)) and (tag or relation not in self._blocks):
            return [table.layout.read(table.rows, tag or relation, self._columns(relation))]
        return self._blocks.get(relation, [])

    def _tabulate(self, relations: list[Relation]) -> None:
        if relations := [own for own in relations if self._blocks[own]]:
            layout = Layout({own: len(self._columns(own)) for own in relations})
            copies = ((own, block.copy()) for own in relations for block in self._blocks[own])
            rows = [layout.row(own, block, [block.bindings[v] for v in self._columns(own)]) for own, block in copies]
            self._tables |= dict.fromkeys(relations, _Table(layout, shared(seal(rows))))

    def _plain(self, rules: list[Rule], *, is_read: bool) -> list[Block]:
        """Joins that other rules read are computed once. Unions stay open, so that indexes can be used through them."""
        copied = {id(b): b for rule in rules if self._is_copy(rule) for b in self._rows(rule.body[0].relation)}
        blocks, joins = list(copied.values()), list[Block]()
        for batch in self._batches([rule for rule in rules if not self._is_copy(rule)]):
            names = self._columns(batch[0].head.relation)
            (joins if len(batch[0].body) > 1 and is_read else blocks).extend(
                Block(block.sources, block.conditions, dict(zip(names, self._head(batch[0], block), strict=True)))
                for block in self._solutions(batch)
            )
        if is_read and len(blocks) > _MANY_BLOCKS:
            blocks, joins = [], [block.copy() for block in blocks] + joins
        return blocks + ([shared(seal(joins, distinct=True))] if joins else [])

    def _is_copy(self, rule: Rule) -> bool:
        return rule.is_copy and self._context(rule.head.relation) == self._context(rule.body[0].relation)

    def _recursive(self, group: list[Relation], rules: list[Rule]) -> None:
        layout = Layout({own: len(self._columns(own)) for own in group})
        steps = [rule for rule in rules if any(relation in layout.tags for relation, _ in rule.body)]

        def rows(some: list[Rule], *, is_step: bool) -> list[Block]:
            return [
                layout.row(_HEAD if len(batch) > 1 else batch[0].head.relation, block, self._head(batch[0], block))
                for batch in self._batches(some)
                for block in self._solutions(batch, layout, is_step=is_step)
            ]

        def step(working: Block) -> list[Block]:
            self._tables |= dict.fromkeys(group, _Table(layout, working))
            return rows(steps, is_step=True)

        if base := rows([rule for rule in rules if all(own not in layout.tags for own, _ in rule.body)], is_step=False):
            table = _Table(layout, shared(least_fixpoint(layout.variables, base, step)))
            self._tables |= dict.fromkeys(group, table)

    def _batches(self, rules: list[Rule]) -> list[list[Rule]]:
        """Those of a batch differ only in their heads' relations, and in which relations of a table they read."""
        alike: dict[object, list[Rule]] = {}
        for rule in rules:
            sources = [self._tables[own].layout if own in self._tables else own for own, _ in rule.body]
            form = [(terms, bool(self._context(own))) for own, terms in (rule.head, *rule.body)]
            alike.setdefault((rule.tests, *sources, *form), []).append(rule)
        return [
            batch for same in alike.values() for batch in ([same] if len(same) >= _MANY_ALIKE else [[r] for r in same])
        ]

    def _solutions(
        self, batch: list[Rule], layout: Layout[Relation] | None = None, *, is_step: bool = False
    ) -> list[Block]:
        """Of the bodies. For several rules with their heads in a layout, _HEAD is bound to the tag of the head."""
        first = batch[0]
        places = [place for place, (own, _) in enumerate(first.body) if own in self._tables and len(batch) > 1]
        tags = {place: Variable(f"_:tag{place}") for place in places}
        atoms = [
            matching(self._rows(relation, tags.get(place)), list(map(_as_argument, terms)))
            for place, (relation, terms) in enumerate(first.body)
        ]
        if (
            self._graphs is not None
            and self._context(first.head.relation)
            and not any(self._context(own) for own, _ in first.body)
        ):
            atoms.append([block.copy() for block in self._graphs])
        if len(batch) == 1:
            return self._fired(first, atoms, is_step=is_step)
        numbers = (
            [
                layout.tags[rule.head.relation] if layout else 0,
                *(self._tag(rule.body[place].relation) for place in tags),
            ]
            for rule in batch
        )
        return self._fired(first, [*atoms, [tag_table([_HEAD, *tags.values()], numbers)]], [_HEAD], is_step=is_step)

    def _tag(self, relation: Relation) -> int:
        return self._tables[relation].layout.tags[relation]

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


def _as_argument(term: Argument) -> Variable | Term:
    return term if isinstance(term, Variable) else constant(term)


def _tested(blocks: list[Block], test: Expression) -> list[Block]:
    return alive(block.where(condition(test, Context(block.bindings, constant, _no_pattern))) for block in blocks)


def _no_pattern(pattern: Pattern) -> NoReturn:
    raise AssertionError("the tests of rules have no EXISTS")
