"""Algebra to SPARQL 1.1 text with the same meaning. Hidden variables get names that the query does not use."""

from collections.abc import Iterable, Mapping

from ontolive.runtime import deadline
from ontolive.sparql.algebra import (
    BGP,
    Aggregate,
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Join,
    LeftJoin,
    Minus,
    Path,
    Pattern,
    Query,
    Select,
    Service,
    Union,
    Values,
)
from ontolive.sparql.spelling import Spelling, bracketed, string, unprintable
from ontolive.sparql.traversal import in_scope, mentioned, own_variables, walk
from ontolive.terms import IRI, BlankNode, RdfTerm, Variable

_OPERATORS = frozenset({"||", "&&", "=", "!=", "<", ">", "<=", ">=", "+", "-", "*", "/", "!", "IN", "NOT IN"})


def print_query(query: Query) -> str:
    """The text declares those of the query's prefixes that it uses."""
    output = [*query.described, *(term for triple in query.template for term in triple)]
    variables = [term for term in output if isinstance(term, Variable)]
    printer = _Printer(query.select, variables, query.prefixes)
    body = printer.query(query, variables)
    if len(printer.bases) > 1:
        raise unprintable("IRI() with several bases")
    base = [f"BASE {bracketed(base.value)}" for base in printer.bases]
    prefixes = [f"PREFIX {prefix}: <{query.prefixes[prefix]}>" for prefix in sorted(printer.used_prefixes)]
    return "\n".join([*base, *prefixes, body])


def print_pattern(pattern: Pattern) -> str:
    """A group in braces, with IRIs in full. IRI() with a base needs a prologue, so only `print_query` takes it."""
    printer = _Printer(pattern, [], {})
    text = printer.group(pattern)
    if printer.bases:
        raise unprintable("IRI() with a base, outside a whole query,")
    return text


def _braces(lines: Iterable[str]) -> str:
    body = "\n".join(lines).replace("\n", "\n  ")
    return f"{{\n  {body}\n}}" if body else "{}"


