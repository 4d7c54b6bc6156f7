"""The conjunctive queries of a SPARQL query, and their Datalog form clause by clause."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ontolive.ontology.rules import AUXILIARY, Concept, Role
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.datalog import Rewriting
from ontolive.rewriting.definitions import is_defined
from ontolive.rewriting.elhi.modules import Saturate
from ontolive.rewriting.elhi.queries import tops_of
from ontolive.rewriting.lookups import Rewrite
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.patterns import as_atom, variables_of
from ontolive.rewriting.queries import ConceptAtom, ConjunctiveQuery, RoleAtom
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.relations import CONCEPT, EDGES, INSTANCES, PAIRS, Relation, Relations, named_by
from ontolive.rewriting.supports import Justifier, Supports, by_chains
from ontolive.rewriting.tbox import Label, TBox
from ontolive.runtime.graphs import strong_components
from ontolive.sparql.algebra import BGP, Path, PathExpression, Query, TriplePattern
from ontolive.sparql.traversal import walk
from ontolive.sparql.usage import annotate
from ontolive.terms import IRI, OWL_THING, Variable

_X, _Y = Variable("x"), Variable("y")


class Line(NamedTuple):
    """A clause, and a way to find the axioms behind it."""

    text: str
    supports: Callable[[], Supports]


def conjunctive_queries(query: Query, entailment: str) -> list[ConjunctiveQuery]:
    """One for each basic graph pattern, less its triples with a variable property or class, and each step of a path."""
    found = []
    for node in walk(annotate(query).select):
        if isinstance(node, BGP):
            closed = [triple for triple in node.triples if as_atom(triple)]
            used = {*(node.used or ()), *variables_of([triple for triple in node.triples if not as_atom(triple)])}
            head = tuple(variable for variable in variables_of(closed) if variable in used or entailment != "certain")
            found += [ConjunctiveQuery(head, tuple(filter(None, map(as_atom, closed))))] if closed else []
        elif isinstance(node, Path):
            steps = (as_atom(TriplePattern(_X, step, _Y)) for step in _properties(node.path))
            found += [ConjunctiveQuery((_X, _Y), (atom,)) for atom in steps if atom]
    return list(dict.fromkeys(found))


def heads_for(queries: Sequence[ConjunctiveQuery]) -> list[str]:
    return ["q"] if len(queries) == 1 else [f"q{number + 1}" for number in range(len(queries))]


def _properties(path: PathExpression) -> Iterator[IRI]:
    if isinstance(path, IRI):
        yield path
    for part in (
        *getattr(path, "steps", ()),
        *getattr(path, "choices", ()),
        *([path.path] if hasattr(path, "path") else []),
    ):
        yield from _properties(part)


def _predicates(tops: Iterable[ConjunctiveQuery]) -> tuple[list[Concept], list[str]]:
    atoms = [atom for top in tops for atom in top.body]
    concepts = dict.fromkeys(atom.concept for atom in atoms if isinstance(atom, ConceptAtom))
    return list(concepts), list(dict.fromkeys(atom.property for atom in atoms if isinstance(atom, RoleAtom)))


def _unfoldings(concepts: Iterable[Concept], properties: Iterable[str], tbox: TBox) -> int:
    of_roles = (len(tbox.subroles(Role(name))) - 1 + tbox.is_reflexive(name) for name in properties)
    return sum(len(_shown(concept, tbox)) for concept in concepts) + sum(of_roles)


def _shown(concept: Concept, tbox: TBox) -> frozenset[Concept]:
    """The other members of an unfolding set, less the names of expressions that only ELHI rules can fill."""
    members = frozenset(tbox.subconcepts(concept)) - {concept}
    if not tbox.definitions:
        return members
    return frozenset(member for member in members if not (isinstance(member, str) and member.startswith(AUXILIARY)))


def size(rewriting: Rewriting, tbox: TBox) -> int:
    """The number of clauses of a Datalog form in OWL 2 QL."""
    return len(rewriting.tops) + _unfoldings(*_predicates(rewriting.tops), tbox)


def _name(relation: Relation) -> tuple[object, int | None]:
    kind, name, state = relation
    return Role(name) if kind in (PAIRS, EDGES) and isinstance(name, str) else name, state


class Program:
    """The top queries, the rules beyond OWL 2 QL if there are any, and for each predicate its unfolding set."""

    def __init__(self, query: ConjunctiveQuery, lookups: Lookups, budget: int) -> None:
        self._query, self._lookups, self._budget, self._tbox = query, lookups, budget, lookups.reasoner.tbox
        self.tops = tops_of(query, lookups, budget)
        relations = Relations(lookups)
        goals = [relations.subgoal(atom).relation for top in self.tops for atom in top.body]
        self._relations = relations.rules(goals)
        #: The ELHI rules.
        self.rules = relations.bodies
        every = [rule for own in self._relations.values() for rule in own]
        # A rule that only reads its relation's own unfolding set, or edges, is shown by the lines of that.
        self._rules = [
            rule for rule in every if not rule.is_copy or _name(rule.head.relation) != _name(rule.body[0].relation)
        ]
        named = dict.fromkeys([*goals, *named_by(every)])
        self._concepts = [own.name for own in named if own.kind == INSTANCES and isinstance(own.name, Concept)]
        self._properties = [str(own.name) for own in named if own.kind == PAIRS]

    def size(self) -> int:
        return len(self.tops) + len(self._rules) + _unfoldings(self._concepts, self._properties, self._tbox)

    def is_recursive(self) -> bool:
        def step(relation: Relation) -> Iterator[Relation]:
            return named_by(self._relations.get(relation, ()))

        return any(len(group) > 1 or group[0] in step(group[0]) for group in strong_components(self._relations, step))

    def is_elhi(self) -> bool:
        """Whether `rules` are all that it has."""
        return len(self._rules) == sum(map(len, self.rules.values())) and all(
            own.kind == CONCEPT for own in self._relations
        )

    def lines(self, notation: Notation, head: str = "q") -> Iterator[Line]:
        tbox, why = self._tbox, Justifier(self._tbox)
        for top in self.tops:
            yield Line(notation.clause(top, head), partial(self._behind_top, top, why))
        for rule in self._rules:
            yield Line(notation.datalog(rule), partial(rule.reason, why))
        for concept in self._concepts:
            for member in sorted(_shown(concept, tbox), key=concept_order):
                yield Line(
                    f"{notation.atom(ConceptAtom(concept, _X))} ← {notation.atom(ConceptAtom(member, _X))}",
                    partial(why.within, [member], concept),
                )
        for name in self._properties:
            for role in sorted(tbox.subroles(Role(name)) - {Role(name)}):
                edge = RoleAtom(role.property, *((_Y, _X) if role.inverse else (_X, _Y)))
                text = f"{notation.atom(RoleAtom(name, _X, _Y))} ← {notation.atom(edge)}"
                yield Line(text, partial(why.role_within, role, Role(name)))
            if tbox.is_reflexive(name):
                text = f"{notation.atom(RoleAtom(name, _X, _X))} ← {notation.atom(ConceptAtom(OWL_THING, _X))}"
                yield Line(text, partial(why.reflexive, name))

    def _behind_top(self, top: ConjunctiveQuery, why: Justifier) -> Supports:
        """Nothing, for a top query that only the saturation gives."""
        rewriting = self._lookups.get(Rewrite(self._query, self._budget))
        return why.clauses(rewriting)[rewriting.clauses[rewriting.tops.index(top)]] if top in rewriting.tops else []


def axioms_behind(query: ConjunctiveQuery, lookups: Lookups) -> frozenset[Label]:
    """The axioms beyond OWL 2 QL that bear on a query, with those that lead to them. Any one match needs a part."""
    why, roles = Justifier(lookups.reasoner.tbox), [Role(a.property) for a in query.body if isinstance(a, RoleAtom)]
    concepts = [*(atom.concept for atom in query.body if isinstance(atom, ConceptAtom)), *roles]
    goals = frozenset(concept for concept in concepts if is_defined(concept, lookups))
    parts = lookups.get(Saturate(goals)).parts.values()
    reasons = [reason for part in parts for own in (*part.facts.values(), part.propagations.values()) for reason in own]
    reasons += [by_chains(role) for role in roles]
    return frozenset[Label]().union(*(way for reason in reasons for way in reason(why)[:1]))
