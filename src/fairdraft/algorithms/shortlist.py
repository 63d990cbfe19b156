"""The paper's Algorithm 2: expected O(nm + m log m) comparisons and time on random preferences.

The paper's loops over rounds and agents are `draft.turn` here.
"""

from __future__ import annotations

import math
from collections import deque

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.selection import merge_sort, select
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Steps
from fairdraft.model.results import Pick


@attrs.frozen
class Shortlist(Builtin):
    async def start(self, draft: Draft) -> Steps:
        shortlists: list[deque[int]] = [deque() for _ in draft.agents]  # Lines 1 to 3
        while (agent := draft.turn) is not None:  # Lines 5 and 6
            shortlist = shortlists[agent]
            while shortlist and not draft.is_open(agent, shortlist[0]):  # Lines 14 and 15, when it matters
                shortlist.popleft()
            if not shortlist:  # Line 7
                remaining = draft.open(agent)
                length = math.ceil(len(remaining) / len(draft.agents))  # Line 8
                top, _ = yield select(agent, remaining, length)  # Line 9
                shortlist += yield merge_sort(agent, top)  # Line 10
            yield Pick(agent, shortlist[0])  # Lines 11 to 13

    def expected(self, n: int, m: int) -> float:
        return 8 * n * m + m * math.log2(1 + m)
