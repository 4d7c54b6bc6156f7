"""The classes and properties that reasoning invents. They pass for names, and carry their definitions with them."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import AUXILIARY, Argument, Concept
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.horn.automata import Automaton


class Reaching(NamedTuple):
    """What has a path that takes an automaton from a state to a final one, and ends in the filler if there is one."""

    automaton: Automaton
    state: int
    filler: Concept | None


class Loop(NamedTuple):
    """What has a path down among its unnamed descendants and back, which takes an automaton between two states."""

    automaton: Automaton
    start: int
    end: int


class Intersection(NamedTuple):
    parts: tuple[Concept, ...]


class Exactly(NamedTuple):
    """The class of one individual or value."""

    term: Argument


#: An automaton is the property that holds between the ends of the paths which it accepts.
Meaning: TypeAlias = Reaching | Loop | Intersection | Exactly | Automaton


class Invented(str):
    """Equal meanings have equal names. No IRI has the `|` in them, so no query can write one."""

    meaning: Meaning


def invent(meaning: Meaning) -> Invented:
    name = Invented(f"{AUXILIARY}|{hashlib.sha256(ascii(meaning).encode()).hexdigest()[:24]}")
    name.meaning = meaning
    return name


def intersection(concepts: Iterable[Concept]) -> Concept:
    parts = tuple(sorted(concepts, key=concept_order))
    return parts[0] if len(parts) == 1 else invent(Intersection(parts))
