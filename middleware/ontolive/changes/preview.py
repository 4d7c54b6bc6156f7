"""The rows that a query gains and loses between two versions of the ontology."""

import contextlib
from collections import Counter
from collections.abc import Callable, Generator

from ontolive.answers import Answer
from ontolive.changes.receipts import AnswerDifference, SampleRow, Samples
from ontolive.errors import LimitExceeded, Unsupported
from ontolive.results.formats import Row
from ontolive.sparql.algebra import Call, Query
from ontolive.sparql.traversal import walk
from ontolive.terms import BlankNode

SAMPLE = 10
#: Of each different row only a hash is kept, which with its count takes about a hundred bytes.
_MOST_ROWS = 2_000_000
_TRIPLE = ("subject", "predicate", "object")


def compare_answers(
    text: str, query: Query, before: Callable[[], Answer], after: Callable[[], Answer]
) -> AnswerDifference:
    """Rows are compared as a multiset. `before` may be asked twice, so that a sample needs no rows to be kept."""
    called = {node.function for node in walk(query.select) if isinstance(node, Call)}
    if random := [name for name in ("RAND", "UUID", "STRUUID") if name in called]:
        raise Unsupported(f"it calls {random[0]}, so its answer differs on every run", hint="leave that out")
    # The labels of the blank nodes that a query makes mean nothing from one run to the next.
    makes_nodes = "BNODE" in called or any(isinstance(term, BlankNode) for triple in query.template for term in triple)
    key_of = _unlabelled_key if makes_nodes else _key
    old, new = before(), after()
    variables = list(_TRIPLE) if new.form in ("CONSTRUCT", "DESCRIBE") else new.variables
    remaining: Counter[int] = Counter()
    gained, sample = 0, Samples(gained=[], lost=[])
    for row in _rows(old):
        remaining[key_of(row)] += 1
        if len(remaining) > _MOST_ROWS:
            message = f"it has more than {_MOST_ROWS} different rows"
            raise LimitExceeded(message, hint="narrow it, or count its rows")
    for row in _rows(new):
        if remaining[key := key_of(row)]:
            remaining[key] -= 1
        elif (gained := gained + 1) <= SAMPLE:
            sample["gained"].append(_cells(row))
    if lost := remaining.total():
        with contextlib.closing(_rows(before())) as rows:
            for row in rows:
                if remaining[key := key_of(row)]:
                    remaining[key] -= 1
                    sample["lost"].append(_cells(row))
                    if len(sample["lost"]) == min(lost, SAMPLE):
                        break
    return {"query": text, "variables": variables, "gained": gained, "lost": lost, "sample": sample}


def _rows(answer: Answer) -> Generator[Row, None, None]:
    """An ASK that is true has one empty row, and a graph has each triple once."""
    with answer:
        if answer.form == "ASK":
            yield from [()] * bool(answer)
        elif answer.form == "SELECT":
            yield from answer.terms()
        else:
            seen: set[int] = set()
            for triple in answer.terms():
                if (key := _key(triple)) not in seen:
                    seen.add(key)
                    yield triple


def _cells(row: Row) -> SampleRow:
    return [None if term is None else str(term) for term in row]


def _key(row: Row) -> int:
    return hash(repr(_cells(row)))


def _unlabelled_key(row: Row) -> int:
    return _key(tuple(BlankNode("") if isinstance(term, BlankNode) else term for term in row))
