"""Preferences to try algorithms on. Each is an n x m array: a row for each agent, higher is better.

The order in which items are listed says nothing of their worth.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import whole
from fairdraft.model.errors import InputError
from fairdraft.model.noise import chance

__all__ = ["identical", "mallows", "promoted", "swapped_pairs", "uniform"]

MAX_CELLS = 200_000_000


def uniform(n: int, m: int, *, seed: int = 0) -> NDArray[np.float64]:
    """Independent utilities between 0 and 1, so that every ranking is equally likely."""
    return _generator(n, m, seed).random((n, m))


def identical(n: int, m: int, *, seed: int = 0) -> NDArray[np.float64]:
    """One row of utilities between 0 and 1, shared by all."""
    return np.tile(_generator(n, m, seed).random(m), (n, 1))


def mallows(n: int, m: int, *, phi: float, seed: int = 0) -> NDArray[np.float64]:
    """Rankings around a common one: each pair that is reversed makes a ranking `phi` times as likely.

    At 0 all rank alike, and at 1 this is `uniform`. Utilities are between 0 and 1.
    """
    draw, phi = _generator(n, m, seed), chance("phi", phi)
    common = draw.permutation(m).tolist()
    # Items are inserted best first, and each jumps k of those before it with a chance in proportion to phi^k.
    edges = np.cumsum(phi ** np.arange(m))
    values = np.empty((n, m))
    for row in values:
        worst_first: list[int] = []
        for item, jump in zip(common, edges.searchsorted(draw.random(m) * edges).tolist(), strict=True):
            worst_first.insert(jump, item)
        row[worst_first] = np.sort(draw.random(m))
    return values


def promoted(n: int, m: int, *, seed: int = 0) -> NDArray[np.float64]:
    """The instance behind the paper's nm bounds: one item, which could be almost any, is secretly best.

    Each agent values the items 1 to m in a random order. Then one agent's value is raised to m + 1,
    for an item that is there at her first turn and that she would not have got.
    """
    draw = _generator(n, m, seed)
    values = draw.permuted(np.tile(np.arange(1.0, m + 1), (n, 1)), axis=1)
    turn_of = np.full(m, -1)
    for turn in range(m):
        turn_of[np.where(turn_of < 0, values[turn % n], 0).argmax()] = turn
    agents = np.arange(n)[:, None]
    missed = np.flatnonzero((turn_of > agents) & (turn_of % n != agents))
    if len(missed):
        values.flat[draw.choice(missed)] = m + 1
    return values


def swapped_pairs(n: int, m: int, *, seed: int = 0) -> NDArray[np.float64]:
    """The instance behind the paper's noisy m log m bounds, where n is 2: every pair must be told apart.

    All agents agree. One pair of items is worth m and m - 1, the next m - 2 and m - 3, and so on, and a
    coin decides which of each pair is better. With the items shuffled, that is a random order of 1 to m.
    """
    return np.tile(_generator(n, m, seed).permutation(m) + 1.0, (n, 1))


def _generator(n: int, m: int, seed: int) -> np.random.Generator:
    if whole("n", n, 1) * whole("m", m, 0) > MAX_CELLS:
        raise InputError(
            f"{n:,} agents and {m:,} items make more than {MAX_CELLS:,} values, which is the limit"
        )
    return np.random.default_rng(whole("seed", seed) % 2**128)
