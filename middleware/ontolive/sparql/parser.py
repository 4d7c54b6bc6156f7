"""The parser's entry points: queries, rules, and the two forms of update that change an ontology."""

import contextlib
from collections.abc import Iterator, Mapping

from ontolive.errors import Unsupported
from ontolive.runtime import deadline
from ontolive.sparql.algebra import (
    BGP,
    Dataset,
    Graph,
    InsertRule,
    Node,
    Pattern,
    Query,
    Select,
    TemplateTriple,
    TriplePattern,
)
from ontolive.sparql.cursor import too_complex
from ontolive.sparql.lexer import END
from ontolive.sparql.selects import Column, Projection, SelectParser
from ontolive.sparql.traversal import Tree, children, in_scope
from ontolive.terms import IRI, BlankNode, Literal, Triple, Variable

# A level costs the parser up to six frames, so this fits Python's default limit of 1,000 with room for the caller.
MAX_DEPTH = 128

_FORMS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
_MODIFIERS = ("GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES")
_UPDATES = frozenset({"INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"})


def parse_query(text: str, *, base: str | None = None, max_depth: int = MAX_DEPTH) -> Query:
    """Without a base, relative IRIs stay as written. `max_depth` bounds the text's nesting and the algebra's."""
    parser = _QueryParser(text, base, max_depth, {})
    with _bounded(max_depth):
        query = parser.query()
    parser.check_algebra(query.select)
    return query


def parse_rule(text: str, *, base: str | None = None, max_depth: int = MAX_DEPTH) -> InsertRule:
    """One `INSERT {…} WHERE {…}` with its prefixes. Any other update is refused."""
    parser = _RuleParser(text, base, max_depth, {})
    with _bounded(max_depth):
        rule = parser.rule()
    parser.check_algebra(rule.pattern)
    return rule


def parse_data_update(
    text: str, *, base: str | None = None, prefixes: Mapping[str, str] | None = None
) -> tuple[list[Triple], list[Triple]]:
    """The triples inserted and those deleted. If a triple is both, the later operation decides."""
    with _bounded(MAX_DEPTH):
        return _UpdateParser(text, base, MAX_DEPTH, prefixes or {}).update()


@contextlib.contextmanager
def _bounded(max_depth: int) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise too_complex(max_depth) from None


def _blank(node: Node) -> Node | BlankNode:
    return BlankNode("b" + node.name[2:]) if isinstance(node, Variable) and node.hidden else node


def _template(triples: list[TriplePattern]) -> tuple[TemplateTriple, ...]:
    return tuple((_blank(triple.subject), triple.predicate, _blank(triple.object)) for triple in triples)


class _Parser(SelectParser):
    """What queries and updates have in common."""

    def dataset(self, keyword: str) -> Dataset | None:
        default: dict[IRI, None] = {}
        named: dict[IRI, None] = {}
        while self.accept(keyword):
            graphs = named if self.accept("NAMED") else default
            graphs[self.iri("a graph's IRI")] = None
        return Dataset(tuple(default), tuple(named)) if default or named else None

    def check_algebra(self, root: Tree) -> None:
        # Every level of the algebra takes at least one token.
        if self.index <= self.max_depth:
            return
        depth, level = 0, [root]
        while level := [child for node in deadline.checking(level) for child in children(node)]:
            depth += 1
        if depth > self.max_depth:
            raise too_complex(self.max_depth)

    def refusal(self, message: str, index: int, hint: str | None = None) -> Unsupported:
        return Unsupported(message, code="update-refused", hint=hint, position=self.tokens.position(index))


