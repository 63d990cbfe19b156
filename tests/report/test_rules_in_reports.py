"""What reports and explanations say of the rules, of an algorithm's own rule, and of estimated picks."""

import json
import random

import attrs
import numpy as np
import pytest
from brute_force import allocations, fullest, served, small_draft

import fairdraft as fd
from fairdraft.oracles.simulated import BradleyTerryOracle
from fairdraft.report import explain, explain_all, report

SIGNS = {"goods": 0, "chores": -3, "mixed": -1}


@pytest.mark.parametrize("signs", SIGNS)
def test_right_answers_are_never_blamed_and_the_shortfall_is_that_of_brute_force(play, signs):
    short = stranded = 0
    for seed in range(120):
        values, rules = small_draft(seed, complete=seed % 3 == 0)
        result, table = play(np.add(values, SIGNS[signs]), rules, algorithm="values")
        made = report(result, table)
        assert "wrong answers" not in made.fairness.causes, seed
        assert bool(made.fairness.causes) != made.fairness.ef1.holds
        if signs == "goods":
            best, page = fullest(allocations(len(values), len(values[0]), rules))[0], made.to_html()
            assert made.shortfall == len(best) - len(result.picks), seed
            assert made.stranded == served(best) - sum(map(bool, result.bundles.values())), seed
            assert ("could have been placed" in page) == (made.shortfall > 0)
            assert ("with nothing, where" in page) == (made.stranded > 0)
            short, stranded = short + made.shortfall, stranded + made.stranded
    assert (short and stranded) or signs != "goods"


@pytest.mark.parametrize(
    ("signs", "rules", "algorithm", "cause"),
    [
        ("goods", {}, "values", None),
        ("chores", {}, "values", None),
        ("goods", {"order": "snake"}, "values", None),
        ("chores", {"order": "snake"}, "values", "order"),
        ("mixed", {}, "values", "mixed signs"),
        ("mixed", {}, "double", None),
        ("goods", {"ties": "flexible"}, "values", None),
        ("chores", {"ties": "flexible"}, "values", None),
        ("goods", {"shared": {"cap": fd.Category([0, 1, 2], 2)}}, "values", None),
        ("chores", {"shared": {"cap": fd.Category([0, 1, 2], 2)}}, "values", None),
        ("goods", {"assigned": {0: [0, 1]}}, "values", "assigned"),
    ],
)
def test_what_the_docs_say_each_rule_does_to_ef1(play, signs, rules, algorithm, cause):
    causes = set()
    for seed in range(60):
        draw = np.random.default_rng(seed)
        values = (draw.integers(0, 4, (draw.integers(2, 4), draw.integers(3, 8))) + SIGNS[signs]) ** 3
        causes.update(report(*play(values, fd.Rules(**rules), algorithm=algorithm)).fairness.causes)
    assert causes == ({cause} if cause else set())


def test_complete_can_break_ef1(play):
    values, rules = [[9, 9, 0, 0]] * 2, fd.Rules(max_items=2, forbidden={1: [2, 3]})
    assert report(*play(values, rules)).fairness.ef1.holds
    assert "complete" in report(*play(values, attrs.evolve(rules, complete=True))).fairness.causes


def test_a_shortfall_that_cannot_be_worked_out_is_not_given(play):
    made = report(*play([[1, 2, 1]], fd.Rules(conflicts=[(0, 1), (1, 2)])))
    assert made.shortfall is None
    assert "could have been placed" not in made.to_html()


def test_ef1_without_values_says_that_it_assumes_goods(play):
    result, table = play([[3, 2, 1], [1, 2, 3]])
    assert "assumes goods" in str(report(result).fairness)
    assert "assumes goods" in str(report(result, attrs.evolve(table, ordinal=True)).fairness)
    assert "assumes goods" not in str(report(result, table).fairness)


def test_preferences_may_be_an_array_a_dict_of_dicts_or_a_data_frame(play):
    values = [[3, 2, 1], [1, 5, 3]]
    result, table = play(values, agents=["Ana", "Ben"], items=["x", "y", "z"])
    by_name = {"Ben": {"z": 3, "y": 5, "x": 1}, "Ana": {"z": 1, "y": 2, "x": 3}}
    expected = report(result, table).to_json()
    for given in values, np.array(values), by_name:
        assert report(result, given).to_json() == expected
    with pytest.raises(fd.InputError, match="no agent 'Ben'"):
        report(result, {"Ana": by_name["Ana"]})
    frame = pytest.importorskip("pandas").DataFrame(by_name)
    assert report(result, frame).to_json() == report(result, frame.T).to_json() == expected


