"""Reads Ontop's lenses: views that the database does not know. Names stay as they are written."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text, suggest
from ontolive.mapping.constraints import Constraints, Name, Reference
from ontolive.mapping.model import Remark

_TYPES = {
    "BasicLens": "BasicViewDefinition",
    "JoinLens": "JoinViewDefinition",
    "SQLLens": "SQLViewDefinition",
    "UnionLens": "UnionLens",
    "FlattenLens": "FlattenedViewDefinition",
}


class Selection(NamedTuple):
    """A basic lens, or with `prefixes` a join lens."""

    relations: tuple[Name, ...]
    prefixes: tuple[str, ...] | None
    filter: str
    added: tuple[tuple[str, str], ...]
    hidden: tuple[str, ...]


class Union(NamedTuple):
    relations: tuple[Name, ...]
    provenance: str
    is_distinct: bool


class Flattening(NamedTuple):
    relation: Name
    column: str
    datatype: str
    kept: tuple[str, ...]
    element: str
    position: str


#: A string is the query of a SQL lens.
Definition: TypeAlias = Selection | Union | Flattening | str


@dataclass(frozen=True, eq=False, slots=True)
class Lens:
    name: Name
    file: str
    definition: Definition
    constraints: Constraints

    def __str__(self) -> str:
        return f"the lens {'.'.join(self.name)}"


def bad_lens(message: str, hint: str | None = None) -> InvalidInput:
    return InvalidInput(message, code="invalid-lens", hint=hint)


def in_lens(error: InvalidInput, lens: object, file: str) -> InvalidInput:
    """An error is placed in the innermost lens that it comes from."""
    if error.position:
        return error
    return InvalidInput(
        f"in {lens}: {error.message}", code="invalid-lens", hint=error.hint, position=Position(file=file)
    )


def read_lenses(paths: Sequence[Path], problems: list[InvalidInput], remarks: list[Remark]) -> Iterator[Lens]:
    for path in dict.fromkeys(paths):
        try:
            entries = _entries(path)
        except InvalidInput as error:
            problems.append(error)
            continue
        for number, entry in enumerate(entries, 1):
            label = f"lens number {number}"
            try:
                node = _Object(entry, "")
                name = node.name("name")
                label = f"the lens {'.'.join(name)}"
                yield Lens(name, str(path), _definition(node), _constraints(node))
                remarks += (Remark("unknown-key", f"{path}: in {label}: {slip}") for slip in node.slips())
            except InvalidInput as error:
                problems.append(in_lens(error, label, str(path)))


def _entries(path: Path) -> list[object]:
    try:
        return _Object(json.loads(read_text(path)), "").items("relations", required=True)
    except json.JSONDecodeError as error:
        hint = 'JSON has no comments and no comma before a closing bracket, and a quote in a string is written \\"'
        position = Position(error.lineno, error.colno, str(path))
        raise InvalidInput(f"malformed JSON: {error.msg}", code="syntax-error", hint=hint, position=position) from None
    except (InvalidInput, RecursionError, ValueError) as error:
        if isinstance(error, InvalidInput) and error.position:
            raise
        hint = 'it is one object with a list: {"relations": [{"type": "BasicLens", "name": ["lenses", "a"], …}]}'
        position = Position(file=str(path))
        raise InvalidInput("this is no file of lenses", code="invalid-lens", hint=hint, position=position) from None


def _definition(node: "_Object") -> Definition:
    written = node.text("type")
    kind = next((kind for kind, old in _TYPES.items() if written in (kind, old)), None)
    if kind is None:
        raise bad_lens(f"there is no type {written}", suggest(written, _TYPES) or f"there are {', '.join(_TYPES)}")
    if kind == "SQLLens":
        return node.text("query")
    if kind == "UnionLens":
        return Union(node.names("unionRelations"), node.text("provenanceColumn", ""), node.truth("makeDistinct"))
    columns = node.child("columns")
    if kind == "FlattenLens":
        flattened = node.child("flattenedColumn")
        column, datatype = flattened.text("name"), flattened.text("datatype")
        kept, element = columns.texts("kept", required=True), columns.text("new")
        return Flattening(node.name("baseRelation"), column, datatype, kept, element, columns.text("position", ""))
    added = tuple((column.text("name"), column.text("expression")) for column in columns.children("added"))
    rest = node.text("filterExpression", ""), added, columns.texts("hidden")
    if kind == "BasicLens":
        return Selection((node.name("baseRelation"),), None, *rest)
    join = node.child("join")
    return Selection(join.names("relations"), join.texts("columnPrefixes", required=True), *rest)


def _constraints(node: "_Object") -> Constraints:
    foreign_keys = ((key, key.child("to")) for key in node.child("foreignKeys").children("added"))
    return Constraints(
        tuple(key.name("determinants") for key in node.child("uniqueConstraints").children("added")),
        tuple(
            (dependency.name("determinants"), dependency.texts("dependents", required=True))
            for dependency in node.child("otherFunctionalDependencies").children("added")
        ),
        tuple(Reference(key.name("from"), to.name("relation"), to.name("columns")) for key, to in foreign_keys),
        node.child("nonNullConstraints").texts("added"),
        node.child("iriSafeConstraints").texts("added"),
    )


class _Object:
    """An object of JSON, as loosely as Ontop reads it: a lone value is a list of one, and `[]` is no object."""

    def __init__(self, value: object, path: str) -> None:
        if value not in (None, []) and not isinstance(value, dict):
            raise bad_lens(f"{path.rstrip('.') or 'a lens'} must be an object, not {json.dumps(value)[:40]}")
        self._members: dict[str, object] = value if isinstance(value, dict) else {}
        self._path = path
        self._asked: set[str] = set()
        self._children: list[_Object] = []

    def slips(self) -> Iterator[str]:
        """The keys that were passed over, and look like one that has a meaning."""
        for key in self._members.keys() - self._asked:
            if hint := suggest(key, self._asked - self._members.keys()):
                yield f"the key {self._path}{key} is not read ({hint})"
        for child in self._children:
            yield from child.slips()

    def items(self, key: str, *, required: bool = False) -> list[object]:
        value = self._get(key, required)
        return value if isinstance(value, list) else [] if value is None else [value]

    def text(self, key: str, default: str | None = None) -> str:
        value = self._get(key, default is None)
        text = self._string(key, default if value in (None, []) else value)
        if default is None and not text.strip():
            raise bad_lens(f"{self._path}{key} is empty")
        return text

    def texts(self, key: str, *, required: bool = False) -> tuple[str, ...]:
        return tuple(self._string(key, item) for item in self.items(key, required=required))

    def name(self, key: str) -> Name:
        return self._name(key, self.items(key, required=True))

    def names(self, key: str) -> tuple[Name, ...]:
        items = self.items(key, required=True)
        return tuple(self._name(key, item if isinstance(item, list) else [item]) for item in items)

    def truth(self, key: str) -> bool:
        value = self._get(key, False)
        if value not in (None, True, False, "true", "false"):
            raise bad_lens(f"{self._path}{key} must be true or false")
        return value in (True, "true")

    def children(self, key: str) -> list["_Object"]:
        self._children += (found := [_Object(item, f"{self._path}{key}.") for item in self.items(key)])
        return found

    def child(self, key: str) -> "_Object":
        self._children.append(child := _Object(self._get(key, False), f"{self._path}{key}."))
        return child

    def _get(self, key: str, required: bool) -> object:
        self._asked.add(key)
        if (value := self._members.get(key)) is None and required:
            near = next((other for other in self._members if other != key and suggest(other, [key])), None)
            raise bad_lens(f"{self._path}{key} is missing", f"is {near} a slip for it?" if near else None)
        return value

    def _name(self, key: str, parts: Sequence[object]) -> Name:
        name = tuple(self._string(key, part) for part in parts)
        if not name or not all(name):
            raise bad_lens(f"{self._path}{key} has an empty name")
        return name

    def _string(self, key: str, value: object) -> str:
        if not isinstance(value, str) or "\0" in value or value.encode(errors="replace").decode() != value:
            raise bad_lens(f"{self._path}{key} must be text, not {json.dumps(value)[:40]}")
        return value
