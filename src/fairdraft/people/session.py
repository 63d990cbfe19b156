"""Runs a draft in which people take part, for as long as it takes, and keeps it in step with its journal.

Whatever anybody does is written to the journal, applied to the `State`, and followed by as many turns as
the lists and answers then allow. Those turns are written too before anybody sees them, so a pick stands
whatever is changed later. `people.participant` and `people.organiser` hold the things that can be done.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, Self

import anyio
import attrs

from fairdraft.calls.tasks import background
from fairdraft.files.drafts.draft import DraftFile
from fairdraft.files.drafts.entries import AgentEntry, ItemEntry
from fairdraft.files.text import within
from fairdraft.journal.history import Amended, Answered, Event, Logged, Retracted
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import number_of, numbered, show, whole
from fairdraft.model.errors import DraftError, InputError, JournalError
from fairdraft.model.oracle import Oracle
from fairdraft.model.queries import INDIFFERENT, Query, to_query
from fairdraft.model.results import Result
from fairdraft.model.transcript import Transcript
from fairdraft.oracles.inbox import Signal
from fairdraft.people import first_release, wording
from fairdraft.people.answers import Choice
from fairdraft.people.modes import MODES, Mode
from fairdraft.people.opening import Amendment, read_state, stored_mode
from fairdraft.people.oracles import Oracles
from fairdraft.people.outcome import outcome_of, result_of
from fairdraft.people.state import ACT_VERSION, Agent
from fairdraft.people.turns import Turns, decide

TURNS_IN_AN_ACT = 500


class Session:
    """A draft whose agents are people, except those in `oracles`. It works inside `async with running()`.

    `mode=None` carries on as the journal was begun, or else asks the fewest questions.
    """

    def __init__(
        self,
        draft: DraftFile,
        journal: Journal,
        oracles: Mapping[str, Oracle],
        *,
        mode: Mode | None = None,
        concurrency: int = 8,
    ) -> None:
        for agent in oracles:
            number_of("agent", numbered("agent", draft.agents), agent, "oracles")
        if mode is not None and mode not in MODES:
            raise InputError(f"mode must be 'fewest' or 'sitting', not {show(mode)}")
        if draft.rules.ties == "flexible":
            raise InputError(
                "flexible ties need everybody's values in advance, and people are asked as the draft goes: "
                'take out ties = "flexible" (or --ties), or collect their bids in a table for `fairdraft run`'
            )
        self.draft, self.journal, self.given_oracles = draft, journal, oracles
        self.version = 0
        """Counts the changes that everybody can see."""
        self.error: DraftError | None = None
        """Why no turn is being taken, until the organiser tries again."""
        self.over = False
        """Whether nobody is left who would pick. A rejoining person or a new item can change that."""
        self.old_tickets: dict[tuple[Agent, int, str], tuple[tuple[int, ...], bool]] = {}
        """For a form of release 0.1: its items, and whether its page warned of a final pick."""
        self._stated_mode = mode
        self._concurrency = whole("concurrency", concurrency, 1)
        self._signal = Signal()
        self._responding: set[Agent] = set()
        self._consulting: set[Agent] = set()
        self._storing = self._amending = False
        self._run: Literal["none", "open", "over"] = "none"
        """What the journal has of the present run. Each start, change of roster and reopening begins one."""
        self._result: tuple[int, Result[Any, Any]] | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[Self]:
        """Hold the journal and run the draft. An error in the block comes out as it was raised."""
        async with self.journal.open_to_amend(self.draft.agents, self.draft.items):
            self._lock = anyio.Lock()
            await self._open()
            async with background() as self._tasks:
                await self.advance()
                yield self

    async def rest(self, until: Callable[[], object] = lambda: True) -> None:
        """Wait until all that can be seen is on disk, and `until` holds. Read before the next `await`."""

        def at_rest() -> bool:
            return not self._storing and not any(map(self.oracles.is_instant, self._consulting))

        await self._signal.until(lambda: at_rest() and until())

    @property
    def people(self) -> list[Agent]:
        return [agent for agent in self.state.agents.values() if agent not in self.oracles]

    @property
    def begun(self) -> bool:
        """Whether a person has answered or made a list, or a model has picked."""
        return self._answered(self.people) or bool(self.oracles.caveats and self.state.moves)

    @property
    def awaited(self) -> Agent | None:
        """Without whom no pick can be made, unless the draft is over or paused."""
        stopped = self.over or self.error or self.state.paused or self.turns.current is None
        return None if stopped else self.state.agents[self.turns.current or ""]

    @property
    def due(self) -> datetime | None:
        """When the person who is awaited will be skipped."""
        state, agent = self.state, self.awaited
        if agent is None or agent in self.oracles:
            return None
        if state.turn_hours:
            return max(state.since, agent.joined) + timedelta(hours=state.turn_hours)
        return state.deadline if state.deadline and agent.joined <= state.deadline else None

    @property
    def result(self) -> Result[Any, Any] | None:
        """None unless the draft is over."""
        if self.over and (self._result is None or self._result[0] != self.version):
            result, caller = result_of(self.state, self.turns, self._caveats()), self.oracles.caller
            stats = attrs.evolve(result.stats, calls=caller.made, retries=caller.retried)
            self._result = self.version, attrs.evolve(result, stats=stats)
        return self._result[1] if self.over and self._result else None

    def entry(self, item: int) -> ItemEntry:
        """An item's present name, with its description and pictures."""
        member = self.state.roster.items[item]
        entry = self.draft.about_items.get(member.source or "")
        if entry is None:
            return ItemEntry(name=member.name, description=member.description)
        return entry if entry.name == member.name else attrs.evolve(entry, name=member.name)

    def about(self, agent: Agent) -> AgentEntry:
        """What the draft file says of her."""
        source = self.state.roster.agents[self.turns.number(agent)].source
        return self.draft.about_agents.get(source or "") or AgentEntry(name=agent.name)

    def depth(self, agent: Agent) -> int:
        """How many places her answers must settle before she picks by them: in one sitting, all she needs."""
        picked = any(move.item is not None for move in agent.moves)
        if self.mode != "sitting" or agent.listed or picked or agent in self.oracles:
            return 1
        return max(1, self.turns.draft.reach(self.turns.number(agent)))

    # What follows is for `people.participant` and `people.organiser`.

    @contextlib.asynccontextmanager
    async def responding(self, agent: Agent) -> AsyncIterator[None]:
        """A block in which to write for one agent, and in which she takes no turn. Others may write too."""
        await self._signal.until(lambda: not self._amending and agent not in self._responding)
        self._responding.add(agent)
        with anyio.CancelScope(shield=True):
            try:
                with self._pausing_on_failure():
                    yield
            finally:
                self._responding.remove(agent)
                self._signal.send()
                # Else the draft waits for somebody else as before, and 200 people need not queue to learn it.
                if self.awaited in (agent, None) or self._storing:
                    await self.advance()

    @contextlib.asynccontextmanager
    async def exclusive(self) -> AsyncIterator[None]:
        """A block in which nothing else is written, for a change that concerns everybody."""
        await self._signal.until(lambda: not self._amending)
        self._amending = True
        with anyio.CancelScope(shield=True):
            try:
                await self._signal.until(lambda: not self._responding)
                async with self._lock:
                    with self._pausing_on_failure():
                        yield
            finally:
                self._amending = False
                self._changed()
                await self.advance()

    async def log(self, act: dict[str, Any]) -> None:
        """Write an act, and apply it."""
        act = _stamped(act)
        await self.journal.log(act)
        self._apply(Logged(_now(), act))

    async def record(self, agent: Agent, choices: Sequence[Choice]) -> None:
        """Write her answers, and apply them."""
        items, queries = self.state.roster.items, [self._query(agent, one.shown) for one in choices]
        answers: list[Any] = []
        for shown, best in choices:
            names = {items[item].name for item in best}
            answers.append(INDIFFERENT if len(best) == len(shown) else names if best[1:] else names.pop())
        await self.journal.record(queries, answers)
        for query, answer in zip(queries, answers, strict=True):
            self._apply(Answered(_now(), query, answer, "kept"))

    async def retract(self, agent: Agent) -> None:
        """Take back her last answer."""
        query = self._query(agent, agent.choices[-1].shown)
        await self.journal.retract(query)
        self._apply(Retracted(_now(), query))

    async def amend(self, change: Amendment) -> None:
        """Write a change of roster, and apply it."""
        agents, items = change.roster.names("agent"), change.roster.names("item")
        renamed = change.renamed["agent"], change.renamed["item"]
        await self.journal.amend(
            agents,
            items,
            renamed_agents=renamed[0],
            renamed_items=renamed[1],
            context=self.journal.context,
            act=change.act,
        )
        self._apply(Amended(_now(), agents, items, *renamed, change.act))
        self.turns, self._stored, self._run = change.turns, len(self.state.moves), "none"

    async def set_mode(self, mode: Mode) -> None:
        if mode != stored_mode(self.journal):
            await self.journal.set_note("setup", json.dumps({"mode": mode}))
        self.mode: Mode = mode

    async def advance(self) -> None:
        """Take every turn that needs nobody, store them, and put questions to the oracles."""
        async with self._lock:
            with contextlib.suppress(JournalError), self._pausing_on_failure():
                await self._take_turns()
            for agent in self.oracles.agents:
                if agent not in self._consulting and (
                    groups := self.oracles.questions(agent, self.turns, self.awaited)
                ):
                    self._consulting.add(agent)
                    self._tasks.start_soon(self._consult, agent, groups, name="fairdraft oracle")
            self._signal.send()

    async def _open(self) -> None:
        journal, draft = self.journal, self.draft
        self.state = state = read_state(journal, draft)
        self.turns, self._stored = Turns(state.roster, state.moves), len(state.moves)
        self.oracles = Oracles({}, state, 1)  # The real ones need the roster as the file now has it.
        self._run, self.over, self.error = "none", False, None
        self.old_news = len(state.news)
        """How many acts there were before this start."""
        sources = {one.name: one.source for one in state.roster.agents}
        begun = self._answered([one for one in self.people if sources[one.name] not in self.given_oracles])
        kept = stored_mode(journal)
        self.mode = self._stated_mode or kept or "fewest"
        if begun and kept not in (None, self.mode):
            raise InputError(
                f"people have already answered in {journal.path}, in the mode {show(kept)}. "
                "Undo that change to carry on, or use another journal to start afresh"
            )
        questions = first_release.open_questions(journal, state)
        if begun:
            self._play()  # Turns that were due before any edit to the file, or that an old journal lacks.
        for agent, shown in questions.items():
            agent.question, warned = shown, agent.name == self.turns.current
            self.old_tickets[agent, agent.version, first_release.ticket(state, agent, shown)] = shown, warned
        with within(f"the journal {journal.path}"):
            change = Amendment.from_file(state, draft, begun=begun)
        journal.use_stored_names()
        if not state.file_edited and not (change and change.act["changes"]):
            journal.check()  # Its context, in which rankings and models go by the names in the file.
        await self._store_turns()
        if change is not None:
            await self.amend(change)
        elif journal.stored["context"] != journal.context:
            await journal.amend(
                state.roster.names("agent"), state.roster.names("item"), context=journal.context
            )
        await self.set_mode(self.mode)
        self.oracles = Oracles(self.given_oracles, state, self._concurrency)

    async def _take_turns(self) -> None:
        if self.error:
            return
        over = self._play()
        moved = len(self.state.moves) > self._stored
        if not moved and self._run == ("over" if over else "open"):
            return
        self._storing = True
        try:
            if self._run != "open":
                await self.journal.begin(self.turns.draft, self.turns.stepper.plan.name, self.oracles.caveats)
            await self._store_turns()
            if over:
                outcome = outcome_of(self.state, self.turns, self._caveats())
                await self.journal.finish(outcome.result(self.turns.draft.terms, Transcript()))
            self.over, self._run = over, "over" if over else "open"
        except JournalError:
            self.state.drop_moves(self._stored)
            self.turns = Turns(self.state.roster, self.state.moves)
            raise
        finally:
            self._storing = False
            self._changed()

    def _play(self) -> bool:
        """Take turns in memory until somebody is needed, and say whether the draft is over."""
        state, turns = self.state, self.turns
        while turns.current is not None and not state.finished:
            agent = state.agents[turns.current]
            offered = turns.open(agent)
            move = (
                self.oracles.decide(agent, offered)
                if agent in self.oracles
                else decide(agent, offered, self.depth(agent))
            )
            passing = (one.would_pass(turns.open(one)) for one in state.agents.values())
            if move and move.item is None and all(passing):
                break
            if move is None or agent in self._responding or state.paused:
                return False
            state.add_move(move, datetime.now(UTC))
            turns.play(move)
        return True

    async def _store_turns(self) -> None:
        while moves := self.state.moves[self._stored : self._stored + TURNS_IN_AN_ACT]:
            turns = list(map(self.state.as_json, moves))
            await self.journal.log(_stamped({"do": "turns", "turns": turns}))
            self._stored += len(moves)

    async def _consult(self, agent: Agent, groups: list[tuple[int, ...]]) -> None:
        async def keep(choices: list[Choice]) -> None:
            async with self.responding(agent):
                await self.record(agent, choices)

        try:
            while groups:
                await self.oracles.ask(agent, groups, keep)
                groups = self.oracles.questions(agent, self.turns, self.awaited)
        except DraftError as error:
            self.error = self.error or error
            self._changed()
        self._consulting.remove(agent)
        self._signal.send()

    @contextlib.contextmanager
    def _pausing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except JournalError as error:
            self.error = self.error or error
            self._changed()
            raise

    def _apply(self, event: Event) -> None:
        news = len(self.state.news)
        self.state.apply(event)
        self.version += len(self.state.news) != news

    def _changed(self) -> None:
        self.version += 1
        self._signal.send()

    def _query(self, agent: Agent, group: tuple[int, ...]) -> Query:
        """Once a list has overruled her answers, a question may come again. It then counts as a repeat."""
        query = to_query(agent.name, self.state.roster.names("item"), group)
        return attrs.evolve(query, repeat=agent.overruled)

    def _caveats(self) -> list[str]:
        return list(dict.fromkeys(self.oracles.caveats + self.journal.caveats()))

    @staticmethod
    def _answered(people: Sequence[Agent]) -> bool:
        return any(person.responses for person in people)


def _stamped(act: dict[str, Any]) -> dict[str, Any]:
    """An act as the journal keeps it."""
    return act | {"text": wording.of_act(act), "version": ACT_VERSION}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")
