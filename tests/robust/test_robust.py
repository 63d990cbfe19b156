"""`robust` from the outside: what it asks, what it picks, and what it claims."""

import json
import random
from collections import Counter

import anyio
import numpy as np
import pytest
from helpers import draft, draft_sync, instance
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import pairs, round_robin
from ruled_drafts import drafts, open_to

import fairdraft as fd
from fairdraft.algorithms import Robust, Tournament
from fairdraft.algorithms.robust import belief
from fairdraft.lab import estimate

KINDS = [{}, {"choose": 4}, {"rank": 6}]


class Judge:
    """Sorts by value, after noise fixed by the question and a lean to the front. Ties go by number."""

    def __init__(self, values, blur=0.0, lean=0.0, most=None, dawdle=None):
        self.values, self.blur, self.lean, self.most = np.asarray(values).tolist(), blur, lean, most
        self.dawdle = None if dawdle is None else random.Random(dawdle)
        self.asked = []

    def reply(self, query):
        self.asked.append((query.agent, query.items))
        draw, last = random.Random(f"{query.agent} {sorted(query.items)}"), len(query.items) - 1
        seen = {
            item: self.values[query.agent][item] + draw.gauss(0, self.blur) for item in sorted(query.items)
        }
        order = sorted(seen, key=lambda item: self.lean * query.items.index(item) / last - seen[item])
        return order[: self.most] if isinstance(query, fd.Rank) else order[0]

    async def answer(self, queries):
        for _ in range(self.dawdle.choice([0, 1, 2, 30]) if self.dawdle else 0):
            await anyio.lowlevel.checkpoint()
        return [self.reply(query) for query in queries]


def places(kind, n, m, seed=0):
    return instance(kind, n, m, seed).argsort(axis=1).argsort(axis=1)


def regrets(result, values):
    left = set(range(len(values[0])))
    found = []
    for agent, item in pairs(result):
        found.append(sum(values[agent][other] > values[agent][item] for other in left))
        left.remove(item)
    return np.array(found)


def mean_regret(kind, n, m, algorithm, seeds=2, **judge):
    tables = [places(kind, n, m, seed) for seed in range(seeds)]
    return np.mean(
        [regrets(draft_sync(one, Judge(one, **judge), algorithm=algorithm), one) for one in tables]
    )


def finish(run, judge, agents=None):
    """Answer all that these agents are asked, for as long as they are asked anything."""
    while queries := [query for query in run.pending() if agents is None or query.agent in agents]:
        for query in queries:
            run.answer(query, judge.reply(query))
    return run


@pytest.mark.parametrize("kind", ["uniform", "tied", "identical", "alike", "opposed"])
@pytest.mark.parametrize("size", [(1, 7), (2, 3), (3, 8), (9, 4), (4, 16), (10, 100)])
def test_a_consistent_judge_gets_round_robin_for_little_more_than_a_tournament(kind, size):
    values = instance(kind, *size)
    result = draft_sync(values, Judge(values), algorithm="robust")
    assert pairs(result) == round_robin(values)
    assert result.guarantee.holds
    assert result.stats.queries <= 1.5 * draft_sync(values).stats.queries
    assert min(result.chances) > 0.85


@pytest.mark.parametrize("ceiling", [3500, 7000])
def test_the_agent_who_ranks_for_all_may_use_more_than_her_part_of_a_ceiling(ceiling):
    values = instance("identical", 10, 100)
    judge = Judge(values)
    result = draft_sync(values, judge, algorithm=Robust(questions=ceiling))
    assert pairs(result) == round_robin(values)
    assert result.guarantee.holds
    assert max(Counter(agent for agent, _ in judge.asked).values()) > 600


@pytest.mark.parametrize("ceiling", [620, 760, 900])
@pytest.mark.anyio
async def test_borrowed_questions_stay_within_the_ceiling_whatever_the_timing(ceiling):
    values, runs = places("identical", 6, 36), []
    for dawdle in None, 1:
        judge = Judge(values, blur=0.4, dawdle=dawdle)
        result = await draft(values, judge, algorithm=Robust(questions=ceiling))
        assert max(Counter(agent for agent, _ in judge.asked).values()) > ceiling / 6
        assert result.stats.queries <= ceiling
        runs.append((sorted(judge.asked), result.picks, result.chances))
    assert runs[0] == runs[1]


@pytest.mark.parametrize("kind", ["uniform", "alike", "identical"])
def test_a_truthful_ranker_sees_each_item_under_three_times(kind):
    values = instance(kind, 10, 100)
    judge = Judge(values)
    result = draft_sync(values, judge, algorithm=Robust(rank=20))
    assert pairs(result) == round_robin(values)
    assert result.stats.queries <= 200
    assert sum(len(items) for _, items in judge.asked) <= 3000


