"""Picks by proof: an agent plays `tournament`, with spot checks, for as long as her answers fit one ranking.

A knock-out never asks what it can deduce, so it cannot notice an error. The checks are further questions
among the items that it asked about last. Those are close, so a judge who errs soon goes in a circle.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, islice
from types import AsyncGeneratorType
from typing import Any

from fairdraft.algorithms.robust.answers import Answers, Group, Ranking
from fairdraft.algorithms.robust.budget import Budget
from fairdraft.algorithms.robust.schedule import Wait
from fairdraft.algorithms.robust.taste import Sources
from fairdraft.model.requests import Chance, Matches, Rankings, Return, Steps, Turn
from fairdraft.model.results import Pick

FIRST_CHECKS = 60
"""So many pairs are checked as soon as can be. One wrong pair in ten passes them about once in 500."""
AT_ONCE = 30
"""The most of those in one round, since a judge who errs has usually shown it by then."""
GROWTH = 1.3
"""After those, a round is due when her answers have grown by this factor."""
LATER_CHECKS = 0.3
"""Its size, as a share of the new answers."""
FINALS = 4
"""A batch of at most this many questions is about the last few contenders, and checks go out with it."""
LIST_CHECK = 8
"""With rankings, a round of checks is one ranking of up to this many items."""


class Prover:
    """Passes on the requests of one agent's part of a tournament, in shuffled order and with checks added."""

    def __init__(self, tournament: Steps, answers: Answers, budget: Budget, sources: Sources) -> None:
        self._stack, self._answers, self._budget = [tournament], answers, budget
        self._sources = sources
        self._known: dict[Group, Ranking] = {}
        """Her answers, by their items in listed order."""
        self._latest: dict[int, None] = {}
        """The items that she has seen, ending with the winners of her last answers."""
        self._checks = self._pairs_checked = self._checked_at = 0

    async def take_turn(self, wait: Wait, turns: int) -> Steps:
        """Play up to the first of her `turns` picks. Return False instead if she errs or runs short."""
        reply: Any = None
        while (request := await self._next_request(reply)) is not None:
            # Her first pick should not rest on a judge who is untested.
            untested = isinstance(request, Turn | Pick) and not self._checked_at
            if untested and not (yield self._ask([], wait, turns)):
                yield Return(False)
            if isinstance(request, Matches | Rankings):
                if not (yield self._ask(request.groups, wait, turns)):
                    yield Return(False)
                reply = [self._known[_listed(group)] for group in request.groups]
                reply = [ranking[0] if isinstance(request, Matches) else list(ranking) for ranking in reply]
            elif isinstance(request, Turn):
                reply = yield request
                wait.view = wait.look()
            elif isinstance(request, Pick):
                self._repay(wait.view.picks)
                yield request
                yield Chance(round(1 - (len(wait.view.items) > 1) / (self._pairs_checked + 8), 3))
                break
            else:
                reply = yield request
        yield Return(True)

    async def close(self) -> None:
        """Close what is left of the tournament."""
        while self._stack:
            await self._stack.pop().aclose()

    def _repay(self, picks: int) -> None:
        """Share the ranking for which she borrowed, in case the lenders now run short and must estimate."""
        agent, pool = self._answers.agent, self._budget.pool
        if picks < pool.closes and pool.loans[agent] and (order := self._answers.order()):
            self._sources.publish_order(agent, picks + 1, order)

    async def _next_request(self, reply: Any) -> Any:
        """Step the tournament, and the generators that it calls, to its next request. None at its end."""
        while self._stack:
            try:
                request = await self._stack[-1].asend(reply)
            except StopAsyncIteration:
                request = Return()
            if isinstance(request, AsyncGeneratorType):
                self._stack.append(request)
                reply = None
            elif isinstance(request, Return):
                await self._stack.pop().aclose()
                reply = request.value
            else:
                return request
        return None

    async def _ask(self, groups: Sequence[Group], wait: Wait, turns: int) -> Steps:
        """Ask those of the groups that are new, and any checks that are due. Return whether she may go on."""
        answers = self._answers
        shown = [
            answers.shuffled(one) for one in dict.fromkeys(map(_listed, groups)) if one not in self._known
        ]
        budget, picks, needed = self._budget, wait.view.picks, len(answers) + len(shown)
        if wait.view.is_her_turn and (short := needed - budget.for_proof(picks, turns)) > 0:
            budget.borrow(picks, math.ceil(short))
        if needed > (limit := budget.for_proof(picks, turns)):
            yield Return(False)
        finals = len(shown) <= min(FINALS, len(answers) / 4) and bool(shown or not groups)
        owed = not answers.ranks and self._checks < FIRST_CHECKS
        due = finals and len(answers) > (1 if owed else GROWTH) * self._checked_at
        checks = self._choose_checks(shown, wait, limit) if due else []
        yield answers.ask(checks + shown)
        for group in checks + shown:
            self._known.setdefault(_listed(group), answers.given[group])
        losers = (item for group in shown for item in group)
        winners = (item for group in shown for item in reversed(answers.given[group]))
        for item in chain(losers, winners):
            self._latest.pop(item, None)
            self._latest[item] = None
        if due:
            self._checked_at = len(answers)
            self._checks += len(checks)
            self._pairs_checked += sum(math.comb(len(group), 2) for group in checks)
        yield Return(not (due and answers.go_in_a_circle()))

    def _choose_checks(self, shown: list[Group], wait: Wait, limit: float) -> list[Group]:
        """As many new questions among her latest open items as are due and can be afforded."""
        answers, is_open = self._answers, set(wait.view.items.tolist())
        latest = [item for item in reversed(self._latest) if item in is_open]
        asked = len(answers) + len(shown)
        credit = self._budget.checks_per_question * (asked - self._checks) - self._checks
        if answers.ranks:
            affordable = asked + 1 <= limit and (credit >= 1 or not self._checks) and len(latest) > 1
            group = answers.in_new_order(latest[:LIST_CHECK], shown) if affordable else None
            return [group] if group else []
        due = AT_ONCE if self._checks < FIRST_CHECKS else LATER_CHECKS * (asked - self._checked_at)
        planned = set(map(_listed, shown))
        pairs = (_listed((item, other)) for at, item in enumerate(latest) for other in latest[:at])
        unasked = (pair for pair in pairs if pair not in self._known and pair not in planned)
        count = math.floor(min(due, credit, limit - asked))
        return [answers.shuffled(pair) for pair in islice(unasked, max(count, 0))]


def _listed(group: Group) -> Group:
    return tuple(sorted(group))
