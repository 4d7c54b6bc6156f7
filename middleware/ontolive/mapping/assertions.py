"""Mapping assertions: a mapping after it has been checked against the database's catalog."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ontolive.mapping.loading import Inputs
from ontolive.mapping.model import Remark
from ontolive.mapping.rules import Rules
from ontolive.ontology.ontology import Heading
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.dialects.postgres import Postgres
from ontolive.sql.terms import Term
from ontolive.sql.tree import Expr, Table
from ontolive.terms import RDF_TYPE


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

    @property
    def terms(self) -> tuple[Term, ...]:
        triple = self.subject, self.predicate, self.object
        return (*triple, self.graph) if self.graph else triple

    @property
    def heading(self) -> Heading | None:
        """Its property, or rdf:type with its class. None if rows name them."""
        if self.predicate.args:
            return None
        if (name := self.predicate.shape.pieces[0]) != RDF_TYPE:
            return name, None
        return None if self.object.args else (name, self.object.shape.pieces[0])


@dataclass(frozen=True, slots=True)
class BoundMapping:
    assertions: tuple[Assertion, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict)
    dialect: Dialect = field(default_factory=Postgres)
    rules: Rules = field(default_factory=Rules)
    #: Whether owl:sameAs makes two names one thing.
    same_as: bool = False
    #: By the name of a triples map: the lenses that it reads, and the maps that give its terms their canonical IRIs.
    through: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()
    #: What it was bound from, so that it can be bound again when the schema changes.
    inputs: Inputs = field(default_factory=Inputs, repr=False)
