"""Makes one answer from a model's replies to a question, in one order or in both.

Where the two orders disagree, scores of the items in doubt decide. Equal scores tie.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from fairdraft.model.queries import INDIFFERENT, Choose, Compare, Rank

Replies = Sequence[tuple[int, ...]]
"""For each order, places in the query's items, best first."""


def in_doubt(replies: Replies) -> list[int]:
    """The places that the replies cannot tell apart, so that they need scores."""
    return [place for level in _levels(replies) if len(level) > 1 for place in level]


def verdict(query: Compare | Choose | Rank, replies: Replies, scores: Mapping[int, float]) -> Any:
    """The answer to the query, given a score for each place `in_doubt`."""
    levels = [
        [query.items[place] for place in tied]
        for level in _levels(replies)
        for _, tied in groupby(sorted(level, key=lambda place: -scores.get(place, 0)), scores.get)
    ]
    if len(levels[0]) == len(query.items):
        return INDIFFERENT
    if isinstance(query, Rank):
        return [set(level) if level[1:] else level[0] for level in levels]
    # Of two that tie among several, the one listed first. Odd repeats show the list backwards.
    return levels[0][-1 if query.repeat % 2 else 0]


def _levels(replies: Replies) -> list[list[int]]:
    """The places that any reply names, grouped by their mean position, best first."""
    by_position = defaultdict(list)
    for place in sorted(set().union(*replies)):
        by_position[sum(one.index(place) if place in one else len(one) for one in replies)].append(place)
    return [by_position[position] for position in sorted(by_position)]
