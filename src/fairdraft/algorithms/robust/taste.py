"""What the other agents' answers, and the caller's hint, say of one agent's scores.

Her scores are regressed on theirs. The weights are learned from her own answers, so an opposite taste helps
as much as a like one, and an unrelated one is ignored.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from statistics import NormalDist

import attrs
import numpy as np

from fairdraft.algorithms.robust.belief import Belief
from fairdraft.algorithms.robust.errors import CANDIDATES, NORMAL, SCORES, Floats, normalised, softmax

EXPLAINED = np.array([1e-6, 0.3, 0.6, 0.8, 0.9, 0.96, 0.99])
"""Shares of the variance of her scores that the others might explain."""
LOG_PRIOR = np.array([3.0, 0, 0, 0, 0, 0, 0])
MOST_SOURCES = 16
SURPRISE = 0.02
"""The chance that she differs from them all on an item."""


@attrs.frozen(eq=False)
class Opinion:
    """The mean and variance of each item's score, from one source alone."""

    means: Floats
    variances: Floats

    @classmethod
    def from_answers(cls, belief: Belief) -> Opinion:
        """Without what the belief took from others, which would come back to them as news."""
        scores = normalised(NORMAL * belief.likelihood)
        means = scores @ SCORES
        return cls(means, np.clip(scores @ SCORES**2 - means**2, 0.002, 0.98))

    @classmethod
    def pooled(cls, opinions: Sequence[Opinion]) -> Opinion:
        """What all their answers would say if they were one judge's."""
        variances = 1 / (1 + np.sum([1 / one.variances - 1 for one in opinions], axis=0))
        return cls(variances * np.sum([one.means / one.variances for one in opinions], axis=0), variances)

    @classmethod
    def from_hint(cls, order: Sequence[int], items: int) -> Opinion:
        """The items that the hint leaves out share the last places."""
        quantiles = np.array([NormalDist().inv_cdf(1 - (place + 0.5) / items) for place in range(items)])
        rest = quantiles[min(len(order), items - 1) :]
        means, variances = np.full(items, rest.mean()), np.full(items, rest.var())
        means[list(order)], variances[list(order)] = quantiles[: len(order)], 0
        return cls(means, variances)


@attrs.frozen(eq=False)
class Report:
    """What an agent has learned by one of her picks."""

    picks: int
    opinion: Opinion
    errors: Floats
    """The log likelihood of her `ErrorModel`."""


class Sources:
    """The hints, and the agents' reports. Those are read as of a stated pick, so timing changes nothing."""

    def __init__(self, hints: list[list[int]] | None, items: int) -> None:
        self.items = items
        self._hints = hints
        self._by_agent: dict[int, list[Report]] = {}

    def hints(self, agent: int) -> list[Opinion]:
        """Her hint, if she has one."""
        return (
            [Opinion.from_hint(self._hints[agent], self.items)] if self._hints and self._hints[agent] else []
        )

    def publish(self, agent: int, picks: int, belief: Belief) -> None:
        """Let others use her belief once so many picks have been made."""
        report = Report(picks, Opinion.from_answers(belief), belief.errors.log_likelihood)
        self._by_agent.setdefault(agent, []).append(report)

    def publish_order(self, agent: int, picks: int, order: Sequence[int]) -> None:
        """The same for a ranking, which says nothing of her errors."""
        opinion = Opinion.from_hint(order, self.items)
        opinion = Opinion(opinion.means, opinion.variances.clip(0.02, 0.98))
        self._by_agent.setdefault(agent, []).append(Report(picks, opinion, np.zeros(len(CANDIDATES))))

    def reports(self, agent: int, picks: int) -> list[Report]:
        """The last report of each other agent when so many picks had been made: the newest few."""
        latest = [
            reports[count - 1]
            for other, reports in self._by_agent.items()
            if other != agent and (count := bisect_right(reports, picks, key=lambda report: report.picks))
        ]
        return sorted(latest, key=lambda report: report.picks)[-MOST_SOURCES:]


def rivalry(own: Opinion, others: Sequence[Opinion]) -> float:
    """From 0 to 1: how far the others want what she wants. Noise keeps even equal tastes below 0.8."""
    cosines = [
        own.means @ other.means / (np.linalg.norm(own.means) * np.linalg.norm(other.means) + 1e-3)
        for other in others
    ]
    return round(float(np.clip(sum(cosines) / max(len(others), 1) / 0.8, 0, 1)), 2)


def predict(own: Opinion, sources: Sequence[Opinion]) -> Floats:
    """A prior for each of her scores, by Bayesian linear regression, averaged over `EXPLAINED`."""
    features = np.array([source.means for source in sources]).T
    # Her answers amount to one noisy reading of each score.
    readings, noise = own.means / (1 - own.variances), own.variances / (1 - own.variances)
    precisions = 1 / (1 - EXPLAINED[:, None] + noise)
    ridges = ((features**2).mean(axis=0).sum() + 1e-3) / EXPLAINED
    gram = features.T * precisions[:, None] @ features + ridges[:, None, None] * np.eye(len(sources))
    moments = precisions * readings @ features
    slopes = np.linalg.solve(gram, moments[:, :, None])[:, :, 0]
    misfit = precisions @ readings**2 - (moments * slopes).sum(axis=1)
    spread = np.linalg.slogdet(gram / ridges[:, None, None])[1] - np.log(precisions).sum(axis=1)
    weights = softmax(LOG_PRIOR - (misfit + spread) / 2)

    slope, unexplained = weights @ slopes, 1 - weights @ EXPLAINED
    # An item of which the sources know less than usual keeps more of its variance.
    doubt = slope**2 @ np.array([source.variances for source in sources])
    variances = np.maximum(unexplained + (doubt - doubt.mean()) / 2, unexplained / 2)
    logs = -((SCORES - (features @ slope)[:, None]) ** 2) / (2 * variances[:, None])
    return normalised(softmax(logs) + SURPRISE * NORMAL)