class _QueryParser(_Parser):
    def query(self) -> Query:
        self.prologue()
        form = self.token.upper()
        if form in _UPDATES:
            hint = "change data in its source, and the ontology through /tbox/changes"
            raise self.refusal(f"{form} begins a SPARQL update, and the data is read-only", self.index, hint)
        if form not in _FORMS:
            raise self.expected("SELECT, ASK, CONSTRUCT or DESCRIBE", [*_FORMS, "PREFIX", "BASE"])
        self.advance()
        if form == "CONSTRUCT":
            query = self._construct()
        elif form == "DESCRIBE":
            query = self._describe()
        else:
            projection = self.projection() if form == "SELECT" else Projection([])
            dataset = self.dataset("FROM")
            query = Query(form, self.modifiers(self.where(), projection), dataset, prefixes=self.prefixes)
        if self.token != END:
            raise self.expected("the end of the query", _MODIFIERS)
        return query

    def _construct(self) -> Query:
        if self.token == "{":
            triples = self.template()
            dataset = self.dataset("FROM")
            pattern = self.where()
        else:
            dataset = self.dataset("FROM")
            if not self.accept("WHERE"):
                raise self.expected("'{' or WHERE", ["WHERE"])
            triples = self.template()
            pattern = BGP(tuple(triples))
        used = [variable for variable in in_scope(BGP(tuple(triples))) if not variable.hidden]
        return Query("CONSTRUCT", self._projected(pattern, used), dataset, _template(triples), prefixes=self.prefixes)

    def _describe(self) -> Query:
        place = self.index
        described = [] if self.accept("*") else [self.variable_or_iri()]
        while described and (self.at_variable() or self.at_iri()):
            described.append(self.variable_or_iri())
        dataset = self.dataset("FROM")
        pattern = self.where() if self.token.upper() in ("WHERE", "{") else BGP()
        if described:
            select = self._projected(pattern, [term for term in described if isinstance(term, Variable)])
        else:
            select = self.modifiers(pattern, Projection(None, place))
        targets = tuple(dict.fromkeys(described)) or select.variables
        return Query("DESCRIBE", select, dataset, described=targets, prefixes=self.prefixes)

    def _projected(self, pattern: Pattern, variables: list[Variable]) -> Select:
        return self.modifiers(pattern, Projection([Column(variable, None, self.index) for variable in variables]))


class _RuleParser(_Parser):
    def rule(self) -> InsertRule:
        self.prologue()
        default = self.iri("a graph's IRI") if self.accept("WITH") else None
        self._insert()
        graphs = self.quad_template()
        dataset = self.dataset("USING")
        self.expect("WHERE")
        pattern = self.group()
        self.accept(";")
        if self.token != END:
            hint = "a rule is one INSERT; write the next as a rule of its own"
            raise self.error(f"expected the end of the rule, but found {self.tokens.describe(self.index)}", hint=hint)
        triples = _template([triple for _, triple in graphs])
        template = tuple((graph or default, triple) for (graph, _), triple in zip(graphs, triples, strict=True))
        # USING takes the place of WITH for the pattern.
        return InsertRule(
            template, Graph(default, pattern) if default and not dataset else pattern, dataset, self.prefixes
        )

    def _insert(self) -> None:
        start, keyword = self.index, self.token.upper()
        if keyword in _UPDATES and keyword != "INSERT":
            raise self.refusal(f"a rule cannot be a {keyword}", start, "a rule only adds: INSERT {…} WHERE {…}")
        if not self.accept("INSERT"):
            raise self.expected("INSERT {…} WHERE {…}", ["INSERT", "WITH", "PREFIX", "BASE"])
        if self.accept("DATA"):
            raise self.refusal("a rule cannot be an INSERT DATA", start, "put constant triples in a file for --facts")


class _UpdateParser(_Parser):
    def update(self) -> tuple[list[Triple], list[Triple]]:
        inserted: dict[Triple, bool] = {}
        self.prologue()
        while self.token != END:
            inserts = self._operation()
            start = self.index
            inserted.update((self._ground(triple, start), inserts) for triple in _template(self.template()))
            if self.token != END:
                self.expect(";")
                self.prologue()
        return [t for t, kept in inserted.items() if kept], [t for t, kept in inserted.items() if not kept]

    def _operation(self) -> bool:
        """Whether the operation inserts."""
        start, keyword = self.index, self.token.upper()
        if keyword not in _UPDATES:
            raise self.expected("INSERT DATA or DELETE DATA", ["INSERT", "DELETE", "PREFIX", "BASE"])
        self.advance()
        if keyword not in ("INSERT", "DELETE") or not self.accept("DATA"):
            raise self.refusal("only INSERT DATA and DELETE DATA can change the ontology", start)
        for index in range(self.index, len(self.tokens.texts)):
            token = self.tokens.texts[index]
            if token.upper() == "GRAPH":
                raise self.refusal("the ontology has no named graphs", index)
            if token == "}":
                break
        return keyword == "INSERT"

    def _ground(self, triple: TemplateTriple, start: int) -> Triple:
        subject, predicate, value = triple
        if isinstance(subject, Variable) or isinstance(predicate, Variable) or isinstance(value, Variable):
            place = next(index for index in range(start, self.index) if self.tokens.texts[index][0] in "?$")
            raise self.error("INSERT DATA and DELETE DATA take no variables", at=place)
        if isinstance(subject, Literal):
            raise self.error(f"the literal {subject} cannot be a subject", at=start)
        return subject, predicate, value
