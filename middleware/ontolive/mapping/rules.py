"""Ontop's SPARQL rules: reading their files, and the order in which they apply.

A rule is an `INSERT … WHERE` that writes nothing. It is a view, whose triples join the graph after reasoning.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ontolive.errors import InvalidInput, OntoliveError, Position, Unsupported
from ontolive.files import read_toml, suggest
from ontolive.ontology.ontology import Heading
from ontolive.runtime.graphs import reach
from ontolive.sparql import algebra
from ontolive.sparql.algebra import InsertRule, PathExpression, Pattern, TemplateTriple
from ontolive.sparql.parser import parse_rule
from ontolive.sparql.traversal import Tree, children, in_scope, walk
from ontolive.sparql.usage import is_volatile
from ontolive.terms import IRI, RDF_TYPE, BlankNode, Variable

_CODE = "invalid-rule"


@dataclass(frozen=True, eq=False, slots=True)
class Rule:
    """One triple of a template, with the pattern of its `INSERT`. `number` tells the `INSERT`s of all files apart."""

    number: int
    name: str
    file: str
    insert: InsertRule
    graph: IRI | Variable | None
    triple: TemplateTriple
    makes: Heading
    reads: frozenset[Heading]


@dataclass(frozen=True, eq=False, slots=True)
class Rules:
    by_heading: Mapping[Heading, tuple[Rule, ...]] = field(default_factory=dict)
    #: For each heading on a cycle, all those that are on one with it.
    cycles: Mapping[Heading, tuple[Heading, ...]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Rule]:
        return (rule for rules in self.by_heading.values() for rule in rules)

    def behind(self, pattern: Pattern) -> list[str]:
        """The names of the rules whose triples a pattern may match, and of those that they read in turn."""
        read = set(headings_in(pattern))
        headings = self.by_heading if None in read else _reached(self.by_heading, filter(None, read))
        rules = sorted((rule for heading in headings for rule in self.by_heading[heading]), key=lambda r: r.number)
        return list(dict.fromkeys(rule.name for rule in rules))


def read_rules(paths: Sequence[Path], *, allow_cycles: bool, problems: list[InvalidInput] | None = None) -> Rules:
    """Raises the first problem, unless there is a list to put them all in."""
    found: list[InvalidInput] = []
    inserts = [insert for path in paths for insert in _inserts(path, found)]
    # Ontop lets the pattern have a variable property or class only if there is one triple to make, and applies it once.
    is_alone = sum(len(insert.template) for _, _, insert in inserts) == 1
    by_heading: dict[Heading, list[Rule]] = {}
    for number, (name, file, insert) in enumerate(inserts):
        try:
            reads = _checked(insert, may_be_open=is_alone)
            for graph, triple in insert.template:
                rule = Rule(number, name, file, insert, graph, triple, _made_by(triple), reads)
                by_heading.setdefault(rule.makes, []).append(rule)
        except OntoliveError as error:
            found.append(_located(error, name, file))
    rules = Rules({heading: tuple(own) for heading, own in by_heading.items()}, _cycles(by_heading))
    found += _cycle_problems(rules, allow_cycles)
    if found and problems is None:
        raise found[0]
    if problems is not None:
        problems += found
    return Rules() if found else rules


def spelt(heading: Heading) -> str:
    return f"<{heading[1] or heading[0]}>"


def headings_in(node: Tree) -> Iterator[Heading | None]:
    """What a pattern reads. None stands for any property or class."""
    for part in walk(node):
        if isinstance(part, algebra.BGP):
            yield from (_heading(triple.predicate, triple.object) for triple in part.triples)
        elif isinstance(part, algebra.Path):
            yield from _steps(part.path)


def _steps(path: PathExpression) -> Iterator[Heading | None]:
    match path:
        case algebra.Inverse(inner) | algebra.Repeat(inner):
            yield from _steps(inner)
        case algebra.Sequence(parts) | algebra.Alternative(parts):
            yield from (heading for part in parts for heading in _steps(part))
        case _:
            yield _heading(path, None)


def _heading(predicate: object, value: object) -> Heading | None:
    if predicate == IRI(RDF_TYPE):
        return (RDF_TYPE, value.value) if isinstance(value, IRI) else None
    return (predicate.value, None) if isinstance(predicate, IRI) else None


def _inserts(path: Path, problems: list[InvalidInput]) -> Iterator[tuple[str, str, InsertRule]]:
    """Each `INSERT` of a file, after its name and the file's."""
    try:
        texts = _texts(path)
    except InvalidInput as error:
        problems.append(error)
        return
    for number, text in enumerate(texts, 1):
        try:
            yield f"rule {number} of {path.name}", str(path), parse_rule(text)
        except OntoliveError as error:
            problems.append(_located(error, f"rule {number} of {path.name}", str(path)))


def _texts(path: Path) -> list[str]:
    document, place = read_toml(path, code=_CODE), Position(file=str(path))
    example = 'write rules = ["INSERT { … } WHERE { … }"]'
    if (texts := document.get("rules")) is None:
        hint = next(filter(None, (suggest(key, ["rules"]) for key in document)), example)
        raise InvalidInput("there is no key rules", code=_CODE, hint=hint, position=place)
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise InvalidInput("rules must be a list of strings", code=_CODE, hint=example, position=place)
    return texts