@pytest.mark.parametrize("options", [{"choose": 4}, {"rank": 3}, {"rank": 50}, {"questions": 10**9}], ids=str)
@pytest.mark.parametrize("most", [None, 1, 2])
def test_every_kind_of_question_is_exact_for_a_consistent_judge_who_may_stop_early(options, most):
    values = instance("tied", 3, 30)
    result = draft_sync(values, Judge(values, most=most), algorithm=Robust(**options))
    assert pairs(result) == round_robin(values)
    assert result.guarantee.holds


@settings(max_examples=60)
@given(drafts(), st.sampled_from(KINDS), st.none() | st.integers(0, 40))
def test_a_judge_who_errs_gets_legal_picks_within_the_ceiling_and_no_repeat(case, options, spare):
    values, rules = case
    n, m = np.shape(values)
    ceiling = None if spare is None else n * -(-m // max([2, *options.values()])) + spare
    judge = Judge(values, blur=4, lean=2, most=3)
    result = draft_sync(values, judge, algorithm=Robust(questions=ceiling, **options), rules=rules)
    picks = pairs(result)
    assert all(item in open_to(agent, picks[:at], m, rules) for at, (agent, item) in enumerate(picks))
    assert not any(open_to(agent, picks, m, rules) for agent in range(n))
    assert all(set(items) <= set(open_to(agent, [], m, rules)) for agent, items in judge.asked)
    assert len(set(judge.asked)) == len(judge.asked) == result.stats.queries
    assert ceiling is None or result.stats.queries <= ceiling
    assert all(0 < chance <= 1 for chance in result.chances or [])


@pytest.mark.parametrize(("options", "least"), [({}, 33), ({"choose": 4}, 18), ({"rank": 10}, 9)], ids=str)
def test_the_fewest_questions_show_every_item_and_fewer_are_refused(options, least):
    values = places("uniform", 3, 21)
    judge = Judge(values, blur=2)
    assert draft_sync(values, judge, algorithm=Robust(questions=least, **options)).stats.queries == least
    assert len({(agent, item) for agent, items in judge.asked for item in items}) == values.size
    with pytest.raises(fd.InputError, match=f"allow at least {least}$"):
        draft_sync(values, judge, algorithm=Robust(questions=least - 1, **options))


@pytest.mark.parametrize(
    "options", [{"questions": -1}, {"questions": 2.5}, {"rank": 1}, {"rank": 3, "choose": 3}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(fd.InputError, match=next(iter(options))):
        Robust(**options)


def test_a_judge_who_errs_gets_far_better_picks_than_from_a_tournament_and_no_guarantee():
    found, chances, trusting = [], [], []
    for seed in range(3):
        values = places("uniform", 4, 48, seed)
        result = draft_sync(values, Judge(values, blur=4, lean=4), algorithm="robust", seed=seed)
        assert result.stats.round_trips <= 80
        assert "the picks are estimates" in str(result.guarantee)
        assert all(one.item != other for one, other in zip(result.picks, result.runners_up, strict=True))
        found += regrets(result, values).tolist()
        chances += result.chances
        trusting += regrets(draft_sync(values, Judge(values, blur=4, lean=4)), values).tolist()
    assert np.mean(found) < 0.6 * np.mean(trusting)
    right, sure = np.array(found) == 0, np.array(chances) > np.median(chances)
    assert abs(np.mean(chances) - right.mean()) < 0.15
    assert right[sure].mean() > right[~sure].mean() + 0.15


@pytest.mark.parametrize("most", [None, 4])
def test_rankings_that_blur_and_lean_give_better_picks_than_in_a_tournament(most):
    judge = {"blur": 5, "lean": 8, "most": most}
    robust = mean_regret("uniform", 3, 48, Robust(rank=12), **judge)
    assert robust < 0.7 * mean_regret("uniform", 3, 48, Tournament(rank=12), **judge)


def test_items_are_shuffled_against_position_bias():
    values = instance("listed", 6, 60)
    judge = Judge(values)
    draft_sync(values, judge, algorithm=Robust(rank=4))
    winners = Counter(items.index(min(items)) for _, items in judge.asked if len(items) == 4)
    assert min(winners[place] for place in range(4)) > 0.15 * winners.total()


def test_a_hint_helps_even_backwards_and_a_useless_one_does_little_harm():
    values = places("identical", 2, 40)
    order = np.argsort(-values[0]).tolist()

    def regret(hint):
        result = draft_sync(values, Judge(values, blur=4), algorithm=Robust(questions=100, hint=hint))
        return regrets(result, values).mean()

    plain = regret(None)
    assert max(regret(order), regret(order[::-1])) < 0.5 * plain
    assert regret(list(range(40))) < 1.5 * plain


def test_agents_of_one_taste_learn_from_each_other(monkeypatch):
    shared = mean_regret("identical", 6, 48, Robust(questions=400), blur=4)
    monkeypatch.setattr("fairdraft.algorithms.robust.taste.Sources.reports", lambda *_: [])
    assert shared < 0.8 * mean_regret("identical", 6, 48, Robust(questions=400), blur=4)


RULES = fd.Rules(order="snake", forbidden={0: range(3, 24)}, copies={5: 2}, assigned={1: [7]})


@pytest.mark.parametrize(
    ("options", "rules"), [({}, None), ({"questions": 130}, RULES), ({"rank": 6}, RULES)]
)
@pytest.mark.anyio
async def test_timing_changes_nothing(options, rules):
    values, runs = places("alike", 4, 24), []
    for dawdle in None, 1:
        judge = Judge(values, blur=3, dawdle=dawdle)
        result = await draft(values, judge, algorithm=Robust(**options), rules=rules)
        runs.append((sorted(judge.asked), result.picks, result.chances, result.stats.round_trips))
    assert runs[0] == runs[1]


def test_a_silent_agent_holds_up_nobody_before_her_turn_and_changes_nothing():
    values = places("alike", 4, 24)
    runs = [fd.Stepper(range(4), range(24), algorithm=Robust(questions=150)) for _ in range(2)]
    assert len(finish(runs[0], Judge(values, blur=3), agents={0, 1, 2}).picks) == 3
    late, prompt = (finish(run, Judge(values, blur=3)).result for run in runs)
    assert (late.picks, late.chances, late.stats) == (prompt.picks, prompt.chances, prompt.stats)


@pytest.mark.parametrize("options", KINDS, ids=str)
def test_a_saved_draft_asks_nothing_anew_where_arithmetic_rounds_otherwise(options, monkeypatch):
    values, algorithm = places("alike", 3, 24), Robust(questions=90 if options else 130, **options)
    judge, first = Judge(values, blur=3), fd.Stepper(range(3), range(24), algorithm=algorithm)
    while len(first.picks) < 12:
        query = first.pending()[-1]
        first.answer(query, judge.reply(query))
    saved = json.loads(json.dumps(first.save()))
    expected = finish(first, judge).result

    exact, rng = belief.normalised, np.random.default_rng(0)
    monkeypatch.setattr(belief, "normalised", lambda rows: exact(rows) * (1 + 1e-13 * rng.random(rows.shape)))
    again = Judge(values, blur=3)
    result = finish(fd.Stepper(range(3), range(24), algorithm=algorithm, saved=saved), again).result
    assert (result.picks, result.chances) == (expected.picks, expected.chances)
    assert sorted(again.asked) == sorted(judge.asked[-len(again.asked) :])


@pytest.mark.anyio
async def test_a_journal_resumes_without_asking_again(tmp_path):
    values, path = places("uniform", 3, 15), tmp_path / "draft.db"
    first = await draft(values, Judge(values, blur=3, lean=3), algorithm="robust", journal=path)
    judge = Judge(values, blur=3, lean=3)
    second = await draft(values, judge, algorithm="robust", journal=path)
    assert (second.picks, second.chances, judge.asked) == (first.picks, first.chances, [])


@pytest.mark.parametrize("options", [{}, {"questions": 200}, {"questions": 700}, {"rank": 10}], ids=str)
def test_an_estimate_spans_a_consistent_judge_and_one_who_errs(options):
    values, algorithm = places("uniform", 4, 32), Robust(**options)
    low, high = estimate(4, 32, algorithm=algorithm).queries
    for blur in 0, 4:
        assert (
            0.8 * low
            <= draft_sync(values, Judge(values, blur), algorithm=algorithm).stats.queries
            <= 1.1 * high
        )
    assert high <= options.get("questions", high)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", KINDS, ids=str)
@pytest.mark.parametrize("fault", [{"lean": 1e9}, {"blur": 1e9}], ids=["takes the first", "guesses"])
def test_a_useless_judge_gets_no_guarantee_and_does_not_use_up_a_huge_ceiling(options, fault):
    values = places("uniform", 2, 12)
    result = draft_sync(values, Judge(values, **fault), algorithm=Robust(questions=10**9, **options))
    assert not result.guarantee.holds
    assert result.stats.queries < 1000
    if not options:  # With lists, guesses that recur in every order pass for a faint taste.
        assert np.mean(result.chances[:6]) < 0.6
