"""Each constant of docs/noise.md against an exact calculation."""

import math
from collections import defaultdict
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairdraft.algorithms.majority import asks
from fairdraft.algorithms.noisy_sort import SLIP, votes_for, walk_length
from fairdraft.model.noise import GIVING_UP, ErrorBudget, contradicts, hopeless

SPENDING = st.lists(
    st.recursive(
        st.integers(1, 10**6), lambda inner: st.lists(st.lists(inner, max_size=5), min_size=1, max_size=4)
    ),
    max_size=30,
)
"""A number buys that many questions. A list splits the budget, and each of its lists spends one part."""


def tail(count, chance, least):
    return sum(math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in range(least, count + 1))


def spend(budget, steps):
    """The chance of error that was risked, worked out from the leads alone."""
    risked = 0
    for step in steps:
        if isinstance(step, int):
            risked += step * (1 + GIVING_UP) * (budget.rho / (1 - budget.rho)) ** budget.buy(step)
        else:
            parts = budget.split(len(step))
            risked += sum(map(spend, parts, step))
            budget.rejoin(parts)
    return risked


@given(st.floats(1e-9, 0.499), st.floats(1e-12, 0.499), st.floats(0, 1e7), SPENDING)
def test_a_budget_never_overspends(rho, delta, expected, steps):
    budget = ErrorBudget(rho, delta, expected)
    risked = spend(budget, steps)
    assert risked <= delta
    assert risked + budget.left == pytest.approx(delta, rel=1e-6)


def test_the_lead_grows_slowly_past_the_expected_number_of_questions():
    budget = ErrorBudget(0.1, 0.05, 10)
    assert max(budget.buy(1) for _ in range(20_000)) <= math.log(20_000**2 / 0.05, 9) + 2


def test_a_budget_survives_thousands_of_nested_splits():
    budget = ErrorBudget(0.1, 0.05, 100)
    for _ in range(2000):
        budget = budget.split(2)[0]
    assert budget.buy(1) == pytest.approx(2000 * math.log(2, 9), abs=4)


def ever(alarm, rho, answers):
    """The exact chance that alarm(wrong, asked) is true at some time."""
    walks, total = {0: 1.0}, 0.0
    for asked in range(1, answers + 1):
        after = defaultdict(float)
        for wrong, chance in walks.items():
            after[wrong] += chance * (1 - rho)
            after[wrong + 1] += chance * rho
        walks = {wrong: chance for wrong, chance in after.items() if not alarm(wrong, asked)}
        total += sum(chance for wrong, chance in after.items() if wrong not in walks)
    return total


@pytest.mark.parametrize("rho", [0.02, 0.1, 0.3])
def test_the_sequential_tests_keep_their_rates_and_catch_a_coin(rho):
    def alarm(wrong, asked):
        return contradicts(wrong, asked, rho, 0.01)

    def give_up(wrong, asked):
        return hopeless(wrong, asked, rho, 2)

    assert ever(alarm, rho, 200) <= 0.01
    assert ever(give_up, rho, 200) <= GIVING_UP * (rho / (1 - rho)) ** 2
    assert min(ever(alarm, 0.5, 200), ever(give_up, 0.5, 200)) > 0.98


@pytest.mark.parametrize("rho", [0.001, 0.1, 0.25, 0.4])
def test_majority_asks_often_enough(rho):
    times = asks(10, 100, rho, 0.05)
    assert tail(times, rho, math.ceil(times / 2)) <= 0.05 / 1000


@pytest.mark.parametrize("rho", ["0.001", "0.03", "0.1", "0.25", "0.4"])
@pytest.mark.parametrize("gaps", [2, 3, 100, 10**6])
def test_a_walk_is_long_enough_even_if_every_slip_leads_away(rho, gaps):
    votes, error = votes_for(float(rho))
    assert error == pytest.approx(float(tail(votes, Fraction(rho), votes // 2 + 1)))
    assert error <= SLIP
    height = math.ceil(math.log2(gaps))
    for risk in (0.2, 1e-3, 1e-9):
        steps = walk_length(gaps, float(rho), math.log(risk))
        assert tail(steps, 1 - (1 - error) ** 3, (steps - height) // 2 + 1) <= risk
        assert steps <= 3 * height - 2 * math.log(risk)
