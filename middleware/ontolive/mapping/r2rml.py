"""Reads R2RML."""

from collections.abc import Iterator

from ontolive.errors import InvalidInput, Position
from ontolive.files import suggest
from ontolive.mapping.model import (
    RR,
    LogicalTable,
    Parent,
    Remark,
    TermMap,
    TripleMap,
    TriplesMap,
    bad_mapping,
    checked_language,
    located,
    parse_template,
)
from ontolive.terms import IRI, RDF_TYPE, BlankNode, Literal, RdfTerm, Triple

_TERM_MAP = frozenset(("constant", "column", "template", "termType", "language", "datatype", "inverseExpression"))
#: The properties that R2RML reads on each kind of node.
_READ = {
    "a triples map": frozenset(("logicalTable", "subject", "subjectMap", "predicateObjectMap")),
    "a logical table": frozenset(("tableName", "sqlQuery", "sqlVersion")),
    "a subject map": _TERM_MAP | {"class", "graph", "graphMap"},
    "a predicate-object map": frozenset(("predicate", "predicateMap", "object", "objectMap", "graph", "graphMap")),
    "a predicate map": _TERM_MAP,
    "a graph map": _TERM_MAP,
    "an object map": _TERM_MAP,
    "a referencing object map": frozenset(("parentTriplesMap", "joinCondition")),
    "a join condition": frozenset(("child", "parent")),
}
_PROPERTIES = frozenset[str]().union(*_READ.values())
_KINDS = {IRI(RR + "IRI"): "iri", IRI(RR + "BlankNode"): "blank", IRI(RR + "Literal"): "literal"}
_ALLOWED = {
    "subject": ("iri", "blank"),
    "predicate": ("iri",),
    "graph": ("iri",),
    "object": ("iri", "blank", "literal"),
}
_TYPE = TermMap("iri", IRI(RDF_TYPE))


def read_r2rml(
    documents: list[tuple[str, list[Triple]]], problems: list[InvalidInput], remarks: list[Remark]
) -> Iterator[TriplesMap]:
    """The triples maps of some named documents, which may refer to each other's."""
    reader = _Reader(documents)
    for node, properties in reader.nodes.items():
        if node in reader.declared or not properties.keys().isdisjoint(
            ("logicalTable", "subjectMap", "predicateObjectMap")
        ):
            name = reader.name(node)
            try:
                yield reader.triples_map(node, name)
            except InvalidInput as error:
                problems.append(located(error, name, reader.places[node]))
            place = f"{reader.places[node]}: in the triples map {name}"
            remarks += (Remark("loose-syntax", f"{place}: {slip}") for slip in reader.slips)
            reader.slips.clear()


