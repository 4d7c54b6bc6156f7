"""Concepts, atoms and clauses as people read them."""

from collections.abc import Iterable

from ontolive.ontology.axioms import Names
from ontolive.ontology.ontology import is_auxiliary
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.rewriting.queries import Argument, Atom, ConceptAtom, ConjunctiveQuery, RoleAtom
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

    def rule(self, head: Concept, concepts: Iterable[Concept], role: Role | None) -> str:
        """A rule of an ELHI program."""
        x, y = Variable("x"), Variable("y")
        body = sorted(self.atom(ConceptAtom(concept, y if role else x)) for concept in concepts)
        edge = [self.atom(RoleAtom(role.property, *((y, x) if role.inverse else (x, y))))] if role else []
        return f"{self.atom(ConceptAtom(head, x))} ← {', '.join(edge + body)}"

    def clause(self, query: ConjunctiveQuery, head: str = "q") -> str:
        return f"{head}({', '.join(map(self.term, query.head))}) ← {', '.join(map(self.atom, query.body))}"
