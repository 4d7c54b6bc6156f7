"""Axioms over a small vocabulary, each as Turtle for the product and as logic for the reference."""

from typing import NamedTuple

from pyoxigraph import Literal, NamedNode

from tests.reference.logic import LITERAL, NOTHING, OWL, THING, TYPE, Ontology, Role, Some, merge

E = "http://e/"
CLASSES = [NamedNode(f"{E}C{number}") for number in range(5)]
PROPERTIES = [NamedNode(f"{E}p{number}") for number in range(3)]
ATTRIBUTES = [NamedNode(f"{E}d{number}") for number in range(2)]
INDIVIDUALS = [NamedNode(E + name) for name in ("i/1", "i/2", "i/1/2", "i/a%20b", "i/1-2", "other")]
PREFIXES = f"@prefix : <{E}> . @prefix owl: <{OWL}> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n"


class Axiom(NamedTuple):
    turtle: str
    meaning: Ontology


def turtle(axioms):
    return PREFIXES + "".join(f"{axiom.turtle} .\n" for axiom in axioms)


def logic(axioms):
    return merge(axiom.meaning for axiom in axioms)


def spell(part):
    if isinstance(part, Role):
        return f"[ owl:inverseOf {part.property} ]" if part.inverted else str(part.property)
    if isinstance(part, Some):
        return f"[ a owl:Restriction ; owl:onProperty {spell(part.role)} ; owl:someValuesFrom {spell(part.filler)} ]"
    if isinstance(part, frozenset):
        return f"[ a owl:Class ; owl:intersectionOf ( {' '.join(sorted(map(spell, part)))} ) ]"
    return str(part)


def _says(text, **parts):
    return Axiom(text, Ontology(**{name: frozenset(members) for name, members in parts.items()}))


def declarations():
    kinds = {"Class": CLASSES, "ObjectProperty": PROPERTIES, "DatatypeProperty": ATTRIBUTES}
    return [
        _says(f"{name} a owl:{kind}", declarations=[(name, NamedNode(OWL + kind))])
        for kind, names in kinds.items()
        for name in names
    ]


def _role(rng):
    return Role(rng.choice(PROPERTIES), rng.random() < 0.35)


def _basic(rng):
    roll = rng.random()
    if roll < 0.62:
        return rng.choice(CLASSES)
    return Some(_role(rng)) if roll < 0.9 else Some(Role(rng.choice(ATTRIBUTES)), LITERAL)


def _complex(rng, depth=0):
    roll = rng.random()
    if depth > 1 or (depth and roll < 0.7):
        return rng.choice(CLASSES)
    if roll < 0.6:
        return Some(_role(rng), _complex(rng, depth + 1))
    return frozenset([_basic(rng), _complex(rng, depth + 1), rng.choice(CLASSES)][: rng.randint(2, 3)])


def _inclusion(below, above):
    return _says(f"{spell(below)} rdfs:subClassOf {spell(above)}", inclusions=[(below, above)])


def axiom(rng, profile="ql"):
    if profile == "elhi" and rng.random() < 0.4:
        return _inclusion(
            _complex(rng), rng.choice(CLASSES) if rng.random() < 0.8 else Some(_role(rng), rng.choice(CLASSES))
        )
    kind = rng.choices(range(13), [14, 26, 4, 5, 3, 4, 8, 8, 3, 2, 1, 6, 0.7])[0]
    one, other = rng.sample(CLASSES, 2)
    name, role = rng.choice(PROPERTIES), _role(rng)
    match kind:
        case 0:
            return _inclusion(_basic(rng), one)
        case 1:
            return _inclusion(_basic(rng), Some(role, rng.choice([THING, one, one, frozenset([one, other])])))
        case 2:
            return _inclusion(_basic(rng), Some(Role(rng.choice(ATTRIBUTES)), LITERAL))
        case 3:
            return _inclusion(_basic(rng), frozenset([one, Some(role, Some(_role(rng), other))]))
        case 4:
            basic = _basic(rng)
            return _says(f"{one} owl:equivalentClass {spell(basic)}", inclusions=[(one, basic), (basic, one)])
        case 5:
            first, second = rng.sample(PROPERTIES, 2)
            pairs = [(Role(first), Role(second, True)), (Role(second), Role(first, True))]
            return _says(f"{first} owl:inverseOf {second}", role_inclusions=pairs)
        case 6:
            return _says(f"{name} rdfs:subPropertyOf {spell(role)}", role_inclusions=[(Role(name), role)])
        case 7:
            end = rng.choice(["domain", "range"])
            return _says(f"{name} rdfs:{end} {one}", inclusions=[(Some(Role(name, end == "range")), one)])
        case 8:
            return _says(f"{name} a owl:SymmetricProperty", role_inclusions=[(Role(name), Role(name, True))])
        case 9:
            first, second = rng.sample(ATTRIBUTES, 2)
            return _says(f"{first} rdfs:subPropertyOf {second}", role_inclusions=[(Role(first), Role(second))])
        case 10:
            return _says(f"{name} a owl:ReflexiveProperty", reflexive=[name])
        case 11:
            pairs = [
                (TYPE, one),
                (name, rng.choice(INDIVIDUALS)),
                (rng.choice(ATTRIBUTES), Literal(rng.choice(["a", 1]))),
            ]
            fact = (rng.choice(INDIVIDUALS), *rng.choice(pairs))
            return _says(" ".join(map(str, fact)), facts=[fact])
    return _inclusion(THING, rng.choice([one, Some(role, other)]))


def constraint(rng):
    first, second = _basic(rng), _basic(rng)
    name, role = rng.choice(PROPERTIES), _role(rng)
    match rng.choices(range(6), [6, 2, 1, 2, 1, 1])[0]:
        case 0:
            return _says(
                f"{spell(first)} owl:disjointWith {spell(second)}", inclusions=[(frozenset([first, second]), NOTHING)]
            )
        case 1:
            text = f"{spell(first)} rdfs:subClassOf [ owl:complementOf {spell(second)} ]"
            return _says(text, inclusions=[(frozenset([first, second]), NOTHING)])
        case 2:
            return _inclusion(first, NOTHING)
        case 3:
            return _says(f"{name} owl:propertyDisjointWith {spell(role)}", disjoint_roles=[(Role(name), role)])
        case 4:
            return _says(f"{name} a owl:AsymmetricProperty", disjoint_roles=[(Role(name), Role(name, True))])
    return _says(f"{name} a owl:IrreflexiveProperty", irreflexive=[name])


def ontology(rng, profile="ql"):
    return list({each.meaning: each for each in (axiom(rng, profile) for _ in range(rng.randint(3, 11)))}.values())
