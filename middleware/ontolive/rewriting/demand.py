"""Goal-directed Datalog: rules that derive only what a question about some given terms needs.

This is the method of magic sets. Each relation is asked about one of its arguments at most, and a relation of demands
holds the terms that it is asked about. A binding is passed on only in ways that keep a linear recursion linear.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ontolive.ontology.rules import Argument
from ontolive.rewriting.relations import EDGES, PATHS, Relation, Rule, Rules, Subgoal, named_by, turned
from ontolive.runtime import deadline
from ontolive.runtime.graphs import consequences, reach, strong_components
from ontolive.terms import Variable

#: The terms that a relation is asked about. They belong to no graph.
DEMAND = "demand"
#: The terms that the query asks about, which are given.
SEEDS = Relation(DEMAND, None)

_X, _SEED = Variable("x"), Variable("_:seed")


def productive(rules: Rules, has_rows: Callable[[Relation], bool]) -> Rules:
    """The rules that can fire on what is given. A relation that is then no more than a given one gives way to that."""
    every = [rule for own in rules.values() for rule in own]
    filled = consequences(
        [
            *(((), relation) for relation in set(named_by(every)) if relation.is_given and has_rows(relation)),
            *((list(named_by([rule])), rule.head.relation) for rule in every),
        ]
    )
    live = {head: [rule for rule in own if filled.issuperset(named_by([rule]))] for head, own in rules.items()}
    same = {
        head: own[0].body[0].relation
        for head, own in live.items()
        if len(own) == 1 and own[0].is_copy and own[0].body[0].relation.is_given
    }
    return {
        head: tuple(
            replace(rule, body=tuple(Subgoal(same.get(relation, relation), terms) for relation, terms in rule.body))
            for rule in own
        )
        for head, own in live.items()
    }


def needed(rules: Rules, goals: Iterable[Relation]) -> Rules:
    """The rules of some relations and of all that these name, with paths in both directions if they are there."""
    relations = reach(goals, lambda own: [*named_by(rules.get(own, ())), *([turned(own)] if own.kind == PATHS else [])])
    return {relation: own for relation, own in rules.items() if relation in relations}


def directed(rules: Rules, goal: Relation, place: int | None, *, one_seed: bool) -> tuple[Rules, Relation]:
    """Rules, and among their relations one that has all the rows of the goal with a seed in a place.

    `one_seed` says that there is only one, and that the rules work on one graph.
    """
    whole: set[Relation] = set()
    while True:  # what is needed whole in one place is read whole in all
        rewriter = _Rewriter(rules, whole)
        answer = rewriter.goal(goal, place, one_seed)
        rewriter.finish()
        if not (both := rewriter.asked_both_ways()):
            return {head: tuple(own) for head, own in rewriter.found.items()}, answer
        whole |= both


def _variables(subgoals: Iterable[Subgoal]) -> tuple[Argument, ...]:
    return tuple(dict.fromkeys(term for subgoal in subgoals for term in subgoal.terms if isinstance(term, Variable)))


def _demand(relation: Relation, place: int) -> Relation:
    """All the states of a role's automaton share one, since a path keeps its first end."""
    return Relation(DEMAND, (relation.kind, relation.name, place))


