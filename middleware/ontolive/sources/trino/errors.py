"""Trino's errors as Ontolive's."""

import re

from trino.exceptions import TrinoQueryError

from ontolive.errors import DataError, OntoliveError, SourceError, TimedOut, Unsupported
from ontolive.sources.failures import failed_row
from ontolive.sql.dialects.decimals import TOO_PRECISE, too_precise

#: A node has failed or is not ready, and the others may do without it.
NODE_FAILURES = re.compile(
    r"REMOTE_(HOST|TASK)_\w+|PAGE_TRANSPORT_\w+|TOO_MANY_REQUESTS_FAILED|NO_NODES_AVAILABLE|SERVER_\w+"
)
_SCHEMA_CHANGED = re.compile(r"(CATALOG|SCHEMA|TABLE|COLUMN|FUNCTION)_NOT_FOUND|TYPE_MISMATCH")
_TIMED_OUT = re.compile(r"EXCEEDED_(TIME|CPU)_LIMIT|ABANDONED_QUERY")
_TOO_COMPLEX = re.compile(
    r"EXCEEDED_\w+|QUERY_(HAS_TOO_MANY_STAGES|TEXT_TOO_LARGE|EXCEEDED_COMPILER_LIMIT)|TOO_MANY_ARGUMENTS|COMPILER_ERROR|OPTIMIZER_TIMEOUT"
)
_BAD_DATA = re.compile(
    r"DIVISION_BY_ZERO|INVALID_(CAST|FUNCTION)_ARGUMENT|NUMERIC_VALUE_OUT_OF_RANGE|\w+_BAD_DATA|SUBQUERY_MULTIPLE_ROWS"
)
#: Trino hands conditions on to the database behind it, and then passes on only the words of a failure.
_BAD_DATA_BEHIND = re.compile("division by zero|out of range|invalid input syntax", re.IGNORECASE)


def reason_of(error: TrinoQueryError) -> str:
    """The message, without the place in a statement that the user has not written."""
    return re.sub(r"^line \d+:\d+: ", "", error.message)


def timed_out(reason: str) -> TimedOut:
    return TimedOut(f"Trino gave up: {reason}", hint="narrow the query, or raise statement_timeout")


def error_of(error: TrinoQueryError) -> OntoliveError:
    name, reason = error.error_name or "", reason_of(error)
    if known := failed_row(reason):
        return known
    if TOO_PRECISE in reason or (name == "NUMERIC_VALUE_OUT_OF_RANGE" and "decimal" in reason.lower()):
        return too_precise("Trino", reason.removeprefix(TOO_PRECISE))
    if _TIMED_OUT.fullmatch(name):
        return timed_out(reason)
    if _TOO_COMPLEX.fullmatch(name) or "too large" in reason:
        return Unsupported(f"the query is too much for Trino: {reason}", code="too-complex")
    if _BAD_DATA.fullmatch(name) or (name == "JDBC_ERROR" and _BAD_DATA_BEHIND.search(reason)):
        return DataError(f"Trino failed on the data: {reason}", hint="look at the SQL of the mapping")
    if _SCHEMA_CHANGED.fullmatch(name):
        return SourceError(
            f"the schema has changed: {reason}", code="schema-changed", hint="try again, or mend the mapping"
        )
    if name in ("NOT_SUPPORTED", "UNSUPPORTED_SUBQUERY"):
        return Unsupported(f"Trino cannot run the query: {reason}")
    return SourceError(f"{'a node of Trino' if NODE_FAILURES.fullmatch(name) else 'Trino'} failed: {reason}")
