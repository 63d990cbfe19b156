import itertools
import math

import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.lab import bounds, uniform


def kl(a, b):
    return a * math.log(a / b) + (1 - a) * math.log((1 - a) / (1 - b))


@pytest.mark.parametrize("n", [1, 2, 3, 7])
@pytest.mark.parametrize("m", [0, 1, 2, 6, 7, 20])
def test_the_floor_counts_the_items_whose_promotion_changes_the_allocation(n, m):
    values = uniform(n, m, seed=n * m)
    truth = set(round_robin(values))
    missed = 0
    for agent, item in itertools.product(range(n), range(m)):
        changed = values.copy()
        changed[agent, item] = 2
        missed += (agent, item) not in truth and round_robin(changed)[agent : agent + 1] == [(agent, item)]
    assert bounds.always_right(n, m) == missed
    for algorithm in ("frugal", "values"):
        stats = fd.allocate_sync(range(n), range(m), fd.TableOracle(values), algorithm=algorithm).stats
        assert stats.queries >= missed


def test_the_constants_are_those_of_the_proofs():
    assert bounds.noiseless_nm(10, 100) == pytest.approx(10)
    assert bounds.noiseless_nm(1000, 100) == pytest.approx(100)
    assert bounds.noiseless_mlogm(2, 1024) == pytest.approx(1024)
    ratio = kl(0.01, 0.99) / kl(0.2, 0.8)
    assert bounds.noisy_nm(8, 100, rho=0.2, delta=0.01) == pytest.approx(100 * ratio)
    assert bounds.noisy_nm(8, 100, rho=0.2, delta=0.01, asks="values") == pytest.approx(200 * ratio)


def test_the_noisy_mlogm_bound_is_where_the_proofs_error_reaches_twice_delta():
    each = bounds.noisy_mlogm(500, rho=0.2, delta=0.01) / 500
    assert 1 - math.exp(-500 / 8 * 0.2 ** (8 * each)) == pytest.approx(0.02)
    assert bounds.noisy_mlogm(501, rho=0.2) == bounds.noisy_mlogm(500, rho=0.2)


def test_where_nothing_need_be_asked_the_bounds_are_zero():
    assert bounds.noiseless_nm(1, 50) == bounds.noiseless_mlogm(1, 50) == bounds.noisy_nm(1, 50, rho=0.1) == 0
    assert bounds.noisy_mlogm(1, rho=0.1) == bounds.noisy_mlogm(2, rho=0.1, delta=0.4) == 0


@pytest.mark.parametrize("options", [{"rho": 0}, {"rho": 0.5}, {"delta": 0}, {"asks": "choices"}])
def test_a_bound_refuses_what_its_theorem_leaves_out(options):
    with pytest.raises(fd.InputError, match=next(iter(options))):
        bounds.noisy_nm(2, 4, **{"rho": 0.1} | options)
