"""Writing the semantic index. Each command is one transaction, so it happens wholly or not at all."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import psycopg

from ontolive.errors import InvalidInput, Position, SourceError, Unsupported
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.vocabulary import DATATYPE_PROPERTY
from ontolive.sources.index.numbering import numbering
from ontolive.sources.index.reading import statements
from ontolive.sources.index.tables import CREATE, INDEXES, SCHEMA, TABLES, Index, Kind, read_index, table_of
from ontolive.sources.postgres.addresses import cause_of, connection_parameters

_LOCK = int.from_bytes(b"ontindex")
#: Far below the second after which PostgreSQL looks for a deadlock.
_LOCK_MILLISECONDS = 50
_BATCH = 5000
_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"})
_PLAIN_TYPE: Kind = ("iri", "class", "")
_PLAIN_LINK: Kind = ("iri", "iri", "")


def load(
    dsn: str,
    paths: Sequence[Path],
    ontology: Ontology,
    *,
    replace: bool = False,
    advance: Callable[[int], object] = int,
) -> tuple[Index, int, int]:
    """Returns the index, the number of triples read, and how many were new. With `replace`, all earlier ones go."""
    with _writing(dsn) as connection:
        index = read_index(connection)
        is_first = index is None
        if index is None:
            connection.execute(CREATE)
            index = Index(1, {}, {}, set())
        known = set(index.uses)
        _name_all(index, ontology)
        connection.execute(
            "CREATE TEMPORARY TABLE staged (number int4, kind int4, subject text "
            'COLLATE "C", object text COLLATE "C") ON COMMIT DROP'
        )
        with connection.cursor().copy("COPY staged FROM STDIN") as copy:
            read = sum(_stage(path, index, copy, advance) for path in paths)
        connection.execute("ANALYZE staged")
        added = 0
        for name in TABLES:
            table, columns = index.table(name), "number, kind, subject" + ", object" * (name != "types")
            kinds = [number for kind, number in index.kinds.items() if table_of(kind) == name]
            if replace:
                connection.execute(f"DELETE FROM {table}")
            rows = f"SELECT DISTINCT {columns} FROM staged s WHERE kind = ANY(%s)"
            if not is_first:
                rows += (
                    f" AND NOT EXISTS (SELECT FROM {table} WHERE ({columns}) = "
                    f"({', '.join(f's.{c}' for c in columns.split(', '))}))"
                )
            added += connection.execute(f"INSERT INTO {table} {rows}", [kinds]).rowcount
        if is_first:
            connection.execute(INDEXES)
        _finish(connection, index, begins_generation=not is_first and index.uses != known)
    return index, read, added


def renumber(dsn: str, ontology: Ontology) -> int:
    """Number the names by the hierarchy as it is now. Returns how many got another number."""
    with _writing(dsn) as connection:
        if (index := read_index(connection)) is None:
            raise InvalidInput("this database has no semantic index", hint="make one with: ontolive load FILE")
        _name_all(index, ontology)
        numbers = numbering(ontology, index.numbers)
        moves = {old: numbers[name] for name, old in index.numbers.items()}
        moved = [old for old, new in moves.items() if old != new]
        # By way of negative numbers, so that no row meets another's key on the way.
        update = "UPDATE {} SET number = -m.new FROM unnest(%s::int4[], %s::int4[]) AS m(old, new) WHERE number = m.old"
        for table in map(index.table, TABLES):
            connection.execute(update.format(table), [moved, [moves[old] for old in moved]])
            connection.execute(f"UPDATE {table} SET number = -number WHERE number < 0")
        index.numbers, index.uses = numbers, {(moves[number], kind) for number, kind in index.uses}
        _finish(connection, index, begins_generation=True)
    return len(moved)


@contextlib.contextmanager
def _writing(dsn: str) -> Iterator[psycopg.Connection[Any]]:
    parameters = connection_parameters(dsn, "db")
    try:
        with psycopg.connect(prepare_threshold=None, **parameters) as connection:
            connection.execute(f"SELECT pg_advisory_xact_lock({_LOCK}); SET LOCAL statement_timeout = 0")
            connection.execute(
                "SET LOCAL work_mem = '128MB'; SET LOCAL maintenance_work_mem = '256MB'; SET LOCAL jit = off"
            )
            yield connection
    except psycopg.Error as error:
        raise SourceError(f"the semantic index is unchanged: {cause_of(error, parameters)}") from None


def _name_all(index: Index, ontology: Ontology) -> None:
    """Names without triples get a triples map too, so that they leave no gap in a range."""
    for name in numbering(ontology):
        number = index.numbers.setdefault(name, len(index.numbers) + 1)
        if name[1] or not ontology.is_declared(name[0], DATATYPE_PROPERTY):
            index.uses.add(
                (number, index.kinds.setdefault(_PLAIN_TYPE if name[1] else _PLAIN_LINK, len(index.kinds) + 1))
            )


def _stage(path: Path, index: Index, copy: psycopg.Copy, advance: Callable[[int], object]) -> int:
    starts: dict[tuple[str, Kind], str] = {}
    lines: list[str] = []
    count = 0
    for count, (subject, predicate, value, kind) in enumerate(statements(path), 1):
        is_type = kind[1] == "class"
        name = value if is_type else predicate
        if (start := starts.get((name, kind))) is None:
            use = (
                index.numbers.setdefault((name, is_type), len(index.numbers) + 1),
                index.kinds.setdefault(kind, len(index.kinds) + 1),
            )
            index.uses.add(use)
            start = starts[name, kind] = f"{use[0]}\t{use[1]}\t"
        if "\0" in value:
            message = f"PostgreSQL cannot hold the character U+0000, which a value of <{predicate}> has"
            raise Unsupported(message, position=Position(file=str(path)))
        # An IRI or a blank node's label has nothing to escape: the reader sees to that.
        lines.append(f"{start}{subject}\t{'' if is_type else value.translate(_ESCAPES) if kind[2] else value}\n")
        if count % _BATCH == 0:
            copy.write("".join(lines))
            lines.clear()
            advance(_BATCH)
    copy.write("".join(lines))
    advance(len(lines))
    return count


def _lock(connection: psycopg.Connection[Any], tables: list[str]) -> None:
    """Queries lock tables in any order. To close no cycle with one, wait long only while holding none of these."""
    while True:
        try:
            with connection.transaction():
                for table in tables:
                    connection.execute(f"SET LOCAL lock_timeout = {0 if table == tables[0] else _LOCK_MILLISECONDS}")
                    connection.execute(f"LOCK {table}")
                connection.execute("SET LOCAL lock_timeout = 0")
            return
        except psycopg.errors.LockNotAvailable:
            tables = [table, *(other for other in tables if other != table)]


def _finish(connection: psycopg.Connection[Any], index: Index, *, begins_generation: bool) -> None:
    connection.execute(f"ANALYZE {', '.join(map(index.table, TABLES))}")
    _lock(connection, [f"{SCHEMA}.state", *(map(index.table, TABLES) if begins_generation else ())])
    contents: dict[str, Iterable[Sequence[object]]] = {
        "names": ((number, *name) for name, number in index.numbers.items()),
        "kinds": ((number, *kind) for kind, number in index.kinds.items()),
        "uses": index.uses,
    }
    for table, rows in contents.items():
        connection.execute(f"DELETE FROM {SCHEMA}.{table}")
        with connection.cursor().copy(f"COPY {SCHEMA}.{table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    if begins_generation:
        connection.execute(f"UPDATE {SCHEMA}.state SET generation = generation + 1")
        for name in TABLES:
            connection.execute(f"ALTER TABLE {index.table(name)} RENAME TO {name}_{index.generation + 1}")
        index.generation += 1
