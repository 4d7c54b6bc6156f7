"""The conditions and values in a mapping's SQL, as expressions over the tables that it reads.

The simplest conditions become the optimiser's own, so that it can reason about them. Everything else keeps the text
that its author wrote, with holes for the columns, and so means what it meant.
"""

from collections.abc import Callable, Mapping, Sequence

from ontolive.mapping.catalog import Catalog, find_name
from ontolive.mapping.failures import may_fail
from ontolive.mapping.sql_outline import VALUE_WORDS, uses
from ontolive.mapping.sql_tokens import Token, Tokens, dotted_name, levels, split
from ontolive.mapping.views import Field
from ontolive.sql import logic
from ontolive.sql.dialects.spelling import braced
from ontolive.sql.lexical import parse
from ontolive.sql.printer import print_statement
from ontolive.sql.tree import INTEGERS, Column, Expr, Op, Select, Source, Table, Value, Verbatim, column_name

#: A constant that is written in its canonical form is read by the database as just that value of these types.
_EXACT_TYPES = frozenset({*INTEGERS, "text", "bool", "date", "numeric"})
_SIGNS = {"=": "=", "<>": "<>", "!=": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
#: They look like calls, and no catalog lists them.
_SYNTAX_CALLS = frozenset(("cast", "coalesce", "nullif", "greatest", "least", "trim", "extract", "position", "varying"))
_NOT_SCALAR = frozenset(("select", "table", "values", "over", "filter", "within"))


class Opaque(Exception):
    """It is not certain that a query means the same when it is seen through."""


class Scope:
    """The columns that the expressions of one SELECT can name."""

    def __init__(self, sql: str, catalog: Catalog, is_scalar: Callable[[str], bool]) -> None:
        self._sql, self._catalog, self._is_scalar = sql, catalog, is_scalar
        self.aliases: dict[str, Mapping[str, Field]] = {}
        self._kept_texts: list[Op] = []

    def fields_of(self, alias: Token) -> Mapping[str, Field]:
        if (name := find_name(alias.text, self.aliases, self._catalog.dialect)) is None:
            raise Opaque
        return self.aliases[name]

    def value(self, tokens: Tokens) -> Field:
        """Its type is "raw" unless it is a column."""
        if not tokens:
            raise Opaque
        return self._column(tokens) or self._kept(tokens, "raw")

    def condition(self, tokens: Tokens) -> Field:
        if not tokens:
            raise Opaque
        if len(tokens) == 1 and tokens[0].key == "(":
            return self.condition(tokens[0].inner)
        for word, connect in (("or", logic.any_of), ("and", logic.all_of)):
            if len(operands := split(tokens, (word,))) > 1:
                parts = [self.condition(operand) for operand in operands]
                if any(part.may_fail for part in parts):
                    raise Opaque  # the author may count on the order in which the database tests them
                return Field(connect(part.value for part in parts))
        if tokens[0].key == "not":
            negated = self.condition(tokens[1:])
            return negated._replace(value=logic.negate(negated.value))
        simple = self._simple_condition(tokens)
        return self._kept(tokens, "bool") if simple is None else Field(simple)

    def verify(self, tables: Sequence[Table]) -> None:
        """Has the database read the kept texts where their holes are columns, and no other name is.

        It refuses them if a word that is syntax was taken for a column, or the other way round.
        """
        if not self._kept_texts:
            return
        values = tuple(dict.fromkeys(arg for kept in self._kept_texts for arg in kept.args))
        holes = {value: Column(len(tables), column_name(place), "raw") for place, value in enumerate(values)}
        inner = Source(len(tables), Select(values, tuple(map(Source, range(len(tables)), tables))))
        texts = tuple(kept._replace(args=tuple(holes[arg] for arg in kept.args)) for kept in self._kept_texts)
        self._catalog.columns(print_statement(Select(texts, (inner,)), self._catalog.dialect).sql)

    def _simple_condition(self, tokens: Tokens) -> Expr | None:
        if len(tokens) == 1 and tokens[0].key in ("true", "false"):
            return logic.truth(tokens[0].key == "true")
        length = max(1, 2 * len(dotted_name(tokens, 0)) - 1)
        left, rest = self._operand(tokens[:length]), tokens[length:]
        keys = [token.key for token in rest]
        if left is None:
            return None
        if keys and keys[0] in _SIGNS and (right := self._operand(rest[1:])) is not None:
            return _comparison(_SIGNS[keys[0]], left, right)
        if isinstance(left, Token) or left.is_converted:
            return None  # a composite value, for one, is NULL in a way of its own
        if not keys and left.value.type == "bool":
            return logic.equal(left.value, logic.TRUE)
        if keys in (["is", "null"], ["is", "not", "null"]):
            return logic.not_null(left.value) if "not" in keys else logic.negate(logic.not_null(left.value))
        if keys in (["in", "("], ["not", "in", "("]):
            # The database gives the items one type, so each compares as it would alone only if it has the column's.
            items = [_exactly(left, item[0]) if len(item) == 1 else None for item in split(rest[-1].inner, {","})]
            if None not in items:
                listed = logic.any_of(logic.equal(left.value, item) for item in items if item)
                return logic.negate(listed) if keys[0] == "not" else listed
        if len(keys) == 4 and (keys[0], keys[2]) == ("between", "and"):
            low, high = self._operand(rest[1:2]), self._operand(rest[3:])
            if low and high:
                return logic.all_of((_comparison(">=", left, low), _comparison("<=", left, high)))
        if len(keys) == 2 and keys[0] in ("like", "ilike") and rest[1].kind == "string" and not may_fail(tokens):
            return _comparison(keys[0].upper(), left, rest[1])
        return None

    def _operand(self, tokens: Tokens) -> Field | Token | None:
        """A column that is not computed, or a constant."""
        if len(tokens) == 1 and constant_text(tokens[0]) is not None:
            return tokens[0]
        field = self._column(tokens)
        return field if field and not field.may_fail and isinstance(field.value, Column | Value) else None

    def _column(self, tokens: Tokens) -> Field | None:
        parts = dotted_name(tokens, 0)
        if not parts or len(tokens) != 2 * len(parts) - 1 or parts[0].key in VALUE_WORDS:
            return None
        if (field := self._find(parts)) is None:
            raise Opaque
        return field

    def _find(self, parts: Tokens) -> Field | None:
        if len(parts) > 2:
            raise Opaque
        dialect, written = self._catalog.dialect, parts[-1].text
        candidates = [self.fields_of(parts[0])] if len(parts) == 2 else self.aliases.values()
        found = [fields[name] for fields in candidates if (name := find_name(written, fields, dialect)) is not None]
        if len(found) > 1:
            raise Opaque
        return found[0] if found else None

    def _kept(self, tokens: Tokens, type_: str) -> Field:
        """An expression in its author's words, if it gives one value for each row."""
        # Whether a column hides a word such as `user` is up to the engine.
        words = (token for level in levels(tokens) for token in level if token.key in VALUE_WORDS)
        if not is_scalar(tokens, self._is_scalar) or any(self._find([word]) for word in words):
            raise Opaque
        pieces, fields, offset = list[str](), list[Field](), tokens[0].start
        for parts, is_call in uses(tokens):
            if not is_call and (field := self._find(parts)):
                pieces += braced(self._sql[offset : parts[0].start]), f"{{{len(fields)}}}"
                fields.append(field)
                offset = parts[-1].end
        form = f"({''.join(pieces)}{braced(self._sql[offset : tokens[-1].end])})"
        self._kept_texts.append(kept := Op(Verbatim(form), tuple(map(_untyped, fields)), type_))
        return Field(kept, may_fail(tokens) or any(field.may_fail for field in fields))


def is_scalar(expression: Tokens, is_scalar_function: Callable[[str], bool]) -> bool:
    """Whether it gives one value for a row, which depends on no other row."""
    called = (parts[-1] for parts, is_call in uses(expression) if is_call)
    functions = {name.text.lower() if name.kind == "word" else name.text[1:-1] for name in called}
    keys = {token.key for level in levels(expression) for token in level}
    return keys.isdisjoint(_NOT_SCALAR) and all(map(is_scalar_function, sorted(functions - _SYNTAX_CALLS)))


def constant_text(token: Token) -> str | None:
    """What a string, a number or a truth value says."""
    if token.kind == "string":
        return token.text[1:-1].replace("''", "'")
    return token.text.lower() if token.kind == "number" or token.key in ("true", "false") else None


def _untyped(field: Field) -> Expr:
    """The optimiser puts no equal column in place of this one, which might have another width, scale or collation."""
    if field.is_merged:
        raise Opaque
    return Column(field.value.source, field.value.name, "raw") if type(field.value) is Column else field.value


def _comparison(sign: str, *sides: Field | Token) -> Expr:
    if sign == "=":
        sides = tuple(sorted(sides, key=lambda side: isinstance(side, Token)))
        if isinstance(sides[0], Field) and (other := _exactly(*sides)):
            return logic.equal(sides[0].value, other)
    elif sign != "<>" and any(isinstance(side, Field) and side.is_merged for side in sides):
        raise Opaque
    left, right = (
        Op(Verbatim(braced(side.text)), (), "raw")
        if isinstance(side, Token)
        else side.value.raw()
        if type(side.value) is Column
        else side.value
        for side in sides
    )
    return logic.compare(sign, left, right)


def _exactly(field: Field | Token, other: Field | Token) -> Expr | None:
    """The other side, if the database takes it for equal to the field just where their lexical forms are."""
    if isinstance(field, Token) or field.is_converted or (isinstance(other, Field) and other.is_converted):
        return None
    type_ = field.value.type
    if isinstance(other, Field):
        return other.value if logic.family(other.value.type) == logic.family(type_) else None
    text = constant_text(other)
    is_read_so = type_ in _EXACT_TYPES and (other.kind == "string" or type_ not in ("text", "date"))
    return Value(text, type_) if is_read_so and text is not None and parse(text, type_) == text else None