def test_a_notebook_gets_no_style_sheet_and_names_stay_text(play):
    made = report(*play([[1, 2], [2, 1]], agents=["<b>Ana", "Ben"], items=["$5 or $6", "y"]))
    shown = made._repr_html_()
    assert all(text not in shown for text in ("<style", "<html", "<b>", "$5 or $"))
    assert all(text in shown for text in ("&lt;b&gt;Ana", "y (1st)", "it holds"))
    assert len(report(*play([[1]] * 3000, algorithm="values"))._repr_html_()) < 10_000


def test_a_bid_is_shown_by_its_word(play):
    listed = np.array([[True, True, False]])
    made = report(*play([[2, 1, 0]], ordinal=True, listed=listed, words={2: "=yes", 1: "<maybe>"}))
    assert [award.standing for award in made.shares[0].awards] == ["=yes", "<maybe>", "no bid"]
    assert json.loads(made.to_json())["bids"] == {"=yes": 1, "<maybe>": 1, "no bid": 1}
    assert "'=yes" in made.to_csv()
    assert "&lt;maybe&gt;" in made.to_html()
    assert all(text not in made.to_html() for text in ("<maybe>", "2nd"))


@pytest.mark.parametrize("ties", ["fixed", "flexible"])
def test_every_pick_is_explained_under_any_rules(play, ties):
    for seed in range(40):
        values, rules = small_draft(seed, complete=seed % 2 == 0, ties=ties, quotas=ties == "fixed")
        result, _ = play(values, rules, algorithm="frugal" if ties == "fixed" else "values")
        for pick, why in zip(result.picks, explain_all(result), strict=True):
            assert (why.agent, why.item, why.unproven) == (pick.agent, pick.item, ())
            assert why.assigned == (pick.item in rules.assigned.get(pick.agent, ()))
            assert all(values[why.agent][other] <= values[why.agent][why.item] for other in why.alternatives)
            assert "listed first" not in " ".join(why.sentences()) or ties == "fixed"


def test_an_explanation_says_what_complete_kept_from_her(play):
    rules = fd.Rules(max_items=1, forbidden={1: ["Maps"]}, complete=True)
    result, _ = play([[2, 1], [2, 1]], rules, items=["Robots", "Maps"])
    assert explain(result, 0, "Maps").sentences() == [
        "At pick 1, Maps was the only item open to you.",
        "With Robots, fewer items could have been placed, or fewer participants served.",
    ]


def test_a_result_under_its_own_rule_is_reported_and_explained_by_that_rule(play):
    result, table = play([[5, -1, -4, 2], [3, -2, -1, -6]], algorithm="double")
    made = report(result, table, asked=True)
    for text in made.to_html(), made.to_json(), made._repr_html_():
        assert "double round-robin" in text
        assert all(words not in text for words in ("the round-robin", "same order each round", "still open"))
    why = explain(result, 0, 1)
    assert (why.own_rule, why.withheld, why.alternatives, why.unproven) == (result.rule, (0, 3), (2,), ())


def test_close_calls_are_shown_as_estimates_with_their_runners_up(play):
    values = [random.Random(agent).sample(range(12), 12) for agent in range(3)]
    oracle = BradleyTerryOracle(values, scale=4)
    result, table = play(values, algorithm="robust", oracle=oracle, items=list("abcdefghijkl"))
    assert not result.guarantee.holds
    rated = enumerate(zip(result.chances, result.runners_up, strict=True), 1)
    expected = sorted((chance, turn, rival) for turn, (chance, rival) in rated if chance < 0.8)
    assert expected
    for made in report(result), report(result, table):
        calls = json.loads(made.to_json())["close_calls"]
        assert [(one["estimated_chance"], one["turn"], one["runner_up"]) for one in calls] == expected
        assert all("estimates, not guarantees" in text for text in (made.to_html(), made._repr_html_()))
    assert any("%" in award.standing for award in report(result).awards)
    assert not any("%" in award.standing for award in report(result, table).awards)
    for why in explain_all(result):
        assert not why.alternatives or "estimated chance" in why.sentences()[-1]
    assert report(*play(values)).close_calls is None
