"""A query that is lowered, and its statement for each format of the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ontolive.errors import Unsupported
from ontolive.results.layouts import LAYOUTS
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.iris import is_unchecked
from ontolive.sql.lexical import lexical, term_text
from ontolive.sql.logic import FALSE, TRUE, negate, null, text
from ontolive.sql.operators.ordering import by_code_point, uncollated
from ontolive.sql.output import row_text, written_last
from ontolive.sql.printer import Statement, print_statement
from ontolive.sql.terms import Binding, Case, Shape, Term, always
from ontolive.sql.tree import Expr, Query, Select
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, as_one, exists, hidden_variable, subquery, union
from ontolive.unfolding.modifiers import Solutions
from ontolive.unfolding.options import Options

#: With more branches than this, the text of a row is built once, above their union.
_MANY_BLOCKS = 24
#: No row of a document has this text.
DOUBTED = "doubted"
_IRI = Shape("iri")


@dataclass(frozen=True, slots=True)
class SqlPlan:
    form: str
    variables: tuple[Variable, ...]
    solutions: Solutions
    dialect: Dialect
    options: Options
    #: If it reads only a part of the mapping, the number of rows with which its answer is right all the same.
    enough: int | None = None
    #: Where this is true, the plan's assumption about the data fails, and the statement's only row is `DOUBTED`.
    doubt: Expr = FALSE
    statements: dict[str, Statement] = field(default_factory=dict)
    #: With which constants it last gave too few rows, and when, by the monotonic clock.
    shortfall: dict[tuple[str, ...], float] = field(default_factory=dict)

    def statement(self, layout: str) -> Statement:
        """Each row has one column: a row of the document, or for ASK `true` or `false`."""
        if (statement := self.statements.get(layout)) is None:
            statement = print_statement(_unless(self.doubt, self._query(layout)), self.dialect)
            if len(statement.sql) > self.options.max_sql_length:
                message = f"the SQL has {len(statement.sql)} characters, and the limit is {self.options.max_sql_length}"
                raise Unsupported(message, code="too-complex", hint="split the query, or raise max_sql_length")
            self.statements[layout] = statement
        return statement

    def is_enough(self, rows: Sequence[bytes]) -> bool:
        return rows == [b"true"] if self.form == "ASK" else len(rows) == self.enough

    def _query(self, layout: str) -> Query:
        solutions = self.solutions
        if self.form == "ASK":
            return Select((lexical(exists([block.project(()) for block in solutions.blocks], lambda block: TRUE)),))
        blocks = solutions.blocks
        if not 0 < len(blocks) <= _MANY_BLOCKS:
            blocks = [_with_whole_iris(blocks, self.variables)]
        selects = [block.select([self._text(block, layout)]) for block in blocks]
        if len(selects) > 1 and (solutions.offset is not None or solutions.limit is not None):
            source, columns = subquery(union(selects), ["text"])
            selects = [Select(tuple(columns), (source,))]
        if len(selects) > 1:
            return union(selects)
        return solutions.sliced(selects[0])

    def _text(self, block: Block, layout: str) -> Expr:
        cells = [(variable.name, block.binding(variable)) for variable in self.variables]
        return row_text(LAYOUTS[layout], cells, strict=self.options.bad_terms == "error")

    @property
    def is_empty(self) -> bool:
        return self.form != "ASK" and self.enough is None and self.doubt == FALSE and not self.solutions.blocks

    @property
    def size(self) -> int:
        """Roughly the bytes that it takes."""
        return 2000 + 12 * sum(
            len(s.sql) + sum(len(str(p)) for p in s.parameters) for s in list(self.statements.values())
        )


def _with_whole_iris(blocks: Sequence[Block], variables: Sequence[Variable]) -> Block:
    """The union of some blocks, to be written. Where a variable has many templates, each branch fills in its own, since
    above the union each row would have to look for its template among them all."""
    twins, parts = {}, [dict(block.bindings) for block in blocks]
    for variable in variables:
        terms = [_valid_iri(block.binding(variable)) for block in blocks]
        if len({term.shape for term in terms if term}) > _MANY_BLOCKS:
            twin = twins[variable] = hidden_variable("iri")
            for bindings, term in zip(parts, terms, strict=True):
                if term:
                    del bindings[variable]
                    bindings[twin] = always(Term(_IRI, (term_text(term),)))
    whole = as_one([Block(b.sources, b.conditions, bindings) for b, bindings in zip(blocks, parts, strict=True)])
    for variable, twin in twins.items():
        valid = (Case(when, Term(_IRI._replace(checked=True), term.args)) for when, term in whole.binding(twin).cases)
        is_total = all(block.binding(variable).total for block in blocks)
        whole = whole.bind({variable: Binding((*valid, *whole.binding(variable).cases), is_total)})
    return whole


def _valid_iri(binding: Binding) -> Term | None:
    """The one term of a binding, if that is a template which cannot make an invalid IRI."""
    term = binding.cases[0].term if binding.total and len(binding.cases) == 1 else None
    return term if term and term.shape.kind == "iri" and term.shape.escaped and not is_unchecked(term) else None


def _unless(doubt: Expr, query: Query) -> Query:
    """The rows of a query in their order, or if a condition is true, only the one that says so."""
    if doubt == FALSE:
        return query
    keys = query.order if type(query) is Select else ()
    plain = [uncollated(key.value) for key in keys]
    if type(query) is Select:
        query = written_last(replace(query, columns=(*query.columns, *plain)))
    types = ["text", *(value.type for value in plain)]
    rows, columns = subquery(query, types)
    doubted = Select((text(DOUBTED), *map(null, types[1:])), (), (doubt,))
    either = union([Select(tuple(columns), (rows,), (negate(doubt),)), doubted])
    if not keys:
        return either
    rows, (row, *values) = subquery(either, types)
    order = (key._replace(value=by_code_point(value)) for key, value in zip(keys, values, strict=True))
    return Select((row,), (rows,), order=tuple(order))
