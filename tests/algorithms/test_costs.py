"""Questions and round trips. They are counts, so they are the same on every machine."""

import math

import numpy as np
import pytest
from helpers import draft_sync, instance
from reference import pairs, round_robin

from fairdraft.algorithms import Frugal, Sort, Tournament
from fairdraft.algorithms.guides import Guide
from fairdraft.files import read_preferences


def means(algorithm, kind, n=10, m=100, trials=20):
    runs = [draft_sync(instance(kind, n, m, seed), algorithm=algorithm, seed=seed) for seed in range(trials)]
    return np.mean([(run.stats.queries, run.stats.round_trips) for run in runs], axis=0)


@pytest.mark.parametrize(
    ("algorithm", "kind", "questions", "round_trips"),
    [
        ("frugal", "uniform", 1600, math.inf),
        ("frugal", "identical", 1800, math.inf),
        ("tournament", "uniform", 1800, 60),
        ("tournament", "identical", 3250, 120),
        ("sort", "uniform", 7000, 22),
        ("sort", "identical", 7000, 22),
        ("values", "uniform", 1000, 1),
    ],
)
def test_ten_agents_and_a_hundred_items(algorithm, kind, questions, round_trips):
    measured = means(algorithm, kind)
    assert 945 <= measured[0] <= questions
    assert measured[1] <= round_trips


def test_choosing_from_six():
    assert means(Frugal(choose=6), "uniform", 4, 24, trials=100)[0] <= 50


def test_ranking_only_what_can_matter():
    assert means(Sort(whole=False), "uniform", 30, 30)[0] < 0.85 * means("sort", "uniform", 30, 30)[0]


def test_board_game_charts(shared_data):
    values = read_preferences(shared_data / "preflib" / "00041-00000001.soc").values[:10]
    values = values[:, np.random.default_rng(0).permutation(885)]
    result = draft_sync(values, algorithm="frugal")
    assert pairs(result) == round_robin(values)
    assert result.stats.queries <= 25_000


@pytest.mark.parametrize("kind", [Frugal, Tournament])
def test_a_right_hint_comes_near_the_floor(kind):
    values = instance("uniform", 10, 100)
    assert (
        draft_sync(values, algorithm=kind(hint=lambda agent, item: values[agent, item])).stats.queries < 1250
    )


@pytest.mark.parametrize("kind", ["uniform", "identical", "opposed"])
@pytest.mark.parametrize(("n", "m"), [(3, 600), (40, 400)])
def test_a_misleading_hint_that_passes_for_a_good_one_keeps_the_bound(kind, n, m, monkeypatch):
    monkeypatch.setattr(Guide, "fit", lambda guide, probes, answers: 1.0)
    values = instance(kind, n, m)
    for hint in dict(enumerate(-values[0])), range(m):
        assert draft_sync(values, algorithm=Frugal(hint=hint)).stats.queries <= n * m * (2 + math.log2(m / n))
