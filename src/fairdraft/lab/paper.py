"""The paper's Table 1, measured: for each of its six rows, curves between the bounds."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor

import attrs

from fairdraft.lab import bounds
from fairdraft.lab.settings import Setting, combine
from fairdraft.lab.sweep import Report, measure
from fairdraft.lab.trials import Row
from fairdraft.model.checks import whole
from fairdraft.model.errors import InputError

AGENTS = 8
ITEMS = (16, 32, 64, 128, 256)
RHO, DELTA = 0.1, 0.05
TRIALS = 3


@attrs.frozen(kw_only=True)
class Point:
    """One algorithm at one size, in one row of the table."""

    row: str
    algorithm: str
    agents: int
    items: int
    lower: float
    """The paper's lower bound, with the constant of its proof."""
    queries: float
    """The mean, on whichever of the row's kinds of input takes the most."""
    upper: float
    """The paper's upper bound on its own algorithm. For comparisons the constant is fitted."""
    trials: int
    failures: int


@attrs.frozen(kw_only=True)
class Claim:
    """A row of the table. The first of its algorithms is the paper's."""

    algorithms: tuple[str, ...]
    preferences: tuple[str, ...]
    rho: float = 0.0
    adversaries: tuple[str, ...] | None = None
    lower: Callable[[int, int], float]
    upper: Callable[[int, int], float]
    fitted: bool
    """Whether the paper leaves the constant of `upper` open."""
    lower_text: str
    upper_text: str


_HARD = ("uniform", "promoted", "identical")
_NOISY_HARD = ("promoted", "swapped-pairs")
_OURS = ("tournament", "frugal")
_VALUES = Claim(
    algorithms=("values",),
    preferences=_HARD,
    lower=bounds.noiseless_nm,
    upper=lambda n, m: n * m,
    fitted=False,
    lower_text="nm",
    upper_text="nm",
)

CLAIMS = {
    "noiseless, worst-case, comparisons": Claim(
        algorithms=("quantiles", *_OURS),
        preferences=_HARD,
        lower=lambda n, m: max(bounds.noiseless_nm(n, m), bounds.noiseless_mlogm(n, m)),
        upper=lambda n, m: n * m * math.log2(m / n),
        fitted=True,
        lower_text=r"nm + m\,\log m",
        upper_text=r"nm\,\log(m/n)",
    ),
    "noiseless, worst-case, values": _VALUES,
    "noiseless, random, comparisons": Claim(
        algorithms=("shortlist", *_OURS),
        preferences=("uniform",),
        lower=bounds.noiseless_nm,
        upper=lambda n, m: n * m + m * math.log2(m),
        fitted=True,
        lower_text="nm",
        upper_text=r"nm + m\,\log m",
    ),
    "noiseless, random, values": attrs.evolve(_VALUES, preferences=("uniform",)),
    "noisy, worst-case, comparisons": Claim(
        algorithms=("noisy-sort", *_OURS),
        preferences=_NOISY_HARD,
        rho=RHO,
        lower=functools.partial(bounds.noisy_nm, rho=RHO, delta=DELTA),
        upper=lambda n, m: n * m * math.log(m / DELTA),
        fitted=True,
        lower_text=r"nm\,\log(1/\delta)",
        upper_text=r"nm\,\log(m/\delta)",
    ),
    "noisy, worst-case, values": Claim(
        algorithms=("majority", "values"),
        preferences=_NOISY_HARD,
        rho=RHO,
        adversaries=("promote", "swap"),
        lower=functools.partial(bounds.noisy_nm, rho=RHO, delta=DELTA, asks="values"),
        upper=lambda n, m: n * m * math.ceil(math.log(n * m / DELTA) / (2 * (0.5 - RHO) ** 2)),
        fitted=False,
        lower_text=r"nm\,\log(1/\delta)",
        upper_text=r"nm\,\log(m/\delta)",
    ),
}


def table1(
    *,
    agents: int = AGENTS,
    items: Iterable[int] = ITEMS,
    trials: int = TRIALS,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Report | None = None,
) -> list[Point]:
    """Measure each row of the paper's Table 1. The noisy rows have rho 0.1 and delta 0.05."""
    settings = plan(agents, items, trials, seed)
    return points(settings, measure([setting for _, setting in settings], executor, progress))


def plan(agents: int, items: Iterable[int], trials: int, seed: int) -> list[tuple[str, Setting]]:
    """The settings to try, each with the row that it is for."""
    whole("agents", agents, 2)
    if not isinstance(items, Iterable):
        raise InputError("items must be a list of sizes")
    sizes = sorted({(agents, whole("items", m, 1)) for m in items})
    if len(sizes) < 2 or sizes[0][1] < 2 * agents:
        raise InputError(f"the curves need two or more numbers of items, each at least {2 * agents}")
    return [
        (name, setting)
        for name, claim in CLAIMS.items()
        for setting in combine(
            algorithms=claim.algorithms,
            sizes=sizes,
            preferences=claim.preferences,
            rho=claim.rho,
            delta=DELTA,
            adversaries=claim.adversaries,
            trials=trials,
            seed=seed,
        )
    ]


def points(settings: Sequence[tuple[str, Setting]], rows: Sequence[Row]) -> list[Point]:
    """The curves, from the rows that the settings of `plan` gave."""
    tried: defaultdict[tuple[str, str, int, int], list[Row]] = defaultdict(list)
    for (name, _), row in zip(settings, rows, strict=True):
        tried[name, row.algorithm, row.agents, row.items].append(row)
    worst = {key: max(row.queries for row in own) for key, own in tried.items()}
    constants: defaultdict[str, float] = defaultdict(float)
    for (name, algorithm, n, m), queries in worst.items():
        if algorithm == (claim := CLAIMS[name]).algorithms[0]:
            constants[name] = max(constants[name], queries / claim.upper(n, m)) if claim.fitted else 1
    return [
        Point(
            row=name,
            algorithm=algorithm,
            agents=n,
            items=m,
            lower=CLAIMS[name].lower(n, m),
            queries=worst[name, algorithm, n, m],
            upper=constants[name] * CLAIMS[name].upper(n, m),
            trials=sum(row.trials for row in own),
            failures=sum(round(row.failure_rate * row.trials) for row in own),
        )
        for (name, algorithm, n, m), own in tried.items()
    ]
