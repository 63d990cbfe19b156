"""Verdicts that real judges gave on pairs of items."""

from __future__ import annotations

import functools

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import show

RIDGE = 0.01
"""The pull of each score towards 0, which keeps that of an item that never lost finite."""


@attrs.frozen(eq=False, slots=False)
class Recording:
    """What `read_recording` finds in a file. Judges and items are numbered by their places in these lists."""

    judges: tuple[str, ...]
    items: tuple[str, ...]
    wins: NDArray[np.int32] = attrs.field(repr=False)
    """`wins[judge, i, j]` is how often i won, and how often j did, with i shown before j."""
    asked: NDArray[np.bool_] = attrs.field(repr=False)
    """`asked[judge, i, j]` is whether she was shown i before j. If so, and nothing won, she refused."""

    @functools.cached_property
    def scores(self) -> NDArray[np.float64]:
        """A row for each judge: the Bradley-Terry fit to all her verdicts, with a term for position."""
        # Rounded, so that items with the same record tie on every machine.
        return np.array([_fit(wins) for wins in self.wins]).round(6)

    def never_shown(self, judge: int, i: int, j: int) -> str:
        """Says that a pair is missing."""
        names = map(show, (self.judges[judge], self.items[i], self.items[j]))
        return "the set {} of the recording never shows {} with {}".format(*names)


def _fit(wins: NDArray[np.int32]) -> NDArray[np.float64]:
    """Newton's method for the scores s and the lean b, where i beats j with log-odds s[i] - s[j] + b."""
    count, first_won, shown = len(wins), wins[..., 0], wins.sum(axis=-1)

    def log_odds(point: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.subtract.outer(point[:-1], point[:-1]) + point[-1])

    def loss(point: NDArray[np.float64]) -> float:
        odds = log_odds(point)
        return float((shown * np.logaddexp(0, odds) - first_won * odds).sum() + RIDGE / 2 * point @ point)

    def by_term(pairs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.append(pairs.sum(axis=1) - pairs.sum(axis=0), pairs.sum())

    point = np.zeros(count + 1)
    for _ in range(100):
        chance = (1 + np.tanh(log_odds(point) / 2)) / 2
        spread = shown * chance * (1 - chance)
        both_orders = spread + spread.T
        curvature = np.empty((count + 1, count + 1))
        curvature[:-1, :-1] = np.diag(both_orders.sum(axis=1)) - both_orders
        curvature[-1] = curvature[:, -1] = by_term(spread)
        slope = by_term(shown * chance - first_won) + RIDGE * point
        step, before = np.linalg.solve(curvature + RIDGE * np.eye(count + 1), slope), loss(point)
        while loss(point - step) > before:
            step /= 2
        point -= step
        if np.abs(step).max() < 1e-8:
            break
    return point[:-1]
