"""Runs a draft in which people answer, for as long as it takes, and lets them take answers back.

The questions depend on the answers alone. So an undo stops the run, retracts the answer in the journal
and starts a run that replays the rest. Nobody sees this: views and answers wait until the replay has
caught up, everybody else is asked just what she was being asked, and relays keep the models' calls alive.
"""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any, Self

import anyio
import attrs

from fairdraft.api import allocate
from fairdraft.calls.tasks import background
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import number_of, show, whole
from fairdraft.model.errors import DraftError, InputError
from fairdraft.model.oracle import Oracle
from fairdraft.model.queries import INDIFFERENT, Query, Value, to_query
from fairdraft.model.results import Pick, Result
from fairdraft.model.rules import Terms
from fairdraft.oracles.inbox import Inbox, Signal
from fairdraft.people.modes import CARDS, Mode, Setup, digest
from fairdraft.people.relay import relays
from fairdraft.people.tracker import Tracker
from fairdraft.people.views import Given, Overview, Question, Seat


@attrs.define(eq=False)
class _Run:
    tracker: Tracker
    inbox: Inbox
    scope: anyio.CancelScope = attrs.field(factory=anyio.CancelScope)
    ended: anyio.Event = attrs.field(factory=anyio.Event)
    replayed: bool = False
    """Whether it has caught up with the journal, which its first call to an oracle shows."""
    result: Result[Any, Any] | None = None
    error: Exception | None = None


