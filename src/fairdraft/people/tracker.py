"""Watches an algorithm from the inside, to know which answers each pick rests on.

In the algorithms that ask people, an agent's answers reach the others only through her picks. So the
answers that she has given since her last pick are exactly those on which no pick depends. This is worked
out afresh by every replay, and needs nothing on disk but the answers.
"""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Callable, Collection
from types import AsyncGeneratorType
from typing import Any

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Matches, Steps, Turn
from fairdraft.model.results import Pick


@attrs.define
class Track:
    """What one person has answered in this run, by item number."""

    answers: list[tuple[tuple[int, ...], int]] = attrs.field(factory=list)
    """Each group with its winner, oldest first."""
    settled: int = 0
    """How many of those a pick depends on."""
    scope: frozenset[int] | None = None
    """What was open to her when her present series of questions began."""
    depth: int = 0
    """How far down that her picks could go."""
    ahead: bool = False
    """Whether that series began before her turn."""
    missed: int | None = None
    """The winner of her last series, if it was gone before she could pick it."""
    _below: defaultdict[int, list[int]] = attrs.field(factory=lambda: defaultdict(list))
    _defeats: dict[int, int] = attrs.field(factory=dict)

    def add(self, group: tuple[int, ...], winner: int) -> None:
        self.answers.append((group, winner))
        for item in group:
            if item != winner:
                self._below[winner].append(item)
                self._defeats[item] = self._defeats.get(item, 0) + 1

    def standing(self) -> tuple[int, int]:
        """How many of the top places in `scope` her answers settle, and how many items vie for the next."""
        scope, defeats = self.scope or frozenset(), self._defeats.copy()
        freed = list((scope | self._below.keys()) - defeats.keys())
        ranked, vying = 0, list[int]()
        while freed or len(vying) == 1:
            if not freed:
                ranked, item = ranked + 1, vying.pop()
            elif (item := freed.pop()) in scope:
                vying.append(item)
                continue
            for loser in self._below.get(item, ()):
                defeats[loser] -= 1
                if not defeats[loser]:
                    freed.append(loser)
        return ranked, len(vying)


class Tracker:
    """An algorithm that does as `inner` does, but puts a person's questions to her one at a time."""

    draft: Draft
    """The draft under way, once the run has begun."""

    def __init__(self, inner: Builtin, people: Collection[int], changed: Callable[[], object]) -> None:
        self.__name__ = repr(inner)  # For the journal, which `inner` alone can replay.
        self.tracks = {person: Track() for person in people}
        self.asking: set[int] = set()
        """The agents, people or not, whose answer the algorithm is waiting for."""
        self._inner = inner
        self._changed = changed

    def __call__(self, draft: Draft) -> Steps:
        self.draft = draft
        return self._watch(self._inner(draft))

    async def _watch(self, steps: Steps) -> Steps:
        reply: Any = None
        async with contextlib.aclosing(steps):
            while True:
                try:
                    request = await steps.asend(reply)
                except StopAsyncIteration:
                    return
                self._changed()
                if isinstance(request, AsyncGeneratorType):
                    reply = yield self._watch(request)
                elif isinstance(request, list):
                    reply = yield [self._watch(part) for part in request]
                elif isinstance(request, Matches):
                    self.asking.add(request.agent)
                    if track := self.tracks.get(request.agent):
                        self._begin(request.agent, track)
                        reply = []
                        for group in request.groups:
                            reply += yield Matches(request.agent, [group])
                            track.add(group, reply[-1])
                    else:
                        reply = yield request
                    self.asking.discard(request.agent)
                else:
                    if isinstance(request, Turn | Pick) and (track := self.tracks.get(request.agent)):
                        track.scope = None
                        if isinstance(request, Pick):
                            track.settled = len(track.answers)
                    reply = yield request

    def _begin(self, agent: int, track: Track) -> None:
        if track.scope is None:
            track.scope, track.depth = frozenset(self.draft.open(agent)), self.draft.reach(agent)
            track.ahead = self.draft.turn != agent
            track.missed = track.answers[-1][1] if len(track.answers) > track.settled else None
