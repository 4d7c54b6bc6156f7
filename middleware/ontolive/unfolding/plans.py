"""The plan of a whole query, and its statement for each format of the answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ontolive.errors import Unsupported
from ontolive.results.layouts import LAYOUTS
from ontolive.sparql import algebra
from ontolive.sparql.descriptions import TRIPLE, described
from ontolive.sparql.usage import annotate
from ontolive.sql.lexical import lexical
from ontolive.sql.logic import TRUE, any_of
from ontolive.sql.operators.constructors import VOLATILE
from ontolive.sql.operators.evaluation import SOLUTION
from ontolive.sql.output import row_text
from ontolive.sql.packing import merged
from ontolive.sql.printer import Statement, print_statement
from ontolive.sql.terms import Binding, Shape, Term, always, constant, holds
from ontolive.sql.tree import Query, Select, Shared
from ontolive.terms import BlankNode, Variable
from ontolive.unfolding.blocks import Block, Row, as_one, exists, subquery, union
from ontolive.unfolding.branches import merge_branches
from ontolive.unfolding.distinct import distinct
from ontolive.unfolding.modifiers import Solutions
from ontolive.unfolding.options import Options
from ontolive.unfolding.planner import Planner
from ontolive.unfolding.pushdown import push_filters
from ontolive.unfolding.unfolder import Unfolder

#: With more branches than this, the text of a row is built once, above their union.
_MANY_BLOCKS = 24
_KINDS = (("iri", "blank"), ("iri",), ("iri", "blank", "literal"))


@dataclass(frozen=True, slots=True)
class SqlPlan:
    form: str
    variables: tuple[Variable, ...]
    solutions: Solutions
    options: Options
    statements: dict[str, Statement] = field(default_factory=dict)

    def statement(self, layout: str) -> Statement:
        """Each row has one column: a row of the document, or for ASK `true` or `false`."""
        if (statement := self.statements.get(layout)) is None:
            statement = print_statement(self._query(layout))
            if len(statement.sql) > self.options.max_sql_length:
                message = f"the SQL has {len(statement.sql)} characters, and the limit is {self.options.max_sql_length}"
                raise Unsupported(message, code="too-complex", hint="split the query, or raise max_sql_length")
            self.statements[layout] = statement
        return statement

    def _query(self, layout: str) -> Query:
        solutions = self.solutions
        if self.form == "ASK":
            return Select(
                (lexical(exists([block.project(()) for block in solutions.as_bag(self.options)], lambda block: TRUE)),)
            )
        blocks = merge_branches(solutions.blocks, self.options)
        if not 0 < len(blocks) <= _MANY_BLOCKS:
            blocks = [as_one(blocks)]
        selects = [
            b.select([row_text(LAYOUTS[layout], [(v.name, b.binding(v)) for v in self.variables])]) for b in blocks
        ]
        if len(selects) > 1 and (solutions.offset is not None or solutions.limit is not None):
            source, columns = subquery(union(selects), ["text"])
            selects = [Select(tuple(columns), (source,))]
        if len(selects) > 1:
            return union(selects)
        return solutions.sliced(selects[0], self.options)

    @property
    def is_empty(self) -> bool:
        return self.form != "ASK" and not self.solutions.blocks

    @property
    def size(self) -> int:
        """Roughly the bytes that it takes."""
        return 2000 + 12 * sum(
            len(s.sql) + sum(len(str(p)) for p in s.parameters) for s in list(self.statements.values())
        )


def plan(query: algebra.Query, unfolder: Unfolder) -> SqlPlan:
    options = unfolder.graphs.options
    query = annotate(described(query) if query.form == "DESCRIBE" else query)
    planner = Planner(unfolder, query.dataset)
    solutions = planner.solutions(
        push_filters(query.select, all_named=unfolder.entailment != "certain")
        if options.on("filter-pushdown")
        else query.select,
        planner.top,
    )
    if query.form == "CONSTRUCT":
        return SqlPlan(
            query.form, TRIPLE, Solutions(_constructed(solutions.as_bag(options), query.template, options)), options
        )
    return SqlPlan(query.form, query.select.variables, solutions, options)


def _constructed(blocks: list[Block], template: Sequence[algebra.TemplateTriple], options: Options) -> list[Block]:
    has_fresh_nodes = any(isinstance(term, BlankNode) for triple in template for term in triple)
    if blocks and (len(template) > 1 or has_fresh_nodes):
        block = as_one(blocks).bind({SOLUTION: VOLATILE["BNODE"]} if has_fresh_nodes else {})
        row = Row.of([block], canonical=False)
        blocks = [row.read(Shared(block.select(row.pack(block))))]

    def binding(block: Block, term: algebra.Node | BlankNode) -> Binding:
        if isinstance(term, BlankNode):
            return always(Term(Shape("blank", (f"new-{term.label}-", "")), block.bindings[SOLUTION].cases[0].term.args))
        return block.binding(term) if isinstance(term, Variable) else always(constant(term))

    triples = []
    for block, terms in ((block, terms) for terms in template for block in blocks):
        for variable, term, kinds in zip(TRIPLE, terms, _KINDS, strict=True):
            whole = binding(block, term)
            cases = [case for case in whole.cases if case.term.shape.kind in kinds]
            is_sure = whole.total and len(cases) == len(whole.cases)
            block = block.where(TRUE if is_sure else any_of(map(holds, cases))).bind(
                {variable: merged(cases, total=True)}
            )
        triples += [] if block.is_empty else [block.project(TRIPLE)]
    return distinct(triples, options)
