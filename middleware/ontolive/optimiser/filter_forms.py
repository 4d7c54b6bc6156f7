"""The forms that a filter leaves to a variable, as `?s = <iri>` or `STRSTARTS(STR(?s), "…")` does."""

from collections.abc import Collection

from ontolive.sparql.algebra import Call, Expression
from ontolive.sql.equality import Form, form_of
from ontolive.sql.terms import Shape, constant
from ontolive.terms import IRI, XSD_STRING, Literal, Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block


def forms_passing(plan: p.Filter) -> dict[Variable, frozenset[Form]]:
    """A solution that passes binds each of these variables to a term of one of its forms."""
    scans = plan.input.inputs if isinstance(plan.input, p.Union) else ()
    subjects = {scan.ends[0] if isinstance(scan, p.Scan) and len(scan.ends) > 1 else None for scan in scans}
    found = (_limit(test, plan.context, subjects if len(subjects) == 1 else ()) for test in plan.conditions)
    return dict(filter(None, found))


def form_of_iri(iri: IRI, context: p.Context) -> Form:
    """It may be a placeholder, for any IRI of a template."""
    return form_of(context.value(iri, Block()).cases[0].term)


def _limit(
    test: Expression, context: p.Context, subjects: Collection[object]
) -> tuple[Variable, frozenset[Form]] | None:
    """`subjects` are the variables that are no literals, so that only an IRI can have their text."""
    match test:
        case Call("=" | "SAMETERM", (IRI() as iri, Variable() as variable)):
            return variable, frozenset([form_of_iri(iri, context)])
        case Call("=" | "SAMETERM" | "IN", (Variable() as variable, *others)):
            if len(iris := [other for other in others if isinstance(other, IRI)]) == len(others):
                return variable, frozenset(form_of_iri(iri, context) for iri in iris)
        case Call("=" | "STRSTARTS", (Call("STR", (Variable() as variable,)), Literal(text, datatype))):
            # A placeholder's text is not known.
            if variable in subjects and datatype == XSD_STRING and "\0" not in text:
                starting = Form(Shape("iri", (text, "")), ("text",))
                return variable, frozenset([form_of(constant(IRI(text))) if test.function == "=" else starting])
        case Call("||", choices):
            limits = list(filter(None, (_limit(choice, context, subjects) for choice in choices)))
            if len(limits) == len(choices) and len({variable for variable, _ in limits}) == 1:
                return limits[0][0], frozenset[Form]().union(*(forms for _, forms in limits))
    return None
