"""The query that a lens stands for, and the constraints that it inherits."""

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ontolive.errors import InvalidInput
from ontolive.mapping.catalog import column_named, find_name
from ontolive.mapping.constraints import Name
from ontolive.mapping.expressions import is_scalar
from ontolive.mapping.inheritance import Known, known_of, of_union
from ontolive.mapping.lenses import Definition, Flattening, Selection, Union, bad_lens
from ontolive.mapping.relations import Relations
from ontolive.mapping.sql_tokens import statement, tokenize
from ontolive.mapping.views import Relation
from ontolive.sql.logic import family

_ARRAY = re.compile(r"(?:\[\s*\d*\s*\]|\bARRAY\b(?:\s*\[\s*\d*\s*\])?)(?=[\s\[\]\d)>]*$|\s*[(<])", re.IGNORECASE)


class LensQuery(NamedTuple):
    """`sql` names what it reads as the lens does. `inherited` is a function, since it may have to ask the database."""

    sql: str
    inherited: Callable[[], Known] = Known
    #: Whether it has just the rows of a table, which then has its constraints too.
    mirrors: bool = False
    #: The columns that may fail, where they are known better than from its SQL.
    failing: set[str] | None = None


def lens_query(definition: Definition, relations: Relations) -> LensQuery:
    match definition:
        case Selection():
            return _Writer(relations).selection(definition)
        case Union():
            return _Writer(relations).union(definition)
        case Flattening():
            return _Writer(relations).flattening(definition)
    return LensQuery(statement(definition))


