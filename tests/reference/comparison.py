"""Whether two answers are the same, up to the labels of blank nodes."""

from collections import Counter

from pyoxigraph import BlankNode, Literal, NamedNode

from tests.reference.logic import XSD

_NUMERIC = {XSD + name for name in ("integer", "decimal", "float", "double")}


def number(term):
    """The value of a numeric literal, else None."""
    if isinstance(term, Literal) and term.datatype.value in _NUMERIC:
        try:
            return float(term.value)
        except ValueError:
            return None
    return None


def by_value(term):
    """One spelling for each number, to ten digits: the standard fixes neither the spelling nor the precision."""
    value = number(term)
    return term if value is None else Literal(f"{value + 0.0:.10g}", datatype=NamedNode(term.datatype.value))


def same_rows(one, other, *, ordered=False):
    """Whether some renaming of blank nodes makes two bags, or two lists, of tuples equal."""
    if ordered:
        one, other = ([(index, *row) for index, row in enumerate(rows)] for rows in (one, other))
    return _isomorphic(
        one, other, *({t: 0 for row in rows for t in row if isinstance(t, BlankNode)} for rows in (one, other))
    )


def difference(one, other):
    """The rows that `one` has more often than `other`, with all blank nodes made alike."""
    bags = [
        Counter(tuple("_:" if isinstance(t, BlankNode) else t for t in row) for row in rows) for rows in (one, other)
    ]
    return sorted(" ".join(map(str, row)) for row in (bags[0] - bags[1]).elements())


def _isomorphic(one, other, colours, other_colours):
    colours, other_colours = _refine(one, colours), _refine(other, other_colours)
    if Counter(_paint(row, colours) for row in one) != Counter(_paint(row, other_colours) for row in other):
        return False
    sizes = Counter(colours.values())
    if sizes != Counter(other_colours.values()):
        return False
    node = next((node for node, colour in colours.items() if sizes[colour] > 1), None)
    if node is None:
        return True
    mark = hash((colours[node], len(sizes)))
    # Nodes that look alike can mostly be swapped, and then any pairing of them does.
    paired = (
        side | {alike: hash((mark, n)) for n, alike in enumerate(k for k in side if side[k] == colours[node])}
        for side in (colours, other_colours)
    )
    if _isomorphic(one, other, *paired):
        return True
    return any(
        _isomorphic(one, other, colours | {node: mark}, other_colours | {candidate: mark})
        for candidate, colour in other_colours.items()
        if colour == colours[node]
    )


def _paint(row, colours):
    return tuple(("blank", colours[term]) if isinstance(term, BlankNode) else term for term in row)


def _refine(rows, colours):
    """Tell blank nodes apart by the rows that they stand in, until that tells no more apart."""
    while True:
        places = {node: Counter() for node in colours}
        for row in rows:
            for index, term in enumerate(row):
                if isinstance(term, BlankNode):
                    places[term][index, _paint(row, colours)] += 1
        refined = {node: hash((colours[node], frozenset(found.items()))) for node, found in places.items()}
        if len(set(refined.values())) == len(set(colours.values())):
            return refined
        colours = refined
