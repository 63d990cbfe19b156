"""Picks by proof: an agent plays `tournament`, with spot checks, for as long as her answers fit one ranking.

A knock-out never asks what it can deduce, so it cannot notice an error. A spot check asks just that: whether
an item beats one that it beat by way of a third, or still wins when the order is changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from types import AsyncGeneratorType
from typing import Any

from fairdraft.algorithms.robust.answers import Answers, Group, wins
from fairdraft.algorithms.robust.schedule import Wait
from fairdraft.model.requests import Chance, Matches, Rankings, Return, Steps, Turn
from fairdraft.model.results import Pick

FIRST_CHECKS = 40
"""A judge who fails one check in ten passes this many about once in 70."""
LATER_CHECKS = 0.1
"""After those, the checks for each pair that the tournament decides."""
SWAPS = 0.25
"""The share of pairs that may be checked in the other order."""
LIST_CHECK = 8
"""A ranking is checked by asking for its best items again, up to this many."""


class Prover:
    """Passes on the requests of one agent's part of a tournament, in shuffled order and with checks added."""

    def __init__(self, tournament: Steps, answers: Answers, checks_per_question: float) -> None:
        self._stack, self._answers, self._rate = [tournament], answers, checks_per_question
        self._known: dict[frozenset[int], list[int]] = {}
        self._last_beaten: dict[int, int] = {}
        self._deduced: list[list[int]] = []
        """Items in the order that her answers imply, as candidates for checks."""
        self._decided = self._checks = self._pairs_checked = self._searched_at = 0
        self._picked = False

    async def take_turn(self, wait: Wait, limit: float) -> Steps:
        """Play up to her next pick. Return False instead if she errs, or would pass `limit` questions."""
        reply: Any = None
        while (request := await self._next_request(reply)) is not None:
            if isinstance(request, Matches | Rankings):
                if not (yield self._ask(request.groups, wait, limit)):
                    yield Return(False)
                reply = [self._known[frozenset(group)] for group in request.groups]
                reply = [ranking[0] if isinstance(request, Matches) else ranking[:] for ranking in reply]
            elif isinstance(request, Turn):
                # Her first pick should not rest on a judge who is untested.
                if request.by is None and not self._picked and not (yield self._ask([], wait, limit)):
                    yield Return(False)
                reply = yield request
                wait.view = wait.look()
            elif isinstance(request, Pick):
                self._picked = True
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

    async def _ask(self, groups: Sequence[Group], wait: Wait, limit: float) -> Steps:
        """Ask those of the groups that are new, and some checks. Return whether she may go on."""
        answers = self._answers
        new = {frozenset(group): sorted(group) for group in groups if frozenset(group) not in self._known}
        shown = [answers.shuffled(group) for group in new.values()]
        if len(answers) + len(shown) > limit:
            yield Return(False)
        if groups and not shown:
            yield Return(True)
        checks = self._choose_checks(shown, wait, limit)
        yield answers.ask([*shown, *checks])
        for group, expected in checks.items():
            answer = answers.given[group]
            if answer != expected[: len(answer)]:
                yield Return(False)
            self._known.setdefault(frozenset(group), answer)
        for group in shown:
            self._learn(group, answers.given[group])
        # The tournament's own questions can close a circle too. A search is slow, so it is made seldom.
        if len(answers) > 1.1 * self._searched_at:
            self._searched_at = len(answers)
            yield Return(not answers.go_in_a_circle())
        yield Return(True)

    def _learn(self, group: Group, ranking: list[int]) -> None:
        self._known[frozenset(group)] = ranking
        if len(ranking) > 2:
            self._deduced.append(ranking[:LIST_CHECK])
        for winner, loser in wins(group, ranking):
            self._decided += 1
            if len(ranking) <= 2:
                if self._answers.draw.random() < SWAPS:
                    self._deduced.append([winner, loser])
                if loser in self._last_beaten:
                    self._deduced.append([winner, self._last_beaten[loser]])
            self._last_beaten[winner] = loser

    def _choose_checks(self, shown: list[Group], wait: Wait, limit: float) -> dict[Group, list[int]]:
        """Checks of the newest deductions, to go with these questions, each with its expected answer."""
        answers, checks = self._answers, dict[Group, list[int]]()
        asked = len(answers) + len(shown)
        affordable = max(self._rate * (asked - self._checks), answers.ranks) - self._checks
        planned, is_open = set(map(frozenset, shown)), set(wait.view.items.tolist())
        while (
            self._deduced
            and len(checks) + 1 <= min(affordable, limit - asked)
            and self._pairs_checked < FIRST_CHECKS + LATER_CHECKS * self._decided
        ):
            expected = [item for item in self._deduced.pop() if item in is_open]
            if len(set(expected)) < 2 or frozenset(expected) in planned:
                continue
            if group := answers.in_new_order(expected):
                checks[group] = expected
                planned.add(frozenset(group))
                self._pairs_checked += len(group) * (len(group) - 1) // 2
        self._checks += len(checks)
        return checks
