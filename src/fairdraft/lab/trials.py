"""One trial, and the sum of many. A trial depends on its setting, the seed and its number alone."""

from __future__ import annotations

import functools
import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from statistics import NormalDist
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.api import allocate_sync
from fairdraft.lab.settings import Case, Setting
from fairdraft.model.draft import Draft
from fairdraft.model.errors import UnsettledError
from fairdraft.model.fairness import is_ef1
from fairdraft.model.oracle import Traits
from fairdraft.model.preferences import Preferences
from fairdraft.model.results import Stats
from fairdraft.model.rules import Terms, agree
from fairdraft.model.ties import Claims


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


def run_trials(setting: Setting, numbers: range) -> Counter[str]:
    """Totals in whole numbers, which add up the same however the trials are shared out."""
    totals: Counter[str] = Counter()
    # A forked worker still seems to be inside its parent's event loop, if there was one. A new thread is not.
    with ThreadPoolExecutor(1) as thread:
        for outcome in thread.map(functools.partial(_trial, setting), numbers):
            totals.update(outcome)
    return totals


def summarise(setting: Setting, totals: Counter[str]) -> Row:
    trials = setting.trials
    low, high = wilson(totals["failure"], trials)
    spread = trials * totals["squares"] - totals["queries"] ** 2
    rates: dict[str, Any] = {
        f"{key}_rate": totals[key] / trials for key in ("failure", "ef1", "withdrawn", "stopped", "unwarned")
    }
    return Row(
        **attrs.asdict(setting.case),
        trials=trials,
        queries=totals["queries"] / trials,
        queries_sd=math.sqrt(spread / (trials * max(trials - 1, 1))),
        round_trips=totals["round_trips"] / trials,
        failure_low=low,
        failure_high=high,
        **rates,
    )


def wilson(hits: int, trials: int) -> tuple[float, float]:
    """The 95% score interval for a share."""
    z = NormalDist().inv_cdf(0.975)
    middle, half = hits + z * z / 2, z * math.sqrt(hits * (trials - hits) / trials + z * z / 4)
    low, high = (middle - half) / (trials + z * z), (middle + half) / (trials + z * z)
    return low if hits else 0.0, high if hits < trials else 1.0


def _trial(setting: Setting, number: int) -> dict[str, int]:
    case, source = setting.case, setting.source
    # The case takes no part, so that every algorithm meets the same inputs.
    for_values, for_noise, for_draft = (
        np.random.SeedSequence([setting.seed % 2**128, number]).generate_state(3, np.uint64).tolist()
    )
    terms = agree(setting.stage.agents, setting.stage.items, setting.stage.rules, for_draft)
    values = (
        source.values if isinstance(source, Preferences) else source(case.agents, case.items, seed=for_values)
    )
    oracle = setting.oracle(values, seed=for_noise)
    # A real judge does not own up to her faults, so here only the answers can withdraw the guarantee.
    vars(oracle)["traits"] = Traits()
    options: dict[str, Any] = {
        "rules": terms.rules,
        "rho": case.rho,
        "delta": case.delta,
        "seed": for_draft,
    }
    try:
        result = allocate_sync(terms.agents, terms.items, oracle, algorithm=setting.algorithm, **options)
    except UnsettledError as error:
        stats, outcome = cast(Stats, error.stats), {"stopped": True, "failure": True}
    else:
        bundles = [sorted(map(terms.item_numbers.__getitem__, items)) for items in result.bundles.values()]
        wrong, holds = bundles != _true_bundles(terms, oracle.values), result.guarantee.holds
        stats = result.stats
        outcome = {
            "failure": wrong,
            "ef1": is_ef1(oracle.values, bundles),
            "withdrawn": not holds,
            "unwarned": wrong and holds,
        }
    return {
        "queries": stats.queries,
        "squares": stats.queries**2,
        "round_trips": stats.round_trips,
        **outcome,
    }


def _true_bundles(terms: Terms, values: NDArray[np.float64]) -> list[list[int]]:
    draft = Draft(terms)
    if terms.rules.ties == "flexible":
        claims = Claims(draft)
        list(claims.make(values))
        for _, item in claims.picks():
            draft.take(item)
    while (agent := draft.turn) is not None:
        draft.take(int(np.where(draft.mask(agent), values[agent], -np.inf).argmax()))
    bundles: list[list[int]] = [[] for _ in terms.agents]
    for agent, item in sorted(draft.picks):
        bundles[agent].append(item)
    return bundles
