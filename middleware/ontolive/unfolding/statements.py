"""A query that is lowered, and its statement for each format of the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ontolive.errors import Unsupported
from ontolive.results.layouts import LAYOUTS
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.lexical import lexical
from ontolive.sql.logic import TRUE
from ontolive.sql.output import row_text
from ontolive.sql.printer import Statement, print_statement
from ontolive.sql.tree import Expr, Query, Select
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, as_one, exists, subquery, union
from ontolive.unfolding.modifiers import Solutions
from ontolive.unfolding.options import Options

#: With more branches than this, the text of a row is built once, above their union.
_MANY_BLOCKS = 24


@dataclass(frozen=True, slots=True)
class SqlPlan:
    form: str
    variables: tuple[Variable, ...]
    solutions: Solutions
    dialect: Dialect
    options: Options
    #: If it reads only a part of the mapping, the number of rows with which its answer is right all the same.
    enough: int | None = None
    statements: dict[str, Statement] = field(default_factory=dict)

    def statement(self, layout: str) -> Statement:
        """Each row has one column: a row of the document, or for ASK `true` or `false`."""
        if (statement := self.statements.get(layout)) is None:
            statement = print_statement(self._query(layout), self.dialect)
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
            blocks = [as_one(blocks)]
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
        return self.form != "ASK" and self.enough is None and not self.solutions.blocks

    @property
    def size(self) -> int:
        """Roughly the bytes that it takes."""
        return 2000 + 12 * sum(
            len(s.sql) + sum(len(str(p)) for p in s.parameters) for s in list(self.statements.values())
        )
