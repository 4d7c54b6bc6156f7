"""Parses triples, with their lists, collections and blank nodes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ontolive.sparql.algebra import Inverse, Node, Path, PathExpression, Sequence, TriplePattern
from ontolive.sparql.paths import PathParser
from ontolive.terms import IRI, RDF, Variable

_FIRST, _REST, _NIL = IRI(RDF + "first"), IRI(RDF + "rest"), IRI(RDF + "nil")
_KEYWORDS = ("OPTIONAL", "MINUS", "FILTER", "BIND", "VALUES", "GRAPH", "SERVICE", "UNION", "SELECT")


@dataclass(slots=True)
class Block:
    """The triples and paths of one basic graph pattern or template, as they are collected."""

    template: bool = False
    triples: list[TriplePattern] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    labels: dict[str, Variable] = field(default_factory=dict)


class TriplesParser(PathParser):
    """Blank nodes become hidden variables."""

    def __init__(self, text: str, base: str | None, max_depth: int, prefixes: Mapping[str, str]) -> None:
        super().__init__(text, base, max_depth, prefixes)
        self._used_labels: set[str] = set()

    def template(self, block: Block | None = None) -> list[TriplePattern]:
        """Triples without paths, in braces. Their blank node labels are their own."""
        block = block or Block(template=True)
        self.open("{")
        while self.token != "}":
            self.same_subject(block)
            if not self.accept(".") and self.token != "}":
                raise self.expected("'.' or '}'")
        self.close("}")
        return block.triples

    def quad_template(self) -> list[tuple[IRI | Variable | None, TriplePattern]]:
        """A template that may have GRAPH blocks. Each triple comes with its graph, if it has one."""
        quads: list[tuple[IRI | Variable | None, TriplePattern]] = []
        labels: dict[str, Variable] = {}
        self.open("{")
        while self.token != "}":
            block = Block(template=True, labels=labels)
            if graph := self.variable_or_iri() if self.accept("GRAPH") else None:
                self.template(block)
            else:
                self.same_subject(block)
                if self.token.upper() not in (".", "}", "GRAPH"):
                    raise self.expected("'.' or '}'")
            self.accept(".")
            quads += ((graph, triple) for triple in block.triples)
        self.close("}")
        return quads

    def same_subject(self, block: Block) -> None:
        before = len(block.triples) + len(block.paths)
        subject = self._node(block, "a triple pattern or '}'")
        stands_alone = len(block.triples) + len(block.paths) > before
        if not stands_alone or self._at_predicate():
            self._properties(block, subject)

    def _at_predicate(self) -> bool:
        return self.token in ("a", "^", "!", "(") or self.at_iri() or self.at_variable()

    def _properties(self, block: Block, subject: Node) -> None:
        while True:
            predicate = self.variable() if self.at_variable() else self.property() if block.template else self.path()
            self._add(block, subject, predicate, self._node(block, "an object"))
            while self.accept(","):
                self._add(block, subject, predicate, self._node(block, "an object"))
            if self.token != ";":
                return
            while self.token == ";":
                self.advance()
            if not self._at_predicate():
                return

    def _add(self, block: Block, start: Node, path: PathExpression | Variable, end: Node) -> None:
        match path:
            case IRI() | Variable():
                block.triples.append(TriplePattern(start, path, end))
            case Inverse(inner):
                self._add(block, end, inner, start)
            case Sequence(steps):
                for step in steps[:-1]:
                    middle = self.hidden_variable()
                    self._add(block, start, step, middle)
                    start = middle
                self._add(block, start, steps[-1], end)
            case _:
                block.paths.append(Path(start, path, end))

    def _node(self, block: Block, what: str) -> Node:
        if (term := self.term()) is not None:
            return term
        if self.token == "[":
            self.open("[")
            node = self.hidden_variable()
            if self.token != "]":
                self._properties(block, node)
            self.close("]")
            return node
        if self.token == "(":
            return self._collection(block)
        if self.token[0] == "_":
            return self._labelled(block)
        raise self.expected(what, _KEYWORDS)

    def _collection(self, block: Block) -> Node:
        self.open("(")
        head = cell = _NIL if self.token == ")" else self.hidden_variable()
        while cell is not _NIL:
            block.triples.append(TriplePattern(cell, _FIRST, self._node(block, "a member of the list or ')'")))
            rest = _NIL if self.token == ")" else self.hidden_variable()
            block.triples.append(TriplePattern(cell, _REST, rest))
            cell = rest
        self.close(")")
        return head

    def _labelled(self, block: Block) -> Variable:
        label = self.token
        if label not in block.labels:
            if not block.template:
                if label in self._used_labels:
                    raise self.error(
                        f"the blank node {label} is already used in another basic graph pattern",
                        hint="a variable can be shared",
                    )
                self._used_labels.add(label)
            block.labels[label] = self.hidden_variable()
        self.advance()
        return block.labels[label]
