"""The failures that our own SQL provokes, on every engine, when a row cannot be written."""

from ontolive.errors import OntoliveError, Unsupported
from ontolive.sql.output import DATA_ERROR, NOT_REPRESENTABLE, InvalidIri


def failed_row(message: str) -> OntoliveError | None:
    """The error that a database's message stands for, if it is one of these."""
    if DATA_ERROR in message:
        return InvalidIri(message.partition(DATA_ERROR)[2])
    if NOT_REPRESENTABLE in message:
        hint = "ask for another format"
        return Unsupported("the answer holds a character that XML cannot carry", code="not-representable", hint=hint)
    return None
