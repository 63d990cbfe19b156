"""rho="auto": the bound that is learnt, the guarantee that rests on it, and what it costs."""

import json
import math
import random
import statistics

import anyio
import pytest
from helpers import draft, draft_sync, truth
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.cli import main
from fairdraft.lab import estimate, identical, swapped_pairs, uniform
from fairdraft.model.learning import LearningBudget, Rate
from fairdraft.oracles.adversarial import AdversarialOracle
from fairdraft.oracles.simulated import NoisyOracle


def erring(values, rates, dawdle=None):
    async def oracle(query):
        for _ in range(dawdle.randrange(3) if dawdle else 0):
            await anyio.lowlevel.checkpoint()
        wrong = random.Random(repr(query)).random() < rates[query.agent]
        return truth(-values if wrong else values, query)

    return oracle


def test_a_bound_is_rarely_ever_below_the_rate_and_often_is_at_a_higher_risk():
    def too_low(log_risk):
        count = 0
        for seed in range(300):
            rate, draw = Rate(log_risk=log_risk), random.Random(seed)
            for _ in range(300):
                rate.tries, rate.misses = rate.tries + 1, rate.misses + (draw.random() < 0.2)
                rate.tighten()
            count += rate.bound < 0.2
        return count / 300

    assert too_low(math.log(0.1)) <= 0.1 < too_low(math.log(0.8))


def test_the_guarantee_holds_and_fails_if_the_bound_is_set_too_low(monkeypatch):
    def failure_rate():
        failures = 0
        for seed in range(150):
            values = swapped_pairs(1, 12, seed=seed)
            oracle = AdversarialOracle(values, rho=0.25, adversary="consistent", seed=seed)
            try:
                result = draft_sync(values, oracle, algorithm="values", rho="auto", delta=0.1)
                failures += pairs(result) != round_robin(values)
            except fd.UnsettledError:
                failures += 1
        return failures / 150

    assert failure_rate() <= 0.1
    lead = Rate.lead
    monkeypatch.setattr(Rate, "lead", lambda rate, price: lead(Rate(rate.bound / 4), price))
    assert failure_rate() > 0.1


def test_all_that_is_paid_stays_within_delta():
    draw, paid = random.Random(0), []

    def spend(budget, depth):
        for agent in draw.sample(range(5), 4):
            rate, questions = budget.rate(agent), draw.randrange(1, 40)
            paid.append(math.exp(rate.log_risk))
            rate.tries += draw.randrange(300)
            rate.tighten()
            paid.append(questions * math.exp(budget.price(agent, questions)))
            if depth:
                parts = budget.split(3)
                for part in parts:
                    spend(part, depth - 1)
                budget.rejoin(parts)

    spend(LearningBudget(0.45, 0.05, 100, agents=5), 2)
    assert 0.04 < sum(paid) < 0.05


@pytest.mark.anyio
@pytest.mark.parametrize("algorithm", ["tournament", "frugal", "values", "quantiles"])
async def test_each_agent_is_asked_as_her_own_rate_needs_whatever_the_timing(algorithm, tmp_path):
    values, rates = uniform(3, 9), [0, 0.1, 0.25]
    options = {"algorithm": algorithm, "rho": "auto"}
    result = await draft(values, erring(values, rates), **options, journal=tmp_path / "draft.db")
    assert pairs(result) == round_robin(values)
    assert 2 * result.stats.by_agent[0] < result.stats.by_agent[2]
    assert result.guarantee.confidence == 0.95
    assert 0.25 < result.guarantee.rho < 0.5
    assert "errs independently at a fixed rate below a half" in str(result.guarantee)
    assert await draft(values, erring(values, rates, random.Random(1)), **options) == result
    for again in options, {"algorithm": "sort"}:
        replay = await fd.allocate(range(3), range(9), None, journal=tmp_path / "draft.db", **again)
        assert (replay.picks, str(replay.guarantee)) == (result.picks, str(result.guarantee))


@pytest.mark.parametrize(("rate", "algorithm"), [(0.35, "values"), (0.38, "tournament")])
def test_a_high_rate_is_learnt_too(rate, algorithm):
    values = uniform(2, 5)
    result = draft_sync(values, NoisyOracle(values, rho=rate), algorithm=algorithm, rho="auto")
    assert (pairs(result), result.guarantee.holds) == (round_robin(values), True)


@pytest.mark.parametrize(
    ("algorithm", "model"), [("tournament", uniform), ("frugal", identical), ("values", uniform)]
)
def test_it_costs_at_most_half_as_much_again_as_knowing_the_rate(algorithm, model):
    def questions(rho):
        tables = [model(10, 100, seed=seed) for seed in range(3)]
        oracles = [NoisyOracle(values, rho=0.1, seed=seed) for seed, values in enumerate(tables)]
        return statistics.mean(
            draft_sync(one.values, one, algorithm=algorithm, rho=rho).stats.queries for one in oracles
        )

    assert questions("auto") <= 1.5 * questions(0.1)


@pytest.mark.parametrize("rho", ["auto", 0.1])
@pytest.mark.parametrize("fault", ["position", "coin", "jitter"])
def test_repeats_that_never_settle_point_to_robust(rho, fault):
    async def oracle(query):
        draw = random.Random(repr(query))
        return draw.random() if fault == "jitter" else query.items[fault == "coin" and draw.random() < 0.5]

    algorithm = "values" if fault == "jitter" else "tournament"
    with pytest.raises(fd.UnsettledError, match='algorithm="robust"'):
        fd.allocate_sync(range(2), range(40), oracle, algorithm=algorithm, rho=rho, budget=20_000)


def test_rankings_that_stop_at_different_places_are_given_up_on():
    async def oracle(query):
        return sorted(query.items)[: random.Random(repr(query)).randint(1, 10)]

    options = {"algorithm": fd.algorithms.Tournament(rank=10), "rho": "auto", "budget": 5000}
    with pytest.raises(fd.UnsettledError, match="give rho as a number"):
        fd.allocate_sync(range(2), range(10), oracle, **options)


@pytest.mark.parametrize("algorithm", ["majority", "noisy-sort"])
def test_an_algorithm_that_needs_a_number_says_so(algorithm):
    with pytest.raises(fd.InputError, match="needs a number"):
        draft_sync([[1, 2]], algorithm=algorithm, rho="auto")


def test_the_estimate_and_the_command_take_it(tmp_path, capsys):
    assert estimate(3, 12, rho=0.1).queries[0] < estimate(3, 12, rho="auto").queries[0]
    (path := tmp_path / "values.csv").write_text("name,x,y,z\nAna,10,30,20\nBen,50,70,15\n")
    flags = ["--algorithm", "tournament", "--rho", "auto", "--true-rho", "0.1", "--json"]
    main(["run", str(path), *flags])
    assert json.loads(capsys.readouterr().out)["exact"]
