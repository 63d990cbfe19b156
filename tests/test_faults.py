"""Timeouts, retries, limits and cancellation. Time is trio's mock clock, never the wall's."""

import asyncio
import contextlib
import functools
import json
import math
import random
from collections import Counter
from itertools import pairwise

import anyio
import numpy as np
import pytest
import trio
import trio.testing
from reference import pairs, round_robin

import fairdraft as fd

VALUES = np.random.default_rng(1).random((3, 10))
EXPECTED = round_robin(VALUES)


def right(query):
    row = VALUES[query.agent]
    return row[query.item] if isinstance(query, fd.Value) else max(query.items, key=row.__getitem__)


class Service:
    """Answers rightly, except that its first calls raise the errors given, or hang for "hang"."""

    def __init__(self, *faults, **traits):
        self.faults = list(faults)
        self.traits = fd.Traits(**traits)
        self.batches, self.times = [], []
        self.busy = 0

    async def answer(self, queries):
        self.batches.append(queries)
        self.times.append(anyio.current_time())
        fault = self.faults.pop(0) if self.faults else None
        self.busy += 1
        try:
            await (anyio.sleep_forever() if fault == "hang" else anyio.lowlevel.checkpoint())
        finally:
            self.busy -= 1
        if fault:
            raise fault
        return self.replies(queries)

    def replies(self, queries):
        return [right(query) for query in queries]

    @property
    def gaps(self):
        return [later - earlier for earlier, later in pairwise(self.times)]

    @property
    def asked(self):
        return [query for batch in self.batches for query in batch]


async def allocate(oracle, **options):
    return await fd.allocate(range(3), range(10), oracle, **options)


def in_mock_time(oracle, **options):
    clock = trio.testing.MockClock(autojump_threshold=0)
    return trio.run(functools.partial(allocate, oracle, **options), clock=clock)


def test_a_call_that_hangs_is_timed_out_and_made_again():
    service = Service("hang")
    result = in_mock_time(service, timeout=100, retries=1, backoff=2, concurrency=1)
    assert pairs(result) == EXPECTED
    assert service.batches[0] == service.batches[1]
    assert 101 <= service.gaps[0] <= 102
    assert (result.stats.calls, result.stats.retries) == (len(service.batches), 1)


@pytest.mark.anyio
async def test_a_timeout_with_no_retry_left_stops_the_run():
    service = Service("hang")
    with pytest.raises(fd.OracleError, match=r"timed out .* 0\.01 s"):
        await allocate(service, timeout=0.01)
    assert not service.busy


def test_retries_are_bounded_and_back_off_up_to_30_seconds():
    service = Service(*[ConnectionError("down")] * 20)
    with pytest.raises(fd.OracleError, match=r"\(8 tries\): ConnectionError: down") as caught:
        in_mock_time(service, retries=7, backoff=2, concurrency=1)
    assert caught.value.query in service.batches[0]
    assert isinstance(caught.value.__cause__, ConnectionError)
    for gap, longest in zip(service.gaps, [2, 4, 8, 16, 30, 30, 30], strict=True):
        assert longest / 2 <= gap <= longest


@pytest.mark.parametrize(("fault", "retries"), [(ValueError("odd"), None), (fd.OracleError("bad key"), 5)])
def test_what_is_not_retried(fault, retries):
    service = Service(None, fault)
    with pytest.raises(fd.OracleError, match=str(fault)) as caught:
        in_mock_time(service, retries=retries, concurrency=1)
    assert len(service.batches) == 2
    assert caught.value.stats.queries == len(service.batches[0])


def test_try_again_quietens_that_oracle_and_no_other():
    busy, other = Service(fd.TryAgain("slow down", after=90)), Service()
    result = in_mock_time({0: busy, 1: busy, 2: other}, retries=1, max_batch=1, algorithm="sort")
    assert pairs(result) == EXPECTED
    assert sum(time < 90 for time in busy.times) <= 8
    assert set(busy.times) == {0, 90}
    assert set(other.times) == {0}


def test_try_again_uses_no_retry():
    service = Service(*[fd.TryAgain("slow down", after=5)] * 9)
    result = in_mock_time(service, retries=0, concurrency=1)
    assert (pairs(result), result.stats.retries) == (EXPECTED, 9)
    assert service.gaps[:10] == [5] * 9 + [0]


@pytest.mark.parametrize("after", [None, 0, -1])
def test_a_wait_of_no_length_still_pauses(after):
    service = Service(*[fd.TryAgain("slow down", after=after)] * 7)
    in_mock_time(service, concurrency=1)
    assert service.gaps[:7] == [0.5, 1, 2, 4, 8, 10, 10]


