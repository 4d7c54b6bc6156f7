"""A repeated property path as an automaton whose states are its single steps, after Glushkov."""

from ontolive.sparql.algebra import Alternative, Inverse, PathExpression, Repeat, Sequence
from ontolive.sparql.traversal import may_stay


class Positions:
    """The steps are numbered. A path that is not empty begins with one of `first`, and ends with one of `last`."""

    def __init__(self, path: Repeat) -> None:
        self.steps: list[PathExpression] = []
        #: For each step, those that may come just before it.
        self.preceding: dict[int, set[int]] = {}
        self._repetitions = 0
        self.first, self.last = self._ends(path, inverse=False)
        #: Whether it has a repetition within it.
        self.is_nested = self._repetitions > 1

    def _ends(self, path: PathExpression, *, inverse: bool) -> tuple[list[int], list[int]]:
        first: list[int] = []
        last: list[int] = []
        match path:
            case Inverse(inner):
                return self._ends(inner, inverse=not inverse)
            case Repeat(inner, _, more):
                self._repetitions += 1
                first, last = self._ends(inner, inverse=inverse)
                self._link(last if more else [], first)
            case Alternative(choices):
                for starts, ends in (self._ends(choice, inverse=inverse) for choice in choices):
                    first, last = first + starts, last + ends
            case Sequence(steps):
                is_at_start = True
                for step in reversed(steps) if inverse else steps:
                    starts, ends = self._ends(step, inverse=inverse)
                    self._link(last, starts)
                    first, last = first + starts * is_at_start, last * may_stay(step) + ends
                    is_at_start &= may_stay(step)
            case _:
                first = last = [len(self.steps)]
                self.steps.append(Inverse(path) if inverse else path)
        return first, last

    def _link(self, earlier: list[int], later: list[int]) -> None:
        for number in later if earlier else ():
            self.preceding.setdefault(number, set()).update(earlier)
