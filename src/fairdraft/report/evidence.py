"""What is known of one agent's preferences: a row of numbers, or whatever her answers imply."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.transcript import Transcript

MAX_RELATIONS = 500_000_000
"""The most pairs of an item and one of her own that are worked out from one agent's answers."""

Wins: TypeAlias = dict[int, dict[int, bool]]
"""For each item, those that it was chosen over: True if outright, False if they tied."""


@attrs.frozen(eq=False)
class Evidence:
    """Bounds that meet where her ranking is known in full."""

    ranks: list[tuple[int, int]]
    """The best and the worst rank that each of her items can have, among the items allowed to her."""
    surely_matched: NDArray[np.intp]
    """For each item, how many of her own are known to be at least as good."""
    possibly_matched: NDArray[np.intp]
    """For each item, how many of her own are not known to be worse."""
    values: NDArray[np.float64] | None = None
    """Her numbers, with NaN for an item that she was not asked about."""


def from_numbers(row: NDArray[np.float64], bundle: Sequence[int], allowed: NDArray[np.bool_]) -> Evidence:
    """From a number for each item, or NaN. Items that tie share the better rank."""
    own, unknown = row[list(bundle)], np.isnan(row)
    known, unsure = np.sort(row[allowed & ~unknown]), int((allowed & unknown).sum())
    best = (len(known) + 1 - np.searchsorted(known, own, side="right")).tolist()
    ranks = [
        (1, len(known) + unsure) if unknown[item] else (rank, rank + unsure)
        for item, rank in zip(bundle, best, strict=True)
    ]
    valued = np.sort(own[~np.isnan(own)])
    worse = np.searchsorted(valued, row)
    return Evidence(ranks, len(valued) - worse, np.where(unknown, len(own), len(own) - worse), row)


def scores_of(transcript: Transcript, agent: int, m: int) -> NDArray[np.float64]:
    """The values that she gave, with NaN for the rest."""
    scores, row = transcript.scores(agent), np.full(m, np.nan)
    row[list(scores)] = [float(value) for value in scores.values()]
    return row


def wins_of(transcript: Transcript, agent: int) -> Wins:
    """Her answers as a graph. Values count as comparisons of each item with the next best."""
    wins: Wins = defaultdict(dict)
    ties = transcript.ties(agent)
    for group, winner in transcript.matches(agent):
        tied = ties.get(frozenset(group), ()) if ties else ()
        tied = tied if winner == min(tied, default=None) else ()  # Under noise, a tie may have been outvoted.
        wins[winner].update((item, item not in tied) for item in group if item != winner)
    scores = transcript.scores(agent)
    for better, worse in pairwise(sorted(scores, key=lambda item: (-scores[item], item))):
        wins[better][worse] = bool(scores[better] > scores[worse])
    return dict(wins)


def worst_first(wins: Wins) -> list[int] | None:
    """The items, each after all that it was chosen over. None if the answers go in a circle."""
    try:
        return list(TopologicalSorter(wins).static_order())
    except CycleError:
        return None


def from_answers(wins: Wins, bundle: Sequence[int], allowed: NDArray[np.bool_]) -> Evidence:
    """From chains of answers. Answers that go in a circle prove nothing."""
    m, k = len(allowed), len(bundle)
    order = worst_first(wins) if m * k <= MAX_RELATIONS else None
    edges = [(a, b, outright) for a in order or () for b, outright in wins.get(a, {}).items()]
    own_below, own_strictly_below = _spread(edges, bundle, m)
    own_above, _ = _spread([(b, a, outright) for a, b, outright in edges[::-1]], bundle, m)
    # An item is no better than one of hers if it lies below it, or above it through ties alone.
    no_better = [
        above | (below & ~strictly)
        for above, below, strictly in zip(own_above, own_below, own_strictly_below, strict=True)
    ]
    open_items = np.flatnonzero(allowed).tolist()
    best = 1 + _tally([own_strictly_below[item] for item in open_items], k)
    worst = 1 + len(open_items) - _tally([no_better[item] for item in open_items], k)
    return Evidence(
        list(zip(best.tolist(), worst.tolist(), strict=True)),
        np.array([mask.bit_count() for mask in no_better], dtype=np.intp),
        np.array([k - mask.bit_count() for mask in own_strictly_below], dtype=np.intp),
    )


def _spread(edges: list[tuple[int, int, bool]], bundle: Sequence[int], m: int) -> tuple[list[int], list[int]]:
    """For each item, a bit for each of hers that it leads to: at all, and by a step that is no tie."""
    reached, strictly = [0] * m, [0] * m
    for place, item in enumerate(bundle):
        reached[item] = 1 << place
    for start, end, outright in edges:
        reached[start] |= reached[end]
        strictly[start] |= reached[end] if outright else strictly[end]
    return reached, strictly


def _tally(masks: list[int], k: int) -> NDArray[np.intp]:
    """How many of the masks have each of k bits set."""
    width, totals = k // 8 + 1, np.zeros(k, dtype=np.intp)
    for start in range(0, len(masks), 1024):
        packed = b"".join(mask.to_bytes(width, "little") for mask in masks[start : start + 1024])
        bits = np.unpackbits(np.frombuffer(packed, np.uint8).reshape(-1, width), axis=1, bitorder="little")
        totals += bits[:, :k].sum(axis=0, dtype=np.intp)
    return totals
