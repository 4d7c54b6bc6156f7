"""Expressions as SQL: the table from each operator to its translation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ontolive.errors import Unsupported
from ontolive.sparql.algebra import Call, Exists, Expression, Pattern
from ontolive.sql import extensions
from ontolive.sql import operations as ops
from ontolive.sql.logic import TRUE, all_of, any_of, is_large, is_true, negate, never
from ontolive.sql.operators import comparison, constructors, dates, durations, numbers, patterns, strings
from ontolive.sql.operators.comparison import Outcomes
from ontolive.sql.operators.values import NUMERIC, first_of, literals
from ontolive.sql.packing import merged
from ontolive.sql.terms import UNBOUND, Binding, Case, Scope, Term, always, holds, is_bound
from ontolive.sql.tree import Expr, Source
from ontolive.terms import IRI, Literal, RdfTerm, Variable

#: Bound, where an expression needs it, to a blank node that tells its solution from all others.
SOLUTION = Variable("_:solution")

_MAX_CHARACTERS = 2_000_000
_SUBQUERY_CHARACTERS = 1000
_KIND_TESTS = {"ISIRI": "iri", "ISBLANK": "blank", "ISLITERAL": "literal"}
_TESTS: dict[str, Callable[..., Outcomes]] = {
    "LANGMATCHES": strings.language_matches,
    "ISNUMERIC": lambda argument: comparison.is_kind(argument, *NUMERIC),
}
_PREDICATES = frozenset(
    {
        "&&",
        "||",
        "!",
        "=",
        "!=",
        "<",
        ">",
        "<=",
        ">=",
        "IN",
        "NOT IN",
        "BOUND",
        "SAMETERM",
        "REGEX",
        *_KIND_TESTS,
        *_TESTS,
        *strings.TESTS,
    }
)
_FUNCTIONS: dict[str, Callable[..., Binding]] = {
    "STR": constructors.string_of,
    "LANG": constructors.language,
    "DATATYPE": constructors.datatype,
    "STRLANG": constructors.with_language,
    "STRDT": constructors.with_datatype,
    "NOW": lambda: constructors.NOW,
    "STRLEN": strings.length,
    "SUBSTR": strings.substring,
    "ENCODE_FOR_URI": strings.encode_for_uri,
    "CONCAT": lambda *arguments: strings.concatenate(arguments),
}
#: These take the function's name first.
_FAMILIES: dict[str, Callable[..., Binding]] = {
    **dict.fromkeys(("ABS", "CEIL", "FLOOR", "ROUND"), numbers.unary),
    **dict.fromkeys(strings.PARTS, strings.part),
    **dict.fromkeys(ops.HASHES, strings.digest),
    **dict.fromkeys(dates.FIELDS, dates.field),
    **dict.fromkeys(("TZ", "TIMEZONE"), dates.zone),
}


@dataclass(frozen=True, slots=True)
class Context:
    scope: Scope
    constant: Callable[[RdfTerm], Term]
    exists: Callable[[Pattern], Expr]
    #: Those that the bindings read.
    sources: Sequence[Source] = ()


def evaluate(expression: Expression, context: Context) -> Binding:
    if isinstance(expression, Variable):
        return context.scope.get(expression, UNBOUND)
    if isinstance(expression, IRI | Literal):
        return always(context.constant(expression))
    expression = _resolved(expression) if isinstance(expression, Call) else expression
    if isinstance(expression, Exists) or _is_predicate(expression):
        return literals([(TRUE, "boolean", _truth(expression, context, truth_only=False))])
    result = _call(expression, context)
    if any(
        is_large(expr, _MAX_CHARACTERS, _SUBQUERY_CHARACTERS)
        for case in result.cases
        for expr in (case.when, *case.term.args)
    ):
        raise Unsupported("an expression is too large as SQL", code="too-complex", hint="name its parts with BIND")
    return result


def condition(expression: Expression, context: Context) -> Expr:
    """True where a filter lets a solution through; false or NULL elsewhere."""
    return _truth(expression, context, truth_only=True)


def _extension(name: IRI) -> extensions.Extension:
    if (function := extensions.functions().get(name.value)) is None:
        raise Unsupported(f"the function {name} is not known", code="unknown-function")
    return function


def _resolved(call: Call) -> Call:
    """The call under SPARQL's own name, if it has one. One with the wrong number of arguments is an error."""
    if not isinstance(call.function, IRI):
        return call
    if len(call.arguments) not in (extension := _extension(call.function)).arities:
        return Call("COALESCE", ())
    return Call(extension.function, call.arguments) if isinstance(extension, extensions.Synonym) else call


def _choices(function: str, arguments: Sequence[Expression], context: Context) -> patterns.Choices:
    bindings = [evaluate(argument, context) for argument in arguments]
    return patterns.constant_strings(function, bindings, context.scope, context.sources)


