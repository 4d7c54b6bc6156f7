"""The base of the parser: moving over tokens, errors, the prologue, and terms."""

import difflib
import re
from collections.abc import Iterable, Mapping

from ontolive.errors import InvalidInput, Position, Unsupported
from ontolive.runtime import deadline
from ontolive.sparql.algebra import Node
from ontolive.sparql.iris import resolve
from ontolive.sparql.lexer import BATCH, Tokens
from ontolive.terms import (
    IRI,
    STANDARD_PREFIXES,
    XSD_BOOLEAN,
    XSD_DECIMAL,
    XSD_DOUBLE,
    XSD_INTEGER,
    Literal,
    Variable,
    tagged,
)

_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


def too_complex(max_depth: int, position: Position | None = None) -> Unsupported:
    return Unsupported(
        f"the query is nested too deeply: the limit is {max_depth} levels",
        code="too-complex",
        hint="each bracket, OPTIONAL, MINUS, BIND, AS and arithmetic operator adds a level",
        position=position,
    )


def nearest(word: str, known: Iterable[str]) -> str | None:
    matches = difflib.get_close_matches(word[:100], deadline.checking(known), n=1, cutoff=0.7)
    return f"did you mean {matches[0]}?" if matches else None


class Cursor:
    """`token` is the next token. A method named after a rule of the grammar consumes it or raises."""

    def __init__(self, text: str, base: str | None, max_depth: int, prefixes: Mapping[str, str]) -> None:
        self.tokens = Tokens(text)
        self._texts = self.tokens.texts
        self.index = 0
        self.token = self._texts[0]
        self.base = base
        self.prefixes = {**STANDARD_PREFIXES, **prefixes}
        self.max_depth = max_depth
        self._depth = 0
        self._hidden = 0
        self._known: dict[str, Node] = {}

    def advance(self) -> None:
        self.index += 1
        self.token = self._texts[self.index]
        if not self.index % BATCH:
            deadline.check()

    def accept(self, token: str) -> bool:
        """Consumes a sign, or a keyword in any case, if it is next."""
        if self.token.upper() != token:
            return False
        self.advance()
        return True

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.expected(token if token.isalpha() else repr(token))

    def open(self, bracket: str) -> None:
        self.expect(bracket)
        self._depth += 1
        self.check_depth(self._depth)

    def close(self, bracket: str) -> None:
        self.expect(bracket)
        self._depth -= 1
        # What follows a closing bracket may walk all that the brackets hold.
        deadline.check()

    def check_depth(self, depth: int) -> None:
        if depth > self.max_depth:
            raise too_complex(self.max_depth, self.tokens.position(self.index))

    def error(self, message: str, *, at: int | None = None, hint: str | None = None) -> InvalidInput:
        position = self.tokens.position(self.index if at is None else at)
        return InvalidInput(message, code="syntax-error", hint=hint, position=position)

    def expected(self, what: str, keywords: Iterable[str] = ()) -> InvalidInput:
        hint = None
        if self.token == "<":
            hint = 'an IRI ends with > and holds no space and none of <"{}|^`\\'
        elif self.token.replace("_", "").isalnum():
            hint = nearest(self.token.upper(), keywords)
        return self.error(f"expected {what}, but found {self.tokens.describe(self.index)}", hint=hint)

    def hidden_variable(self) -> Variable:
        self._hidden += 1
        return Variable(f"_:{self._hidden}")

    def prologue(self) -> None:
        self._known.clear()
        while True:
            if self.accept("PREFIX"):
                prefix, colon, local = self.token.partition(":")
                if not colon or local or self.token[0] in "<\"'":
                    raise self.expected("a prefix such as ex:")
                self.advance()
                self.prefixes[prefix] = self._iri_reference()
            elif self.accept("BASE"):
                self.base = self._iri_reference()
            else:
                return

    def _iri_reference(self) -> str:
        if self.token[0] != "<" or self.token[-1] != ">":
            raise self.expected("an IRI in angle brackets")
        reference = self.token[1:-1]
        self.advance()
        return resolve(reference, self.base) if self.base else reference

    def term(self) -> Node | None:
        """Consumes a variable, IRI or literal, if one is next."""
        token = self.token
        if (term := self._known.get(token)) is not None:
            self.advance()
            return term
        first = token[0]
        if first in "\"'":
            return self._string_literal()
        if first == "<" and token[-1] == ">":
            term = self._known[token] = IRI(self._iri_reference())
            return term
        if first in "?$" and token != "?":
            term = Variable(token[1:])
        elif ":" in token and first != "_":
            term = self._prefixed_name()
        elif first in "0123456789+-." and token[-1].isdigit():
            term = Literal(token, XSD_DOUBLE if "e" in token.lower() else XSD_DECIMAL if "." in token else XSD_INTEGER)
        elif token.lower() in ("true", "false"):
            term = Literal(token.lower(), XSD_BOOLEAN)
        else:
            return None
        self._known[token] = term
        self.advance()
        return term

    def _prefixed_name(self) -> IRI:
        prefix, _, local = self.token.partition(":")
        if prefix not in self.prefixes:
            hint = nearest(f"{prefix}:", [f"{known}:" for known in self.prefixes])
            raise InvalidInput(
                f"the prefix {prefix}: is not declared",
                code="unknown-prefix",
                hint=hint or f"declare it first, with PREFIX {prefix}: <…>",
                position=self.tokens.position(self.index),
            )
        return IRI(self.prefixes[prefix] + local.replace("\\", ""))

    def string(self) -> str:
        token = self.token
        if token[0] not in "\"'":
            raise self.expected("a string")
        self.advance()
        text = token[3:-3] if token.startswith(token[0] * 3) else token[1:-1]
        return _ESCAPE.sub(lambda match: _ESCAPED.get(match[1], match[1]), text) if "\\" in text else text

    def _string_literal(self) -> Literal:
        lexical = self.string()
        if self.token[0] == "@":
            language = self.token[1:]
            self.advance()
            return tagged(lexical, language)
        return Literal(lexical, self.iri("a datatype's IRI").value) if self.accept("^^") else Literal(lexical)

    def at_variable(self) -> bool:
        return self.token[0] in "?$" and self.token != "?"

    def at_iri(self) -> bool:
        first = self.token[0]
        return self.token[-1] == ">" if first == "<" else ":" in self.token and first not in "_\"'"

    def variable(self) -> Variable:
        if self.at_variable() and isinstance(term := self.term(), Variable):
            return term
        raise self.expected("a variable")

    def iri(self, what: str = "an IRI") -> IRI:
        if self.at_iri() and isinstance(term := self.term(), IRI):
            return term
        raise self.expected(what)

    def variable_or_iri(self) -> Variable | IRI:
        return self.variable() if self.at_variable() else self.iri("a variable or an IRI")
