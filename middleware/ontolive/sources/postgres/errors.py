"""PostgreSQL's errors as Ontolive's."""

from psycopg.pq import DiagnosticField
from psycopg.pq.abc import PGresult

from ontolive.errors import DataError, OntoliveError, SourceError, TimedOut, Unsupported
from ontolive.sources.failures import failed_row
from ontolive.sql.dialects.postgres.encodings import BEYOND_ENCODING

#: The server is going down, a replica has cancelled the statement to keep up, or it lost in a deadlock.
_WORTH_RETRYING = ("57P01", "57P02", "57P03", "40001", "40P01")
#: A table, column, function or type is not what it was.
_SCHEMA_CHANGED = ("42P01", "42703", "42883", "42804", "3F000")
_SQL_ASCII = "in the encoding SQL_ASCII, all text must be UTF-8"


class Lost(Exception):
    """The connection failed, and another may not."""


def error_of(result: PGresult) -> OntoliveError | Lost:
    state = (result.error_field(DiagnosticField.SQLSTATE) or b"").decode()
    message = (result.error_field(DiagnosticField.MESSAGE_PRIMARY) or result.error_message).decode(errors="replace")
    if not state or state in _WORTH_RETRYING:
        return Lost(message)
    if known := failed_row(message.removesuffix('"')):  # it quotes the text that could not be cast
        return known
    if state == "22P05" or BEYOND_ENCODING in message:
        name = message.partition(BEYOND_ENCODING)[2].removesuffix('"')
        reason = f"it cannot be computed in the encoding {name}" if name else message
        hint = "convert the database to UTF8"
        return Unsupported(f"the query needs more than the database's encoding has: {reason}", hint=hint)
    if state == "22021":
        return DataError(f"the database holds bytes that are not UTF-8: {message}", hint=_SQL_ASCII)
    if state == "57014":
        return TimedOut(f"the database gave up: {message}", hint="narrow the query, or raise statement_timeout")
    if state.startswith("54") or state == "2201B":
        return Unsupported(f"the query is too much for PostgreSQL: {message}", code="too-complex")
    if state.startswith(("22", "21", "P0")):
        return DataError(f"the database failed on the data: {message}", hint="look at the SQL of the mapping")
    if state in _SCHEMA_CHANGED:
        return SourceError(
            f"the schema has changed: {message}", code="schema-changed", hint="try again, or mend the mapping"
        )
    return SourceError(f"the database refused the query: {message}")