def _is_predicate(call: Call) -> bool:
    name = call.function
    return isinstance(_extension(name), extensions.Predicate) if isinstance(name, IRI) else name in _PREDICATES


def _call(call: Call, context: Context) -> Binding:
    function = call.function
    if function == "IF":
        test = _truth(call.arguments[0], context, truth_only=False)
        arms = zip((test, negate(test)), call.arguments[1:], strict=True)
        return merged(
            Case(all_of((w, c.when)), c.term) for w, arm in arms if not never(w) for c in evaluate(arm, context).cases
        )
    if function == "REPLACE":
        return patterns.replace(evaluate(call.arguments[0], context), _choices("REPLACE", call.arguments[1:], context))
    arguments = [evaluate(argument, context) for argument in call.arguments]
    if isinstance(function, IRI):
        extension = _extension(function)
        assert isinstance(extension, extensions.Function)
        return extension.value(*arguments)
    if function in _FUNCTIONS:
        return _FUNCTIONS[function](*arguments)
    if function in _FAMILIES:
        return _FAMILIES[function](function, *arguments)
    match function:
        case "+" | "-" if len(arguments) == 1:
            return numbers.unary(function, *arguments)
        case "+" | "-" | "*" | "/":
            return merged(
                [*numbers.arithmetic(function, *arguments).cases, *durations.arithmetic(function, *arguments)]
            )
        case "COALESCE":
            return first_bound(arguments)
        case "UCASE" | "LCASE":
            return strings.change_case(function, arguments[0])
        case "IRI":
            base = call.arguments[-1]
            return constructors.iri(arguments[0], base.value if len(arguments) == 2 and isinstance(base, IRI) else None)
        case "BNODE" if arguments:
            return constructors.blank_node(arguments[0], context.scope[SOLUTION])
    return constructors.VOLATILE[function]


def first_bound(bindings: list[Binding]) -> Binding:
    cases: list[Case] = []
    none_before: Expr = TRUE
    for binding in bindings:
        cases += [Case(all_of((none_before, case.when)), case.term) for case in binding.cases]
        if binding.total:
            return binding if none_before == TRUE else merged(cases, total=True)
        none_before = all_of((none_before, negate(is_bound(binding))))
    return merged(cases)


def _truth(expression: Expression, context: Context, *, truth_only: bool) -> Expr:
    """NULL is an error. With `truth_only` an error may also be false, which lets the database see plain conditions."""
    match _resolved(expression) if isinstance(expression, Call) else expression:
        case Exists(pattern):
            return context.exists(pattern)
        case Call("&&" | "||" as connective, arguments):
            return (all_of if connective == "&&" else any_of)(
                _truth(a, context, truth_only=truth_only) for a in arguments
            )
        case Call("!", (argument,)):
            return negate(_truth(argument, context, truth_only=False))
        case Call("!=" | "NOT IN" as operator, arguments):
            return negate(_truth(Call("=" if operator == "!=" else "IN", arguments), context, truth_only=False))
        case Call("IN", (tested, *members)):
            value = evaluate(tested, context)
            tests = (comparison.equality(value, evaluate(m, context), truth_only=truth_only) for m in members)
            return any_of(_decided(outcomes, truth_only) for outcomes in tests)
        case Call("REGEX", (text, *pattern)):
            return _decided(patterns.matches(evaluate(text, context), _choices("REGEX", pattern, context)), truth_only)
        case Call(IRI() as name, arguments) if isinstance(extension := _extension(name), extensions.Predicate):
            values = [evaluate(argument, context) for argument in arguments]
            return _decided(extension.outcomes(*values), truth_only)
        case Call(str(function), arguments) if function in _PREDICATES:
            return _decided(
                _test(function, [evaluate(argument, context) for argument in arguments], truth_only), truth_only
            )
    return _decided(comparison.effective_boolean(evaluate(expression, context)), truth_only)


def _decided(outcomes: Outcomes, truth_only: bool) -> Expr:
    return any_of(map(all_of, outcomes)) if truth_only else first_of(outcomes, "bool")


def _test(function: str, arguments: list[Binding], truth_only: bool) -> Outcomes:
    if function in _TESTS:
        return _TESTS[function](*arguments)
    if function in strings.TESTS:
        return strings.test(function, *arguments)
    if function == "BOUND":
        return [(TRUE, is_bound(arguments[0]))]
    if function in _KIND_TESTS:
        (argument,) = arguments
        cases = [case for case in argument.cases if case.term.shape.kind == _KIND_TESTS[function]]
        found = TRUE if len(cases) == len(argument.cases) else any_of(map(holds, cases))
        return [(is_bound(argument), found if truth_only else is_true(found))]
    if function in ("=", "SAMETERM"):
        return (comparison.equality if function == "=" else comparison.same)(*arguments, truth_only=truth_only)
    return comparison.order(function, *arguments, truth_only=truth_only)
