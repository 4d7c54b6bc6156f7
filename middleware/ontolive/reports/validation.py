"""`validate`: the ontology, the mapping and the schema against each other, with every problem in one run."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ontolive.errors import InvalidInput, OntoliveError
from ontolive.files import suggest
from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.loading import read_mappings
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Names
from ontolive.ontology.datatypes import datatypes_overlap
from ontolive.ontology.loading import load_ontology
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.satisfiability import Satisfiability
from ontolive.rewriting.tbox import TBox
from ontolive.settings import Settings
from ontolive.sources.backends import Database
from ontolive.sql.terms import as_constant
from ontolive.terms import IRI, OWL_THING, RDF_TYPE
from ontolive.unfolding.options import Options


@dataclass(slots=True)
class Findings:
    """Errors stop a server from starting. Warnings do not."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def validate(settings: Settings, options: Options) -> Findings:
    findings = Findings()
    readable = []
    for path in settings.ontologies:
        try:
            readable.append(
                (
                    path,
                    load_ontology(
                        [path], profile=settings.profile, allow_network_imports=settings.allow_network_imports
                    ),
                )
            )
        except OntoliveError as error:
            findings.errors.append(str(error))
    paths = [path for path, _ in readable]
    ontology = (
        readable[0][1]
        if len(readable) == 1
        else load_ontology(paths, profile=settings.profile, allow_network_imports=settings.allow_network_imports)
    )
    is_whole = not findings.errors
    tbox = TBox(ontology.rules())
    satisfiability = Satisfiability(ontology, tbox)
    findings.warnings += ontology.warnings
    findings.warnings += [
        f"{ontology.names(name)} is unsatisfiable: it can have no instance"
        for name in sorted(ontology.classes)
        if name in satisfiability.empty
    ]
    problems: list[InvalidInput] = []
    mapping = None
    if settings.db:
        database = Database(settings, options)
        try:
            mapping = database.bound(read_files=True, problems=problems)
        except OntoliveError as error:
            findings.errors.append(str(error))
        finally:
            database.close()
    elif settings.mappings:
        read_mappings(settings.mappings, problems)
        findings.warnings.append("there is no database, so only the syntax of the mapping is checked")
    findings.errors += dict.fromkeys(map(str, problems))
    if mapping is not None and is_whole and ontology.axioms:
        names = Names({**mapping.prefixes, **ontology.prefixes})
        findings.warnings += dict.fromkeys(_mismatches(mapping, ontology, tbox, satisfiability, names))
        findings.warnings += [f"nothing fills the class {names(name)}" for name in _unfilled(mapping, ontology, tbox)]
    return findings


def _mismatches(
    mapping: BoundMapping, ontology: Ontology, tbox: TBox, satisfiability: Satisfiability, names: Names
) -> Iterator[str]:
    seen = set()
    for assertion in mapping.assertions:
        predicate, value, shape = (
            as_constant(assertion.predicate),
            as_constant(assertion.object),
            assertion.object.shape,
        )
        is_class = predicate == IRI(RDF_TYPE)
        if not isinstance(term := value if is_class else predicate, IRI) or (term, shape.kind, shape.datatype) in seen:
            continue
        seen.add((term, shape.kind, shape.datatype))
        name, place = term.value, f"in the triples map {assertion.triples_map}"
        known = ontology.classes if is_class else ontology.properties
        if name not in known and not v.is_reserved(name) and not ontology.is_declared(name, v.ANNOTATION_PROPERTY):
            hint = suggest(names(name), map(names, known)) if len(known) < 20_000 else None
            yield f"{place}: the ontology has no {'class' if is_class else 'property'} {names(name)}" + (
                f" ({hint})" if hint else ""
            )
        elif is_class:
            continue
        elif ontology.is_declared(name, v.OBJECT_PROPERTY if shape.kind == "literal" else v.DATATYPE_PROPERTY):
            kind, gets = ("an object", "literals") if shape.kind == "literal" else ("a data", "resources")
            yield f"{place}: {names(name)} is {kind} property, and gets {gets}"
        elif shape.kind == "literal":
            above = tbox.superroles(Role(name))
            for limit in satisfiability.data_ranges:
                if Role(limit.property) in above and not datatypes_overlap(shape.datatype, limit.datatype):
                    yield (
                        f"{place}: {names(name)} gets {names(shape.datatype)}, and its range is {names(limit.datatype)}"
                    )


def _unfilled(mapping: BoundMapping, ontology: Ontology, tbox: TBox) -> list[str]:
    """The classes that no named individual can be in. Where rows name the classes, any may be."""
    stated: set[Concept] = {OWL_THING, *tbox.definitions}
    headings = [heading for heading in ontology.statements if ontology.facts(heading)]
    for assertion in mapping.assertions:
        predicate, value = as_constant(assertion.predicate), as_constant(assertion.object)
        if not isinstance(predicate, IRI) or (predicate.value == RDF_TYPE and value is None):
            return []
        headings.append(
            (predicate.value, value.value if predicate.value == RDF_TYPE and isinstance(value, IRI) else None)
        )
        stated.update(
            Valued(predicate.value, datatype)
            for datatype in tbox.concept_datatypes
            if assertion.object.shape.kind == "literal"
        )
    stated.update(
        concept for name, kind in headings for concept in ([kind] if kind else [Role(name), Role(name, True)])
    )
    return sorted(ontology.classes.keys() - reach(stated, tbox.concept_graph.above))
