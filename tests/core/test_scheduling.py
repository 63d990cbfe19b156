"""Batches, limits, no barrier, timing independence, and being a good guest."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path

import anyio
import pytest
from helpers import NOISELESS, Panel, draft, instance, truth
from reference import pairs, round_robin

import fairdraft as fd

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize(("max_batch", "concurrency"), [(1, 1), (7, 3), (16, 5)])
async def test_the_limits_are_reached_and_held(max_batch, concurrency):
    values = instance("uniform", 6, 40)

    gate, sizes, flying, peak = anyio.Event(), [], 0, 0

    class Held:
        async def answer(self, queries):
            nonlocal flying, peak
            sizes.append(len(queries))
            flying += 1
            peak = max(peak, flying)
            await gate.wait()
            await anyio.lowlevel.checkpoint()
            flying -= 1
            return [truth(values, query) for query in queries]

    async with anyio.create_task_group() as group:
        group.start_soon(lambda: draft(values, Held(), max_batch=max_batch, concurrency=concurrency))
        await anyio.wait_all_tasks_blocked()
        gate.set()
    assert (max(sizes), peak) == (max_batch, concurrency)


@pytest.mark.parametrize("algorithm", ["tournament", "sort", "values", "quantiles"])
async def test_the_first_questions_of_all_agents_share_a_batch(algorithm):
    values = instance("uniform", 5, 30)
    panel = Panel(values)
    await draft(values, panel, algorithm=algorithm, max_batch=1000)
    assert {query.agent for query in panel.batches[0]} == set(range(5))


@pytest.mark.parametrize("algorithm", NOISELESS)
async def test_round_trips_are_the_rounds_that_an_oracle_in_lockstep_sees(algorithm):
    values = instance("alike", 4, 40)
    panel = Panel(values)
    result = await draft(values, panel, algorithm=algorithm, max_batch=10**6, concurrency=1)
    assert result.stats.round_trips == len(panel.batches) == result.stats.calls


@pytest.mark.parametrize("algorithm", ["tournament", "sort", "values", "quantiles"])
@pytest.mark.parametrize("shape", ["function", "mapping", "batch"])
async def test_one_slow_agent_does_not_hold_up_the_others(algorithm, shape):
    values, gate = instance("uniform", 4, 60), anyio.Event()
    panel, results = Panel(values, dawdle=1), []

    async def oracle(query):
        if query.agent == 3:
            await gate.wait()
        return await panel.one(query)

    class Batch:
        async def answer(self, queries):
            return [await oracle(query) for query in queries]

    given = {"function": oracle, "mapping": dict.fromkeys(range(4), oracle), "batch": Batch()}[shape]
    async with fd.stream(range(4), range(60), given, algorithm=algorithm, max_batch=1) as events:
        with anyio.fail_after(60):
            async for event in events:
                if isinstance(event, fd.Pick):
                    results.append((event.agent, event.item))
                    if len(results) == 3:
                        assert all(query.agent != 3 for query in panel.asked)
                        gate.set()
    assert results == round_robin(values)


@pytest.mark.parametrize(
    "algorithm", [*NOISELESS, fd.algorithms.Tournament(choose=4), fd.algorithms.Tournament(hint=range(48))]
)
@pytest.mark.parametrize("kind", ["uniform", "alike"])
async def test_timing_changes_nothing(algorithm, kind):
    values = instance(kind, 6, 48)
    expected, questions = await draft(values, algorithm=algorithm), []
    for dawdle, max_batch, concurrency in (None, 64, 8), (1, 5, 6), (2, 11, 50):
        panel = Panel(values, dawdle)
        result = await draft(values, panel, algorithm=algorithm, max_batch=max_batch, concurrency=concurrency)
        assert result == expected
        questions.append(panel.by_agent())
    assert questions[0] == questions[1] == questions[2]


def test_the_hash_seed_changes_nothing():
    code = """
import fairdraft as fd
from helpers import NOISELESS
async def oracle(query):
    print(query)
    return len(query.item) if isinstance(query, fd.Value) else min(query.items)
