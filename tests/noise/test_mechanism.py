"""Every algorithm under noise: right under any rules, with fresh repeats, whatever the timing."""

import math
import random
from collections import defaultdict

import anyio
import numpy as np
import pytest
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import Frugal, Matches, Sort, Tournament, Values
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.lab.instances import uniform
from fairdraft.oracles.adversarial import AdversarialOracle
from fairdraft.oracles.simulated import BradleyTerryOracle, NoisyOracle


async def king_of_the_hill(draft):
    while (agent := draft.turn) is not None:
        best, *others = draft.open(agent)
        for item in others:
            best = yield fd.Compare(agent, best, item)
        yield fd.Pick(agent, best)


CHOOSING = [Tournament(choose=4), Frugal(choose=3), Sort(choose=4)]
EXACT = [name for name, algorithm in BY_NAME.items() if algorithm.exact]
ALGORITHMS = pytest.mark.parametrize("algorithm", [*EXACT, *CHOOSING, king_of_the_hill])
RULES = [
    fd.Rules(order="snake", max_items=2),
    fd.Rules(weights={1: 2}, lottery=True, copies={0: 2, 3: 3, 4: 0}),
    fd.Rules(
        forbidden={0: [1, 2], 2: range(8)}, conflicts=[(3, 4)], categories={"c": fd.Category([5, 6, 7], 1)}
    ),
]


class Recorder:
    """Hides a table behind `answer`, keeps what it is asked, and may answer late."""

    def __init__(self, table, delays=None):
        self.table, self.delays, self.asked = table, delays, []

    async def answer(self, queries):
        for _ in range(self.delays.randrange(4) if self.delays else 0):
            await anyio.lowlevel.checkpoint()
        self.asked += queries
        return await self.table.answer(queries)


@ALGORITHMS
@pytest.mark.parametrize("rho", [0, 1e-12, 0.2])
def test_right_at_any_size_and_with_ties(algorithm, rho):
    for n, m in [(1, 0), (1, 1), (4, 2), (3, 11)]:
        values = np.round(4 * uniform(n, m))
        oracle = AdversarialOracle(values, rho=rho)
        result = fd.allocate_sync(range(n), range(m), oracle, algorithm=algorithm, rho=rho, delta=1e-4)
        assert pairs(result) == round_robin(values)
        assert result.guarantee.holds


@ALGORITHMS
@pytest.mark.parametrize("rules", RULES)
def test_right_under_rules(algorithm, rules):
    values = uniform(3, 8)
    exact = fd.allocate_sync(range(3), range(8), fd.TableOracle(values), algorithm="scan", rules=rules)
    oracle = Recorder(NoisyOracle(values, rho=0.15))
    result = fd.allocate_sync(
        range(3), range(8), oracle, algorithm=algorithm, rules=rules, rho=0.15, delta=1e-4
    )
    assert result.picks == exact.picks
    for query in oracle.asked:
        offered = [query.item] if isinstance(query, fd.Value) else query.items
        assert set(offered).isdisjoint(rules.forbidden.get(query.agent, ()))


@pytest.mark.parametrize("algorithm", ["tournament", "values", "noisy-sort", "majority"])
@pytest.mark.parametrize(("rho", "delta"), [(0.45, 0.01), (0.1, 1e-300)])
def test_right_at_the_extremes(algorithm, rho, delta):
    values = uniform(2, 3)
    oracle = NoisyOracle(values, rho=rho)
    result = fd.allocate_sync(range(2), range(3), oracle, algorithm=algorithm, rho=rho, delta=delta)
    assert pairs(result) == round_robin(values)


@ALGORITHMS
def test_repeats_are_fresh_questions_that_alternate_the_order_shown(algorithm):
    oracle = Recorder(NoisyOracle(uniform(2, 7), rho=0.1))
    result = fd.allocate_sync(range(2), range(7), oracle, algorithm=algorithm, rho=0.1)
    assert len(set(oracle.asked)) == len(oracle.asked) == result.stats.queries
    repeats = defaultdict(list)
    for query in oracle.asked:
        offered = [query.item] if isinstance(query, fd.Value) else list(query.items)
        assert offered == sorted(offered, reverse=query.repeat % 2 == 1)
        repeats[query.agent, frozenset(offered)].append(query.repeat)
    assert all(sorted(numbers) == list(range(len(numbers))) for numbers in repeats.values())
    assert len(oracle.asked) > 2 * len(repeats)
    assert any(isinstance(query, fd.Choose) for query in oracle.asked) == (algorithm in CHOOSING)


@pytest.mark.anyio
@ALGORITHMS
async def test_timing_changes_nothing(algorithm):
    async def run(oracle, **limits):
        return await fd.allocate(range(3), range(7), oracle, algorithm=algorithm, rho=0.15, **limits)

    def table():
        return AdversarialOracle(uniform(3, 7), rho=0.15, adversary="adaptive")

    direct, asked = await run(table()), set()
    for max_batch, concurrency in [(64, 1), (2, 16), (7, 3)]:
        oracle = Recorder(table(), random.Random(max_batch))
        assert await run(oracle, max_batch=max_batch, concurrency=concurrency) == direct
        asked.add(frozenset(oracle.asked))
    assert len(asked) == 1


def test_an_algorithm_that_takes_raw_answers_gets_no_guarantee():
    async def hasty(draft):
        (best,) = yield Matches(0, [(0, 1)], care="raw")
        yield fd.Pick(0, best)
        yield fd.Pick(0, 1 - best)

    result = fd.allocate_sync("x", "ab", NoisyOracle([[1, 2]], rho=0), algorithm=hasty, rho=0.1)
    assert "not settled" in str(result.guarantee)


@pytest.mark.parametrize("rho", [0, 0.1])
def test_the_median_steadies_scores_that_jitter_and_claims_nothing(rho):
    values = uniform(2, 10).argsort()

    def run(median):
        oracle = BradleyTerryOracle(values, scale=0.6)
        oracle.traits = None
        return fd.allocate_sync(range(2), range(10), oracle, algorithm=Values(median=median), rho=rho)

    result = run(41)
    assert pairs(result) == round_robin(values) != pairs(run(1))
    assert (result.stats.queries, result.stats.round_trips) == (2 * 10 * 41, 1)
    assert result.guarantee.confidence is None
    assert result.guarantee.doubts[0] == "each value is the median of 41 scores"


@pytest.mark.parametrize(
    ("name", "value"),
    [("rho", value) for value in (-0.1, 0.5, 0.4999999, math.nan, "0.1", True)]
    + [("delta", value) for value in (0, 0.5, math.nan, None)],
)
def test_levels_without_a_guarantee_are_refused_before_any_question(name, value):
    oracle = Recorder(fd.TableOracle([[1, 2]]))
    with pytest.raises(fd.InputError, match=name):
        fd.allocate_sync([0], [0, 1], oracle, **{name: value})
    assert not oracle.asked
