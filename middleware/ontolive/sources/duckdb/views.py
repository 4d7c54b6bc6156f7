"""The query that reads a data file as a table."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from ontolive.sources.duckdb import notations
from ontolive.sources.duckdb.delimited import Layout, is_compressed, is_marked, layout_of, write_tidy, write_utf8
from ontolive.sources.duckdb.errors import reason_of
from ontolive.sources.duckdb.files import DataFile, Scratch
from ontolive.sources.duckdb.inference import TextColumn, examine, likely, typed
from ontolive.sql.dialects.duckdb import DuckDB

_LONGEST_ROW = 2**24
#: DuckDB finds these types in JSON's strings, by guesses that are not ours.
_GUESSED = re.compile(r"(DATE|TIME(STAMP)?( WITH TIME ZONE|_NS)?|UUID)(?=$|[\[,)])")


class View(NamedTuple):
    """`SELECT columns FROM rows`, in which `number` is the SQL of a number that is each row's own."""

    columns: str
    rows: str
    size: int
    #: What DuckDB reads for it.
    paths: Sequence[str]
    number: str = "row_number() OVER ()"
    #: The folder of a tidied copy.
    scratch: Scratch | None = None
    #: The names and types of the columns.
    structure: Sequence[tuple[object, ...]] = ()


def view_of(connection: DuckDBPyConnection, file: DataFile, conventions: Collection[str]) -> View:
    """Raises InvalidInput if the file cannot be read exactly."""
    try:
        if file.format == "csv":
            view = _csv(connection, file, conventions)
        else:
            view = _json(connection, file) if file.format == "json" else _parquet(connection, file)
        return view._replace(
            structure=connection.execute(f"DESCRIBE SELECT {view.columns} FROM {view.rows}").fetchall()
        )
    except duckdb.Error as error:
        hint = "it must hold objects: in a list, or one on each line" if file.format == "json" else None
        raise file.problem(f"cannot read the file: {reason_of(error)}", hint) from None
    except OSError as error:
        raise file.problem(f"cannot read the file: {error.strerror}") from None


def unglobbed(path: str) -> str:
    """DuckDB takes a path for a pattern."""
    return re.sub(r"[*?\[]", r"[\g<0>]", path)


def _listed(paths: Sequence[str]) -> str:
    return f"[{', '.join(DuckDB.quote_text(unglobbed(path)) for path in paths)}]"


def _compression(file: DataFile) -> str:
    return "gzip" if is_compressed(file) else "none"


def _select_list(values: dict[str, str]) -> str:
    return ", ".join(f"{sql} AS {DuckDB.quote_name(name)}" for name, sql in values.items())


def _parquet(connection: DuckDBPyConnection, file: DataFile) -> View:
    is_folder = file.path.is_dir()
    # A partition's value stays text, so that a code keeps its zeros.
    options = "hive_types_autocast = false, union_by_name = true" if is_folder else "hive_partitioning = false"
    rows = f"read_parquet({_listed(file.parts)}, {options})"
    names = {row[0].lower() for row in connection.execute(f"DESCRIBE SELECT * FROM {rows}").fetchall()}
    view = View("*", rows, connection.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0], file.parts)
    if names.isdisjoint(("file_index", "file_row_number")):
        number = "CAST(file_index AS BIGINT) * 10000000000000 + file_row_number" if is_folder else "file_row_number"
        return view._replace(number=number)
    return view


def _json(connection: DuckDBPyConnection, file: DataFile) -> View:
    if not is_marked(file):
        return _plain_json(connection, file, file.parts[0], _compression(file))
    scratch = Scratch()
    write_utf8(file, plain := scratch.path / "plain.json")
    return _plain_json(connection, file, str(plain), "none")._replace(scratch=scratch)