for algorithm in NOISELESS:
    fd.allocate_sync("abcde", [str(7**i) for i in range(40)], oracle, algorithm=algorithm)
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[1],
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed in "12"
    ]
    assert sorted(outputs[0].splitlines()) == sorted(outputs[1].splitlines()) != []


@pytest.mark.parametrize("shape", ["table", "batch", "function", "no questions"])
async def test_an_instant_oracle_lets_other_tasks_run_and_can_be_cancelled(shape):
    values = instance("uniform", 2, 30_000)
    oracle = {"batch": Panel(values), "function": Panel(values).one}.get(shape)
    finished = []

    async def run():
        finished.append(
            await draft(values, oracle, algorithm="values" if shape == "no questions" else "scan")
        )

    async with anyio.create_task_group() as group:
        group.start_soon(run)
        for _ in range(8):
            await anyio.lowlevel.checkpoint()
        group.cancel_scope.cancel()
    assert not finished


@pytest.mark.parametrize("ending", ["cancelled", "failed", "left", "raised"])
async def test_no_call_task_or_generator_outlives_the_run(ending):
    flying, closed = set(), []

    async def oracle(query):
        flying.add(query)
        try:
            if query.agent == 3 and ending == "failed":
                raise OSError
            await anyio.sleep_forever()
        finally:
            flying.discard(query)

    async def part(agent):
        try:
            yield fd.Compare(agent, 0, 1)
        finally:
            closed.append(agent)

    async def algorithm(draft):
        try:
            yield [part(agent) for agent in range(4)]
        finally:
            closed.append("all")

    async def run(scope):
        async with fd.stream(range(4), range(4), oracle, algorithm=algorithm) as events:
            await anyio.wait_all_tasks_blocked()
            assert len(flying) == (0 if ending == "failed" else 4)
            if ending == "raised":
                raise KeyError("the caller's own")
            if ending == "cancelled":
                scope.cancel()
            if ending != "left":
                await events.result()

    tasks = len(anyio.get_running_tasks())
    with anyio.CancelScope() as scope:
        if error := {"failed": fd.OracleError, "raised": KeyError}.get(ending):
            with pytest.raises(error):
                await run(scope)
        else:
            await run(scope)
    assert scope.cancelled_caught == (ending == "cancelled")
    assert not flying
    assert closed == [3, 2, 1, 0, "all"]
    assert len(anyio.get_running_tasks()) == tasks


def test_asyncios_own_timeout_and_a_stray_cancellation():
    async def silent(query):
        await asyncio.Event().wait()

    async def stray(query):
        raise asyncio.CancelledError

    async def main():
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(fd.allocate("ab", "xyz", silent), 0.01)
        with pytest.raises(fd.OracleError, match=r"asking agent .* cancelled from within"):
            await fd.allocate("ab", "xyz", stray)
        assert len(asyncio.all_tasks()) == 1

    asyncio.run(main())


async def test_many_drafts_share_one_loop():
    async def one(seed):
        values = instance("uniform", 3, 9, seed)
        right[seed] = pairs(await draft(values, Panel(values, seed))) == round_robin(values)

    right = {}
    async with anyio.create_task_group() as group:
        for seed in range(100):
            group.start_soon(one, seed)
    assert right == dict.fromkeys(range(100), True)


async def test_a_stream_gives_every_pick_and_rising_progress():
    values = instance("uniform", 3, 20)
    async with fd.stream(range(3), range(20), Panel(values, 0)) as events:
        seen = [event async for event in events]
        result = await events.result()
    assert [event for event in seen if isinstance(event, fd.Pick)] == result.picks
    progress = [event for event in seen if isinstance(event, fd.Progress)]
    assert len(progress) > 2
    assert [event.queries for event in progress] == sorted(event.queries for event in progress)
    stats = result.stats
    assert seen[-1] == fd.Progress(picks=20, total=20, queries=stats.queries, round_trips=stats.round_trips)


async def test_a_stream_refuses_an_unknown_option_and_has_no_result_once_left():
    with pytest.raises(TypeError, match="colour"):
        await fd.stream("a", "xy", Panel([]), colour=1).__aenter__()
    async with fd.stream("a", "xy", lambda query: anyio.sleep_forever()) as events:
        pass
    with pytest.raises(fd.DraftError, match="left before"):
        await events.result()
