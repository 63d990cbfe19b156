"""Tests the assumption behind the guarantee under noise against the answers.

Every test here can only withdraw the guarantee, so none of them spends delta. docs/proofs.md has the
arguments.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import attrs

from fairdraft.core.polls import AT_ONCE, TO_ROBUST, Polls
from fairdraft.core.votes import RankPoll, Tally
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.noise import ErrorBudget, contradicts
from fairdraft.model.queries import ToRank
from fairdraft.model.requests import Return, Steps

FALSE_ALARM = 0.0005
"""The chance that the tests on rates accuse an oracle that keeps to rho, and again for the spot checks."""

TRIANGLES = 60
"""The spot checks for a set of agents: enough to catch 5% of repeated mistakes 19 times in 20."""

_POSITION = ": the answers follow the order in which the items are shown (position bias). " + TO_ROBUST
_COIN = ": the answers look like coin flips. " + TO_ROBUST
_JITTER = ": for scores that jitter, use algorithm=fairdraft.algorithms.Values(median=5)"


@attrs.frozen
class _Sample:
    """Answers of which at most rho may be wrong, with a lower bound on the number that were."""

    what: str
    wrong: int
    asked: int
    cause: str = ""


def disagreement(tallies: Mapping[int, Tally]) -> dict[int, float]:
    """The share of answers outvoted, for each agent who was asked something twice."""
    return {agent: own.outvoted / own.asked for agent, own in tallies.items() if own.asked > own.questions}


def doubts(draft: Draft, polls: Polls, tallies: Mapping[int, Tally]) -> list[str]:
    """The first way in which the repeats contradict rho, if there is one."""
    if not draft.rho:
        return [
            f"{show(draft.agents[agent])} gave different answers to one question, which rho=0 rules out"
            for agent, rate in disagreement(tallies).items()
            if rate
        ][:1]
    total = Tally(*map(sum, zip(*map(attrs.astuple, tallies.values()), strict=True)))
    samples = [_outvoted("all answers", total), *_by_position(total)]
    samples += [_outvoted(f"the answers of {show(draft.agents[a])}", own) for a, own in tallies.items()]
    too_many = [
        f"at least {one.wrong / one.asked:.0%} of {one.what} were wrong, "
        f"which contradicts rho={polls.rho:.3g}{one.cause}"
        for one in sorted(samples, key=lambda one: one.cause != _POSITION)
        if contradicts(one.wrong, one.asked, polls.rho, FALSE_ALARM / len(samples))
    ]
    return too_many[:1] or _unsettled(polls)


async def spot_check(draft: Draft, polls: Polls, tallies: Mapping[int, Tally]) -> Steps:
    """Return doubts about mistakes that are repeated, which repeats cannot show but circles can.

    Agents whose repeats hardly ever disagree are the likeliest to make them, and get checks of their own.
    """
    rates, checks = disagreement(tallies), []
    quiet = {agent for agent, rate in rates.items() if rate < polls.rho / 4}
    for agent in rates:
        count = math.ceil(TRIANGLES / (len(quiet) if agent in quiet else len(rates)))
        if tallies[agent].rankings:
            checks.append(_check_rankings(polls, draft, agent, count, FALSE_ALARM / len(rates)))
        else:
            through = yield _triangles(polls, draft, agent, count)
            checks.append(_check_triangles(polls, draft, agent, through, FALSE_ALARM / len(rates)))
        yield []
    found = yield checks
    yield Return(_unsettled(polls) or [doubt for doubt in found if doubt][:1])


async def _triangles(polls: Polls, draft: Draft, agent: int, count: int) -> Steps:
    """Return some pairs a, c where she put a over b and b over c, each with its b and those two matches."""
    beat: defaultdict[int, dict[int, tuple[int, ...]]] = defaultdict(dict)  # Winner, loser, and where.
    tentative = polls.tentative(agent)
    for number, poll in enumerate(polls.of(agent), 1):
        if isinstance(group := poll.question, tuple) and poll.margin and group not in tentative:
            losers = beat[winner := poll.winner]
            losers.update({item: min(group, losers.get(item, group)) for item in group if item != winner})
        if not number % AT_ONCE:
            yield []
    edges = [(a, b) for a in sorted(beat) for b in sorted(beat[a]) if b in beat]
    draw, through = draft.random(agent), dict[tuple[int, int], Any]()
    draw.shuffle(edges)
    for a, b in edges:
        if len(through) == count:
            break
        unknown = sorted(beat[b].keys() - beat[a].keys() - {a})
        if unknown := [c for c in unknown if (min(a, c), max(a, c)) not in tentative]:
            c = draw.choice(unknown)
            through[a, c] = b, [beat[a][b], beat[b][c]]
    yield Return(through)


async def _check_triangles(
    polls: Polls, draft: Draft, agent: int, through: Mapping[Any, Any], false_alarm: float
) -> Steps:
    """Ask once about each a and c from `_triangles`. Only a settled circle counts."""
    suspects = list(through)
    budget = ErrorBudget(polls.rho, false_alarm, len(suspects))
    for care in ("raw", "settled"):
        winners = (yield polls.ask(agent, suspects, care, budget)) if suspects else []
        suspects = [(a, c) for (a, c), winner in zip(suspects, winners, strict=True) if winner == c]
    for a, c in suspects:
        b, matches = through[a, c]
        if (yield polls.ask(agent, matches, "settled", budget)) == [a, b]:
            yield Return(_circle(draft, agent, [a, b, c, a]))


async def _check_rankings(polls: Polls, draft: Draft, agent: int, count: int, false_alarm: float) -> Steps:
    """Have her rank a group again, less one item. Only two settled rankings that disagree count."""
    draw, earlier = draft.random(agent), {}
    groups = {poll.question: poll.winner for poll in polls.of(agent) if isinstance(poll, RankPoll)}
    large = sorted(group for group in groups if isinstance(group, ToRank) and len(group) > 2)
    for group in sorted(large, key=lambda _: draw.random())[:count]:
        left_out = group[int(draw.random() * len(group))]
        earlier[ToRank(item for item in group if item != left_out)] = group
    answers = yield polls.ask(agent, list(earlier), "raw", None)
    budget = ErrorBudget(polls.rho, false_alarm, len(earlier))
    for (smaller, group), ranking in zip(earlier.items(), answers, strict=True):
        if _reversed_pair(groups[group], ranking):
            settled = yield polls.ask(agent, [group, smaller], "settled", budget)
            if pair := _reversed_pair(*settled):
                yield Return(_circle(draft, agent, [*pair, pair[0]]))


def _reversed_pair(one: Sequence[int], other: Sequence[int]) -> tuple[int, int] | None:
    """Two items that both rankings list, and in opposite orders."""
    place = {item: at for at, item in enumerate(other)}
    shared = [item for item in one if item in place]
    return next(((a, b) for a, b in pairwise(shared) if place[a] > place[b]), None)


def _circle(draft: Draft, agent: int, items: list[int]) -> str:
    circle = show([draft.items[item] for item in items])
    return (
        f"the answers of {show(draft.agents[agent])} go in a circle, {circle}, "
        f"however often they are repeated, so the errors are not independent. {TO_ROBUST}"
    )


def _unsettled(polls: Polls) -> list[str]:
    first = min(polls.given_up, key=lambda pair: (pair[0], str(pair[1].question)), default=None)
    return [polls.cause(*first)] if first else []


def _outvoted(what: str, tally: Tally) -> _Sample:
    # For a coin, the square of the margin is on average the number of answers, however the asking stops.
    if tally.squared_margins >= 1.5 * tally.asked:
        return _Sample(what, tally.outvoted, tally.asked)
    return _Sample(what, tally.outvoted, tally.asked, _JITTER if tally.valued else _COIN)


def _by_position(tally: Tally) -> list[_Sample]:
    """The comparisons with the better item shown second, and those with it shown first."""
    sides = ("second", tally.for_first, tally.for_second), ("first", tally.for_second, tally.for_first)
    return [
        _Sample(
            f"the answers with the better item shown {place}",
            wrong,
            tally.pairs_asked,
            _POSITION * (wrong > 2 * other),
        )
        for place, wrong, other in sides
    ]
