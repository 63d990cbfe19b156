import math
import runpy
from collections import Counter
from pathlib import Path

import pytest
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import Frugal, Tournament
from fairdraft.lab.instances import uniform
from fairdraft.oracles.adversarial import ADVERSARIES, AdversarialOracle, TargetedOracle


@pytest.mark.parametrize(
    ("adversary", "row", "lies"),
    [
        ("promote", [3, 1, 2], [4, 4, 4]),
        ("promote", [3, 1, 4], [4, 4, 2]),
        ("promote", [30, 1, 4], [60, 60, 60]),
        ("swap", [4, 1, 2, 3], [3, 2, 1, 4]),
        ("swap", [3, 1, 2], [2, 4, 3]),
        ("consistent", [5, 7, 1, 2], [2, 1, 7, 5]),
        ("consistent", [1, 1], [3, 3]),
    ],
)
def test_the_lies_told(adversary, row, lies):
    oracle = AdversarialOracle([row], rho=1, adversary=adversary)
    assert oracle.worth(0, range(len(row)), None).tolist() == lies


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_a_coin_decides_which_answers_are_corrupted(adversary):
    answers = AdversarialOracle([[1, 2, 3]], rho=0.25, adversary=adversary).worth(0, [1] * 600, range(600))
    lies = answers[answers != 2].tolist()
    assert 110 < len(lies) < 190
    assert len(set(lies)) == (len(lies) if adversary == "random" else 1)


@pytest.mark.parametrize("adversary", ADVERSARIES)
@pytest.mark.parametrize(
    "algorithm", ["values", "majority", "frugal", Frugal(choose=4), Frugal(rank=4)], ids=str
)
def test_no_adversary_moves_the_allocation(adversary, algorithm):
    values = uniform(3, 12)
    oracle = AdversarialOracle(values, rho=0.3, adversary=adversary)
    result = fd.allocate_sync(range(3), range(12), oracle, algorithm=algorithm, rho=0.3, delta=0.001)
    assert pairs(result) == round_robin(values)
    assert result.guarantee.holds


def test_an_adversary_sees_the_utilities_and_the_history_of_its_own_run_alone():
    values, seen = uniform(2, 6), []

    def spy(opening):
        assert (opening.values == values).all()
        own = [answer for *question, answer in opening.history if question == [opening.agent, opening.item]]
        assert own == opening.earlier
        assert Counter(own) == opening.votes
        seen.append(list(opening.history))
        return -len(opening.history)

    oracle = AdversarialOracle(values, rho=0.2, adversary=spy)
    result = fd.allocate_sync(range(2), range(6), oracle, algorithm="values", rho=0.2)
    first = seen.copy()
    assert result.stats.queries / 2 < len(first[-1]) < result.stats.queries
    fd.allocate_sync(range(2), range(6), oracle, algorithm="values", rho=0.2)
    assert seen == first * 2


@pytest.mark.parametrize(
    ("adversary", "message"),
    [
        (lambda opening: math.nan, "finite number, not nan"),
        (lambda opening: None, "finite number, not None"),
        (lambda opening: opening.values.fill(0), "read-only"),
    ],
)
def test_a_faulty_adversary_is_named(adversary, message):
    with pytest.raises(fd.OracleError, match=message):
        fd.allocate_sync(
            "x", "ab", AdversarialOracle([[1.0, 2.0]], rho=1, adversary=adversary), algorithm="values"
        )


def test_the_example_runs(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "custom_adversary.py"), run_name="__main__")
    unguarded, *guarded = capsys.readouterr().out.splitlines()
    assert "wrong" in unguarded
    assert ["right" in line for line in guarded] == [True, True]


@pytest.mark.parametrize(
    ("adversary", "lie"), [("promote", [0, 1, 3, 2]), ("swap", [3, 1, 0, 2]), ("consistent", [0, 2, 3, 1])]
)
def test_the_rankings_told(adversary, lie):
    oracle = AdversarialOracle([[1, 9, 2, 3, 7]], rho=1, adversary=adversary)
    assert oracle.order(0, [(0, 1, 2, 3)], None) == [lie]


