"""`simulate`: many trials of many settings, on any executor, with the same rows on each."""

from __future__ import annotations

import functools
import queue
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from itertools import islice
from typing import TypeAlias

from fairdraft.lab import workers
from fairdraft.lab.settings import Model, Setting, combine, numbered_stage
from fairdraft.lab.trials import Row, run_trials, summarise
from fairdraft.model.errors import FairdraftError, describe
from fairdraft.model.preferences import Preferences
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules
from fairdraft.oracles.adversarial import Adversary

ALGORITHMS = ("tournament", "frugal", "sort", "values")
PREFERENCES = ("uniform", "identical")
RHO = (0.0, 0.1)

TASK = 50_000
"""About the questions in one task: enough to be worth sending, few enough to keep progress moving."""
IN_FLIGHT = 2048

Report: TypeAlias = Callable[[int, int], object]
"""Called with the number of trials done, and of all trials."""


def simulate(
    *,
    algorithms: str | Algorithm | Iterable[str | Algorithm] = ALGORITHMS,
    sizes: Iterable[tuple[int, int]] | None = None,
    preferences: str | Model | Preferences | Iterable[str | Model | Preferences] = PREFERENCES,
    rho: float | Iterable[float] = RHO,
    true_rho: float | Iterable[float] | None = None,
    delta: float | Iterable[float] = 0.05,
    noise: str | Iterable[str] | None = None,
    adversaries: str | Adversary | Iterable[str | Adversary] | None = None,
    rules: Rules | None = None,
    trials: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Report | None = None,
) -> list[Row]:
    """Try every combination of the options, and give a row for each.

    A row depends on its own case, `trials` and `seed`, never on the executor or on the other rows.

    Args:
        sizes: pairs (agents, items); 4 and 20 by default.
        preferences: "uniform", "identical", "mallows:PHI", "promoted", "swapped-pairs", a function
            `(n, m, *, seed)` that gives a table, or `Preferences`, which bring their own size and rules.
        rho: the error rate that the algorithm is told.
        true_rho: the rate at which the oracle errs, if that is not `rho`.
        noise: "flips", "persistent", "bradley-terry:SCALE" or "bias:BIAS". The default is "flips",
            unless there are adversaries.
        adversaries: names or functions, which choose the wrong values. Comparisons just flip.
        rules: as for `allocate`. Made-up agents and items are numbers from 0.
        trials: for each row. By default 50, or as few as 3 where trials are long.
        executor: runs the trials, and is left open. By default there is a process for each core, or
            a single thread where one of the caller's functions cannot be pickled.
        progress: called with the number of trials done, and of all trials.

    Raises:
        InputError: before any trial, for a bad option or a sweep beyond the limits in docs/lab.md.
    """
    settings = combine(
        algorithms=algorithms,
        sizes=sizes,
        preferences=preferences,
        rho=rho,
        true_rho=true_rho,
        delta=delta,
        noise=noise,
        adversaries=adversaries,
        stage=functools.partial(numbered_stage, rules=rules),
        trials=trials,
        seed=seed,
    )
    return measure(settings, executor, progress)


def measure(settings: Sequence[Setting], executor: Executor | None, progress: Report | None) -> list[Row]:
    with workers.local(settings) if executor is None else workers.borrowed(executor) as submit:
        return list(rows_of(settings, submit, progress))


def rows_of(settings: Sequence[Setting], submit: workers.Submit, progress: Report | None) -> Iterator[Row]:
    """Each row as soon as it and those before it are complete."""
    tasks = (
        (place, range(start, min(start + step, setting.trials)))
        for place, setting in enumerate(settings)
        for step in [max(1, int(TASK / setting.work))]
        for start in range(0, setting.trials, step)
    )
    totals = [Counter[str]() for _ in settings]
    running: dict[Future[Counter[str]], tuple[int, range]] = {}
    finished: queue.SimpleQueue[Future[Counter[str]]] = queue.SimpleQueue()
    done, everything = 0, sum(setting.trials for setting in settings)
    for setting, total in zip(settings, totals, strict=True):
        while total["trials"] < setting.trials:
            for place, numbers in islice(tasks, IN_FLIGHT - len(running)):
                future = submit(run_trials, settings[place], numbers)
                running[future] = place, numbers
                future.add_done_callback(finished.put)
            if progress and not done:
                progress(0, everything)
            future = finished.get()
            place, numbers = running.pop(future)
            totals[place].update(_outcome(future), trials=len(numbers))
            done += len(numbers)
            if progress:
                progress(done, everything)
        yield summarise(setting, total)


def _outcome(future: Future[Counter[str]]) -> Counter[str]:
    try:
        return future.result()
    except FairdraftError:
        raise
    except CancelledError:
        raise FairdraftError("a trial was cancelled: the executor or its cluster has shut down") from None
    except Exception as error:
        raise FairdraftError(f"a trial could not be run: {describe(error)}") from error
