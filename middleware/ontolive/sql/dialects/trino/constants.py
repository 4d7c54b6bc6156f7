"""Constants as Trino reads them."""

import datetime
import json
import re
import uuid
from collections.abc import Sequence

from ontolive.sql.dialects.base import Dialect
from ontolive.sql.dialects.decimals import DECIMAL, fitted

TYPES = {
    "int2": "smallint",
    "int4": "integer",
    "int8": "bigint",
    "numeric": DECIMAL,
    "float4": "real",
    "float8": "double",
    "text": "varchar",
    "bool": "boolean",
    "bytea": "varbinary",
    "uuid": "uuid",
    "date": "date",
    "time": "time(6)",
    "timetz": "time(6) with time zone",
    "timestamp": "timestamp(6)",
    "timestamptz": "timestamp(6) with time zone",
}
_INSTANT = re.compile(r"(\d+)-(\d\d)-(\d\d)(?:[T ](\d\d)([:\d]*(?:\.\d{1,12})?)\d*)?(Z|[+-][:\d]+)?( BC)?")
#: Trino has no infinite dates, and its timestamps with a zone end soon after these.
_ENDS = {"infinity": "70000-01-01", "-infinity": "-60000-01-01"}


def written(text: str | None, type_: str) -> str | None:
    """From the syntax of `tree.Value`. None is NULL, which also stands for what no column here can hold."""
    if text is None or type_ == "text":
        return text
    if type_ == "numeric":
        return fitted("Trino", text)
    if type_ in ("date", "timestamp", "timestamptz"):
        return _ENDS.get(text) or _instant(text)
    if type_ in ("time", "timetz"):
        return None if text.startswith("24") else text
    return str(uuid.UUID(text)) if type_ == "uuid" else text.removeprefix("\\x")


def _instant(text: str) -> str:
    """Trino has a year 0, and no hour 24."""
    parts = _INSTANT.fullmatch(text)
    assert parts, text
    written_year, month, day, hour, rest, zone, is_early = parts.groups()
    # The calendar repeats every 400 years.
    cycles, year = divmod(1 - int(written_year) if is_early else int(written_year), 400)
    date = datetime.date(2000 + year, int(month), int(day)) + datetime.timedelta(days=hour == "24")
    year = 400 * cycles + date.year - 2000
    clock = f" {int(hour) % 24:02}{rest}" if hour else ""
    return f"{'-' * (year < 0)}{abs(year):04}-{date:%m-%d}{clock}{' ' + zone if zone else ''}"


def from_text(sql: str, type_name: str) -> str:
    """The value of a text that `written` gave."""
    return f"from_hex({sql})" if type_name == "varbinary" else f"CAST({sql} AS {type_name})"


def table_of(rows: Sequence[Sequence[str | None]], type_names: Sequence[str]) -> str:
    """A query for some rows of such texts. Trino takes far longer to analyse VALUES than to read JSON."""
    cells = Dialect.quote_text(json.dumps(rows, ensure_ascii=False, separators=(",", ":")))
    columns = ", ".join(f"{from_text(f'cells[{i + 1}]', name)} AS c{i}" for i, name in enumerate(type_names))
    return f"SELECT {columns or 1} FROM UNNEST(CAST(json_parse({cells}) AS array(array(varchar)))) AS listed(cells)"
