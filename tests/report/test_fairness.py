from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruled_drafts import drafts, setting

import fairdraft as fd
from fairdraft.model.fairness import is_ef1
from fairdraft.report import evidence, report, verdict


def breaks(row, own, theirs, ratio=1, cap=None):
    """EF1 for one pair, by trying every removal."""

    def content(own, theirs):
        best = sorted((row[item] for item in theirs), reverse=True)[:cap]
        return sum(row[item] for item in own) >= ratio * sum(best)

    own, theirs = set(own), set(theirs)
    options = [(own, theirs), *((own - {x}, theirs) for x in own), *((own, theirs - {x}) for x in theirs)]
    return not any(content(*option) for option in options)


def broken_pairs(values, bundles, rules, *, ordinal, adjusted):
    """Any values that fit a ranking of goods are a sum of steps, so by rankings each step is tried."""
    total = 0
    for a, b in permutations(range(len(values)), 2):
        rows = [[int(one >= step) for one in values[a]] for step in values[a]] if ordinal else [values[a]]
        test = (bundles[b],)
        if adjusted:
            mine, other = (Fraction(str(setting(rules.weights, one, 1))) for one in (a, b))
            allowed = set(bundles[b]) - set(rules.forbidden.get(a, ()))
            test = (allowed, mine / other, setting(rules.max_items, a, None))
        total += any(breaks(row, bundles[a], *test) for row in rows)
    return total


@given(drafts(), st.data())
def test_is_ef1_on_any_bundles(draft, data):
    values, _ = draft
    bundle = st.lists(st.integers(0, len(values[0]) - 1), unique=True)
    bundles = [data.draw(bundle) for _ in values]
    assert is_ef1(values, bundles) == (not broken_pairs(values, bundles, None, ordinal=False, adjusted=False))


def test_rounding_is_not_envy():
    assert is_ef1([[0.3, 0.1, 0.2, 1], [0, 1, 1, 1]], [[0], [1, 2, 3]])
    assert not is_ef1([[0.3, 0.1, 0.2000001, 1], [0, 1, 1, 1]], [[0], [1, 2, 3]])


@settings(max_examples=400)
@given(drafts(), st.booleans())
def test_a_report_on_a_table_agrees_with_the_definitions(play, draft, ordinal):
    values, rules = draft
    result, preferences = play(values, rules, ordinal=ordinal)
    made, bundles = report(result, preferences), result.bundles
    fairness = made.fairness
    for check, adjusted in ((fairness.ef1, False), (fairness.adjusted or fairness.ef1, True)):
        broken = broken_pairs(values, bundles, rules, ordinal=ordinal, adjusted=adjusted)
        assert (check.holds, check.broken) == (not broken, broken)
    assert bool(fairness.causes) != fairness.ef1.holds
    assert "wrong answers" not in fairness.causes
    worth = [[sum(row[item] for item in bundle) for bundle in bundles.values()] for row in values]
    assert made.envy is None if ordinal else made.envy.tolist() == worth
    for agent, (share, row) in enumerate(zip(made.shares, values, strict=True)):
        allowed = [value for item, value in enumerate(row) if item not in rules.forbidden.get(agent, ())]
        ranks = [1 + sum(value > row[item] for value in allowed) for item in bundles[agent]]
        assert [award.rank for award in share.awards] == ranks
        assert share.envies == (None if ordinal else sum(one > worth[agent][agent] for one in worth[agent]))


@settings(max_examples=300)
@given(drafts(), st.sampled_from(["frugal", "tournament", "sort", "quantiles", "values"]))
def test_answers_alone_prove_nothing_false(play, candid, draft, algorithm):
    values, rules = draft
    result, preferences = play(values, rules, algorithm=algorithm, oracle=candid(values))
    proved = report(result)
    by_values = proved.fairness.basis == "values"
    true = report(
        result, fd.Preferences(preferences.agents, preferences.items, values, ordinal=not by_values)
    )
    for name in ("ef1", "adjusted"):
        if check := getattr(proved.fairness, name):
            assert check.broken <= getattr(true.fairness, name).broken <= check.broken + check.unknown
    for share, known in zip(proved.shares, true.shares, strict=True):
        for award, truth in zip(share.awards, known.awards, strict=True):
            assert award.rank_range[0] <= truth.rank <= award.rank_range[1]


