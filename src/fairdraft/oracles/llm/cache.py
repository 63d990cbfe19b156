"""Every reply that has been paid for.

One answer to the draft may rest on several replies, and a journal keeps only whole answers. So replies
are kept here as they arrive, in the journal's notes if there is one. Each request gets a note: a JSON
list of pairs of a `Key` and an answer, which is a score, a place, or for a ranking a list of places.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

from fairdraft.journal.journal import Journal
from fairdraft.journal.store import read
from fairdraft.model.errors import JournalError, OracleError
from fairdraft.oracles.llm.parsing import Answer
from fairdraft.oracles.llm.prompts import Question


class Key(NamedTuple):
    """A `Question` by the digests of its texts, so that an edited text makes a new question."""

    agent: str
    items: tuple[str, ...]
    repeat: int = 0
    backwards: bool = False
    ranking: bool = False

    @classmethod
    def of(cls, question: Question) -> Key:
        items = tuple(card.digest for card in question.items)
        return cls(question.agent.digest, items, question.repeat, question.backwards, question.ranking)


class ReplyCache:
    """`title` begins the names of its notes."""

    def __init__(self, journal: Journal | None = None, title: str = "") -> None:
        self._journal, self._title = journal, title
        self._replies: dict[Key, Answer] = {}
        self._pages = 0

    def __contains__(self, question: Question) -> bool:
        return Key.of(question) in self._replies

    def score(self, question: Question) -> float:
        return cast(float, self._replies[Key.of(question)])

    def places(self, question: Question) -> tuple[int, ...]:
        """The answer to a choice or a ranking: places in its items, best first."""
        return cast(tuple[int, ...], self._replies[Key.of(question)])

    def open(self) -> None:
        """Catch up with the journal, and make sure that a reply can be kept before one is paid for."""
        if self._journal is not None:
            try:
                self._catch_up(self._journal.note)
            except JournalError:
                raise OracleError("the judge's journal is not open: give the run the same Journal") from None

    def replies(self) -> Mapping[Key, Any]:
        """Those of this run and of earlier ones, whether or not the journal is open."""
        try:
            self.open()
        except OracleError:
            if self._journal is not None and self._journal.path.exists():
                self._catch_up(read(self._journal.path).notes.get)
        return self._replies

    async def keep(self, answers: Mapping[Question, Answer]) -> None:
        """Return once they are on disk. Cancellation cannot lose them."""
        page: dict[Key, Any] = {Key.of(question): answer for question, answer in answers.items()}
        self._replies.update(page)
        if page and self._journal is not None:
            name = self._next_page
            self._pages += 1
            stored = [(key, answer[0] if _is_choice(key) else answer) for key, answer in page.items()]
            try:
                await self._journal.set_note(name, json.dumps(stored))
            except JournalError as error:
                raise OracleError(str(error)) from error

    @property
    def _next_page(self) -> str:
        return f"{self._title}, page {self._pages + 1}"

    def _catch_up(self, note: Callable[[str], str | None]) -> None:
        while (page := note(self._next_page)) is not None:
            self._pages += 1
            for (agent, items, *rest), answer in json.loads(page):
                key = Key(agent, tuple(items), *rest)
                self._replies[key] = (
                    (answer,) if _is_choice(key) else tuple(answer) if key.ranking else answer
                )


def _is_choice(key: Key) -> bool:
    return len(key.items) > 1 and not key.ranking
