"""Every algorithm gives the round-robin picks, and ends whatever it is told."""

import math
import random
import sys
from itertools import permutations

import pytest
from helpers import NOISELESS, Panel, draft, draft_sync, instance
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import Frugal, Sort, Tournament
from fairdraft.algorithms.selection import merge_sort, quantiles, select

KINDS = ["uniform", "identical", "alike", "opposed", "tied", "listed", "reversed"]
ALL = [*NOISELESS, Frugal(choose=5), Tournament(choose=3), Sort(choose=4), Sort(whole=False)]
COMPARING = [algorithm for algorithm in ALL if algorithm != "values"]


@pytest.mark.anyio
@pytest.mark.parametrize("algorithm", ALL, ids=str)
async def test_the_picks_are_round_robins(algorithm):
    for seed, kind in enumerate(KINDS):
        for n, m in (2, 31), (7, 70):
            values = instance(kind, n, m, seed)
            result = await draft(values, Panel(values), algorithm=algorithm, seed=seed)
            assert pairs(result) == round_robin(values), (kind, n, m)
            assert result.guarantee.holds


@pytest.mark.parametrize("algorithm", ALL, ids=str)
@settings(max_examples=40)
@given(
    st.integers(0, 12).flatmap(
        lambda m: st.lists(st.lists(st.integers(-2, 4), min_size=m, max_size=m), min_size=1, max_size=5)
    )
)
def test_small_tables_with_ties(algorithm, values):
    assert pairs(draft_sync(values, algorithm=algorithm)) == round_robin(values)


