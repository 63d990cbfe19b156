"""How a judge errs, learned from her answers.

Each item has a score, which is standard normal before any answer and is kept as a distribution over `SCORES`.
Shown two items, she takes the first if its score, less the other's, plus her *lean*, plus normal noise of
size *blur*, is positive. Now and then she *lapses*, and takes the first or the second whatever they are.
"""

from __future__ import annotations

import enum
import functools
import itertools
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

POINTS = 40
SCORES = np.linspace(-3, 3, POINTS)
SPACING = 6 / (POINTS - 1)
NORMAL = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()

BLURS = (0.1, 0.18, 0.3, 0.45, 0.7, 1.05, 1.6)
LEANS = (-0.9, -0.45, -0.2, 0.0, 0.2, 0.45, 0.9)
LAPSES = (0.003, 0.02, 0.05, 0.1, 0.16, 0.25)
SIDES = (-0.9, 0.0, 0.9)
"""How much her lapses favour the first item: -1 is never, and 1 is always."""
CANDIDATES = np.array(list(itertools.product(BLURS, LEANS, LAPSES, SIDES)))
"""The kinds of judge that are weighed against each other."""
_BLUR, _LEAN, _, _SIDE = CANDIDATES.T
LOG_PRIOR = -3 * _BLUR - 2 * (_LEAN != 0) - 2 * (_SIDE != 0)
"""At first she is taken to be sharp, since questions chosen for such a judge serve a blurred one too."""

PERSISTENCE = 0.8
"""The chance that a pair meets the same noise when it is shown the other way round."""
MOST_FITTED = 800
"""More pairs than this would slow a fit and hardly change it."""


class Outcome(enum.IntEnum):
    """What she said of a pair, in one order or in both."""

    SECOND_WON = 0
    FIRST_WON = 1
    FIRST_WON_IN_BOTH_ORDERS = 2
    WHICHEVER_CAME_FIRST = 3
    WHICHEVER_CAME_SECOND = 4


class ErrorModel:
    """A distribution over `CANDIDATES`, and the chance of each outcome under it."""

    def __init__(self) -> None:
        self.log_likelihood: Floats = np.zeros(len(CANDIDATES))
        """Of her own answers, for each candidate."""
        self._borrowed: Floats = np.zeros(len(CANDIDATES))
        self._average()

    def fit(self, firsts: Floats, seconds: Floats, outcomes: Indices) -> None:
        """Weigh the candidates by how well they foretell each outcome from all her other answers.

        `firsts` and `seconds` have a row for each outcome: the item's distribution without that answer.
        """
        kept = slice(None, None, 1 + len(outcomes) // MOST_FITTED)
        spectrum = np.fft.rfft(firsts[kept], 2 * POINTS) * np.fft.rfft(seconds[kept, ::-1], 2 * POINTS)
        gaps = np.fft.irfft(spectrum)[:, :-1]
        self.log_likelihood = np.zeros(len(CANDIDATES))
        for outcome, table in enumerate(_chances_by_gap()):
            self.log_likelihood += np.log(gaps[outcomes[kept] == outcome] @ table.T).sum(axis=0)
        self._average()

    def borrow(self, log_likelihood: Floats) -> None:
        """Expect her to err as the other agents do, until her own answers say otherwise."""
        self._borrowed = np.log(softmax(log_likelihood / 2) + 0.02 / len(CANDIDATES))
        self._average()

    @property
    def sharpness(self) -> float:
        """From 0 to 1: how well she tells neighbouring `SCORES` apart, and 0 if she often lapses."""
        first_wins = self.chances[Outcome.FIRST_WON]
        return float(first_wins[1, 0] - first_wins[0, 1]) * max(0, 1 - 10 * self.lapse)

    def _average(self) -> None:
        weights = softmax(LOG_PRIOR + self._borrowed + self.log_likelihood)
        points = np.arange(POINTS)
        self.chances: Floats = (weights @ _chances_by_gap())[:, points[:, None] - points + POINTS - 1]
        """By outcome, score of the first item and score of the second."""
        self.blur, self.lean, self.lapse = map(float, weights @ CANDIDATES[:, :3])


def softmax(logs: Floats) -> Floats:
    """Probabilities in proportion to exp(logs), row by row."""
    return normalised(np.exp(logs - logs.max(axis=-1, keepdims=True)))


def normalised(rows: Floats) -> Floats:
    """Each row divided by its sum."""
    scaled: Floats = rows / (rows @ np.ones(rows.shape[-1]))[..., None]
    return scaled


def below(weights: Floats) -> Floats:
    """The weight below each point of the last axis, with half of its own."""
    sums: Floats = weights.cumsum(axis=-1) - weights / 2
    return sums


def above(weights: Floats) -> Floats:
    """The weight above each point of the last axis, with half of its own."""
    return below(weights[..., ::-1])[..., ::-1]


@functools.cache
def _chances_by_gap() -> Floats:
    """By outcome, candidate, and the first item's score less the second's."""
    blur, lean, lapse, side = CANDIDATES.T[:, :, None]
    gaps = np.arange(1 - POINTS, POINTS) * SPACING
    attentive = 0.5 + 0.5 * np.vectorize(math.erf)((gaps + lean) / blur / math.sqrt(2))
    as_first = lapse * (1 + side) + (1 - 2 * lapse) * attentive
    as_second = 1 - as_first[:, ::-1]
    both = PERSISTENCE * np.minimum(as_first, as_second) + (1 - PERSISTENCE) * as_first * as_second
    return np.stack([1 - as_first, as_first, both, as_first - both, as_second - both])
