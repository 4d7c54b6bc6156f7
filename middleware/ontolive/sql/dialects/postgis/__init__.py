"""PostgreSQL with PostGIS, which has the operations of GeoSPARQL."""

import re

from ontolive.sql.dialects.postgis import literals
from ontolive.sql.dialects.postgis.spelling import spelt
from ontolive.sql.dialects.postgis.values import Unqualified
from ontolive.sql.dialects.postgres import Postgres
from ontolive.sql.dialects.spelling import Refused, Spellings, braced
from ontolive.sql.extensions.geosparql import OPERATIONS
from ontolive.sql.tree import Expr, Geometry, Op, Operation, Query

_HINT = (
    "install PostGIS on the server (in Debian, postgresql-postgis), and run CREATE EXTENSION postgis in the database"
)
#: The spellings of a database without the extension.
MISSING: Spellings = {operation: Refused(f"{operation} needs PostGIS", _HINT) for operation in OPERATIONS}

_NAME = re.compile(r"(?<!')\bST_(?=\w+\()|(?<=::)(?=geometry|geography)|\bspatial_ref_sys")
_OPERATOR = re.compile(" (&&|@|~=) ")


class PostGIS(Postgres):
    def __init__(self, unicode_collation: str | None, schema: str | None, systems: literals.Systems) -> None:
        """`schema` is the extension's, unless that is on the search path."""
        super().__init__(unicode_collation)
        self._schema = schema and braced(self.quote_name(schema))
        self._systems = systems

    def can(self, operation: Operation) -> bool:
        return operation in OPERATIONS or super().can(operation)

    def prepared(self, query: Query) -> Query:
        return super().prepared(spelt(query, self._systems))

    def spell(self, op: Op) -> tuple[str, tuple[Expr, ...], str]:
        if isinstance(op.operation, Unqualified):
            return self._qualified(op.operation), op.args, op.type
        return super().spell(op)

    def column_form(self, type_: Geometry) -> str:
        """The format string that reads a spatial column as a WKT literal."""
        return self._qualified(literals.column_form(type_, self._systems))

    def _qualified(self, form: str) -> str:
        if not self._schema:
            return form
        form = _NAME.sub(lambda name: f"{self._schema}.{name[0]}", form)
        return _OPERATOR.sub(lambda sign: f" OPERATOR({self._schema}.{sign[1]}) ", form)
