"""What every reader produces, and the one place that decides what blanks and conflicts mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.files.names import fold
from fairdraft.files.notes import Caution, some
from fairdraft.files.vocabulary import NEUTRAL
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.model.preferences import Preferences
from fairdraft.model.rules import Rules
from fairdraft.model.text import count

UNLISTED = np.nan
CONFLICT = -np.inf
_MEANINGS = {
    "values": "values (higher is better)",
    "ranks": "ranks (1 is best)",
    "choices": "choices (best first)",
}


@attrs.frozen
class Scale:
    """What scores stand for."""

    kind: str
    """"values", "ranks" or "words". While a table is read, also "choices", or "numbers" that may be ranks."""
    words: Mapping[str, float] = attrs.Factory(dict)
    """The score of each word on the scale, best first, whether or not anyone used it."""


@attrs.frozen(eq=False)
class Answers:
    """A score for each agent and item: higher is better, so rank 2 is -2; or `UNLISTED`, or `CONFLICT`."""

    agents: Sequence[str]
    items: Sequence[str]
    scores: NDArray[np.float64]
    description: str
    scale: Scale
    rules: Rules = attrs.field(factory=Rules, kw_only=True)
    unlisted_value: float | None = attrs.field(default=None, kw_only=True)
    """What an unlisted item is worth, where the format itself says so."""
    locate: Callable[[str], str] | None = attrs.field(default=None, kw_only=True)
    """Where an item is first named, if the items' names come from cells, in which they may be misspelt."""

    @classmethod
    def of_table(
        cls,
        form: str,
        agents: Sequence[str],
        items: Sequence[str],
        written: NDArray[np.float64],
        scale: Scale,
        **more: Any,
    ) -> Answers:
        """From numbers as a table has them, where rank 2 is 2. `form` starts the description."""
        if scale.kind == "words":
            used = set(np.unique(written).tolist())
            meaning = f"answers in words ({' > '.join(show(w) for w, s in scale.words.items() if s in used)})"
        else:
            meaning = _MEANINGS[scale.kind]
        if scale.kind in ("ranks", "choices"):
            written, scale = np.where(np.isfinite(written), -written, written), Scale("ranks")
        return cls(agents, items, written, f"{form} {meaning}", scale, **more)

    def preferences(self, file: str, unlisted: str | float | None, notes: Sequence[str]) -> Preferences:
        """Finite values and rules. `notes` end the line that says how the file was read."""
        if not self.agents or not self.items:
            raise InputError(f"there are no {'items' if self.agents else 'agents'} in the file")
        size = f"{count(len(self.agents), 'agent')} x {count(len(self.items), 'item')}"
        said = [f"Read {file} as {self.description}: {size}"]
        blank, barred = np.isnan(self.scores), self.scores == CONFLICT
        fill, fate = self._unlisted(unlisted)
        if barred.any():
            said.append(f"{count(int(barred.sum()), 'conflict')} forbidden")
        if blank.any():
            said.append(f"unlisted items {fate}")
            if silent := [show(self.agents[agent]) for agent in np.flatnonzero(blank.all(axis=1)).tolist()]:
                said.append(
                    Caution(f"{some(silent)} listed nothing: pass --drop NAME for any that is no agent")
                )
            if unwanted := [show(self.items[item]) for item in np.flatnonzero(blank.all(axis=0)).tolist()]:
                said.append(f"nobody listed {some(unwanted)}")
            if fill is None and unlisted is None:
                said += self._unwanted_above_unlisted(blank)
        if unlisted == "forbidden":
            barred |= blank
        forbidden = {
            self.agents[agent]: [self.items[item] for item in np.flatnonzero(barred[agent]).tolist()]
            for agent in np.flatnonzero(barred.any(axis=1)).tolist()
        }
        values, words = self._values(fill)
        said += notes
        warnings = tuple(f"Warning: {note}." for note in said if isinstance(note, Caution))
        summary = "; ".join(note for note in said if not isinstance(note, Caution)) + "."
        return Preferences(
            tuple(self.agents),
            tuple(self.items),
            values,
            ordinal=self.scale.kind != "values",
            listed=~blank if blank.any() else None,
            rules=attrs.evolve(self.rules, forbidden=forbidden),
            reading=" ".join([summary, *warnings]),
            warnings=warnings,
            words=words,
        )

    def _unlisted(self, unlisted: str | float | None) -> tuple[float | None, str]:
        """The score of an unlisted item, or None for below all others, and the same in words."""
        kind, words = self.scale.kind, {fold(word): score for word, score in self.scale.words.items()}
        if unlisted == "forbidden":
            return self.unlisted_value, "are forbidden"
        if unlisted in (None, "last"):
            if self.unlisted_value is None:
                return None, "come last"
            unlisted = self.unlisted_value
        if isinstance(unlisted, float) and kind == "values":
            return unlisted, f"are worth {unlisted:g}"
        if isinstance(unlisted, float) and kind == "ranks" and unlisted >= 1:
            return -unlisted, f"have rank {unlisted:g}"
        if isinstance(unlisted, str) and unlisted in words:
            return words[unlisted], f"count as {show(unlisted)}"
        other = {"values": "a number", "ranks": "a rank from 1"}.get(kind, f"one of {show(list(words))}")
        given = f"{unlisted:g}" if isinstance(unlisted, float) else show(unlisted)
        raise InputError(
            f"the answers are {kind}, so unlisted must be 'last', 'forbidden' or {other}, not {given}"
        )

    def _unwanted_above_unlisted(self, blank: NDArray[np.bool_]) -> list[Caution]:
        """A warning where someone would get what she spoke against before what she said nothing about."""
        neutral = next((word for word in self.scale.words if fold(word) in NEUTRAL), None)
        if neutral is None and self.scale.kind != "values":
            return []
        level, flag = (0.0, "0") if neutral is None else (self.scale.words[neutral], show(neutral))
        scores = self.scores[blank.any(axis=1)]
        if not (np.isfinite(scores) & (scores < level)).any():
            return []
        return [
            Caution(
                f"unlisted items come after those bid against: pass --unlisted {flag} if no bid is neutral"
            )
        ]

    def _values(self, fill: float | None) -> tuple[NDArray[np.float64], dict[float, str]]:
        """The values and their words. An item without a score is worth 0, or less if that is not last."""
        scores = self.scores if fill is None else np.where(np.isnan(self.scores), fill, self.scores)
        scored = np.isfinite(scores)
        lowest = scores.min(axis=1, where=scored, initial=np.inf, keepdims=True)
        if self.scale.kind != "values":
            shift = 1 - float(lowest.min()) if scored.any() else 0.0
            words = {score + shift: word for word, score in self.scale.words.items() if score + shift > 0}
            return np.where(scored, scores + shift, 0.0), words
        below = np.minimum(lowest - 1, np.nextafter(lowest, -np.inf))
        rest = np.where(lowest > 0, 0.0, below) if fill is None else fill
        return np.where(scored, scores, rest), {}
