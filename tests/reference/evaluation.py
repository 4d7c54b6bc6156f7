"""The answer to a query under each entailment mode.

Each basic graph pattern and path is replaced by the table of its solutions, and GRAPH by a union over the graphs.
Oxigraph evaluates what is left. ORDER BY is done here, to notice where the standard leaves the order open.
"""

from dataclasses import replace
from functools import cmp_to_key, reduce

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, Store, Variable

from tests.reference import queries as q
from tests.reference.chase import CanonicalModel, Graph, Reasoner
from tests.reference.comparison import number
from tests.reference.logic import XSD
from tests.reference.matching import Search, Undetermined, path_solutions, translate
from tests.reference.schema import schema_triples

_MOST_ROWS = 2_000
_STR = NamedNode("urn:reference:str")
_ROW_OF = NamedNode("urn:reference:row-of")


class Reference:
    """A set of quads, from any source, with an ontology."""

    def __init__(self, quads, ontology):
        self.quads, self.ontology = quads, ontology
        self.graph_names = sorted({graph for *_, graph in quads if graph is not None}, key=str)
        self._reasoner = Reasoner(ontology)
        self._models = {}

    def model(self, entailment, graphs=None):
        """What a pattern is matched against in the merge of some named graphs, or in the default graph."""
        if entailment == "named":
            return self.model("certain", graphs).named
        if (entailment, graphs) not in self._models:
            triples = [quad[:3] for quad in self.quads if quad[3] in (graphs if graphs is not None else [None])]
            if graphs is None:
                triples += self.ontology.facts
            if entailment == "none":
                model = Graph(triples)
            elif graphs is None:
                individuals = self.ontology.declared("NamedIndividual")
                model = CanonicalModel(triples, self._reasoner, individuals, schema_triples(self._reasoner))
            else:
                model = CanonicalModel(triples, self._reasoner)
            self._models[entailment, graphs] = model
        return self._models[entailment, graphs]

    def answer(self, query, entailment):
        """A boolean for ASK; else a list of triples, or of rows over `in_scope(query.select)`."""
        has_dataset = query.default or query.named
        evaluation = _Evaluation(self, entailment, query.named if has_dataset else self.graph_names)
        select = query.select
        if query.form != "SELECT":
            select = replace(select, variables=q.mentioned(query.template))
        rows = evaluation.select(select, query.default if has_dataset else None)
        if query.form == "ASK":
            return bool(rows)
        if query.form == "CONSTRUCT":
            return list({triple for row in rows for triple in _instantiate(query.template, row)})
        return [tuple(row.get(variable) for variable in q.in_scope(select)) for row in rows]


