"""The report on a finished draft."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import number_of, numbered
from fairdraft.model.errors import InputError
from fairdraft.model.preferences import Preferences
from fairdraft.model.results import Guarantee, Result, Stats, record_of
from fairdraft.model.rules import Terms
from fairdraft.model.transcript import Transcript
from fairdraft.report import evidence, exports, page
from fairdraft.report.verdict import Basis, Fairness, Jury
from fairdraft.report.wording import ordinal, rules_in_words

MAX_MATRIX = 2000
"""The most agents for whom the envy matrix is kept."""

MAX_SUMMED = 1e300
"""Larger values might overflow when summed, and are taken as a ranking."""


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

    @property
    def rank(self) -> int | None:
        """1 for her favourite. None if her answers do not settle it."""
        best, worst = self.rank_range
        return best if best == worst else None

    @property
    def standing(self) -> str:
        """The rank in words: "2nd", "2nd to 4th" or "not listed"."""
        return " to ".join(map(ordinal, dict.fromkeys(self.rank_range))) if self.listed else "not listed"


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


@attrs.frozen(kw_only=True, eq=False)
class Report:
    """Made by `report`."""

    title: str
    shares: tuple[Share, ...] = attrs.field(repr=False)
    unallocated: tuple[Any, ...]
    spare: Mapping[Any, int]
    """The copies left over of items that somebody took."""
    fairness: Fairness
    envy: NDArray[np.float64] | None = attrs.field(repr=False)
    """`envy[i, j]` is the value to agent i of the bundle of agent j, or NaN if she was not asked."""
    rules: tuple[str, ...] = attrs.field(repr=False)
    """The rules in force, a sentence each."""
    descriptions: Mapping[Any, str] = attrs.field(repr=False)
    pictures: Mapping[Any, Path] = attrs.field(repr=False, factory=dict)
    stats: Stats | None = attrs.field(repr=False)
    """None if nobody was asked anything, as is `guarantee`."""
    guarantee: Guarantee | None = attrs.field(repr=False)

    def to_csv(self) -> str:
        """A row for each pick, each agent with nothing, and each unallocated item."""
        return exports.as_csv(self)

    def to_json(self) -> str:
        """All of the report, with agents and items as text."""
        return exports.as_json(self)

    def to_html(self) -> str:
        """One page that needs no other file, no script and no network."""
        return page.as_html(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .html, .csv or .json file, by its ending."""
        exports.save(self, path)


def report(
    result: Result[Any, Any],
    preferences: Preferences | None = None,
    *,
    title: str = "",
    descriptions: Mapping[Any, str] | None = None,
    pictures: Mapping[Any, str | os.PathLike[str]] | None = None,
    asked: bool | None = None,
) -> Report:
    """Rank each agent's items and check EF1: by `preferences`, or else by what the run's answers prove.

    Args:
        descriptions: a line about an item, for the page.
        pictures: an image file for an item, of which the page holds a small copy (with the `web` extra).
        asked: whether to give the count of questions and the guarantee. By default, only without
            `preferences`, since a table that is simply looked up was not asked anything.
    """
    terms, transcript = record_of(result)
    n, m = len(terms.agents), len(terms.items)
    turns: list[dict[int, int]] = [{} for _ in range(n)]
    for turn, pick in enumerate(result.picks, 1):
        turns[terms.agent_numbers[pick.agent]][terms.item_numbers[pick.item]] = turn
    bundles = [list(own) for own in turns]
    table, listed = _arranged(preferences, terms) if preferences else (_scores(transcript, n, m), None)
    basis = _basis(table, preferences)
    jury = Jury(terms, bundles, basis)
    envy = np.empty((n, n)) if basis == "values" and n <= MAX_MATRIX else None
    holders = np.bincount(jury.rivals.column)

    shares = []
    for agent, bundle in enumerate(bundles):
        allowed = np.ones(m, dtype=np.bool_)
        allowed[terms.forbidden.get(agent, [])] = False
        if table is None:
            known = evidence.from_answers(evidence.wins_of(transcript, agent), bundle, allowed)
        else:
            known = evidence.from_numbers(table[agent], bundle, allowed)
        jury.hear(agent, known, allowed)
        row = known.values if basis == "values" else None
        if row is not None and envy is not None:
            envy[agent] = jury.rivals.worth(row)[jury.rivals.column]
        awards = tuple(
            Award(
                item=terms.items[item],
                turn=turns[agent][item],
                rank_range=ranks,
                value=None if row is None else exports.finite(row[item]),
                listed=listed is None or bool(listed[agent, item]),
            )
            for item, ranks in zip(bundle, known.ranks, strict=True)
        )
        compared = row is not None and jury.able and not np.isnan(row).all()
        shares.append(
            Share(
                agent=terms.agents[agent],
                awards=awards,
                weight=float(terms.weights[agent]) if terms.weights else None,
                value=None if row is None else exports.finite(row[bundle].sum()),
                envies=int(holders[jury.rivals.envied(agent, np.asarray(row))].sum()) if compared else None,
            )
        )

    asked = preferences is None if asked is None else asked
    return Report(
        title=title or "Who gets what",
        shares=tuple(shares),
        unallocated=tuple(result.unallocated),
        spare=_spare(result, terms),
        fairness=jury.verdict(),
        envy=envy,
        rules=rules_in_words(terms),
        descriptions=dict(descriptions or {}),
        pictures={item: Path(path) for item, path in (pictures or {}).items()},
        stats=result.stats if asked else None,
        guarantee=result.guarantee if asked else None,
    )


def _arranged(preferences: Preferences, terms: Terms) -> tuple[NDArray[np.float64], NDArray[np.bool_] | None]:
    """The values and the listed cells, in the order of the draft."""
    values, listed = np.asarray(preferences.values, dtype=np.float64), preferences.listed
    if values.shape != (len(preferences.agents), len(preferences.items)) or not np.isfinite(values).all():
        raise InputError("the preferences need a finite value for each of their agents and items")
    if (preferences.agents, preferences.items) == (terms.agents, terms.items):
        return values, listed
    rows, columns = numbered("agent", preferences.agents), numbered("item", preferences.items)
    cells = np.ix_(
        np.array([number_of("preferences' agent", rows, one, "the draft") for one in terms.agents], np.intp),
        np.array([number_of("preferences' item", columns, one, "the draft") for one in terms.items], np.intp),
    )
    return values[cells], None if listed is None else listed[cells]


def _scores(transcript: Transcript, n: int, m: int) -> NDArray[np.float64] | None:
    """The values given in a run that asked for values alone."""
    agents = range(n)
    if any(next(transcript.matches(agent), None) for agent in agents) or not any(
        map(transcript.scores, agents)
    ):
        return None
    return np.array([evidence.scores_of(transcript, agent, m) for agent in agents])


def _basis(table: NDArray[np.float64] | None, preferences: Preferences | None) -> Basis:
    if table is None:
        return "answers"
    if (preferences and preferences.ordinal) or (np.abs(table) > MAX_SUMMED).any():
        return "rankings" if preferences else "answers"
    return "values"


def _spare(result: Result[Any, Any], terms: Terms) -> dict[Any, int]:
    """By the copies that the rules state: `terms.copies` stops at one for each agent."""
    taken, stated = Counter(pick.item for pick in result.picks), terms.rules.copies
    copies = stated if isinstance(stated, Mapping) else dict.fromkeys(taken, stated or 1)
    left = {item: int(copies.get(item, 1)) - taken[item] for item in terms.items if item in taken}
    return {item: count for item, count in left.items() if count}
