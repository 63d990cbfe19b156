"""Envy-freeness up to one item (EF1), by additive values or by rankings alone.

An agent's envy is "up to one item" if it ends when one good leaves the other bundle, or one chore
leaves her own. The weighted test divides each bundle's value by its owner's weight. The feasible
test counts only what she could have held: the items allowed to her, and the best of them up to her cap.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

ROUNDING = 1e-12
"""A difference below this share of the values summed is rounding, as in 0.1 + 0.2 against 0.3."""


def is_ef1(values: ArrayLike, bundles: Sequence[Sequence[int]]) -> bool:
    """Whether nobody envies another by more than one item.

    `values` has a row for each agent and a column for each item; `bundles` holds item numbers.
    """
    rivals = Rivals(bundles)
    rows = np.asarray(values, dtype=np.float64)
    return not any(rivals.beyond_one_by_values(agent, row).any() for agent, row in enumerate(rows))


class Rivals:
    """The bundles that an agent might envy. Equal bundles of equal weight share one column of each result."""

    def __init__(
        self, bundles: Sequence[Sequence[int]], weights: Sequence[SupportsFloat] | None = None
    ) -> None:
        self._bundles = [list(bundle) for bundle in bundles]
        columns: dict[tuple[frozenset[int], float], int] = {}
        keys = zip(map(frozenset, bundles), map(float, weights or [1.0] * len(bundles)), strict=True)
        self.column = np.array([columns.setdefault(key, len(columns)) for key in keys], dtype=np.intp)
        """The column of each agent's bundle."""
        self.sizes = np.array([len(bundle) for bundle, _ in columns], dtype=np.intp)
        self._weights = np.array([weight for _, weight in columns])
        self._items = np.fromiter(chain.from_iterable(sorted(bundle) for bundle, _ in columns), dtype=np.intp)
        self._owners = np.repeat(np.arange(len(columns)), self.sizes)

    def worth(
        self, row: NDArray[np.float64], allowed: NDArray[np.bool_] | None = None
    ) -> NDArray[np.float64]:
        """The value of each bundle, or of its allowed items. NaN where a value is unknown."""
        return self._sums(self._owners, (row if allowed is None else np.where(allowed, row, 0))[self._items])

    def envied(self, agent: int, row: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The bundles that she values above her own."""
        worth, scale, own = self.worth(row), self.worth(np.abs(row)), self.column[agent]
        return _exceeds(worth, worth[own], scale + scale[own])

    def beyond_one_by_values(
        self,
        agent: int,
        row: NDArray[np.float64],
        allowed: NDArray[np.bool_] | None = None,
        cap: float = np.inf,
    ) -> NDArray[np.bool_]:
        """The bundles that she envies by more than one item. False where a value is unknown."""
        owners, keys, places = self._in_order(-row, allowed)
        values, own = -keys, row[self._bundles[agent]]
        ratio = self._weights[self.column[agent]] / self._weights
        whole = ratio * self._sums(owners, values * (places < cap))
        less_one = ratio * self._sums(owners, values * ((places > 0) & (places <= cap)))
        scale = ratio * self._sums(owners, np.abs(values)) + np.abs(own).sum()
        without_chore = own.sum() - own.min(initial=0)
        return _exceeds(less_one, own.sum(), scale) & _exceeds(whole, without_chore, scale)

    def beyond_one_by_ranks(
        self,
        agent: int,
        matched: NDArray[np.intp],
        allowed: NDArray[np.bool_] | None = None,
        cap: float = np.inf,
    ) -> NDArray[np.bool_]:
        """The bundles that she envies by more than one item for some values that fit her ranking of goods.

        `matched[j]` is how many of her own items are at least as good as item j. There is no such
        envy exactly if, for each t, t of her items are as good as the other bundle's (t + 1)th best.
        """
        owners, counts, places = self._in_order(matched, allowed)
        needed = places * self._weights[self.column[agent]] / self._weights[owners]
        return self._sums(owners, _exceeds(needed, counts, needed) & (places <= cap)) > 0

    def _in_order(
        self, keys: NDArray[Any], allowed: NDArray[np.bool_] | None
    ) -> tuple[NDArray[np.intp], NDArray[Any], NDArray[np.intp]]:
        """The allowed items of each bundle by rising key: their columns, keys, and places from 0."""
        kept = slice(None) if allowed is None else allowed[self._items]
        owners, keys = self._owners[kept], keys[self._items[kept]]
        places = np.arange(len(owners)) - np.searchsorted(owners, owners)
        return owners, keys[np.lexsort((keys, owners))], places

    def _sums(self, owners: NDArray[np.intp], amounts: NDArray[Any]) -> NDArray[np.float64]:
        return np.bincount(owners, amounts, len(self.sizes)).astype(np.float64)


def _exceeds(amount: ArrayLike, limit: ArrayLike, scale: ArrayLike) -> NDArray[np.bool_]:
    return np.asarray(np.subtract(amount, limit) > np.multiply(ROUNDING, scale))
