"""The parsers either parse or refuse, whatever they are given."""

import random
import re
from collections import Counter

import pytest

from ontolive import OntoliveError
from ontolive.mapping.model import parse_template
from ontolive.mapping.obda import read_obda
from ontolive.sparql.parser import parse_query
from ontolive.sql.operators.regex import translate
from tests.support.examples import obda

_QUERY = r"""BASE <http://e/> PREFIX p: <x#> SELECT DISTINCT ?a (SUM(?b + -1.5e0) AS ?c)
    FROM <g> { ?a p:b/^p:c* [ a (1 "x\n"@en) ] ;
    !(a|^p:d) ?b OPTIONAL { GRAPH ?g { _:n ?p '''t'''^^p:e } FILTER NOT EXISTS {} } { SELECT * {} LIMIT 1 }
    UNION { BIND(IF(?b IN (1), 2, 3) AS ?d) }
    VALUES (?e) { (UNDEF) } } GROUP BY ?a HAVING(COUNT(*) > 1) ORDER BY DESC(?a)"""
_MAPPING = obda(
    ':a/{"x"}-{y} a :B ; :p {z}^^xsd:int , "t {z}"@en , <{u}> . GRAPH <g:{x}> { _:b{x} :q 1.5 . } :a :b true <- '
    "SELECT 1"
)


def _read_mapping(text):
    problems = []
    read_obda(text, "m.obda", problems)
    if problems:
        raise problems[0]


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (parse_query, _QUERY),
        (_read_mapping, _MAPPING),
        (parse_template, r'http://e/\{{a}/{"b\}"}\\x'),
        (lambda text: translate(text, "ix") or parse_template("{"), r"^(a|[b-d\d-[c]]{1,2}?)\p{Nd}$"),
    ],
)
def test_mutations_are_parsed_or_refused(read, sample):
    rng, outcomes = random.Random(0), Counter()
    tokens = re.findall(r"\w+|\s+|.", sample)
    noise = [*tokens, *"{}[]()<>\"'\\#@^_:;.\0\n\ud800é", "9" * 5000, "(" * 300, r"\u12", r"\U00110000"]
    read(sample)
    for _ in range(4000):
        mutant = list(tokens)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(mutant) + 1)
            mutant[place : place + rng.choice([0, 1, 1, 5])] = rng.choices(noise, k=rng.randint(0, 2))
        try:
            read("".join(mutant))
            outcomes["parsed"] += 1
        except OntoliveError:
            outcomes["refused"] += 1
    assert outcomes["parsed"] > 50 < outcomes["refused"]
