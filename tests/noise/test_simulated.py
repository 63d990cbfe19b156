"""The simulated oracles err as they say, and the same way however they are asked."""

import itertools
import math
import os
import subprocess
import sys
from collections import Counter
from functools import partial

import numpy as np
import pytest

import fairdraft as fd
from fairdraft.lab.instances import uniform
from fairdraft.model.queries import InOrder
from fairdraft.oracles.adversarial import ADVERSARIES, AdversarialOracle
from fairdraft.oracles.simulated import (
    BiasedOracle,
    BlurredOracle,
    BradleyTerryOracle,
    NoisyOracle,
    PersistentOracle,
)

BREAKING = [
    partial(PersistentOracle, rho=0.3),
    partial(BradleyTerryOracle, scale=0.3),
    partial(BiasedOracle, bias=0.3),
    partial(BlurredOracle, scale=0.3),
]
MAKERS = [
    partial(NoisyOracle, rho=0.3),
    *BREAKING,
    *(partial(AdversarialOracle, rho=0.3, adversary=name) for name in ADVERSARIES),
]
MANY = 20_000


def near(share, chance, count=MANY):
    return abs(share - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / count)


def shares(oracle, group):
    return {item: n / MANY for item, n in Counter(oracle.best(0, [group] * MANY, range(MANY))).items()}


