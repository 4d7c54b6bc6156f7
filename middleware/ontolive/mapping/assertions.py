"""Mapping assertions: a mapping after it has been checked against the database's catalog."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ontolive.mapping.model import MappingFiles
from ontolive.sql.terms import Term
from ontolive.sql.tree import Expr, Table


@dataclass(frozen=True, slots=True)
class Assertion:
    """Each row of the tables' product that meets the conditions gives a triple, unless a term's argument is NULL.

    A column's source is the position of its table. Without a `graph` the triple is in the default graph.
    """

    tables: tuple[Table, ...]
    conditions: tuple[Expr, ...]
    subject: Term
    predicate: Term
    object: Term
    graph: Term | None
    triples_map: str


@dataclass(frozen=True, slots=True)
class BoundMapping:
    assertions: tuple[Assertion, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict)
    unicode_collation: str | None = None
    #: What it was bound from, so that it can be bound again when the schema changes.
    files: MappingFiles = field(default_factory=MappingFiles, repr=False)
