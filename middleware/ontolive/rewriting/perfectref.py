"""PerfectRef, small and plain: a second opinion on Rapid, and the baseline that it is measured against."""

import itertools
from collections.abc import Iterable, Iterator

from ontolive.ontology.rules import AUXILIARY, Concept, ConceptInclusion, Existential, Role, RoleInclusion, Rule
from ontolive.rewriting.clauses import Clause, encode, normalised
from ontolive.rewriting.homomorphisms import canonical, relations, spelt_out
from ontolive.rewriting.queries import ConjunctiveQuery
from ontolive.rewriting.shrinking import too_complex
from ontolive.runtime import deadline


def perfect_ref(query: ConjunctiveQuery, rules: Iterable[Rule], budget: int) -> set[Clause]:
    """Every reformulation, subsumed ones included. It knows nothing of reflexivity, owl:Thing or datatypes."""
    concepts: dict[Concept, list[Concept]] = {}
    roles: dict[Role, list[Role]] = {}
    for number, rule in enumerate(rules):
        inclusions = [(rule.sub, rule.sup)] if isinstance(rule, RoleInclusion) else []
        if isinstance(rule, ConceptInclusion):
            concepts.setdefault(rule.sup, []).append(rule.sub)
        elif isinstance(rule, Existential):
            role = Role(f"{AUXILIARY}role{number}") if rule.fillers else rule.role
            inclusions += [(role, rule.role)] if rule.fillers else []
            concepts.setdefault(role, []).append(rule.sub)
            for filler in rule.fillers:
                concepts.setdefault(filler, []).append(role.inverted())
        for sub, sup in (pair for a, b in inclusions for pair in ((a, b), (a.inverted(), b.inverted()))):
            roles.setdefault(sup, []).append(sub)
            concepts.setdefault(sup, []).append(sub)
    pending = [canonical(encode(query)[0])]
    found = set(pending)
    while pending:
        deadline.check()
        clause = pending.pop()
        for following in map(canonical, itertools.chain(_reformulated(clause, concepts, roles), _reduced(clause))):
            if following not in found:
                found.add(following)
                pending.append(following)
        if len(found) > budget:
            raise too_complex(budget)
    return {clause for clause in found if not any(str(name).startswith(AUXILIARY) for name, _ in relations(clause))}


def _reformulated(
    clause: Clause, concepts: dict[Concept, list[Concept]], roles: dict[Role, list[Role]]
) -> Iterator[Clause]:
    head, unary, binary = clause
    for concept, term in unary:
        for sub in concepts.get(concept, ()):
            yield normalised(head, unary - {(concept, term)} | {(sub, term)}, binary)
        if isinstance(concept, Role) and clause.is_existential(term) and _uses(clause, term) == 1:
            yield Clause(head, unary - {(concept, term)} | {(concept.inverted(), term)}, binary)
    for name, subject, value in binary:
        for role in roles.get(Role(name), ()):
            atom = (role.property, value, subject) if role.inverse else (role.property, subject, value)
            yield normalised(head, unary, binary - {(name, subject, value)} | {atom})


def _uses(clause: Clause, term: int) -> int:
    return sum(atom[1:].count(term) for atom in (*clause.unary, *clause.binary))


def _reduced(clause: Clause) -> Iterator[Clause]:
    """The clause with two of its atoms unified, which can leave a variable unbound."""
    unary, binary = spelt_out(clause)
    for first, second in itertools.combinations(relations(clause), 2):
        if first[0] == second[0]:
            names: dict[int, int] = {}
            for pair in zip(first[1], second[1], strict=True):
                keep, drop = sorted(names.get(term, term) for term in pair)
                if drop < 0 and keep != drop:
                    break
                names = {old: keep if new == drop else new for old, new in names.items()} | {drop: keep}
            else:
                yield normalised(
                    tuple(names.get(term, term) for term in clause.head),
                    [(concept, names.get(term, term)) for concept, term in unary],
                    [(name, names.get(s, s), names.get(o, o)) for name, s, o in binary],
                )
