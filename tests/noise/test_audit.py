"""The guarantee is tested against the answers. These oracles are plain functions that declare nothing."""

import random

import pytest

import fairdraft as fd
from fairdraft.algorithms import Tournament
from fairdraft.lab.instances import uniform
from fairdraft.oracles.simulated import NoisyOracle

N, M = 4, 20
VALUES = uniform(N, M)
COMPARING = ["tournament", "frugal", "sort", "noisy-sort"]
SCORING = ["values", "majority"]


def judge(errs):
    """An oracle that is wrong where errs(query, a random number fixed by the query) says so."""

    async def oracle(query):
        row, wrong = VALUES[query.agent], errs(query, random.Random(repr(query)).random())
        if isinstance(query, fd.Value):
            return row[query.item] + wrong
        return sorted(query.items, key=row.__getitem__)[-1 - wrong]

    return oracle


def better_at(place, query):
    return query.items[place] == max(query.items, key=VALUES[query.agent].__getitem__)


def verdict(oracle, algorithm, rho=0.1):
    """What the user is told, by the result or by the error. The budget holds the run to bounded questions."""
    try:
        result = fd.allocate_sync(range(N), range(M), oracle, algorithm=algorithm, rho=rho, budget=20_000)
    except fd.UnsettledError as error:
        return str(error)
    assert result.guarantee.confidence is None
    assert "chance at least" not in str(result.guarantee)
    return str(result.guarantee)


@pytest.mark.parametrize("algorithm", [*COMPARING, *SCORING, Tournament(choose=4)])
@pytest.mark.parametrize("rate", [0, 0.02, 0.1])
def test_honest_noise_keeps_its_guarantee(algorithm, rate):
    for seed in range(8):
        oracle = NoisyOracle(uniform(3, 10, seed=seed), rho=rate, seed=seed)
        guarantee = fd.allocate_sync(range(3), range(10), oracle, algorithm=algorithm, rho=0.1).guarantee
        assert guarantee.confidence == 0.95
        assert "at least 95%, assuming that each answer is wrong with chance at most 0.1" in str(guarantee)


def test_each_agent_has_her_own_disagreement_rate():
    oracle = judge(lambda query, draw: draw < 0.05 * query.agent)
    guarantee = fd.allocate_sync(range(N), range(M), oracle, algorithm="sort", rho=0.15).guarantee
    assert guarantee.disagreement == pytest.approx({0: 0, 1: 0.05, 2: 0.1, 3: 0.15}, abs=0.035)


@pytest.mark.parametrize("algorithm", COMPARING + SCORING)
def test_a_rate_well_above_rho_loses_it(algorithm):
    said = verdict(judge(lambda query, draw: draw < 0.22), algorithm)
    assert "contradicts rho=0.1" in said
    assert "position bias" not in said


def test_one_careless_agent_is_named():
    oracle = judge(lambda query, draw: query.agent == 2 and draw < 0.25)
    assert "the answers of 2 were wrong" in verdict(oracle, "sort")


@pytest.mark.parametrize("algorithm", COMPARING)
@pytest.mark.parametrize(("place", "bias"), [(1, 0.4), (0, 0.4), (1, 1)])
def test_position_bias_loses_it(algorithm, place, bias):
    oracle = judge(lambda query, draw: better_at(place, query) and draw < bias)
    assert "position bias" in verdict(oracle, algorithm)


def test_position_bias_is_found_where_the_mean_rate_is_within_rho():
    oracle = judge(lambda query, draw: better_at(1, query) and draw < 0.19)
    assert "position bias" in verdict(oracle, "noisy-sort")


@pytest.mark.parametrize("algorithm", [*COMPARING, Tournament(choose=3)])
@pytest.mark.parametrize("fresh", [0, 0.05])
def test_repeated_mistakes_lose_it(algorithm, fresh):
    def errs(query, draw):
        return (random.Random(f"{query.agent} {sorted(query.items)}").random() < 0.1) != (draw < fresh)

    assert "go in a circle" in verdict(judge(errs), algorithm)


@pytest.mark.parametrize("algorithm", COMPARING)
@pytest.mark.parametrize("rho", [0.01, 0.1])
def test_a_coin_is_named(algorithm, rho):
    assert "coin flips" in verdict(judge(lambda query, draw: draw < 0.5), algorithm, rho)


@pytest.mark.parametrize("algorithm", SCORING)
def test_scores_that_jitter_are_named(algorithm):
    assert "Values(median=5)" in verdict(judge(lambda query, draw: draw / 100), algorithm)


def test_one_question_that_never_settles_is_named_and_the_draft_goes_on():
    oracle = judge(lambda query, draw: query.repeat % 2 if (query.agent, query.item) == (1, 3) else 0)
    assert "No guarantee: asking agent 1 for the value of 3" in verdict(oracle, "values")


def test_any_disagreement_contradicts_rho_zero():
    assert "rho=0 rules out" in verdict(judge(lambda query, draw: draw < 0.05), "majority", rho=0)
