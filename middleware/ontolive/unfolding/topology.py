"""GeoSPARQL's query rewrite extension: a property such as geo:sfWithin also holds where the function of that name does.

Each end is a thing with a geometry literal, or a feature that has such a thing as its default geometry.
"""

import itertools
from collections.abc import Callable

from ontolive.runtime import deadline
from ontolive.sparql.algebra import BGP, Node, TriplePattern
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.extensions.geosparql import GEO, RELATIONS, related
from ontolive.sql.tree import Relation, Select, Table, Union
from ontolive.terms import IRI, Variable
from ontolive.unfolding.blocks import Block, new_alias, seal_flat
from ontolive.unfolding.joining import join

_PROPERTIES = {IRI(GEO + name): name for name in RELATIONS}
_LITERALS = tuple(IRI(GEO + name) for name in ("asWKT", "asGML", "asGeoJSON"))
#: The second is the name that the ontology of GeoSPARQL 1.0 has.
_DEFAULTS = (IRI(GEO + "hasDefaultGeometry"), IRI(GEO + "defaultGeometry"))
#: Up to so many pairs of tables are each a join of their own, which the rest of the query may rule out.
_MAX_PAIRS = 400


def computed(
    triple: TriplePattern, unfold: Callable[[BGP], list[Block]], dialect: Dialect, *, is_stated: bool
) -> list[Block]:
    """The matches that follow from geometries, perhaps with duplicates. `is_stated` says that the mapping has others.

    A database that cannot compare geometries answers from the mapping alone, if that makes the property.
    """
    name = _PROPERTIES.get(triple.predicate) if isinstance(triple.predicate, IRI) else None
    if name is None or (is_stated and not dialect.can(RELATIONS[name])):
        return []
    first, second = _fresh(), _fresh()
    sides = [_holders(triple.subject, first, unfold), _holders(triple.object, second, unfold)]
    if len(sides[0]) * len(sides[1]) > _MAX_PAIRS:
        sides = [[seal_flat(side)] for side in sides]
    blocks = []
    for one, other in deadline.checking(itertools.product(*sides)):
        pair = join(one.copy(), other.copy())
        pair = pair.where(related(name, pair.bindings[first], pair.bindings[second]))
        blocks += [] if pair.is_empty else [pair.project(v for v in pair.bindings if v not in (first, second))]
    return blocks


def _fresh() -> Variable:
    return Variable(f"_:geometry{new_alias()}")


def _holders(end: Node, literal: Variable, unfold: Callable[[BGP], list[Block]]) -> list[Block]:
    """Solutions that bind an end, if it is a variable, and its geometry literal."""
    used = frozenset(term for term in (end, literal) if isinstance(term, Variable))
    middle = _fresh()
    holders: list[Block] = []
    for link in _LITERALS:
        patterns: list[tuple[TriplePattern, ...]] = [
            (TriplePattern(end, default, middle), TriplePattern(middle, link, literal)) for default in _DEFAULTS
        ]
        patterns.append((TriplePattern(end, link, literal),))
        blocks = [block for triples in patterns for block in unfold(BGP(triples, used, as_set=True))]
        # Text has no index to lose, and the SQL that parses it is long.
        texts = [block for block in blocks if not _has_spatial_column(block.select(()))]
        holders += (block for block in blocks if _has_spatial_column(block.select(())))
        holders += [seal_flat(texts)] if texts[1:] else texts
    return holders


def _has_spatial_column(relation: Relation) -> bool:
    match relation:
        case Select():
            return any(_has_spatial_column(source.relation) for source in relation.sources)
        case Union(selects):
            return any(map(_has_spatial_column, selects))
    return isinstance(relation, Table) and bool(relation.geometries)
