"""Symbolic terms: what is known at compile time of an RDF term that SQL will compute."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from ontolive.sql.logic import TRUE, all_of, any_of, is_true, not_null
from ontolive.sql.operations import EQUAL
from ontolive.sql.tree import INTEGERS, Expr, Op, Value
from ontolive.terms import IRI, KNOWN_DATATYPES, RDF_LANG_STRING, BlankNode, Literal, RdfTerm, Variable

#: As a datatype or language: it is not known until the statement runs, and is the term's last argument. A computed
#: datatype is never one that SPARQL's operators know, and a computed language is in lower case and not empty.
COMPUTED = "?"
HOLE = ("", "")


class Shape(NamedTuple):
    """A family of terms: a template whose holes, between the `pieces`, take the lexical forms of SQL values.

    `kind` is "iri", "blank" or "literal". With `escaped`, the values are made IRI-safe. A `domain` lists all the
    strings that the one hole can take. With `checked`, every term is known to be well formed. The holes at the
    places in `safe` are known to need no escaping. No term begins with one of the texts in `excluded`.
    """

    kind: str
    pieces: tuple[str, ...] = HOLE
    datatype: str = ""
    language: str = ""
    escaped: bool = False
    domain: frozenset[str] | None = None
    checked: bool = False
    safe: frozenset[int] = frozenset()
    excluded: tuple[str, ...] = ()


class Term(NamedTuple):
    """A shape with an expression for each hole. There is no term where an argument is NULL.

    No argument may ever fail, whatever the row: the database evaluates them where and when it likes.
    """

    shape: Shape
    args: tuple[Expr, ...] = ()

    @property
    def holes(self) -> tuple[Expr, ...]:
        return self.args[: len(self.shape.pieces) - 1]


class Case(NamedTuple):
    """Holds on the rows where `when` is true and no argument of the term is NULL."""

    when: Expr
    term: Term


class Binding(NamedTuple):
    """The value of a variable or an expression: at most one case holds on a row, and if `total`, exactly one.

    Where none holds the variable is unbound, which is also what an error is.
    """

    cases: tuple[Case, ...] = ()
    total: bool = False

    @property
    def expressions(self) -> list[Expr]:
        return [expr for case in self.cases for expr in (case.when, *case.term.args)]


UNBOUND = Binding()
Scope: TypeAlias = Mapping[Variable, Binding]


def is_known_datatype(datatype: str) -> bool:
    return datatype in KNOWN_DATATYPES


def always(term: Term) -> Binding:
    """The binding of a term whose arguments are never NULL."""
    return Binding((Case(TRUE, term),), total=True)


def literal_shape(datatype: str, language: str = "", pieces: tuple[str, ...] = HOLE) -> Shape:
    return Shape("literal", pieces, RDF_LANG_STRING if language else datatype, language)


def constant(term: RdfTerm) -> Term:
    match term:
        case IRI(value):
            return Term(Shape("iri", (value,)))
        case BlankNode(label):
            return Term(Shape("blank", (label,)))
        case Literal(lexical, datatype, language):
            return Term(literal_shape(datatype, language, (lexical,)))


def as_constant(term: Term) -> RdfTerm | None:
    return None if term.args else rdf_term(term.shape, term.shape.pieces[0])


def rdf_term(shape: Shape, text: str) -> RdfTerm:
    """The term of a shape's kind, datatype and language that has the given text."""
    if shape.kind == "literal":
        return Literal(text, shape.datatype, shape.language)
    return IRI(text) if shape.kind == "iri" else BlankNode(text)


def holds(case: Case) -> Expr:
    """True where the case holds; false or NULL elsewhere."""
    return all_of((case.when, *map(not_null, case.term.args)))


def tests_of(binding: Binding) -> list[Expr]:
    """For each case, a condition that is true just where it holds."""
    tags = [case.when.args for case in binding.cases if type(case.when) is Op and case.when.operation == EQUAL]
    values = {value.text for _, value in tags if type(value) is Value and value.type in INTEGERS}
    is_tagged = len(values) == len(binding.cases) and len({column for column, _ in tags}) == 1
    return [case.when if binding.total and is_tagged else holds(case) for case in binding.cases]


def is_bound(binding: Binding) -> Expr:
    """Never NULL."""
    return TRUE if binding.total else is_true(any_of(map(holds, binding.cases)))
