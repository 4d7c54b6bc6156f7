"""Choosing the alternatives of each triple pattern by the forms that constants and its neighbours give its terms.

It runs before any block is built, so what is not chosen costs nothing. Only solutions that would have found no partner
go, and duplicates stay as they are.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from ontolive.optimiser.filter_forms import form_of_iri, forms_passing
from ontolive.runtime import deadline
from ontolive.sql.equality import Form, form_of
from ontolive.sql.matching import value_space
from ontolive.sql.overlaps import FormIndex
from ontolive.sql.terms import Term
from ontolive.terms import IRI, Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options

#: For some variables, all the forms that their terms can have.
_Forms = Mapping[Variable, frozenset[Form]]
#: A plan, with the forms of the variables that all its solutions bind; None if it has no solution.
_Chosen = tuple[p.Plan, _Forms | None]
#: From a scan and the forms of its subjects that are of use, perhaps fewer forms, to which it is then limited.
Sample = Callable[[p.Scan, frozenset[Form] | None], frozenset[Form] | None]


def choose_alternatives(plan: p.Plan, options: Options) -> p.Plan:
    return limited(plan, None)


def limited(plan: p.Plan, sample: Sample | None) -> p.Plan:
    """With a sample, each solution of the result is one of the plan's, and comes no more often."""
    return _Chooser(sample).choose(plan, {})[0] if scans_of(plan) else plan


def scans_of(plan: p.Plan) -> list[p.Scan]:
    return [operator for operator in p.operators_of(plan) if isinstance(operator, p.Scan)]


@dataclass(frozen=True, slots=True)
class _Chooser:
    sample: Sample | None

    def choose(self, plan: p.Plan, known: _Forms) -> _Chosen:
        """A solution that binds a `known` variable to a term of another form is of no use: it may go, or come."""
        deadline.check()
        whole = _Chooser(None)
        match plan:
            case p.Scan():
                return self._scanned(plan, known)
            case p.Match():
                return _matching(plan, known)
            case p.Blocks(blocks) | p.Values(_, blocks):
                return plan, _either(map(_forms_of, blocks))
            case p.Union() | p.Atom():
                parts = [self.choose(part, known) for part in plan.parts]
                return plan.over(part for part, _ in parts), _either(forms for _, forms in parts)
            case p.Conjunction():
                joined, forms = self._joined(plan, _only(known, plan.wanted))
                return joined, forms and _only(forms, plan.wanted)
            case p.GroupPattern():
                return self._joined(plan, known)
            case p.LeftJoin((left, right)) | p.Minus((left, right)) | p.Except((left, right)):
                left, forms = self.choose(left, known)
                return (
                    (p.nothing(), None) if forms is None else (plan.over([left, whole.choose(right, forms)[0]]), forms)
                )
            case p.Project(inner, variables) | p.Slice(inner, variables, _, _, None, None):
                inner, forms = self.choose(inner, _only(known, variables))
                return plan.over([inner]), forms and _only(forms, variables)
            case p.Slice(inner, variables) | p.Group(inner, variables):
                inner, forms = whole.choose(inner, {})
                return plan.over([inner]), _only(forms or {}, variables)
            case p.Extend(inner, variable, Variable() as other) | p.Bind(inner, variable, Variable() as other):
                inner, forms = self.choose(inner, _without(known, variable))
                return plan.over([inner]), {**forms, variable: forms[other]} if forms and other in forms else forms
            case p.Extend(inner, variable, IRI() as iri, context):
                inner, forms = self.choose(inner, _without(known, variable))
                return plan.over([inner]), None if forms is None else {
                    **forms,
                    variable: frozenset([form_of_iri(iri, context)]),
                }
            case p.Extend(inner, variable) | p.Bind(inner, variable) | p.InGraph(inner, variable):
                inner, forms = self.choose(inner, _without(known, variable))
                return plan.over([inner]), forms
            case p.Filter(inner):
                inner, forms = self.choose(inner, {**known, **forms_passing(plan)})
                return plan.over([inner]), forms
            case p.Tested(inner, outer):
                inner, forms = self.choose(inner, {**known, **_forms_of(Block(bindings=outer))})
                return plan.over([inner]), forms
            case p.Basic() | p.Distinct() | p.Where() | p.Volatile() | p.Construct():
                inner, forms = self.choose(plan.input, known)
                return plan.over([inner]), {} if isinstance(plan, p.Construct) else forms
        return p.map_inputs(plan, lambda part: whole.choose(part, {})[0]), {}

    def _joined(self, plan: p.Nary, known: _Forms) -> _Chosen:
        """The parts that are limited most come first, and limit the others."""
        parts, pending = list(plan.parts), {place: scans_of(part) for place, part in enumerate(plan.parts)}
        for part in parts:
            match part:
                case p.Atom((p.Filter() as test,)):
                    known = {**known, **forms_passing(test)}
        forms: dict[Variable, frozenset[Form]] = {}
        while pending:
            given = {**known, **forms}
            place = min(pending, key=lambda place: _breadth(pending[place], given))
            del pending[place]
            parts[place], own = self.choose(parts[place], given)
            if own is None:
                return p.nothing(), None
            forms |= {v: found for v, found in own.items() if v not in forms or len(found) < len(forms[v])}
        return plan.over(parts), forms

    def _scanned(self, scan: p.Scan, known: _Forms) -> _Chosen:
        subjects, objects, properties, *_ = *(_known(end, known) for end in scan.ends), None, None, None
        ends = p.Ends(subjects, objects, properties)
        is_by_object = ends.subjects is None and any(form.shape.kind != "literal" for form in ends.objects or ())
        if self.sample and not is_by_object and (subjects := self.sample(scan, ends.subjects)) is not None:
            ends = ends._replace(subjects=subjects, sample=True)
            known = {**known, **dict.fromkeys((end for end in scan.ends[:1] if isinstance(end, Variable)), subjects)}
        return self.choose(p.Union(tuple(scan.within(ends))), known)


