"""An estimate of how long a person's list should be."""

from __future__ import annotations

import math
from typing import NamedTuple

from fairdraft.model.draft import Draft

ONE_GO = 12
"""A list that lasts to the end is advised if it is no longer than this."""
SHARE = 0.5
"""Else it is to last until this share of what is left has gone, since most of a longer one would be taken."""
SHORT = 0.75
"""A list is running short once it has less than this share of the length advised."""


class Advice(NamedTuple):
    """A list of `length` open items is likely to last `turns` of her turns, and one of `whole` them all."""

    length: int
    turns: int
    whole: int


def advise(draft: Draft, agent: int, wanted: int) -> Advice:
    """For an agent who would take any of `wanted` open items, where tastes are partly alike.

    When a share x of the copies has gone, she has reached a share x of her ranking if all n agents have
    the same taste, and about 1 - (1 - x)^(1/n) if their tastes are independent. This takes the geometric
    mean of the two exponents. One short list holds up everybody, so what others take from hers is treated
    as a Poisson count, with the sqrt(2 ln n) standard deviations to spare that the worst of n needs.
    """
    turns, now, n = draft.turns(agent), len(draft.picks), len(draft.agents)
    supply = sum(draft.terms.copies) - now
    if not turns or not wanted:
        return Advice(0, 0, 0)

    def length(own: int) -> int:
        """To last for `own` of her turns."""
        before = turns[own - 1] - now
        reached = wanted * (1 - (1 - before / supply) ** n**-0.5)
        lost = max(reached - (own - 1), reached / 4)
        return min(own + math.ceil(lost + math.sqrt(2 * math.log(n) * lost)), before + 1, wanted)

    covered, whole = len(turns), length(len(turns))
    if whole > ONE_GO:
        covered = max(1, sum(turn - now <= SHARE * supply for turn in turns))
    return Advice(length(covered), covered, whole)
