"""`validate`: the ontology, the mapping and the schema against each other, with every problem in one run."""

import contextlib
from collections.abc import Iterator

from ontolive.errors import InvalidInput, OntoliveError
from ontolive.files import suggest
from ontolive.mapping.assertions import Assertion, BoundMapping
from ontolive.mapping.canonical import IS_CANONICAL
from ontolive.mapping.loading import Inputs, read_inputs
from ontolive.mapping.model import Remark
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Names
from ontolive.ontology.datatypes import datatypes_overlap
from ontolive.ontology.loading import configured_ontology
from ontolive.ontology.ontology import Heading, Ontology
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.reports.findings import Findings
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.satisfiability import Satisfiability
from ontolive.rewriting.tbox import TBox
from ontolive.settings import Settings
from ontolive.site import load_site
from ontolive.sources.backends import Database
from ontolive.terms import OWL_THING
from ontolive.unfolding.options import Options

#: Looking for a near name takes time for each known one.
_MOST_COMPARISONS = 2_000_000


def validate(settings: Settings, options: Options) -> Findings:
    findings = Findings()
    problems: list[OntoliveError] = []
    ontology = _ontology(settings, problems)
    is_whole = not problems
    tbox = TBox(ontology.rules())
    satisfiability = Satisfiability(ontology, tbox)
    findings.add("warning", ontology.findings)
    for name in sorted(name for name in ontology.classes if name in satisfiability.empty):
        text = f"{ontology.names(name)} is unsatisfiable: it can have no instance"
        findings.add("warning", [("unsatisfiable-class", text)])
    mapping = _mapping(settings, options, problems, findings)
    try:
        load_site(settings)
    except OntoliveError as error:
        problems.append(error)
    findings.add("error", ((error.code, str(error)) for error in problems))
    if mapping is not None and is_whole:
        names = Names({**mapping.prefixes, **ontology.prefixes})
        findings.add("warning", _unread_by_rules(mapping, ontology, names))
        if ontology.axioms:
            findings.add("warning", _mismatches(mapping, ontology, tbox, satisfiability, names))
            unfilled = _unfilled(mapping, ontology, tbox)
            findings.add("warning", (("unfilled-class", f"nothing fills the class {names(name)}") for name in unfilled))
    return findings


def _ontology(settings: Settings, problems: list[OntoliveError]) -> Ontology:
    """Of the files that can be read."""
    try:
        return configured_ontology(settings)
    except OntoliveError as error:
        problems.append(error)
    readable = []
    for path in settings.ontologies:
        try:
            configured_ontology(settings, [path])
            readable.append(path)
        except OntoliveError as error:
            problems.append(error)
    return configured_ontology(settings, readable) if readable else Ontology()


def _mapping(
    settings: Settings, options: Options, problems: list[OntoliveError], findings: Findings
) -> BoundMapping | None:
    """Without a database that answers, the files are still read."""
    found: list[InvalidInput] = []
    mapping = None
    if settings.db or settings.data:
        try:
            with contextlib.closing(Database(settings, options)) as database:
                mapping = database.bound(read_files=True, problems=found)
        except OntoliveError as error:
            problems.append(error)
    elif settings.mapping_files:
        findings.add("warning", [("no-database", "there is no database, so only the syntax of the mapping is checked")])
    inputs = mapping.inputs if mapping else read_inputs(settings, found)
    problems += found
    findings.add("warning", mapping.remarks if mapping else inputs.remarks)
    findings.inputs = _counts(inputs)
    return mapping


def _counts(inputs: Inputs) -> dict[str, int]:
    predicates = (triple.predicate for triples_map in inputs.maps for triple in triples_map.triples)
    return {
        "triples_maps": len(inputs.maps),
        "lenses": len(inputs.lenses),
        "constraints": len(inputs.constraints),
        "facts": sum(len(file.quads) for file in inputs.facts),
        "canonical_iris": sum(
            own.constant == IS_CANONICAL or own.pieces == (IS_CANONICAL.value,) for own in predicates
        ),
        "rules": len({rule.number for rule in inputs.rules}),
    }


