"""The arithmetic of outvoting noise. docs/proofs.md gives the arguments in full.

A question is repeated until one answer leads all others by L. A wrong answer can only do so once
wrong answers outnumber right ones by L, which ever happens with chance at most (rho / (1 - rho))^L.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import attrs

from fairdraft.model.checks import show
from fairdraft.model.errors import InputError

GIVING_UP = 1 / 64
"""The chance of giving up on an honest question, as a share of the chance of settling it wrongly."""

MAX_RHO = 0.499
"""Nearer to a coin than this, one question takes millions of answers."""

MAX_LEARNT_RHO = 0.45
"""Under rho="auto", an agent who errs more often than this is given up on."""

_WORSE = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def chance(name: str, value: object) -> float:
    """`value` as a float, refused unless it is from 0 to 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {show(value)}")
    return float(value)


def log_odds(rho: float) -> float:
    """What one more vote of lead takes off the log of the chance of a wrong answer."""
    return math.log1p(-rho) - math.log(rho)


def _within_reach(_budget: object, _field: object, rho: float) -> None:
    if rho > MAX_RHO:
        raise InputError(
            f"rho={rho} is so near 0.5 that each question would take millions of answers: "
            f"the limit is {MAX_RHO}"
        )


@attrs.define
class ErrorBudget:
    """The chance of error that is still allowed: a share of delta.

    Each question is paid for before it is asked, so no input can overspend it.

    `expected` only sets the pace: past it, the price of a question falls with the square of the excess.
    """

    rho: float = attrs.field(validator=_within_reach)
    delta: float
    expected: float
    used: int = 0
    log_share: float = 0.0
    """The log of the share of `delta` that is left, since deep splits would take the share itself to 0."""

    @property
    def left(self) -> float:
        """The chance of error that is not yet spent."""
        return self.delta * math.exp(self.log_share)

    def buy(self, questions: int) -> int:
        """Pay for some questions, and give the lead at which each is settled."""
        to_come = self._to_come(questions)
        funds, odds = math.log(self.delta) + self.log_share - math.log1p(GIVING_UP), log_odds(self.rho)
        # With a lead of 1 nothing is repeated, and so nothing could show that rho is too low.
        lead = max(2, math.ceil((math.log(to_come) - funds) / odds))
        self.log_share += math.log1p(-questions * math.exp(-lead * odds - funds))
        self.used += questions
        return lead

    def split(self, parts: int) -> list[ErrorBudget]:
        """Equal budgets for generators that run side by side, so that none depends on another's speed."""
        to_come, log_share = abs(self.expected - self.used) / parts, self.log_share - math.log(parts)
        return [ErrorBudget(self.rho, self.delta, to_come, 0, log_share) for _ in range(parts)]

    def rejoin(self, parts: Sequence[ErrorBudget]) -> None:
        """Take back what the parts of a `split` did not spend."""
        most = max(part.log_share for part in parts)
        self.log_share = most + math.log(math.fsum(math.exp(part.log_share - most) for part in parts))
        self.used += sum(part.used for part in parts)

    def _to_come(self, questions: int) -> float:
        return max(abs(self.expected - self.used), questions) + self.expected / 8 + 1


def commonest(votes: Mapping[Any, int]) -> Any:
    """The answer with the most votes; of equals, the lowest, which is the item listed first."""
    return next(iter(votes)) if len(votes) == 1 else min(votes, key=lambda one: (-votes[one], one))


def hopeless(outvoted: int, answers: int, rho: float, lead: int) -> bool:
    """Whether a question's answers fit a coin so much better than `rho` that more would be wasted."""
    return _evidence(outvoted, answers, rho, 0.5) >= lead * log_odds(rho) - math.log(GIVING_UP)


def contradicts(outvoted: int, answers: int, rho: float, false_alarm: float) -> bool:
    """Whether so many outvoted answers are too many for `rho`, however the asking was stopped.

    The mean likelihood ratio of some higher rates is a supermartingale, so by Ville's inequality
    it ever reaches 1 / false_alarm with chance at most false_alarm.
    """
    best = max(_evidence(outvoted, answers, rho, rho + (1 - rho) * share) for share in _WORSE)
    return best >= math.log(len(_WORSE)) - math.log(false_alarm)


def _evidence(wrong: int, answers: int, rho: float, other: float) -> float:
    """The log likelihood ratio of the error rate `other` to `rho`."""
    for_wrong = math.log(other) - math.log(rho)
    return wrong * for_wrong + (answers - wrong) * (math.log1p(-other) - math.log1p(-rho))
