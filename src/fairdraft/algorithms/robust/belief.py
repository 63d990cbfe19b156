"""What one agent's answers say of her scores, by loopy belief propagation on a grid.

A pass costs time in proportion to her answers and items, and there is no matrix of items by items.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fairdraft.algorithms.robust.errors import NORMAL, POINTS, ErrorModel, Floats, Indices, normalised
from fairdraft.algorithms.robust.evidence import Evidence, Lists, Pairs

REFIT = 1.2
"""Her errors are fitted again each time that her answers have grown by this factor."""


class Belief:
    """A distribution over `SCORES` for each item, in `scores`, and a model of her errors."""

    def __init__(self, items: int) -> None:
        self.errors = ErrorModel()
        self.likelihood: Floats = np.ones((items, POINTS))
        """The product of all messages to each item: what her own answers say."""
        self._pairs, self._lists = Pairs(), Lists()
        self._fitted_at = 0
        self.expect(np.tile(NORMAL, (items, 1)))

    def expect(self, prior: Floats) -> None:
        """Set what is believed of each item apart from her own answers."""
        self._prior = prior
        self.scores = normalised(prior * self.likelihood)

    def add(self, shown: Sequence[int], ranking: Sequence[int]) -> None:
        """Take an answer. It counts from the next `propagate`."""
        (self._pairs if len(shown) == 2 else self._lists).add(shown, ranking)

    def propagate(self) -> None:
        """Renew every message once, starting from the last ones."""
        kinds = [kind for kind in (self._pairs, self._lists) if kind.items]
        likelihood = np.ones_like(self.likelihood)
        for kind in kinds:
            items = np.array(kind.items)
            cavities = self._cavities(kind, items)
            messages = kind.likelihoods(cavities, self.errors)
            kind.messages = messages / np.einsum("ij,ij->i", messages, cavities)[:, None]
            order = items.argsort(kind="stable")
            distinct, starts = np.unique(items[order], return_index=True)
            likelihood[distinct] *= np.multiply.reduceat(kind.messages[order], starts)
        self.likelihood = likelihood
        self.expect(self._prior)

    def learn_errors(self) -> None:
        """Fit her errors again, if there are enough new answers."""
        rows = len(self._pairs.items) + len(self._lists.items)
        if rows <= REFIT * self._fitted_at:
            return
        self._fitted_at, parts = rows, []
        for kind in self._pairs, self._lists:
            cavities = self._cavities(kind, np.array(kind.items, dtype=np.intp))
            firsts, seconds, outcomes = kind.as_pairs()
            parts.append((cavities[firsts], cavities[seconds], outcomes))
        self.errors.fit(*map(np.concatenate, zip(*parts, strict=True)))

    def _cavities(self, kind: Evidence, items: Indices) -> Floats:
        cavities = self.scores[items]
        cavities[: len(kind.messages)] /= kind.messages
        return normalised(cavities)