class _Evaluation:
    def __init__(self, reference, entailment, graph_names):
        self._reference, self._entailment, self._graph_names = reference, entailment, graph_names
        self._store = Store()
        self._tables = 0
        self._spellings = {}

    def select(self, select, graphs):
        """The solutions of a query or subquery, as dictionaries."""
        projected = q.in_scope(select)
        keys = tuple(key for key, _ in select.order)
        used = {*projected, *keys, *q.mentioned((select.aggregates, select.having))}
        if any("*" in expression.template for expression, _ in select.aggregates):
            used.update(q.in_scope(select.pattern))
        pattern = self._substitute(select.pattern, used, graphs)
        variables = select.variables if select.aggregates else q.mentioned((projected, keys, Variable("_none")))
        inner = q.Select(pattern, variables, select.aggregates, select.having)
        sparql = q.text(q.Query("SELECT", inner)).replace("STR(?", f"{_STR}(?")
        rows = []
        for row in self._store.query(sparql, custom_functions={_STR: self._str}):
            rows.append({v: self._spelt(row[v]) for v in q.in_scope(inner) if row[v] is not None})
            if len(rows) > _MOST_ROWS:
                raise Undetermined("too many rows")
        if select.order:
            rows.sort(key=cmp_to_key(lambda one, other: _compare_rows(one, other, select.order)))
        rows = [{variable: row[variable] for variable in projected if variable in row} for row in rows]
        if select.distinct:
            rows = list({tuple(row.items()): row for row in rows}.values())
        return rows[select.offset :][: select.limit]

    def _substitute(self, node, used, graphs):
        """The node over tables. `used` has the variables that something outside it uses."""

        def part(inner, *others):
            return self._substitute(inner, used.union(*map(q.in_scope, others)), graphs)

        def local(inner, *others):
            return self._substitute(inner, set().union(*map(q.in_scope, others)), graphs)

        match node:
            case q.Triples(triples):
                return self._table(self._match(triples, used, graphs), [v for v in q.mentioned(node) if v in used])
            case q.Select():
                return self._table(self.select(node, graphs), q.in_scope(node))
            case q.Join(left, right):
                return q.Join(part(left, right), part(right, left))
            case q.Union(left, right):
                return q.Union(part(left), part(right))
            case q.Minus(left, right):
                return q.Minus(part(left, right), local(right, left))
            case q.Optional(left, right, condition):
                right_side = part(right, left, condition)
                return q.Optional(part(left, right, condition), right_side, local(condition, left, right))
            case q.Filter(pattern, condition):
                return q.Filter(part(pattern, condition), local(condition, pattern))
            case q.Bind(pattern, expression, variable):
                return q.Bind(part(pattern, expression), local(expression, pattern), variable)
            case q.Expression(template, arguments):
                return q.Expression(template, tuple(map(part, arguments)))
            case q.InGraph(Variable() as name, pattern):
                branches = [
                    q.Join(self._substitute(pattern, used | {name}, (graph,)), self._table([{name: graph}], [name]))
                    for graph in self._graph_names
                ]
                return reduce(q.Union, branches, self._table([], q.in_scope(node)))
            case q.InGraph(name, pattern):
                if name not in self._graph_names:
                    return self._table([], q.in_scope(node))
                return self._substitute(pattern, used, (name,))
            case q.Values(variables, rows):
                self._spellings |= {_stored(term): term for row in rows for term in row if term is not None}
                return node if rows else self._table([], variables)
        return node

    def _match(self, triples, used, graphs):
        triples, paths = translate(triples)
        named = self._reference.model("none" if self._entailment == "none" else "named", graphs)
        rows = list(Search(named).solutions(triples, {}))
        variables = q.mentioned(tuple(triples))
        existential = set(variables) - used - set(q.mentioned(tuple(paths)))
        if self._entailment == "certain" and existential:
            visible = [variable for variable in variables if variable not in existential]
            search = Search(self._reference.model("certain", graphs), existential)
            certain = {tuple(row[v] for v in visible) for row in search.solutions(triples, {})}
            further = certain - {tuple(row[v] for v in visible) for row in rows}
            rows += [dict(zip(visible, answer, strict=True)) for answer in further]
        for path in paths:
            ends = list(path_solutions(named, path))
            if len(rows) * len(ends) > 50 * _MOST_ROWS:
                raise Undetermined("too many rows")
            rows = [row | end for row in rows for end in ends if all(row.get(v, t) == t for v, t in end.items())]
        return rows

    def _table(self, rows, variables):
        """A pattern with these solutions. They are kept in the store because VALUES cannot hold blank nodes."""
        if len(rows) > _MOST_ROWS:
            raise Undetermined("too many rows")
        self._tables += 1
        table = f"urn:reference:table{self._tables}"
        columns = {variable: NamedNode(f"{table}:{variable.value}") for variable in variables}
        for row in rows:
            node = BlankNode()
            cells = [Quad(node, column, row[v]) for v, column in columns.items() if v in row]
            self._store.extend([Quad(node, _ROW_OF, NamedNode(table)), *cells])
            self._spellings |= {_stored(cell.object): cell.object for cell in cells}
        cells = [
            f"?_row {column} {v} ." if all(v in row for row in rows) else f"OPTIONAL {{ ?_row {column} {v} }}"
            for v, column in columns.items()
        ]
        projection = " ".join(map(str, variables)) or "?_none"
        return f"{{ SELECT {projection} {{ ?_row {_ROW_OF} <{table}> . {' '.join(cells)} }} }}"

    def _spelt(self, term):
        """A term as the data spells it: Oxigraph keeps only the values of numbers."""
        return self._spellings.get(_stored(term), term)

    def _str(self, term):
        return None if isinstance(term, BlankNode) else Literal(self._spelt(term).value)


def _stored(term):
    return term if number(term) is None else (number(term), term.datatype)


def _instantiate(template, row):
    fresh = {term: BlankNode() for triple in template for term in triple if isinstance(term, BlankNode)}
    for triple in template:
        s, p, o = (row.get(term) if isinstance(term, Variable) else fresh.get(term, term) for term in triple)
        if isinstance(s, NamedNode | BlankNode) and isinstance(p, NamedNode) and o is not None:
            yield s, p, o


def _compare_rows(one, other, order):
    for key, descending in order:
        if one.get(key) != other.get(key):
            return -1 if _precedes(one.get(key), other.get(key)) != descending else 1
    return 0


def _precedes(one, other):
    """The order of two different terms, where section 15.1 defines it."""
    kinds = [type(None), BlankNode, NamedNode, Literal]
    if type(one) is not type(other):
        return kinds.index(type(one)) < kinds.index(type(other))
    if number(one) is not None and number(other) is not None and number(one) != number(other):
        return number(one) < number(other)
    ordered_as_text = [NamedNode(XSD + name) for name in ("string", "boolean", "dateTime")]
    if isinstance(one, NamedNode) or (
        isinstance(one, Literal) and one.datatype == other.datatype and one.datatype in ordered_as_text
    ):
        return one.value < other.value
    raise Undetermined(f"the order of {one} and {other} is open")
