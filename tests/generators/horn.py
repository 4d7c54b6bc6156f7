"""Horn ontologies, data and conjunctive queries over a small vocabulary, and their spelling for the product."""

from tests.reference.horn import COMPARISONS, THING, Between, Chain, Inclusion, Rule, Self, Some, Value
from tests.reference.logic import TYPE, XSD

CLASSES, PROPERTIES, INDIVIDUALS, AGE = ["A", "B", "C", "D"], ["p", "q", "r"], ["i1", "i2", "i3", "i4", "i5"], "age"
TABLES = """CREATE TABLE member (class text NOT NULL, id int NOT NULL);
    CREATE TABLE link (property text NOT NULL, source int NOT NULL, target int NOT NULL);
    CREATE TABLE age (id int NOT NULL, years int NOT NULL);"""
MAPPING = "\n".join(
    [
        *(f":i{{id}} a :{name} <- SELECT id FROM member WHERE class = '{name}'" for name in CLASSES),
        *(f":i{{source}} :{name} :i{{target}} <- SELECT * FROM link WHERE property = '{name}'" for name in PROPERTIES),
        ":i{id} :age {years} <- SELECT * FROM age",
    ]
)
SWRL = "@prefix swrl: <http://www.w3.org/2003/11/swrl#> . @prefix swrlb: <http://www.w3.org/2003/11/swrlb#> .\n"


def facts(rng):
    return [
        *((rng.choice(CLASSES), rng.choice(INDIVIDUALS)) for _ in range(rng.randint(2, 5))),
        *((rng.choice(PROPERTIES), *rng.choices(INDIVIDUALS, k=2)) for _ in range(rng.randint(2, 7))),
        *((AGE, rng.choice(INDIVIDUALS), rng.randrange(4)) for _ in range(rng.randint(1, 3))),
    ]


def inserts(stated):
    def insert(name, *terms):
        values = ", ".join(str(term).removeprefix("i") for term in terms)
        if name == AGE:
            return f"INSERT INTO age VALUES ({values});"
        return f"INSERT INTO {'member' if len(terms) == 1 else 'link'} VALUES ('{name}', {values});"

    return "".join(insert(*fact) for fact in stated)


def ntriples(stated):
    def term(value):
        return f'"{value}"^^<{XSD}integer>' if isinstance(value, int) else f"<http://e/{value}>"

    return "".join(
        f"{term(terms[0])} {f'{term(name)} {term(terms[1])}' if terms[1:] else f'{TYPE} {term(name)}'} .\n"
        for name, *terms in stated
    )


def _role(rng):
    return "^" * (rng.random() < 0.25) + rng.choice(PROPERTIES)


def _value(rng):
    return Value(AGE, rng.randrange(4)) if rng.random() < 0.3 else Value(_role(rng), rng.choice(INDIVIDUALS))


def _left(rng, depth=0):
    match rng.choices(range(6), [2 + 8 * depth, 6, 2, 1.5, 1, 1])[0]:
        case 0:
            return rng.choice(CLASSES)
        case 1:
            return Some(_role(rng), THING if rng.random() < 0.3 else _left(rng, depth + 1))
        case 2:
            return frozenset([rng.choice(CLASSES), Some(_role(rng), _left(rng, depth + 1))])
        case 3:
            return _value(rng)
        case 4:
            return Self(rng.choice(PROPERTIES))
    return Between(AGE, *sorted(rng.choices(range(4), k=2)))


def _rule(rng):
    body = [(rng.choice(PROPERTIES), "?x", "?y")]
    body += rng.sample(
        [
            (rng.choice(PROPERTIES), *rng.sample(["?y", "?z"], 2)),
            (rng.choice(CLASSES), "?y"),
            (rng.choice(PROPERTIES), "?x", "i1"),
        ],
        rng.randint(0, 2),
    )
    terms, tests = sorted({term for atom in body for term in atom[1:]}), ()
    if rng.random() < 0.25:
        body += (AGE, "?x", "?m"), (AGE, "?y", "?n")
        tests = ((rng.choice(list(COMPARISONS)), "?m", rng.choice(["?n", 2])),)
    head = (
        (rng.choice(CLASSES), rng.choice(terms))
        if rng.random() < 0.4
        else (rng.choice(PROPERTIES), *rng.sample(terms, 2))
    )
    return Rule(head, tuple(body), tests)


def axiom(rng):
    name, kind = rng.choice(PROPERTIES), rng.choice(CLASSES)
    match rng.choices(range(10), [7, 4, 2, 2, 1.5, 4, 0.7, 0.7, 1.3, 0.15])[0]:
        case 0:
            return Inclusion(rng.choice([*CLASSES, Some(name)]), Some(_role(rng), rng.choice([*CLASSES, THING])))
        case 1:
            return Inclusion(_left(rng), kind)
        case 2:
            return Chain((name, name), name)
        case 3:
            return Chain(tuple(rng.sample([name, _role(rng)], 2)), name)
        case 4:
            return Chain((_role(rng),), name)
        case 5:
            lower = [role for own in PROPERTIES[: max(1, PROPERTIES.index(name))] for role in (own, own, "^" + own)]
            return Chain(tuple(rng.choices(lower, k=rng.choice([2, 2, 3]))), "q" if name == "p" else name)
        case 6:
            return Inclusion(kind, _value(rng))
        case 7:
            return Inclusion(kind, Self(name))
        case 8:
            return _rule(rng)
    return Chain((), name)


