"""The mapped graph: from the files that the settings name, and a catalog, to mapping assertions."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from ontolive.errors import InvalidInput
from ontolive.mapping.assertions import BoundMapping
from ontolive.mapping.binding import bind
from ontolive.mapping.catalog import Catalog
from ontolive.mapping.loading import read_mappings
from ontolive.mapping.model import TriplesMap
from ontolive.settings import Settings

_log = logging.getLogger(__name__)


def load_mapping(
    settings: Settings,
    catalog: Catalog,
    *,
    previous: BoundMapping | None = None,
    maps: Iterable[TriplesMap] = (),
    views: bool = True,
    problems: list[InvalidInput] | None = None,
) -> BoundMapping:
    """Raises the first problem, unless there is a list to put them all in.

    With a `previous` mapping its files are used, and none is read. `maps` are bound beside those of the files. With
    `views`, SQL is seen through.
    """
    files = previous.files if previous else read_mappings(settings.mappings, problems)
    whole = replace(files, maps=(*files.maps, *maps))
    mapping = bind(whole, catalog, base_iri=settings.base_iri, keys=settings.keys, views=views, problems=problems)
    if not whole.maps and not problems:
        _log.warning("there is no mapping and no semantic index, so the database gives no triples")
    return replace(mapping, files=files)