@pytest.mark.parametrize("algorithm", ["frugal", "tournament", "scan", "sort", "values"])
@pytest.mark.parametrize("shape", [(4, 30), (5, 2)])
def test_the_answers_of_plain_round_robin_prove_ef1(play, algorithm, shape):
    result, _ = play(np.random.default_rng(0).random(shape), algorithm=algorithm)
    assert report(result).fairness.ef1.holds is True


def test_sorting_settles_every_rank_and_a_lazy_run_does_not(play):
    values = np.random.default_rng(1).random((3, 40))
    result, preferences = play(values, algorithm="sort")
    ranks = [
        [award.rank for share in made.shares for award in share.awards]
        for made in (report(result), report(result, preferences), report(play(values)[0]))
    ]
    assert ranks[0] == ranks[1]
    assert None in ranks[2]


def test_a_forbidden_item_leaves_ef1_unknown_but_feasible_ef1_proved(play):
    result, _ = play([[4, 3, 2, 1]] * 2, fd.Rules(forbidden={1: [0, 2]}))
    fairness = report(result).fairness
    assert (fairness.ef1.holds, fairness.adjusted.holds) == (None, True)
    assert "unknown" in str(fairness)


def test_answers_can_refute_ef1(play):
    result, _ = play([[4, 3, 2, 1]] * 2, fd.Rules(order=[0, 0, 1, 1]), algorithm="sort")
    assert report(result).fairness.ef1.examples == ((1, 0),)


def test_answers_in_a_circle_prove_nothing(play):
    async def circle(query):
        return {(0, 1): 0, (1, 2): 1, (0, 2): 2}[query.items]

    async def ask_all(draft):
        yield [fd.Compare(0, *pair) for pair in ((0, 1), (1, 2), (0, 2))]
        for item in range(3):
            yield fd.Pick(0, item)

    made = report(play([[0, 0, 0]], algorithm=ask_all, oracle=circle)[0])
    assert [award.rank_range for award in made.shares[0].awards] == [(1, 3)] * 3
    assert "No guarantee" in made.to_html()


@pytest.mark.parametrize(
    ("cause", "row", "rules", "fair_test"),
    [
        ("mixed signs", [2, -3, -3, -3], {}, None),
        ("weights", [1] * 6, {"weights": {0: 2}}, "weighted EF1"),
        ("order", [1] * 4, {"order": [0, 0, 0, 1]}, None),
        ("max_items", [1] * 4, {"max_items": {1: 1}}, "feasible EF1"),
        ("forbidden", [1] * 4, {"forbidden": {1: [0, 2, 3]}}, "feasible EF1"),
    ],
)
def test_the_report_says_what_broke_ef1(play, cause, row, rules, fair_test):
    fairness = report(*play([row, row], fd.Rules(**rules))).fairness
    assert (fairness.ef1.holds, fairness.causes) == (False, (cause,))
    assert verdict.CAUSES[cause] in str(fairness)
    if fair_test:
        assert (fairness.adjusted.notion, fairness.adjusted.holds) == (fair_test, True)


def test_picks_that_differ_from_the_preferences_are_blamed(play):
    result, _ = play([[4, 3, 2, 1]] * 2)
    _, preferences = play([[0, 5, 0, 5]] * 2)
    assert report(result, preferences).fairness.causes == ("wrong answers",)


@pytest.mark.parametrize("row", [[0] * 5, [-1, -2, -3, -4, -5], [1e308] * 5, []])
def test_zero_negative_huge_and_no_values(play, row):
    made = report(*play([row, row]))
    assert made.fairness.ef1.holds
    assert "Nobody envies" in made.to_html()
    assert "Infinity" not in made.to_json()


def test_preferences_are_matched_by_name(play):
    result, _ = play([[1, 2], [4, 3]], agents="ab", items="xy")
    other = fd.Preferences(("b", "a"), ("y", "x"), np.array([[3.0, 4], [2, 1]]))
    assert report(result, other).envy.tolist() == [[2, 1], [3, 4]]
    with pytest.raises(fd.InputError, match="'a'"):
        report(result, fd.Preferences(("b", "c"), other.items, other.values))


def test_past_the_limits_nothing_is_claimed(play, monkeypatch):
    result, _ = play([[4, 3, 2, 1]] * 2)
    monkeypatch.setattr(evidence, "MAX_RELATIONS", 1)
    assert report(result).shares[0].awards[0].rank_range == (1, 4)
    monkeypatch.setattr(verdict, "MAX_WORK", 1)
    fairness = report(result).fairness
    assert fairness.ef1.holds is None
    assert "not checked" in str(fairness)
