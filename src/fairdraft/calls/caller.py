"""Sees one batch through: the call, its faults and retries, the journal, and the delivery."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from numbers import Real
from operator import contains
from typing import Any

import anyio

from fairdraft.calls.batches import Part, Ticket
from fairdraft.calls.endpoints import Lane, Pace
from fairdraft.core.scheduler import Strands
from fairdraft.journal.journal import Journal
from fairdraft.model.answers import TRUTH_VALUES, NotAnAnswer, as_list, decode
from fairdraft.model.checks import show
from fairdraft.model.errors import OracleError, TryAgain, describe
from fairdraft.model.queries import INDIFFERENT, Query, phrase

MAX_BACKOFF = 30.0

Fault = tuple[Part, Query, Exception]
Answered = tuple[Ticket, Sequence[int], list[Any]]
"""Places in a ticket that follow each other, and their answers."""


class Calls:
    """The oracle calls of one run."""

    def __init__(self, strands: Strands, journal: Journal | None, backoff: float) -> None:
        self.made = self.retried = self.replayed = 0
        self.interrupted: Query | None = None
        """The first query whose call was cancelled."""
        self._strands = strands
        self._terms = strands.draft.terms
        self._numeric = 0 in self._terms.item_numbers or 1 in self._terms.item_numbers
        self._journal = journal
        self._backoff = backoff
        self._jitter = random.Random()

    def recall(self, ticket: Ticket) -> None:
        """Answer what the journal can of a new ticket, and leave the rest unsent."""
        if self._journal is None:
            return
        places, unsent = ticket.unsent, []
        for place, query in zip(places, ticket.queries(places, self._terms), strict=True):
            try:
                reply = self._journal.recall(query)
            except KeyError:
                unsent.append(place)
            else:
                self.replayed += 1
                self._deliver(ticket, [place], [self._decode(ticket, place, reply)])
        if len(unsent) < len(places):
            ticket.unsent = unsent

    async def make(self, lane: Lane, parts: list[Part]) -> None:
        """Get every question answered, or raise `OracleError`. Only what failed is asked again."""
        attempt = 0
        while faults := await self._attempt(lane, parts):
            fatal = [fault for fault in faults if isinstance(fault[2], OracleError)]
            if fatal or attempt == lane.retries:
                _, query, error = (fatal or faults)[0]
                tries = f" ({attempt + 1} tries)" if attempt else ""
                alike = sum(len(places) for (_, places), _, other in faults if other is error)
                batch = f", the first in a batch of {alike}" if alike > 1 else ""
                raise failure(query, error, batch + tries) from error
            await self._pause(lane, [error for _, _, error in faults], attempt)
            parts = [part for part, _, _ in faults]
            attempt += 1
            self.retried += 1

    async def _attempt(self, lane: Lane, parts: list[Part]) -> list[Fault]:
        queries: list[Query] = []
        for ticket, places in parts:
            queries += ticket.queries(places, self._terms)
        if lane.pace is not None:
            await lane.pace.wait(lane.traits.requests_per_call)
        self.made += 1
        try:
            if lane.timeout is None:
                reply = await lane.call(queries)
            else:
                reply = await _within(lane.timeout, lane, queries)
            replies = as_list(reply, len(queries))
        except Exception as error:
            return [(part, queries[0], error) for part in parts]
        except BaseException:
            self.interrupted = self.interrupted or queries[0]
            raise

        good, faults = self._all_offered(parts, replies), list[Fault]()
        if good is None:
            good, kept = [], []
            spots = [(ticket, place) for ticket, places in parts for place in places]
            for (ticket, place), query, reply in zip(spots, queries, replies, strict=True):
                try:
                    good.append((ticket, (place,), [self._decode(ticket, place, reply)]))
                    kept.append((query, reply))
                except Exception as error:
                    faults.append(((ticket, (place,)), query, error))
            queries, replies = [query for query, _ in kept], [reply for _, reply in kept]
        if queries:
            if self._journal is not None and (earlier := await self._journal.record(queries, replies)):
                # A question was in flight twice. The run must use the answer that a replay will use.
                spots = [(ticket, place) for ticket, places, _ in good for place in places]
                good = [
                    (ticket, (place,), [self._decode(ticket, place, earlier.get(at, replies[at]))])
                    for at, (ticket, place) in enumerate(spots)
                ]
            for ticket, places, answers in good:
                self._deliver(ticket, places, answers)
            if lane.traits.accepted is not None:
                try:
                    lane.traits.accepted(queries)
                except Exception as error:
                    raise failure(queries[0], error) from error
        return faults

    def _all_offered(self, parts: list[Part], replies: list[Any]) -> list[Answered] | None:
        """The answers, in the usual case that every reply is an item of its group."""
        good: list[Answered] = []
        groups: list[Any] = []
        if self._numeric and not TRUTH_VALUES.isdisjoint(map(type, replies)):
            return None
        try:
            winners = list(map(self._terms.item_numbers.__getitem__, replies))
            for ticket, places in parts:
                if type(places) is not range:
                    return None
                start = len(groups)
                groups += ticket.questions[places.start : places.stop]
                good.append((ticket, places, winners[start : len(groups)]))
            return good if all(map(contains, groups, winners)) else None
        except Exception:
            return None

    def _decode(self, ticket: Ticket, place: int, reply: Any) -> Any:
        answer = decode(reply, ticket.questions[place], self._terms)
        if reply is INDIFFERENT:
            self._strands.transcript.add_tie(ticket.agent, ticket.questions[place])
        return answer

    def _deliver(self, ticket: Ticket, places: Sequence[int], answers: list[Any]) -> None:
        ticket.answers[places[0] : places[0] + len(places)] = answers
        ticket.missing -= len(places)
        if not ticket.missing:
            polled = ticket.repeats is not None
            self._strands.answer(ticket.strand, ticket.agent, ticket.questions, ticket.answers, polled=polled)

    async def _pause(self, lane: Lane, errors: list[Exception], attempt: int) -> None:
        if waits := [
            error.after for error in errors if isinstance(error, TryAgain) and error.after is not None
        ]:
            for wait in waits:
                if not isinstance(wait, Real) or not math.isfinite(wait):
                    raise OracleError(f"TryAgain's after must be a number of seconds, not {show(wait)}")
            # The service has asked for quiet, so the lane's other calls keep it too.
            lane.pace = lane.pace or Pace(0)
            lane.pace.hold(max(waits))
        elif not all(isinstance(error, NotAnAnswer) for error in errors):
            pause = min(self._backoff * 2 ** min(attempt, 30), max(MAX_BACKOFF, self._backoff))
            await anyio.sleep(pause * self._jitter.uniform(0.5, 1))
        await anyio.lowlevel.checkpoint()


def failure(query: Query, error: Exception, note: str = "") -> OracleError:
    """The error that a run ends with when the oracle could not answer `query`."""
    why = str(error) if isinstance(error, NotAnAnswer) else describe(error)
    return OracleError(f"the oracle failed when asking {phrase(query)}{note}: {why}", query=query)


async def _within(seconds: float, lane: Lane, queries: list[Query]) -> Any:
    with anyio.move_on_after(seconds):
        return await lane.call(queries)
    raise TimeoutError(f"timed out with no answer after {seconds:g} s")