@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize(("options", "seconds"), [({}, 300), ({"patience": 40}, 40)])
def test_it_gives_up_after_a_stated_time_with_no_answer(in_place, options, seconds):
    wait = fd.TryAgain("slow down", after=5)
    service = Service(*[] if in_place else [wait] * 1000)
    service.replies = lambda queries: [wait] * len(queries)
    with pytest.raises(fd.OracleError, match=rf"wait for {seconds} s .* raise patience.*slow down"):
        in_mock_time(service, max_batch=2, retries=3, **options)
    assert service.times[-1] == seconds
    assert len(service.times) <= seconds / 5 + 16


def test_a_wait_for_one_question_of_a_batch_keeps_the_rest():
    service = OneBad(fd.TryAgain("slow down", after=7))
    assert pairs(in_mock_time(service, concurrency=1)) == EXPECTED
    assert (service.batches[1], service.gaps[0]) == ([service.batches[0][2]], 7)


@pytest.mark.parametrize("after", ["5", math.nan, math.inf])
def test_a_wait_that_is_no_number_of_seconds_is_an_error(after):
    with pytest.raises(fd.OracleError, match="after must be"):
        in_mock_time(Service(fd.TryAgain("slow down", after=after)), retries=1)


def test_the_rate_limit_covers_all_oracles_and_their_retries():
    one, two = Service(OSError(), OSError()), Service()
    result = in_mock_time({0: one, 1: two, 2: two}, requests_per_minute=12, retries=2, max_batch=4)
    assert pairs(result) == EXPECTED
    gaps = [later - earlier for earlier, later in pairwise(sorted(one.times + two.times))]
    assert min(gaps) == pytest.approx(5)


def test_traits_are_defaults_that_the_caller_overrides():
    traits = {"timeout": 50, "retries": 1, "requests_per_minute": 6, "requests_per_call": 2, "max_batch": 3}
    service = Service("hang", **traits)
    assert pairs(in_mock_time(service, concurrency=1)) == EXPECTED
    assert 50 < service.gaps[0] < 51
    assert service.gaps[1:] == pytest.approx([20] * len(service.gaps[1:]))
    assert max(map(len, service.batches)) == 3

    service = Service("hang", "hang", **traits)
    in_mock_time(service, concurrency=1, timeout=7, retries=2, requests_per_minute=60, max_batch=2)
    assert 7 < service.gaps[0] < 8
    assert service.gaps[-1] == pytest.approx(2)
    assert max(map(len, service.batches)) == 2


def test_a_caveat_withdraws_the_guarantee():
    guarantee = in_mock_time(Service(caveat="it guesses")).guarantee
    assert (guarantee.holds, guarantee.doubts) == (False, ("it guesses",))


@pytest.mark.anyio
async def test_accepted_is_told_once_the_answer_is_in_the_journal(tmp_path):
    journal, told = fd.Journal(tmp_path / "draft.db"), []

    def accepted(queries):
        assert all(query in dict(journal.answers(query.agent)) for query in queries)
        told.extend(queries)

    service = Service(accepted=accepted)
    await allocate(service, journal=journal)
    assert Counter(told) == Counter(service.asked)


class OneBad(Service):
    def __init__(self, bad):
        super().__init__()
        self.bad = bad

    def replies(self, queries):
        replies = super().replies(queries)
        if len(self.batches) == 1:
            replies[2] = self.bad
        return replies


BAD = [("tournament", bad) for bad in (None, 99, [], ValueError("no"))]
BAD += [("values", bad) for bad in ("3", math.nan, math.inf, fd.INDIFFERENT)]


@pytest.mark.parametrize(("algorithm", "bad"), BAD)
def test_one_bad_answer_is_asked_again_alone(algorithm, bad):
    service = OneBad(bad)
    result = in_mock_time(service, algorithm=algorithm, retries=1, concurrency=1)
    assert pairs(result) == EXPECTED
    assert service.batches[1] == [service.batches[0][2]]
    assert len(service.asked) == result.stats.queries + 1


@pytest.mark.anyio
@pytest.mark.parametrize("bad", [None, fd.OracleError("never")])
async def test_a_bad_answer_that_stops_the_run_does_not_cost_the_rest_of_its_batch(tmp_path, bad):
    first, second = OneBad(bad), Service()
    with pytest.raises(fd.OracleError) as caught:
        await allocate(first, journal=tmp_path / "draft.db", concurrency=1)
    assert pairs(await allocate(second, journal=tmp_path / "draft.db")) == EXPECTED
    assert set(first.asked) & set(second.asked) == {caught.value.query} == {first.asked[2]}