class Session:
    """A draft whose agents are people, except those in `oracles`. It works inside `async with running()`.

    `mode=None` carries on as the journal was begun, or else asks the fewest questions.
    """

    def __init__(
        self,
        terms: Terms,
        journal: Journal,
        oracles: Mapping[str, Oracle],
        *,
        mode: Mode | None = None,
        in_turn: bool = False,
        concurrency: int = 8,
    ) -> None:
        for agent in oracles:
            number_of("agent", terms.agent_numbers, agent, "oracles")
        self.terms, self.journal, self.oracles = terms, journal, oracles
        self.people = tuple(agent for agent in terms.agents if agent not in oracles)
        self.setup = Setup.of(terms, "fewest" if mode is None else mode, in_turn=in_turn)
        self._stated = mode is not None
        self._concurrency = whole("concurrency", concurrency, 1)
        self._signal = Signal()

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Hold the journal and run the draft. An error in the block comes out as it was raised."""
        async with self.journal.open(self.terms.agents, self.terms.items):
            self.setup = await self.setup.agreed(self.journal, self.people, stated=self._stated)
            async with background() as self._tasks:
                self._lock = anyio.Lock()
                self._relays = relays(self.oracles, self.terms, self._tasks, self._concurrency, self._called)
                self._start()
                await self._check_replay()
                yield self

    async def rest(self, until: Callable[[], object] = lambda: True, *, agent: str | None = None) -> None:
        """Wait until the run has done all that it can at once, for `agent` too, and `until` holds.

        The views below are to be read straight after this, with no `await` between.
        """
        await self._signal.until(lambda: self._at_rest(agent) and until())

    @property
    def ended(self) -> bool:
        """Whether the run has a result or an error."""
        return self._run.ended.is_set()

    def overview(self) -> Overview:
        run, (agents, items) = self._run, (self.terms.agents, self.terms.items)
        draft = run.tracker.draft
        return Overview(
            picks=[Pick(agents[agent], items[item]) for agent, item in draft.picks],
            total=draft.length,
            waiting_for=tuple(agents[agent] for agent in self._awaited()),
            result=run.result,
            error=run.error,
        )

    def attendance(self) -> dict[str, tuple[int, bool]]:
        """For each person, how many questions she has answered, and whether another is waiting for her."""
        tracker = self._run.tracker
        return {
            self.terms.agents[person]: (len(track.answers), person in tracker.asking)
            for person, track in tracker.tracks.items()
        }

    def seat(self, agent: str) -> Seat:
        number, tracker = self.terms.agent_numbers[agent], self._run.tracker
        seat = Seat(
            agent=agent, turns_left=0 if tracker.draft.turn is None else len(tracker.draft.turns(number))
        )
        if (track := tracker.tracks.get(number)) is None:
            return seat
        revocable = self._last(agent) if self._revocable(agent) else None
        seat = attrs.evolve(seat, answered=len(track.answers), revocable=revocable)
        if (query := self._asked(agent)) is None:
            return seat
        ranked, vying = track.standing()
        to_go = math.ceil((vying - 1) / (CARDS - 1))
        last = self.setup.mode == "fewest" or track.depth - ranked <= CARDS
        return attrs.evolve(
            seat,
            question=Question(items=_items(query), ticket=self._ticket(query)),
            to_go=to_go,
            ranked=ranked,
            depth=track.depth,
            decisive=tracker.draft.turn == number and to_go == 1 and last,
            ahead=self.setup.mode == "sitting" or track.ahead,
            missed=None if track.missed is None else self.terms.items[track.missed],
        )

    async def answer(self, agent: str, ticket: str, choice: str | None) -> bool:
        """Whether this answer is on disk. The same answer twice counts once; a stale one, not at all."""
        while True:
            await self.rest(agent=agent)
            query = self._asked(agent)
            if query is None or self._ticket(query) != ticket:
                last = self._last(agent)
                return last is not None and (last.ticket, last.choice) == (ticket, choice)
            # If an undo or another tap gets in between, look again.
            with contextlib.suppress(DraftError):
                if await self._run.inbox.submit(query, INDIFFERENT if choice is None else choice):
                    return True

    async def undo(self, agent: str, ticket: str) -> bool:
        """Take back her last answer, if it is the one with this ticket and no pick depends on it."""
        async with self._lock:
            await self.rest(agent=agent)
            last = self.seat(agent).revocable
            if last is None or last.ticket != ticket:
                return False
            query, _ = self.journal.answers(agent)[-1]
            async with self._stopped():
                # An answer from her other device may have reached the disk while the run was stopping.
                if not self._revocable(agent) or self.journal.answers(agent)[-1][0] != query:
                    return False
                await self.journal.set_note(f"undos of {agent}", str(self._undos(agent) + 1))
                await self.journal.retract(query)
        return True

    @property
    def begun(self) -> bool:
        """Whether another mode would waste a person's answer, or might change a model's pick."""
        fallible = any(relay.traits.caveat for relay in self._relays.values())
        return any(map(self.journal.answers, self.people)) or (
            fallible and bool(self._run.tracker.draft.picks)
        )

    async def switch(self, mode: Mode) -> bool:
        """Change the mode unless the draft has `begun`. Gives whether it now is `mode`."""
        async with self._lock:
            await self.rest()
            if mode != self.setup.mode and not self.begun:
                async with self._stopped():
                    if not self.begun:
                        self.setup = await attrs.evolve(self.setup, mode=mode).keep(self.journal)
        return mode == self.setup.mode

    async def resume(self) -> None:
        """Try again after an error."""
        async with self._lock:
            if self._run.error is not None:
                self._start()

    async def _check_replay(self) -> None:
        """An algorithm that passes over stored answers would ask again, and might change picks once shown."""
        await self.rest()
        for person, (used, _) in self.attendance().items():
            if not self.ended and used < len(self.journal.answers(person)):
                raise InputError(
                    f"{show(person)} has answered questions in {self.journal.path} that this draft does not "
                    "ask. The answers are kept: carry on with the program and release that began it"
                )

    def _start(self) -> None:
        people = [self.terms.agent_numbers[person] for person in self.people]
        tracker = Tracker(self.setup.algorithm, people, self._signal.send)
        self._run = _Run(tracker, Inbox(on_question=lambda _: self._called()))
        self._tasks.start_soon(self._drive, self._run, name="fairdraft session")

    async def _drive(self, run: _Run) -> None:
        terms = self.terms
        try:
            with run.scope, run.inbox:
                run.result = await allocate(
                    terms.agents,
                    terms.items,
                    dict.fromkeys(self.people, run.inbox) | self._relays,
                    algorithm=run.tracker,
                    rules=terms.rules,
                    seed=terms.seed,
                    concurrency=sys.maxsize,
                    journal=self.journal,
                )
        except DraftError as error:
            run.error = error
        finally:
            run.ended.set()
            self._signal.send()

    @contextlib.asynccontextmanager
    async def _stopped(self) -> AsyncIterator[None]:
        """Stop the run for a block, and start another whatever happens."""
        with anyio.CancelScope(shield=True):
            self._run.scope.cancel()
            await self._run.ended.wait()
            try:
                yield
            finally:
                self._start()

    def _called(self) -> None:
        self._run.replayed = True
        self._signal.send()

    def _at_rest(self, agent: str | None) -> bool:
        run = self._run
        if run.scope.cancel_called or run.ended.is_set():
            return not run.scope.cancel_called
        if not run.replayed or not self._awaited():
            return False
        number = self.terms.agent_numbers.get(agent)
        asking = number in run.tracker.tracks and number in run.tracker.asking
        return not asking or bool(run.inbox.questions(agent))

    def _awaited(self) -> list[int]:
        tracker = self._run.tracker
        if (turn := tracker.draft.turn) is None:
            return sorted(tracker.asking)  # Somebody's last turn fell away while she was being asked.
        return [turn] if turn in tracker.asking else []

    def _asked(self, agent: str) -> Query | None:
        return next(iter(self._run.inbox.questions(agent)), None)

    def _revocable(self, agent: str) -> bool:
        tracker = self._run.tracker
        track = tracker.tracks[self.terms.agent_numbers[agent]]
        return len(track.answers) > track.settled and tracker.draft.turn is not None and not self._run.error

    def _last(self, agent: str) -> Given | None:
        track = self._run.tracker.tracks.get(self.terms.agent_numbers[agent])
        if track is None or not track.answers:
            return None
        query = to_query(agent, self.terms.items, track.answers[-1][0])
        choice = self.journal.recall(query)
        return Given(
            items=_items(query), ticket=self._ticket(query), choice=None if choice is INDIFFERENT else choice
        )

    def _undos(self, agent: str) -> int:
        return int(self.journal.note(f"undos of {agent}") or 0)

    def _ticket(self, query: Query) -> str:
        return digest([query.agent, self._undos(query.agent), _items(query)])


def _items(query: Query) -> tuple[str, ...]:
    assert not isinstance(query, Value)
    return query.items
