"""Picks by estimate: one agent's questions are spread over the draft, and aimed at her picks to come."""

from __future__ import annotations

import math
from itertools import islice

from fairdraft.algorithms.robust.answers import Answers
from fairdraft.algorithms.robust.belief import Belief
from fairdraft.algorithms.robust.budget import Budget
from fairdraft.algorithms.robust.choices import Chooser
from fairdraft.algorithms.robust.schedule import View, Wait
from fairdraft.algorithms.robust.taste import Opinion, Report, Sources, predict, rivalry
from fairdraft.model.requests import Steps
from fairdraft.model.results import Pick

OPENING_SHARE = 0.55
"""The share of her questions that is asked before the first pick of the draft."""
TIGHT_SHARE, SHOWINGS = 0.62, 2.3
"""Where questions are few, that share rises to this, or until it shows an item so many times on average."""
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
"""Of belief propagation, after each batch."""


class Estimator:
    """Asks an agent what is left of her budget, and picks for her."""

    def __init__(self, answers: Answers, budget: Budget, sources: Sources) -> None:
        self._answers, self._budget, self._sources = answers, budget, sources
        self._allowance = budget.for_estimates(len(answers))
        self._hints = sources.hints(answers.agent)
        self._belief = Belief(sources.items)
        self._chooser = Chooser(self._belief, answers)
        self._absorbed = self._published = 0
        self._others: list[Report] = []
        self._rivalry = 0.0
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
        # An early turn gets more, since its answers also serve later ones, unless rivals take those items.
        share = (self._allowance - self._planned) / (1 + (turns - 1) * (1 + self._rivalry) / 2)
        if wait.at_start and turns > 1:  # The sooner her first turn, the more the opening has done for it.
            share *= 1 - EARLIER ** len(checkpoints)
        weights = [TRICKLE + EARLIER**place for place in reversed(range(len(checkpoints)))]
        horizon, goal, turn = HORIZON * math.sqrt(turns), self._planned + share, wait.turn
        for picks, weight in zip(checkpoints, weights, strict=True):
            if turn is None or not (yield wait.reach(picks)):
                turn = None
                break
            self._planned += share * weight / sum(weights)
            yield self._catch_up(wait.view, horizon + self._rivalry * (turn - picks))
        self._planned = goal
        if not (yield wait.reach_turn()):
            return
        if turn is None:  # It came sooner than planned.
            yield self._catch_up(wait.view, horizon)
        yield self._pick(wait.view)

    async def _begin(self, wait: Wait, turns: int) -> Steps:
        """Show her every item. Before the first pick, also find which of them are in the running."""
        answers, view = self._answers, wait.view
        yield answers.ask(self._chooser.introductions(view.items)[: self._affordable(view)])
        yield self._absorb(3 * PASSES)
        needed = min(SHOWINGS * len(view.items) / answers.size, TIGHT_SHARE * self._allowance)
        opening, horizon = max(OPENING_SHARE * self._allowance, needed), OPENING_HORIZON * math.sqrt(turns)
        start = self._planned = len(answers)
        trips = OPENING_TRIPS - answers.round_trips if wait.at_start and opening > start else 0
        for trip in range(1, trips + 1):
            self._planned = start + (opening - start) * (1 - SHRINK**trip) / (1 - SHRINK**trips)
            yield self._catch_up(view, horizon)

    async def _catch_up(self, view: View, horizon: float) -> Steps:
        """Ask, in one batch, as many questions as she is behind her plan."""
        assert self._planned is not None
        count = min(math.floor(self._planned + 1e-6) - len(self._answers), self._affordable(view))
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

    def _affordable(self, view: View) -> int:
        return int(min(self._allowance, self._budget.limit(view.picks))) - len(self._answers)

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
        """Take in what the others had published by then."""
        others = self._sources.reports(self._answers.agent, view.picks)
        if others != self._others:
            self._others = others
            self._belief.errors.borrow(sum((report.errors for report in others[1:]), others[0].errors))
            self._expect()

    def _expect(self) -> None:
        """Set her prior from the hint and the others' opinions."""
        own, others = Opinion.from_answers(self._belief), [report.opinion for report in self._others]
        pooled = [Opinion.pooled(others)] if len(others) > 1 else []
        self._belief.expect(predict(own, self._hints + others + pooled))
        self._rivalry = rivalry(own, others)

    async def _pick(self, view: View) -> Steps:
        agent = self._answers.agent
        self._consult(view)
        if self._published < self._absorbed:
            self._published = self._absorbed
            yield self._absorb(1)
            self._sources.publish(agent, view.picks + 1, self._belief)
        item, chance = self._chooser.pick(view.items)
        self._budget.close_pool(view.picks)
        yield Pick(agent, item)
        yield chance
