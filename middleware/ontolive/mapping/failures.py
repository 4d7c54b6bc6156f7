"""Which of a mapping's expressions may fail, such as a cast or a division.

The mapping's own SQL computes a column only for the rows that it keeps. A condition of ours on that column could reach
other rows, since the database moves conditions as it likes. So such a column must be guarded.
"""

import re
from collections.abc import Callable, Collection, Iterator

from ontolive.mapping.sql_outline import CLAUSES, JOINS, clauses, uses
from ontolive.mapping.sql_tokens import Tokens, key_at, levels, split

#: They give a value or NULL for any arguments of the right types.
_TOTAL_FUNCTIONS = frozenset(
    "abs age array_length array_to_string btrim cardinality cast ceil ceiling char_length character_length coalesce "  # noqa: SIM905
    "concat concat_ws date_part date_trunc extract floor greatest initcap json_extract_path json_extract_path_text "
    "json_typeof jsonb_extract_path jsonb_extract_path_text jsonb_typeof least left length lower lpad ltrim md5 nullif "
    "position replace reverse right round rpad rtrim split_part st_asgeojson st_asgml st_astext st_srid starts_with "
    "string_to_array strpos to_char translate trim trunc upper varchar to_json to_jsonb "
    "json_build_object jsonb_build_object array_agg string_agg row_number avg count max min sum".split()
)
_COMPARISONS = frozenset(("=", "<>", "!=", "<", "<=", ">", ">=", "@>", "<@", "&&"))
_TOTAL_OPERATORS = _COMPARISONS | {"||", "->", "->>", "#>", "#>>", "?"}
#: Only a pattern that is malformed makes them fail, and a constant one fails on any row.
_PATTERN_OPERATORS = frozenset(("like", "ilike", "~~", "~~*", "!~~", "!~~*", "~", "~*", "!~", "!~*", "to"))
_TEXT_TYPES = frozenset(("text", "varchar", "character", "char"))
_SEPARATORS = _COMPARISONS | {",", "and", "or", "when", "then", "else"}
_OUTLINE = CLAUSES | JOINS | {"(", "*", ",", "as", "with", "all"}
_RENAMING = re.compile(
    r"(?:from|join) (?:\(|name(?: other name)*) (?:as )?name \(|name \( as \(|union (?:all )?\(|^\( union"
    r"|\* (?:,|from).*union|union.*\* (?:,|from)"
)
_FILTERS = frozenset(("where", "join", "having"))


def may_fail(expression: Tokens) -> bool:
    """An operand that reads no column fails on all rows or on none, so it needs no guard."""
    for operand in split(expression, _SEPARATORS):
        if not all(use.is_call for use in uses(operand)) and any(
            _fails(operand, place) for place in range(len(operand))
        ):
            return True
    return False


def _fails(operand: Tokens, place: int) -> bool:
    token, rest = operand[place], operand[place + 1 : place + 2]
    if token.inner:
        return key_at(token.inner, 0) in ("select", "with") or may_fail(token.inner)
    if token.key in ("::", "as"):
        is_constant = place > 0 and operand[place - 1].kind in ("string", "number")
        is_text = bool(rest) and rest[0].text.lower() in _TEXT_TYPES and key_at(operand, place + 2) != "["
        return not (is_text or (is_constant and token.key == "::"))
    if token.key in _PATTERN_OPERATORS:
        return not rest or rest[0].kind != "string" or rest[0].text.endswith("\\'")
    if token.kind == "operator":
        is_plain_division = (
            token.key in ("/", "%") and bool(rest) and rest[0].text.isdecimal() and int(rest[0].text[:9])
        )
        return token.key not in _TOTAL_OPERATORS and not is_plain_division
    calls = uses(operand[max(place - 1, 0) : place + 2]) if key_at(operand, place + 1) == "(" else ()
    return any(use.is_call and use.parts[-1] is token for use in calls) and token.text.lower() not in _TOTAL_FUNCTIONS


def filters_rows(query: Tokens) -> bool:
    return any(token.key in _FILTERS for level in levels(query) for token in level)


def failing_columns(
    query: Tokens, columns: Collection[str], read: Collection[str], fold: Callable[[str], str]
) -> frozenset[str]:
    """Those of any query's `columns` that may fail. `read` names such columns of the relations that it reads.

    Columns are followed by their names. Where a query may rename them by position, all are taken to fail.
    """
    items = [pair for level in levels(query) for pair in _named_items(level)]
    failing, size = set(read), -1
    while len(failing) > size:
        size = len(failing)
        failing.update(fold(name) for names, value in items if _value_fails(value, failing, fold) for name in names)
    return frozenset(columns if failing and _renames(query) else failing.intersection(columns))


def _named_items(level: Tokens) -> Iterator[tuple[list[str], Tokens]]:
    """What the SELECTs of a union compute, with the names that each may get: those of the first SELECT."""
    lists = [split(body, {","}) for keyword, body in clauses(level) if keyword == "select"]
    for items in lists:
        for first, item in zip(lists[0], items, strict=False):
            if first and item and item[-1].key != "*":
                is_aliased = len(first) > 1 and first[-1].is_name and first[-2].kind not in ("mark", "operator")
                named = first[-1:] if is_aliased else [token for part in levels(first) for token in part]
                value = item[:-2] if key_at(item, len(item) - 2) == "as" else item
                yield [token.text for token in named if token.is_name] or ["?column?"], value


def _value_fails(value: Tokens, failing: Collection[str], fold: Callable[[str], str]) -> bool:
    return may_fail(value) or any(not use.is_call and fold(use.parts[-1].text) in failing for use in uses(value))


def _renames(query: Tokens) -> bool:
    """Whether an alias has a list of columns, or a union has a star or a branch in parentheses."""
    for level in levels(query):
        outline = " ".join(t.key if t.key in _OUTLINE else "name" if t.is_name else "other" for t in level)
        if _RENAMING.search(outline):
            return True
    return False
