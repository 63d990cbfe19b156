"""Keeps each answer on disk, so that a run can be resumed."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

from fairdraft.model.draft import Draft
from fairdraft.model.queries import INDIFFERENT, Query, Value
from fairdraft.model.results import Result


class Journal:
    """A file of questions and answers. `key` gives a stable text for an agent or item."""

    def __init__(self, path: str | os.PathLike[str], *, key: Callable[[Any], str] = repr) -> None:
        self.path = path
        self._key = key

    @contextlib.asynccontextmanager
    async def attached(self, draft: Draft, algorithm: str) -> AsyncIterator[None]:
        """Hold the file for one run."""
        self._items = {self._key(item): item for item in draft.items}
        with contextlib.closing(sqlite3.connect(self.path)) as self._db:
            self._db.execute("CREATE TABLE IF NOT EXISTS answers (question PRIMARY KEY, answer)")
            self._known = dict(self._db.execute("SELECT question, answer FROM answers"))
            yield

    def recall(self, query: Query) -> Any:
        """The stored answer as an oracle would give it. Raises `KeyError` if there is none."""
        stored = self._known[self._text(query)]
        return stored if isinstance(query, Value) else self._items.get(stored, INDIFFERENT)

    async def record(self, queries: Sequence[Query], answers: Sequence[Any]) -> None:
        """Return once the answers, which have been checked, are on disk. Cancellation cannot lose them."""
        rows = {
            self._text(query): answer if isinstance(query, Value) else self._key(answer)
            for query, answer in zip(queries, answers, strict=True)
        }
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO answers VALUES (?, ?)", rows.items())
        self._known.update(rows)

    async def finish(self, result: Result[Any, Any]) -> None:
        """Note that the run has ended."""
        self._db.commit()

    def _text(self, query: Query) -> str:
        items = [query.item] if isinstance(query, Value) else query.items
        return repr([self._key(query.agent), query.repeat, *map(self._key, items)])
