import numpy as np
import pytest

import fairdraft as fd
from fairdraft.algorithms import Frugal, Matches, Tournament
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.core import estimate as module
from fairdraft.lab import Estimate, estimate, identical, uniform
from fairdraft.oracles.simulated import NoisyOracle


def measured(n, m, seeds, rho=0.0, **options):
    """The lower and the higher of the means on the two kinds of input: questions, and round trips."""

    def cost(model, seed):
        oracle = NoisyOracle(model(n, m, seed=seed), rho=rho, seed=seed)
        stats = fd.allocate_sync(range(n), range(m), oracle, rho=rho, **options).stats
        return stats.queries, stats.round_trips

    means = [np.mean([cost(model, seed) for seed in seeds], axis=0) for model in (uniform, identical)]
    return map(tuple, np.sort(means, axis=0).T)


@pytest.mark.parametrize(
    "options",
    [
        *({"algorithm": name} for name, algorithm in BY_NAME.items() if algorithm.exact),
        {"algorithm": Frugal(choose=5)},
        {"algorithm": "frugal", "rho": 0.1, "delta": 0.001},
        {"rules": fd.Rules(order="snake", max_items=2)},
    ],
    ids=str,
)
def test_a_small_draft_costs_about_its_estimate(options):
    queries, trips = measured(4, 16, range(100, 106), **options)
    guess = estimate(4, 16, **options)
    assert not guess.extrapolated
    assert guess.queries == pytest.approx(queries, rel=0.2)
    assert guess.round_trips == pytest.approx(trips, rel=0.4)
    assert guess.per_agent == pytest.approx(np.divide(guess.queries, 4), abs=1)


@pytest.mark.parametrize(
    ("n", "m", "options"),
    [
        (20, 500, {"algorithm": "sort"}),
        (20, 400, {"algorithm": "scan"}),
        (20, 200, {"algorithm": "values", "rho": 0.1}),
        (400, 40, {"algorithm": "frugal", "rules": fd.Rules(copies=10, max_items=1)}),
        (3, 8, {"algorithm": "majority", "rho": 0.45}),
    ],
    ids=str,
)
def test_miniatures_foretell_the_real_size(n, m, options, monkeypatch):
    monkeypatch.setattr(module, "EFFORT", 15_000)
    queries, trips = measured(n, m, [100], **options)
    guess = estimate(n, m, **options)
    assert guess.extrapolated
    assert guess.queries == pytest.approx(queries, rel=0.4)
    assert guess.round_trips == pytest.approx(trips, rel=0.7)


def test_a_miniature_of_one_round_that_uses_up_the_copies_is_one_too(monkeypatch):
    monkeypatch.setattr(module, "EFFORT", 5_000)
    shapes = set()

    async def first_open(draft):
        shapes.add((draft.length / len(draft.agents), sum(draft.terms.copies) / len(draft.agents)))
        while (agent := draft.turn) is not None:
            yield fd.Pick(agent, draft.open(agent)[0])

    assert estimate(3000, 60, algorithm=first_open, rules=fd.Rules(copies=50)).extrapolated
    assert len(shapes) > 2
    assert all(rounds <= 1 and 0.7 < supply < 1.4 for rounds, supply in shapes)


def test_a_huge_draft_with_named_rules_is_only_rehearsed_in_miniature(monkeypatch):
    monkeypatch.setattr(module, "EFFORT", 5_000)
    agents, items, sizes = [f"a{i}" for i in range(300)], [f"i{j}" for j in range(20_000)], []

    async def last_first(draft):
        sizes.append(len(draft.items))
        while (agent := draft.turn) is not None:
            if len(left := draft.open(agent)) > 1:
                yield Matches(agent, [(left[0], left[1])])
            yield fd.Pick(agent, left[-1])

    rules = fd.Rules(
        weights={"a7": 2},
        forbidden={"a0": items[:50]},
        conflicts=[items[:2]],
        categories={"some": fd.Category(items[::3], 5000)},
    )
    assert estimate(agents, items, algorithm=last_first, rules=rules).extrapolated
    assert max(sizes) < 1000
    assert estimate(agents, items, algorithm=Tournament(hint=items)) == estimate(agents, items)


@pytest.mark.anyio
async def test_it_works_inside_an_event_loop_and_counts_only_those_who_pick():
    guess = estimate(["Ana", "Ben", "Cy"], 1, algorithm="frugal")
    assert guess.queries == (0, 0)
    assert estimate(9, 4, algorithm="values").per_agent == (4, 4)


def test_it_reads_as_a_sentence():
    guess = Estimate(queries=(1685, 3149), per_agent=(99, 99), round_trips=(1, 1), extrapolated=False)
    assert str(guess) == "About 1,700 to 3,100 questions (99 an agent) in 1 round trip."


@pytest.mark.parametrize(
    ("agents", "options", "cause"),
    [
        (0, {}, "no agents"),
        (-1, {}, "at least"),
        (2, {"rho": 0.5}, "rho"),
        (2, {"algorithm": "x"}, "no algo"),
    ],
)
def test_bad_input_is_refused(agents, options, cause):
    with pytest.raises(fd.InputError, match=cause):
        estimate(agents, 5, **options)
