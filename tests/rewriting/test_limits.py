"""Reasoning stops at the deadline, leaves no trace when it does, and remembers only as much as it may."""

import pytest

from ontolive import SourceError, Unsupported
from ontolive.ontology.loading import read_axioms
from ontolive.ontology.ontology import Ontology
from ontolive.rewriting.lookups import Rewrite
from ontolive.rewriting.programs import Program, conjunctive_queries
from ontolive.rewriting.queries import ConjunctiveQuery, RoleAtom
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.runtime import deadline
from ontolive.settings import Settings
from ontolive.sources.upstream.rewriting import rewritten
from ontolive.sparql.parser import parse_query
from ontolive.terms import Literal, Variable
from tests.support.examples import PREFIX, PREFIXES, some

QUERY = parse_query(PREFIX + "SELECT ?x { ?x :p [ a :C ] }")
ONTOLOGY = "".join(f":A{n} rdfs:subClassOf {some(':p', ':B')} . " for n in range(9)) + ":B rdfs:subClassOf :C . "


def _axioms(text):
    return read_axioms(PREFIXES + text, {}).axioms


def _reasoner(profile):
    return Reasoner(
        Ontology(profile).changed(_axioms(f"{ONTOLOGY}{some('[ owl:inverseOf :p ]', ':D')} rdfs:subClassOf :C ."), ())
    )


def _datalog(reasoner):
    program = Program(*conjunctive_queries(QUERY, "certain"), Lookups(reasoner), 2000)
    return program.tops, program.size()


def _sparql(reasoner):
    return rewritten(QUERY, "certain", Lookups(reasoner), 2000)


@pytest.mark.parametrize("profile", ["ql", "elhi"])
@pytest.mark.parametrize("work", [_datalog, _sparql])
def test_work_that_is_stopped_at_any_point_is_done_in_full_the_next_time(monkeypatch, profile, work):
    calls, stop = 0, -1

    def check():
        nonlocal calls
        if (calls := calls + 1) == stop:
            raise Unsupported("the time is up")

    monkeypatch.setattr(deadline, "check", check)
    expected = work(_reasoner(profile))
    points = range(1, calls + 1, 3)
    assert len(points) > 5
    for stop in points:  # noqa: B007
        reasoner, calls = _reasoner(profile), 0
        with pytest.raises(Unsupported, match="time is up"):
            work(reasoner)
        assert work(reasoner) == expected


def test_a_change_is_applied_whole_though_the_request_that_meets_it_is_out_of_time():
    reasoner = _reasoner("elhi")
    _datalog(reasoner)
    with deadline.for_client(lambda: True), deadline.within(1e-9):
        with pytest.raises((Unsupported, SourceError)):
            deadline.check()
        following = reasoner.changed(_axioms(f":E rdfs:subClassOf {some(':p', ':C')} ."), ())
    maintained = following.inferences
    assert len(_datalog(following)[0]) == len(_datalog(reasoner)[0]) + 1
    assert following.inferences == maintained


def test_remembered_lookups_are_bounded_in_bytes():
    reasoner, x = Reasoner(Ontology(), settings=Settings(cache_bytes=2**22)), Variable("x")
    lookups = [Rewrite(ConjunctiveQuery((x,), (RoleAtom("p", x, Literal(f"{n}" * 50_000)),)), 10) for n in range(100)]
    results = [reasoner.look_up(lookup) for lookup in lookups]
    assert 0 < reasoner.cache_bytes <= 2**22 // 8
    assert reasoner.look_up(lookups[-1]) is results[-1] and reasoner.look_up(lookups[0]) is not results[0]
