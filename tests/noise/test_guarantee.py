"""The allocation is wrong in at most delta of the runs, and in more once a threshold is weakened."""

import statistics

import pytest
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import majority, noisy_sort
from fairdraft.lab.instances import identical, swapped_pairs, uniform
from fairdraft.model.noise import ErrorBudget
from fairdraft.oracles.adversarial import AdversarialOracle
from fairdraft.oracles.simulated import NoisyOracle

DELTA = 0.15


def failure_rate(algorithm, m, *, n=2, rho=0.3, trials=150):
    """On the paper's hard instance, with errors at the full rate and a liar who never splits its votes."""
    failures = 0
    for seed in range(trials):
        values = swapped_pairs(n, m, seed=seed)
        oracle = AdversarialOracle(values, rho=rho, adversary="consistent", seed=seed)
        try:
            result = fd.allocate_sync(range(n), range(m), oracle, algorithm=algorithm, rho=rho, delta=DELTA)
            failures += pairs(result) != round_robin(values)
        except fd.UnsettledError:
            failures += 1
    return failures / trials


def cut_the_lead(monkeypatch, votes):
    buy = ErrorBudget.buy
    monkeypatch.setattr(ErrorBudget, "buy", lambda budget, questions: buy(budget, questions) - votes)


def test_the_lead_is_enough_for_values_and_one_vote_less_is_not(monkeypatch):
    """With one agent nearly every wrong value shows, and at this size the lead is hardly rounded up."""
    assert failure_rate("values", 20, n=1, trials=400) <= DELTA
    cut_the_lead(monkeypatch, 1)
    assert failure_rate("values", 20, n=1, trials=400) > DELTA


@pytest.mark.parametrize("algorithm", ["tournament", "sort"])
def test_the_lead_is_enough_for_comparisons_and_three_votes_less_is_not(algorithm, monkeypatch):
    assert failure_rate(algorithm, 6) <= DELTA
    cut_the_lead(monkeypatch, 3)
    assert failure_rate(algorithm, 6) > DELTA


def test_frugal_keeps_the_bound():
    assert failure_rate("frugal", 6) <= DELTA


def test_majority_asks_enough_and_a_fifth_as_often_is_not(monkeypatch):
    assert failure_rate("majority", 6) <= DELTA
    asks = majority.asks
    monkeypatch.setattr(majority, "asks", lambda *terms: asks(*terms) // 5)
    assert failure_rate("majority", 6) > DELTA


def test_the_walk_is_long_enough_and_the_height_of_the_tree_is_not(monkeypatch):
    assert failure_rate("noisy-sort", 8, rho=0.1) <= DELTA
    length = noisy_sort.walk_length
    monkeypatch.setattr(noisy_sort, "walk_length", lambda gaps, rho, risk: length(gaps, 0, risk))
    assert failure_rate("noisy-sort", 8, rho=0.1) > DELTA


def test_the_walk_recovers_from_a_wrong_turn():
    """Every answer to one question is wrong until the walk has gone down on its word."""
    values = [[4, 1, 2, 3]]
    votes = noisy_sort.votes_for(0.1)[0]

    async def oracle(query):
        lying = set(query.items) == {2, 3} and query.repeat < votes
        return (min if lying else max)(query.items, key=values[0].__getitem__)

    result = fd.allocate_sync([0], range(4), oracle, algorithm="noisy-sort", rho=0.1)
    assert pairs(result) == round_robin(values)
    assert result.guarantee.disagreement[0] > 0


def questions(algorithm, model, n, m, seed=0):
    oracle = AdversarialOracle(model(n, m, seed=seed), rho=0.1, seed=seed)
    return fd.allocate_sync(range(n), range(m), oracle, algorithm=algorithm, rho=0.1).stats.queries


@pytest.mark.parametrize(
    ("algorithm", "model", "most"),
    [("frugal", uniform, 10_000), ("frugal", identical, 16_500), ("values", uniform, 6_500)],
)
def test_questions_at_ten_by_a_hundred(algorithm, model, most):
    assert statistics.mean(questions(algorithm, model, 10, 100, seed) for seed in range(5)) <= most


def test_majority_asks_every_pair_exactly_t_times_at_once():
    oracle = NoisyOracle(uniform(10, 100), rho=0.1)
    stats = fd.allocate_sync(range(10), range(100), oracle, algorithm="majority", rho=0.1).stats
    assert (stats.queries, stats.round_trips) == (31_000, 1)


def test_noisy_sort_grows_as_m_log_m():
    """An item's cost is linear in log m. Were it log^2 m, the second rise would be 1.5 times the first."""
    small, middle, large = (questions("noisy-sort", uniform, 1, m) / m for m in (16, 128, 1024))
    assert large - middle < 1.2 * (middle - small)
