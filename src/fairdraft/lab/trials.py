"""One trial, and the sum of many. A trial depends on its setting, the seed and its number alone."""

from __future__ import annotations

import functools
import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.api import allocate_sync
from fairdraft.lab.scoring import regret
from fairdraft.lab.settings import Case, Setting, Z
from fairdraft.model.errors import UnsettledError
from fairdraft.model.fairness import is_ef1
from fairdraft.model.oracle import Traits
from fairdraft.model.preferences import Preferences
from fairdraft.model.recording import Recording
from fairdraft.model.results import Result, Stats
from fairdraft.oracles.recorded import RecordedOracle
from fairdraft.oracles.table import TableOracle


@attrs.frozen(kw_only=True)
class Row(Case):
    """A case and what came of it. Each rate is a share of all trials."""

    trials: int
    queries: float
    """The mean number of questions, counting stopped runs as far as they came."""
    queries_sd: float
    round_trips: float
    failure_rate: float
    """Runs that stopped, or gave somebody other items than her true preferences would."""
    failure_low: float
    """With `failure_high`, Wilson's 95% confidence interval."""
    failure_high: float
    ef1_rate: float
    """Runs that ended in an allocation that is EF1 by the true values."""
    withdrawn_rate: float
    """Runs that ended, but without a guarantee."""
    stopped_rate: float
    """Runs that raised `UnsettledError`."""
    unwarned_rate: float
    """Runs that were wrong, though their guarantee held."""
    regret: float = 0.0
    """The mean `regret` of the runs that ended: 0 if none did."""
    regret_sd: float = 0.0
    last_gain: float = 0.0
    """In those runs, how much more the last agent's bundle was worth to her than her true one, on average."""


def run_trials(setting: Setting, numbers: range) -> Counter[str]:
    """Totals in exact numbers, which add up the same however the trials are shared out."""
    totals: Counter[str] = Counter()
    # A forked worker still seems to be inside its parent's event loop, if there was one. A new thread is not.
    with ThreadPoolExecutor(1) as thread:
        for outcome in thread.map(functools.partial(_trial, setting), numbers):
            totals.update(outcome)
    return totals


def summarise(setting: Setting, totals: Counter[str]) -> Row:
    trials, ended = setting.trials, setting.trials - totals["stopped"]
    low, high = wilson(totals["failure"], trials)
    rates: dict[str, Any] = {
        f"{key}_rate": totals[key] / trials for key in ("failure", "ef1", "withdrawn", "stopped", "unwarned")
    }
    return Row(
        **attrs.asdict(setting.case),
        trials=trials,
        queries=totals["queries"] / trials,
        queries_sd=_deviation(totals["queries"], totals["queries squared"], trials),
        round_trips=totals["round_trips"] / trials,
        failure_low=low,
        failure_high=high,
        regret=float(totals["regret"] / max(ended, 1)),
        regret_sd=_deviation(totals["regret"], totals["regret squared"], ended),
        last_gain=float(totals["last_gain"] / max(ended, 1)),
        **rates,
    )


def wilson(hits: int, trials: int) -> tuple[float, float]:
    """The 95% score interval for a share."""
    middle, half = hits + Z * Z / 2, Z * math.sqrt(hits * (trials - hits) / trials + Z * Z / 4)
    low, high = (middle - half) / (trials + Z * Z), (middle + half) / (trials + Z * Z)
    return low if hits else 0.0, high if hits < trials else 1.0


def _deviation(total: float, squares: float, count: int) -> float:
    return math.sqrt((count * squares - total**2) / max(count * (count - 1), 1))


def _trial(setting: Setting, number: int) -> dict[str, Any]:
    case, stage = setting.case, setting.stage
    # The case takes no part, so that every algorithm meets the same inputs.
    for_values, for_noise, for_draft = (
        np.random.SeedSequence([setting.seed % 2**128, number]).generate_state(3, np.uint64).tolist()
    )
    rules: dict[str, Any] = {"rules": stage.rules, "seed": for_draft}
    options: dict[str, Any] = rules | {"algorithm": setting.algorithm, "rho": case.rho, "delta": case.delta}
    oracle = _oracle(setting, for_values, for_noise, options)
    # A real judge does not own up to her faults, so here only the answers can withdraw the guarantee.
    vars(oracle)["traits"] = Traits()
    try:
        result = allocate_sync(stage.agents, stage.items, oracle, **options)
    except UnsettledError as error:
        stats, outcome = cast(Stats, error.stats), {"stopped": True, "failure": True}
    else:
        values = oracle.values
        if isinstance(setting.source, Recording):  # Its scores are on no scale that can be added up.
            values = np.array([np.unique(row, return_inverse=True)[1] + 1.0 for row in values])
        exact = setting.algorithm if result.guarantee.own_rule else "values"
        truth = allocate_sync(stage.agents, stage.items, TableOracle(values), algorithm=exact, **rules)
        stats, outcome = result.stats, _outcome(result, truth, values)
    return {
        "queries": stats.queries,
        "queries squared": stats.queries**2,
        "round_trips": stats.round_trips,
        **outcome,
    }


def _oracle(setting: Setting, for_values: int, for_noise: int, options: dict[str, Any]) -> TableOracle:
    """The oracle of one trial, from its two seeds and the options of its draft."""
    case, source, noise = setting.case, setting.source, setting.noise
    if isinstance(source, Recording):
        return RecordedOracle(source, agents=case.agents, seed=for_values)
    values = (
        source.values if isinstance(source, Preferences) else source(case.agents, case.items, seed=for_values)
    )
    if noise.aim:
        return noise.make(values, **{noise.aim: setting.stage.agents[-1]}, **options)
    return noise.make(values, seed=for_noise, **{"rho": case.true_rho} if noise.has_rate else {})


def _outcome(
    result: Result[Any, Any], truth: Result[Any, Any], values: NDArray[np.float64]
) -> dict[str, Any]:
    """How a result compares with the one that right answers give."""
    numbers, holds = result._terms.item_numbers, result.guarantee.holds
    bundles, due = (
        [sorted(map(numbers.__getitem__, items)) for items in one.bundles.values()] for one in (result, truth)
    )
    missed = Fraction(regret(result, values))
    return {
        "failure": bundles != due,
        "ef1": is_ef1(values, bundles),
        "withdrawn": not holds,
        "unwarned": bundles != due and holds,
        "regret": missed,
        "regret squared": missed**2,
        "last_gain": Fraction(values[-1, bundles[-1]].sum() - values[-1, due[-1]].sum()),
    }
