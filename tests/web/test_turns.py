"""Queries get their turns in the order in which they came."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from ontolive import SourceError
from ontolive.settings import Settings
from ontolive.web.turns import Turns
from tests.support.servers import eventually


def test_a_newcomer_does_not_pass_those_that_wait():
    turns, served = Turns(Settings(max_concurrent_queries=1)), []

    def serve(name):
        turns.enter()
        served.append(name)
        turns.leave()

    turns.enter()
    with ThreadPoolExecutor() as threads:
        for place in range(3):
            threads.submit(serve, place)
            eventually(lambda place=place: turns.queued > place)
        turns.leave()
        serve("newcomer")
    assert (served, turns.running) == ([0, 1, 2, "newcomer"], 0)


def test_a_wait_that_runs_out_leaves_the_queue():
    turns = Turns(Settings(max_concurrent_queries=1, pool_wait=0.01))
    turns.enter()
    with pytest.raises(SourceError, match="too many"):
        turns.enter()
    turns.leave()
    assert (turns.running, turns.queued) == (0, 0)
