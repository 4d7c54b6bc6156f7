"""Queries. Their triples come from walks through the canonical model, so that most have answers."""

from pyoxigraph import BlankNode, Literal, NamedNode, Variable

from tests.generators.databases import GRAPHS
from tests.generators.ontologies import ATTRIBUTES, CLASSES, INDIVIDUALS, PROPERTIES
from tests.reference import queries as q
from tests.reference.chase import Unnamed
from tests.reference.logic import THING, TYPE, XSD
from tests.reference.schema import DISJOINT, DOMAIN, SUBCLASS, SUBPROPERTY

_VARIABLES = [Variable(name) for name in "abcdef"]
_GRAPHS = [NamedNode(name[1:-1]) for name in GRAPHS]
_CONSTANTS = [
    *INDIVIDUALS[:3],
    Literal(1),
    Literal(2),
    Literal("a b"),
    Literal("1"),
    Literal("1", language="en"),
    Literal("2.5E-1", datatype=NamedNode(XSD + "double")),
]
_TESTS = [
    *(
        "{} = {}",
        "{} != {}",
        "sameTerm({}, {})",
        "{} IN ({}, 2)",
        "isIRI({}) || isBlank({})",
        "isLiteral({}) && !isNumeric({})",
    ),
    *(
        "{} > 1 || {} <= 'a'",
        "!({} < 2.5 && {} >= 1)",
        "CONTAINS(STR({}), '1') && STRLEN(STR({})) > 1",
        "LANG({}) = LANG({})",
    ),
    *("DATATYPE({}) = DATATYPE({})", "REGEX(STR({}), '^H.*[12]$', 'i') || {} = 1", "STR({}) < STR({})"),
]
_VALUES = [
    *("{} + {}", "{} * 2 - {}", "COALESCE({}, {})", "IF(isLiteral({}), {}, 'x')", "CONCAT(STR({}), '-', STR({}))"),
    *("STRAFTER(STR({}), 'i/')", "UCASE({})", "SUBSTR(STR({}), 2, 9)", "ABS({}) / 2", "DATATYPE({})", "LANG({})", "{}"),
]
_AGGREGATES = ["COUNT({})", "COUNT(DISTINCT {})", "COUNT(*)", "SUM({})", "SUM(DISTINCT {})", "AVG({})", "MIN(STR({}))"]


