"""A plan as text, one operator to a line, for `explain` and for tests."""

from collections.abc import Iterable, Iterator

from ontolive.sparql.printer import print_pattern
from ontolive.sql.terms import Term
from ontolive.sql.tree import Relation, Table
from ontolive.terms import Variable
from ontolive.unfolding import plan as p

#: Longer lists are cut short.
_SHOWN = 12


def print_plan(plan: p.Plan) -> str:
    return "\n".join(_lines(plan, ""))


def _lines(plan: p.Plan, indent: str) -> Iterator[str]:
    yield f"{indent}{type(plan).__name__} {_details(plan)}".rstrip()
    for part in plan.inputs:
        yield from _lines(part, indent + "  ")


def _details(plan: p.Plan) -> str:
    match plan:
        case p.Blocks(blocks):
            return _listed((_tables(source.relation for source in block.sources) for block in blocks), len(blocks))
        case p.Match(alternatives, arguments):
            return (
                f"{_terms(arguments)} from {_listed((_tables(a.relations) for a in alternatives), len(alternatives))}"
            )
        case p.Scan(ends):
            return _terms(ends)
        case p.Values(pattern):
            return f"{_terms(pattern.variables)}, {len(pattern.rows)} rows"
        case p.Path(pattern):
            return " ".join(print_pattern(pattern).split())
        case p.Project(_, variables) | p.Conjunction(_, variables) | p.Group(_, variables):
            return _terms(variables)
        case p.Bind(_, variable) | p.Extend(_, variable) | p.InGraph(_, variable):
            return _terms([variable])
        case p.Slice(_, variables, order, _, offset, limit):
            clauses = {"order by": _terms(key.variable for key in order) or None, "offset": offset, "limit": limit}
            return ", ".join([_terms(variables), *(f"{k} {v}" for k, v in clauses.items() if v is not None)])
    return ""


def _terms(terms: Iterable[Variable | Term]) -> str:
    return " ".join(f"?{t.name}" if isinstance(t, Variable) else "<" + "{}".join(t.shape.pieces) + ">" for t in terms)


def _tables(relations: Iterable[Relation]) -> str:
    return " ⋈ ".join(r.name if isinstance(r, Table) else f"({type(r).__name__.lower()})" for r in relations) or "()"


def _listed(items: Iterator[str], count: int) -> str:
    shown = " ∪ ".join(item for item, _ in zip(items, range(_SHOWN), strict=False))
    return f"{shown} ∪ {count - _SHOWN} more" if count > _SHOWN else shown or "∅"
