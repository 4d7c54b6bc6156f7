"""Spatial columns, which the catalog reads as WKT after their reference system, and the literals made of them."""

from collections.abc import Iterable, Sequence

from ontolive.sql.extensions.geosparql import COORDINATES, READ, WKT, WRITE
from ontolive.sql.logic import op
from ontolive.sql.terms import HOLE, Term
from ontolive.sql.tree import Column, Geometry, Table


class SpatialForm(str):
    """The format string that reads a spatial column, with the column's type."""

    type: Geometry


def geometries_of(columns: Iterable[Column]) -> dict[str, Geometry]:
    return {column.name: column.read.type for column in columns if isinstance(column.read, SpatialForm)}


def in_notation(term: Term, tables: Sequence[Table]) -> Term:
    """The column is written as the datatype asks, and without its own system where a template names one."""
    shape = term.shape
    match term.args:
        case (Column() as column,) if shape.datatype in READ and column.name in tables[column.source].geometries:
            geometry = op(READ[WKT], "geometry", column)
            if shape.datatype != WKT and shape.pieces == HOLE:
                return Term(shape, (op(WRITE[shape.datatype], "text", geometry),))
            if shape.pieces[0].rstrip().endswith(">"):
                return Term(shape, (op(COORDINATES, "text", geometry),))
    return term