@pytest.mark.parametrize("adversary", ADVERSARIES)
@pytest.mark.parametrize("group", [(0, 1), (1, 2), (3, 1, 0)])
def test_every_corrupted_choice_is_wrong(adversary, group):
    oracle = AdversarialOracle([[1, 2, 2, 0]], rho=0.25, adversary=adversary)
    lies = [winner for winner in oracle.best(0, [group] * 600, range(600)) if winner != 1]
    assert 110 < len(lies) < 190
    assert len(set(lies)) == (len(group) - 1 if adversary == "random" else 1)


@pytest.mark.parametrize("algorithm", ["values", "tournament", Frugal(choose=4), Tournament(rank=4)], ids=str)
def test_an_adversary_written_for_values_decides_every_kind_of_answer(algorithm):
    values = uniform(2, 9)
    oracle = AdversarialOracle(values, rho=1, adversary=lambda opening: -opening.truth)
    assert pairs(fd.allocate_sync(range(2), range(9), oracle, algorithm=algorithm)) == round_robin(-values)


def test_an_adversary_sees_the_order_shown_and_the_earlier_answers():
    def first_shown(opening):
        assert opening.votes == Counter(opening.earlier)
        assert opening.earlier == [worth for _, item, worth in opening.history if item == opening.item]
        return -opening.items.index(opening.item)

    oracle = AdversarialOracle([[1, 2, 3]], rho=1, adversary=first_shown)
    assert oracle.best(0, [(2, 0, 1)] * 4, range(4)) == [0, 2, 0, 2]


@pytest.mark.parametrize("algorithm", ["values", "tournament", Frugal(choose=4), Frugal(rank=5)], ids=str)
@pytest.mark.parametrize(("aim", "sign"), [("favour", 1), ("harm", -1)])
def test_a_few_chosen_lies_move_one_agents_value(algorithm, aim, sign):
    agents, gains = ["Ana", "Ben", "Cleo"], []
    for seed in range(5):
        values, lies = uniform(1, 12, seed=seed) + uniform(3, 12, seed=seed + 9) / 2, []
        honest = fd.TableOracle(values, agents)
        liar = TargetedOracle(values, agents, lies=3, algorithm=algorithm, **{aim: "Ben"})

        async def watched(query, honest=honest, liar=liar, lies=lies):
            told = await liar.answer([query])
            lies.append(told != await honest.answer([query]))
            return told[0]

        true, direct, wrapped = (
            fd.allocate_sync(agents, range(12), oracle, algorithm=algorithm)
            for oracle in (honest, liar, watched)
        )
        gains.append(sign * (values[1, direct.bundles["Ben"]].sum() - values[1, true.bundles["Ben"]].sum()))
        assert direct.picks == wrapped.picks
        assert not direct.guarantee.holds
        assert sum(lies) <= 3
    assert min(gains) > 0


def test_repeats_outvote_a_few_chosen_lies_but_not_many():
    values = uniform(2, 8)
    for lies, right in (1, True), (60, False):
        oracle = TargetedOracle(values, lies=lies, harm=0, algorithm="values", rho=0.1)
        result = fd.allocate_sync(range(2), range(8), oracle, algorithm="values", rho=0.1)
        assert (pairs(result) == round_robin(values)) == right


@pytest.mark.parametrize(
    ("aim", "message"),
    [({}, "name one agent"), ({"favour": "x", "harm": "x"}, "name one"), ({"harm": "z"}, "'z'")],
)
def test_the_target_must_be_one_of_the_agents(aim, message):
    with pytest.raises(fd.InputError, match=message):
        fd.allocate_sync(["x"], [1, 2], TargetedOracle([[1, 2]], lies=1, **aim))
