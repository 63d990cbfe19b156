"""What every reader produces, and the one place that decides what blanks and conflicts mean."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.files.names import distinct
from fairdraft.model.errors import InputError
from fairdraft.model.preferences import Preferences
from fairdraft.model.rules import Rules
from fairdraft.model.text import count

UNLISTED = np.nan
CONFLICT = -np.inf


@attrs.frozen(eq=False)
class Answers:
    """A score for each agent and item: higher is better, or `UNLISTED`, or `CONFLICT`."""

    agents: Sequence[str]
    items: Sequence[str]
    scores: NDArray[np.float64]
    description: str
    ordinal: bool = attrs.field(kw_only=True)
    rules: Rules = attrs.field(factory=Rules, kw_only=True)
    unlisted_value: float | None = attrs.field(default=None, kw_only=True)
    """What an unlisted item is worth, where the format itself says so."""

    def preferences(self, file: str, unlisted: str, notes: Sequence[str]) -> Preferences:
        """Finite values and rules. `notes` end the line that says how the file was read."""
        if not self.agents or not self.items:
            raise InputError(f"there are no {'items' if self.agents else 'agents'} in the file")
        size = f"{count(len(self.agents), 'agent')} x {count(len(self.items), 'item')}"
        said = [f"Read {file} as {self.description}: {size}"]
        items = distinct(self.items, said)
        blank, barred = np.isnan(self.scores), self.scores == CONFLICT
        if barred.any():
            said.append(f"{count(int(barred.sum()), 'conflict')} forbidden")
        if blank.any():
            said.append(f"unlisted items {self._fate(unlisted)}")
        if unlisted == "forbidden":
            barred |= blank
        forbidden = {
            self.agents[agent]: [items[item] for item in np.flatnonzero(barred[agent]).tolist()]
            for agent in np.flatnonzero(barred.any(axis=1)).tolist()
        }
        return Preferences(
            tuple(self.agents),
            items,
            self._values(),
            ordinal=self.ordinal,
            listed=~blank if blank.any() else None,
            rules=attrs.evolve(self.rules, forbidden=forbidden),
            reading="; ".join([*said, *notes]) + ".",
        )

    def _fate(self, unlisted: str) -> str:
        if unlisted == "forbidden":
            return "are forbidden"
        return "come last" if self.unlisted_value is None else f"are worth {self.unlisted_value:g}"

    def _values(self) -> NDArray[np.float64]:
        """An item without a score is worth 0, or less where that is needed to put it last."""
        scored = np.isfinite(self.scores)
        if self.unlisted_value is not None:
            return np.where(scored, self.scores, self.unlisted_value)
        lowest = self.scores.min(axis=1, where=scored, initial=np.inf, keepdims=True)
        if self.ordinal:
            return np.where(scored, self.scores - lowest.min() + 1 if scored.any() else 0.0, 0.0)
        below = np.minimum(lowest - 1, np.nextafter(lowest, -np.inf))
        return np.where(scored, self.scores, np.where(lowest > 0, 0.0, below))
