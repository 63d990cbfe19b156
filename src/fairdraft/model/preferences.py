"""Preferences that are known in full: a table read from a file or drawn at random."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.rules import Rules


@attrs.frozen(eq=False)
class Preferences:
    """A row of numbers for each agent, a column for each item, and higher is better."""

    agents: tuple[Any, ...]
    items: tuple[Any, ...]
    values: NDArray[np.float64]
    ordinal: bool = attrs.field(default=False, kw_only=True)
    """True where the numbers only encode a ranking, so that their sums mean nothing."""
    listed: NDArray[np.bool_] | None = attrs.field(default=None, kw_only=True)
    """Which cells the agents filled in themselves, or None for all of them."""
    rules: Rules = attrs.field(factory=Rules, kw_only=True)
    """The rules that came with the preferences, such as conflict bids and capacities."""
    reading: str = attrs.field(default="", kw_only=True)
    """One line that says how the file was read. It ends with the `warnings`."""
    warnings: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """What was left out or assumed in reading the file that could change the result, a sentence each."""
    words: Mapping[float, str] = attrs.field(factory=dict, kw_only=True)
    """Where the answers were words, such as "maybe", the word that each of the `values` stands for."""
