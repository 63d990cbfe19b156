"""Questions that wait for an oracle, and the order in which they go out.

An agent with no call in flight is served before any other. When one of her calls ends, her next
questions are ready before its slot is given away, so a slow agent cannot take that slot from her.
"""

from __future__ import annotations

import math
from collections import OrderedDict, defaultdict, deque
from collections.abc import Sequence
from typing import Any

import attrs

from fairdraft.calls.endpoints import Lane
from fairdraft.core.scheduler import Strand
from fairdraft.model.queries import Query, to_compares, to_query
from fairdraft.model.rules import Terms


@attrs.define(eq=False)
class Ticket:
    """All that one strand waits for. It may go out in several batches."""

    strand: Strand
    agent: int
    questions: Sequence[Any]
    repeats: list[int] | None
    answers: list[Any]
    missing: int
    unsent: Sequence[int]

    def queries(self, places: Sequence[int], terms: Terms) -> list[Query]:
        agent, items, repeats = terms.agents[self.agent], terms.items, self.repeats
        questions = self.questions
        if repeats is None and type(places) is range:
            try:
                return to_compares(agent, items, questions[places.start : places.stop])
            except (TypeError, ValueError):
                pass  # They are not all pairs.
        return [to_query(agent, items, questions[at], repeats[at] if repeats else 0) for at in places]


Part = tuple[Ticket, Sequence[int]]
"""Some of a ticket's questions, by their places in it."""


class Backlog:
    """The tickets that have questions unsent."""

    def __init__(self, lanes: list[Lane], budget: int | None) -> None:
        self.allowance = math.inf if budget is None else budget
        self._lanes = lanes
        self._tickets: defaultdict[int, deque[Ticket]] = defaultdict(deque)
        self._flying = [0] * len(lanes)
        # Ordered sets of the agents who have tickets: in each lane, in all, and with nothing in flight.
        self._in_lane: defaultdict[Lane, OrderedDict[int, None]] = defaultdict(OrderedDict)
        self._waiting: OrderedDict[int, None] = OrderedDict()
        self._idle: OrderedDict[int, None] = OrderedDict()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, ticket: Ticket) -> None:
        agent = ticket.agent
        self._tickets[agent].append(ticket)
        self._waiting[agent] = self._in_lane[self._lanes[agent]][agent] = None
        if not self._flying[agent]:
            self._idle[agent] = None

    def take(self) -> tuple[Lane, list[Part]] | None:
        """The next batch, or None if nothing waits or the budget is spent."""
        if not self._waiting or not self.allowance:
            return None
        agent = next(iter(self._idle or self._waiting))
        lane = self._lanes[agent]
        peers, parts = self._in_lane[lane], []
        size = room = int(min(lane.size, self.allowance))
        while True:
            tickets = self._tickets[agent]
            while room and tickets:
                ticket = tickets[0]
                places = ticket.unsent[:room]
                ticket.unsent = ticket.unsent[room:]
                if not ticket.unsent:
                    tickets.popleft()
                parts.append((ticket, places))
                room -= len(places)
                self._flying[agent] += 1
            self._idle.pop(agent, None)
            if tickets:
                self._waiting.move_to_end(agent)
                peers.move_to_end(agent)
            else:
                del self._waiting[agent], peers[agent]
            if not room or not peers:
                self.allowance -= size - room
                return lane, parts
            agent = next(iter(peers))

    def landed(self, parts: list[Part]) -> None:
        """Note that a batch is no longer in flight."""
        for ticket, _ in parts:
            agent = ticket.agent
            self._flying[agent] -= 1
            if not self._flying[agent] and agent in self._waiting:
                self._idle[agent] = None
