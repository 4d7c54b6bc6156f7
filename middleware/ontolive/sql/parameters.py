"""Which columns a statement compares with its parameters, and so whether one plan can suit all their values."""

from collections.abc import Iterator, Set

from ontolive.runtime.graphs import reach
from ontolive.sql.operations import AND, EQUAL, OR
from ontolive.sql.tree import (
    Column,
    Exists,
    Expr,
    Op,
    Query,
    Recursive,
    Rows,
    Select,
    Shared,
    Slot,
    Table,
    Union,
    Value,
)

#: A table's SQL, with a column that must equal a parameter, or with None if a parameter restricts it in another way.
Compared = tuple[str, str | None]
#: An alias, the name of a column, and whether that must equal a parameter.
_Restriction = tuple[int, str, bool]


def compared_columns(query: Query) -> frozenset[Compared]:
    """A table is left out if parameters fix one of its keys, since it then gives one row whatever they are."""
    # A shared query is walked once: along every way to it, a program of rules would take exponential time.
    roots: list[Compared | Shared] = [Shared(query)]
    found = reach(roots, lambda one: _in_query(one.query, set(), set()) if isinstance(one, Shared) else ())
    return frozenset(one for one in found if not isinstance(one, Shared))


def _in_query(query: Query, outputs: Set[tuple[str, bool]], outer: Set[_Restriction]) -> Iterator[Compared | Shared]:
    """`outputs` are the restrictions that the reader of the query puts on its columns."""
    match query:
        case Select():
            yield from _in_select(query, outputs, outer)
        case Union(selects):
            for select in selects:
                yield from _in_select(select, outputs, outer)
        case Recursive(_, base, step):
            yield from _in_query(base, set(), outer)
            yield from _in_query(step, set(), outer)


def _in_select(select: Select, outputs: Set[tuple[str, bool]], outer: Set[_Restriction]) -> Iterator[Compared | Shared]:
    conditions = [*select.conditions, *(source.on for source in select.sources if source.on is not None)]
    atoms = [atom for condition in conditions for atom in _atoms(condition)]
    found = {*outer, *(restriction for atom in atoms for restriction in _restrictions(atom))}
    for name, is_equal in outputs:
        value = select.columns[int(name[1:])]
        found.update((c.source, c.name, is_equal and c is value) for c in _leaves(value) if type(c) is Column)
    _spread(found, atoms)
    by_alias: dict[int, set[tuple[str, bool]]] = {}
    for alias, name, is_equal in found:
        by_alias.setdefault(alias, set()).add((name, is_equal))
    for source in select.sources:
        own = by_alias.get(source.alias, set())
        match source.relation:
            case Table(sql=sql, keys=keys):
                if not any(all((name, True) in own for name in key) for key in keys):
                    yield from ((sql, name if is_equal else None) for name, is_equal in own)
            case Rows(parameter=True):
                yield "", None
            case Shared() as shared:
                yield shared
            case Select() | Union() | Recursive() as query:
                yield from _in_query(query, own, found if source.lateral else set())
    for leaf in (leaf for atom in atoms for leaf in _leaves(atom)):
        if type(leaf) is Exists:
            yield from _in_query(leaf.query, set(), found)


def _atoms(condition: Expr) -> Iterator[Expr]:
    if type(condition) is Op and condition.operation in (AND, OR):
        for part in condition.args:
            yield from _atoms(part)
    else:
        yield condition


def _leaves(expr: Expr) -> Iterator[Expr]:
    if type(expr) is Op:
        for arg in expr.args:
            yield from _leaves(arg)
    else:
        yield expr


def _restrictions(atom: Expr) -> list[_Restriction]:
    leaves = list(_leaves(atom))
    if not any(type(leaf) is Slot or (type(leaf) is Value and leaf.parameter) for leaf in leaves):
        return []
    columns = [leaf for leaf in leaves if type(leaf) is Column]
    is_equal = type(atom) is Op and atom.operation == EQUAL and len(columns) == 1 and columns[0] in atom.args
    return [(column.source, column.name, is_equal) for column in columns]


def _spread(found: set[_Restriction], atoms: list[Expr]) -> None:
    """A column that equals another equals the same parameter, and the database knows it."""
    pending = [restriction for restriction in found if restriction[2]]
    partners: dict[_Restriction, list[_Restriction]] = {}
    for atom in atoms if pending else ():
        if type(atom) is Op and atom.operation == EQUAL:
            sides = [(side.source, side.name, True) for side in atom.args if type(side) is Column]
            for side in sides:
                partners.setdefault(side, []).extend(sides)
    while pending:
        new = set(partners.get(pending.pop(), ())) - found
        found |= new
        pending += new
