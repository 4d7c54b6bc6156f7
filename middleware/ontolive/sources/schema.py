"""What a mapping has asked of a catalog, so that DDL which changes none of the answers can be passed over."""

import contextlib
from collections.abc import Callable
from typing import Any, cast

from ontolive.errors import InvalidInput
from ontolive.sources.protocol import SourceCatalog
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.tree import Column, Table

#: The name of a method or attribute of the catalog, and the arguments if it is a method.
_Question = tuple[str, tuple[Any, ...] | None]


class Recording:
    """It stands in for a catalog, and notes each question with its answer."""

    def __init__(self, catalog: SourceCatalog) -> None:
        self._catalog: SourceCatalog | None = catalog
        self._answers: dict[_Question, object] = {}
        # Binding adds declared keys to a table, so each is noted as it was when first met.
        self._tables: dict[Table, tuple[object, ...]] = {}
        self._references: dict[str, list[tuple[str, object]]] = {}

    @property
    def catalog(self) -> SourceCatalog:
        return cast(SourceCatalog, self)

    def __getattr__(self, name: str) -> Any:
        if not callable(member := getattr(self._catalog, name)):
            self._answers[name, None] = self._summary(member)
            return member
        return lambda *arguments: self._ask(name, member, arguments)

    def finish(self) -> None:
        """Let go of the catalog."""
        self._catalog, self._tables = None, {}

    def holds_in(self, catalog: SourceCatalog) -> bool:
        """Whether another catalog gives the same answers."""
        other = Recording(catalog)
        for name, arguments in self._answers:
            member = getattr(other, name)
            if arguments is not None:
                with contextlib.suppress(InvalidInput):
                    member(*arguments)
        return (other._answers, other._foreign_keys()) == (self._answers, self._foreign_keys())

    def _ask(self, name: str, method: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            answer = method(*arguments)
        except InvalidInput as error:
            self._answers[name, arguments] = error.message
            raise
        self._answers[name, arguments] = self._summary(answer)
        return answer

    def _summary(self, answer: object) -> object:
        if isinstance(answer, Table):
            if answer not in self._tables:
                self._tables[answer] = answer.sql, dict(answer.columns), answer.not_null, answer.keys
                self._references[answer.sql] = [
                    (key.table.sql, (key.columns, key.references)) for key in answer.foreign_keys
                ]
            return self._tables[answer]
        if isinstance(answer, Dialect):
            own = {name: value for name, value in vars(answer).items() if name != "spellings"}
            return type(answer), own, answer.spellings.keys()
        if isinstance(answer, list | tuple) and not isinstance(answer, Column):
            return [self._summary(item) for item in answer]
        if isinstance(answer, dict):
            return [self._summary(item) for item in answer.items()]
        return answer

    def _foreign_keys(self) -> dict[str, list[tuple[str, object]]]:
        """Only those between tables that were asked for."""
        asked = self._references
        return {table: [key for key in keys if key[0] in asked] for table, keys in asked.items()}
