"""The atoms of the Datalog form in SPARQL: each is a union over its unfolding set, listed by VALUES."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ontolive.errors import Unsupported
from ontolive.ontology.datatypes import datatype_within
from ontolive.ontology.ontology import Heading, is_auxiliary
from ontolive.ontology.rules import Atom, Concept, ConceptAtom, Role, RoleAtom, Valued
from ontolive.ontology.vocabulary import NAMED_INDIVIDUAL
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.definitions import DefinedClasses, DerivedProperties
from ontolive.rewriting.lookups import Facts, Headings, Subconcepts, Subroles
from ontolive.rewriting.patterns import TYPE
from ontolive.rewriting.reasoner import Lookups
from ontolive.rewriting.relations import Relations
from ontolive.rewriting.schema import Schema
from ontolive.runtime import deadline
from ontolive.sources.upstream.relations import Derivations
from ontolive.sparql.algebra import BGP, Call, Extend, Filter, Graph, Node, Pattern, Select, TriplePattern, Values
from ontolive.sparql.constructors import join, union
from ontolive.sparql.traversal import in_scope
from ontolive.terms import IRI, KNOWN_DATATYPES, OWL_THING, RDF_TYPE, BlankNode, RdfTerm, Variable

NOTHING = Filter(BGP(), Call("!", (Call("SAMETERM", (TYPE, TYPE)),)))
_MAX_BRANCHES = 20_000


def any_of(branches: Sequence[Pattern]) -> Pattern:
    return union(branches) if branches else NOTHING


def table(nodes: Sequence[Node], rows: Iterable[Sequence[RdfTerm]]) -> list[Pattern]:
    """The rows that match some nodes, as VALUES, if there are any."""
    variables = tuple(dict.fromkeys(node for node in nodes if isinstance(node, Variable)))
    matching: dict[tuple[RdfTerm, ...], None] = {}
    for row in deadline.checking(rows):
        bound = dict(zip(nodes, row, strict=True))
        if all(
            term == (bound[node] if isinstance(node, Variable) else node) for node, term in zip(nodes, row, strict=True)
        ):
            if any(isinstance(bound[variable], BlankNode) for variable in variables):
                raise Unsupported(
                    "an anonymous individual of the ontology cannot be sent to a triple store", hint="give it an IRI"
                )
            matching[tuple(bound[variable] for variable in variables)] = None
    return [Values(variables, tuple(matching)) if variables else BGP()] if matching else []


def _no_literal(pattern: Pattern, node: Node) -> Pattern:
    return pattern if isinstance(node, IRI) else Filter(pattern, Call("!", (Call("ISLITERAL", (node,)),)))


@dataclass(slots=True)
class Atoms:
    """Each method gives branches, whose union has the right set of solutions over the nodes."""

    lookups: Lookups
    entailed: bool
    #: Whether the active graph is the default one, to which the ontology's facts belong.
    has_facts: bool
    #: The graph that each triple must be in, where the rewriting names it at each one.
    graph: IRI | Variable | None
    counter: Iterator[int] = field(default_factory=itertools.count)
    #: Whether the active graph is the merge of several. A store may then match a triple once in each.
    is_merged: bool = False

    def fresh(self) -> Variable:
        deadline.check()
        if (number := next(self.counter)) > _MAX_BRANCHES * 10:
            raise Unsupported("the rewriting is too large to send to a triple store", code="too-complex")
        return Variable(f"_:u{number}")

    def as_set(self, branches: Sequence[Pattern], nodes: Iterable[Node]) -> Pattern:
        """One pattern for an atom, without duplicates."""
        variables = tuple(dict.fromkeys(node for node in (*nodes, self.graph) if isinstance(node, Variable)))
        whole = any_of(branches)
        is_plain = isinstance(whole.pattern if isinstance(whole, Graph) else whole, BGP | Values) and not self.is_merged
        return whole if is_plain and set(in_scope(whole)) <= set(variables) else Select(whole, variables, distinct=True)

    def stored(self, subject: Node, predicate: IRI | Variable, value: Node) -> Pattern:
        pattern = BGP((TriplePattern(subject, predicate, value),))
        return pattern if self.graph is None else Graph(self.graph, pattern)

    def facts(self, heading: Heading) -> Sequence[tuple[RdfTerm, IRI, RdfTerm]]:
        return self.lookups.get(Facts(heading)) if self.has_facts else ()

    def _listed(self, names: Sequence[str]) -> tuple[IRI | Variable, list[Pattern]]:
        if len(names) == 1:
            return IRI(names[0]), []
        variable = self.fresh()
        return variable, [Values((variable,), tuple((IRI(name),) for name in names))]

    def _edges(self, subject: Node, names: Sequence[str], value: Node) -> list[Pattern]:
        if not names:
            return []
        predicate, listing = self._listed(names)
        facts = ((s, o) for name in names for s, _, o in self.facts((name, None)))
        return [join([*listing, self.stored(subject, predicate, value)]), *table((subject, value), facts)]

    def _stated(self, subject: Node, predicate: IRI | Variable, value: Node, *, with_auxiliary: bool = True) -> Pattern:
        headings = self.lookups.get(Headings()) if self.has_facts else ()
        facts = (
            fact
            for name, kind in headings
            if with_auxiliary or not is_auxiliary(kind or "")
            for fact in self.facts((name, kind))
        )
        return union([self.stored(subject, predicate, value), *table((subject, predicate, value), facts)])

    def individuals(self, node: Node) -> list[Pattern]:
        predicate = self.fresh()
        objects = Filter(self._stated(self.fresh(), predicate, node), Call("!=", (predicate, TYPE)))
        declared = table([node], ((fact[0],) for fact in self.facts((RDF_TYPE, NAMED_INDIVIDUAL))))
        return [self._stated(node, self.fresh(), self.fresh()), _no_literal(objects, node), *declared]

    def matches(self, atom: Atom) -> list[Pattern]:
        if self.entailed and not (subgoal := Relations(self.lookups).subgoal(atom)).relation.is_given:
            return Derivations(self, subgoal.relation).branches(*subgoal)
        if isinstance(atom, ConceptAtom):
            return self.stated_instances(atom.term, atom.concept)
        return self.stated_pairs(atom.subject, atom.property, atom.object)

    def stated_pairs(self, subject: Node, name: str, value: Node) -> list[Pattern]:
        roles, is_reflexive = self.lookups.get(Subroles(name)) if self.entailed else ({Role(name)}, False)
        forwards, backwards = (sorted(role.property for role in roles if role.inverse == way) for way in (False, True))
        branches = self._edges(subject, forwards, value) + [
            _no_literal(edge, subject) for edge in self._edges(value, backwards, subject)
        ]
        if is_reflexive:
            first, second = sorted((subject, value), key=lambda node: isinstance(node, Variable))
            if first == second or isinstance(second, Variable):
                branches += [own if first == second else Extend(own, second, first) for own in self.individuals(first)]  # type: ignore[arg-type]
        return branches

    def stated_instances(self, node: Node, concept: Concept) -> list[Pattern]:
        members = sorted(self.lookups.get(Subconcepts(concept)) if self.entailed else [concept], key=concept_order)
        classes = [member for member in members if isinstance(member, str)]
        branches = table([node], ((fact[0],) for name in classes for fact in self.facts((RDF_TYPE, name))))
        if named := [name for name in classes if not is_auxiliary(name)]:
            kind, listing = self._listed(named)
            branches.append(join([*listing, self.stored(node, TYPE, kind)]))
        roles = [member for member in members if isinstance(member, Role)]
        branches += self._edges(node, [role.property for role in roles if not role.inverse], self.fresh())
        # Values are objects too, but in no class.
        direct = (
            self.lookups.get(Subroles(concept.property))[0]
            if isinstance(concept, Role) and concept.inverse
            else frozenset()
        )
        ranges = [
            [role.property for role in roles if role.inverse and (role.inverted() in direct) == way]
            for way in (False, True)
        ]
        branches += [_no_literal(edge, node) for edge in self._edges(self.fresh(), ranges[0], node)]
        branches += self._edges(self.fresh(), ranges[1], node)
        for valued in (member for member in members if isinstance(member, Valued)):
            value, datatypes = (
                self.fresh(),
                [IRI(name) for name in {*KNOWN_DATATYPES, valued.datatype} if datatype_within(name, valued.datatype)],
            )
            test = Call("IN", (Call("DATATYPE", (value,)), *sorted(datatypes, key=str)))
            branches += [Filter(edge, test) for edge in self._edges(node, [valued.property], value)]
        return branches + (self.individuals(node) if self.entailed and OWL_THING in members else [])

    def described(self, triple: TriplePattern) -> list[Pattern]:
        """Matches among the triples about the ontology itself."""
        if not self.entailed or not self.has_facts:
            return []
        subject, value = (None if isinstance(end, Variable) else end for end in (triple.subject, triple.object))
        found = self.lookups.get(
            Schema(subject, triple.predicate.value if isinstance(triple.predicate, IRI) else None, value)
        )
        return table((triple.subject, triple.predicate, triple.object), found)

    def open(self, triple: TriplePattern) -> list[Pattern]:
        """For a variable property or class: what is stated, joined with tables of what each name implies."""
        s, p, o = triple.subject, triple.predicate, triple.object
        branches = [self._stated(s, p, o, with_auxiliary=False)]
        if not self.entailed:
            return branches
        ontology, tbox = self.lookups.whole()

        def classes(concept: Concept) -> list[IRI]:
            deadline.check()
            return [
                IRI(c)
                for c in sorted(tbox.superconcepts(concept), key=concept_order)
                if isinstance(c, str) and not is_auxiliary(c)
            ]

        def implied(rows: Iterable[Sequence[RdfTerm]], own: Sequence[Node], pattern: Pattern) -> None:
            branches.extend(join([listing, pattern]) for listing in table(own, rows))

        sub, other = self.fresh(), self.fresh()
        named = [*ontology.classes, *(kind for _, kind in self.lookups.get(Headings()) if kind and is_auxiliary(kind))]
        implied(
            ((IRI(c), TYPE, sup) for c in named for sup in classes(c) if sup.value != c),
            (sub, p, o),
            self._stated(s, TYPE, sub),
        )
        for inverse in (False, True):
            ends = self._stated(other, sub, s) if inverse else self._stated(s, sub, other)
            implied(
                ((IRI(q), TYPE, sup) for q in ontology.properties for sup in classes(Role(q, inverse))),
                (sub, p, o),
                _no_literal(ends, s),
            )
            pairs = (
                (IRI(q), IRI(r.property))
                for q in ontology.properties
                for r in sorted(tbox.superroles(Role(q)))
                if r.inverse == inverse and r != Role(q)
            )
            implied(pairs, (sub, p), _no_literal(self._stated(o, sub, s), s) if inverse else self._stated(s, sub, o))
        implied(
            ((TYPE, sup) for sup in classes(OWL_THING) if sup.value != OWL_THING), (p, o), union(self.individuals(s))
        )
        for name in (name for name in ontology.properties if tbox.is_reflexive(name)):
            implied([(IRI(name),)], (p,), any_of(self.stated_pairs(s, name, o)))
        valued = {
            c
            for rule, _ in tbox.rules()
            if isinstance(sub_ := getattr(rule, "sub", None), Valued)
            for c in classes(sub_)
        }
        defined = self.lookups.get(DefinedClasses()) if tbox.definitions else []
        for kind in sorted(valued.union(map(IRI, defined)), key=str):
            branches += [
                join([listing, any_of(self.matches(ConceptAtom(kind.value, s)))])
                for listing in table((p, o), [(TYPE, kind)])
            ]
        for name, above in self.lookups.get(DerivedProperties()).items() if p != TYPE else ():
            for inverse in (False, True):
                for listing in table((p,), ((IRI(role.property),) for role in above if role.inverse == inverse)):
                    found = any_of(self.matches(RoleAtom(name, o, s) if inverse else RoleAtom(name, s, o)))
                    branches.append(join([listing, _no_literal(found, s)]))
        return branches
