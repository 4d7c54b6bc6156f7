"""Constraints that the user states and the database does not know, and Ontop's file of them.

They are trusted. Only the optimiser reads them, so they never leave out a row.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text
from ontolive.mapping.model import Remark

#: Identifiers as they are written: the parts of a relation's name, or some columns.
Name: TypeAlias = tuple[str, ...]


class Reference(NamedTuple):
    """A foreign key."""

    columns: Name
    target: Name
    references: Name


class Constraints(NamedTuple):
    keys: tuple[Name, ...] = ()
    #: Rows that agree on the first columns agree on the second.
    dependencies: tuple[tuple[Name, Name], ...] = ()
    foreign_keys: tuple[Reference, ...] = ()
    not_null: Name = ()
    iri_safe: Name = ()


class Declaration(NamedTuple):
    """A line of a file of constraints."""

    relation: Name
    constraints: Constraints
    position: Position


def read_constraints(
    paths: Sequence[Path], problems: list[InvalidInput], remarks: list[Remark]
) -> Iterator[Declaration]:
    for path in dict.fromkeys(paths):
        try:
            lines = read_text(path).split("\n")
        except InvalidInput as error:
            problems.append(error)
            continue
        for number, line in enumerate(lines, 1):
            position, fields = Position(number, file=str(path)), _split(line, ":")
            if not line.strip() or line.lstrip().startswith(("#", "--")):
                continue
            if len(fields) == 2:
                yield Declaration(_split(fields[0], "."), Constraints(keys=(_split(fields[1], ","),)), position)
            elif len(fields) == 4:
                key = Reference(_split(fields[1], ","), _split(fields[2], "."), _split(fields[3], ","))
                yield Declaration(_split(fields[0], "."), Constraints(foreign_keys=(key,)), position)
            else:
                forms = "a key is TABLE:COLUMNS, and a foreign key TABLE:COLUMNS:TABLE:COLUMNS"
                remarks.append(Remark("unused-constraint", f"{position}: this line is not read ({forms})"))


def _split(text: str, mark: str) -> Name:
    """At the marks that are not in quotes."""
    ends = [found.start() for found in re.finditer(rf'"[^"]*+"|{re.escape(mark)}', text) if found[0] == mark]
    return tuple(text[start + 1 : end].strip() for start, end in zip([-1, *ends], [*ends, len(text)], strict=True))