def _plain_json(connection: DuckDBPyConnection, file: DataFile, path: str, compression: str) -> View:
    start = f"read_json({_listed([path])}, hive_partitioning = false, compression = '{compression}'"
    start += f", maximum_object_size = {4 * _LONGEST_ROW}, records = true"
    found = connection.execute(f"DESCRIBE SELECT * FROM {start}, sample_size = -1, map_inference_threshold = -1)")
    values, types, dated = {}, [], []
    for name, type_, *_ in found.fetchall():
        is_nested, column = type_.endswith(("]", ")")), DuckDB.quote_name(name)
        is_guessed = _GUESSED.fullmatch(type_)
        read_as = "JSON" if is_nested else "VARCHAR" if is_guessed else type_
        types.append(f"{DuckDB.quote_text(name)}: '{read_as}'")
        values[name] = f"({column} ->> '$')" if type_ == "JSON" else column
        dated += [TextColumn(name, column, list(notations.ISO))] if is_guessed else []
    rows = f"{start}, columns = {{{', '.join(types)}}})"
    for name in values:
        # DuckDB gives a number to a name that differs from another only in case, and then finds no value under it.
        bare = re.sub(r"_\d+$", "", name)
        counting = f"SELECT count({DuckDB.quote_name(name)}) FROM {rows}"
        if (
            bare not in values
            and bare.lower() in map(str.lower, values)
            and not connection.sql(counting).fetchall()[0][0]
        ):
            raise file.problem(f"two members are named {bare}, but for their case", "rename one")
    if dated:
        examine(connection, rows, dated, "true")
        values |= typed(file, [column for column in dated if column.notations], (), ",")
    size = connection.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0]
    return View(_select_list(values), rows, size, [path])


def _csv(connection: DuckDBPyConnection, file: DataFile, conventions: Collection[str]) -> View:
    layout = layout_of(file)
    if layout.is_plain:
        try:
            return _plain_csv(connection, file, layout, conventions, file.parts[0], _compression(file))
        except duckdb.InvalidInputException:
            pass  # something further down is irregular
    scratch = Scratch()
    write_tidy(file, layout, tidy := scratch.path / "tidy.csv")
    return _plain_csv(connection, file, layout, conventions, str(tidy), "none")._replace(scratch=scratch)


def _is_data(columns: Sequence[TextColumn]) -> str:
    """The condition that a row is neither empty, nor the header again, as where files were joined end to end."""
    cells = [f"COALESCE(trim({column.sql}, ' ' || chr(65279)), '')" for column in columns]
    is_filled = " OR ".join(f"{cell} <> ''" for cell in cells)
    differs = " OR ".join(f"{cell} <> {DuckDB.quote_text(c.name)}" for cell, c in zip(cells, columns, strict=True))
    return f"(({is_filled}) AND ({differs}))" if len(columns) > 1 else f"({is_filled})"


def _plain_csv(
    connection: DuckDBPyConnection,
    file: DataFile,
    layout: Layout,
    conventions: Collection[str],
    path: str,
    compression: str,
) -> View:
    types = ", ".join(f"c{place}: 'VARCHAR'" for place in range(len(layout.names)))
    rows = (
        f"read_csv({_listed([path])}, auto_detect = false, header = true, columns = {{{types}}}, "
        f"delim = {DuckDB.quote_text(layout.delimiter)}, quote = '\"', escape = '\"', compression = '{compression}', "
        f"hive_partitioning = false) AS csv"
    )
    columns = [
        TextColumn(name, f"csv.c{i}", likely(notations.ALL, (row[i] for row in layout.sample if i < len(row))))
        for i, name in enumerate(layout.names)
    ]
    size, others = examine(connection, rows, columns, is_data := _is_data(columns))
    rows += f" WHERE {is_data}" if others else ""
    kept: dict[str, TextColumn] = {}
    for place, column in enumerate(columns, 1):
        if column.name or column.example:
            column.name = column.name or f"column{place}"
            if kept.setdefault(column.name.lower(), column) is not column:
                raise file.problem(f"two columns are named {column.name}", "rename one", layout.skipped + 1)
    return View(_select_list(dict(typed(file, list(kept.values()), conventions, layout.delimiter))), rows, size, [path])
