"""One run of `allocate`: workers that advance a stepper, and answer it from the journal and the oracles.

There is a task for each call in flight and no other. A worker whose call ends steps the draft, and goes
straight on to the next batch. With an instant oracle nothing ever suspends, so workers give the event
loop's other tasks a turn by the clock; that changes when things happen, never what.
"""

from __future__ import annotations

import logging
from bisect import bisect_left
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

import anyio
import attrs
from anyio.abc import TaskGroup
from anyio.lowlevel import checkpoint, checkpoint_if_cancelled

from fairdraft.calls.batches import Backlog, Part
from fairdraft.calls.caller import Caller, failure
from fairdraft.calls.endpoints import Endpoint, Limits, is_block
from fairdraft.core.block_stepper import BlockStepper
from fairdraft.core.blocks import Block
from fairdraft.core.outcome import named_picks
from fairdraft.journal.journal import Journal
from fairdraft.model.errors import BudgetError, DraftError, OracleError
from fairdraft.model.queries import Query
from fairdraft.model.results import Pick, Progress, Result, Stats

SLICE = 0.005
"""The seconds of work after which the event loop's other tasks get a turn."""
RECALLED_AT_ONCE = 256

log = logging.getLogger("fairdraft.picks")


class Run:
    """A stepper joined to its oracles and its journal."""

    def __init__(
        self, stepper: BlockStepper, endpoints: list[Endpoint], limits: Limits, journal: Journal | None
    ) -> None:
        self.draft = stepper.draft
        self.changed: Callable[[], object] = lambda: None
        """Called when there may be new picks or answers."""
        self._stepper, self._limits, self._journal = stepper, limits, journal
        stepper.caveats += dict.fromkeys(one.traits.caveat for one in endpoints if one.traits.caveat)
        first = endpoints[0]
        unhindered = journal is None and limits.budget is None and not first.rate_limit.min_gap
        shared = all(one is first for one in endpoints)
        # One table for everybody is read at once, with no query objects, batches or calls.
        self._table = first.oracle if unhindered and shared and is_block(first.oracle) else None
        self._backlog = Backlog(endpoints, limits.budget)
        self._caller = Caller(limits.backoff)
        self._workers = self._replayed = self._logged = 0
        self._deadline = 0.0
        self._error: BaseException | None = None

    async def result(self) -> Result[Any, Any]:
        """Run the draft to its end. Every generator is closed and every call ended when this returns."""
        self._next_slice = anyio.Lock(fast_acquire=True)  # Made here, in the loop that uses it.
        try:
            return await (self._allocate() if self._journal is None else self._journaled(self._journal))
        except DraftError as error:
            error.picks, error.stats = tuple(self.picks()), self._stats()
            raise
        finally:
            self._stepper.close()

    def picks(self, start: int = 0, stop: int | None = None) -> list[Pick[Any, Any]]:
        return named_picks(self.draft.terms, self.draft.picks[start:stop])

    def progress(self) -> Progress:
        stats = self._stepper.stats()
        return Progress(
            picks=len(self.draft.picks),
            total=self.draft.length,
            queries=stats.queries,
            round_trips=stats.round_trips,
        )

    async def _journaled(self, journal: Journal) -> Result[Any, Any]:
        async with journal.attached(self.draft, create=True):
            await journal.begin(self.draft, self._stepper.plan.name, list(self._stepper.caveats))
            result = await self._allocate()
            await journal.finish(result)
        return result

    async def _allocate(self) -> Result[Any, Any]:
        self._stepper.caveats += self._journal.caveats() if self._journal else []
        async with anyio.create_task_group() as group:
            self._add_worker(group)
        if self._error is not None:
            raise self._error
        await checkpoint_if_cancelled()
        if (query := self._caller.interrupted) is not None:
            raise failure(query, OracleError("its call was cancelled from within, though the run was not"))
        if (result := self._stepper.result) is None:
            kept = (
                "the journal keeps the answers: run again to carry on"
                if self._journal
                else "without a journal its answers are not kept"
            )
            when = " after the last pick" if self.draft.turn is None else ""
            raise BudgetError(f"the budget of {self._limits.budget:,} questions is spent{when}; {kept}")
        return attrs.evolve(result, stats=self._stats())

    def _add_worker(self, group: TaskGroup) -> None:
        self._workers += 1
        group.start_soon(self._work, group, name="fairdraft worker")

    async def _work(self, group: TaskGroup) -> None:
        try:
            while True:
                await checkpoint_if_cancelled()
                await self._step()
                if (batch := self._backlog.take()) is None:
                    break
                if self._backlog and self._workers < self._limits.concurrency:
                    self._add_worker(group)
                await self._ask(*batch)
                self._backlog.landed(batch[1])
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            # Raised again outside the task group, which would wrap it in an ExceptionGroup.
            self._error = self._error or error
            group.cancel_scope.cancel()
        self._workers -= 1

    async def _step(self) -> None:
        """Advance the draft until all that is open has to be put to an oracle."""
        opened = self._stepper.opened
        await self._give_way()
        while not self._stepper.advance(self._overdue if self._table is None else self._look_up) or opened:
            while opened and not self._overdue():
                block = opened.popleft()
                if self._journal is not None:
                    await self._recall(block, self._journal)
                else:
                    self._backlog.add(block, range(len(block.questions)))
            await self._give_way()
        await self._give_way()
        self._tell()

    def _overdue(self) -> bool:
        return perf_counter() > self._deadline

    async def _give_way(self) -> None:
        """The workers share one slice in each turn of the loop, so more of them hold it no longer."""
        if self._overdue():
            async with self._next_slice:
                if self._overdue():
                    self._tell()
                    await checkpoint()
                    self._deadline = perf_counter() + SLICE

    def _tell(self) -> None:
        self.changed()
        if log.isEnabledFor(logging.INFO):
            for pick in self.picks(self._logged):
                self._logged += 1
                log.info("pick %d: %r takes %r", self._logged, pick.agent, pick.item)

    def _look_up(self) -> bool:
        """Between two steps: answer from the table what has just been asked. Gives `_overdue`."""
        while self._table is not None and self._stepper.opened:
            block = self._stepper.opened.popleft()
            self._caller.made += 1
            try:
                answers = self._table.answer_block(block.agent, block.questions, block.repeats)
            except Exception as error:
                raise failure(block.queries([0], self.draft.terms)[0], error) from error
            self._stepper.fill_in_numbers(block, answers)
        return perf_counter() > self._deadline

    async def _recall(self, block: Block, journal: Journal) -> None:
        """Answer what the journal can of a block, and leave the rest to the oracle."""
        unknown, every = [], range(len(block.questions))
        for start in every[::RECALLED_AT_ONCE]:
            places = every[start : start + RECALLED_AT_ONCE]
            found = journal.recall_all(block.queries(places, self.draft.terms))
            unknown += [start + at for at in range(len(places)) if at not in found]
            if found:
                self._replayed += len(found)
                self._stepper.fill(block, [start + at for at in found], list(found.values()))
            await self._give_way()
        if unknown:
            self._backlog.add(block, unknown)

    async def _ask(self, endpoint: Endpoint, parts: list[Part]) -> None:
        queries: list[Query] = []
        for block, own in parts:
            queries += block.queries(own, self.draft.terms)

        async def keep(places: Sequence[int], answers: list[Any]) -> None:
            if self._journal is not None:
                answers = await self._journal.record([queries[place] for place in places], answers)
            start = 0
            for block, own in parts:
                low, high = bisect_left(places, start), bisect_left(places, start + len(own))
                if high > low:
                    answered = own if high - low == len(own) else [own[at - start] for at in places[low:high]]
                    self._stepper.fill(block, answered, answers[low:high])
                start += len(own)

        await self._caller.ask(endpoint, queries, keep)

    def _stats(self) -> Stats:
        calls, retries = self._caller.made, self._caller.retried
        return attrs.evolve(self._stepper.stats(), calls=calls, retries=retries, replayed=self._replayed)
