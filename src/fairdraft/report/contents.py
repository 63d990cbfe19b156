"""What a report holds, apart from how it is worked out or written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.results import Guarantee, Stats
from fairdraft.model.text import count
from fairdraft.report.verdict import Fairness
from fairdraft.report.wording import ordinal, percent

CLOSE = 0.8
"""A pick is a close call if the estimated chance that it was her best is below this."""


@attrs.frozen(kw_only=True)
class Award:
    """An item in an agent's bundle."""

    item: Any
    turn: int
    """The place of the pick in the whole draft, from 1."""
    rank_range: tuple[int, int]
    """The best and worst that its rank can be, among the items not forbidden to her. Ties share a rank."""
    value: float | None
    listed: bool
    """False if she left the item out of her preferences."""
    bid: str | None = None
    """Where the preferences are words: hers for this item, such as "maybe", or "no bid"."""
    assigned: bool = False
    """Whether it was hers in advance."""
    chance: float | None = None
    """Under `robust`: the estimated chance that it was her best open item."""

    @property
    def rank(self) -> int | None:
        """1 for her favourite. None if her answers do not settle it."""
        best, worst = self.rank_range
        return best if best == worst else None

    @property
    def note(self) -> str:
        """What is shown in place of the rank: "assigned", her bid, "not listed", or else nothing."""
        return "assigned" if self.assigned else self.bid or ("" if self.listed else "not listed")

    @property
    def estimated(self) -> bool:
        """Whether the pick is an estimate whose rank is not known, so that its `chance` says more."""
        return self.rank is None and self.chance is not None and self.chance < 1

    @property
    def standing(self) -> str:
        """The `note`, or else "2nd", "2nd to 4th", or for an estimated pick "about 65%"."""
        if self.estimated and self.chance is not None:
            return percent(self.chance)
        return self.note or " to ".join(map(ordinal, dict.fromkeys(self.rank_range)))


@attrs.frozen(kw_only=True)
class Share:
    """What one agent received, in pick order."""

    agent: Any
    awards: tuple[Award, ...]
    weight: float | None
    value: float | None
    """What her bundle is worth to her, where values are known."""
    envies: int | None
    """How many others hold a bundle that she is known to value above her own."""


@attrs.frozen(kw_only=True)
class CloseCall:
    """A pick that may well not have been her best, with the estimated chance that it was."""

    agent: Any
    item: Any
    turn: int
    chance: float
    runner_up: Any | None

    def __str__(self) -> str:
        rival = "" if self.runner_up is None else f"; runner-up {self.runner_up}"
        return f"{self.agent}, pick {self.turn:,}: {self.item} ({percent(self.chance)}){rival}"


@attrs.frozen(kw_only=True, eq=False)
class Contents:
    """The fields of a `Report`."""

    title: str
    shares: tuple[Share, ...] = attrs.field(repr=False)
    unallocated: tuple[Any, ...]
    spare: Mapping[Any, int]
    """The copies left over of items that somebody took."""
    fairness: Fairness
    envy: NDArray[np.float64] | None = attrs.field(repr=False)
    """`envy[i, j]` is the value to agent i of the bundle of agent j, or NaN if she was not asked."""
    rules: tuple[str, ...] = attrs.field(repr=False)
    """The rules in force, in a sentence or two each."""
    descriptions: Mapping[Any, str] = attrs.field(repr=False)
    pictures: Mapping[Any, Path] = attrs.field(repr=False, factory=dict)
    stats: Stats | None = attrs.field(repr=False)
    """None if nobody was asked anything, as is `guarantee`."""
    guarantee: Guarantee | None = attrs.field(repr=False)
    own_rule: str | None = attrs.field(repr=False, default=None)
    """The algorithm's own rule, if the turns were not those of round-robin."""
    shortfall: int | None = attrs.field(repr=False, default=None)
    """How many more picks the fullest allocation has. None if that could not be worked out."""
    stranded: int | None = attrs.field(repr=False, default=None)
    """How many more agents could have had an item. None as for `shortfall`, and under an `own_rule`."""
    close_calls: tuple[CloseCall, ...] | None = attrs.field(repr=False, default=None)
    """The closest first. None unless the algorithm estimates its chances."""
    changes: tuple[str, ...] = attrs.field(repr=False, default=())
    """Among people: each skip, change or other act of the organiser's, and who did not want what."""

    @property
    def awards(self) -> list[Award]:
        """Everybody's, agent by agent."""
        return [award for share in self.shares for award in share.awards]

    @property
    def bids(self) -> dict[str, int]:
        """How many picks there were for each word that was bid, roughly best first."""
        ranked = sorted(self.awards, key=lambda award: (not award.listed, award.rank_range))
        return dict(Counter(award.bid for award in ranked if award.bid))


def about_shortfall(report: Contents) -> str:
    """A few sentences, or nothing if no more could have been placed and nobody is needlessly left out."""
    said, picks = [], len(report.awards)
    if report.shortfall:
        said.append(
            f"{report.shortfall:,} more could have been placed: this draft made {count(picks, 'pick')}, "
            f"and the rules allow {picks + report.shortfall:,}."
        )
    if report.stranded:
        empty = sum(not share.awards for share in report.shares)
        fewest = f"only {empty - report.stranded:,}" if empty > report.stranded else "none"
        said.append(f"The draft left {count(empty, 'participant')} with nothing, where {fewest} had to be.")
    if said and not (report.own_rule or report.changes):  # The rule cannot make anybody take her turn.
        said.append("The rule complete (--complete) prevents this.")
    return " ".join(said)


def about_close_calls(report: Contents) -> str:
    """The sentence that introduces `close_calls`."""
    calls = count(len(report.close_calls), "close call") if report.close_calls else "No close calls"
    return (
        f"{calls} (picks whose chance of being the best open item is under {CLOSE:.0%}). "
        "These chances are estimates, not guarantees."
    )
