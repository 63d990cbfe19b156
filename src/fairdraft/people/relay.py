"""Carries the calls of a model, or of any other oracle, across the restart that an undo causes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import anyio
import attrs
from anyio.abc import TaskGroup

from fairdraft.calls.endpoints import Endpoint, Limits, endpoints_for
from fairdraft.model.answers import as_list
from fairdraft.model.oracle import Oracle
from fairdraft.model.queries import Query
from fairdraft.model.rules import Terms


@attrs.define(eq=False)
class _Call:
    ended: anyio.Event = attrs.field(factory=anyio.Event)
    replies: dict[Query, Any] = attrs.field(factory=dict)


class Relay:
    """An oracle that makes another's calls in tasks which outlive the run, and hands the replies to the next.

    It also bounds them, since a run with an inbox has no useful bound on the calls in flight.
    """

    def __init__(
        self, lane: Endpoint, tasks: TaskGroup, slots: anyio.Semaphore, called: Callable[[], object]
    ):
        # The timeout is kept here, so that the wait for a slot does not count towards it.
        self.traits = attrs.evolve(lane.traits, max_batch=lane.max_batch, timeout=None)
        self._lane, self._tasks, self._slots, self._called = lane, tasks, slots, called
        self._calls: dict[Query, _Call] = {}

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        self._called()
        if new := [query for query in queries if query not in self._calls]:
            call = _Call()
            self._calls.update(dict.fromkeys(new, call))
            self._tasks.start_soon(self._make, new, call, name="fairdraft call")
        for query in queries:
            await self._calls[query].ended.wait()
        return [self._calls.pop(query).replies[query] for query in queries]

    async def _make(self, queries: list[Query], call: _Call) -> None:
        seconds = self._lane.timeout
        try:
            async with self._slots:
                with anyio.move_on_after(seconds) as scope:
                    replies = as_list(await self._lane.call(queries), len(queries))
            if scope.cancelled_caught:
                raise TimeoutError(f"timed out with no answer after {seconds:g} s")
        except Exception as error:
            replies = [error] * len(queries)
        call.replies.update(zip(queries, replies, strict=True))
        call.ended.set()


def relays(
    oracles: Mapping[str, Oracle],
    terms: Terms,
    tasks: TaskGroup,
    concurrency: int,
    called: Callable[[], object],
) -> dict[str, Relay]:
    """A relay for each agent named. Agents who share an oracle share its relay, and so its batches."""
    if not oracles:
        return {}
    limits = Limits(
        max_batch=64,
        concurrency=concurrency,
        timeout=None,
        retries=None,
        backoff=1,
        requests_per_minute=None,
        budget=None,
    )
    lanes = endpoints_for(oracles, list(oracles), terms.items, limits)
    slots = anyio.Semaphore(concurrency)
    by_lane = {lane: Relay(lane, tasks, slots, called) for lane in set(lanes)}
    return {agent: by_lane[lane] for agent, lane in zip(oracles, lanes, strict=True)}
