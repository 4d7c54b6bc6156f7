"""The stored format of the semantic index, and the mapping through which it is served.

The tables of triples have the generation in their names. Whatever gives a number a meaning begins a new generation,
so a plan that was made for other numbers fails and cannot answer wrongly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import psycopg

from ontolive.errors import Position, Unsupported
from ontolive.mapping.model import LogicalTable, TermMap, TripleMap, TriplesMap
from ontolive.terms import IRI, RDF_TYPE

FORMAT = 1
SCHEMA = "ontolive_index"

CREATE = f"""
    CREATE SCHEMA {SCHEMA};
    CREATE TABLE {SCHEMA}.state (format int4 NOT NULL, generation int4 NOT NULL);
    INSERT INTO {SCHEMA}.state VALUES ({FORMAT}, 1);
    CREATE TABLE {SCHEMA}.names (
        number int4 NOT NULL, iri text NOT NULL, is_class bool NOT NULL, PRIMARY KEY (iri, is_class));
    CREATE TABLE {SCHEMA}.kinds (
        kind int4 PRIMARY KEY, subject text NOT NULL, object text NOT NULL, annotation text NOT NULL);
    CREATE TABLE {SCHEMA}.uses (number int4 NOT NULL, kind int4 NOT NULL, PRIMARY KEY (number, kind));
    CREATE TABLE {SCHEMA}.types_1 (number int4 NOT NULL, kind int4 NOT NULL, subject text COLLATE "C" NOT NULL);
    CREATE TABLE {SCHEMA}.links_1 (LIKE {SCHEMA}.types_1, object text COLLATE "C" NOT NULL);
    CREATE TABLE {SCHEMA}.literals_1 (LIKE {SCHEMA}.links_1)"""
#: Made after the first load, which is faster than keeping them up during it. A literal can be too long for a B-tree.
INDEXES = f"""
    CREATE UNIQUE INDEX ON {SCHEMA}.types_1 (number, kind, subject);
    CREATE INDEX ON {SCHEMA}.types_1 (subject, number);
    CREATE UNIQUE INDEX ON {SCHEMA}.links_1 (number, subject, object, kind);
    CREATE INDEX ON {SCHEMA}.links_1 (object, number);
    CREATE INDEX ON {SCHEMA}.literals_1 (number, subject);
    CREATE INDEX ON {SCHEMA}.literals_1 USING hash (object)"""
TABLES = ("types", "links", "literals")

#: What subject and object are: "iri" or "blank", and for the object also "class", "typed" or "tagged". The last two
#: have their datatype or language as the annotation.
Kind = tuple[str, str, str]


def table_of(kind: Kind) -> str:
    return {"class": "types", "typed": "literals", "tagged": "literals"}.get(kind[1], "links")


@dataclass(slots=True)
class Index:
    generation: int
    #: The number of each class and property, by its IRI and whether it is a class.
    numbers: dict[tuple[str, bool], int]
    kinds: dict[Kind, int]
    #: The pairs of a number and a kind that the mapping has a triples map for.
    uses: set[tuple[int, int]]

    def table(self, name: str) -> str:
        return f"{SCHEMA}.{name}_{self.generation}"

    def triples_maps(self) -> Iterator[TriplesMap]:
        names = {number: name for (name, _), number in self.numbers.items()}
        kinds = {number: kind for kind, number in self.kinds.items()}
        for number, kind_number in sorted(self.uses):
            kind, name = kinds[kind_number], TermMap("iri", IRI(names[number]))
            subject = TermMap(kind[0], columns=("subject",))
            if kind[1] == "class":
                triple = TripleMap(subject, TermMap("iri", IRI(RDF_TYPE)), name)
            else:
                annotation = {"typed": (kind[2], ""), "tagged": ("", kind[2])}.get(kind[1])
                triple = TripleMap(
                    subject,
                    name,
                    TermMap("literal" if annotation else kind[1], None, ("object",), (), *annotation or ()),
                )
            query = f"SELECT * FROM {self.table(table_of(kind))} WHERE number = {number} AND kind = {kind_number}"
            yield TriplesMap(
                f"<urn:ontolive:index:{number}:{kind_number}>",
                Position(),
                LogicalTable(query, True),
                (triple,),
                is_rdf=True,
            )


def has_index(connection: psycopg.Connection[Any]) -> bool:
    """Whether the database has one that this user may read."""
    may_use = "SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = %s"
    return connection.execute(may_use, [SCHEMA]).fetchall() == [(True,)]


def read_index(connection: psycopg.Connection[Any]) -> Index | None:
    if not has_index(connection):
        return None
    # Whoever changes the index holds this table exclusively to the end, so all that is read below belongs together.
    format, generation = connection.execute(f"SELECT format, generation FROM {SCHEMA}.state").fetchall()[0]
    if format != FORMAT:
        message = f"the semantic index is in format {format}, and this release reads format {FORMAT}"
        raise Unsupported(message, code="index-format", hint="run the release that wrote it, or a later one")
    return Index(
        generation,
        {(iri, is_class): number for number, iri, is_class in connection.execute(f"SELECT * FROM {SCHEMA}.names")},
        {
            (subject, value, annotation): kind
            for kind, subject, value, annotation in connection.execute(f"SELECT * FROM {SCHEMA}.kinds")
        },
        set(connection.execute(f"SELECT * FROM {SCHEMA}.uses")),
    )
