"""Parses property paths."""

from ontolive.sparql.algebra import Alternative, Inverse, NegatedSet, PathExpression, Repeat, Sequence
from ontolive.sparql.cursor import Cursor
from ontolive.terms import IRI, RDF_TYPE

_TYPE = IRI(RDF_TYPE)
_REPEATS = {"?": (True, False), "*": (True, True), "+": (False, True)}


class PathParser(Cursor):
    def property(self) -> IRI:
        if self.token != "a":
            return self.iri("a predicate")
        self.advance()
        return _TYPE

    def path(self) -> PathExpression:
        choices = [self._sequence()]
        while self.accept("|"):
            choices.append(self._sequence())
        return choices[0] if len(choices) == 1 else Alternative(tuple(choices))

    def _sequence(self) -> PathExpression:
        steps = [self._step()]
        while self.accept("/"):
            steps.append(self._step())
        return steps[0] if len(steps) == 1 else Sequence(tuple(steps))

    def _step(self) -> PathExpression:
        inverse = self.accept("^")
        if self.token == "(":
            self.open("(")
            path = self.path()
            self.close(")")
        else:
            path = self._negated_set() if self.accept("!") else self.property()
        if self.token in _REPEATS:
            path = Repeat(path, *_REPEATS[self.token])
            self.advance()
        return Inverse(path) if inverse else path

    def _negated_set(self) -> PathExpression:
        forwards: list[IRI] = []
        backwards: list[IRI] = []
        bracketed = self.accept("(")
        more = not bracketed or self.token != ")"
        while more:
            (backwards if self.accept("^") else forwards).append(self.property())
            more = bracketed and self.accept("|")
        if bracketed:
            self.expect(")")
        if not backwards:
            return NegatedSet(tuple(forwards))
        inverse = Inverse(NegatedSet(tuple(backwards)))
        return Alternative((NegatedSet(tuple(forwards)), inverse)) if forwards else inverse
