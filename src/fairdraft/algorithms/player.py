"""One agent in a lazy tournament: her forest, and the guide that she follows."""

from __future__ import annotations

import math
from itertools import chain

import numpy as np

from fairdraft.algorithms.forest import Forest
from fairdraft.algorithms.guides import FEWEST_PROBES, PROBES, Answers, Guide, Guides
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Care, Duels, Matches, Steps

FITS = 0.72
"""A guide that is right about this share of pairs saves more than it wastes."""
STAGES = ((PROBES // 4, 1.0), (PROBES // 2, 0.85), (PROBES, FITS))
"""After so many pairs, the share that a guide must be right about. Luck passes each stage once in 100."""


class Player:
    """Made when the agent first has something to answer, from what is open to her then."""

    def __init__(self, draft: Draft, agent: int, guides: Guides, care: Care = "settled") -> None:
        self.agent = agent
        self.care = care
        self.forest = Forest(draft.open(agent), len(draft.items), remember=care == "tentative")
        self.guide: Guide | None = None
        self.probed: Answers = {}
        self._guides = guides
        self._considered = 0
        m = len(draft.items)
        self._allowance = m * (1 + math.log2(1 + m / len(draft.agents)))

    async def probe(self, draft: Draft, *, rest: bool) -> Steps:
        """Play her first matches, and see whether a guide fits. `rest` pairs all other items too."""
        picks, is_open = len(draft.picks), draft.flags(self.agent)
        pairs: list[tuple[int, ...]] = [(a, b) for a, b in self._guides.probes if is_open[a] and is_open[b]]
        if len(pairs) < FEWEST_PROBES:
            self.consider(picks)
            return
        # A guide that fits makes better matches than these, so a clear fit ends the test early.
        start = 0
        for stop, needed in STAGES[0 if self._guides.offered(self.agent, picks) else -1 :]:
            if self.guide is None and pairs[start:stop]:
                yield self._play(pairs[start:stop], rest and stop >= len(pairs))
                self._considered, start = 0, stop
                self.consider(picks, needed if stop < len(pairs) else FITS)

    def consider(self, picks: int, needed: float = FITS) -> None:
        """Take up the guide that fits her best, if she has none and there is a new one."""
        if self.guide is not None or not self._guides.any:
            return
        offered = self._guides.offered(self.agent, picks)
        if len(offered) > self._considered and self._allowance > 0:
            self._considered = len(offered)
            fits = {guide: guide.fit(self.probed) for guide in offered}
            best = max(offered, key=lambda guide: abs(fits[guide] - 0.5))
            if not self.probed or fits[best] >= needed:
                self.guide = best
            elif 1 - fits[best] >= needed:
                self.guide = best.backwards

    def spend(self, questions: int) -> None:
        """Count questions that followed the guide. Past O(m log(m/n)) of them, she goes on without."""
        self._allowance -= questions
        if self._allowance <= 0:
            self.guide = None
            self.forest.forget_weights()

    async def _play(self, pairs: list[tuple[int, ...]], rest: bool) -> Steps:
        forest = self.forest
        if rest:
            idle = np.zeros(len(forest.parent), dtype=bool)
            idle[np.fromiter(forest.roots, np.intp)] = True
            idle[np.ravel(pairs)] = False
            roots = np.concatenate((np.ravel(pairs), np.flatnonzero(idle)))
            even = len(roots) - len(roots) % 2
            firsts, seconds = roots[0:even:2], roots[1:even:2]
            won = np.asarray((yield Duels(self.agent, firsts, seconds)))
            forest.record_many(firsts + seconds - won, won)
            winners = won.tolist()
            forest.roots = roots[even:].tolist() + winners
        else:
            winners = yield Matches(self.agent, pairs, self.care)
            forest.record(pairs, winners)
            losers = {*chain.from_iterable(pairs)}.difference(winners)
            forest.roots = [item for item in forest.roots if item not in losers]
        self.probed.update(zip(pairs, winners, strict=False))
