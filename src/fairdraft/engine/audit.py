"""Tests the assumption behind the guarantee against the answers.

Every test here can only withdraw the guarantee, so none of them spends delta.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from fairdraft.engine.polls import Poll, Polls
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.noise import Purse, contradicts
from fairdraft.model.requests import Return, Steps

FALSE_ALARM = 0.001
"""The chance that the tests on rates withdraw the guarantee from an oracle that keeps to rho."""

TRIANGLES = 60
"""The spot checks in one run: enough to catch 5% of repeated mistakes 19 times in 20."""


def disagreement(polls: Polls) -> dict[int, float]:
    """The share of answers outvoted, for each agent who was asked something twice."""
    counts = {agent: (*_errors(own), len(own)) for agent, own in sorted(polls.by_agent.items())}
    return {agent: wrong / asked for agent, (wrong, asked, questions) in counts.items() if asked > questions}


def doubts(draft: Draft, polls: Polls) -> list[str]:
    """The first way in which the repeats contradict rho, if there is one."""
    if polls.given_up:
        return [polls.cause(*min(polls.given_up, key=lambda pair: (pair[0], str(pair[1].question))))]
    if not draft.rho:
        return [
            f"{show(draft.agents[agent])} gave different answers to one question, which rho=0 rules out"
            for agent, rate in disagreement(polls).items()
            if rate
        ][:1]
    samples = list(_samples(draft, polls))
    return [
        f"{wrong / asked:.0%} of {what} were outvoted, which contradicts rho={draft.rho:g}"
        + (" and is close to a coin flip" if wrong > max(0.35, draft.rho) * asked else "")
        for what, wrong, asked in samples
        if contradicts(wrong, asked, draft.rho, FALSE_ALARM / len(samples))
    ][:1]


async def spot_check(draft: Draft, polls: Polls) -> Steps:
    """Return doubts about agents whose repeats hardly ever disagree.

    Such an agent is either nearly flawless or repeats her mistakes, and repeats cannot tell which.
    Where she put a over b and b over c, she is asked about a and c.
    """
    quiet = [agent for agent, rate in disagreement(polls).items() if rate < draft.rho / 4]
    found = yield [_check(draft, polls, agent, math.ceil(TRIANGLES / len(quiet))) for agent in quiet]
    yield Return([doubt for doubt in found if doubt][:1])


async def _check(draft: Draft, polls: Polls, agent: int, count: int) -> Steps:
    own = [poll for poll in polls.by_agent[agent] if poll.margin >= max(poll.lead, 1)]
    beat: defaultdict[int, set[int]] = defaultdict(set)
    for poll in own:
        if isinstance(poll.question, tuple):
            beat[poll.winner].update(set(poll.question) - {poll.winner})
    edges = [(a, b) for a in sorted(beat) for b in sorted(beat[a]) if b in beat]
    draw = draft.random(agent)
    triangles = [(a, b, draw.choice(sorted(beat[b]))) for a, b in draw.sample(edges, min(count, len(edges)))]
    triangles = [(a, b, c) for a, b, c in triangles if a != c]
    if triangles:
        purse = Purse(draft.rho, FALSE_ALARM, len(triangles))
        winners = yield polls.ask(agent, [(a, c) for a, _, c in triangles], "settled", purse)
        for (a, b, c), winner in zip(triangles, winners, strict=True):
            if winner == c:
                circle = show([draft.items[item] for item in (a, b, c, a)])
                yield Return(
                    f"the answers of {show(draft.agents[agent])} go in a circle, {circle}, "
                    "however often they are repeated, so the errors are not independent"
                )


def _errors(polls: list[Poll]) -> tuple[int, int]:
    return sum(poll.outvoted for poll in polls), sum(poll.asked for poll in polls)


def _samples(draft: Draft, polls: Polls) -> Iterator[tuple[str, int, int]]:
    """Sets of answers in each of which at most rho may be wrong: what it is, the outvoted, and all."""
    everything = [poll for own in polls.by_agent.values() for poll in own]
    yield "all answers", *_errors(everything)
    for agent, own in sorted(polls.by_agent.items()):
        yield f"the answers of {show(draft.agents[agent])}", *_errors(own)
    wrong, asked = [0, 0], [0, 0]  # With the winner shown first, and shown second.
    for poll in everything:
        if isinstance(poll.question, tuple) and len(poll.question) == 2 and 0 < poll.lead <= poll.margin:
            second = poll.backwards if poll.winner == poll.question[0] else poll.asked - poll.backwards
            first = poll.asked - second
            # first_shown = (first - lost_first) + lost_second, and outvoted = lost_first + lost_second.
            lost_second = (poll.first_shown - first + poll.outvoted) // 2
            wrong = [wrong[0] + poll.outvoted - lost_second, wrong[1] + lost_second]
            asked = [asked[0] + first, asked[1] + second]
    for place, name in enumerate(("first", "second")):
        yield f"the answers with the better item shown {name} (position bias)", wrong[place], asked[place]