@pytest.mark.anyio
@pytest.mark.parametrize(("budget", "rho"), [(7, 0), (60, 0.1)])
async def test_a_budget_stops_cleanly_and_resumes(tmp_path, budget, rho):
    total = (await allocate(Service(), rho=rho)).stats.queries
    service, picks = Service(), ()
    options = {"journal": tmp_path / "draft.db", "budget": budget, "rho": rho, "max_batch": 3}
    for run in range(1, math.ceil(total / budget)):
        with pytest.raises(fd.BudgetError, match="run again") as caught:
            await allocate(service, **options)
        assert len(service.asked) == run * budget
        assert caught.value.picks[: len(picks)] == picks
        picks = caught.value.picks
    assert picks
    assert pairs(await allocate(service, **options)) == EXPECTED
    assert len(service.asked) == len(set(service.asked)) == total
    assert pairs(await allocate(service, **options | {"budget": 0})) == EXPECTED


def test_retries_do_not_count_against_the_budget():
    total = in_mock_time(Service()).stats.queries
    assert pairs(in_mock_time(Service(OSError()), retries=1, budget=total)) == EXPECTED
    with pytest.raises(fd.BudgetError, match="not kept"):
        in_mock_time(Service(), budget=total - 1)


class Flaky(Service):
    """Fails in every way at random, and notes the good answers that it has handed over."""

    def __init__(self, seed):
        super().__init__()
        self.draw = random.Random(seed)
        self.given = []

    async def answer(self, queries):
        for _ in range(self.draw.randrange(6)):
            await anyio.lowlevel.checkpoint()
        return await super().answer(queries)

    def replies(self, queries):
        if (luck := self.draw.random()) < 0.1:
            raise self.draw.choice([OSError("reset"), fd.TryAgain("busy", after=0), TimeoutError()])
        if luck < 0.2:
            return self.draw.choice([None, "text", [], [*map(right, queries), 0]])
        bad = {query for query in queries if self.draw.random() < 0.1}
        self.given += [query for query in queries if query not in bad]
        return [self.draw.choice([None, KeyError()]) if query in bad else right(query) for query in queries]


@pytest.mark.anyio
@pytest.mark.parametrize(("algorithm", "rho"), [("tournament", 0), ("tournament", 0.1), ("values", 0.1)])
async def test_random_faults_change_nothing(algorithm, rho):
    calm = await allocate(Service(), algorithm=algorithm, rho=rho)
    for seed in range(5):
        service = Flaky(seed)
        result = await allocate(service, algorithm=algorithm, rho=rho, retries=50, backoff=1e-9, max_batch=5)
        assert result == calm
        assert result.stats.retries
        assert len(service.given) == len(set(service.given)) == calm.stats.queries


@pytest.mark.anyio
@pytest.mark.parametrize("seed", range(4))
async def test_cancellation_at_random_points_loses_no_answer(tmp_path, anyio_backend, seed):
    """On asyncio every other seed uses the loop's own cancellation, which knows nothing of shields."""
    service, draw, journal = Flaky(seed), random.Random(seed), fd.Journal(tmp_path / "draft.db")
    options = {"journal": journal, "rho": 0.1, "retries": 50, "backoff": 1e-9, "max_batch": 3}

    async def a_while():
        answers = len(service.given) + draw.randrange(6)
        while len(service.given) < answers:
            await anyio.lowlevel.checkpoint()
        for _ in range(draw.randrange(10)):
            await anyio.lowlevel.checkpoint()

    tasks = {task.id for task in anyio.get_running_tasks()}
    for _ in range(6):
        if anyio_backend == "asyncio" and seed % 2:
            task = asyncio.create_task(allocate(service, **options))
            await a_while()
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
        else:
            async with anyio.create_task_group() as group:
                group.start_soon(functools.partial(allocate, service, **options))
                await a_while()
                group.cancel_scope.cancel()
        assert not service.busy
        assert {task.id for task in anyio.get_running_tasks()} <= tasks
        if service.given:
            assert len(json.loads(journal.export("json"))["answers"]) == len(service.given)
    result = await allocate(service, **options)
    assert pairs(result) == EXPECTED
    assert result.stats.replayed
    assert len(service.given) == len(set(service.given)) == result.stats.queries


@pytest.mark.anyio
async def test_many_workers_hold_the_loop_no_longer_than_one(monkeypatch):
    """On a clock that only an answer advances, by a millisecond."""
    asked, seen = [], [0]
    monkeypatch.setattr("fairdraft.api.run.perf_counter", lambda: len(asked) / 1000)

    async def oracle(query):
        asked.append(query)
        return query.first

    async def watch():
        while True:
            await anyio.lowlevel.checkpoint()
            seen.append(len(asked))

    async with anyio.create_task_group() as group:
        group.start_soon(watch)
        await fd.allocate(range(20), range(40), oracle, concurrency=100)
        group.cancel_scope.cancel()
    assert max(np.diff(seen)) <= 15 < len(asked) / 10
