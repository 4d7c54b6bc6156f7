"""The outline of a query: the relations that it names, its clauses, and the names and calls in its expressions."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ontolive.mapping.sql_tokens import Token, Tokens, dotted_name, key_at

#: Each ends the clause before it.
CLAUSES = frozenset(
    "select from where group having window qualify order limit offset fetch for into union intersect except".split()  # noqa: SIM905
)
JOINS = frozenset("join inner cross left right full natural on using tablesample".split())  # noqa: SIM905
#: Reserved words that stand for a value.
VALUE_WORDS = frozenset(
    "null true false user current_user current_role session_user system_user current_catalog current_schema "  # noqa: SIM905
    "current_date current_time current_timestamp localtime localtimestamp".split()
)
#: Reserved words of expressions. Any other word may be a name.
_SYNTAX = VALUE_WORDS | frozenset(
    "and or not is isnull notnull in like ilike similar to between symmetric when then else as from for distinct "  # noqa: SIM905
    "all any some array both leading trailing collate with".split()
)


class RelationName(NamedTuple):
    """A table, view or lens in a query. With a `keyword` it is the whole of a query: `TABLE name`."""

    parts: Tokens
    has_alias: bool
    keyword: Token | None


class Use(NamedTuple):
    """A name in an expression: that of a function if `is_call`, and else most likely a column's."""

    parts: Tokens
    is_call: bool


def clauses(tokens: Tokens) -> list[tuple[str, list[Token]]]:
    """Each clause with its keyword. What comes before the first has none."""
    found: list[tuple[str, list[Token]]] = [("", [])]
    for place, token in enumerate(tokens):
        if _starts_clause(tokens, place):
            found.append((token.key, []))
        else:
            found[-1][1].append(token)
    return found if found[0][1] else found[1:]


def _starts_clause(tokens: Tokens, place: int) -> bool:
    key = tokens[place].key
    return key in CLAUSES and (key_at(tokens, place - 1), key) not in (("distinct", "from"), ("within", "group"))


def relation_names(
    tokens: Tokens, fold: Callable[[str], str], local: frozenset[str] = frozenset(), *, in_from: bool = False
) -> Iterator[RelationName]:
    """At any depth, and without those that a WITH defines. `fold` gives the name that an identifier stands for."""
    defined = _common_tables(tokens, fold)
    if key_at(tokens, 1) == "recursive":
        local = local.union(defined.values())
    is_next, is_select = in_from, False
    for place, token in enumerate(tokens):
        key, was_next, is_next = token.key, is_next, False
        if token.kind == "group":
            yield from relation_names(token.inner, fold, local, in_from=was_next and key == "(")
            local = local | {defined[place]} if place in defined else local
        elif _starts_clause(tokens, place) or key in ("with", "values"):
            is_select = is_select or key == "select"
            in_from = is_next = (key == "from" and is_select) or (key == "with" and place > 0 and in_from)
            is_next = is_next and key == "from"
        elif key in ("join", "table") or (key == "," and in_from) or (key in ("only", "lateral") and was_next):
            is_next = True
        elif was_next and (parts := dotted_name(tokens, place)):
            after = place + 2 * len(parts) - 1
            if key_at(tokens, after) != "(" and (len(parts) > 1 or fold(token.text) not in local):
                has_alias = after < len(tokens) and tokens[after].is_name and tokens[after].key not in CLAUSES | JOINS
                yield RelationName(
                    parts, has_alias, tokens[place - 1] if key_at(tokens, place - 1) == "table" else None
                )


def _common_tables(tokens: Tokens, fold: Callable[[str], str]) -> dict[int, str]:
    """The names that a leading WITH defines, by the place of each one's query."""
    defined: dict[int, str] = {}
    name = ""
    for place, token in enumerate(tokens if key_at(tokens, 0) == "with" else ()):
        if token.key in ("select", "table", "values"):
            break
        if token.is_name and key_at(tokens, place - 1) in ("with", "recursive", ","):
            name = fold(token.text)
        elif token.key == "(" and tokens[place - 1].text.lower() in ("as", "materialized"):
            defined[place] = name
    return defined


def uses(tokens: Tokens) -> Iterator[Use]:
    """The names in an expression, at any depth. Those of types and collations are left out."""
    place = 0
    while place < len(tokens):
        token, before = tokens[place], key_at(tokens, place - 1)
        parts = dotted_name(tokens, place) if token.key not in _SYNTAX else ()
        place += max(1, 2 * len(parts) - 1)
        following = tokens[place] if place < len(tokens) else None
        if token.inner:
            yield from uses(token.inner[2:] if before == "extract" else token.inner)
        elif token.key == "at" and (key_at(tokens, place), key_at(tokens, place + 1)) == ("time", "zone"):
            place += 2
        elif parts and before not in ("::", "as", "collate", ".") and not (following and following.kind == "string"):
            yield Use(parts, following is not None and following.key == "(")