@pytest.mark.anyio
@pytest.mark.parametrize("make", MAKERS)
async def test_a_block_gets_the_answers_that_single_queries_get_in_reverse(make):
    values, items = uniform(2, 5), "abcde"
    groups = [*itertools.permutations(range(5), 2), (4, 0, 2), (1, 2, 3, 0)] * 4
    repeats = [at // 22 for at in range(len(groups))]
    block = make(values, "xy", items, seed=5)
    expected = [items[winner] for winner in block.best(1, groups, repeats)]
    expected += block.worth(1, [0, 3] * 20, [at // 2 for at in range(40)]).tolist()

    queries = [
        fd.Choose("y", [items[j] for j in sorted(group, reverse=repeat % 2)], repeat=repeat)
        for group, repeat in zip(groups, repeats, strict=True)
    ]
    queries += [fd.Value("y", "ad"[at % 2], repeat=at // 2) for at in range(40)]
    queries += [fd.Rank("y", query.items, repeat=query.repeat) for query in queries[: len(groups)]]
    expected += [[items[j] for j in ranking] for ranking in block.order(1, groups, repeats)]
    assert (await make(values, "xy", items, seed=5).answer(queries[::-1]))[::-1] == expected
    assert await make(values, "xy", items, seed=6).answer(queries) != expected


def test_noise_does_not_depend_on_the_hash_seed():
    code = (
        "import fairdraft as fd; from fairdraft.oracles.simulated import NoisyOracle;"
        "oracle = NoisyOracle([range(9), range(9)], 'xy', 'abcdefghi', rho=0.2);"
        "print(fd.allocate_sync('xy', 'abcdefghi', oracle, rho=0.2))"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second


def test_errors_are_independent_across_repeats_questions_agents_and_seeds():
    def errors(seed=0, agent=0, shift=0, repeat=0):
        pairs = [(a, b + shift) for a, b in itertools.combinations(range(201), 2)]
        oracle = NoisyOracle([range(202)] * 2, rho=0.2, seed=seed)
        return np.array(oracle.best(agent, pairs, [repeat] * len(pairs))) != np.array(pairs)[:, 1]

    base = errors()
    assert near(base.mean(), 0.2)
    for other in (errors(seed=1), errors(agent=1), errors(shift=1), errors(repeat=1)):
        assert near((base & other).mean(), 0.04)


def test_the_other_order_is_a_new_question_unless_mistakes_repeat():
    def errors(kind, step):
        pairs = [InOrder(pair[::step]) for pair in itertools.combinations(range(201), 2)]
        return np.array(kind([range(201)], rho=0.2).best(0, pairs, None)) != np.max(pairs, axis=1)

    assert near((errors(NoisyOracle, 1) & errors(NoisyOracle, -1)).mean(), 0.04)
    assert (errors(PersistentOracle, 1) == errors(PersistentOracle, -1)).all()


def test_a_wrong_choice_or_value_is_any_other():
    oracle = NoisyOracle([[1, 9, 3, 4]], rho=0.3)
    chosen = shares(oracle, (0, 1, 2, 3))
    values = oracle.worth(0, [1] * MANY, range(MANY))
    for item, chance in enumerate([0.1, 0.7, 0.1, 0.1]):
        assert near(chosen[item], chance)
        assert near((values == oracle.values[0, item]).mean(), chance)


def test_persistent_errors_come_back():
    pairs = list(itertools.combinations(range(201), 2))
    oracle = PersistentOracle([range(201)], rho=0.2)
    winners = oracle.best(0, pairs, None)
    assert winners == oracle.best(0, pairs, [7] * len(pairs))
    assert near((np.array(winners) != np.array(pairs)[:, 1]).mean(), 0.2)


def test_bradley_terry_chooses_by_exponential_weights_and_its_scores_agree():
    oracle = BradleyTerryOracle([2 * np.log([1, 3, 6])], scale=2)
    assert near(shares(oracle, (0, 1))[1], 0.75)
    assert near(shares(oracle, (0, 1, 2))[1], 0.3)
    low, high = (oracle.worth(0, [item] * MANY, range(MANY)) for item in (0, 1))
    assert near((high > low).mean(), 0.75)


def test_bias_favours_the_item_shown_first():
    winners = BiasedOracle([[1, 2]], bias=0.4).best(0, [(1, 0)] * 2 * MANY, range(2 * MANY))
    assert near(winners[::2].count(0) / MANY, 0.4)
    assert set(winners[1::2]) == {1}


def test_rankings_err_as_choices_do():
    def rankings(oracle):
        return Counter(map(tuple, oracle.order(0, [(0, 1, 2)] * MANY, range(0, 2 * MANY, 2))))

    row = np.log([[1, 3, 6]])
    noisy, luce = rankings(NoisyOracle(row, rho=0.3)), rankings(BradleyTerryOracle(row, scale=1))
    assert all(near(noisy[swapped] / MANY, 0.1) for swapped in [(1, 2, 0), (2, 0, 1), (0, 1, 2)])
    assert near(noisy[2, 1, 0] / MANY, 0.7)
    assert near(luce[2, 1, 0] / MANY, 0.6 * 0.75)
    assert near(luce[1, 0, 2] / MANY, 0.3 / 7)
    assert near(rankings(BiasedOracle(row, bias=0.4))[0, 2, 1] / MANY, 0.4)
    assert len(rankings(PersistentOracle(row, rho=0.5))) == 1


def test_a_blurred_gap_is_wrong_for_good_by_the_normal_tail():
    oracle, pairs = BlurredOracle([range(MANY + 10)], scale=10), [(j, j + 10) for j in range(MANY)]
    winners = oracle.best(0, pairs, None)
    assert near(np.mean(np.array(winners) == range(MANY)), 0.1587)
    assert oracle.best(0, pairs[:200], [1] * 200) == winners[:200]


@pytest.mark.parametrize("make", BREAKING)
def test_an_oracle_that_breaks_the_assumption_says_so(make):
    oracle = make([[0, 100]])
    assert oracle.traits.caveat in fd.allocate_sync("x", "ab", oracle, rho=0.4).guarantee.doubts


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (NoisyOracle, {"rho": 1.5}, "rho must be"),
        (NoisyOracle, {"rho": math.nan}, "rho must be"),
        (NoisyOracle, {"rho": 0.1, "seed": "x"}, "seed must be"),
        (BiasedOracle, {"bias": -1}, "bias must be"),
        (BradleyTerryOracle, {"scale": 0}, "scale must be"),
        (AdversarialOracle, {"rho": 0.1, "adversary": "sly"}, "no adversary 'sly'.*promote"),
    ],
)
def test_bad_options_are_refused(make, options, message):
    with pytest.raises(fd.InputError, match=message):
        make([[1, 2]], **options)
