"""What each answer says of the score of each item in it: the factors of belief propagation.

An answer sends each of its items a *message*: the chance of that answer at each score of the item. It is
worked out from the *cavities* of the other items: their distributions given every answer but this one.
"""

from __future__ import annotations

import abc
from collections.abc import Sequence

import numpy as np

from fairdraft.algorithms.robust.errors import (
    POINTS,
    SCORES,
    SPACING,
    ErrorModel,
    Floats,
    Indices,
    Outcome,
    above,
    below,
    normalised,
)

IMPRESSIONS = np.arange(-32, 33) * SPACING
"""An item's score as it strikes her in one list, after noise and lean."""
PLACES = 5
"""Her lean is worked out for this many stretches of a list."""


class Evidence(abc.ABC):
    """Answers of one kind. `items` and `messages` have a row for each item of each answer."""

    def __init__(self) -> None:
        self.items: list[int] = []
        self.messages: Floats = np.ones((0, POINTS))

    @abc.abstractmethod
    def add(self, shown: Sequence[int], ranking: Sequence[int]) -> None:
        """Take an answer, best first. The items that it leaves out are worse."""

    @abc.abstractmethod
    def likelihoods(self, cavities: Floats, errors: ErrorModel) -> Floats:
        """New messages, each up to a constant factor."""

    @abc.abstractmethod
    def as_pairs(self) -> Indices:
        """To learn her errors from: three arrays, of first rows, second rows and outcomes."""


class Pairs(Evidence):
    """Answers about two items. Both orders of a pair count as one answer, since they share their noise."""

    def __init__(self) -> None:
        super().__init__()
        self._outcomes: list[int] = []
        self._numbers: dict[tuple[int, int], int] = {}

    def add(self, shown: Sequence[int], ranking: Sequence[int]) -> None:
        first, second = shown
        first_won = ranking[0] == first
        number = self._numbers.get((second, first))
        if number is None:
            self._numbers[first, second] = len(self._outcomes)
            self._outcomes.append(Outcome.FIRST_WON if first_won else Outcome.SECOND_WON)
            self.items += shown
        elif (self._outcomes[number] == Outcome.FIRST_WON) == first_won:
            self._outcomes[number] = (
                Outcome.WHICHEVER_CAME_FIRST if first_won else Outcome.WHICHEVER_CAME_SECOND
            )
        else:
            self._outcomes[number] = Outcome.FIRST_WON_IN_BOTH_ORDERS
            if first_won:
                rows = slice(2 * number, 2 * number + 2)
                self.items[rows] = shown
                self.messages[rows] = self.messages[rows][::-1].copy()

    def likelihoods(self, cavities: Floats, errors: ErrorModel) -> Floats:
        messages, outcomes = np.empty_like(cavities), np.array(self._outcomes)
        for outcome, chances in enumerate(errors.chances):
            firsts = 2 * np.flatnonzero(outcomes == outcome)
            messages[firsts] = cavities[firsts + 1] @ chances.T
            messages[firsts + 1] = cavities[firsts] @ chances
        return messages

    def as_pairs(self) -> Indices:
        firsts = np.arange(0, len(self.items), 2)
        return np.array([firsts, firsts + 1, self._outcomes], dtype=np.intp)


class Lists(Evidence):
    """Answers about more items. She forms a noisy impression of each, and sorts those (Thurstone's model).

    An answer's rows are its ranked items, best first, and then the rest. A choice ranks one item.
    """

    def __init__(self) -> None:
        super().__init__()
        self._sizes: list[int] = []
        self._ranked: list[int] = []
        self._places: list[int] = []
        self._pairs: list[tuple[int, int, int]] = []

    def add(self, shown: Sequence[int], ranking: Sequence[int]) -> None:
        size, start = len(shown), len(self.items)
        order = list(dict.fromkeys([*ranking, *shown]))
        for first, second in zip(shown[: size // 2], shown[size // 2 :], strict=False):
            one, other = order.index(first), order.index(second)
            if min(one, other) < len(ranking):
                outcome = Outcome.FIRST_WON if one < other else Outcome.SECOND_WON
                self._pairs.append((start + one, start + other, outcome))
        self.items += order
        self._places += [(2 * shown.index(item) + 1) * PLACES // (2 * size) for item in order]
        self._sizes.append(size)
        self._ranked.append(len(ranking))

    def likelihoods(self, cavities: Floats, errors: ErrorModel) -> Floats:
        places, kernels = np.array(self._places), _impressions_by_score(errors)
        present = np.arange(max(self._sizes)) < np.array(self._sizes)[:, None]
        rows = np.empty((len(places), len(IMPRESSIONS)))
        for place, kernel in enumerate(kernels):
            rows[places == place] = cavities[places == place] @ kernel
        impressions = np.zeros((*present.shape, len(IMPRESSIONS)))
        impressions[present] = rows
        impressions[~present, 0] = 1  # Short lists are padded with items that are worse than all.
        rows = _chance_of_order(impressions, np.array(self._ranked))[present]
        messages = np.empty_like(cavities)
        for place, kernel in enumerate(kernels):
            messages[places == place] = rows[places == place] @ kernel.T
        return messages

    def as_pairs(self) -> Indices:
        return np.array(self._pairs, dtype=np.intp).reshape(-1, 3).T


def _impressions_by_score(errors: ErrorModel) -> Floats:
    """By place in the list, score and impression. Her lean is the edge that half a list's length gives."""
    leans = errors.lean * (1 - (2 * np.arange(PLACES) + 1) / PLACES)
    noise = IMPRESSIONS - SCORES[:, None] - leans[:, None, None]
    attentive = normalised(np.exp(-((noise / errors.blur) ** 2)))
    lapsed = normalised(np.exp(-(IMPRESSIONS**2) / 6))
    kernels: Floats = (1 - errors.lapse) * attentive + errors.lapse * lapsed
    return kernels


def _chance_of_order(impressions: Floats, ranked: Indices) -> Floats:
    """By list, item and impression of that item: the chance that the other items fall as she said."""
    lists, size, _ = impressions.shape
    is_ranked = (np.arange(size) < ranked[:, None])[:, :, None]
    lower = below(impressions)
    better, worse = np.ones_like(impressions), np.ones_like(impressions)
    for at in range(1, ranked.max()):
        better[:, at] = normalised(above(better[:, at - 1] * impressions[:, at - 1]))
    for at in range(size - 1, 0, -1):
        in_order = below(worse[:, at] * impressions[:, at])
        worse[:, at - 1] = normalised(np.where(is_ranked[:, at], in_order, worse[:, at] * lower[:, at]))
    chances = better * worse
    # An unranked item need only be worse than the last ranked one.
    last = (chances * impressions)[np.arange(lists), ranked - 1, None]
    return np.where(is_ranked, chances, above(last / lower))
