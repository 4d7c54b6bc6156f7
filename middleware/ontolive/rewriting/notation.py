"""Concepts, atoms and clauses as people read them."""

from ontolive.ontology.axioms import Names
from ontolive.ontology.ontology import is_auxiliary
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.rewriting.queries import Argument, Atom, ConceptAtom, ConjunctiveQuery
from ontolive.terms import IRI, Variable


class Notation:
    def __init__(self, names: Names) -> None:
        self._names = names

    def name(self, iri: str) -> str:
        return f"aux{iri[5:11]}" if is_auxiliary(iri) else self._names(iri)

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

    def clause(self, query: ConjunctiveQuery, head: str = "q") -> str:
        return f"{head}({', '.join(map(self.term, query.head))}) ← {', '.join(map(self.atom, query.body))}"
