"""One run: workers that step the strands and make the oracle calls.

There is a task for each call in flight and no other. A worker whose call ends steps the strands
that it woke, and goes straight on to the next batch. With an instant oracle nothing ever suspends,
so workers give the host a turn by the clock; that changes when things happen, never what.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import anyio
from anyio.abc import TaskGroup
from anyio.lowlevel import checkpoint, checkpoint_if_cancelled

from fairdraft.calls.batches import Backlog, Ticket
from fairdraft.calls.caller import Calls, failure
from fairdraft.calls.endpoints import Lane, Limits, is_block
from fairdraft.core import audit
from fairdraft.core.scheduler import Strand, Strands
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import AlgorithmError, BudgetError, DraftError, OracleError
from fairdraft.model.noise import Purse
from fairdraft.model.queries import to_query
from fairdraft.model.requests import Plan, Steps
from fairdraft.model.results import Guarantee, Pick, Progress, Result, Stats
from fairdraft.model.transcript import Transcript

SLICE = 0.002
"""The seconds of work after which the host's other tasks get a turn."""

MANY_POLLS = 5000
"""Going over more than this would hold up the host, and so is done in a thread."""


class Run:
    """An algorithm joined to its oracles."""

    def __init__(
        self, draft: Draft, plan: Plan, lanes: list[Lane], limits: Limits, journal: Journal | None
    ) -> None:
        self.draft = draft
        self.changed: Callable[[], object] = lambda: None
        """Called when there may be new picks or answers."""
        self._plan, self._lanes, self._limits, self._journal = plan, lanes, limits, journal
        self._caveats = list(dict.fromkeys(lane.traits.caveat for lane in lanes if lane.traits.caveat))
        lane = lanes[0]
        unhindered = journal is None and limits.budget is None and lane.pace is None
        direct = unhindered and is_block(lane.oracle) and all(other is lane for other in lanes)
        referee = lane.oracle.referee() if direct and not draft.rho else None
        send = self._answer_now if direct else self._queue
        self._strands = Strands(draft, send, referee, checked=not plan.trusted)
        self._backlog = Backlog(lanes, limits.budget)
        self._calls = Calls(self._strands, journal, limits.backoff)
        self._direct_calls = self._workers = 0
        self._deadline = 0.0
        self._error: BaseException | None = None

    async def result(self) -> Result[Any, Any]:
        """Run the draft to its end. Every generator is closed and every call ended when this returns."""
        try:
            return await (self._allocate() if self._journal is None else self._journaled(self._journal))
        except DraftError as error:
            error.picks, error.stats = tuple(self.picks()), self._stats()
            raise
        finally:
            self._strands.close()

    def picks(self, start: int = 0, stop: int | None = None) -> list[Pick[Any, Any]]:
        return _named(self.draft, self.draft.picks[start:stop])

    def progress(self) -> Progress:
        return Progress(
            picks=len(self.draft.picks),
            total=self.draft.length,
            queries=sum(self._strands.asked),
            round_trips=self._strands.round_trips,
        )

    async def _journaled(self, journal: Journal) -> Result[Any, Any]:
        async with journal.attached(self.draft, create=True):
            await journal.begin(self.draft, self._plan.name, self._caveats)
            result = await self._allocate()
            await journal.finish(result)
        return result

    async def _allocate(self) -> Result[Any, Any]:
        draft, plan, polls = self.draft, self._plan, self._strands.polls
        await self._drive(plan.steps, Purse(draft.rho, draft.delta, plan.expected) if draft.rho else None)
        if draft.turn is not None:
            raise AlgorithmError(
                f"the algorithm ended while it was the turn of {show(draft.agents[draft.turn])}"
            )
        inherited = self._journal.caveats() if self._journal else []
        doubts = [*plan.caveats, *dict.fromkeys(self._caveats + inherited)]
        if draft.rho and polls.lax and not (plan.handles_noise or plan.caveats):
            doubts.append("the algorithm used answers that were not settled")

        def review() -> tuple[list[str], dict[int, float]]:
            polls.write(self._strands.transcript)
            return [] if plan.caveats else audit.doubts(draft, polls), audit.disagreement(polls)

        lengthy = sum(map(len, polls.by_agent.values())) > MANY_POLLS
        contradictions, rates = await anyio.to_thread.run_sync(review) if lengthy else review()
        doubts = contradictions + doubts
        if draft.rho and not doubts:
            doubts = await self._drive(audit.spot_check(draft, polls), None)
        guarantee = Guarantee(
            rho=draft.rho,
            delta=draft.delta,
            disagreement={draft.agents[agent]: rate for agent, rate in rates.items()},
            doubts=tuple(doubts),
        )
        return conclude(draft, self._stats(), guarantee, self._strands.transcript)

    async def _drive(self, steps: Steps, purse: Purse | None) -> Any:
        """Run one generator, and all that it starts, to the end."""
        root = self._strands.start(steps, purse)
        async with anyio.create_task_group() as group:
            self._hire(group)
        if self._error is not None:
            raise self._error
        await checkpoint_if_cancelled()
        if (query := self._calls.interrupted) is not None:
            raise failure(query, OracleError("its call was cancelled from within, though the run was not"))
        if self._backlog:
            kept = (
                "the journal keeps the answers: run again to carry on"
                if self._journal
                else "without a journal its answers are not kept"
            )
            when = " after the last pick" if self.draft.turn is None else ""
            raise BudgetError(f"the budget of {self._limits.budget:,} questions is spent{when}; {kept}")
        if not self._strands.finished:
            raise AlgorithmError("the algorithm is stuck: every part of it waits for a turn, and none picks")
        return root.reply

    def _hire(self, group: TaskGroup) -> None:
        self._workers += 1
        group.start_soon(self._work, group, name="fairdraft worker")

    async def _work(self, group: TaskGroup) -> None:
        strands, backlog = self._strands, self._backlog
        try:
            while True:
                await checkpoint_if_cancelled()
                while strands.advance(self._deadline) or perf_counter() > self._deadline:
                    self.changed()
                    await checkpoint()
                    self._deadline = perf_counter() + SLICE
                self.changed()
                if (batch := backlog.take()) is None:
                    break
                if backlog and self._workers < self._limits.concurrency:
                    self._hire(group)
                await self._calls.make(*batch)
                backlog.landed(batch[1])
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            # Raised again outside the task group, which would wrap it in an ExceptionGroup.
            self._error = self._error or error
            group.cancel_scope.cancel()
        self._workers -= 1

    def _queue(self, strand: Strand, agent: int, questions: Sequence[Any], repeats: list[int] | None) -> None:
        count = len(questions)
        ticket = Ticket(strand, agent, questions, repeats, [None] * count, count, range(count))
        self._calls.recall(ticket)
        if ticket.unsent:
            self._backlog.add(ticket)

    def _answer_now(
        self, strand: Strand, agent: int, questions: Sequence[Any], repeats: list[int] | None
    ) -> None:
        oracle = self._lanes[agent].oracle
        self._direct_calls += 1
        try:
            ask = oracle.best if isinstance(questions[0], tuple) else oracle.worth
            answers = ask(agent, questions, repeats)
        except Exception as error:
            raise failure(
                to_query(self.draft.agents[agent], self.draft.items, questions[0]), error
            ) from error
        if not self._plan.trusted and not isinstance(answers, list):
            answers = answers.tolist()  # What the caller's algorithm is sent by any other oracle.
        self._strands.answer(strand, agent, questions, answers, polled=repeats is not None)

    def _stats(self) -> Stats:
        return Stats(
            queries=sum(self._strands.asked),
            round_trips=self._strands.round_trips,
            by_agent=dict(zip(self.draft.agents, self._strands.asked, strict=True)),
            calls=self._calls.made + self._direct_calls + self._strands.refereed,
            retries=self._calls.retried,
            replayed=self._calls.replayed,
        )


def conclude(draft: Draft, stats: Stats, guarantee: Guarantee, transcript: Transcript) -> Result[Any, Any]:
    """The result of a draft that is over."""
    picks = _named(draft, draft.picks)
    bundles: dict[Any, list[Any]] = {agent: [] for agent in draft.agents}
    for pick in picks:
        bundles[pick.agent].append(pick.item)
    taken = {item for _, item in draft.picks}
    return Result(
        bundles=bundles,
        picks=picks,
        unallocated=[item for number, item in enumerate(draft.items) if number not in taken],
        stats=stats,
        guarantee=guarantee,
        terms=draft.terms,
        transcript=transcript,
    )


def _named(draft: Draft, picks: list[tuple[int, int]]) -> list[Pick[Any, Any]]:
    return [Pick(draft.agents[agent], draft.items[item]) for agent, item in picks]
