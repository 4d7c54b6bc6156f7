"""Finding the triples maps that give an invalid IRI. A plan merges their rows, so its error has only the value."""

import contextlib

from ontolive.errors import OntoliveError
from ontolive.mapping.assertions import BoundMapping
from ontolive.sources.protocol import Reader
from ontolive.sql.equality import same_term
from ontolive.sql.iris import is_unchecked
from ontolive.sql.logic import never, text
from ontolive.sql.output import InvalidIri
from ontolive.sql.printer import print_statement
from ontolive.sql.terms import constant
from ontolive.sql.tree import Select, Source, as_parameters
from ontolive.terms import IRI


def with_triples_map(error: InvalidIri, mapping: BoundMapping, source: Reader) -> InvalidIri:
    """The error with the first triples map that gives its value, if one can be found."""
    value = constant(IRI(error.value))
    searches = {
        (assertion.tables, assertion.conditions, term): assertion.triples_map
        for assertion in reversed(mapping.assertions)
        for term in assertion.terms
        if is_unchecked(term)
    }
    with contextlib.suppress(OntoliveError):  # the first error is the one to tell
        for (tables, conditions, term), name in reversed(searches.items()):
            if never(gives := as_parameters(same_term(term, value))):
                continue
            sources = tuple(map(Source, range(len(tables)), tables))
            statement = print_statement(Select((text(""),), sources, (*conditions, gives), limit=1), mapping.dialect)
            if any(list(source.execute(statement, statement.arguments()))):
                return InvalidIri(error.value, name)
    return error
