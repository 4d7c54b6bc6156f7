"""SPARQL's extension functions, which are named by IRIs.

Each module or folder here has a table `FUNCTIONS` from IRIs to `Function`s, and is found by being here. It declares the
operations that it needs as `tree.Operation`s, and a dialect takes their spellings through `Dialect.extended`.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Collection
from typing import NamedTuple, TypeAlias

from ontolive.sql.operators.comparison import Outcomes
from ontolive.sql.terms import Binding


class Function(NamedTuple):
    """It takes a binding for each argument. With a number of arguments that is not in `arities`, a call is an error."""

    arities: Collection[int]
    value: Callable[..., Binding]


class Predicate(NamedTuple):
    """A function that gives a boolean. In a filter its outcomes become plain conditions, which an index can serve."""

    arities: Collection[int]
    outcomes: Callable[..., Outcomes]


class Synonym(NamedTuple):
    """Another name for a function or operator of SPARQL's own."""

    arities: Collection[int]
    function: str


Extension: TypeAlias = Function | Predicate | Synonym


@functools.cache
def functions() -> dict[str, Extension]:
    modules = (importlib.import_module(module.name) for module in pkgutil.iter_modules(__path__, f"{__name__}."))
    return {iri: function for module in modules for iri, function in module.FUNCTIONS.items()}
