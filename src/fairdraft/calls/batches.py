"""Questions that wait for an oracle, and the order in which they go out.

An agent with no call in flight is served before any other. When one of her calls ends, her next
questions are ready before its slot is given away, so a slow agent cannot take that slot from her.
"""

from __future__ import annotations

import math
from collections import OrderedDict, defaultdict, deque
from collections.abc import Sequence

from fairdraft.calls.endpoints import Endpoint
from fairdraft.core.blocks import Block

Part = tuple[Block, Sequence[int]]
"""Some of a block's questions, by their places in it."""


class Backlog:
    """The questions that are not yet sent. At most `budget` of them ever go out."""

    def __init__(self, endpoints: list[Endpoint], budget: int | None) -> None:
        self._allowance = math.inf if budget is None else budget
        self._endpoints = endpoints
        self._unsent: defaultdict[int, deque[Part]] = defaultdict(deque)
        self._flying = [0] * len(endpoints)
        # Ordered sets of the agents who have unsent questions: by endpoint, in all, and with none in flight.
        self._by_endpoint: defaultdict[Endpoint, OrderedDict[int, None]] = defaultdict(OrderedDict)
        self._waiting: OrderedDict[int, None] = OrderedDict()
        self._idle: OrderedDict[int, None] = OrderedDict()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def add(self, block: Block, places: Sequence[int]) -> None:
        agent = block.agent
        self._unsent[agent].append((block, places))
        self._waiting[agent] = self._by_endpoint[self._endpoints[agent]][agent] = None
        if not self._flying[agent]:
            self._idle[agent] = None

    def take(self) -> tuple[Endpoint, list[Part]] | None:
        """The next batch, or None if nothing waits or the budget is spent."""
        if not self._waiting or not self._allowance:
            return None
        agent = next(iter(self._idle or self._waiting))
        endpoint = self._endpoints[agent]
        peers, parts = self._by_endpoint[endpoint], []
        size = room = int(min(endpoint.max_batch, self._allowance))
        while True:
            unsent = self._unsent[agent]
            while room and unsent:
                block, places = unsent.popleft()
                if len(places) > room:
                    unsent.appendleft((block, places[room:]))
                parts.append((block, places[:room]))
                room -= min(room, len(places))
                self._flying[agent] += 1
            self._idle.pop(agent, None)
            if unsent:
                self._waiting.move_to_end(agent)
                peers.move_to_end(agent)
            else:
                del self._waiting[agent], peers[agent]
            if not room or not peers:
                self._allowance -= size - room
                return endpoint, parts
            agent = next(iter(peers))

    def landed(self, parts: list[Part]) -> None:
        """Note that a batch is no longer in flight."""
        for block, _ in parts:
            self._flying[block.agent] -= 1
            if not self._flying[block.agent] and block.agent in self._waiting:
                self._idle[block.agent] = None
