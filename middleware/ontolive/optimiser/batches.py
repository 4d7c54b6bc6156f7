"""LIMIT without ORDER BY, and ASK, from a part of the mapping.

Any solutions will do, so a pattern that matches much of the mapping is first limited to a few forms of subjects. If
that gives as many rows as are asked for, they are the answer. If not they are dropped, and the next attempt reads more.
So an answer is always that of one statement. Only patterns whose solutions can but add to the answer are limited.
"""

import itertools
from dataclasses import replace

from ontolive.optimiser.scans import limited
from ontolive.sql.equality import Form
from ontolive.sql.overlaps import names_of
from ontolive.unfolding import plan as p
from ontolive.unfolding.options import Options

#: The alternatives of a pattern in the first attempt, and how many times more in each of the next.
FIRST, GROWTH = 32, 8
#: The rows of an attempt are held back until they are counted.
_MAX_ROWS = 20_000


def read_a_part(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Answer):
        return plan
    size, is_partial = FIRST * GROWTH**plan.attempt, False

    def sample(scan: p.Scan, subjects: frozenset[Form] | None) -> frozenset[Form] | None:
        nonlocal is_partial
        if subjects is not None:
            # Names are those of classes and properties, and what the ontology says of them can wait.
            templates = frozenset(form for form in subjects if names_of(form) is None and form.shape.kind != "literal")
            return templates if is_partial and templates else None
        offered = iter(scan.subjects())
        chosen, room, total = [], size, 0
        for form, count in offered:
            total += count
            if count <= room:
                chosen.append(form)
                room -= count
            if total > 2 * size and 4 * room < 3 * size:
                break
        if total <= 2 * size:
            return None
        if plan.attempt:  # the tables may be empty, and the ontology has triples of its own
            chosen += itertools.islice((form for form, _ in offered if names_of(form) is not None), size // GROWTH)
        is_partial = True
        return frozenset(chosen)

    match plan:
        case p.Answer(p.Slice(limit=None) as rows, form="ASK"):
            part, enough = plan.over([rows.over([limited(rows.input, sample)])]), 1
        case p.Answer(p.Distinct(p.Construct(p.Slice(order=(), limit=int(limit)) as rows) as triples) as graph):
            # A solution gives no more triples than the template has.
            part = plan.over([graph.over([triples.over([rows.over([limited(rows.input, sample)])])])])
            enough = limit * len(triples.template)
        case p.Answer(order=(), limit=int(limit)):
            part, enough = plan.over([limited(plan.input, sample)]), limit
        case _:
            return plan
    return plan if is_partial and enough > _MAX_ROWS else replace(part, enough=enough if is_partial else None)