class _Rewriter:
    def __init__(self, rules: Rules, whole: set[Relation]) -> None:
        self._rules, self._whole = rules, whole
        groups = strong_components(rules, lambda relation: named_by(rules.get(relation, ())))
        self._group = {relation: number for number, group in enumerate(groups) for relation in group}
        self._asked: dict[tuple[Relation, int | None], Relation] = {}
        self._pending: list[tuple[Relation, int | None]] = []
        self.found: dict[Relation, dict[Rule, None]] = {}

    def _add(self, head: Subgoal, *body: Subgoal, like: Rule | None = None) -> None:
        if head not in body:
            self.found.setdefault(head.relation, {})[Rule(head, body, like.tests if like else ())] = None

    def asked_both_ways(self) -> set[Relation]:
        return {relation for relation, place in self._asked if place is not None and (relation, None) in self._asked}

    def goal(self, relation: Relation, place: int | None, one_seed: bool) -> Relation:
        rules = self._rules[relation]
        if place is not None and one_seed and rules and len(rules[0].head.terms) == 1 and relation not in self._whole:
            return self._search(relation)
        if place is not None:
            self._add(Subgoal(_demand(relation, place), (_X,)), Subgoal(SEEDS, (_X,)))
        return self._ask(relation, place)

    def _ask(self, relation: Relation, place: int | None) -> Relation:
        place = None if relation in self._whole else place
        if (relation, place) not in self._asked:
            self._asked[relation, place] = relation if place is None else Relation("bound", (relation, place))
            self.found.setdefault(self._asked[relation, place], {})
            self._pending.append((relation, place))
        return self._asked[relation, place]

    def finish(self) -> None:
        while self._pending:
            relation, place = self._pending.pop()
            for rule in deadline.checking(self._rules.get(relation, ())):
                guard = [] if place is None else [Subgoal(_demand(relation, place), (rule.head.terms[place],))]
                self._add(Subgoal(self._asked[relation, place], rule.head.terms), *self._body(rule, guard), like=rule)

    def _search(self, goal: Relation) -> Relation:
        """Whether the one seed is in a concept. Where a rule needs one other concept of one other term, the question
        moves on to that term and nothing has to be passed back, so this takes one recursion and not two."""
        answer = Subgoal(Relation("found", goal), (_SEED,))
        self.found[answer.relation] = {}
        self._add(Subgoal(Relation(DEMAND, goal), (_X,)), Subgoal(SEEDS, (_X,)))
        relations = [goal]
        for relation in relations:
            for rule in deadline.checking(self._rules[relation]):
                here = Subgoal(Relation(DEMAND, relation), rule.head.terms)
                given = [subgoal for subgoal in rule.body if subgoal.relation.is_given]
                match [subgoal for subgoal in rule.body if not subgoal.relation.is_given]:
                    case [Subgoal(other, (term,))] if term in _variables([here, *given]):
                        self._add(Subgoal(Relation(DEMAND, other), (term,)), here, *given, like=rule)
                        relations += [] if other in relations else [other]
                    case _:
                        self._add(answer, Subgoal(SEEDS, (_SEED,)), *self._body(rule, [here]), like=rule)
        return answer.relation

    def _body(self, rule: Rule, guard: list[Subgoal]) -> list[Subgoal]:
        """The body, with its derived relations asked about the terms that the guard and the constants lead to."""
        recursive = [own for own in rule.body if self._group[own.relation] == self._group[rule.head.relation]]
        # To ask about the edges that a linear recursion reaches would make it non-linear. Their stated part is indexed.
        steps = [
            own for own in rule.body if own.relation.kind == EDGES and len(recursive) == 1 and own not in recursive
        ]
        plain = [Subgoal(self._ask(relation, None), terms) for relation, terms in steps]
        plain += [own for own in rule.body if own.relation.is_given]
        derived = [own for own in rule.body if not own.relation.is_given and own not in steps]
        known, later = list(guard), list[Subgoal]()
        while derived:
            while any(_place(own, known) is None for own in derived) and (
                linked := [own for own in plain if _place(own, known) is not None]
            ):
                known, plain = known + linked, [own for own in plain if own not in linked]
            subgoal = min(derived, key=lambda own: (_place(own, known) is None, own in recursive))
            derived.remove(subgoal)
            is_recursive, place = subgoal in recursive, _place(subgoal, known)
            if place == 1 and subgoal.relation.kind == PATHS and subgoal.relation not in self._whole:
                back = Subgoal(turned(subgoal.relation), subgoal.terms[::-1])
                subgoal, place = (back, 0) if back.relation in self._rules and not is_recursive else (subgoal, None)
            asked = Subgoal(self._ask(subgoal.relation, place), subgoal.terms)
            if place is None or asked == subgoal:
                later.append(asked)
                continue
            demand = Subgoal(_demand(subgoal.relation, place), (term := subgoal.terms[place],))
            is_passed_on = isinstance(term, Variable) and term not in _variables(guard)
            self._add(demand, *(known if is_passed_on else guard if isinstance(term, Variable) else []))
            if not is_recursive or len(recursive) > 1:
                known.append(asked)
            else:
                later.append(asked)
                if is_passed_on:
                    known = [self._stored(known, rule)]
                elif demand in known and not derived:  # the subgoal has no other rows
                    known.remove(demand)
        return known + later + plain

    def _stored(self, subgoals: list[Subgoal], rule: Rule) -> Subgoal:
        """The join that led to a demand is kept, so that the way back needs no index on the other end of its edges."""
        stored = Subgoal(Relation("join", (rule.head, *subgoals)), _variables(subgoals))
        self._add(stored, *subgoals)
        return stored


def _place(subgoal: Subgoal, known: list[Subgoal]) -> int | None:
    """The first argument that is a constant, or that the known subgoals bind."""
    bound = _variables(known)
    return next((n for n, term in enumerate(subgoal.terms) if not isinstance(term, Variable) or term in bound), None)