def query(rng):
    """Its answer variables and its atoms. It is connected, and may have cycles and constants."""
    terms, atoms = ["?a"], []
    for fresh in ["?b", "?c", "?d"][: rng.choice([0, 1, 1, 2, 2, 2, 3])]:
        other = rng.choices([fresh, rng.choice(terms), rng.choice(INDIVIDUALS)], [7, 2, 1])[0]
        atoms.append((rng.choice(PROPERTIES), *rng.sample([rng.choice(terms), other], 2)))
        terms += [fresh] * (other == fresh)
    atoms += [(rng.choice(CLASSES), rng.choice(terms)) for _ in range(max(rng.choice([0, 0, 1, 1, 2]), not atoms))]
    if rng.random() < 0.1:
        atoms.append((AGE, rng.choice(terms), "?n"))
        terms.append("?n")
    if rng.random() < 0.15:
        atoms = [(name, *("i2" if term == "?a" else term for term in own)) for name, *own in atoms]
        terms = terms[1:]
    return rng.sample(terms, min(len(terms), rng.choice([0, 1, 1, 1, 2, 2]))), list(dict.fromkeys(atoms))


def _term(term):
    return term if str(term).startswith("?") else str(term) if isinstance(term, int) else f":{term}"


def sparql(head, atoms):
    triples = (
        f"{_term(terms[0])} a :{name}" if len(terms) == 1 else f"{_term(terms[0])} :{name} {_term(terms[1])}"
        for name, *terms in atoms
    )
    return f"SELECT DISTINCT {' '.join(head) or '(0 AS ?found)'} {{ {' . '.join(triples)} }}"


def _spelt(part):
    match part:
        case frozenset():
            return f"[ owl:intersectionOf ( {' '.join(sorted(map(_spelt, part)))} ) ]"
        case Some(role, filler):
            return f"[ owl:onProperty {_spelt(role)} ; owl:someValuesFrom {_spelt(filler)} ]"
        case Value(role, value):
            return f"[ owl:onProperty {_spelt(role)} ; owl:hasValue {_term(value)} ]"
        case Self(role):
            return f"[ owl:onProperty {_spelt(role)} ; owl:hasSelf true ]"
        case Between(role, low, high):
            facets = f"( [ xsd:minInclusive {low} ] [ xsd:maxExclusive {high + 1} ] )"
            values = f"[ owl:onDatatype xsd:int ; owl:withRestrictions {facets} ]"
            return f"[ owl:onProperty :{role} ; owl:someValuesFrom {values} ]"
    return "owl:Thing" if part == THING else f"[ owl:inverseOf :{part[1:]} ]" if part.startswith("^") else f":{part}"


def _argument(term):
    return f"<urn:swrl:var#{term[1:]}>" if str(term).startswith("?") else _term(term)


def _atom(name, *terms):
    kind = "Class" if len(terms) == 1 else "DatavaluedProperty" if name == AGE else "IndividualProperty"
    arguments = "".join(f"; swrl:argument{place} {_argument(term)} " for place, term in enumerate(terms, 1))
    return f"[ a swrl:{kind}Atom ; swrl:{'class' if len(terms) == 1 else 'property'}Predicate :{name} {arguments}]"


def _turtle(stated):
    match stated:
        case Inclusion(sub, sup):
            return f"{_spelt(sub)} rdfs:subClassOf {_spelt(sup)}"
        case Chain((), sup):
            return f":{sup} a owl:ReflexiveProperty"
        case Chain((sub,), sup):
            return f"{_spelt(sub)} rdfs:subPropertyOf :{sup}"
        case Chain(roles, sup) if roles == (sup, sup):
            return f":{sup} a owl:TransitiveProperty"
        case Chain(roles, sup):
            return f":{sup} owl:propertyChainAxiom ( {' '.join(map(_spelt, roles))} )"
    body = [_atom(*atom) for atom in stated.body] + [
        f"[ a swrl:BuiltinAtom ; swrl:builtin swrlb:{name} ; swrl:arguments ( {_argument(a)} {_argument(b)} ) ]"
        for name, a, b in stated.tests
    ]
    return f"[ a swrl:Imp ; swrl:body ( {' '.join(body)} ) ; swrl:head ( {_atom(*stated.head)} ) ]"


def turtle(axioms):
    return SWRL + "".join(f"{_turtle(stated)} .\n" for stated in axioms)
