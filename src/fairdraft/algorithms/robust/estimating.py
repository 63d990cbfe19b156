"""Picks by estimate: one agent's questions are spread over the draft, and aimed at her picks to come."""

from __future__ import annotations

import math
from itertools import islice

from fairdraft.algorithms.robust.answers import Answers
from fairdraft.algorithms.robust.belief import Belief
from fairdraft.algorithms.robust.choices import Chooser
from fairdraft.algorithms.robust.schedule import View, Wait
from fairdraft.algorithms.robust.taste import Opinion, Report, Sources, predict
from fairdraft.model.requests import Steps
from fairdraft.model.results import Pick

OPENING_SHARE = 0.55
"""The share of her questions that is asked before the first pick of the draft."""
OPENING_TRIPS = 15
SHRINK = 0.8
"""Each batch of the opening is this share of the last, since fewer items are still in the running."""
EARLIER = 0.64
"""A checkpoint gets this share of the next one's questions, since its items may be gone by her turn."""
TRICKLE = 0.06
"""On top of that, each checkpoint gets this share of the last one's."""
OPENING_HORIZON, HORIZON = 1.9, 1.3
"""Her best items that matter most, in multiples of the square root of the number of her turns to come."""
PASSES = 2


class Estimator:
    """Asks an agent at most `allowance` questions in all, counting those that she has already answered."""

    def __init__(self, answers: Answers, allowance: int, sources: Sources) -> None:
        self._answers, self._allowance, self._sources = answers, allowance, sources
        self._hints = sources.hints(answers.agent)
        self._belief = Belief(sources.items)
        self._chooser = Chooser(self._belief, answers)
        self._absorbed = self._published = 0
        self._others: list[Report] = []
        self._planned: float | None = None
        """How many questions she should have answered by now. None until she has begun."""

    async def take_turn(self, wait: Wait, turns: int) -> Steps:
        """Ask up to her next turn, and pick. `turns` counts that one and the later ones."""
        checkpoints = [picks for picks in wait.checkpoints if picks >= wait.view.picks]
        if wait.turn is None and not (yield wait.reach_turn()):
            return
        if self._planned is None:
            yield self._begin(wait, turns)
        assert self._planned is not None
        # A turn gets questions in proportion to the turns left, which its answers may also serve.
        share = (self._allowance - self._planned) * 2 / (turns + 1)
        weights = [TRICKLE + EARLIER**place for place in reversed(range(len(checkpoints)))]
        horizon, goal, on_time = HORIZON * math.sqrt(turns), self._planned + share, wait.turn is not None
        for picks, weight in zip(checkpoints, weights, strict=True):
            if not (on_time := (yield wait.reach(picks))):
                break
            self._planned += share * weight / sum(weights)
            yield self._catch_up(wait.view, horizon)
        self._planned = goal
        if not (yield wait.reach_turn()):
            return
        if not on_time:
            yield self._catch_up(wait.view, horizon)
        yield self._pick(wait.view)

    async def _begin(self, wait: Wait, turns: int) -> Steps:
        """Show her every item. Before the first pick, also find which of them are in the running."""
        answers, view = self._answers, wait.view
        yield answers.ask(self._chooser.introductions(view.items)[: self._allowance - len(answers)])
        yield self._absorb(3 * PASSES)
        opening, horizon = OPENING_SHARE * self._allowance, OPENING_HORIZON * math.sqrt(turns)
        start = self._planned = len(answers)
        trips = OPENING_TRIPS - answers.round_trips if wait.at_start and opening > start else 0
        for trip in range(1, trips + 1):
            self._planned = start + (opening - start) * (1 - SHRINK**trip) / (1 - SHRINK**trips)
            yield self._catch_up(view, horizon)

    async def _catch_up(self, view: View, horizon: float) -> Steps:
        """Ask, in one batch, as many questions as she is behind her plan."""
        assert self._planned is not None
        count = min(math.floor(self._planned + 1e-6), self._allowance) - len(self._answers)
        if count <= 0 or len(view.items) < 2:
            return
        self._consult(view)
        groups = []
        for some in self._chooser.questions(view.items, count, horizon):
            groups += some
            yield []
        if groups:
            yield self._answers.ask(groups)
            yield self._absorb(PASSES)

    async def _absorb(self, passes: int) -> Steps:
        """Bring the belief up to date with her answers."""
        for group, ranking in islice(self._answers.given.items(), self._absorbed, None):
            self._belief.add(group, ranking)
        self._absorbed = len(self._answers)
        for _ in range(passes):
            self._belief.propagate()
            yield []
        self._belief.learn_errors()
        if self._hints:
            self._expect()

    def _consult(self, view: View) -> None:
        """Take in what the others had published by then, once half of it is new."""
        others = self._sources.reports(self._answers.agent, view.picks)
        if others and 2 * len(set(others).difference(self._others)) >= len(others):
            self._others = others
            self._belief.errors.borrow(sum((report.errors for report in others[1:]), others[0].errors))
            self._expect()

    def _expect(self) -> None:
        sources = self._hints + [report.opinion for report in self._others]
        self._belief.expect(predict(Opinion.from_answers(self._belief), sources))

    async def _pick(self, view: View) -> Steps:
        agent = self._answers.agent
        self._consult(view)
        if self._published < self._absorbed:
            self._published = self._absorbed
            yield self._absorb(1)
            self._sources.publish(agent, view.picks + 1, self._belief)
        item, chance = self._chooser.pick(view.items)
        yield Pick(agent, item)
        yield chance