class Queries:
    def __init__(self, rng, reference):
        self._rng, self._reference = rng, reference
        self._blanks = 0

    def conjunctive(self):
        """One basic graph pattern, of whose variables few are projected."""
        rng = self._rng
        pattern = self._triples({}, None, rng.randint(1, 5))
        if rng.random() < 0.2:
            pattern = q.Triples(pattern.triples[:2] + self._apart())
        variables = q.in_scope(pattern)
        named = [
            v
            for node, v in self._nodes.items()
            if v in variables and (not isinstance(node, Unnamed) or rng.random() < 0.1)
        ]
        if not variables or rng.random() < 0.08:
            return q.Query("ASK", q.Select(pattern))
        projected = tuple(rng.sample(named, rng.randint(1, len(named))) if named else variables[:1])
        others = tuple(v for v in variables if v.value.startswith("x") and rng.random() < 0.7)
        return q.Query("SELECT", q.Select(pattern, projected + others, distinct=rng.random() < 0.5))

    def _apart(self):
        """Triples that share no variable with others, and so only say that something exists."""
        rng, one, other = self._rng, Variable("y"), Variable("z")
        triples = [(one, TYPE, rng.choice(CLASSES)), (one, rng.choice(PROPERTIES), other)]
        return tuple(rng.sample(triples, rng.choice([1, 1, 2])))

    def any(self):
        rng = self._rng
        select = self._select({}, None, 2, top=True)
        dataset = (tuple(rng.sample(_GRAPHS, rng.randint(0, 2))) for _ in range(2)) if rng.random() < 0.06 else ((), ())
        if (roll := rng.random()) < 0.85 or select.aggregates or select.order:
            return q.Query("SELECT", select, (), *dataset)
        ends = [*q.in_scope(select.pattern), INDIVIDUALS[0], BlankNode("made")]
        template = tuple((rng.choice(ends), rng.choice(PROPERTIES), rng.choice(ends)) for _ in range(rng.randint(1, 2)))
        return q.Query(
            "ASK" if roll < 0.9 else "CONSTRUCT", q.Select(select.pattern), template * (roll >= 0.9), *dataset
        )

    def report(self):
        """Some triples, joined to others or to a list, and then counted or ranked."""
        rng, nodes = self._rng, {}
        pattern = self._triples(nodes, None, rng.randint(1, 3))
        first = (q.in_scope(pattern) or _VARIABLES)[0]
        if (roll := rng.random()) < 0.2:
            pattern = q.Join(q.Values((first,), tuple((term,) for term in rng.choices(INDIVIDUALS, k=2))), pattern)
        elif roll < 0.35:
            pattern = q.Filter(pattern, q.Expression("{} = {}", (first, rng.choice(INDIVIDUALS))))
        for name in rng.sample(CLASSES[-2:], rng.choice([0, 0, 0, 0, 1, 2])):
            pattern = rng.choice([q.Join, q.Optional])(pattern, q.Triples(((first, TYPE, name),)))
        for _ in range(rng.choice([0, 1, 1, 2])):
            combine = rng.choice([q.Optional, q.Optional, q.Union, q.Join, q.Minus])
            pattern = combine(pattern, self._pattern(nodes, None, rng.choice([0, 0, 1])))
        variables = q.in_scope(pattern) or [first]
        chosen = tuple(rng.sample(variables, rng.randint(1, min(len(variables), 3))))
        if (roll := rng.random()) < 0.35:
            calls = [*_AGGREGATES, "MAX(COALESCE(STR({}), ''))", "COUNT(*)"]
            aggregates = tuple(
                (self._expression(calls, variables), Variable(f"t{i}")) for i in range(rng.randint(1, 2))
            )
            return q.Query("SELECT", q.Select(pattern, chosen[1:], aggregates))
        order = tuple((variable, rng.random() < 0.5) for variable in chosen) if roll < 0.65 else ()
        slices = {"offset": rng.choice([0, 1]), "limit": rng.randint(1, 3)} if order else {}
        return q.Query("SELECT", q.Select(pattern, chosen, distinct=rng.random() < 0.3, order=order, **slices))

    def exploring(self):
        """What someone asks who does not know the graph: patterns whose properties and classes are variables."""
        rng = self._rng
        s, p, o, c, x, r = map(Variable, "spocxr")
        stated = sorted(self._reference.model("named").individuals, key=str)
        known = rng.choice([term for term in stated if isinstance(term, NamedNode)] or INDIVIDUALS)
        kind, link = rng.choice(CLASSES), rng.choice(PROPERTIES)
        starts = [(s, p, o), (s, TYPE, c), (s, TYPE, c), (known, p, o), (s, p, known), (s, p, kind), (s, TYPE, kind)]
        triple = rng.choice([*starts, (s, link, o), (kind, p, o), (c, DISJOINT, o), (c, SUBCLASS, o)])
        pattern = q.Triples((triple,))
        if rng.random() < 0.12:
            pattern = q.Triples(tuple(rng.sample([(s, TYPE, c), (s, rng.choice([p, link]), o), (o, TYPE, r)], 3)))
            keys = tuple(variable for variable in q.in_scope(pattern) if rng.random() < 0.5)
            return q.Query("SELECT", q.Select(pattern, keys, ((q.Expression("COUNT(*)"), Variable("n")),)))
        if rng.random() < 0.55:
            end = rng.choice([term for term in triple[::2] if isinstance(term, Variable)])
            step = rng.choice([(end, r, x), (x, r, end), (end, TYPE, x), (end, link, x), (end, TYPE, kind)])
            combine = rng.choice([None, None, q.Optional, q.Minus, q.Union, q.Join])
            pattern = combine(pattern, q.Triples((step,))) if combine else q.Triples((triple, step))
        variables = q.in_scope(pattern)
        if (roll := rng.random()) < 0.1:
            pattern = q.Filter(pattern, self._expression(_TESTS, variables))
        elif roll < 0.35:
            variable = rng.choice(variables)
            names = {p: [*PROPERTIES, *ATTRIBUTES, SUBCLASS, DISJOINT, TYPE], c: CLASSES}.get(variable, [known, kind])
            listed = q.Values((variable,), tuple((name,) for name in rng.sample(names, 2)))
            test = q.Expression("{} IN ({}, {})", (variable, *rng.sample(names, 2)))
            pattern = rng.choice([q.Join(listed, pattern), q.Filter(pattern, test)])
        if (roll := rng.random()) < 0.3:
            keys = tuple(variable for variable in variables if variable in (p, c, r) and rng.random() < 0.8)
            counted = self._expression(["COUNT(*)", "COUNT({})", "COUNT(DISTINCT {})"], variables)
            return q.Query("SELECT", q.Select(pattern, keys, ((counted, Variable("n")),)))
        if roll < 0.38:
            return q.Query("ASK", q.Select(pattern))
        chosen = tuple(rng.sample(variables, rng.choice([1, len(variables)])))
        return q.Query("SELECT", q.Select(pattern, chosen, distinct=rng.random() < 0.5))

    def summary(self):
        """Joins of patterns whose properties and classes are variables, mostly counted or listed by those names."""
        rng = self._rng
        s, p, o, c, d, r, x = map(Variable, "spocdrx")
        stated = sorted(
            (term for term in self._reference.model("named").individuals if type(term) is NamedNode), key=str
        )
        known, kind = rng.choice(stated or INDIVIDUALS), rng.choice(CLASSES)
        triples = rng.choice(
            [
                [(s, TYPE, c), (s, p, o), (o, TYPE, d)],
                [(s, TYPE, c), (s, rng.choice([p, *PROPERTIES]), o), (o, TYPE, rng.choice([c, d, kind]))],
                [(s, TYPE, rng.choice([c, kind])), (s, p, o)],
                [(s, TYPE, c), (s, TYPE, d)],
                [(known, p, o), (o, r, x)],
                [(s, p, known), rng.choice([(x, r, s), (s, r, x)])],
                [(known, p, o), (o, r, x), (x, TYPE, c)],
                [(rng.choice([s, known]), p, o)],
            ]
        )
        pattern = q.Triples(tuple(triples))
        if len(triples) > 1 and rng.random() < 0.25:
            combine = rng.choice([q.Optional, q.Optional, q.Minus, q.Join])
            pattern = combine(q.Triples(tuple(triples[:-1])), q.Triples(tuple(triples[-1:])))
        variables = q.in_scope(pattern)
        names = [variable for variable in variables if variable in (p, c, d, r)]
        if rng.random() < 0.25:
            pattern = q.Filter(pattern, q.Expression("{} != {}", (rng.choice(variables), rng.choice([TYPE, kind]))))
        keys = tuple(variable for variable in variables if rng.random() < (0.8 if variable in names else 0.1))
        if (roll := rng.random()) < 0.4:
            counted = self._expression(["COUNT(*)", "COUNT(*)", "COUNT({})", "COUNT(DISTINCT {})"], variables)
            return q.Query("SELECT", q.Select(pattern, keys, ((counted, Variable("n")),)))
        if roll < 0.65 and keys:
            return q.Query("SELECT", q.Select(pattern, keys, distinct=True))
        if roll < 0.8 and names:
            order = tuple((name, rng.random() < 0.5) for name in names)
            return q.Query("SELECT", q.Select(pattern, tuple(names), order=order, offset=1, limit=rng.randint(1, 9)))
        return q.Query("ASK" if roll > 0.95 else "SELECT", q.Select(pattern))

    def _triples(self, nodes, graphs, length):
        """`nodes` has the variable that stands for each node met so far."""
        rng, model = self._rng, self._reference.model("certain", graphs)
        self._nodes = nodes
        here = [node for node in nodes if not isinstance(node, Unnamed)][-2:] or [
            rng.choice(sorted(model.individuals, key=str) or INDIVIDUALS)
        ]
        triples = []
        for _ in range(length):
            node = rng.choice(here[-2:] if rng.random() < 0.7 else here)
            around = sorted({*model.leaving(node), *model.reaching(node)}, key=_order)
            unnamed = [triple for triple in around if any(isinstance(term, Unnamed) for term in triple)]
            made_up = (
                node,
                *rng.choice(
                    [(TYPE, rng.choice([*CLASSES, THING])), (rng.choice(PROPERTIES + ATTRIBUTES), rng.choice(here))]
                ),
            )
            s, p, o = (
                rng.choice(unnamed if unnamed and rng.random() < 0.6 else around)
                if around and rng.random() < 0.93
                else made_up
            )
            here += [s] if p == TYPE else [end for end in (s, o) if end != node]
            value = self._term(o, nodes) if p != TYPE else o if rng.random() < 0.9 else Variable("xc")
            triples.append((self._term(s, nodes), Variable("xp") if rng.random() < 0.05 else p, value))
            if value == Variable("xc") and rng.random() < 0.3:
                triples.append(
                    rng.choice([(value, SUBCLASS, rng.choice(CLASSES)), (rng.choice(PROPERTIES), DOMAIN, value)])
                )
            if triples[-1][1] == Variable("xp") and rng.random() < 0.2:
                triples.append((Variable("xp"), SUBPROPERTY, rng.choice(PROPERTIES)))
        return q.Triples(tuple(triples))

    def _term(self, node, nodes):
        rng = self._rng
        if isinstance(node, NamedNode | Literal) and rng.random() < 0.1:
            return node
        if node not in nodes or rng.random() < 0.12:
            unused = [variable for variable in _VARIABLES if variable not in nodes.values()]
            nodes[node] = unused[0] if unused else rng.choice(_VARIABLES)
        return nodes[node]

    def _path(self, depth):
        rng = self._rng
        if not depth:
            return rng.choice(PROPERTIES)
        operator = rng.choice("**++?/|^!")
        if operator == "!":
            return q.Step(
                "!", (rng.choice(PROPERTIES), *([q.Step("^", (rng.choice(PROPERTIES),))] if rng.random() < 0.3 else []))
            )
        return q.Step(operator, tuple(self._path(rng.randrange(depth)) for _ in range(2 if operator in "/|" else 1)))

    def _expression(self, templates, variables):
        rng, template = self._rng, self._rng.choice(templates)
        first = rng.choice(variables or _VARIABLES)
        second = (
            rng.choice(variables or _VARIABLES)
            if rng.random() < 0.6 or "STR({}" in template[4:]
            else rng.choice(_CONSTANTS)
        )
        return q.Expression(template, (first, second)[: template.count("{}")])

    def _condition(self, pattern, nodes, graphs):
        rng, variables = self._rng, q.in_scope(pattern)
        if (roll := rng.random()) < 0.3:
            inner = self._triples(dict(nodes), graphs, rng.randint(1, 2))
            inner = (
                q.Filter(inner, self._expression(_TESTS, variables + q.in_scope(inner)))
                if rng.random() < 0.3
                else inner
            )
            return q.Expression(rng.choice(["EXISTS {}", "NOT EXISTS {}"]), (inner,))
        return self._expression(["BOUND({})", "!BOUND({})"] if roll < 0.42 else _TESTS, variables)

    def _pattern(self, nodes, graphs, depth):
        rng = self._rng
        if not depth:
            return self._triples(nodes, graphs, rng.randint(1, 2))
        kind = rng.choices(range(10), [3, 5, 3, 2, 5, 3, 2, 2, 2 * (graphs is None), 3])[0]
        if kind == 8:
            name = rng.choice(_GRAPHS)
            return q.InGraph(rng.choice([name, Variable("g")]), self._pattern(nodes, (name,), depth - 1))
        left = self._pattern(nodes, graphs, rng.randrange(depth))
        variables = q.in_scope(left)
        if kind < 4:
            right = self._pattern(nodes, graphs, rng.randrange(depth))
            if kind == 1 and rng.random() < 0.3:
                return q.Optional(left, right, self._expression(_TESTS, variables + q.in_scope(right)))
            return (q.Join, q.Optional, q.Union, q.Minus)[kind](left, right)
        if kind == 4:
            return q.Filter(left, self._condition(left, nodes, graphs))
        if kind == 5:
            self._blanks += 1
            return q.Bind(left, self._expression(_VALUES, variables), Variable(f"v{self._blanks}"))
        if kind == 6:
            listed = tuple(rng.sample(_VARIABLES[:3], rng.randint(1, 2)))
            rows = tuple(
                tuple(rng.choice([*_CONSTANTS, *INDIVIDUALS, None, None]) for _ in listed)
                for _ in range(rng.randint(1, 6))
            )
            return q.Join(left, q.Values(listed, rows))
        if kind == 7:
            return q.Join(left, self._select(nodes, graphs, depth - 1))
        ends = [rng.choice([*_VARIABLES[:3], *_VARIABLES[:3], rng.choice(INDIVIDUALS)]) for _ in range(2)]
        path = q.Triples(((ends[0], self._path(2), ends[1]),))
        return rng.choice([path, q.Join(left, path)])

    def _select(self, nodes, graphs, depth, top=False):
        rng = self._rng
        pattern = self._pattern(nodes, graphs, depth)
        variables = q.in_scope(pattern)
        if not variables:
            return q.Select(pattern, (Variable("a"),))
        chosen = tuple(rng.sample(variables, rng.randint(1, len(variables))))
        if (roll := rng.random()) < 0.25:
            self._blanks += 2
            aggregates = tuple(
                (self._expression(_AGGREGATES, variables), Variable(f"n{self._blanks + i}"))
                for i in range(rng.randint(1, 2))
            )
            having = q.Expression("COUNT({}) > 1", (variables[0],)) if rng.random() < 0.15 else None
            return q.Select(pattern, chosen[1:], aggregates, having)
        if roll < 0.4 and top:
            order = tuple(
                (variable, rng.random() < 0.5) for variable in dict.fromkeys([rng.choice(variables), *chosen])
            )
            return q.Select(
                pattern,
                chosen,
                distinct=rng.random() < 0.5,
                order=order,
                offset=rng.choice([0, 1]),
                limit=rng.choice([None, 3]),
            )
        return q.Select(pattern, None if roll < 0.55 else chosen, distinct=rng.random() < 0.35)


def _order(term):
    """Free of the order of sets, which differs from run to run."""
    if isinstance(term, tuple):
        return f"({' '.join(map(_order, term))})"
    return f"{{{' '.join(sorted(map(_order, term)))}}}" if isinstance(term, frozenset) else str(term)
