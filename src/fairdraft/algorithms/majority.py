"""The paper's noisy value theorem: every value is asked for a fixed number of times, in one round trip."""

from __future__ import annotations

import math
from collections import Counter

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.values import ask_each, draft_by_value
from fairdraft.model.draft import Draft
from fairdraft.model.noise import commonest
from fairdraft.model.requests import Return, Steps


def asks(n: int, m: int, rho: float, delta: float) -> int:
    """The paper's T. By Hoeffding, half of T answers are corrupted with chance at most delta / nm."""
    return math.ceil((math.log(n * m) - math.log(delta)) / (2 * (0.5 - rho) ** 2))


@attrs.frozen
class Majority(Builtin):
    handles_noise = True
    needs_rho = True
    finds_ties = True

    def start(self, draft: Draft) -> Steps:
        return draft_by_value(draft, self._ask)

    def expected(self, n: int, m: int) -> float:
        return n * m

    async def _ask(self, draft: Draft, agent: int) -> Steps:
        items = draft.open(agent)
        times = asks(len(draft.agents), len(draft.items), draft.rho, draft.delta)
        values = [commonest(Counter(answers)) for answers in (yield ask_each(agent, items, times))]
        yield Return((items, values))
