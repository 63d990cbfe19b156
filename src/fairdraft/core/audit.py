"""Tests the assumption behind the guarantee against the answers. docs/noise.md gives the arguments.

Every test here can only withdraw the guarantee, so none of them spends delta.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import attrs

from fairdraft.core.polls import Poll, Polls
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.noise import Purse, contradicts
from fairdraft.model.requests import Return, Steps

FALSE_ALARM = 0.0005
"""The chance that the tests on rates accuse an oracle that keeps to rho, and again for the spot checks."""

TRIANGLES = 60
"""The spot checks for a set of agents: enough to catch 5% of repeated mistakes 19 times in 20."""

_POSITION = ": the answers follow the order in which the items are shown (position bias)"
_COIN = ": the answers look like coin flips"
_JITTER = ": for scores that jitter, use algorithm=fairdraft.algorithms.Values(median=5)"


@attrs.frozen
class _Sample:
    """Answers of which at most rho may be wrong, with a lower bound on the number that were."""

    what: str
    wrong: int
    asked: int
    cause: str = ""


def disagreement(polls: Polls) -> dict[int, float]:
    """The share of answers outvoted, for each agent who was asked something twice."""
    counts = {agent: (*_errors(own), len(own)) for agent, own in sorted(polls.by_agent.items())}
    return {agent: wrong / asked for agent, (wrong, asked, questions) in counts.items() if asked > questions}


def doubts(draft: Draft, polls: Polls) -> list[str]:
    """The first way in which the repeats contradict rho, if there is one."""
    if not draft.rho:
        return [
            f"{show(draft.agents[agent])} gave different answers to one question, which rho=0 rules out"
            for agent, rate in disagreement(polls).items()
            if rate
        ][:1]
    everything = [poll for own in polls.by_agent.values() for poll in own]
    samples = [_outvoted("all answers", everything), *_by_position(everything)]
    for agent, own in sorted(polls.by_agent.items()):
        samples.append(_outvoted(f"the answers of {show(draft.agents[agent])}", own))
    too_many = [
        f"at least {one.wrong / one.asked:.0%} of {one.what} were wrong, "
        f"which contradicts rho={draft.rho:g}{one.cause}"
        for one in sorted(samples, key=lambda one: one.cause != _POSITION)
        if contradicts(one.wrong, one.asked, draft.rho, FALSE_ALARM / len(samples))
    ]
    return too_many[:1] or _unsettled(polls)


async def spot_check(draft: Draft, polls: Polls) -> Steps:
    """Return doubts about mistakes that are repeated, which repeats cannot show but circles can.

    Agents whose repeats hardly ever disagree are the likeliest to make them, and get checks of their own.
    """
    rates, checks = disagreement(polls), []
    quiet = {agent for agent, rate in rates.items() if rate < draft.rho / 4}
    for agent in rates:
        count = math.ceil(TRIANGLES / (len(quiet) if agent in quiet else len(rates)))
        checks.append(_check(polls, draft, agent, count, FALSE_ALARM / len(rates)))
    found = yield checks
    yield Return(_unsettled(polls) or [doubt for doubt in found if doubt][:1])


async def _check(polls: Polls, draft: Draft, agent: int, count: int, false_alarm: float) -> Steps:
    """Where she put a over b and b over c, ask once about a and c. Only a settled circle counts."""
    beat: defaultdict[int, dict[int, tuple[int, ...]]] = defaultdict(dict)  # Winner, loser, and where.
    tentative = {poll.question for poll in polls.by_agent[agent] if poll.margin < poll.lead}
    for poll in polls.by_agent[agent]:
        if isinstance(group := poll.question, tuple) and poll.margin and group not in tentative:
            losers = beat[winner := poll.winner]
            losers.update({item: min(group, losers.get(item, group)) for item in group if item != winner})
    edges = [(a, b) for a in sorted(beat) for b in sorted(beat[a]) if b in beat]
    draw, through = draft.random(agent), dict[tuple[int, int], int]()
    draw.shuffle(edges)
    for a, b in edges:
        if len(through) == count:
            break
        unknown = sorted(beat[b].keys() - beat[a].keys() - {a})
        if unknown := [c for c in unknown if (min(a, c), max(a, c)) not in tentative]:
            through[a, draw.choice(unknown)] = b

    suspects = list(through)
    purse = Purse(draft.rho, false_alarm, len(suspects))
    for care in ("raw", "settled"):
        winners = (yield polls.ask(agent, suspects, care, purse)) if suspects else []
        suspects = [(a, c) for (a, c), winner in zip(suspects, winners, strict=True) if winner == c]
    for a, c in suspects:
        b = through[a, c]
        if (yield polls.ask(agent, [beat[a][b], beat[b][c]], "settled", purse)) == [a, b]:
            circle = show([draft.items[item] for item in (a, b, c, a)])
            yield Return(
                f"the answers of {show(draft.agents[agent])} go in a circle, {circle}, "
                "however often they are repeated, so the errors are not independent"
            )


def _unsettled(polls: Polls) -> list[str]:
    first = min(polls.given_up, key=lambda pair: (pair[0], str(pair[1].question)), default=None)
    return [polls.cause(*first)] if first else []


def _errors(polls: list[Poll]) -> tuple[int, int]:
    return sum(poll.outvoted for poll in polls), sum(poll.asked for poll in polls)


def _outvoted(what: str, polls: list[Poll]) -> _Sample:
    wrong, asked = _errors(polls)
    # For a coin, the square of the margin is on average the number of answers, however the asking stops.
    if sum(poll.margin**2 for poll in polls) >= 1.5 * asked:
        return _Sample(what, wrong, asked)
    return _Sample(what, wrong, asked, _COIN if isinstance(polls[0].question, tuple) else _JITTER)


def _by_position(polls: Iterable[Poll]) -> list[_Sample]:
    """The comparisons with the better item shown second, and those with it shown first.

    Which is better is not known for sure, so each pair counts in the way that is kinder to the oracle.
    """
    for_first = for_second = asked = 0
    for poll in polls:
        if isinstance(poll.question, tuple) and len(poll.question) == 2:
            forwards = poll.asked - poll.backwards
            # How often the item shown first won, in each order.
            ahead = (poll.first_shown + poll.votes.get(poll.question[0], 0) - poll.backwards) // 2
            behind = poll.first_shown - ahead
            for_first += min(ahead, behind)
            for_second += min(forwards - ahead, poll.backwards - behind)
            asked += max(forwards, poll.backwards)
    return [
        _Sample(
            f"the answers with the better item shown {place}", wrong, asked, _POSITION * (wrong > 2 * other)
        )
        for place, wrong, other in (("second", for_first, for_second), ("first", for_second, for_first))
    ]
