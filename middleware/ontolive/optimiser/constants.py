"""Lifting constants out of a query, so that queries which differ only in them share one plan and one statement.

An IRI is lifted if just one template of the mapping can make it, and its parameters are then that template's columns.
A placeholder is a term that no query can hold: its text begins with U+0000. Equal constants get the same one.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from ontolive.errors import Unsupported
from ontolive.sparql.algebra import BGP, Call, Query, Service, TriplePattern
from ontolive.sparql.traversal import map_children
from ontolive.sql.equality import Form
from ontolive.sql.iris import SCHEME
from ontolive.sql.lexical import parse
from ontolive.sql.terms import Term, literal_shape
from ontolive.sql.tree import Slot
from ontolive.terms import IRI, RDF_TYPE, XSD_DATE, XSD_DECIMAL, XSD_INTEGER, XSD_STRING, Literal, RdfTerm, Variable
from ontolive.unfolding.constants import Lifted
from ontolive.unfolding.templates import Templates

_TYPES = {XSD_STRING: "text", XSD_INTEGER: "int8", XSD_DECIMAL: "numeric", XSD_DATE: "date"}
_COMPARISONS = frozenset({"=", "!=", "<", ">", "<=", ">=", "CONTAINS", "STRSTARTS", "STRENDS"})
#: An IRI, or a text that starts as a number or a date does and has no more digits in a row than every engine holds.
_HAS_PARTS = re.compile(f"{SCHEME}|(?!.*[0-9]{{19}})-?[0-9]", re.DOTALL)
_TYPE = IRI(RDF_TYPE)


def lift(query: Query, templates: Templates) -> tuple[Lifted, tuple[str, ...]]:
    """The query without its constants, and the values of the slots."""
    lifter = _Lifter(templates)
    select = lifter.node(query.select)
    if lifter.is_open and any(isinstance(constant, IRI) for constant in lifter.placeholders):
        return Lifted(query), ()
    return Lifted(replace(query, select=select), tuple(lifter.terms)), tuple(lifter.slots)


@dataclass(slots=True)
class _Lifter:
    templates: Templates
    placeholders: dict[RdfTerm, RdfTerm] = field(default_factory=dict)
    terms: list[tuple[RdfTerm, Term]] = field(default_factory=list)
    slots: list[str] = field(default_factory=list)
    #: Whether an IRI might turn out to be a class, about which the rewriter must know.
    is_open: bool = False

    def node(self, node: Any) -> Any:
        if isinstance(node, BGP):
            return BGP(tuple(map(self._triple, node.triples)))
        if (
            isinstance(node, Call)
            and node.function in _COMPARISONS
            and any(isinstance(a, Variable | Call) for a in node.arguments)
            and not _takes_a_term_apart(node)
        ):
            return Call(
                node.function,
                tuple(self._term(a) if isinstance(a, IRI | Literal) else self.node(a) for a in node.arguments),
            )
        if isinstance(node, Literal):
            _refuse_nul(node)
        return node if isinstance(node, Service) else map_children(node, self.node)

    def _triple(self, triple: TriplePattern) -> TriplePattern:
        self.is_open |= isinstance(triple.predicate, Variable) and isinstance(triple.object, IRI)
        value = triple.object if triple.predicate == _TYPE else self._term(triple.object)
        return TriplePattern(self._term(triple.subject), triple.predicate, value)

    def _term(self, term: Any) -> Any:
        if not isinstance(term, IRI | Literal):
            return term
        if term not in self.placeholders:
            if (found := self._decoded(term)) is None:
                return term
            form, values = found
            mark = f"\0{len(self.terms)}"
            self.placeholders[term] = IRI(mark) if isinstance(term, IRI) else replace(term, lexical=mark)
            slots = (Slot(len(self.slots) + place, type_) for place, type_ in enumerate(form.types))
            self.terms.append((self.placeholders[term], Term(form.shape._replace(checked=True), tuple(slots))))
            self.slots += values
        return self.placeholders[term]

    def _decoded(self, term: IRI | Literal) -> tuple[Form, tuple[str, ...]] | None:
        if isinstance(term, IRI):
            found = self.templates.decoded(term.value)
            return found if found and self.templates.stands_alone(found[0]) else None
        _refuse_nul(term)
        type_ = "text" if term.language else _TYPES.get(term.datatype)
        is_finite = type_ == "text" or term.lexical[-1:].isdigit()
        if type_ is None or not is_finite or (value := parse(term.lexical, type_)) is None:
            return None
        return Form(literal_shape(term.datatype, term.language), (type_,)), (value,)


def _takes_a_term_apart(call: Call) -> bool:
    """Whether it compares the text of a term with what may be that of an IRI, a number or a date. Knowing the text
    then turns it into a condition on columns."""
    texts = (argument.lexical for argument in call.arguments if isinstance(argument, Literal))
    has_str = any(isinstance(argument, Call) and argument.function == "STR" for argument in call.arguments)
    return has_str and call.function in ("=", "!=", "STRSTARTS") and any(_HAS_PARTS.match(text) for text in texts)


def _refuse_nul(literal: Literal) -> None:
    if "\0" in literal.lexical:
        raise Unsupported("a query over a database cannot hold the character U+0000")
