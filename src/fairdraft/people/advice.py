"""An estimate of how long a person's list should be."""

from __future__ import annotations

import math
from typing import NamedTuple

from fairdraft.model.draft import Draft

MARGIN = 1.5
"""Standard deviations to spare, taking what others will have got from her list as a Poisson count."""
SHORT_LIST = 12
"""A list as short as this is worth making in one go, though a second visit would save a few of its items."""
SHARE = 0.8
"""Else it is to last until this share of what is left has gone. The last picks are far down any list."""
SHORT = 0.75
"""A list is running short once it has less than this share of the length advised."""


class Advice(NamedTuple):
    """A list of `length` open items is likely to last for `turns` of her turns."""

    length: int
    turns: int


def advise(draft: Draft, agent: int, wanted: int) -> Advice:
    """For an agent who would take any of `wanted` open items, where tastes are partly alike.

    When a share x of the copies has gone, she has reached a share x of her ranking if all n agents have
    the same taste, and about 1 - (1 - x)^(1/n) if their tastes are independent. This takes the geometric
    mean of the two exponents.
    """
    turns, now, terms = draft.turns(agent), len(draft.picks), draft.terms
    supply = sum(terms.copies) - now
    if not turns or not wanted:
        return Advice(0, 0)

    def length(own: int) -> int:
        """To last for `own` of her turns."""
        before = turns[own - 1] - now
        reached = wanted * (1 - (1 - before / supply) ** len(terms.agents) ** -0.5)
        lost = max(reached - (own - 1), reached / 4)
        return min(own + math.ceil(lost + MARGIN * math.sqrt(lost)), before + 1, wanted)

    covered = len(turns)
    if length(covered) > SHORT_LIST:
        covered = max(1, sum(turn - now <= SHARE * supply for turn in turns))
    return Advice(length(covered), covered)
