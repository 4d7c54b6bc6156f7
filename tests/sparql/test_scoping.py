"""A variable that is local to EXISTS or MINUS is existential there, whatever else has its name."""

import pytest

from tests.support.examples import rows, some


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("?x a :C MINUS { ?x :q ?y } MINUS { ?x :w ?y }", []),
        ("?x a :C MINUS { ?x :q ?y } FILTER NOT EXISTS { ?x :w ?y }", []),
        ("?x a :C FILTER EXISTS { ?x :w ?y } MINUS { ?x :q ?y }", [":f"]),
        ("{ ?x a :C FILTER NOT EXISTS { ?x :q ?y } } FILTER NOT EXISTS { ?x :w ?y }", []),
        ("?x a :C BIND(EXISTS { ?x :w ?y } AS ?a) BIND(EXISTS { ?x :w ?y } AS ?b) FILTER(?a && ?b)", [":f"]),
        ("{ ?x :w ?y } { ?x a :C FILTER NOT EXISTS { ?x :q ?y } }", [":f"]),
        ("?x :w ?y OPTIONAL { ?x a :C MINUS { ?x :q ?y } }", [":f"]),
        ("?x :w ?y MINUS { ?x :q ?z FILTER EXISTS { ?z :q ?y } }", [":f"]),
        ("?x :w ?y MINUS { ?x :q ?y }", []),
    ],
)
def test_a_local_variable_is_not_shared(engine_for, pattern, expected):
    engine = engine_for(None, ":f a :C . :c :q :d <- SELECT 1", f":C rdfs:subClassOf {some(':w', ':P')} .")
    assert rows(engine, f"SELECT ?x {{ {pattern} }}") == expected