def _located(error: OntoliveError, name: str, file: str) -> InvalidInput:
    within = f", at {error.position} of its text" if error.position else ""
    message = f"in {name}{within}: {error.message}"
    return InvalidInput(message, code=_CODE, hint=error.hint, position=Position(file=file))


def _made_by(triple: TemplateTriple) -> Heading:
    if (heading := _heading(triple[1], triple[2])) is None:
        hint = "write one rule for each property or class"
        raise Unsupported("a property, or a class after `a`, of the template is not an IRI", hint=hint)
    return heading


def _checked(insert: InsertRule, *, may_be_open: bool) -> frozenset[Heading]:
    """What a sound rule reads."""
    if any(isinstance(part, algebra.Service) for part in walk(insert.pattern)):
        raise Unsupported("a rule cannot call a SERVICE")
    if is_volatile(insert.pattern):
        hint = "write a blank node in the template, or build an IRI from the solution"
        raise Unsupported("RAND, UUID, STRUUID and BNODE would give other triples at each reading", hint=hint)
    bound = in_scope(insert.pattern)
    for graph, triple in insert.template:
        for term in (graph, *triple):
            if isinstance(term, Variable) and term not in bound:
                near = suggest(str(term), map(str, bound))
                raise InvalidInput(f"the template has {term}, which the pattern never binds", hint=near)
    reads = set(headings_in(insert.pattern))
    if None in reads and not may_be_open:
        hint = "name each property and class, so that the order of the rules can be told"
        raise Unsupported("a property, or a class after `a`, of the pattern is not an IRI", hint=hint)
    return frozenset(filter(None, reads))


def _reached(by_heading: Mapping[Heading, Sequence[Rule]], start: Iterable[Heading]) -> set[Heading]:
    """Those of some headings that rules make, and all such that their rules read, however indirectly."""
    read = reach(start, lambda heading: (other for rule in by_heading.get(heading, ()) for other in rule.reads))
    return read & by_heading.keys()


def _cycles(by_heading: Mapping[Heading, Sequence[Rule]]) -> dict[Heading, tuple[Heading, ...]]:
    below = {h: _reached(by_heading, (read for r in rules for read in r.reads)) for h, rules in by_heading.items()}
    return {
        heading: tuple(other for other in by_heading if other in reached and heading in below[other])
        for heading, reached in below.items()
        if heading in reached
    }


def _cycle_problems(rules: Rules, allow_cycles: bool) -> Iterator[InvalidInput]:
    for cycle in dict.fromkeys(rules.cycles.values()):
        recursive = [rule for heading in cycle for rule in rules.by_heading[heading] if rule.reads & set(cycle)]
        through = f"on a cycle through {', '.join(map(spelt, cycle))}"
        faults = [(rule, fault) for rule in recursive if (fault := _fault_in_recursion(rule, set(cycle)))]
        for rule, fault in faults[:1]:
            yield _located(Unsupported(f"it is {through}, and {fault}"), rule.name, rule.file)
        if not faults and not allow_cycles:
            names = list(dict.fromkeys(rule.name for rule in recursive))
            message = f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} {through}"
            hint = "--profile horn computes such rules to their end"
            yield InvalidInput(message, code=_CODE, hint=hint, position=Position(file=recursive[0].file))


def _fault_in_recursion(rule: Rule, cycle: set[Heading]) -> str | None:
    """Recursion has one least result, which is finite, if it is monotone and makes no new terms."""

    def monotone_children(node: Tree) -> tuple[Tree, ...]:
        match node:
            case algebra.Join() | algebra.Union() | algebra.Graph():
                return children(node)
            case algebra.Filter(inner) | algebra.Extend(inner) | algebra.Minus(inner) | algebra.LeftJoin(inner):
                return (inner,)
            case algebra.Select(inner, offset=0, limit=None):
                return (inner,)
        return ()

    for node in walk(rule.insert.pattern, monotone_children):
        others = [node] if isinstance(node, algebra.Path) else children(node)[len(monotone_children(node)) :]
        if any(not cycle.isdisjoint(headings_in(other)) for other in others):
            return "reads that under OPTIONAL, MINUS, EXISTS, an aggregate, a LIMIT or a property path"
    if any(isinstance(term, BlankNode) for term in rule.triple) or _computed(rule.insert.pattern, cycle) & {
        rule.graph,
        *rule.triple,
    }:
        return "makes new terms, so it might never end"
    return None


def _computed(pattern: Pattern, cycle: set[Heading]) -> set[Variable]:
    """The variables whose values are computed from what a cycle gives."""
    binds = [node for node in walk(pattern) if isinstance(node, algebra.Extend)]
    computed = {
        bind.variable
        for bind in binds
        if isinstance(bind.expression, algebra.Call) and not cycle.isdisjoint(headings_in(bind.pattern))
    }
    while more := {bind.variable for bind in binds if bind.expression in computed} - computed:
        computed |= more
    return computed
