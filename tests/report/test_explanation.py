import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import pairs
from ruled_drafts import drafts, open_to

import fairdraft as fd
from fairdraft.algorithms import Frugal
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.oracles.simulated import NoisyOracle
from fairdraft.report import Answer, explain, explain_all


@given(drafts(), st.sampled_from([*BY_NAME, Frugal(choose=3)]))
def test_every_pick_follows_from_true_answers(play, draft, algorithm):
    values, rules = draft
    result, _ = play(values, rules, algorithm=algorithm)
    picks = pairs(result)
    for turn, ((agent, item), why) in enumerate(zip(picks, explain_all(result), strict=True)):
        assert why == explain(result, agent, item)
        assert sorted([item, *why.alternatives]) == open_to(agent, picks[:turn], len(values[0]), rules)
        reached, row = {item, *why.values}, values[agent]
        for answer in why.answers:
            assert answer.winner in reached
            assert row[answer.winner] >= row[answer.loser]
            reached.add(answer.loser)
        assert reached >= set(why.alternatives)
        assert reached <= {item, *why.alternatives, *(answer.winner for answer in why.answers)}
        assert why.values == {one: row[one] for one in why.values}
        assert not why.unproven


@pytest.mark.parametrize("algorithm", BY_NAME)
def test_under_noise_the_settled_answers_explain_each_pick(algorithm):
    oracle = NoisyOracle([[3, 1, 4, 0, 5, 9, 2], [2, 7, 1, 8, 3, 0, 6]], rho=0.1)
    result = fd.allocate_sync("ab", range(7), oracle, algorithm=algorithm, rho=0.1, delta=1e-4)
    assert [why.unproven for why in explain_all(result)] == [()] * 7


def test_the_sentences(play):
    names = {"agents": ["Ana", "Ben"], "items": ["piano", "clock", "ring"]}
    result, _ = play([[3, 2, 1], [3, 1, 2]], algorithm="values", **names)
    assert explain(result, "Ben", "ring").sentences() == [
        "At pick 2, 2 items were open to you.",
        "piano ranked higher, but was no longer open to you.",
        "You valued ring at 2, and the next best, clock, at 1.",
        "So ring came first of the 2.",
    ]
    assert explain(result, "Ana", "clock").sentences(you=False) == [
        "At pick 3, clock was the only item open to Ana."
    ]
    result, _ = play([[3, 2, 1], [3, 1, 2]], **names)
    assert "You chose ring over clock." in explain(result, "Ben", "ring").sentences()
    with pytest.raises(fd.InputError, match="'Ana' did not take 'ring'"):
        explain(result, "Ana", "ring")


def test_a_tie_is_not_called_a_preference(play, candid):
    why = explain(play([[1, 1]], oracle=candid([[1, 1]]))[0], 0, 0)
    assert why.answers == (Answer(0, 1, tied=True),)
    assert "You liked 0 and 1 equally; 0 is listed first." in why.sentences()


def test_a_pick_without_answers_is_not_called_proven(play):
    async def guess(draft):
        while draft.turn is not None:
            yield fd.Pick(draft.turn, draft.open(draft.turn)[0])

    why = explain(play([[1, 2, 3]], algorithm=guess)[0], 0, 0)
    assert why.unproven == (1, 2)
    assert "do not show" in why.sentences()[-1]


def test_a_long_explanation_stays_short(play):
    why = explain(play([range(300)], fd.Rules(max_items=1))[0], 0, 299)
    assert len(why.answers) == 299
    assert len(" ".join(why.sentences())) < 1000
