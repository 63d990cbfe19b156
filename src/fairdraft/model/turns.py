"""The order of turns: cyclic or weighted, less the agents who are full or have nothing open."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from fairdraft.model.rules import Terms


class Turns:
    """A plan of every turn to come, redrawn when an agent drops out before her planned turns are used."""

    def __init__(self, terms: Terms) -> None:
        self._room = list(terms.caps)
        self._length = sum(terms.copies)
        self._source = self._cyclic(terms.cycle) if terms.weights is None else self._weighted(terms)
        self._by_agent: list[list[int]] | None = None
        self.plan = list(islice(self._source, self._length))

    def of(self, agent: int, start: int) -> list[int]:
        """The agent's planned turns from turn `start` on."""
        turns = self._index()[agent]
        return turns[bisect_left(turns, start) :]

    def next_of(self, agent: int, start: int) -> int | None:
        """The agent's first planned turn from turn `start` on."""
        turns = self._index()[agent]
        position = bisect_left(turns, start)
        return turns[position] if position < len(turns) else None

    def drop(self, agents: set[int], start: int) -> None:
        """Give these agents no turn from turn `start` on."""
        for agent in agents:
            self._room[agent] = 0
        self.plan[start:] = [agent for agent in self.plan[start:] if agent not in agents]
        self.plan.extend(islice(self._source, self._length - len(self.plan)))
        self._by_agent = None

    def _index(self) -> list[list[int]]:
        if self._by_agent is None:
            self._by_agent = [[] for _ in self._room]
            for turn, agent in enumerate(self.plan):
                self._by_agent[agent].append(turn)
        return self._by_agent

    def _cyclic(self, cycle: list[int]) -> Iterator[int]:
        room = self._room
        while cycle := [agent for agent in cycle if room[agent]]:
            for agent in cycle:
                if room[agent]:
                    room[agent] -= 1
                    yield agent

    def _weighted(self, terms: Terms) -> Iterator[int]:
        """Adams's divisor method: the fewest turns so far for one's weight, ties in the agents' order."""
        assert terms.weights is not None
        queue = [(Fraction(0), place, agent) for place, agent in enumerate(terms.cycle)]
        while queue:
            share, place, agent = heapq.heappop(queue)
            if self._room[agent]:
                self._room[agent] -= 1
                heapq.heappush(queue, (share + 1 / terms.weights[agent], place, agent))
                yield agent
