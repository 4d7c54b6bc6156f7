"""The rewriting benchmark's cases, and a rewriting that is held while its TBox changes."""

import functools
from typing import NamedTuple

from ontolive.ontology.axioms import encode
from ontolive.ontology.loading import load_ontology
from ontolive.rewriting.datalog import maintain, rewrite
from ontolive.rewriting.programs import conjunctive_queries
from ontolive.rewriting.selections import numbers
from ontolive.rewriting.ucq import expand
from ontolive.sparql.parser import parse_query


class Case(NamedTuple):
    name: str
    ontology: object
    query: object
    size: int
    paper_milliseconds: int


@functools.cache
def cases(corpus):
    found, folder = [], corpus / "rewriting"
    for name, query, size, milliseconds, _ in map(str.split, (folder / "expected.tsv").read_text().splitlines()[1:]):
        (conjunctive,) = conjunctive_queries(parse_query((folder / name / f"{query}.rq").read_text()), "certain")
        found.append(
            Case(
                f"{name} {query}",
                load_ontology([folder / name / "ontology.owl"]),
                conjunctive,
                int(size),
                int(milliseconds),
            )
        )
    return found


def logical_axioms(ontology):
    return sorted((axiom for axiom, meaning in ontology.axioms.items() if meaning.rules), key=encode)


class Held(NamedTuple):
    tbox: object
    rewriting: object
    ucq: object

    @staticmethod
    def of(query, tbox):
        rewriting = rewrite(query, tbox)
        return Held(tbox, rewriting, expand(rewriting, tbox))

    def changed(self, added, removed):
        tbox, change = self.tbox.changed(added, removed)
        rewriting = maintain(self.rewriting, tbox, change)
        return Held(tbox, rewriting, self.ucq if rewriting is self.rewriting else expand(rewriting, tbox, self.ucq))


def contents(ucq):
    """The queries of a UCQ, in a form that is quick to compare."""
    plain = {
        (top.head, frozenset(ucq.selections[top].bodies[n]))
        for top, verdict in ucq.verdicts.items()
        for n in numbers(verdict.plain)
    }
    return plain.union(*(verdict.special for verdict in ucq.verdicts.values()))
