"""The mapped graph: from the files that the settings name, and a catalog, to mapping assertions.

Triples maps are bound to tables and lenses, canonical IRIs replace the names in their triples, and facts are added.
"""

import logging
from collections.abc import Iterable, Mapping, Sequence

from ontolive.errors import InvalidInput
from ontolive.mapping.assertions import Assertion, BoundMapping
from ontolive.mapping.binding import Binder
from ontolive.mapping.canonical import CanonicalIris
from ontolive.mapping.catalog import Catalog, column_named
from ontolive.mapping.facts import fact_assertions
from ontolive.mapping.lens_relations import LensRelations
from ontolive.mapping.loading import read_inputs
from ontolive.mapping.model import Remark, TriplesMap, located
from ontolive.runtime.collector import collector_paused
from ontolive.settings import Settings

_MOST_LOGGED = 20
_UNLINKED = (
    "an IRI from a column gives no triple unless it has a canonical IRI (or set canonical_iris_complete to false)"
)

_log = logging.getLogger(__name__)


@collector_paused()
def load_mapping(
    settings: Settings,
    catalog: Catalog,
    *,
    previous: BoundMapping | None = None,
    maps: Iterable[TriplesMap] = (),
    views: bool = True,
    problems: list[InvalidInput] | None = None,
) -> BoundMapping:
    """Raises the first problem and logs the warnings, unless there is a list of `problems`; then more is checked too.

    With a `previous` mapping its files are used, and none is read. `maps` are bound beside those of the files. With
    `views`, SQL is seen through.
    """
    is_thorough, skips = problems is not None, settings.invalid_maps == "skip"
    found = [] if problems is None else problems
    inputs = previous.inputs if previous else read_inputs(settings, problems)
    maps = (*inputs.maps, *maps)
    remarks = list(inputs.remarks)
    _declare_keys(catalog, settings.keys)
    relations = LensRelations(catalog, inputs.lenses, inputs.constraints, sees_through=views)
    binder = Binder(relations, settings.base_iri, settings.bad_terms)
    assertions: list[Assertion] = []
    for triples_map in maps:
        own, errors = _bound(binder, triples_map, checks_access=is_thorough or skips)
        assertions += own
        if skips:
            remarks += (Remark("skipped-map", f"skipped: {error}") for error in errors)
        elif errors and not is_thorough:
            raise errors[0]
        else:
            found += errors
    relations.finish()
    found += relations.problems
    if found and not is_thorough:
        raise found[0]
    canonical = CanonicalIris(list(dict.fromkeys(assertions)), complete=settings.canonical_iris_complete)
    facts = fact_assertions(inputs.facts, canonical.assertions, catalog.dialect)
    through = {own.name: _read_through(own, relations, canonical) for own in maps}
    remarks += relations.remarks
    remarks += (Remark("unlinked-iris", f"in the triples map {name}: {_UNLINKED}") for name in canonical.narrowed)
    if not maps and not inputs.facts and not found:
        remarks.append(
            Remark("no-mapping", "there is no mapping and no semantic index, so the database gives no triples")
        )
    if is_thorough:
        remarks += _unused(relations, canonical)
    else:
        _log_new(remarks, previous.remarks if previous else ())
    return BoundMapping(
        (*canonical.assertions, *facts),
        inputs.prefixes,
        catalog.dialect,
        inputs.rules,
        settings.same_as,
        {name: steps for name, steps in through.items() if steps},
        tuple(remarks),
        inputs,
    )


def _bound(
    binder: Binder, triples_map: TriplesMap, *, checks_access: bool
) -> tuple[list[Assertion], list[InvalidInput]]:
    """A triples map with a fault gives nothing. If the fault is only in a parent, it gives what does not need that."""
    assertions: list[Assertion] = []
    errors: dict[str, InvalidInput] = {}
    is_sound = True
    for triple in (None, *triples_map.triples):
        try:
            if triple is None:
                binder.check_alone(triples_map)
            else:
                assertions += binder.assertions(triples_map, triple)
        except InvalidInput as error:
            errors[error.message] = error
            is_sound = is_sound and triple is not None and triple.parent is not None
    try:
        if checks_access and is_sound:
            binder.check_access(assertions)
    except InvalidInput as error:
        errors[error.message], is_sound = error, False
    placed = [located(error, triples_map.name, triples_map.position) for error in errors.values()]
    return assertions if is_sound else [], placed


def _declare_keys(catalog: Catalog, keys: Mapping[str, Sequence[Sequence[str]]]) -> None:
    for name, declared in keys.items():
        try:
            columns = (table := catalog.table(name)).columns
            named = [
                tuple(own if own in columns else column_named(own, columns, catalog.dialect) for own in key)
                for key in declared
            ]
        except InvalidInput as error:
            raise InvalidInput(
                f"in the setting keys: {error.message}", code="invalid-setting", hint=error.hint
            ) from None
        table.keys = tuple(dict.fromkeys([*table.keys, *named]))


def _read_through(triples_map: TriplesMap, relations: LensRelations, canonical: CanonicalIris) -> tuple[str, ...]:
    tables = {triples_map.table: None} | {triple.parent.table: None for triple in triples_map.triples if triple.parent}
    queries = (table.text if table.is_query else f"TABLE {table.text}" for table in tables)
    lenses = dict.fromkeys(str(lens) for sql in queries for lens in relations.lenses_in(sql))
    return (*lenses, *(f"the canonical IRIs of {name}" for name in canonical.applied.get(triples_map.name, ())))


def _unused(relations: LensRelations, canonical: CanonicalIris) -> list[Remark]:
    remarks = []
    for lens in [lens for lens in relations.lenses.values() if lens not in relations.read]:
        try:
            relations.named(lens.name)
            remarks.append(Remark("unused-lens", f"{lens.file}: no mapping reads {lens}"))
        except InvalidInput as error:
            remarks.append(Remark("unused-lens", f"{error}; no mapping reads {lens}"))
    said = "no triples map makes the names to which it gives canonical IRIs"
    return remarks + [Remark("unused-canonical-iris", f"in the triples map {name}: {said}") for name in canonical.idle]


def _log_new(remarks: Sequence[Remark], before: Sequence[Remark]) -> None:
    """A map that is left out changes answers, so each of those is named."""
    known = set(before)
    new = [remark for remark in remarks if remark not in known]
    shown = [remark for place, remark in enumerate(new) if place < _MOST_LOGGED or remark.kind == "skipped-map"]
    for remark in shown:
        _log.warning("%s", remark.text)
    if len(new) > len(shown):
        _log.warning("and %d more; `ontolive validate --all` lists them", len(new) - len(shown))
