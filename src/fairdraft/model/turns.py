"""The order of turns: cyclic or weighted, less the agents who are full or have dropped out."""

from __future__ import annotations

import copy
import heapq
from bisect import bisect_left, bisect_right
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice

from fairdraft.model.rules import Terms


class Turns:
    """Whose turn it is, and a plan of the turns to come, which is drawn anew whenever it is upset."""

    def __init__(self, terms: Terms, most: int | None = None) -> None:
        """The draft has at most `most` picks, or one for each copy, those assigned in advance included."""
        self.room = list(terms.caps)
        """How many more picks each agent may make."""
        self._cycle, self._weights = terms.cycle, terms.weights
        self._most, self._picks = sum(terms.copies) if most is None else most, len(terms.assigned)
        self._had = [0] * len(terms.agents)
        for agent, _ in terms.assigned:
            self._had[agent] += 1
            self.room[agent] -= 1
        self._used_up = _first_places(terms.cycle, Counter(agent for agent, _ in terms.assigned))
        self._place = -1  # Of the last planned turn that was used. Places count on through the rounds.
        self._given: int | None = None
        self._redraw()

    def current(self) -> int | None:
        """The agent whose turn it is, or None if no turn is left."""
        if self._given is not None:
            return self._given
        if not self._plan:
            self._plan.extend(islice(self._source, 1))
        return self._agent_at(self._plan[0]) if self._plan else None

    def end(self, *, picked: bool) -> None:
        """End the current turn."""
        agent = self.current()
        assert agent is not None
        planned, self._given = self._given is None, None
        if planned:
            self._place = self._plan.popleft()
            self._had[agent] += 1
        if picked:
            self.room[agent] -= 1
            self._picks += 1
        if not (planned and picked):
            self._redraw()

    def give(self, agent: int) -> None:
        """Put a turn of this agent's before all that are planned."""
        self._given = agent
        self._redraw()

    def drop(self, agents: Iterable[int]) -> None:
        """Give these agents no more turns."""
        for agent in agents:
            self.room[agent] = 0
        self._redraw()

    def of(self, agent: int, most: int | None = None) -> list[int]:
        """The numbers of the agent's planned turns, or of the first `most` of them."""
        turns = self._index()[agent]
        start = bisect_left(turns, self._picks)
        return turns[start : None if most is None else start + most]

    def length(self) -> int:
        """The picks made and the turns planned."""
        self._plan.extend(self._source)
        return self._picks + (self._given is not None) + len(self._plan)

    def copy(self) -> Turns:
        """The same turns, to be used up separately."""
        other = copy.copy(self)
        other.room, other._had = list(self.room), list(self._had)
        other._redraw()
        return other

    def _agent_at(self, place: int) -> int:
        return self._cycle[place % len(self._cycle)]

    def _redraw(self) -> None:
        room, count = list(self.room), self._most - self._picks
        if self._given is not None:
            room[self._given] -= 1
            count -= 1
        if self._weights is None:
            places = _cyclic(self._cycle, room, self._place, self._used_up)
        else:
            places = _weighted(self._cycle, room, self._weights, list(self._had))
        self._source = islice(places, count)
        self._plan: deque[int] = deque()  # Places.
        self._by_agent: list[list[int]] | None = None

    def _index(self) -> list[list[int]]:
        if self._by_agent is None:
            self._plan.extend(self._source)
            self._by_agent = [[] for _ in self.room]
            given = [] if self._given is None else [self._given]
            for turn, agent in enumerate([*given, *map(self._agent_at, self._plan)], self._picks):
                self._by_agent[agent].append(turn)
        return self._by_agent


def _first_places(cycle: list[int], turns: Counter[int]) -> set[int]:
    """The places of each agent's first so many turns."""
    own: dict[int, list[int]] = {agent: [] for agent in turns}
    for place, agent in enumerate(cycle if turns else ()):
        own.get(agent, []).append(place)
    return {
        turn // len(places) * len(cycle) + places[turn % len(places)]
        for agent, places in own.items()
        for turn in range(turns[agent])
    }


def _cyclic(cycle: list[int], room: list[int], last: int, used_up: set[int]) -> Iterator[int]:
    places, after = list(range(len(cycle))), last % len(cycle)
    start = last - after
    while places := [place for place in places if room[cycle[place]]]:
        for place in places[bisect_right(places, after) :]:
            if room[cycle[place]] and start + place not in used_up:
                room[cycle[place]] -= 1
                yield start + place
        start, after = start + len(cycle), -1


def _weighted(cycle: list[int], room: list[int], weights: list[Fraction], had: list[int]) -> Iterator[int]:
    """Adams's divisor method: the fewest turns so far for one's weight, ties in the agents' order."""
    queue = sorted((had[agent] / weights[agent], place) for place, agent in enumerate(cycle) if room[agent])
    while queue:
        share, place = heapq.heappop(queue)
        room[cycle[place]] -= 1
        if room[cycle[place]]:
            heapq.heappush(queue, (share + 1 / weights[cycle[place]], place))
        yield place
