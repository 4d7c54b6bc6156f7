"""The parsers either parse or refuse, whatever they are given."""

import random
import re
from collections import Counter

import pytest

from ontolive import OntoliveError
from tests.fuzzing.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_mutations_are_parsed_or_refused(name):
    read, (sample, *_) = TARGETS[name]
    rng, outcomes = random.Random(0), Counter()
    tokens = re.findall(r"\w+|\s+|.", sample)
    noise = [*tokens, *"{}[]()<>\"'\\#@^_:;.\0\n\ud800é", "9" * 5000, "(" * 300, r"\u12", r"\U00110000"]
    read(sample)
    for _ in range(2000):
        mutant = list(tokens)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(mutant) + 1)
            mutant[place : place + rng.choice([0, 1, 1, 5])] = rng.choices(noise, k=rng.randint(0, 2))
        try:
            read("".join(mutant))
            outcomes["parsed"] += 1
        except OntoliveError:
            outcomes["refused"] += 1
    assert outcomes["parsed"] > 25 < outcomes["refused"]


def test_a_template_with_many_backslashes_after_an_open_brace_ends():
    read, backslashes = TARGETS["template"].read, "\\" * 200
    read(r"/\{{a}/,{\}\\x" + backslashes)
    with pytest.raises(OntoliveError):
        read("{x" + backslashes)
