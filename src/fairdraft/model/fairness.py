"""Envy, and envy-freeness up to one item (EF1), by additive values."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

ROUNDING = 1e-12
"""A difference below this share of the values summed is rounding, as in 0.1 + 0.2 against 0.3."""


def is_ef1(values: ArrayLike, bundles: Sequence[Sequence[int]]) -> bool:
    """Whether any envy ends when one item is removed: a good from the other bundle, or a chore from her own.

    `values` has a row for each agent and a column for each item; `bundles` holds item numbers.
    """
    held = [bundle for bundle in bundles if len(bundle)]
    if not held:
        return True
    sizes = np.array([len(bundle) for bundle in held])
    starts = sizes.cumsum() - sizes
    table = np.asarray(values, dtype=np.float64)
    items = np.fromiter(chain.from_iterable(held), dtype=np.intp)
    for row, bundle in zip(table, bundles, strict=True):
        own, others = row[list(bundle)], row[items]
        relief = np.maximum(np.maximum.reduceat(others, starts), -own.min(initial=0))
        envy = np.add.reduceat(others, starts) - own.sum()
        scale = np.add.reduceat(np.abs(others), starts) + np.abs(own).sum()
        if exceeds(envy, relief, scale).any():
            return False
        if len(held) < len(bundles) and exceeds(-own.sum(), -own.min(initial=0), np.abs(own).sum()):
            return False  # She would rather have nothing, as somebody does.
    return True


def exceeds(amount: ArrayLike, limit: ArrayLike, scale: ArrayLike) -> NDArray[np.bool_]:
    """Whether `amount` is above `limit` by more than the rounding in sums of that `scale`."""
    return np.asarray(np.subtract(amount, limit) > np.multiply(ROUNDING, scale))