def _mismatches(
    mapping: BoundMapping, ontology: Ontology, tbox: TBox, satisfiability: Satisfiability, names: Names
) -> Iterator[Remark]:
    seen = set()
    known = {True: ontology.classes, False: ontology.properties}
    spelt = {is_class: [names(name) for name in own] for is_class, own in known.items()}
    comparisons = 0
    for assertion in mapping.assertions:
        heading, shape = assertion.heading, assertion.object.shape
        if heading is None or (heading, shape.kind, shape.datatype) in seen:
            continue
        seen.add((heading, shape.kind, shape.datatype))
        name, is_class, place = heading[1] or heading[0], heading[1] is not None, _place(assertion, mapping)
        if name not in known[is_class] and not v.is_reserved(name):
            if not ontology.is_declared(name, v.ANNOTATION_PROPERTY):
                comparisons += len(spelt[is_class])
                hint = suggest(names(name), spelt[is_class]) if comparisons < _MOST_COMPARISONS else None
                kind = "class" if is_class else "property"
                yield Remark(f"unknown-{kind}", f"{place}: the ontology has no {kind} {names(name)}{_after(hint)}")
        elif is_class:
            continue
        elif ontology.is_declared(name, v.OBJECT_PROPERTY if shape.kind == "literal" else v.DATATYPE_PROPERTY):
            kind, gets = ("an object", "literals") if shape.kind == "literal" else ("a data", "resources")
            yield Remark("kind-mismatch", f"{place}: {names(name)} is {kind} property, and gets {gets}")
        elif shape.kind == "literal":
            above = tbox.superroles(Role(name))
            for limit in satisfiability.data_ranges:
                if Role(limit.property) in above and not datatypes_overlap(shape.datatype, limit.datatype):
                    text = f"{names(name)} gets {names(shape.datatype)}, and its range is {names(limit.datatype)}"
                    yield Remark("datatype-mismatch", f"{place}: {text}")


def _place(assertion: Assertion, mapping: BoundMapping) -> str:
    is_fact = any(assertion.triples_map == file.origin for file in mapping.inputs.facts)
    return f"in {'' if is_fact else 'the triples map '}{assertion.triples_map}"


def _after(hint: str | None) -> str:
    return f" ({hint})" if hint else ""


def _stated(mapping: BoundMapping, ontology: Ontology) -> set[Heading] | None:
    """All that there are triples of, or None if rows name classes or properties, and so may name any."""
    headings = {heading for heading in ontology.statements if ontology.facts(heading)}
    for assertion in mapping.assertions:
        if (heading := assertion.heading) is None:
            return None
        headings.add(heading)
    return headings


def _unread_by_rules(mapping: BoundMapping, ontology: Ontology, names: Names) -> Iterator[Remark]:
    if (stated := _stated(mapping, ontology)) is None:
        return
    known = {kind or name for name, kind in (*stated, *(rule.makes for rule in mapping.rules))}
    known.update(ontology.classes, ontology.properties)
    for rule in mapping.rules:
        for name in sorted({kind or name for name, kind in rule.reads} - known):
            if not v.is_reserved(name):
                hint = _after(suggest(names(name), map(names, known)))
                yield Remark("unknown-in-rule", f"{rule.file}: in {rule.name}: nothing makes {names(name)}{hint}")


def _unfilled(mapping: BoundMapping, ontology: Ontology, tbox: TBox) -> list[str]:
    """The classes that no named individual can be in."""
    if (headings := _stated(mapping, ontology)) is None:
        return []
    stated: set[Concept] = {OWL_THING, *tbox.definitions}
    stated.update(
        concept for name, kind in headings for concept in ([kind] if kind else [Role(name), Role(name, True)])
    )
    valued = {own.heading for own in mapping.assertions if own.object.shape.kind == "literal"}
    stated.update(Valued(heading[0], datatype) for heading in valued if heading for datatype in tbox.concept_datatypes)
    made = {rule.makes[1] for rule in mapping.rules}
    return sorted(ontology.classes.keys() - reach(stated, tbox.concept_graph.above) - made)
