import math
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.lab import regret, simulate, sweep, table1, uniform, workers
from fairdraft.lab.settings import combine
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
    assert (row.failure_rate, row.withdrawn_rate, row.ef1_rate) == (wrong / 60, 1, fair / 60)
    better = [
        (values[turn % 2, turn:] > values[turn % 2, turn]).sum() for values in seen for turn in range(4)
    ]
    assert row.regret == pytest.approx(np.mean(better))
    assert row.regret_sd == pytest.approx(np.reshape(better, (60, 4)).mean(axis=1).std(ddof=1))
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
        ("sort", "swap"),
        ("values", "swap"),
        *[("sort", "<lambda>"), ("values", "<lambda>")] * 2,
    ]


def test_mistakes_that_nothing_gives_away_are_unwarned():
    (row,) = simulate(**SMALL, algorithms="values", rho=0, true_rho=0.3)
    assert row.unwarned_rate == row.failure_rate > 0.5


def test_regret_counts_only_what_is_open_to_her():
    values = {"Ana": {"x": 9, "y": 1, "z": 5, "w": 7}, "Ben": {"x": 1, "y": 2, "z": 2, "w": 0}}
    rules = fd.Rules(forbidden={"Ana": ["w"]}, assigned={"Ben": ["x"]})
    result = fd.allocate_sync(
        list(values), list("xyzw"), fd.TableOracle(values), algorithm=first_listed, rules=rules
    )
    assert [pick.item for pick in result.picks] == list("xyzw")
    assert regret(result, values) == 1 / 3


def test_the_default_trials_can_confirm_delta():
    rows = simulate(algorithms="values", sizes=[(2, 4)], preferences="uniform", rho=0.1, delta=0.05)
    assert rows[0].failure_high < 0.05
    for setting in combine(sizes=[(4, 20), (10, 100)], rho=0.1, delta=[0.05, 0.02], trials=None, seed=0):
        assert wilson(0, setting.trials)[1] < setting.case.delta


def test_the_rate_can_be_learnt():
    (row,) = simulate(**SMALL, algorithms="tournament", rho="auto", true_rho=0.1)
    assert (row.rho, row.true_rho) == ("auto", 0.1)
    assert row.failure_rate <= 0.1


def test_an_algorithm_with_its_own_rule_is_held_to_that_rule():
    (row,) = simulate(**SMALL, algorithms="double", rho=0)
    assert row.failure_rate == 0


def test_targeted_adversaries_move_the_last_agents_value():
    none, favour, harm = simulate(
        **SMALL, algorithms="frugal", rho=0, adversaries=["harm:0", "favour:2", "harm:2"]
    )
    assert harm.last_gain < none.last_gain == 0 < favour.last_gain


NOTEBOOK = """
import multiprocessing, os
from concurrent.futures import ProcessPoolExecutor
import fairdraft as fd
from fairdraft.lab import simulate

HERE = os.getpid()

async def first_listed(draft):
    while (agent := draft.turn) is not None:
        yield fd.Pick(agent, (yield fd.Choose(agent, draft.open(agent)[:2])))
        if len(draft.picks) == 3:
            yield fd.algorithms.Stop()

def liar(opening):
    assert os.getpid() != HERE
    return -opening.truth

multiprocessing.set_start_method("spawn")
options = dict(algorithms=first_listed, adversaries=liar, preferences="uniform", rho=0, true_rho=1, trials=2)
with ProcessPoolExecutor(1) as pool:
    (row,) = simulate(**options)
    assert [row] == simulate(**options, executor=pool) and row.failure_rate == 1
"""


def test_functions_of_a_notebook_reach_spawned_processes():
    subprocess.run([sys.executable, "-c", NOTEBOOK], check=True)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, **_: asked.append(count) or Executor())
    for count in 8, 200:
        with workers.local([], count):
            pass
    assert asked == [8, 61]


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
        ({"adversaries": "harm:0.5"}, "needs a number for lies"),
        ({"adversaries": "harm:-1"}, "lies must be"),
        ({"rho": "auto"}, "give the true rho"),
        ({"recording": 3}, "must be a path"),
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
