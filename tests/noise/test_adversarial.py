import math
import runpy
from collections import Counter
from pathlib import Path

import pytest
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.lab.instances import uniform
from fairdraft.oracles.adversarial import ADVERSARIES, AdversarialOracle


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
@pytest.mark.parametrize("algorithm", ["values", "majority"])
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
