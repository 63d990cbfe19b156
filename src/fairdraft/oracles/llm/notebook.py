"""Every reply that has been paid for.

One answer to the engine rests on up to four of them, and the engine keeps only whole answers. So
they are kept here as they arrive, in a journal's notes if there is one: a note for each request.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import NamedTuple

from fairdraft.journal.journal import Journal
from fairdraft.journal.store import read
from fairdraft.model.errors import JournalError, OracleError
from fairdraft.oracles.llm.prompts import Ask


class Key(NamedTuple):
    """An `Ask` by the digests of its texts, so that an edited text is a new question."""

    agent: str
    items: tuple[str, ...]
    repeat: int = 0
    backwards: bool = False

    @classmethod
    def of(cls, ask: Ask) -> Key:
        return cls(ask.agent.digest, tuple(card.digest for card in ask.items), ask.repeat, ask.backwards)


class Notebook:
    def __init__(self, journal: Journal | None = None, title: str = "") -> None:
        self._journal, self._title = journal, title
        self._replies: dict[Key, float] = {}
        self._pages = 0

    def __contains__(self, ask: Ask) -> bool:
        return Key.of(ask) in self._replies

    def __getitem__(self, ask: Ask) -> float:
        return self._replies[Key.of(ask)]

    def open(self) -> None:
        """Catch up with the journal, and make sure that a reply can be kept before one is paid for."""
        if self._journal is not None:
            try:
                self._catch_up(self._journal.note)
            except JournalError:
                raise OracleError("the judge's journal is not open: give the run the same Journal") from None

    def replies(self) -> Mapping[Key, float]:
        """Those of this run and of earlier ones, whether or not the journal is open."""
        try:
            self.open()
        except OracleError:
            if self._journal is not None and self._journal.path.exists():
                self._catch_up(read(self._journal.path).notes.get)
        return self._replies

    async def keep(self, answers: Mapping[Ask, float]) -> None:
        """Return once they are on disk. Cancellation cannot lose them."""
        page = [(Key.of(ask), answer) for ask, answer in answers.items()]
        self._replies.update(page)
        if page and self._journal is not None:
            name = self._next_page
            self._pages += 1
            try:
                await self._journal.set_note(name, json.dumps(page))
            except JournalError as error:
                raise OracleError(str(error)) from error

    @property
    def _next_page(self) -> str:
        return f"{self._title}, page {self._pages + 1}"

    def _catch_up(self, note: Callable[[str], str | None]) -> None:
        while (page := note(self._next_page)) is not None:
            self._pages += 1
            for (agent, items, repeat, backwards), answer in json.loads(page):
                self._replies[Key(agent, tuple(items), repeat, backwards)] = answer
