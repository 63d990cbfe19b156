import itertools
from collections import Counter
from functools import partial

import numpy as np
import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.lab.instances import identical, mallows, promoted, swapped_pairs, uniform

MODELS = [uniform, identical, partial(mallows, phi=0.5), promoted, swapped_pairs]


@pytest.mark.parametrize("model", MODELS)
def test_tables_are_seeded_shuffled_and_without_ties(model):
    for n, m in [(1, 0), (1, 1), (4, 2), (3, 9)]:
        values = model(n, m, seed=-1)
        assert (values.shape, values.dtype) == ((n, m), np.float64)
        assert all(len(set(row)) == m for row in values)
        assert (values == model(n, m, seed=-1)).all()
    assert {model(2, 5, seed=seed)[0].argmax() for seed in range(60)} == set(range(5))


@pytest.mark.parametrize("model", [identical, partial(mallows, phi=0), swapped_pairs])
def test_all_rank_alike(model):
    assert len({tuple(row) for row in model(5, 11).argsort()}) == 1


@pytest.mark.parametrize("phi", [0.3, 1])
def test_mallows_follows_its_law(phi):
    common = mallows(1, 3, phi=0)[0]
    counts = Counter(map(tuple, mallows(6000, 3, phi=phi).argsort().tolist()))
    weights = {
        order: phi ** sum(common[a] > common[b] for a, b in itertools.combinations(order, 2))
        for order in itertools.permutations(range(3))
    }
    for order, weight in weights.items():
        assert counts[order] / 6000 == pytest.approx(weight / sum(weights.values()), abs=0.025)


@pytest.mark.parametrize("seed", range(10))
def test_the_promoted_item_changes_hands(seed):
    values = promoted(3, 8, seed=seed)
    ((agent, item),) = np.argwhere(values == 9).tolist()
    assert (agent, item) in round_robin(values)
    (values[agent, item],) = set(range(1, 9)) - set(values[agent])
    assert (agent, item) not in round_robin(values)


@pytest.mark.parametrize(
    ("n", "m", "phi", "message"), [(0, 3, 0.5, "n must"), (2, 3, 2, "phi must"), (10**6, 10**6, 0, "limit")]
)
def test_bad_options_are_refused(n, m, phi, message):
    with pytest.raises(fd.InputError, match=message):
        mallows(n, m, phi=phi)
