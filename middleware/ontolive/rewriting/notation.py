"""Concepts, atoms and clauses as people read them."""

from ontolive.ontology.axioms import Names
from ontolive.ontology.ontology import is_auxiliary
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.rewriting.horn.invented import Exactly, Intersection, Invented, Loop, Meaning, Reaching
from ontolive.rewriting.queries import Argument, Atom, ConceptAtom, ConjunctiveQuery
from ontolive.rewriting.relations import NAMES, PATHS, TRIPLES, Relation, Rule, Subgoal
from ontolive.sparql.algebra import Call, Exists, Expression
from ontolive.terms import IRI, Variable


class Notation:
    def __init__(self, names: Names) -> None:
        self._names = names

    def name(self, iri: str) -> str:
        if isinstance(iri, Invented):
            return self._invented(iri.meaning)
        return f"aux{iri[5:11]}" if is_auxiliary(iri) else self._names(iri)

    def _invented(self, meaning: Meaning) -> str:
        """`p@1` stands for state 1 of the automaton of p's chains."""
        match meaning:
            case Reaching(automaton, state, filler):
                start = self.role(automaton.role) + (f"@{state}" if state else "")
                return f"⟨∃{start}{'' if filler is None else '.' + self.concept(filler)}⟩"
            case Loop(automaton, first, last):
                return f"⟨loop {self.role(automaton.role)}@{first}→{last}⟩"
            case Exactly(term):
                return f"{{{self.term(term)}}}"
            case Intersection(parts):
                return f"⟨{' ⊓ '.join(map(self.concept, parts))}⟩"
        return f"⟨part {meaning.digest[:4]} of {self.role(meaning.role)}⟩"

    def role(self, role: Role) -> str:
        return "^" * role.inverse + self.name(role.property)

    def concept(self, concept: Concept) -> str:
        if isinstance(concept, Valued):
            return f"∃{self.name(concept.property)}.{self.name(concept.datatype)}"
        return f"∃{self.role(concept)}" if isinstance(concept, Role) else self.name(concept)

    def term(self, term: Argument) -> str:
        return str(term) if isinstance(term, Variable) else self._names(term.value if isinstance(term, IRI) else term)

    def atom(self, atom: Atom) -> str:
        if not isinstance(atom, ConceptAtom):
            return f"{self.name(atom.property)}({self.term(atom.subject)}, {self.term(atom.object)})"
        concept, term = atom.concept, self.term(atom.term)
        if isinstance(concept, Role):
            return f"{self.name(concept.property)}({f'_, {term}' if concept.inverse else f'{term}, _'})"
        return f"{self.concept(concept)}({term})"

    def datalog(self, rule: Rule) -> str:
        """The classes of the body come last."""
        body = [self._subgoal(subgoal) for subgoal in rule.body if len(subgoal.terms) > 1]
        body += sorted(self._subgoal(subgoal) for subgoal in rule.body if len(subgoal.terms) == 1)
        return f"{self._subgoal(rule.head)} ← {', '.join([*body, *map(self._test, rule.tests)])}".removesuffix(" ← ")

    def relation(self, relation: Relation) -> str:
        kind, name, state = relation
        if kind in (NAMES, TRIPLES):
            return kind
        assert isinstance(name, Concept)
        spelt = self.role(name) if kind == PATHS and isinstance(name, Role) else self.concept(name)
        return spelt if state is None else f"{spelt}@{state}"

    def _subgoal(self, subgoal: Subgoal) -> str:
        relation, terms = subgoal
        if len(terms) == 1 and relation.kind != NAMES and isinstance(relation.name, Concept):
            return self.atom(ConceptAtom(relation.name, terms[0]))
        return f"{self.relation(relation)}({', '.join(map(self.term, terms))})"

    def _test(self, test: Expression) -> str:
        match test:
            case Call("&&" | "||" | "=" | "!=" | "<" | "<=" | ">" | ">=" as operator, operands):
                return f"({f' {operator} '.join(map(self._test, operands))})"
            case Call("IN", (value, *choices)):
                return f"{self._test(value)} IN ({', '.join(map(self._test, choices))})"
            case Call(function, operands):
                name = function if isinstance(function, str) else self.term(function)
                return f"{name}({', '.join(map(self._test, operands))})"
        assert not isinstance(test, Exists)
        return self.term(test)

    def clause(self, query: ConjunctiveQuery, head: str = "q") -> str:
        return f"{head}({', '.join(map(self.term, query.head))}) ← {', '.join(map(self.atom, query.body))}"
