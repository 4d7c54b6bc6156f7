"""What a server offers beside its graph, from Ontop's files: predefined queries, and a portal's title and examples."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ontolive.settings import Settings
from ontolive.site.portal import Portal, load_portal
from ontolive.site.predefined import Predefined, load_predefined


@dataclass(frozen=True, slots=True)
class Site:
    predefined: Mapping[str, Predefined]
    portal: Portal


def load_site(settings: Settings) -> Site:
    """An error names the file, the entry and the likely mend."""
    return Site(load_predefined(settings), load_portal(settings.portal) if settings.portal else Portal())


def site_files(settings: Settings) -> list[Path]:
    named = (settings.predefined_config, settings.predefined_queries, settings.contexts, settings.portal)
    return [path for path in named if path]
