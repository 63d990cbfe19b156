"""The paper's Algorithm 1, for worst-case preferences: O(nm log(m/n)) comparisons and time.

The paper's loops over rounds and agents are `Turn` here, and each agent runs her own lines of the
algorithm, so that a pick does not wait for the quantiles of the agents after her.
"""

from __future__ import annotations

import math

import attrs

from fairdraft.algorithms.base import Builtin, may_pick, side_by_side
from fairdraft.algorithms.selection import maximum, quantiles
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps, Turn
from fairdraft.model.results import Pick


@attrs.frozen
class Quantiles(Builtin):
    def start(self, draft: Draft) -> Steps:
        return side_by_side(_agent(draft, agent) for agent in may_pick(draft))  # Line 1

    def expected(self, n: int, m: int) -> float:
        return n * m * (1 + 4 * math.log2(1 + m / n))


async def _agent(draft: Draft, agent: int) -> Steps:
    groups = yield quantiles(agent, draft.open(agent), len(draft.agents))  # Line 3
    b = 0  # Line 4
    while (yield Turn(agent)):  # Lines 6 and 7
        while not (remaining := [item for item in groups[b] if draft.is_open(agent, item)]):  # Line 8
            b += 1  # Line 9
        best = yield maximum(agent, remaining)  # Line 10
        yield Pick(agent, best)  # Lines 11 and 12
