"""Canonical IRIs: where a mapping says `C obda:isCanonicalIRIOf X`, C stands for X as a subject and as an object."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ontolive.mapping.assertions import Assertion
from ontolive.mapping.model import OBDA
from ontolive.sql import logic
from ontolive.sql.equality import Form, form_of, may_meet, same_term
from ontolive.sql.terms import HOLE, Term, constant
from ontolive.sql.tree import Exists, Expr, Select, Source, replace_columns
from ontolive.terms import IRI, RDF_TYPE

IS_CANONICAL = IRI(OBDA + "isCanonicalIRIOf")
_LINKING = constant(IS_CANONICAL)
_TYPE = constant(IRI(RDF_TYPE))
#: The aliases in a subquery differ from the positions of an assertion's tables, and from those that planning makes.
_SUBQUERY_ALIASES = 500


class CanonicalIris:
    """If the links are `complete`, a row gives no triple when its name could have a link and has none."""

    def __init__(self, assertions: Sequence[Assertion], *, complete: bool) -> None:
        self._links = [assertion for assertion in assertions if assertion.predicate == _LINKING]
        self._complete = complete
        self._matching: dict[Form, list[Assertion]] = {}
        #: For each triples map, those whose links apply to it.
        self.applied: dict[str, dict[str, None]] = {}
        #: The triples maps that take a whole IRI from a column, and lose the rows in which that has no link.
        self.narrowed: dict[str, None] = {}
        self.assertions = list(self._renamed(assertions)) if self._links else list(assertions)

    @property
    def idle(self) -> list[str]:
        """The triples maps whose links rename nothing."""
        used = {name for names in self.applied.values() for name in names}
        return [name for name in dict.fromkeys(link.triples_map for link in self._links) if name not in used]

    def _renamed(self, assertions: Iterable[Assertion]) -> Iterator[Assertion]:
        for assertion in assertions:
            for named in self._linked(assertion, "subject") if assertion.predicate != _LINKING else ():
                if not self._links_for(named.object):
                    yield named
                    continue
                # A class keeps its name, also where rows say which property a triple has.
                is_typing = same_term(named.predicate, _TYPE)
                yield from _where(named, is_typing)
                for edge in _where(named, logic.negate(is_typing)):
                    yield from self._linked(edge, "object")

    def _links_for(self, term: Term) -> list[Assertion]:
        if term.shape.kind == "literal":
            return []
        if (form := form_of(term)) not in self._matching:
            self._matching[form] = [link for link in self._links if may_meet(form, form_of(link.object))]
        return self._matching[form]

    def _linked(self, assertion: Assertion, position: str) -> Iterator[Assertion]:
        term: Term = getattr(assertion, position)
        links = self._links_for(term)
        if links and self._complete and term.shape.pieces == HOLE:
            self.narrowed[assertion.triples_map] = None
        for link in links:
            self.applied.setdefault(assertion.triples_map, {})[link.triples_map] = None
            canonical, condition = _meeting(link, term, len(assertion.tables))
            joined = replace(assertion, tables=assertion.tables + link.tables)
            named = replace(joined, subject=canonical) if position == "subject" else replace(joined, object=canonical)
            yield from _where(named, condition)
        if not links or not self._complete:
            yield from _where(assertion, logic.all_of(logic.negate(_is_linked(link, term)) for link in links))


def _meeting(link: Assertion, term: Term, first: int) -> tuple[Term, Expr]:
    """A link's canonical IRI, and the condition that it is a term's, with the link's tables counted from `first`."""

    def moved(exprs: Iterable[Expr]) -> tuple[Expr, ...]:
        return tuple(replace_columns(expr, lambda column: column.at(column.source + first)) for expr in exprs)

    canonical, other = (Term(own.shape, moved(own.args)) for own in (link.subject, link.object))
    present = map(logic.not_null, (*canonical.args, *other.args, *term.args))
    return canonical, logic.all_of((*moved(link.conditions), same_term(term, other), *present))


def _is_linked(link: Assertion, term: Term) -> Expr:
    sources = tuple(Source(_SUBQUERY_ALIASES + place, table) for place, table in enumerate(link.tables))
    return Exists(Select((), sources, logic.conjuncts(_meeting(link, term, _SUBQUERY_ALIASES)[1])))


def _where(assertion: Assertion, condition: Expr) -> list[Assertion]:
    conditions = logic.conjuncts(logic.all_of((*assertion.conditions, condition)))
    return [] if logic.never(condition) else [replace(assertion, conditions=conditions)]
