"""SWRL rules, which are DL-safe: their variables stand for named individuals and for values."""

from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Description, Part
from ontolive.ontology.expressions import Expressions, Outside, members_of
from ontolive.ontology.ranges import equals, in_range
from ontolive.ontology.rules import Argument, Atom, ConceptAtom, Implication, arguments, edge
from ontolive.sparql.algebra import Call, Expression
from ontolive.terms import OWL_NOTHING, RDF, RDF_TYPE, Literal, Variable

_BUILT_INS = {
    f"http://www.w3.org/2003/11/swrlb#{name}": operator
    for name, operator in {
        "equal": "=",
        "notEqual": "!=",
        "lessThan": "<",
        "lessThanOrEqual": "<=",
        "greaterThan": ">",
        "greaterThanOrEqual": ">=",
        "contains": "CONTAINS",
        "startsWith": "STRSTARTS",
        "endsWith": "STRENDS",
    }.items()
}
#: Protégé and the OWL API name variables so, and a rule that is sent alone may lack their declarations.
_VARIABLES = "urn:swrl"


def add_rule(rule: Part, expressions: Expressions) -> None:
    """Add an implication for each atom of the head. Raises Outside unless all of the rule can be used."""
    if not isinstance(rule, Description) or [name for name, _ in rule.pairs] != [v.SWRL + "body", v.SWRL + "head"]:
        raise Outside
    reader = _Reader(expressions)
    for atom in _listed(rule.pairs[0][1]):
        reader.add_condition(atom)
    body, tests = tuple(dict.fromkeys(reader.body)), tuple(reader.tests)
    heads = [head for atom in _listed(rule.pairs[1][1]) for head in reader.conclusions(atom)]
    bound = [term for atom in body for term in arguments(atom)]
    if not (bound or heads) or not set(reader.variables.values()) <= set(bound):
        raise Outside
    # A rule without a head forbids its body.
    expressions.found.rules += [
        Implication(head, body, tests, dl_safe=True) for head in heads or [ConceptAtom(OWL_NOTHING, bound[0])]
    ]


def _listed(part: Part | None) -> tuple[Part, ...]:
    return () if part == RDF + "nil" else members_of(part)


def _fields(atom: Part) -> dict[str, Part]:
    if not isinstance(atom, Description) or len(dict(atom.pairs)) < len(atom.pairs):
        raise Outside
    fields = {name.removeprefix(v.SWRL): value for name, value in atom.pairs}
    return fields | {"kind": str(fields.get(RDF_TYPE)).removeprefix(v.SWRL)}


class _Reader:
    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self.variables: dict[object, Variable] = {}
        self.body: list[Atom] = []
        self.tests: list[Expression] = []

    def add_condition(self, atom: Part) -> None:
        expressions, term = self._expressions, self._term
        match _fields(atom):
            case {"classPredicate": kind, "argument1": first}:
                self.body.append(ConceptAtom(expressions.left_as_one(kind), term(first)))
            case {"propertyPredicate": role, "argument1": first, "argument2": Literal() as value}:
                variable = self._variable(value, "value")
                self.body.append(edge(expressions.role(role), term(first), variable))
                self.tests.append(equals(value, variable))
            case {"propertyPredicate": role, "argument1": first, "argument2": second}:
                self.body.append(edge(expressions.role(role), term(first), term(second)))
            case {"dataRange": values, "argument1": first} if test := in_range(values, term(first)):
                self.tests.append(test)
            case {"kind": "SameIndividualAtom", "argument1": first, "argument2": second}:
                self.tests.append(Call("SAMETERM", (term(first), term(second))))
            case {"kind": "DifferentIndividualsAtom", "argument1": first, "argument2": second}:
                self.tests.append(Call("!", (Call("SAMETERM", (term(first), term(second))),)))
            case {"builtin": str(name), "arguments": given} if name in _BUILT_INS and len(_listed(given)) == 2:
                self.tests.append(Call(_BUILT_INS[name], tuple(map(term, _listed(given)))))
            case _:
                raise Outside

    def conclusions(self, atom: Part) -> list[Atom]:
        match _fields(atom):
            case {"classPredicate": kind, "argument1": first}:
                return [ConceptAtom(name, self._term(first)) for name in self._expressions.fillers(kind)]
            case {"propertyPredicate": role, "argument1": first, "argument2": second}:
                return [edge(self._expressions.role(role), self._term(first), self._term(second))]
        raise Outside

    def _term(self, part: Part) -> Argument:
        if isinstance(part, Literal):
            return part
        if not isinstance(part, str):
            raise Outside
        if not part.startswith(_VARIABLES) and not self._expressions.is_declared(part, v.SWRL_VARIABLE):
            return self._expressions.individual(part)
        return self._variable(part, part.replace("#", "/").replace(":", "/").rpartition("/")[2])

    def _variable(self, key: object, name: str) -> Variable:
        if key not in self.variables:
            while Variable(name) in self.variables.values():
                name += "_"
            self.variables[key] = Variable(name)
        return self.variables[key]
