"""Ontop's properties and `ONTOP_*` variables, as Ontolive's settings. docs/ontop.md lists them."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ontolive.errors import InvalidInput, Position, Unsupported
from ontolive.files import read_text, suggest

_PREFIX = "ONTOP_"
#: Each variable, after the prefix, with its setting.
_VARIABLES = {
    "MAPPING_FILE": "mappings",
    "ONTOLOGY_FILE": "ontologies",
    "PROPERTIES_FILE": "properties",
    "LENSES_FILE": "lenses",
    "VIEW_FILE": "lenses",
    "CONSTRAINT_FILE": "constraints",
    "SPARQL_RULES_FILE": "rules",
    "FACTS_FILE": "facts",
    "FACTS_FORMAT": "facts_format",
    "FACTS_BASE_IRI": "facts_base_iri",
    "XML_CATALOG_FILE": "xml_catalog",
    "CORS_ALLOWED_ORIGINS": "cors_origins",
    "PREDEFINED_CONFIG": "predefined_config",
    "PREDEFINED_QUERIES": "predefined_queries",
    "CONTEXTS": "contexts",
    "PORTAL_FILE": "portal",
}
_UNPREFIXED = ("MAPPING_FILE", "ONTOLOGY_FILE", "PROPERTIES_FILE")
_CONNECTION = {"DB_URL": "jdbc.url", "DB_USER": "jdbc.user", "DB_PASSWORD": "jdbc.password"}
#: Those that `endpoint` reads, those about Java and its image, and those that Kubernetes sets for a Service.
_OTHER_VARIABLES = re.compile(
    r"DB_(URL|USER|PASSWORD)(_FILE)?|DISABLE_PORTAL_PAGE|DEV_MODE|LAZY_INIT|WAIT_(FOR|TIMEOUT)"
    r"|DB_DRIVER|DB_METADATA_FILE|ENABLE_(ANNOTATIONS|DOWNLOAD_ONTOLOGY)"
    r"|LOG_\w+|DEBUG|JAVA_ARGS|FILE_ENCODING|CONFIGURE_JMX|HEALTHCHECK\w*|HOME|VERSION"
    r"|(\w+_)?(SERVICE_(HOST|PORT\w*)|PORT(_\d+_\w+)?)"
)
#: The keys of the connection, and those that tune Ontop or ask for what Ontolive always does.
_OTHER_KEYS = re.compile(
    r"jdbc\.(url|user|password|name|driver|fetchSize|(pool|property)\..+)"
    r"|ontop\.(inferDefaultDatatype|allowRetrievingBlackBoxViewMetadataFromDB|cardinalityMode|queryOntologyAnnotation"
    r"|enableFactExtractionWithTBox|queryLogging.*|applicationName|authorization)"
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Invocation:
    """What a command was given in Ontop's way, beyond settings."""

    is_endpoint: bool = False
    #: The `jdbc.` keys that flags override.
    connection: Mapping[str, str] = field(default_factory=dict, repr=False)
    has_properties_flag: bool = False


def _truth(value: str) -> bool:
    if value.lower() not in ("true", "false"):
        raise ValueError("true or false")
    return value.lower() == "true"


