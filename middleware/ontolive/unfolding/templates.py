"""Constants in the form that the mapping would give them, so that they meet its terms column by column."""

from collections.abc import Iterable, Sequence

from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.templates import IriTemplates
from ontolive.sql.equality import Form, may_meet
from ontolive.sql.terms import Shape, Term, always, constant
from ontolive.sql.tree import Column, Rows, Value, column_name
from ontolive.terms import IRI, RdfTerm, Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block, Row


class Templates(IriTemplates):
    def __init__(self, mapping: BoundMapping) -> None:
        super().__init__(mapping.assertions)
        self._alone: dict[Form, bool] = {}

    def stands_alone(self, form: Form) -> bool:
        """Whether no other template makes any of its IRIs."""
        if form not in self._alone:
            self._alone[form] = not any(other != form and other.types and may_meet(form, other) for other in self.forms)
        return self._alone[form]

    def alternatives(self, rows: Iterable[Sequence[RdfTerm]]) -> list[Alternative]:
        """Distinct rows of terms, as a table for each combination of shapes."""
        return [Alternative((table,) if table.types else (), (), tuple(terms)) for table, terms in self.tables(rows)]

    def values(self, variables: Sequence[Variable], rows: Sequence[Sequence[RdfTerm | None]]) -> list[Block]:
        """A bag of solutions."""
        term_of = constant if len(rows) == 1 else self.native
        blocks = [
            Block(bindings={v: always(term_of(t)) for v, t in zip(variables, row, strict=True) if t is not None})
            for row in rows
        ]
        if len(blocks) < 2:
            return blocks
        row = Row.of(blocks, canonical=False)
        cells = tuple(tuple(cell.text if type(cell) is Value else None for cell in row.pack(block)) for block in blocks)
        return [row.read(Rows(tuple(row.types), cells, distinct=len(set(cells)) == len(cells), parameter=True))]


def names_table(names: Sequence[str]) -> Alternative:
    """Some IRIs as a list, even if a template could make them, so that it is known which other terms they can meet."""
    if len(names) == 1:
        return Alternative((), (), (constant(IRI(names[0])),))
    term = Term(Shape("iri", domain=frozenset(names)), (Column(0, column_name(0), "text"),))
    return Alternative((Rows(("text",), tuple((name,) for name in names)),), (), (term,))
