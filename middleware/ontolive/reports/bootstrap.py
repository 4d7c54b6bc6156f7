"""A first mapping and ontology for a schema, with the names of the W3C Direct Mapping."""

from collections.abc import Iterator

from ontolive.errors import InvalidInput
from ontolive.mapping.writing import write_r2rml
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Names
from ontolive.sources.direct import DirectMapping
from ontolive.sources.protocol import SourceCatalog
from ontolive.sql.lexical import natural_datatype
from ontolive.sql.tree import Table
from ontolive.terms import RDF_TYPE, STANDARD_PREFIXES


def bootstrap(catalog: SourceCatalog, base: str) -> tuple[str, str]:
    """The texts of the mapping and of the ontology, for the tables on the search path."""
    direct = DirectMapping(catalog, base)
    if not direct.tables:
        hint = "name their schema; for PostgreSQL, add options=-csearch_path=SCHEMA to the connection string"
        raise InvalidInput("there are no tables on the search path", hint=hint)
    prefixes = {"": base, **STANDARD_PREFIXES}
    spell = Names(prefixes).axiom
    header = "".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in prefixes.items())
    sections = ["".join(f"{spell(axiom)} .\n" for axiom in _axioms(direct, table)) for table in direct.tables]
    return write_r2rml(direct.triples_maps(), {"": base}), "\n".join([header, *sections])


def _axioms(direct: DirectMapping, table: Table) -> Iterator[Axiom]:
    yield Axiom(direct.class_of(table), RDF_TYPE, v.CLASS)
    attributes = [
        (direct.property_of(table, name), v.DATATYPE_PROPERTY, natural_datatype(column.type))
        for name, column in table.columns.items()
    ]
    links = [(name, v.OBJECT_PROPERTY, direct.class_of(key.table)) for name, key in direct.links(table)]
    for name, kind, values in attributes + links:
        yield Axiom(name, RDF_TYPE, kind)
        yield Axiom(name, v.DOMAIN, direct.class_of(table))
        yield Axiom(name, v.RANGE, values)
