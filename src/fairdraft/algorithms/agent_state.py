"""One agent's part in a lazy tournament: her answers so far, and the guess at her ranking that she uses."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from fairdraft.algorithms.forest import NONE, Forest
from fairdraft.algorithms.guides import FEWEST_PROBES, MOST_PROBES, PROBES, Answers, Guide, Guides
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Certainty, Matches, Steps

STAGES = ((PROBES // 4, 1.0), (PROBES // 2, 0.85), (PROBES, 0.72), (MOST_PROBES, 0.0))
"""The stages of testing a guide: a number of probes, and the share of her answers to them that it must
predict for the test to end there. A random guide passes a stage once in 100."""


class AgentState:
    """An agent's forest and guide. It is made when she is first asked, from the items open to her then.

    Args:
        least_fit: the share of her answers to the probes that a guide must predict, for her to use it.
        care: how sure her answers must be under noise.
    """

    def __init__(
        self, draft: Draft, agent: int, guides: Guides, least_fit: float, care: Certainty = "settled"
    ) -> None:
        self.agent = agent
        self.care = care
        self.forest = Forest(draft.open(agent), len(draft.items), remember=care == "tentative")
        self.guide: Guide | None = None
        self.probed: Answers = np.zeros(len(guides.probes), dtype=np.int8)
        self._guides = guides
        self._least_fit = least_fit
        self._guides_seen = 0
        m = len(draft.items)
        self._guided_left = m * (1 + math.log2(1 + m / len(draft.agents)))

    async def probe(self, draft: Draft, *, rest: bool) -> Steps:
        """Ask her the probes, and choose a guide by her answers.

        With `rest`, her other items are compared in pairs along with the last probes, to save a round trip.
        """
        picks, is_open = len(draft.picks), draft.mask(self.agent)
        usable = np.flatnonzero(is_open[self._guides.probes].all(axis=1))
        if len(usable) < FEWEST_PROBES:
            self.choose_guide(picks)
            return
        probed = set(self._guides.probes[usable].ravel().tolist())
        others = [item for item in self.forest.roots if item not in probed] if rest else []
        # A guide that fits makes better matches than these, so a clear fit ends the test early.
        start = 0
        for stop, needed in STAGES[0 if self._guides.offered(self.agent, picks) else -1 :]:
            if self.guide is None and start < len(usable):
                last = stop >= len(usable)
                yield self._play(usable[start:stop], others if last else [])
                self._guides_seen, start = 0, stop
                self.choose_guide(picks, 0.0 if last else needed)

    def choose_guide(self, picks: int, needed: float = 0.0) -> None:
        """If she has no guide, take the best of those known after `picks` picks, forwards or backwards.

        It must predict the share `needed` of her answers to the probes, and `least_fit` in any case.
        """
        if self.guide is not None or not self._guides:
            return
        offered = self._guides.offered(self.agent, picks)
        if len(offered) > self._guides_seen and self._guided_left > 0:
            self._guides_seen, needed = len(offered), max(needed, self._least_fit)
            fits = {guide: guide.fit(self._guides.probes, self.probed) for guide in offered}
            best = max(offered, key=lambda guide: abs(fits[guide] - 0.5))
            if not self.probed.any() or fits[best] >= needed:
                self.guide = best
            elif 1 - fits[best] >= needed:
                self.guide = best.backwards

    def count_guided(self, questions: int) -> None:
        """Count questions chosen by the guide. It is dropped after O(m log(m/n)), in case it misleads."""
        self._guided_left -= questions
        if self._guided_left <= 0:
            self.guide = None
            self.forest.forget_weights()

    async def _play(self, probes: NDArray[np.intp], others: list[int]) -> Steps:
        """Play some of the probes, and along with them the other items in pairs."""
        forest, parent = self.forest, self.forest.parent
        entrants = [*self._guides.probes[probes].ravel().tolist(), *others]
        pairs = list(zip(entrants[::2], entrants[1::2], strict=False))
        winners = yield Matches(self.agent, pairs, self.care)
        forest.record(pairs, winners)
        self.probed[probes] = np.where(self._guides.probes[probes, 0] == winners[: len(probes)], 1, -1)
        forest.roots = [item for item in forest.roots if parent[item] == NONE]
