"""Walks over graphs that are given by a function."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reach(roots: Iterable[Node], step: Callable[[Node], Iterable[Node]]) -> set[Node]:
    """The roots, and all that `step` leads to from them."""
    found = set(roots)
    pending = list(found)
    while pending:
        for node in step(pending.pop()):
            if node not in found:
                found.add(node)
                pending.append(node)
    return found


def consequences(clauses: Iterable[tuple[Collection[Node], Node]]) -> set[Node]:
    """The least set that has the conclusion of each clause all of whose premises it has."""
    waiting: dict[Node, list[tuple[set[Node], Node]]] = {}
    facts = []
    for premises, conclusion in clauses:
        missing = set(premises)
        facts += [] if missing else [conclusion]
        for premise in missing:
            waiting.setdefault(premise, []).append((missing, conclusion))

    def fired(node: Node) -> Iterator[Node]:
        for missing, conclusion in waiting.get(node, ()):
            missing.remove(node)
            if not missing:
                yield conclusion

    return reach(facts, fired)


def strong_components(roots: Iterable[Node], step: Callable[[Node], Iterable[Node]]) -> Iterator[list[Node]]:
    """The groups of nodes that lead to each other, each after all that it leads to. By Tarjan, without recursion."""
    lowest: dict[Node, float] = {}
    stack: list[Node] = []
    walk: list[tuple[Node | None, int, Iterator[Node]]] = [(None, 0, iter(roots))]
    while walk:
        node, place, successors = walk[-1]
        for other in successors:
            if other not in lowest:
                lowest[other] = len(stack)
                walk.append((other, len(stack), iter(step(other))))
                stack.append(other)
                break
            if node is not None:
                lowest[node] = min(lowest[node], lowest[other])
        else:
            walk.pop()
            if node is not None and lowest[node] == place:
                yield stack[place:]
                lowest |= dict.fromkeys(stack[place:], float("inf"))
                del stack[place:]
            elif node is not None and (parent := walk[-1][0]) is not None:
                lowest[parent] = min(lowest[parent], lowest[node])
