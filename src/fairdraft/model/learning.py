"""For `rho="auto"`: a bound on each agent's rate of error, learnt from her repeats.

Whichever answer leads a poll, the next one misses it with at least her chance of being wrong. So a bound on
the rate of such misses is a bound on her errors. docs/proofs.md has the argument in full.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs

from fairdraft.model.noise import GIVING_UP, ErrorBudget, log_odds

NO_BOUND = 0.49
"""A bound is of use only below this."""

_RATIOS = (0.15, 0.58, 0.8, 0.94)
"""A rate is ruled out when the misses are far likelier at one of these shares of it."""

_STEADY = 10
"""With this many tries for each new question the bound will hardly move, so just its lead is paid for."""

_ROUNDING = 1e-9


@attrs.define
class Rate:
    """What one branch of an algorithm knows of one agent's rate of error."""

    bound: float = NO_BOUND
    tries: int = 0
    misses: int = 0
    log_risk: float | None = None
    """The log of the allowed chance that this branch ever puts the bound too low, once that is paid for."""

    def tighten(self) -> None:
        """Lower the bound to the least rate that the tries so far rule out."""
        assert self.log_risk is not None
        if hits := self.tries - self.misses:
            needed = math.log(len(_RATIOS)) - self.log_risk
            for ratio in _RATIOS:
                # Solves ratio^misses * ((1 - ratio * rate) / (1 - rate))^hits = e^needed for the rate.
                shrink = math.exp((self.misses * math.log(ratio) - needed) / hits)
                self.bound = min(self.bound, (1 - shrink) / (1 - ratio * shrink))

    def optimism(self) -> float:
        """The share of a lead that would do if her rate were as it looks, and not as high as the bound."""
        return log_odds(self.bound) / log_odds(min((self.misses + 1) / (self.tries + 2), self.bound))

    def lead(self, log_price: float) -> int:
        """The lead that settles a question wrongly with at most this chance, if the bound is right."""
        return max(2, math.ceil(-log_price / log_odds(self.bound)))


@attrs.define
class LearningBudget(ErrorBudget):
    """A share of delta that also pays for the bounds.

    A branch counts only its own tries, and takes over the bounds of the branches that it has waited for. So
    no bound depends on timing.
    """

    _parent: LearningBudget | None = None
    _rates: dict[int, Rate] = attrs.field(factory=dict)
    agents: int = attrs.field(default=1, kw_only=True)
    """How many agents this branch expects to ask."""
    _bounds_bought: int = 0

    def rate(self, agent: int) -> Rate:
        """What this branch knows of the agent, ready to be added to."""
        rate = self._known(agent)
        if rate.log_risk is None:
            self._bounds_bought += 1
            share = 1 / (6 * max(self.agents, self._bounds_bought))
            rate.log_risk = math.log(self.delta) + self.log_share + math.log(share)
            self.log_share += math.log1p(-share)
        return rate

    def price(self, agent: int, questions: int) -> float:
        """Pay for some questions, and give the log of each one's allowed chance of settling wrongly."""
        rate = self.rate(agent)
        funds = math.log(self.delta) + self.log_share - math.log1p(GIVING_UP)
        log_price = funds - math.log(self._to_come(questions))
        if rate.tries > _STEADY * questions and rate.bound < NO_BOUND:
            log_price = -rate.lead(log_price) * log_odds(rate.bound) * (1 - _ROUNDING)
        self.log_share += math.log1p(-questions * math.exp(log_price - funds))
        self.used += questions
        return log_price

    def split(self, parts: int) -> list[ErrorBudget]:
        return [
            LearningBudget(one.rho, one.delta, one.expected, 0, one.log_share, self)
            for one in super().split(parts)
        ]

    def rejoin(self, parts: Sequence[ErrorBudget]) -> None:
        super().rejoin(parts)
        for part in parts:
            assert isinstance(part, LearningBudget)
            for agent, theirs in part._rates.items():
                ours = self._known(agent)
                ours.bound = min(ours.bound, theirs.bound)

    def _known(self, agent: int) -> Rate:
        source: LearningBudget | None = self
        while source is not None and agent not in source._rates:
            source = source._parent
        if source is not self:
            self._rates[agent] = Rate(NO_BOUND if source is None else source._rates[agent].bound)
        return self._rates[agent]
