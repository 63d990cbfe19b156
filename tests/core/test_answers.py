"""Ties among some of the items offered, and rankings."""

import random

import pytest
from helpers import draft, draft_sync, instance
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import Matches, Rankings, Sort, Tournament
from fairdraft.model.noise import ErrorBudget
from fairdraft.report import explain


async def rank_what_is_open(draft):
    """Asks again whenever a ranking that stopped early runs out."""
    known = {}
    while (agent := draft.turn) is not None:
        items = draft.open(agent)
        known[agent] = [item for item in known.get(agent, ()) if item in items]
        if not known[agent]:
            known[agent] = items if len(items) == 1 else (yield fd.Rank(agent, items))
        yield fd.Pick(agent, known[agent][0])


def ranking(row, query):
    levels = sorted({row[item] for item in query.items}, reverse=True)
    return [{item for item in query.items if row[item] == level} for level in levels]


@pytest.mark.anyio
@pytest.mark.parametrize("algorithm", [Tournament(choose=5), Sort(choose=4), rank_what_is_open])
@pytest.mark.parametrize("rho", [0, 0.1])
async def test_items_that_tie_for_best_go_in_a_set(algorithm, rho, tmp_path):
    values = instance("tied", 3, 14)

    async def oracle(query):
        places = ranking(values[query.agent], query)
        return places if isinstance(query, fd.Rank) else places[0]

    options = {"algorithm": algorithm, "rho": rho, "journal": tmp_path / "draft.db"}
    result = await draft(values, oracle, **options)
    assert pairs(result) == round_robin(values)
    assert result.guarantee.holds
    assert await fd.allocate(range(3), range(14), None, **options) == result


def test_an_explanation_tells_a_tie_from_a_win_in_one_answer():
    def oracle(query):
        return set(query.items) - {"x"}

    result = fd.allocate_sync(["Ana"], ["x", "y", "z"], oracle, algorithm=Tournament(choose=3))
    assert result.bundles == {"Ana": ["y", "z", "x"]}
    said = [fd.report.Answer("y", "x", False), fd.report.Answer("y", "z", True)]
    assert list(explain(result, "Ana", "y").answers) == said


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (["x", "x"], "ranked 'x' twice"),
        ([{"x", "y"}, "y"], "ranked 'y' twice"),
        (["x", "w"], "'w', which was not offered"),
        ([], "one item at least"),
        ("x", "a ranking is a list"),
        ({"x", "y"}, "a ranking is a list"),
        (["x", fd.INDIFFERENT], "all the items tie"),
    ],
)
def test_what_is_no_ranking(reply, words):
    with pytest.raises(fd.OracleError, match=f"to rank .*{words}"):
        fd.allocate_sync(["Ana"], ["x", "y", "z"], lambda query: reply, algorithm=rank_what_is_open)


def test_a_list_is_not_taken_for_a_tie():
    with pytest.raises(fd.OracleError, match="items that tie go in a set"):
        fd.allocate_sync(["Ana"], ["x", "y"], lambda query: sorted(query.items))


def test_groups_can_be_shown_in_a_given_order():
    async def algorithm(draft):
        replies.extend((yield [Matches(0, [(1, 0), (0, 1)], "shown"), Rankings(0, [(2, 0, 1)], "shown")]))
        yield Tournament()(draft)

    replies = []
    run = fd.Stepper(["Ana"], ["x", "y", "z"], algorithm, rho=0.1)
    assert run.pending() == [fd.Compare("Ana", "y", "x"), fd.Compare("Ana", "x", "y"), fd.Rank("Ana", "zxy")]
    for query, answer in zip(run.pending(), ["y", "x", ["z", "y"]], strict=True):
        run.answer(query, answer)
    assert replies == [[1, 0], [[2, 1, 0]]]


def noisy_ranker(values, rho, seed, *, persistent=False):
    """Stops at random. When it errs, it always swaps the best two, which is the hardest lie to outvote."""

    async def oracle(query):
        draw = random.Random(f"{seed} {query.agent} {sorted(query.items)} {persistent or query.repeat}")
        order = sorted(query.items, key=values[query.agent].__getitem__, reverse=True)
        if draw.random() < rho:
            order[:2] = order[1], order[0]
        return order if persistent else order[: draw.choice([1, 3, 99, 99, 99])]

    return oracle


def test_rankings_keep_the_bound_under_noise_and_lose_it_with_a_smaller_lead(monkeypatch):
    def wrong():
        count = 0
        for seed in range(120):
            values = instance("uniform", 2, 6, seed)
            oracle = noisy_ranker(values, 0.25, seed)
            try:
                result = draft_sync(values, oracle, algorithm=rank_what_is_open, rho=0.25, delta=0.1)
                count += pairs(result) != round_robin(values)
            except fd.UnsettledError:
                count += 1
        return count

    assert wrong() <= 12
    monkeypatch.setattr(ErrorBudget, "buy", lambda budget, questions: 1)
    assert wrong() > 24


def test_a_ranking_that_stops_early_on_every_other_repeat_settles():
    def oracle(query):
        return sorted(query.items)[: 1 if query.repeat % 2 else None]

    for delta in 0.1, 0.01:  # An odd lead and an even one.
        result = fd.allocate_sync([0], range(4), oracle, algorithm=rank_what_is_open, rho=0.1, delta=delta)
        assert (result.bundles, result.guarantee.holds) == ({0: [0, 1, 2, 3]}, True)


def test_rankings_with_repeated_mistakes_lose_the_guarantee():
    values = instance("uniform", 8, 10)
    oracle = noisy_ranker(values, 0.4, 0, persistent=True)
    assert "go in a circle" in str(draft_sync(values, oracle, algorithm=rank_what_is_open, rho=0.1).guarantee)