class _Writer:
    def __init__(self, relations: Relations) -> None:
        self._relations, self._dialect = relations, relations.catalog.dialect
        self._quote, self._fold = self._dialect.quote_name, self._dialect.identifier

    def selection(self, lens: Selection) -> LensQuery:
        if lens.prefixes is None:
            source, relation = self._read(lens.relations[0])
            names, mirrors = _names(relation), relation.table is not None and not statement(lens.filter)
        else:
            mirrors = False
            source, names = self._product(lens.relations, lens.prefixes)
        _check_distinct(added := [self._fold(name) for name, _ in lens.added], "two added columns")
        hidden = {find_name(name, names, self._dialect) for name in lens.hidden}
        computed = {
            find_name(written, names, self._dialect) or name: _expression(sql)
            for name, (written, sql) in zip(added, lens.added, strict=True)
        }
        stay = [name for name in names if name not in hidden and name not in computed]
        # An added column that replaces another takes its place.
        items = [
            f"{computed[name]} AS {self._quote(name)}" if name in computed else self._quote(name)
            for name in dict.fromkeys([*names, *computed])
            if name in computed or name not in hidden
        ]
        if not items:
            raise bad_lens("every column is hidden")
        source = f" FROM {source} AS lens"
        where = f" WHERE ({_expression(lens.filter)})" if statement(lens.filter) else ""

        def keeps_rows() -> bool:
            """A function such as unnest makes several rows of one."""
            return all(is_scalar(tokenize(sql), self._relations.is_scalar) for sql in computed.values())

        def inherited() -> Known:
            """From a query that lacks what may keep the whole from being seen through."""
            for condition in (where, "") if stay else ():
                with contextlib.suppress(InvalidInput):
                    known = known_of(
                        self._relations.query(f"SELECT {', '.join(map(self._quote, stay))}{source}{condition}")
                    )
                    if known != Known():
                        return known if keeps_rows() else known.repeated(stay)
            return Known()

        return LensQuery(f"SELECT {', '.join(items)}{source}{where}", inherited, mirrors)

    def _product(self, relations: Sequence[Name], prefixes: Sequence[str]) -> tuple[str, list[str]]:
        if len(relations) < 2:
            raise bad_lens("a join needs two relations or more", "for one, use a BasicLens")
        if len(prefixes) != len(relations):
            hint = 'give one for each relation; a prefix may be ""'
            raise bad_lens(f"there are {len(prefixes)} columnPrefixes for {len(relations)} relations", hint)
        sources, items, names = [], [], []
        for number, ((source, relation), prefix) in enumerate(zip(map(self._read, relations), prefixes, strict=True)):
            sources.append(f"{source} AS part{number}")
            for name in _names(relation):
                names.append(self._fold(self._quote(prefix + name)))
                items.append(f"part{number}.{self._quote(name)} AS {self._quote(prefix + name)}")
        _check_distinct(names, "two columns of the join", "give their relations different columnPrefixes")
        return f"(SELECT {', '.join(items)} FROM {', '.join(sources)})", names

    def union(self, lens: Union) -> LensQuery:
        if len(lens.relations) < 2:
            raise bad_lens("a union needs two relations or more")
        parts = [self._read(name) for name in lens.relations]
        labels = [".".join(map(self._fold, name)) for name in lens.relations]
        types = [{self._fold(self._quote(c.name)): family(c.type) for c in relation.columns} for _, relation in parts]
        for label, own in zip(labels, types, strict=True):
            for name in sorted(name for name, _ in own.items() ^ types[0].items()):
                how = "has another type in" if name in own and name in types[0] else "is only in one of"
                hint = "put a BasicLens between them, which hides, adds or converts it"
                raise bad_lens(f"the column {name} {how} {labels[0]} and {label}", hint)
        names = _names(parts[0][1])
        provenance = self._fold(lens.provenance)
        if provenance in types[0]:
            raise bad_lens(f"there is a column {provenance} already", "give provenanceColumn another name")
        selects = (
            f"SELECT {', '.join(map(self._quote, names))}"
            + (f", {self._dialect.quote_text(label)} AS {self._quote(provenance)}" if provenance else "")
            + f" FROM {source}"
            for (source, _), label in zip(parts, labels, strict=True)
        )
        tells_apart = provenance if len(set(labels)) == len(labels) else None
        return LensQuery(
            (" UNION " if lens.is_distinct else " UNION ALL ").join(selects),
            lambda: of_union([known_of(relation) for _, relation in parts], tells_apart),
        )

    def flattening(self, lens: Flattening) -> LensQuery:
        source, relation = self._read(lens.relation)
        column, *kept = (column_named(name, _names(relation), self._dialect) for name in (lens.column, *lens.kept))
        kept, element, position = list(dict.fromkeys(kept)), self._fold(lens.element), self._fold(lens.position)
        _check_distinct([*kept, element, position], "two columns", "give columns.new and columns.position other names")
        datatype, depth = lens.datatype.strip().lower(), len(_ARRAY.findall(lens.datatype))
        if not depth and datatype not in ("json", "jsonb"):
            raise bad_lens(f"{lens.datatype} cannot be flattened", "the datatype is json, jsonb or an array, as text[]")
        items = [f"lens.{self._quote(name)}" for name in kept] + [f"flat.element AS {self._quote(element)}"]
        items += [f"flat.place AS {self._quote(position)}"] if position else []
        if (form := self._dialect.flattenings.get(depth or datatype)) is None:
            raise bad_lens(f"{lens.datatype} cannot be flattened on {self._dialect.name}")
        rows = form.format(f"lens.{self._quote(column)}")

        def inherited() -> Known:
            known = known_of(relation).renamed({name: name for name in kept})
            keys = tuple((*key, position) for key in known.keys if position)
            return known.repeated(kept)._replace(keys=keys, not_null=known.not_null | ({position} - {""}))

        sql = f"SELECT {', '.join(items)} FROM {source} AS lens, {rows} AS flat(element, place)"
        return LensQuery(sql, inherited, failing=relation.failing.intersection(kept))

    def _read(self, name: Name) -> tuple[str, Relation]:
        parts = [self._quote(self._fold(part)) for part in name]
        try:
            return ".".join(parts), self._relations.named(parts)
        except InvalidInput as error:
            if not error.position and any("." in part for part in name):
                error.hint = 'a name is a list of its parts, as ["public", "person"]'
            raise


def _names(relation: Relation) -> list[str]:
    return [column.name for column in relation.columns]


def _check_distinct(names: Sequence[str], what: str, hint: str | None = None) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise bad_lens(f"{what} are named {name}", hint)
        seen.add(name)


def _expression(sql: str) -> str:
    """It is put into a query, so it must not reach beyond its place there."""
    text = statement(sql)
    if any(token.kind == "mark" and token.key in (",", ";", "(", ")") for token in tokenize(text)):
        raise bad_lens(f"this is not one expression: {text[:80]}", "is a bracket missing?")
    return text