class _Printer(Spelling):
    def __init__(self, pattern: Pattern, others: list[Variable], prefixes: Mapping[str, str]) -> None:
        super().__init__([*others, *(v for node in walk(pattern) for v in own_variables(node))], prefixes)
        self.bases: set[IRI] = set()

    def query(self, query: Query, output: list[Variable]) -> str:
        select = query.select
        if query.form == "SELECT":
            head = self._projection(select)
        elif query.form == "CONSTRUCT":
            triples = (f"{self.term(s)} {self.path(p)} {self.term(o)} ." for s, p, o in query.template)
            head = f"CONSTRUCT {_braces(triples)}"
        elif query.form == "DESCRIBE":
            head = f"DESCRIBE {self.terms(query.described) or self._nothing(select.pattern)}"
        else:
            head = "ASK"
        if query.form != "SELECT" and (select.distinct or not set(output) <= set(select.variables)):
            select = Select(select, tuple(output))
        lines = [head]
        if query.dataset:
            lines += [f"FROM {self.term(graph)}" for graph in query.dataset.default]
            lines += [f"FROM NAMED {self.term(graph)}" for graph in query.dataset.named]
        return "\n".join([*lines, f"WHERE {self.group(select.pattern)}", *self._modifiers(select)])

    def _projection(self, select: Select) -> str:
        return f"SELECT {'DISTINCT ' * select.distinct}{self.terms(select.variables) or self._nothing(select.pattern)}"

    def _nothing(self, pattern: Pattern) -> str:
        """SPARQL has no empty projection; the nearest is a variable that is never bound."""
        return next(self.unused_names) if in_scope(pattern) else "*"

    def _modifiers(self, select: Select) -> list[str]:
        keys = (f"{'DESC' if key.descending else 'ASC'}({self._expression(key.expression)})" for key in select.order)
        lines = [f"ORDER BY {' '.join(keys)}"] if select.order else []
        if select.limit is not None:
            lines.append(f"LIMIT {select.limit}")
        if select.offset:
            lines.append(f"OFFSET {select.offset}")
        return lines

    def group(self, pattern: Pattern) -> str:
        match pattern:
            case Filter(inner, condition):
                return _braces([*self._elements(inner), f"FILTER({self._expression(condition)})"])
            case Select():
                head = self._projection(pattern)
                return _braces([head, f"WHERE {self.group(pattern.pattern)}", *self._modifiers(pattern)])
            case Group():
                return _braces(self._grouping(pattern))
        return _braces(self._elements(pattern))

    def _elements(self, pattern: Pattern) -> list[str]:
        """Lines that mean the pattern at the start of a group, whatever follows them."""
        deadline.check()
        match pattern:
            case BGP(triples):
                return [f"{self.term(t.subject)} {self.path(t.predicate)} {self.term(t.object)} ." for t in triples]
            case Path(start, path, end):
                return [f"{self.term(start)} {self.path(path)} {self.term(end)} ."]
            case Join(parts):
                return self._join(parts)
            case LeftJoin(left, right, condition):
                before = self._elements(left)
                if condition is not None:
                    return [*before, f"OPTIONAL {self.group(Filter(right, condition))}"]
                optional = _braces([self.group(right)]) if isinstance(right, Filter) else self.group(right)
                return [*before, f"OPTIONAL {optional}"]
            case Minus(left, right):
                return [*self._elements(left), f"MINUS {self.group(right)}"]
            case Extend(inner, variable, expression):
                return [*self._elements(inner), f"BIND({self._expression(expression)} AS {self.term(variable)})"]
            case Union(branches):
                return [" UNION ".join(map(self.group, branches)) or "{ FILTER(false) }"]
            case Graph(name, inner):
                return [f"GRAPH {self.term(name)} {self.group(inner)}"]
            case Service(endpoint, inner, silent):
                return [f"SERVICE {'SILENT ' * silent}{self.term(endpoint)} {self.group(inner)}"]
            case Values(variables, rows):
                lines = (f"({' '.join(map(self._value, row))})" for row in rows)
                return [f"VALUES ({self.terms(variables)}) {_braces(lines)}"]
        return [self.group(pattern)]

    def _join(self, parts: tuple[Pattern, ...]) -> list[str]:
        lines: list[str] = []
        after_triples = False
        for part in parts:
            takes_what_precedes = isinstance(part, LeftJoin | Minus | Extend) and bool(lines)
            if isinstance(part, Join) or takes_what_precedes or (after_triples and isinstance(part, BGP)):
                lines.append(self.group(part))
            else:
                lines += self._elements(part)
            after_triples = isinstance(part, BGP | Path)
        return lines

    def _value(self, term: RdfTerm | None) -> str:
        if isinstance(term, BlankNode):
            raise unprintable("a blank node in VALUES")
        return "UNDEF" if term is None else self.term(term)

    def _grouping(self, group: Group) -> list[str]:
        """A subquery that projects the keys and the aggregates, so that any pattern can stand above it."""
        pattern = group.pattern
        if any(aggregate.distinct and aggregate.expression is None for _, aggregate in group.aggregates):
            # Once they have names, hidden variables would tell solutions apart for COUNT(DISTINCT *).
            used = set(group.keys).union(*(mentioned(a.expression) for _, a in group.aggregates if a.expression))
            scope = in_scope(pattern)
            if (kept := tuple(v for v in scope if not v.hidden or v in used)) != scope:
                pattern = Select(pattern, kept)
        columns = [self.term(key) for key in group.keys]
        columns += [f"({self._aggregate(a)} AS {self.term(variable)})" for variable, a in group.aggregates]
        head = " ".join(columns) or f"(COUNT(*) AS {next(self.unused_names)})"
        lines = [f"SELECT {head}", f"WHERE {self.group(pattern)}"]
        return [*lines, f"GROUP BY {self.terms(group.keys)}"] if group.keys else lines

    def _aggregate(self, aggregate: Aggregate) -> str:
        argument = "*" if aggregate.expression is None else self._expression(aggregate.expression)
        separator = "" if aggregate.separator == " " else f"; SEPARATOR={string(aggregate.separator)}"
        return f"{self._function(aggregate.function)}({'DISTINCT ' * aggregate.distinct}{argument}{separator})"

    def _function(self, function: str | IRI) -> str:
        return function if isinstance(function, str) else self.term(function)

    def _expression(self, expression: Expression) -> str:
        if isinstance(expression, Exists):
            return f"EXISTS {self.group(expression.pattern)}"
        if not isinstance(expression, Call):
            return self.term(expression)
        function, arguments = expression.function, expression.arguments
        match function, arguments:
            case "!", [Exists() as exists]:
                return f"NOT {self._expression(exists)}"
            case "!", [operand]:
                return f"!{self._operand(operand)}"
            case "+" | "-", [operand]:
                return f"{function}({self._expression(operand)})"
            case "IN" | "NOT IN", [tested, *members]:
                return f"{self._operand(tested)} {function} ({', '.join(map(self._expression, members))})"
            case "IRI", [reference, IRI() as base]:
                self.bases.add(base)
                return f"IRI({self._expression(reference)})"
        if function in _OPERATORS:
            return f" {function} ".join(map(self._operand, arguments))
        return f"{self._function(function)}({', '.join(map(self._expression, arguments))})"

    def _operand(self, expression: Expression) -> str:
        text = self._expression(expression)
        return f"({text})" if isinstance(expression, Call) and expression.function in _OPERATORS else text
