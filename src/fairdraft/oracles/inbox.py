"""An oracle whose questions wait until somebody hands in the answers: the base of a site or a chat bot."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, Self

import anyio
import attrs
from anyio.lowlevel import checkpoint

from fairdraft.model.answers import handed_in
from fairdraft.model.errors import DraftError, OracleError
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import Query

__all__ = ["Inbox"]


class Signal:
    """Lets tasks wait until something is true. Whoever may have made it true calls `send`."""

    def __init__(self) -> None:
        self._event: anyio.Event | None = None

    def send(self) -> None:
        if self._event is not None:
            self._event.set()
            self._event = None

    async def until(self, condition: Callable[[], object]) -> None:
        """Return at a moment when the condition holds, with no suspension after it was tested."""
        while not condition():
            self._event = self._event or anyio.Event()
            await self._event.wait()


@attrs.define(eq=False)
class _Slot:
    """A question, from when it is asked until its answer is accepted or it is withdrawn."""

    given: anyio.Event = attrs.field(factory=anyio.Event)
    ended: anyio.Event = attrs.field(factory=anyio.Event)
    answer: Any = None
    accepted: bool = False


class Inbox:
    """Holds each agent's open questions until `submit` answers them. Use it from one event loop.

    Each open question is a call in flight, so run with a `concurrency` that is never reached, and with no
    timeout. Run inside `with inbox:`, so that nobody is left waiting if the run ends or fails.

    Args:
        on_question: called with each query as it opens. It must not block.
    """

    def __init__(self, *, on_question: Callable[[Query], object] | None = None) -> None:
        self.traits = Traits(max_batch=1, accepted=self._accept)
        self._on_question = on_question
        self._slots: defaultdict[Any, dict[Query, _Slot]] = defaultdict(dict)
        self._opened: defaultdict[Any, Signal] = defaultdict(Signal)
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for slots in self._slots.values():
            for query in list(slots):
                self._end(query, accepted=False)
        for signal in self._opened.values():
            signal.send()

    def questions(self, agent: Any) -> list[Query]:
        """The agent's open questions, oldest first. They may be answered in any order."""
        return [query for query, slot in self._slots.get(agent, {}).items() if not slot.given.is_set()]

    async def question(self, agent: Any) -> Query | None:
        """Wait for the agent's oldest open question. None once the inbox's `with` block has ended."""
        await checkpoint()
        await self._opened[agent].until(lambda: self._closed or self.questions(agent))
        return next(iter(self.questions(agent)), None)

    async def submit(self, query: Query, answer: Any) -> bool:
        """Answer an open question. True once the run has the answer and, with a journal, it is on disk.

        False if the question is not open, as after a double tap: the first answer stands.

        Raises:
            InputError: if this is no answer to the question, which stays open.
            DraftError: if the run ended before it had kept the answer.
        """
        await checkpoint()
        slot = self._slots.get(query.agent, {}).get(query)
        if slot is None or slot.given.is_set():
            return False
        # Refused here, since in the run a bad answer would end the draft for everybody.
        slot.answer = handed_in(query, answer)
        slot.given.set()
        await slot.ended.wait()
        if not slot.accepted:
            raise DraftError("the run ended before it had kept this answer")
        return True

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        """For the run: open the questions, and wait for their answers."""
        try:
            slots = [self._open(query) for query in queries]
            for slot in slots:
                await slot.given.wait()
                if slot.ended.is_set() and not slot.accepted:
                    raise OracleError(
                        "the inbox was closed, or the question withdrawn, before an answer came"
                    )
        except BaseException:
            for query in queries:
                self._end(query, accepted=False)
            raise
        return [slot.answer for slot in slots]

    def _open(self, query: Query) -> _Slot:
        if self._closed:
            raise OracleError("the inbox is closed: make a new one for each `with` block")
        slots = self._slots[query.agent]
        if query not in slots:
            slots[query] = _Slot()
            self._opened[query.agent].send()
            if self._on_question is not None:
                self._on_question(query)
        return slots[query]

    def _accept(self, queries: list[Query]) -> None:
        for query in queries:
            self._end(query, accepted=True)

    def _end(self, query: Query, *, accepted: bool) -> None:
        if slot := self._slots[query.agent].pop(query, None):
            slot.accepted = accepted
            slot.ended.set()
            slot.given.set()
