"""`simulate`: many trials of many settings, on any executor, with the same rows on each."""

from __future__ import annotations

import functools
import os
import queue
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from itertools import islice
from typing import TypeAlias

from fairdraft.files.recording import read_recording
from fairdraft.lab import workers
from fairdraft.lab.settings import Model, Setting, combine, numbered_stage
from fairdraft.lab.trials import Row, run_trials, summarise
from fairdraft.model.checks import Rho, show
from fairdraft.model.errors import FairdraftError, InputError, describe
from fairdraft.model.preferences import Preferences
from fairdraft.model.recording import Recording
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules
from fairdraft.oracles.adversarial import Adversary

TASK = 50_000
"""About the questions in one task: enough to be worth sending, few enough to keep progress moving."""
IN_FLIGHT = 2048

Report: TypeAlias = Callable[[int, int], object]
"""Called with the number of trials done, and of all trials."""


def simulate(
    *,
    algorithms: str | Algorithm | Iterable[str | Algorithm] | None = None,
    sizes: Iterable[tuple[int, int]] | None = None,
    preferences: str | Model | Preferences | Iterable[str | Model | Preferences] | None = None,
    recording: Recording | str | os.PathLike[str] | None = None,
    rho: Rho | Iterable[Rho] | None = None,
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
        algorithms: by default "tournament", "frugal", "sort" and "values". On a recording, "robust" takes
            the place of "values", and is also tried with four ceilings on its questions.
        sizes: pairs (agents, items); 4 and 20 by default.
        preferences: "uniform" and "identical" (the default), "mallows:PHI", "promoted", "swapped-pairs", a
            function `(n, m, *, seed)` that gives a table, or `Preferences`, with their own size and rules.
        recording: real verdicts or their file, to replay in place of made-up preferences and noise.
        rho: the error rate that the algorithm is told, or "auto". By default 0 and 0.1; on a recording, 0.
        true_rho: the rate at which the oracle errs, if that is not `rho`.
        noise: "flips", "persistent", "bradley-terry:SCALE", "bias:BIAS" or "blur:SCALE". The default is
            "flips", unless there are adversaries.
        adversaries: names or functions, which choose the wrong answers; or "favour:K" or "harm:K", which
            choose up to K answers to corrupt, for or against the agent listed last.
        rules: as for `allocate`. Made-up agents and items are numbers from 0.
        trials: for each row. By default 10 / `delta`, or fewer where trials are long.
        executor: runs the trials, and is left open. By default there is a process for each core, or
            a single thread where one of the caller's functions is a lambda or a closure.
        progress: called with the number of trials done, and of all trials.

    Raises:
        InputError: before any trial, for a bad option or a sweep beyond the limits in docs/lab.md.
    """
    if isinstance(recording, str | os.PathLike):
        recording = read_recording(recording)
    elif not isinstance(recording, Recording | None):
        raise InputError(f"recording must be a path, or what read_recording returns, not {show(recording)}")
    settings = combine(
        algorithms=algorithms,
        sizes=sizes,
        preferences=preferences,
        recording=recording,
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
