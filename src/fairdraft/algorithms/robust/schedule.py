"""When an agent looks at the draft and asks, so that round trips are few and nobody waits at a barrier.

The draft has `CHECKPOINTS` fixed points, evenly spread over its picks. After each, an agent may ask one batch
about what was open to her then, even if the draft has since moved on.
"""

from __future__ import annotations

import attrs
import numpy as np

from fairdraft.algorithms.robust.errors import Indices
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Return, Steps, Turn

CHECKPOINTS = 53


def checkpoints(draft: Draft) -> list[int]:
    """The number of picks at each checkpoint. In a short draft, several checkpoints share a number."""
    start, to_come = len(draft.picks), draft.length - len(draft.picks)
    return [start + number * to_come // (CHECKPOINTS + 1) for number in range(1, CHECKPOINTS + 1)]


@attrs.frozen(eq=False)
class View:
    """The items that were open to an agent when so many picks had been made."""

    picks: int
    items: Indices
    is_her_turn: bool


class Wait:
    """The time from the start, or from one of her picks, to her next pick. Make it at that moment."""

    def __init__(self, draft: Draft, agent: int, checkpoints: list[int]) -> None:
        self._draft, self._agent = draft, agent
        self.turn = draft.next_turn(agent)
        """The number of her next turn, which comes sooner if others drop out; None if none is planned."""
        self.view = self.look()
        """The last that she has seen."""
        last = -1 if self.turn is None else self.turn
        self.checkpoints = [picks for picks in checkpoints if self.view.picks <= picks <= last]
        self._views: dict[int, View] = {}

    @property
    def at_start(self) -> bool:
        """Whether `view` is from before the first pick."""
        return self.view.picks == len(self._draft.terms.assigned)

    def look(self) -> View:
        """The draft as it is. Only for a moment that does not depend on timing."""
        draft, agent = self._draft, self._agent
        return View(len(draft.picks), np.flatnonzero(draft.mask(agent)), draft.turn == agent)

    async def watch(self) -> Steps:
        """Keep a view of each checkpoint. This runs beside her questions, and so is never late."""
        for picks in dict.fromkeys(self.checkpoints):
            if not (yield Turn(self._agent, by=picks)) or len(self._draft.picks) < picks:
                return
            self._views[picks] = self.look()

    async def reach(self, picks: int) -> Steps:
        """Move `view` on to a checkpoint. Return False if her turn, or the end of the draft, comes first."""
        yield Turn(self._agent, by=picks)
        yield []  # `watch` may have been woken by the same pick.
        self.view = self._views.get(picks, self.view)
        yield Return(picks in self._views)

    async def reach_turn(self) -> Steps:
        """Move `view` on to her turn. Return False if the draft ends first."""
        if going_on := (yield Turn(self._agent)):
            self.view = self.look()
        yield Return(going_on)
