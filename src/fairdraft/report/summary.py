"""The report on a finished draft."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping
from itertools import repeat
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import number_of, numbered
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.placements import Placements, Size
from fairdraft.model.preferences import Preferences
from fairdraft.model.results import Result, record_of
from fairdraft.model.rules import Terms
from fairdraft.model.tables import Table, TableLike
from fairdraft.model.transcript import Transcript
from fairdraft.report import evidence, exports, notebook, page
from fairdraft.report.changes import LiveTranscript
from fairdraft.report.contents import CLOSE, Award, CloseCall, Contents, Share
from fairdraft.report.verdict import Basis, EnvyCheck
from fairdraft.report.wording import rules_in_words

MAX_MATRIX = 2000
"""The most agents for whom the envy matrix is kept."""

MAX_SUMMED = 1e300
"""Larger values might overflow when summed, and are taken as a ranking."""


@attrs.frozen(kw_only=True, eq=False)
class Report(Contents):
    """Each agent's share, what is left over and a check of fairness. Made by `report`."""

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
        exports.save(getattr(self, exports.format_of(path))(), path)

    def _repr_html_(self) -> str:
        return notebook.as_fragment(self)


def report(
    result: Result[Any, Any],
    preferences: Preferences | TableLike | None = None,
    *,
    title: str = "",
    descriptions: Mapping[Any, str] | None = None,
    pictures: Mapping[Any, str | os.PathLike[str]] | None = None,
    asked: bool | None = None,
) -> Report:
    """Rank each agent's items and check EF1: by `preferences`, or else by what the run's answers prove.

    Args:
        preferences: from a file, or values as `TableOracle` takes them: an array, DataFrame or dict of dicts.
        descriptions: a line about an item, for the page.
        pictures: an image file for an item, of which the page holds a small copy (with the `web` extra).
        asked: whether to give the count of questions and the guarantee. By default, only without
            `preferences`, since a table that is simply looked up was not asked anything.
    """
    terms, transcript = record_of(result)
    n, m = len(terms.agents), len(terms.items)
    if preferences is not None and not isinstance(preferences, Preferences):
        values = Table.read(preferences).arranged(terms.agents, terms.items).finite().values
        preferences = Preferences(terms.agents, terms.items, values)
    picks = [(terms.agent_numbers[pick.agent], terms.item_numbers[pick.item]) for pick in result.picks]
    turns: list[dict[int, int]] = [{} for _ in range(n)]
    for turn, (agent, item) in enumerate(picks, 1):
        turns[agent][item] = turn
    bundles = [list(own) for own in turns]
    table, listed = _arranged(preferences, terms) if preferences else (_scores(transcript, n, m), None)
    basis = _basis(table, preferences)
    words, own_rule = preferences.words if preferences else {}, result.guarantee.own_rule
    check = EnvyCheck(terms, bundles, basis, own_rule=own_rule is not None)
    envy = np.empty((n, n)) if basis == "values" and n <= MAX_MATRIX else None
    holders = np.bincount(check.rivals.column)

    shares = []
    for agent, bundle in enumerate(bundles):
        allowed = np.ones(m, dtype=np.bool_)
        allowed[terms.forbidden.get(agent, [])] = False
        if table is None:
            known = evidence.from_answers(evidence.wins_of(transcript, agent), bundle, allowed)
        else:
            known = evidence.from_numbers(table[agent], bundle, allowed)
        check.add(agent, known, allowed)
        row = known.values if basis == "values" else None
        if row is not None and envy is not None:
            envy[agent] = check.rivals.worth(row)[check.rivals.column]
        awards = tuple(
            Award(
                item=terms.items[item],
                turn=turn,
                rank_range=ranks,
                value=None if row is None else exports.finite(row[item]),
                listed=listed is None or bool(listed[agent, item]),
                bid=words.get(known.values[item], "no bid") if words and known.values is not None else None,
                assigned=turn <= len(terms.assigned),
                chance=result.chances[turn - 1] if result.chances and turn > len(terms.assigned) else None,
            )
            for (item, turn), ranks in zip(turns[agent].items(), known.ranks, strict=True)
        )
        compared = row is not None and check.affordable and not np.isnan(row).all()
        shares.append(
            Share(
                agent=terms.agents[agent],
                awards=awards,
                weight=float(terms.weights[agent]) if terms.weights else None,
                value=None if row is None else exports.finite(row[bundle].sum()),
                envies=int(holders[check.rivals.envied(agent, np.asarray(row))].sum()) if compared else None,
            )
        )

    asked = preferences is None if asked is None else asked
    made = Size(len(picks), sum(map(bool, bundles)))
    fullest = _fullest(terms, picks, made)
    summary = Report(
        title=title or "Who gets what",
        shares=tuple(shares),
        unallocated=tuple(result.unallocated),
        spare=_spare(result, terms),
        fairness=check.result(),
        envy=envy,
        rules=rules_in_words(terms, own_rule),
        descriptions=dict(descriptions or {}),
        pictures={item: Path(path) for item, path in (pictures or {}).items()},
        stats=result.stats if asked else None,
        guarantee=result.guarantee if asked else None,
        own_rule=own_rule,
        shortfall=None if fullest is None else fullest.picks - made.picks,
        stranded=None if fullest is None or own_rule else fullest.served - made.served,
        close_calls=_close_calls(result),
    )
    if isinstance(transcript, LiveTranscript):
        return transcript.applied_to(summary, lambda part: report(part, preferences))
    return summary


def _fullest(terms: Terms, picks: list[tuple[int, int]], made: Size) -> Size | None:
    """The size of the allocation under `complete`, unless the rules do not fit into a network."""
    # Without forbidden items and the like, only the numbers of places and of copies stand in the way.
    copies, owners = sum(terms.copies), {agent for agent, _ in terms.assigned}
    served = min(sum(cap > 0 for cap in terms.caps), len(owners) + copies - len(terms.assigned))
    bound = Size(min(sum(terms.caps), copies), served)
    if made == bound or not terms.personal:
        return bound
    start = Draft(terms.without_complete())
    try:
        placements = Placements(terms, start.picks, start.masks(), "complete")
    except InputError:
        return None
    for pick in picks[len(start.picks) :]:
        placements.suggest(*pick)
    return placements.fill()


def _close_calls(result: Result[Any, Any]) -> tuple[CloseCall, ...] | None:
    if result.chances is None:
        return None
    rated = zip(result.picks, result.chances, result.runners_up or repeat(None), strict=False)
    calls = [
        CloseCall(agent=pick.agent, item=pick.item, turn=turn, chance=chance, runner_up=runner_up)
        for turn, (pick, chance, runner_up) in enumerate(rated, 1)
        if chance < CLOSE
    ]
    return tuple(sorted(calls, key=lambda call: call.chance))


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