@pytest.mark.parametrize("kind", [Frugal, Tournament])
@settings(max_examples=80)
@given(
    st.sampled_from(KINDS),
    st.integers(1, 8),
    st.integers(1, 90),
    st.sampled_from([2, 2, 4]),
    st.randoms(use_true_random=True),
)
def test_no_hint_changes_the_picks_or_repeats_a_question(kind, preferences, n, m, choose, draw):
    values = instance(preferences, n, m, draw.randrange(1000))
    rough = values[0] + instance("uniform", 1, m)[0] * values.std()
    hint = draw.choice(
        [None, range(m), draw.sample(range(m), m // 2), dict(enumerate(rough)), lambda a, j: -values[a, j]]
    )
    panel = Panel(values)
    result = draft_sync(values, panel, algorithm=kind(hint=hint, choose=choose))
    assert pairs(result) == round_robin(values)
    assert len(set(panel.asked)) == len(panel.asked)


@pytest.mark.parametrize("kind", ["uniform", "alike"])
def test_frugal_asks_nothing_that_earlier_answers_imply(kind):
    values = instance(kind, 6, 80)
    panel = Panel(values)
    draft_sync(values, panel, algorithm="frugal")
    below = [[set() for _ in range(80)] for _ in range(6)]
    for query in panel.asked:
        loser, winner = sorted(query.items, key=values[query.agent].__getitem__)
        known = below[query.agent]
        assert loser not in known[winner]
        for item, beaten in enumerate(known):
            if item == winner or winner in beaten:
                beaten |= known[loser] | {loser}


class Adversary:
    """Makes up a consistent ranking as it is asked, so that each answer tells as little as it can."""

    def __init__(self, n, m):
        self.below = [[set() for _ in range(m)] for _ in range(n)]

    async def __call__(self, query):
        known = self.below[query.agent]
        free = [item for item in query.items if not any(item in known[other] for other in query.items)]
        winner = max(free, key=lambda item: len(known[item]))
        gained = set().union(*(known[item] | {item} for item in query.items if item != winner))
        for item, beaten in enumerate(known):
            if item == winner or winner in beaten:
                beaten |= gained
        return winner


@pytest.mark.parametrize("algorithm", COMPARING, ids=str)
def test_the_answers_of_an_adaptive_adversary_prove_every_pick(algorithm):
    adversary, left = Adversary(4, 40), set(range(40))
    for pick in fd.allocate_sync(range(4), range(40), adversary, algorithm=algorithm).picks:
        left.remove(pick.item)
        assert left <= adversary.below[pick.agent][pick.item]
    assert not left


@pytest.mark.parametrize(
    "algorithm", [*COMPARING, Frugal(hint=range(90)), Tournament(hint=range(90))], ids=str
)
@pytest.mark.parametrize("style", ["circle", "coin", "against the commonest"])
def test_answers_that_go_in_circles_still_end(algorithm, style):
    draw, seen = random.Random(0), [0] * 90

    async def oracle(query):
        a, b = query.items[:2]
        seen[a] += 1
        seen[b] += 1
        if style == "coin":
            return draw.choice(query.items)
        return a if ((b - a) % 3 == 1 if style == "circle" else seen[a] < seen[b]) else b

    result = fd.allocate_sync(range(5), range(90), oracle, algorithm=algorithm, budget=5 * 90 * 90)
    assert sorted(pick.item for pick in result.picks) == list(range(90))


def test_a_circle_in_the_answers_withdraws_the_claim_of_exactness():
    beats = {("rock", "paper"): "paper", ("paper", "scissors"): "scissors", ("rock", "scissors"): "rock"}

    async def oracle(query):
        return beats[query.items]

    guarantee = fd.allocate_sync("a", ["rock", "paper", "scissors"], oracle).guarantee
    assert guarantee.confidence is None
    assert "go in a circle" in str(guarantee)


@pytest.mark.parametrize("algorithm", NOISELESS)
@pytest.mark.parametrize("kind", ["uniform", "reversed"])
def test_the_stack_does_not_grow_with_the_items(algorithm, kind):
    values = instance(kind, 3, 500)

    def depth():
        frame, frames = sys._getframe(), 0
        while frame := frame.f_back:
            frames += 1
        return frames

    limit = sys.getrecursionlimit()
    draft_sync(values[:, :5], algorithm=algorithm)  # Imports need a deep stack.
    sys.setrecursionlimit(depth() + 50)
    try:
        result = draft_sync(values, algorithm=algorithm)
    finally:
        sys.setrecursionlimit(limit)
    assert pairs(result) == round_robin(values)


def by_hand(steps, row):
    """Step a generator as the engine would. Gives its result and the number of comparisons."""
    reply, asked = None, 0
    while True:
        try:
            steps.asend(reply).send(None)
        except StopIteration as stop:
            request = stop.value
        except StopAsyncIteration:
            return None, asked
        if isinstance(request, fd.algorithms.Return):
            return request.value, asked
        if isinstance(request, fd.algorithms.Matches):
            reply, cost = [max(group, key=row.__getitem__) for group in request.groups], len(request.groups)
        elif isinstance(request, fd.Compare):
            reply, cost = max(request.items, key=row.__getitem__), 1
        elif isinstance(request, list):
            reply, costs = zip(*[by_hand(part, row) for part in request], strict=True)
            cost = sum(costs)
        else:
            reply, cost = by_hand(request, row)
        asked += cost


def test_selection_on_every_order_of_six():
    for row in permutations(range(6)):
        ranking = sorted(range(6), key=row.__getitem__, reverse=True)
        assert by_hand(merge_sort(0, list(range(6))), row)[0] == ranking
        for count in range(1, 7):
            (top, rest), _ = by_hand(select(0, list(range(6)), count), row)
            assert (set(top), top[-1], set(rest)) == (
                {*ranking[:count]},
                ranking[count - 1],
                {*ranking[count:]},
            )


@pytest.mark.parametrize("kind", ["uniform", "listed", "reversed"])
@pytest.mark.parametrize("m", [50, 500, 5000])
def test_selection_is_linear_and_quantiles_are_in_order(kind, m):
    row = instance(kind, 1, m)[0]
    assert by_hand(select(0, list(range(m)), m // 2), row)[1] <= 8 * m
    groups, asked = by_hand(quantiles(0, list(range(m)), m // 8), row)
    assert asked <= 8 * m * math.log2(16)
    assert max(map(len, groups)) <= m // 8
    assert [item for group in groups for item in sorted(group, key=lambda j: -row[j])] == list(
        row.argsort()[::-1]
    )