class _Reader:
    def __init__(self, documents: list[tuple[str, list[Triple]]]) -> None:
        self.nodes: dict[RdfTerm, dict[str, list[RdfTerm]]] = {}
        self.places: dict[RdfTerm, Position] = {}
        self.declared: set[RdfTerm] = set()
        #: What the triples map at hand states to no effect.
        self.slips: dict[str, None] = {}
        self._misspelt: dict[RdfTerm, str] = {}
        for number, (file, triples) in enumerate(documents):
            place = Position(file=file)
            for subject, predicate, value in triples:
                if number:
                    subject, value = (
                        BlankNode(f"f{number}{t.label}") if isinstance(t, BlankNode) else t for t in (subject, value)
                    )
                if predicate.value.startswith(RR):
                    if (name := predicate.value[len(RR) :]) not in _PROPERTIES:
                        self._misspelt[subject] = name
                    values = self.nodes.setdefault(subject, {}).setdefault(name, [])
                    values += [] if number and value in values else [value]  # a document's triples are distinct
                    self.places[subject] = place
                elif value == IRI(RR + "TriplesMap"):
                    self.declared.add(subject)
                    self.nodes.setdefault(subject, {})
                    self.places[subject] = place

    def name(self, node: RdfTerm) -> str:
        if isinstance(node, IRI):
            return (
                f"<#{node.value.partition('#')[2]}>"
                if node.value.startswith("file:") and "#" in node.value
                else str(node)
            )
        tables = [self.nodes.get(table, {}) for table in self.nodes[node].get("logicalTable", ())]
        sources = [source for table in tables for key in ("tableName", "sqlQuery") for source in table.get(key, ())]
        return f"over {str(sources[0])[:80]}" if sources else str(node)

    def triples_map(self, node: RdfTerm, name: str) -> TriplesMap:
        self._note_misplaced(node, "a triples map")
        table = self._table(node)
        subject, holder = self._subject(node)
        graphs = self._term_maps(holder, "graph") if holder else []
        triples = []
        for kind in self._all(holder, "class") if holder else ():
            if not isinstance(kind, IRI):
                raise bad_mapping(f"rr:class must be an IRI, not {kind}")
            triples.append(TripleMap(subject, _TYPE, TermMap("iri", kind), tuple(graphs)))
        for pair in self._all(node, "predicateObjectMap"):
            self._note_misplaced(pair, "a predicate-object map")
            predicates = self._term_maps(pair, "predicate")
            objects = [(self._constant(value, "object"), None) for value in self._all(pair, "object")]
            objects_and_parents = [*objects, *(self._object(value, table) for value in self._all(pair, "objectMap"))]
            if not predicates or not objects_and_parents:
                raise bad_mapping(f"a predicate-object map has no {'object' if predicates else 'predicate'}")
            targets = tuple(dict.fromkeys(graphs + self._term_maps(pair, "graph")))
            triples += [
                TripleMap(subject, p, o, targets, parent) for p in predicates for o, parent in objects_and_parents
            ]
        return TriplesMap(name, self.places[node], table, tuple(triples), () if triples else (subject,))

    def _note_misplaced(self, node: RdfTerm, kind: str) -> None:
        if not _READ[kind].issuperset(properties := self.nodes.get(node, ())):
            for name in sorted(_PROPERTIES.intersection(properties) - _READ[kind]):
                home = next(other for other, names in reversed(_READ.items()) if name in names)
                self.slips[f"rr:{name} has no effect on {kind}; it belongs on {home}"] = None

    def _all(self, node: RdfTerm, name: str) -> list[RdfTerm]:
        if self._misspelt and (unknown := self._misspelt.get(node)):
            hint = suggest(f"rr:{unknown}", [f"rr:{known}" for known in _PROPERTIES])
            raise bad_mapping(f"R2RML has no property rr:{unknown}", hint)
        properties = self.nodes.get(node)
        return properties.get(name, []) if properties else []

    def _one(self, node: RdfTerm, name: str) -> RdfTerm | None:
        values = self._all(node, name)
        if len(values) > 1:
            raise bad_mapping(f"there are {len(values)} values of rr:{name} where one is allowed")
        return values[0] if values else None

    def _text(self, node: RdfTerm, name: str) -> str | None:
        value = self._one(node, name)
        if value is not None and not isinstance(value, Literal):
            raise bad_mapping(f"rr:{name} must be a string, not {value}")
        return None if value is None else value.lexical

    def _table(self, node: RdfTerm) -> LogicalTable:
        if (table := self._one(node, "logicalTable")) is None:
            raise bad_mapping("there is no rr:logicalTable")
        name, query = self._text(table, "tableName"), self._text(table, "sqlQuery")
        if (name is None) == (query is None):
            raise bad_mapping("a logical table needs either rr:tableName or rr:sqlQuery")
        return LogicalTable(name or query or "", name is None)

    def _subject(self, node: RdfTerm) -> tuple[TermMap, RdfTerm | None]:
        subjects = self._term_maps(node, "subject")
        if len(subjects) != 1:
            raise bad_mapping(f"there are {len(subjects)} subject maps, and there must be one")
        return subjects[0], self._one(node, "subjectMap")

    def _object(self, node: RdfTerm, table: LogicalTable) -> tuple[TermMap, Parent | None]:
        if (parent := self._one(node, "parentTriplesMap")) is None:
            return self._term_map(node, "object"), None
        if parent not in self.nodes:
            known = [str(other) for other, properties in self.nodes.items() if "logicalTable" in properties]
            raise bad_mapping(f"the parent triples map {parent} does not exist", suggest(str(parent), known))
        self._note_misplaced(node, "a referencing object map")
        joins = []
        for condition in self._all(node, "joinCondition"):
            child, other = self._text(condition, "child"), self._text(condition, "parent")
            if child is None or other is None:
                raise bad_mapping("a join condition needs rr:child and rr:parent")
            joins.append((child, other))
        if not joins and self._table(parent) != table:
            raise bad_mapping(f"the parent {self.name(parent)} has another logical table, so it needs a join condition")
        return self._subject(parent)[0], Parent(self._table(parent), tuple(joins)) if joins else None

    def _term_maps(self, node: RdfTerm, position: str) -> list[TermMap]:
        constants = [self._constant(value, position) for value in self._all(node, position)]
        return constants + [self._term_map(value, position) for value in self._all(node, position + "Map")]

    def _constant(self, value: RdfTerm, position: str) -> TermMap:
        if isinstance(value, BlankNode) or (isinstance(value, Literal) and position != "object"):
            hint = f"did you mean rr:{position}Map?" if isinstance(value, BlankNode) else None
            raise bad_mapping(f"a constant {position} cannot be {'a blank node' if hint else value}", hint)
        return TermMap("iri" if isinstance(value, IRI) else "literal", value)

    def _term_map(self, node: RdfTerm, position: str) -> TermMap:
        self._note_misplaced(node, f"{'an' if position == 'object' else 'a'} {position} map")
        constant, column, template = (
            self._one(node, "constant"),
            self._text(node, "column"),
            self._text(node, "template"),
        )
        if [constant, column, template].count(None) != 2:
            raise bad_mapping(f"each {position} map needs one of rr:constant, rr:column and rr:template")
        language, datatype, stated = (
            self._text(node, "language"),
            self._one(node, "datatype"),
            self._one(node, "termType"),
        )
        if stated is not None and stated not in _KINDS:
            raise bad_mapping(f"{stated} is not a term type", "use rr:IRI, rr:BlankNode or rr:Literal")
        if datatype is not None and (language is not None or not isinstance(datatype, IRI)):
            raise bad_mapping("rr:datatype must be an IRI, and cannot go with rr:language")
        is_annotated = language is not None or datatype is not None
        is_literal = position == "object" and (column is not None or is_annotated)
        kind = _KINDS[stated] if isinstance(stated, IRI) else "literal" if is_literal else "iri"
        if kind not in _ALLOWED[position]:
            raise bad_mapping(f"a {position} cannot be a {'literal' if kind == 'literal' else 'blank node'}")
        if is_annotated and kind != "literal":
            raise bad_mapping("only a literal can have rr:language or rr:datatype")
        annotation = datatype.value if datatype else "", "" if language is None else checked_language(language)
        if isinstance(constant, Literal) and is_annotated:
            return TermMap(kind, None, (), (constant.lexical,), *annotation)
        if isinstance(constant, Literal) and stated is not None and kind != "literal":
            self.slips[f"rr:termType has no effect on the constant {constant}; write an IRI in angle brackets"] = None
        if constant is not None:
            return self._constant(constant, position)
        pieces, columns = parse_template(template) if template is not None else ((), (column or "",))
        return TermMap(kind, None, columns, pieces, *annotation)
