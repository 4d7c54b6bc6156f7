"""`rewrite`: a query's rewriting in each form, as text."""

from collections.abc import Iterable

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Names
from ontolive.ontology.ontology import Ontology
from ontolive.rewriting.elhi.flattening import flattened
from ontolive.rewriting.lookups import Rewrite
from ontolive.rewriting.notation import Notation
from ontolive.rewriting.programs import Program, conjunctive_queries, heads_for
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.rewriting.ucq import expand
from ontolive.sources.upstream.rewriting import rewritten
from ontolive.sparql.algebra import BGP, Query
from ontolive.sparql.printer import print_query
from ontolive.sparql.traversal import walk


def rewriting_of(
    query: Query, form: str, entailment: str, reasoner: Reasoner, budget: int
) -> tuple[int, Iterable[str]]:
    """Its size in clauses, queries or triple patterns, and its lines, which are written as they are read."""
    if form == "sparql":
        plain = rewritten(query, entailment, Lookups(reasoner), budget)
        return sum(len(node.triples) for node in walk(plain.select) if isinstance(node, BGP)), print_query(
            plain
        ).splitlines()
    notation = Notation(Names({**reasoner.ontology.prefixes, **query.prefixes}))
    lookups = Lookups(Reasoner(Ontology()) if entailment == "none" else reasoner)
    queries = conjunctive_queries(query, entailment)
    programs = [Program(own, lookups, budget) for own in queries]
    heads = heads_for(queries)
    if form == "datalog":
        lines = (
            line.text for program, head in zip(programs, heads, strict=True) for line in program.lines(notation, head)
        )
        return sum(program.size() for program in programs), lines
    if any(program.is_recursive() for program in programs):
        message = "the rewriting of this query is recursive, so there is no finite union of conjunctive queries for it"
        raise Unsupported(message, code="recursive-rewriting", hint="use --form datalog")
    if not all(program.is_elhi() for program in programs):
        message = "the rewriting of this query has chains, values or rules, which are not written out as a union"
        raise Unsupported(message, code="unsupported-form", hint="use --form datalog")
    unions = [
        expand(flattened(lookups.get(Rewrite(own, budget)), program.tops, program.rules), lookups.reasoner.tbox)
        for own, program in zip(queries, programs, strict=True)
    ]
    return sum(map(len, unions)), (
        notation.clause(own, head) for union, head in zip(unions, heads, strict=True) for own in union.queries()
    )
