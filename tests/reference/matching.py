"""The solutions of basic graph patterns and of property paths, by their definitions."""

from pyoxigraph import BlankNode, NamedNode, Variable

from tests.reference.chase import Unnamed
from tests.reference.logic import THING, TYPE
from tests.reference.queries import Step


class Undetermined(Exception):
    """The standard allows several answers, or there are too many solutions to find in this slow way."""


class Search:
    """Backtracking over a model. Only the `existential` variables may stand for unnamed individuals."""

    def __init__(self, model, existential=frozenset(), patience=20_000):
        self._model, self._existential, self._patience = model, existential, patience

    def solutions(self, triples, binding):
        """Each match once if no variable is existential; otherwise some more than once."""
        self._patience -= 1
        if self._patience < 0:
            raise Undetermined("too many matches")
        if not triples:
            yield binding
            return
        for index, pattern in enumerate(triples):
            candidates = self._candidates(pattern, binding)
            if candidates is not None:
                for triple in candidates:
                    if (extended := self._unify(pattern, triple, binding)) is not None:
                        yield from self.solutions(triples[:index] + triples[index + 1 :], extended)
                return
        for variable, node in self._starts(triples, binding):
            yield from self.solutions(triples, binding | {variable: node})

    def _candidates(self, pattern, binding):
        """The triples that a pattern might match, or None if there may be no end of them."""
        s, p, o = (binding.get(term) if isinstance(term, Variable) else term for term in pattern)
        if s is not None and pattern[1:] == (TYPE, THING):
            is_individual = THING in s.label if isinstance(s, Unnamed) else s in self._model.individuals
            return [(s, TYPE, THING)] if is_individual else self._model.leaving(s)
        if s is not None:
            return self._model.leaving(s)
        may_be_class = p in (None, TYPE) and isinstance(o, NamedNode)
        if o is None or pattern[1:] == (TYPE, THING) or (may_be_class and pattern[0] in self._existential):
            return None
        return self._model.reaching(o)

    def _starts(self, triples, binding):
        """Where to begin in a part of the pattern that nothing bound leads to.

        A match lies in one tree if it has no named term. Its topmost individual then has the label of a representative,
        so the same match is found below that one: it is enough to try each variable at each representative.
        """
        subjects = [s for s, _, _ in triples]
        if named := [s for s in subjects if s not in self._existential]:
            return [(named[0], term) for term in self._model.terms]
        ends = {term for s, _, o in triples for term in (s, o) if isinstance(term, Variable) and term not in binding}
        # A bound object may be a class or an individual. In the second case its subject is next to it.
        objects = [binding.get(o, o) for _, _, o in triples]
        nodes = [
            *self._model.terms,
            *self._model.representatives,
            *(s for o in objects for s, _, _ in self._model.reaching(o)),
        ]
        return [(v, node) for v in ends for node in (nodes if v in self._existential else self._model.terms)]

    def _unify(self, pattern, triple, binding):
        for term, node in zip(pattern, triple, strict=True):
            if not isinstance(term, Variable):
                if term != node:
                    return None
            elif term not in binding:
                if isinstance(node, Unnamed) and term not in self._existential:
                    return None
                binding = binding | {term: node}
            elif binding[term] != node:
                return None
        return binding


def translate(triples):
    """Blank nodes and the steps of sequences become variables (18.2.2.4). Returns the triples, and the other paths."""
    queue = [tuple(Variable(f"_{t.value}") if isinstance(t, BlankNode) else t for t in triple) for triple in triples]
    plain, paths = [], []
    for number, (s, p, o) in enumerate(queue):
        match p:
            case Step("^", (inner,)):
                queue.append((o, inner, s))
            case Step("/", (first, second)):
                middle = Variable(f"_step{number}")
                queue += [(s, first, middle), (middle, second, o)]
            case Step():
                paths.append((s, p, o))
            case _:
                plain.append((s, p, o))
    return plain, paths


def path_solutions(graph, pattern):
    s, path, o = pattern
    if isinstance(s, Variable) and not isinstance(o, Variable):
        s, path, o = o, Step("^", (path,)), s
    for start in graph.terms if isinstance(s, Variable) else [s]:
        for end in _ends(graph, start, path, True):
            if end == (start if s == o else o) or (isinstance(o, Variable) and s != o):
                yield {term: node for term, node in ((s, start), (o, end)) if isinstance(term, Variable)}


def _ends(graph, node, path, forwards):
    """Where a path leads from a node, with the multiplicities of 18.4."""
    match path:
        case NamedNode():
            return [end for p, end in _neighbours(graph, node, forwards) if p == path]
        case Step("^", (inner,)):
            return _ends(graph, node, inner, not forwards)
        case Step("|", choices):
            return [end for choice in choices for end in _ends(graph, node, choice, forwards)]
        case Step("/", steps):
            first, second = steps if forwards else reversed(steps)
            return [e for middle in _ends(graph, node, first, forwards) for e in _ends(graph, middle, second, forwards)]
        case Step("!", members):
            plain = [member for member in members if isinstance(member, NamedNode)]
            inverse = [member.parts[0] for member in members if isinstance(member, Step)]
            halves = [(excluded, way) for excluded, way in ((plain, forwards), (inverse, not forwards)) if excluded]
            return [
                end
                for excluded, way in halves
                for end in {end for p, end in _neighbours(graph, node, way) if p not in excluded}
            ]
        case Step("?", (inner,)):
            return list({node, *_ends(graph, node, inner, forwards)})
    reached = [node] if path.operator == "*" else list(set(_ends(graph, node, path.parts[0], forwards)))
    for known in reached:
        reached += set(_ends(graph, known, path.parts[0], forwards)).difference(reached)
    return reached


def _neighbours(graph, node, forwards):
    if forwards:
        return [(p, o) for _, p, o in graph.leaving(node)]
    return [(p, s) for s, p, _ in graph.reaching(node)]