def _whole(value: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", value):
        raise ValueError("a whole number")
    return int(value)


def _skip(value: str) -> str | None:
    return "skip" if _truth(value) else None


#: Each key, with its setting and the way to that setting's value. None leaves the setting alone.
_KEYS: dict[str, tuple[str, Callable[[str], object]]] = {
    "mapping.baseIri": ("base_iri", str),
    "jdbc.initScript": ("init_sql", str),
    "jdbc.pool.maxSize": ("pool_size", lambda value: max(_whole(value), 1)),
    "jdbc.pool.connectionTimeout": ("pool_wait", lambda value: f"{max(_whole(value), 0)}ms"),
    "ontop.cache.query.size": ("cache_size", lambda value: max(_whole(value), 0)),
    "ontop.query.defaultTimeout": ("statement_timeout", lambda value: max(_whole(value), 0)),
    "ontop.existentialReasoning": ("entailment", lambda value: "certain" if _truth(value) else "named"),
    "ontop.sameAs": ("same_as", _truth),
    "ontop.isCanonicalIRIComplete": ("canonical_iris_complete", _truth),
    "ontop.ignoreInvalidMappingEntries": ("invalid_maps", _skip),
    "ontop.ignoreInvalidLensEntries": ("invalid_maps", _skip),
    "ontop.excludeInvalidTriplesFromResultSet": ("bad_terms", _skip),
    "ontop.http.cacheControl": ("cache_control", str),
    "ontop.includeFixedObjectPositionInDescribe": ("describe_incoming", _truth),
}
#: Keys with the value under which Ontop gives answers that Ontolive would not, and what would differ.
_REFUSED = {
    "ontop.authorization": (True, "Ontolive hides no rows by the user's headers, so every client would see them all"),
    "ontop.distinctResultSet": (True, "Ontolive keeps duplicate rows unless the query says DISTINCT"),
    "ontop.querySuperClassesOfDomainRange": (False, "Ontolive gives the superclasses of a domain or a range too"),
}


def settings_of(entries: Mapping[str, str], place: Position) -> dict[str, object]:
    """What a properties file sets, besides the connection."""
    found: dict[str, object] = {}
    unknown = []
    for key, written in entries.items():
        if not (value := written.strip()):
            continue
        try:
            if key in _REFUSED:
                if _truth(value) == _REFUSED[key][0]:
                    raise Unsupported(f"{key}={value} cannot be honoured", hint=_REFUSED[key][1], position=place)
            elif key in _KEYS:
                name, convert = _KEYS[key]
                found |= {} if (converted := convert(value)) is None else {name: converted}
            elif not _OTHER_KEYS.fullmatch(key):
                unknown.append(key)
        except ValueError as expected:
            raise InvalidInput(f"{key} must be {expected}", code="invalid-setting", position=place) from None
    for key in unknown:
        known = {name.rpartition(".")[2]: name for name in (*_KEYS, *_REFUSED)}
        near = suggest(key.rpartition(".")[2], known)
        _log.warning("%s: %s has no effect%s", place, key, f" ({near})" if near else "")
    return found


def is_on(environ: Mapping[str, str], name: str) -> bool:
    """A variable is on with any value but `false`, `no` and `0`, also with an empty one."""
    return environ.get(_PREFIX + name, "false").lower() not in ("false", "no", "0")


def variables_in(environ: Mapping[str, str], invocation: Invocation) -> dict[str, object]:
    """The settings that variables give. Names without the prefix are too common to be read by any command."""
    given = {name: environ.get(name, "") for name in _UNPREFIXED if invocation.is_endpoint}
    given |= {name.removeprefix(_PREFIX): value for name, value in environ.items() if name.startswith(_PREFIX)}
    found: dict[str, object] = {}
    for name, value in given.items():
        if name in _VARIABLES and value:
            found[_VARIABLES[name]] = Path(value) if name.endswith("_FILE") else value
        elif name not in _VARIABLES and not _OTHER_VARIABLES.fullmatch(name):
            near = suggest(name, _VARIABLES)
            _log.warning("%s%s has no effect%s", _PREFIX, name, f" ({near})" if near else "")
    found |= {"workbench": False} if is_on(environ, "DISABLE_PORTAL_PAGE") else {}
    return found | ({"dev": True, "watch": True} if is_on(environ, "DEV_MODE") else {})


def names_deployment(environ: Mapping[str, str]) -> bool:
    """Whether some variable gives a file or a connection."""
    names = (*_VARIABLES, *_CONNECTION, *(f"{name}_FILE" for name in _CONNECTION))
    return any(environ.get(_PREFIX + name) for name in names)


def connection_in(environ: Mapping[str, str]) -> dict[str, str]:
    """The `jdbc.` keys that variables override, each by its value or by a file that holds it."""
    found = {}
    for name, key in _CONNECTION.items():
        value, file = environ.get(_PREFIX + name), environ.get(f"{_PREFIX}{name}_FILE")
        if value and file:
            message = f"{_PREFIX}{name} and {_PREFIX}{name}_FILE are both set"
            raise InvalidInput(message, code="invalid-setting", hint="keep one of them")
        if value or file:
            found[key] = value or read_text(file or "").rstrip("\n")
    return found
