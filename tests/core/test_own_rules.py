"""A caller's algorithm is called exact only if the answers prove it, and may set its own turns."""

import ast
import inspect
import itertools
import random
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import Panel, draft, draft_sync, instance
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import GiveTurn, Matches, Pass, Rule, Scores, Stop, Tournament, Values, double
from fairdraft.report import explain_all


def scripted(*requests):
    async def script(draft):
        for request in requests:
            yield request
        while (agent := draft.turn) is not None:
            yield fd.Pick(agent, draft.open(agent)[0])

    return script


@pytest.mark.parametrize("rho", [0, 0.1])
def test_asking_nothing_or_picking_the_worst_is_not_exact(rho):
    async def worst(draft):
        while (agent := draft.turn) is not None:
            scores = yield Scores(agent, items := draft.open(agent))
            yield fd.Pick(agent, items[scores.index(min(scores))])

    for algorithm in scripted(), worst:
        guarantee = draft_sync([[1, 2, 3]], algorithm=algorithm, rho=rho).guarantee
        assert guarantee.confidence is None
        assert str(guarantee).startswith("No guarantee: the answers do not show that 0 prefers 0")


def test_the_guarantee_holds_just_when_every_ranking_that_fits_the_answers_gives_these_picks():
    verdicts = set()
    for seed in range(150):
        draw, values = random.Random(seed), instance("uniform", 2, 4, seed)
        groups = [*itertools.combinations(range(4), 2), *itertools.combinations(range(4), 3)]
        asked = [draw.sample(groups, draw.randrange(3, 10)) for _ in range(2)]
        picks = round_robin(values if seed % 5 else values[::-1])
        script = [*map(Matches, range(2), asked), *itertools.starmap(fd.Pick, picks)]
        fitting = [
            [
                row
                for row in itertools.permutations(range(4))
                if all(max(group, key=row.__getitem__) == max(group, key=true.__getitem__) for group in own)
            ]
            for true, own in zip(values, asked, strict=True)
        ]
        proved = all(round_robin(rows) == picks for rows in itertools.product(*fitting))
        assert draft_sync(values, algorithm=scripted(*script)).guarantee.holds == proved
        verdicts.add(proved)
    assert verdicts == {True, False}


def test_nor_is_going_round_the_protocol():
    class Hasty(Tournament):
        def __call__(self, draft):
            return scripted()(draft)

    async def greedy(draft):
        yield Scores(0, [0, 1])
        for item in 1, 0:
            draft.give_turn(0)
            yield fd.Pick(0, item)

    async def idle(draft):
        draft.stop()
        yield []

    for algorithm, words in (Hasty(), "do not show"), (greedy, "order of turns"), (idle, "order of turns"):
        assert words in str(draft_sync([[1, 2], [1, 2]], algorithm=algorithm).guarantee)


def test_two_values_for_one_item_prove_nothing():
    values = iter([1, 2, 3])
    result = draft_sync(
        [[0, 0]], lambda query: next(values), algorithm=scripted(*[Scores(0, [n]) for n in (0, 1, 0)])
    )
    assert "gave different values to 0" in str(result.guarantee)


def test_answers_in_a_circle_prove_nothing():
    beats = {(0, 1): 1, (1, 2): 2, (0, 2): 0}
    script = scripted(Matches(0, list(beats)))
    result = fd.allocate_sync(["Ana"], range(3), lambda query: beats[query.items], algorithm=script)
    assert "go in a circle" in str(result.guarantee)


@pytest.mark.parametrize("rho", [0, 0.1])
def test_a_built_in_that_is_delegated_to_keeps_its_guarantee_or_its_caveat(rho):
    def through(inner):
        async def outer(draft):
            yield inner(draft)

        return draft_sync(instance("identical", 4, 40), algorithm=outer, rho=rho).guarantee

    assert through(Tournament()).holds
    assert through(Values()).holds
    assert through(Values(median=3)).doubts == ("each value is the median of 3 scores",)


