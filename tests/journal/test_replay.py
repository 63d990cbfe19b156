"""A finished journal replays with no oracle, even for an algorithm that would have asked otherwise."""

import itertools
import json

import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.algorithms import catalogue
from fairdraft.report import explain_all

pytestmark = pytest.mark.anyio

ALGORITHMS = ["tournament", "values", "quantiles", fd.algorithms.Frugal(choose=4)]


@pytest.mark.parametrize("writer", ALGORITHMS, ids=str)
@pytest.mark.parametrize("rho", [0, 0.1])
async def test_any_algorithm_replays_the_journal_of_any_other(panel, path, writer, rho):
    first = await panel.run(path, algorithm=writer, rho=rho)
    before = path.read_bytes()
    expected = [fd.Pick(panel.agents[a], panel.items[i]) for a, i in round_robin(panel.values)]
    for reader, asked_rho in itertools.product(ALGORITHMS, (0, 0.1)):
        again = await panel.replay(path, algorithm=reader, rho=asked_rho, seed=7)
        assert again.picks == expected
        assert again.guarantee.confidence == first.guarantee.confidence
        assert (again.stats.calls, again.stats.replayed) == (0, again.stats.queries)
    assert path.read_bytes() == before


async def test_a_later_release_gives_the_same_result_and_reasons(panel, path, monkeypatch):
    rules = fd.Rules(order="snake", lottery=True, copies={"rug": 2}, forbidden={"Ben": ["ring"]})
    first = await panel.run(path, rules=rules, seed=3)
    monkeypatch.setitem(catalogue.BY_NAME, "tournament", fd.algorithms.Values())
    async with fd.stream(panel.agents, panel.items, None, journal=path, rules=rules, seed=3) as events:
        assert [event async for event in events if isinstance(event, fd.Pick)] == first.picks
        again = await events.result()
    assert again == first
    assert list(map(str, explain_all(again))) == list(map(str, explain_all(first)))


async def test_a_wrong_answer_that_was_outvoted_does_not_come_back(path):
    async def oracle(query):
        return "y" if query.repeat else "x"

    first = await fd.allocate(["a", "b"], ["x", "y"], oracle, rho=0.2, journal=path)
    again = await fd.allocate(["a", "b"], ["x", "y"], None, journal=path)
    assert again.bundles == first.bundles == {"a": ["y"], "b": ["x"]}


async def test_picks_are_not_carried_over_to_another_order_of_turns(panel, path):
    await panel.run(path, algorithm="frugal", rules=fd.Rules(lottery=True), seed=1)
    for options in ({}, {"rules": fd.Rules(lottery=True), "seed": 2}):
        with pytest.raises(fd.OracleError, match="does not hold that answer"):
            await panel.replay(path, algorithm="values", **options)
    assert json.loads(fd.Journal(path).export("json"))["finished"]


async def test_picks_do_not_outlive_a_retraction(panel, path):
    async with fd.Journal(path).open(panel.agents, panel.items) as journal:
        await panel.run(journal)
        await journal.retract(journal.answers("Ana")[0][0])
        with pytest.raises(fd.OracleError, match="does not hold that answer"):
            await panel.replay(journal)


async def test_a_run_that_stopped_does_not_undo_one_that_finished(panel, path):
    first = await panel.run(path)
    with pytest.raises(fd.BudgetError):
        await panel.run(path, algorithm="values", budget=2)
    assert (await panel.replay(path, algorithm="values")).picks == first.picks


async def test_stored_answers_keep_the_caveat_of_their_oracle(panel, path):
    panel.traits = fd.Traits(caveat="it is a guess")
    await panel.run(path, rho=0.1)
    del panel.traits
    for run in (panel.replay, panel.run):
        for algorithm in ("tournament", "values"):
            assert (await run(path, rho=0.1, algorithm=algorithm)).guarantee.doubts == ("it is a guess",)
