"""The quads of an R2RML mapping, generated row by row as section 11 of the standard describes. It checks nothing."""

import datetime
import re
from collections import defaultdict
from decimal import Decimal

from pyoxigraph import BlankNode, Literal, NamedNode, RdfFormat, parse

from tests.reference.logic import TYPE, XSD

RR = "http://www.w3.org/ns/r2rml#"
_TEMPLATE_PART = re.compile(r"\\(.)|\{((?:\\.|[^}])*)\}")


def natural_literal(value):
    """The canonical literal for a value as psycopg delivers it."""
    match value:
        case bool():
            lexical, datatype = str(value).lower(), "boolean"
        case int():
            lexical, datatype = str(value), "integer"
        case Decimal():
            lexical, datatype = f"{value.normalize():f}", "decimal"
        case float():
            mantissa, exponent = f"{Decimal(repr(value)).normalize():E}".split("E")
            lexical, datatype = f"{mantissa}{'' if '.' in mantissa else '.0'}E{int(exponent)}", "double"
        case datetime.datetime():
            lexical, datatype = value.isoformat(), "dateTime"
        case datetime.date():
            lexical, datatype = value.isoformat(), "date"
        case bytes():
            lexical, datatype = value.hex().upper(), "hexBinary"
        case _:
            lexical, datatype = value, "string"
    return Literal(lexical, datatype=NamedNode(XSD + datatype))


def iri_safe(text):
    return re.sub(r"[^A-Za-z0-9._~\xa0-\U000efffd-]", lambda c: "".join(f"%{b:02X}" for b in c[0].encode()), text)


def materialise(turtle, connection, base=""):
    """The set of (subject, predicate, object, graph), where the default graph is None."""
    return set(_Mapping(turtle, connection, base).quads())


def _column(row, name):
    if name.startswith('"'):
        return row[name[1:-1]]
    return row[name] if name in row else row[name.lower()]


class _Mapping:
    def __init__(self, turtle, connection, base):
        self._connection, self._base = connection, base
        self._nodes = defaultdict(lambda: defaultdict(list))
        for s, p, o, _ in parse(turtle, RdfFormat.TURTLE, base_iri="urn:mapping"):
            self._nodes[s][p.value.removeprefix(RR)].append(o)

    def quads(self):
        for node in [node for node in self._nodes.values() if "logicalTable" in node]:
            (subject_map,) = self._maps(node, "subject")
            subject_graphs = self._maps(subject_map, "graph")
            for row in self._rows(self._sql(node)):
                subject = self._term(subject_map, row)
                yield from self._combine(subject, [TYPE], subject_map["class"], subject_graphs, row)
            for pair in (self._nodes[name] for name in node["predicateObjectMap"]):
                graphs = subject_graphs + self._maps(pair, "graph")
                for object_map in self._maps(pair, "object"):
                    for row, value in self._objects(node, object_map):
                        predicates = [self._term(term_map, row) for term_map in self._maps(pair, "predicate")]
                        yield from self._combine(self._term(subject_map, row), predicates, [value], graphs, row)

    def _objects(self, node, object_map):
        if not object_map["parentTriplesMap"]:
            for row in self._rows(self._sql(node)):
                yield row, self._term(object_map, row, is_object=True)
            return
        parent = self._nodes[object_map["parentTriplesMap"][0]]
        (parent_subject,) = self._maps(parent, "subject")
        conditions = [self._nodes[name] for name in object_map["joinCondition"]]
        for row in self._rows(self._sql(node)):
            for other in self._rows(self._sql(parent)) if conditions else [row]:
                pairs = [(_column(row, c["child"][0].value), _column(other, c["parent"][0].value)) for c in conditions]
                if all(one is not None and one == two for one, two in pairs):
                    yield row, self._term(parent_subject, other)

    def _combine(self, subject, predicates, objects, graph_maps, row):
        graphs = [self._term(term_map, row) for term_map in graph_maps] or [NamedNode(RR + "defaultGraph")]
        for quad in ((subject, p, o, g) for p in predicates for o in objects for g in graphs):
            if None not in quad:
                yield (*quad[:3], None) if quad[3].value == RR + "defaultGraph" else quad

    def _maps(self, node, position):
        constants = [defaultdict(list, constant=[term]) for term in node[position]]
        return constants + [self._nodes[name] for name in node[position + "Map"]]

    def _sql(self, node):
        table = self._nodes[node["logicalTable"][0]]
        return table["sqlQuery"][0].value if table["sqlQuery"] else f"SELECT * FROM {table['tableName'][0].value}"

    def _rows(self, sql):
        cursor = self._connection.execute(sql)
        return [dict(zip((column.name for column in cursor.description), row, strict=True)) for row in cursor]

    def _term(self, term_map, row, is_object=False):
        if term_map["constant"]:
            return term_map["constant"][0]
        is_literal = is_object and (term_map["column"] or term_map["language"] or term_map["datatype"])
        kind = term_map["termType"][0].value.removeprefix(RR) if term_map["termType"] else None
        kind = kind or ("Literal" if is_literal else "IRI")
        if term_map["column"]:
            value = _column(row, term_map["column"][0].value)
        else:
            value = _fill(term_map["template"][0].value, row, iri_safe if kind == "IRI" else str)
        if value is None:
            return None
        natural = natural_literal(value)
        if kind == "BlankNode":
            return BlankNode("b" + natural.value.encode().hex())
        if kind == "IRI":
            return NamedNode(
                natural.value if re.match(r"[A-Za-z][\w+.-]*:", natural.value) else self._base + natural.value
            )
        if term_map["language"]:
            return Literal(natural.value, language=term_map["language"][0].value)
        return Literal(natural.value, datatype=term_map["datatype"][0]) if term_map["datatype"] else natural


def _fill(template, row, escape):
    if any(part[2] and _column(row, part[2]) is None for part in _TEMPLATE_PART.finditer(template)):
        return None
    return _TEMPLATE_PART.sub(lambda part: part[1] or escape(natural_literal(_column(row, part[2])).value), template)