@pytest.mark.parametrize(
    ("script", "rules", "turns"),
    [
        ([GiveTurn(2)], None, [2, 0, 1, 2, 0]),
        ([Pass(0)], None, [1, 2, 0, 1, 2]),
        ([Pass(0)], fd.Rules(max_items={1: 1, 2: 1}), [1, 2, 0, 0, 0]),
        ([GiveTurn(1)], fd.Rules(max_items=1), [1, 0, 2]),
        ([Pass(0)], fd.Rules(weights={0: 3}), [1, 2, 0, 0, 0]),
        ([GiveTurn(2), Pass(2)], fd.Rules(order="snake"), [0, 1, 2, 2, 1]),
        ([fd.Pick(0, 4), Stop()], None, [0]),
    ],
)
def test_an_algorithm_can_give_a_turn_pass_and_stop(script, rules, turns):
    result = draft_sync(np.ones((3, 5)), algorithm=scripted(*script), rules=rules)
    assert [pick.agent for pick in result.picks] == turns
    assert len(result.unallocated) == 5 - len(turns)
    assert result.rule == "script"
    assert "round-robin" not in str(result.guarantee)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ([Pass(1)], "passed for agent 1, but it is not her turn"),
        ([fd.Pick(0, 0), GiveTurn(0)], "agent 0, who cannot pick"),
        ([Stop(), GiveTurn(0)], "cannot pick"),
        ([GiveTurn(1, among={2}), fd.Pick(1, 0)], "not open to her"),
        ([GiveTurn(5)], "an agent is its number"),
        ([Rule(None)], "a text"),
    ],
)
def test_a_move_against_the_rules_is_refused(script, words):
    with pytest.raises(fd.AlgorithmError, match=words):
        draft_sync(np.ones((2, 3)), algorithm=scripted(*script), rules=fd.Rules(max_items=1))


def ef1(values, bundles):
    """Envy ends when one item leaves either bundle."""
    for row, own in zip(values, bundles, strict=True):
        for other in bundles:
            envy = sum(row[other]) - sum(row[own])
            if envy > max([0, *row[other], *-row[own]]):
                return False
    return True


def test_double_is_ef1_for_goods_and_chores_mixed_where_round_robin_is_not():
    plain = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        values = rng.integers(-6, rng.integers(0, 7), (rng.integers(1, 5), rng.integers(0, 10)))
        result = draft_sync(values, algorithm="double", rules=fd.Rules(lottery=True), seed=seed)
        assert ef1(values, list(result.bundles.values()))
        assert (result.unallocated, result.rule, result.guarantee.holds) == ([], "double round-robin", True)
        assert str(result.guarantee).startswith("Under the rule 'double round-robin'")
        plain.append(ef1(values, list(draft_sync(values).bundles.values())))
    assert not all(plain)


@pytest.mark.anyio
async def test_a_draft_under_its_own_rule_replays_and_is_explained(tmp_path):
    values, path = instance("uniform", 3, 8) - 0.7, tmp_path / "draft.db"
    first = await draft(values, Panel(values), algorithm="double", journal=path)
    again = await fd.allocate(range(3), range(8), None, journal=path)
    assert again == first
    assert [(one.agent, one.item) for one in explain_all(again)] == pairs(first)


def test_double_uses_public_names_only():
    tree = ast.parse(inspect.getsource(double))
    imports = [one for one in tree.body if isinstance(one, ast.ImportFrom) and "fairdraft" in one.module]
    assert {name.name for one in imports for name in one.names} <= {*fd.__all__, *fd.algorithms.__all__}
    attributes = [one for one in ast.walk(tree) if isinstance(one, ast.Attribute)]
    used = {one.attr for one in attributes if getattr(one.value, "id", "") == "draft"}
    page = Path(__file__).parents[2] / "docs" / "writing-an-algorithm.md"
    assert set() < used <= set(re.findall(r"`(\w+)", page.read_text(encoding="utf-8")))
