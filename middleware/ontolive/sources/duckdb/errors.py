"""DuckDB's errors as Ontolive's."""

import re

import duckdb

from ontolive.errors import DataError, OntoliveError, SourceError, Unsupported
from ontolive.sources.failures import failed_row
from ontolive.sql.dialects.decimals import TOO_PRECISE, too_precise


def reason_of(error: Exception) -> str:
    """The message without its kind, and without the SQL that it quotes."""
    return re.sub(r"^[\w ]+ Error: ", "", str(error).partition("\n")[0])


def error_of(error: duckdb.Error) -> OntoliveError:
    reason = reason_of(error)
    if known := failed_row(reason):
        return known
    if TOO_PRECISE in reason:
        return too_precise("DuckDB", reason.partition(TOO_PRECISE)[2])
    if isinstance(error, duckdb.DataError) and "DECIMAL(38" in reason:
        return too_precise("DuckDB", reason)
    if isinstance(error, duckdb.OutOfMemoryException | duckdb.ParserException):
        return Unsupported(f"the query is too much for DuckDB: {reason}", code="too-complex")
    if isinstance(error, duckdb.NotImplementedException | duckdb.BinderException):
        return Unsupported(f"DuckDB cannot run the query: {reason}")
    if isinstance(error, duckdb.DataError | duckdb.InvalidInputException):
        return DataError(f"DuckDB failed on the data: {reason}", hint="look at the SQL of the mapping")
    return SourceError(f"DuckDB failed: {reason}")
