"""The type of each column of a text file. Every row has a say, and what could be read in two ways is refused."""

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from duckdb import DuckDBPyConnection

from ontolive.sources.duckdb.files import DataFile
from ontolive.sources.duckdb.notations import COMMA, DAY_FIRST, MONTH_FIRST, POINT, SHORT_YEAR, WITH_UNIT, Notation
from ontolive.sql.dialects.duckdb import DuckDB

#: Among numbers or dates, these stand for a missing value.
_MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None", "NaN", "nan", "\\N", "-")
_MISSING_SQL = ", ".join(map(DuckDB.quote_text, _MISSING))
_RIVALS = {DAY_FIRST: MONTH_FIRST, MONTH_FIRST: DAY_FIRST, POINT: COMMA, COMMA: POINT}
_TOTALS = ("total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt")
_SPACES = " \t\u00a0"

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class TextColumn:
    name: str
    #: The SQL of its text.
    sql: str
    #: The notations that may fit it, and after `examine` those that do.
    notations: list[Notation]
    #: Its greatest value with a comma, the one with a point, and any; None where it has none.
    with_comma: str | None = None
    with_point: str | None = None
    example: str | None = None
    #: Whether a value has spaces around it or stands for a missing one.
    is_untidy: bool = False
    #: A value such as `Total`, which may head a row of sums.
    total: str | None = None
    misfits: list[tuple[Notation, str]] = field(default_factory=list)

    @property
    def tidied(self) -> str:
        bare = f"trim({self.sql}, '{_SPACES}')"
        return f"CASE WHEN {bare} NOT IN ({_MISSING_SQL}) THEN {bare} END"


def likely(notations: Iterable[Notation], sample: Iterable[str]) -> list[Notation]:
    """Those that fit most of a column's first values."""
    values = [bare for value in sample if (bare := value.strip(_SPACES)) not in _MISSING]
    return [n for n in notations if 2 * sum(bool(n.pattern.fullmatch(value)) for value in values) >= len(values)]


def examine(connection: DuckDBPyConnection, rows: str, columns: Sequence[TextColumn], is_data: str) -> tuple[int, int]:
    """Try the notations on the rows of an item of FROM that meet a condition. Returns how many do, and do not."""
    texts = ", ".join(
        f"{column.sql} AS raw{i}, CASE WHEN is_data THEN {column.tidied} END AS v{i}"
        for i, column in enumerate(columns)
    )
    measures = ["count(*) FILTER (WHERE is_data)", "count(*) FILTER (WHERE NOT is_data)"]
    for i, column in enumerate(columns):
        measures += (f"max(CASE WHEN contains(v{i}, '{sign}') THEN v{i} END)" for sign in ",.")
        measures += f"max(v{i})", f"bool_or(is_data AND raw{i} IS DISTINCT FROM v{i})"
        measures.append(f"max(CASE WHEN lower(rtrim(v{i}, ':')) IN {_TOTALS} THEN v{i} END)" if i < 2 else "NULL")
        for notation in column.notations:
            matches = f"regexp_full_match(v{i}, {DuckDB.quote_text(notation.pattern.pattern)})"
            value = notation.sql.replace("@", f"v{i}")
            measures.append(f"min(CASE WHEN NOT {matches} OR {value} IS NULL THEN v{i} END)")
    count, others, *rest = connection.execute(
        f"SELECT {', '.join(measures)} FROM (SELECT {is_data} AS is_data, {texts} FROM {rows})"
    ).fetchall()[0]
    found = iter(rest)
    for column in columns:
        column.with_comma, column.with_point, column.example, column.is_untidy = (next(found) for _ in range(4))
        column.total = next(found)
        outcomes = [(notation, next(found)) for notation in column.notations]
        column.notations = [notation for notation, misfit in outcomes if misfit is None and column.example]
        column.misfits = [(notation, misfit) for notation, misfit in outcomes if misfit is not None]
    return count, others


def typed(file: DataFile, columns: Sequence[TextColumn], stated: Collection[str], delimiter: str) -> Mapping[str, str]:
    """The SQL of each column's value. `stated` are the conventions that the user has named."""
    shown = {next(iter(fit)) for column in columns if len(fit := _conventions(column)) == 1 and _is_evidence(column)}
    values = {}
    for column in columns:
        notation = _chosen(file, column, stated, shown, delimiter)
        text = column.tidied if column.is_untidy else column.sql
        values[column.name] = notation.sql.replace("@", text) if notation else column.sql
        if column.total:
            _log.warning("%s: the row %r is read as data; delete it if it holds sums", file.path, column.total)
        # A value such as 007 shows that the column holds codes, and that is no mistake.
        if not notation and column.misfits and not any(value.isdigit() for _, value in column.misfits):
            misfit, value = column.misfits[-1]
            _log.warning("%s: the column %s is text, since %r is not a %s", file.path, column.name, value, misfit.kind)
    return values


def _conventions(column: TextColumn) -> set[str]:
    """Those between which the column's values leave a choice. There is none to make if they do not differ on it."""
    if not column.notations or not column.notations[0].convention:
        return set()
    is_moot = column.notations[0].kind == "number" and not (column.with_comma or column.with_point)
    return set() if is_moot else {notation.convention for notation in column.notations} - {""}


def _is_evidence(column: TextColumn) -> bool:
    """Groups of three digits between points may as well be an address on a network."""
    return _conventions(column) != {COMMA} or bool(column.with_comma)


def _chosen(
    file: DataFile, column: TextColumn, stated: Collection[str], shown: set[str], delimiter: str
) -> Notation | None:
    if column.notations == [SHORT_YEAR]:
        message = f"in the column {column.name}, the date {column.example} has no century"
        raise file.problem(message, "write dates as 2024-12-31")
    if column.notations == [WITH_UNIT]:
        _log.warning("%s: the column %s is text, since %r is no bare number", file.path, column.name, column.example)
    fit = _conventions(column)
    if not fit:
        return next(iter(column.notations), None)
    # A file that is divided by semicolons comes from where decimals have commas, and others from where they have not.
    by_delimiter = {COMMA} if delimiter == ";" else {POINT}
    is_usual = not column.with_point if delimiter == ";" else not column.with_comma
    for known in (stated, shown, by_delimiter if is_usual else set()):
        if len(agreed := {name for name in fit if name in known and _RIVALS[name] not in known}) == 1:
            return next(notation for notation in column.notations if notation.convention in agreed)
    if len(fit) == 1:
        if contrary := [name for name in stated if _RIVALS[name] in fit and _is_evidence(column)]:
            _log.warning("%s: the column %s cannot be read as %s", file.path, column.name, contrary[0])
        return column.notations[0] if _is_evidence(column) else None
    if DAY_FIRST in fit:
        message = (
            f"in the column {column.name}, the date {column.example} is ambiguous: is the day first, or the month?"
        )
        raise file.problem(message, "say which with --csv-format day-first or month-first, or write 2024-12-31")
    message = f"in the column {column.name}, the number {column.with_comma or column.with_point} is ambiguous"
    raise file.problem(message, "say what marks a fraction with --csv-format decimal-point or decimal-comma")
