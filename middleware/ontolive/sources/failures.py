"""The failures that our own SQL provokes, on every engine, when a row cannot be written."""

from ontolive.errors import DataError, OntoliveError, Unsupported
from ontolive.sql.output import DATA_ERROR, NOT_REPRESENTABLE


def failed_row(message: str) -> OntoliveError | None:
    """The error that a database's message stands for, if it is one of these."""
    if DATA_ERROR in message:
        hint = "mend the data or the mapping; a relative IRI needs a base IRI"
        return DataError(f"the data gives an invalid IRI: {message.partition(DATA_ERROR)[2][:200]}", hint=hint)
    if NOT_REPRESENTABLE in message:
        hint = "ask for another format"
        return Unsupported("the answer holds a character that XML cannot carry", code="not-representable", hint=hint)
    return None