def _known(end: Variable | Term, known: _Forms) -> frozenset[Form] | None:
    if isinstance(end, Variable):
        return known.get(end)
    # A number or a date matches by its value, in terms of other forms too.
    return None if value_space(end.shape) else frozenset([form_of(end)])


def _breadth(scans: Sequence[p.Scan], known: _Forms) -> float:
    """The fewest forms to which an end of one of some scans is limited."""
    ends = (_known(end, known) for scan in scans for end in scan.ends)
    return min((math.inf if forms is None else len(forms) for forms in ends), default=0)


def _matching(match: p.Match, known: _Forms) -> _Chosen:
    ends = ((place, _known(argument, known)) for place, argument in enumerate(match.arguments))
    tests = [(place, cache(FormIndex(forms).meets)) for place, forms in ends if forms is not None]
    kept = [
        alternative
        for alternative in deadline.checking(match.alternatives)
        if all(meets(form_of(alternative.terms[place])) for place, meets in tests)
    ]
    forms = {
        argument: frozenset([form_of(alternative.terms[place]) for alternative in kept])
        for place, argument in enumerate(match.arguments)
        if isinstance(argument, Variable)
    }
    return replace(match, alternatives=kept), forms if kept else None


def _forms_of(block: Block) -> _Forms:
    return {v: frozenset(form_of(case.term) for case in b.cases) for v, b in block.bindings.items() if b.total}


def _either(alternatives: Iterable[_Forms | None]) -> _Forms | None:
    if not (found := [forms for forms in alternatives if forms is not None]):
        return None
    shared = (variable for variable in found[0] if all(variable in forms for forms in found))
    return {variable: frozenset[Form]().union(*(forms[variable] for forms in found)) for variable in shared}


def _only(forms: _Forms, variables: Collection[Variable]) -> _Forms:
    return {variable: own for variable, own in forms.items() if variable in variables}


def _without(forms: _Forms, variable: Variable) -> _Forms:
    return _only(forms, forms.keys() - {variable})
