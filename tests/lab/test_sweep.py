import math
import multiprocessing
import os
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.lab import simulate, sweep, table1, uniform
from fairdraft.lab.trials import wilson

SMALL = {"sizes": [(3, 9)], "preferences": "uniform", "trials": 10}


async def first_listed(draft):
    while (agent := draft.turn) is not None:
        yield fd.Pick(agent, draft.open(agent)[0])


async def broken(draft):
    yield fd.Pick(draft.turn, 1 // 0)


def fatal(n, m, *, seed):
    os._exit(3)


class Refusing(Executor):
    def submit(self, *args, **kwargs):
        raise AssertionError("a trial was started")


def test_the_rates_agree_with_a_count_made_outside():
    seen = []

    def recorded(n, m, *, seed):
        seen.append(uniform(n, m, seed=seed))
        return seen[-1]

    (row,) = simulate(algorithms=first_listed, sizes=[(2, 4)], preferences=recorded, rho=0, trials=60)
    wrong = sum(set(round_robin(values)) != {(0, 0), (1, 1), (0, 2), (1, 3)} for values in seen)
    fair = sum(a[0] + a[2] >= min(a[1], a[3]) and b[1] + b[3] >= min(b[0], b[2]) for a, b in seen)
    assert len({values.tobytes() for values in seen}) == row.trials == 60
    assert 0 < wrong < 60
    assert 0 < fair < 60
    assert (row.failure_rate, row.unwarned_rate, row.ef1_rate) == (wrong / 60, wrong / 60, fair / 60)
    assert (row.algorithm, row.preferences, row.queries) == ("first_listed", "recorded", 0)


def test_the_costs_agree_with_runs_made_outside():
    seen = []

    def recorded(n, m, *, seed):
        seen.append(uniform(n, m, seed=seed))
        return seen[-1]

    (row,) = simulate(algorithms="quantiles", sizes=[(2, 12)], preferences=recorded, rho=0, trials=8)
    stats = [
        fd.allocate_sync(range(2), range(12), fd.TableOracle(v), algorithm="quantiles").stats for v in seen
    ]
    assert row.queries == pytest.approx(np.mean([one.queries for one in stats]))
    assert row.queries_sd == pytest.approx(np.std([one.queries for one in stats], ddof=1))
    assert row.round_trips == pytest.approx(np.mean([one.round_trips for one in stats]))
    assert (row.failure_rate, row.ef1_rate) == (0, 1)


@pytest.mark.parametrize("hits", [0, 1, 17, 40])
def test_the_interval_ends_where_the_score_test_starts_to_reject(hits):
    low, high = wilson(hits, 40)
    assert low <= hits / 40 <= high
    for end in {low, high} - {0, 1}:
        assert abs(hits - 40 * end) / math.sqrt(40 * end * (1 - end)) == pytest.approx(1.95996, abs=1e-4)


def test_a_row_depends_on_its_case_and_the_seed_alone(monkeypatch):
    options = SMALL | {"algorithms": ["sort", "values"], "rho": 0.2, "adversaries": "adaptive"}
    rows = simulate(**options)
    monkeypatch.setattr(sweep, "TASK", 1)
    monkeypatch.setattr(sweep, "IN_FLIGHT", 3)
    with ThreadPoolExecutor(3) as threads:
        assert simulate(**options, executor=threads) == rows
        assert simulate(**options | {"algorithms": "values"}, executor=threads) == rows[1:]
        assert simulate(**options, seed=1, executor=threads) != rows
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh:
        assert simulate(**options, executor=fresh) == rows


@pytest.mark.anyio
async def test_it_works_inside_an_event_loop():
    (row,) = simulate(**SMALL, algorithms="values", rho=0)
    assert row.queries == 27


def test_settings_that_would_only_repeat_another_are_left_out():
    rows = simulate(**SMALL, algorithms=["sort", "values"], adversaries=["swap", lambda _: 9, lambda _: -9])
    assert [(row.algorithm, row.noise) for row in rows] == [
        ("sort", "none"),
        ("values", "none"),
        ("sort", "flips"),
        ("values", "swap"),
        ("values", "<lambda>"),
        ("values", "<lambda>"),
    ]


def test_noise_beyond_the_assumption_is_counted_and_stops_nothing():
    options = SMALL | {"algorithms": "sort", "rho": 0.05}
    fair, understated, coin = simulate(**options, true_rho=[0.05, 0.3, 0.5])
    assert fair.stopped_rate == 0
    assert fair.withdrawn_rate < 0.2 < 0.8 < understated.withdrawn_rate + understated.stopped_rate
    assert coin.failure_rate >= coin.stopped_rate > 0.5
    assert coin.queries > 0


def test_only_the_answers_withdraw_the_guarantee():
    (row,) = simulate(**SMALL, algorithms="values", rho=0.1, noise="bias:0.5")
    assert (row.true_rho, row.withdrawn_rate, row.failure_rate) == (None, 0, 0)


def test_given_preferences_keep_their_names_rules_and_ties():
    rules = fd.Rules(order="snake", forbidden={"Ana": ["x"]}, copies={"y": 2}, lottery=True)
    given = fd.Preferences(
        ("Ana", "Ben"), tuple("xyzw"), np.array([[9.0, 1, 1, 1], [2, 2, 3, 0]]), rules=rules
    )
    rows = simulate(algorithms=["values", "tournament"], preferences=given, rho=0, trials=6)
    assert [(row.agents, row.items, row.failure_rate) for row in rows] == [(2, 4, 0)] * 2
    assert rows[0].queries == 7


def test_progress_counts_every_trial():
    calls = []
    simulate(**SMALL, algorithms=["values", "scan"], rho=0, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert (calls[0], calls[-1]) == ((0, 20), (20, 20))


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"algorithms": broken}, fd.AlgorithmError, "ZeroDivision"),
        ({"preferences": lambda n, m, seed: 1 // 0}, fd.FairdraftError, "a trial could not be run: ZeroDiv"),
        ({"preferences": lambda n, m, seed: [[1]]}, fd.InputError, "1 rows"),
    ],
)
def test_a_fault_in_the_callers_code_is_raised(options, error, cause):
    with pytest.raises(error, match=cause):
        simulate(**SMALL | options)


@pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="workers must see this file")
def test_a_worker_that_dies_is_reported_and_none_is_left():
    before = set(multiprocessing.active_children())
    with pytest.raises(fd.FairdraftError, match="a trial could not be run"):
        simulate(**SMALL | {"preferences": fatal})
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithms": ["sort", "quick"]}, "no algorithm 'quick'"),
        ({"algorithms": []}, "algorithms is empty"),
        ({"sizes": (3, 9)}, "list of pairs"),
        ({"sizes": [(0, 9)]}, "agents must be at least 1"),
        ({"sizes": [(10**5, 10**5)]}, "limit"),
        ({"preferences": "mallows"}, "needs a number for phi"),
        ({"preferences": "mallows:2"}, "phi"),
        ({"preferences": "uniform:2"}, "takes no number"),
        ({"noise": "hiss"}, "no noise 'hiss'"),
        ({"noise": "bradley-terry:nan"}, "scale"),
        ({"adversaries": "nobody"}, "no adversary"),
        ({"rho": [0.1, 0.5]}, "rho must"),
        ({"rho": 0.499999}, "limit"),
        ({"true_rho": 2}, "true_rho"),
        ({"delta": 0}, "delta must"),
        ({"rho": np.linspace(0, 0.4, 5000)}, "20,000 settings"),
        ({"trials": 0}, "trials"),
        ({"trials": 10**7}, "trials"),
        ({"seed": 0.5}, "seed"),
        ({"rules": fd.Rules(weights={5: 2})}, "weights names 5"),
        ({"executor": 4}, "executor"),
    ],
)
def test_bad_input_is_refused_before_any_trial(options, cause):
    with pytest.raises(fd.InputError, match=cause):
        simulate(**SMALL | {"executor": Refusing()} | options)


def test_each_row_of_table_1_lies_between_its_bounds():
    points = table1(agents=3, items=[12, 24], trials=1)
    assert len({point.row for point in points}) == 6
    for point in points:
        assert 0 < point.lower < point.queries
        if point.algorithm in ("frugal", "values"):
            assert point.queries <= point.upper
        if point.algorithm == "majority":
            assert point.queries == point.upper


def test_a_callers_executor_is_left_open_with_nothing_waiting(monkeypatch):
    monkeypatch.setattr(sweep, "TASK", 1)
    seeds, release = [], threading.Event()

    def slow(n, m, *, seed):
        seeds.append(seed)
        release.wait()
        return uniform(n, m, seed=seed)

    def interrupt(done, total):
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as thread:
        with pytest.raises(KeyboardInterrupt):
            simulate(**SMALL | {"preferences": slow}, executor=thread, progress=interrupt)
        release.set()
        assert thread.submit(len, seeds).result() <= 1
