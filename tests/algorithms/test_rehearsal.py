"""Under noise, `frugal` settles only the comparisons that prove its allocation."""

import numpy as np
import pytest
from helpers import draft_sync, instance
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import frugal
from fairdraft.core import polls
from fairdraft.model.results import record_of
from fairdraft.oracles.simulated import NoisyOracle


def noisy(values, seed, rho=0.1, **options):
    oracle = NoisyOracle(values, rho=rho, seed=seed)
    return draft_sync(values, oracle, algorithm="frugal", rho=rho, seed=seed, **options)


@pytest.mark.parametrize(("kind", "most"), [("uniform", 8500), ("identical", 11_000)])
def test_the_cost_at_ten_agents_and_a_hundred_items(kind, most):
    assert np.mean([noisy(instance(kind, 10, 100, seed), seed).stats.queries for seed in range(10)]) <= most


@pytest.mark.parametrize("rehearsals", [1, frugal.REHEARSALS])
@pytest.mark.parametrize("kind", ["uniform", "identical", "alike"])
def test_the_settled_answers_alone_prove_every_pick(kind, rehearsals, monkeypatch):
    monkeypatch.setattr(frugal, "REHEARSALS", rehearsals)
    for seed in range(5):
        result = noisy(instance(kind, 6, 40, seed), seed, rho=0.2, rules=fd.Rules(order="snake"))
        _, settled = record_of(result)
        left = set(range(40))
        for agent, item in pairs(result):
            below = [item]
            for high in below:
                below += {low for pair, won in settled.matches(agent) if won == high for low in pair} - {
                    *below
                }
            assert left <= set(below)
            left.remove(item)


def test_the_bound_holds_and_fails_when_the_proof_is_weakened(monkeypatch):
    def wrong():
        tables = [instance("uniform", 3, 10, seed) for seed in range(300)]
        return sum(pairs(noisy(values, seed)) != round_robin(values) for seed, values in enumerate(tables))

    # At the rate delta = 0.05, more than 28 of 300 would be wrong less than once in 1,000.
    assert wrong() <= 28
    monkeypatch.setattr(polls, "_aim", lambda poll, care: min(poll.lead, 2))
    assert wrong() > 28
