"""The statistics of `robust`, against simulation of the judge that they describe."""

import itertools

import numpy as np
import pytest

from fairdraft.algorithms.robust.belief import Belief
from fairdraft.algorithms.robust.errors import SCORES


def settled(items, answers):
    belief = Belief(items)
    for shown, ranking in answers:
        belief.add(shown, ranking)
    for _ in range(12):
        belief.propagate()
        belief.learn_errors()
        belief.propagate()
    return belief


@pytest.mark.parametrize("ranking", [[2, 0, 4, 1, 3], [2, 0], [3]], ids=str)
def test_one_list_gives_the_means_of_rejection_sampling(ranking):
    belief, rng = Belief(5), np.random.default_rng(0)
    belief.errors.blur, belief.errors.lean, belief.errors.lapse = 0.7, 0.5, 1e-6
    belief.add(range(5), ranking)
    belief.propagate()
    scores = rng.normal(size=(400_000, 5))
    seen = scores + rng.normal(scale=0.7 / 2**0.5, size=scores.shape) - 0.5 * np.arange(5) / 2.5
    kept = (np.argsort(-seen)[:, : len(ranking)] == ranking).all(axis=1)
    assert belief.scores @ SCORES == pytest.approx(scores[kept].mean(axis=0), abs=0.06)


@pytest.mark.parametrize(
    ("blur", "lean", "lapse"), [(0.1, 0, 0.1), (0.7, 0, 0), (0.3, -0.45, 0), (0.45, 0.9, 0)]
)
def test_her_blur_lean_and_lapses_are_learned(blur, lean, lapse):
    rng, answers = np.random.default_rng(1), []
    scores = rng.normal(size=50)
    scores /= scores.std()
    for pair in itertools.combinations(range(50), 2):
        first, second = rng.permutation(pair).tolist()
        first_won = (scores[first] - scores[second] + lean + blur * rng.normal() > 0) != (
            rng.random() < lapse
        )
        if rng.random() < 0.6:
            answers.append(((first, second), [first if first_won else second]))
    belief = Belief(50)
    for count, (shown, ranking) in enumerate(answers):
        belief.add(shown, ranking)
        if count % 20 == 19:
            belief.propagate()
            belief.propagate()
            belief.learn_errors()
    assert belief.errors.blur == pytest.approx(blur, abs=0.2)
    assert belief.errors.lean == pytest.approx(lean, abs=0.2)
    assert belief.errors.lapse == pytest.approx(lapse, abs=0.04)
    assert np.corrcoef(belief.scores @ SCORES, scores)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("forwards", "backwards", "sign"), [(0, 0, 1), (1, 1, -1), (0, 1, 0), (1, 0, 0)], ids=str
)
def test_both_orders_of_a_pair_favour_an_item_only_if_they_agree(forwards, backwards, sign):
    one, other = settled(2, [((0, 1), [forwards]), ((1, 0), [backwards])]).scores @ SCORES
    assert np.sign(round(one - other, 6)) == sign
