from collections import Counter

import attrs
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import pairs
from ruled_drafts import drafts, open_to, reference

import fairdraft as fd
from fairdraft.algorithms import Frugal, Sort, Tournament
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.oracles.simulated import NoisyOracle

ALGORITHMS = [*BY_NAME, Tournament(choose=3), Frugal(choose=4), Sort(choose=3), Sort(whole=False)]
every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS, ids=str)


def run(values, rules, oracle=None, **options):
    agents, items = range(len(values)), range(len(values[0]))
    return fd.allocate_sync(agents, items, oracle or fd.TableOracle(values), rules=rules, **options)


def turns(n, m, seed=0, **rules):
    return [pick.agent for pick in run([[0] * m] * n, fd.Rules(**rules), seed=seed).picks]


class Witness:
    """Answers from a table, and keeps each agent and item that it was asked about."""

    def __init__(self, values):
        self.values, self.asked = values, set()

    async def answer(self, queries):
        return [self._answer(query, self.values[query.agent]) for query in queries]

    def _answer(self, query, row):
        items = [query.item] if isinstance(query, fd.Value) else sorted(query.items)
        self.asked.update((query.agent, item) for item in items)
        return row[query.item] if isinstance(query, fd.Value) else max(items, key=row.__getitem__)


@every_algorithm
@settings(max_examples=50)
@given(drafts())
def test_any_mix_of_rules_gives_the_reference_picks_and_asks_only_about_open_items(algorithm, draft):
    values, rules = draft
    oracle, m = Witness(values), len(values[0])
    result = run(values, rules, oracle, algorithm=algorithm)
    expected = reference(values, rules)
    assert pairs(result) == expected
    assert result.unallocated == sorted(set(range(m)) - {item for _, item in expected})
    assert all(item in open_to(agent, [], m, rules) for agent, item in oracle.asked)


@pytest.mark.parametrize("algorithm", [one for one in ALGORITHMS if one != "robust"], ids=str)
@settings(max_examples=15)
@given(drafts(), st.integers(0, 1000))
def test_the_rules_hold_under_noise(algorithm, draft, seed):
    values, rules = draft
    oracle = NoisyOracle(values, rho=0.15, seed=seed)
    result = run(values, rules, oracle, algorithm=algorithm, rho=0.15, delta=1e-6)
    assert pairs(result) == reference(values, rules)


@given(drafts().filter(lambda draft: isinstance(draft[1].order, str)), st.integers(0, 1000))
def test_a_lottery_only_changes_the_seats(draft, seed):
    values, rules = draft
    seats = turns(len(values), len(values), seed, lottery=True)
    result = run(values, attrs.evolve(rules, lottery=True), seed=seed)
    assert pairs(result) == reference(values, rules, seats)


def test_a_lottery_draws_every_order_about_equally_often():
    drawn = Counter(tuple(turns(3, 3, seed, lottery=True)) for seed in range(300))
    assert len(drawn) == 6
    assert all(25 <= times <= 75 for times in drawn.values())


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"order": "snake"}, [0, 1, 2, 2, 1, 0, 0, 1]),
        ({"order": [2, 0, 0, 1]}, [2, 0, 0, 1, 2, 0, 0, 1]),
        ({"weights": {0: 2}}, [0, 1, 2, 0, 0, 1, 2, 0]),
        ({"weights": {0: 0.3, 1: 0.1, 2: 0.1}}, [0, 1, 2, 0, 0, 0, 1, 2]),
        ({"order": "snake", "max_items": {2: 1}}, [0, 1, 2, 1, 0, 0, 1, 1]),
        ({"forbidden": {1: range(2, 8)}}, [0, 1, 2, 0, 2, 0, 2, 0]),
        ({"forbidden": {0: range(8)}, "max_items": 2}, [1, 2, 1, 2]),
        ({"max_items": {0: 0, 1: 0, 2: 0}}, []),
    ],
)
def test_whose_turn_it_is(rules, expected):
    assert turns(3, 8, **rules) == expected


def test_what_nobody_can_take_is_unallocated_but_a_spare_copy_is_not():
    rules = fd.Rules(forbidden={0: [0], 1: [0]}, copies={1: 5, 2: 0})
    result = run([[9, 1, 5], [9, 1, 5]], rules)
    assert (result.bundles, result.unallocated) == ({0: [1], 1: [1]}, [0, 2])


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"order": "snake", "weights": {0: 2}}, "weights and snake order"),
        ({"order": [0, 1], "weights": {0: 2}}, "weights and a picking sequence"),
        ({"order": [0, 1], "lottery": True}, "sequence and a lottery"),
        ({"order": [0, 0]}, "never gives 1 a turn"),
        ({"order": [0, 1, 7]}, "names 7"),
        ({"order": "zigzag"}, "zigzag"),
        ({"weights": {0: 0}}, "above 0"),
        ({"weights": {0: float("nan")}}, "above 0"),
        ({"max_items": 0}, "at least 1"),
        ({"max_items": {0: 1.5}}, "whole number"),
        ({"copies": {0: -1}}, "at least 0"),
        ({"copies": {9: 2}}, "names 9"),
        ({"forbidden": {5: [0]}}, "names 5"),
        ({"forbidden": {0: "12"}}, "must be a list"),
        ({"conflicts": [(1, 1)]}, "two different items"),
        ({"categories": {"big": fd.Category([0, 9], 1)}}, "'big' names 9"),
        ({"categories": {"big": fd.Category([0], -1)}}, "at least 0"),
    ],
)
def test_bad_rules_are_refused_before_the_first_question(rules, message):
    oracle = Witness([[1, 2, 3], [3, 2, 1]])
    with pytest.raises(fd.InputError, match=message):
        run(oracle.values, fd.Rules(**rules), oracle)
    assert not oracle.asked
