"""A class or property that nothing defines gets a hint, if one that exists is near to it."""

from tests.support.examples import PREFIX

MAPPING = ":d{n} a :Dog ; :owner :p{n} <- SELECT 1 AS n"


def hints(engine, pattern):
    with engine.query(f"{PREFIX} SELECT * {{ {pattern} }}") as answer:
        return [hint.partition(" no ")[2] for hint in answer.warnings]


def test_the_nearest_term_is_named(engine_for):
    engine = engine_for(None, MAPPING, ":Dog rdfs:subClassOf :Animal .")
    assert hints(engine, "?d a :dog OPTIONAL { ?d :ownr+ ?o } FILTER NOT EXISTS { ?d a :Aminal }") == [
        "class :dog: did you mean :Dog?",
        "property :ownr: did you mean :owner?",
        "class :Aminal: did you mean :Animal?",
    ]
    assert hints(engine, "?d <https://e/owner> ?o") == ["property <https://e/owner>: did you mean :owner?"]
    assert hints(engine, "?d rdfs:lable ?o") == ["property rdfs:lable: did you mean rdfs:label?"]
    assert hints(engine, "?d a :Animal, owl:Thing ; :owner ?o ; rdfs:label ?l ; :quite ?other") == []
    assert "did you mean :owner?" in engine.explain(PREFIX + "ASK { ?d :ownr ?o }")["warnings"][0]
    engine.change(add=":ownr owl:equivalentProperty :owner .")
    assert hints(engine, "?d :ownr ?o") == []


def test_no_property_is_unknown_where_rows_give_them(engine_for):
    assert hints(engine_for(None, MAPPING + "\n:a :{p} 1 <- SELECT 'ownr' AS p"), "?d :ownr ?o") == []
