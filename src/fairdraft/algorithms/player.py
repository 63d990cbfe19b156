"""One agent in a lazy tournament: her forest, and the guide that she follows."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from fairdraft.algorithms.forest import NONE, Forest
from fairdraft.algorithms.guides import FEWEST_PROBES, MOST_PROBES, PROBES, Answers, Guide, Guides
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Certainty, Matches, Steps

STAGES = ((PROBES // 4, 1.0), (PROBES // 2, 0.85), (PROBES, 0.72), (MOST_PROBES, 0.0))
"""After so many pairs, the share that a guide must be right about. Luck passes a stage once in 100."""


class Player:
    """Made when the agent first has something to answer, from what is open to her then."""

    def __init__(
        self, draft: Draft, agent: int, guides: Guides, fits: float, care: Certainty = "settled"
    ) -> None:
        """She follows a guide that is right about a share `fits` of her first answers."""
        self.agent = agent
        self.care = care
        self.forest = Forest(draft.open(agent), len(draft.items), remember=care == "tentative")
        self.guide: Guide | None = None
        self.probed: Answers = np.zeros(len(guides.probes), dtype=np.int8)
        self._guides = guides
        self._fits = fits
        self._considered = 0
        m = len(draft.items)
        self._allowance = m * (1 + math.log2(1 + m / len(draft.agents)))

    async def probe(self, draft: Draft, *, rest: bool) -> Steps:
        """Play her first matches, and see whether a guide fits. `rest` pairs all other items too."""
        picks, is_open = len(draft.picks), draft.mask(self.agent)
        usable = np.flatnonzero(is_open[self._guides.probes].all(axis=1))
        if len(usable) < FEWEST_PROBES:
            self.consider(picks)
            return
        others = is_open.copy()
        others[self._guides.probes[usable]] = False
        # A guide that fits makes better matches than these, so a clear fit ends the test early.
        start = 0
        for stop, needed in STAGES[0 if self._guides.offered(self.agent, picks) else -1 :]:
            if self.guide is None and start < len(usable):
                last = stop >= len(usable)
                yield self._play(usable[start:stop], np.flatnonzero(others) if rest and last else usable[:0])
                self._considered, start = 0, stop
                self.consider(picks, 0.0 if last else needed)

    def consider(self, picks: int, needed: float = 0.0) -> None:
        """Take up the guide that fits her best, if she has none and there is a new one."""
        if self.guide is not None or not self._guides:
            return
        offered = self._guides.offered(self.agent, picks)
        if len(offered) > self._considered and self._allowance > 0:
            self._considered, needed = len(offered), max(needed, self._fits)
            fits = {guide: guide.fit(self._guides.probes, self.probed) for guide in offered}
            best = max(offered, key=lambda guide: abs(fits[guide] - 0.5))
            if not self.probed.any() or fits[best] >= needed:
                self.guide = best
            elif 1 - fits[best] >= needed:
                self.guide = best.backwards

    def spend(self, questions: int) -> None:
        """Count questions that followed the guide. Past O(m log(m/n)) of them, she goes on without."""
        self._allowance -= questions
        if self._allowance <= 0:
            self.guide = None
            self.forest.forget_weights()

    async def _play(self, probes: NDArray[np.intp], others: NDArray[np.intp]) -> Steps:
        """Play some of the probes, and along with them the other items in pairs."""
        forest, parent = self.forest, self.forest.parent
        entrants = [*self._guides.probes[probes].ravel().tolist(), *others.tolist()]
        pairs = list(zip(entrants[::2], entrants[1::2], strict=False))
        winners = yield Matches(self.agent, pairs, self.care)
        forest.record(pairs, winners)
        self.probed[probes] = np.where(self._guides.probes[probes, 0] == winners[: len(probes)], 1, -1)
        forest.roots = [item for item in forest.roots if parent[item] == NONE]
