"""What a sweep tries: every combination of its options, checked before the first trial."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from statistics import NormalDist
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from fairdraft.algorithms.catalogue import Plan, plan_for
from fairdraft.algorithms.robust import Robust
from fairdraft.lab.kinds import MODELS, NO_NOISE, RECORDED, Noise, name_of, parse
from fairdraft.model.checks import Rho, noise_levels, show, whole
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.noise import chance, log_odds
from fairdraft.model.preferences import Preferences
from fairdraft.model.recording import Recording
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules, agree
from fairdraft.oracles.targeted import REHEARSALS

ALGORITHMS = ("tournament", "frugal", "sort", "values")
PREFERENCES = ("uniform", "identical")
RHO = (0.0, 0.1)
SIZE = (4, 20)
RECORDED_ALGORITHMS = ("tournament", "frugal", "sort", "robust")
CEILINGS = (2, 3, 5, 8)
"""On a recording, `robust` is also tried with so many questions for each agent and item."""

ROW_WORK, MOST_ROW_WORK = 2_000_000, 20_000_000
"""The work to spend on a row's trials by default; and at most, so as to have enough to confirm delta."""
ROBUST_WORK = 100
"""A question of `robust` takes about as long to choose as this many of another algorithm."""
Z = NormalDist().inv_cdf(0.975)

MAX_SETTINGS = 10_000
MAX_TRIALS = 1_000_000
"""For each setting."""
MAX_CELLS = 100_000_000
"""Agents times items, in one trial."""
MAX_QUESTIONS = 2_000_000_000
"""The expected questions of one trial."""

Model: TypeAlias = Callable[..., ArrayLike]
"""`model(n, m, seed=seed)` gives a row of values for each agent."""

Source: TypeAlias = Model | Preferences | Recording


@attrs.frozen(kw_only=True)
class Case:
    """What one row of a sweep is about."""

    algorithm: str
    agents: int
    items: int
    preferences: str
    noise: str
    """The kind of noise or the adversary; "none" where every answer is right."""
    rho: Rho
    """The error rate that the algorithm is told."""
    true_rho: float | None
    """The rate at which the oracle errs, or None for noise that has no single rate."""
    delta: float


@attrs.frozen(eq=False)
class Stage:
    """The names and the rules of a simulated draft."""

    agents: Sequence[Any]
    items: Sequence[Any]
    rules: Rules | None


Stager: TypeAlias = Callable[[Source, int, int], Stage]


def numbered_stage(source: Source, n: int, m: int, rules: Rules | None = None) -> Stage:
    """`Preferences` bring their own names and rules. Made-up agents and items are numbers from 0."""
    if isinstance(source, Preferences):
        return Stage(source.agents, source.items, _or(rules, source.rules))
    return Stage(range(n), range(m), rules)


@attrs.frozen(kw_only=True, eq=False)
class Setting:
    """A case, with all that a worker needs to try it."""

    case: Case
    algorithm: str | Algorithm
    source: Source
    noise: Noise
    stage: Stage
    trials: int
    seed: int
    work: float
    """About how long a trial takes, in questions."""


def combine(
    *,
    algorithms: Any = None,
    sizes: Iterable[tuple[int, int]] | None = None,
    preferences: Any = None,
    recording: Recording | None = None,
    rho: Any = None,
    delta: Any,
    true_rho: Any = None,
    noise: Any = None,
    adversaries: Any = None,
    stage: Stager = numbered_stage,
    trials: int | None,
    seed: int,
) -> list[Setting]:
    """The settings of `simulate`, less those that could only repeat another."""
    if trials is not None and whole("trials", trials, 1) > MAX_TRIALS:
        raise InputError(f"trials must be at most {MAX_TRIALS:,}, not {trials:,}")
    if recording is None:
        sources = _sources(_several("preferences", _or(preferences, PREFERENCES)), sizes)
        noises, algorithms, rho = _noises(noise, adversaries), _or(algorithms, ALGORITHMS), _or(rho, RHO)
    else:
        if any(given is not None for given in (preferences, true_rho, noise, adversaries)):
            raise InputError("a recording has its own preferences and mistakes: add no others, and no noise")
        sources, noises, rho = _recorded(recording, sizes), [RECORDED], _or(rho, 0)
        pairs = max(n * m for _, _, n, m in sources)
        algorithms = _or(algorithms, [*RECORDED_ALGORITHMS, *(Robust(questions=k * pairs) for k in CEILINGS)])
    axes: list[list[Any]] = [
        _several("rho", rho),
        _several("true_rho", true_rho),
        _several("delta", delta),
        noises,
        _several("algorithms", algorithms),
    ]
    if (count := len(sources) * math.prod(map(len, axes))) > MAX_SETTINGS:
        raise InputError(f"these options make {count:,} settings, and the limit is {MAX_SETTINGS:,}")
    settings: dict[object, Setting] = {}
    for label, source, n, m in sources:
        staged = stage(source, n, m)
        terms = agree(staged.agents, staged.items, staged.rules, seed)
        for told, true, risk, kind, algorithm in itertools.product(*axes):
            draft = Draft(terms, *noise_levels(told, risk))
            plan, rate = plan_for(algorithm, draft), _true_rate(kind, draft.stated_rho, true)
            kind = NO_NOISE if rate == 0 else kind
            work = _work(plan, draft, rate) * (REHEARSALS / 4 if kind.aim else 1)
            case = Case(
                algorithm=plan.name,
                agents=n,
                items=m,
                preferences=label,
                noise=kind.name,
                rho=draft.stated_rho,
                true_rho=rate,
                delta=draft.delta,
            )
            # Two of the caller's own objects may share a name, and must both be tried.
            settings[case, id(algorithm), id(source), id(kind)] = Setting(
                case=case,
                algorithm=algorithm,
                source=source,
                noise=kind,
                stage=staged,
                trials=trials or _default_trials(case, work),
                seed=seed,
                work=work,
            )
    return list(settings.values())


def trials_to_confirm(delta: float) -> int:
    """The fewest trials whose 95% interval for the rate of failure can lie below `delta`."""
    return math.floor(Z * Z * (1 - delta) / delta) + 1


def _default_trials(case: Case, work: float) -> int:
    """10 / delta, which confirms delta in spite of three failures; or fewer, where trials are long."""
    trials = max(3, math.ceil(min(10 / case.delta, ROW_WORK / work)))
    if case.rho and case.delta * MOST_ROW_WORK >= Z * Z * work:
        return max(trials, trials_to_confirm(case.delta))
    return trials


def _noises(noise: Any, adversaries: Any) -> list[Noise]:
    named = _several("noise", _or(noise, "flips")) if noise is not None or adversaries is None else []
    chosen = [] if adversaries is None else _several("adversaries", adversaries)
    return [*map(Noise.named, dict.fromkeys(map(str, named))), *map(Noise.by_adversary, chosen)]


def _true_rate(kind: Noise, told: Rho, true: Any) -> float | None:
    """The rate at which the answers are wrong, or None for noise that has no single rate."""
    if true is not None:
        chance("true_rho", true)
    elif told == "auto" and kind.has_rate:
        raise InputError("with rho 'auto', give the true rho too: the rate at which answers are really wrong")
    return float(_or(true, told)) if kind.has_rate else None


def _work(plan: Plan, draft: Draft, true_rho: float | None) -> float:
    """A first guess at how long a trial takes, in questions. Too many of them are refused."""
    questions, n, m = plan.expected, len(draft.agents), len(draft.items)
    rho = min(max(true_rho or 0, 0.1), draft.rho) if draft.stated_rho == "auto" else draft.rho
    if plan.built_in and not plan.exact:
        questions *= ROBUST_WORK
    elif rho:
        questions *= 1 + (math.log1p(questions) - math.log(draft.delta)) / (log_odds(rho) * (1 - 2 * rho))
    if questions > MAX_QUESTIONS:
        raise InputError(
            f"one trial of {plan.name} at {n:,} x {m:,} and rho={draft.stated_rho} "
            f"would take as long as some {questions:.0e} questions, and the limit is {MAX_QUESTIONS:,}"
        )
    return questions + n * m / 10 + 300


def _sources(preferences: list[Any], sizes: Any) -> list[tuple[str, Source, int, int]]:
    """The label, source and size of each kind of input."""
    models: list[tuple[str, Model]] = []
    found: list[tuple[str, Source, int, int]] = []
    for one in preferences:
        if isinstance(one, Preferences):
            found.append(("file", one, len(one.agents), len(one.items)))
        elif callable(one):
            models.append((name_of(one), one))
        else:
            label, model = parse("preference model", MODELS, one)
            model(1, 1)  # Refuses a bad number.
            models.append((label, model))
    if sizes is not None and not models:
        raise InputError("preferences from a file have a size of their own: give no other")
    return found + [(label, model, n, m) for n, m in _sizes(_or(sizes, [SIZE])) for label, model in models]


def _recorded(recording: Recording, sizes: Any) -> list[tuple[str, Source, int, int]]:
    """`_sources` for a recording, which must hold every pair, since an algorithm may ask any."""
    count = len(recording.items)
    shown = recording.asked | recording.asked.transpose(0, 2, 1) | np.eye(count, dtype=np.bool_)
    if not shown.all():
        missing = recording.never_shown(*map(int, np.unravel_index(shown.argmin(), shown.shape)))
        raise InputError(f"{missing}, but an algorithm may ask about any pair")
    chosen = _sizes(_or(sizes, [(SIZE[0], count)]))
    if any(m != count for _, m in chosen):
        raise InputError(f"the recording has {count:,} items: give no other number of them")
    _ = recording.scores  # Fitted once here, and not again in each worker.
    (name, *others) = recording.judges
    label = name if not others and re.fullmatch(r"\w[\w .-]{0,39}", name) else "recording"
    return [(label, recording, n, m) for n, m in chosen]


def _sizes(sizes: Any) -> list[tuple[int, int]]:
    checked = []
    for size in _several("sizes", sizes):
        if not isinstance(size, tuple | list) or len(size) != 2:
            raise InputError(f"sizes must be a list of pairs (agents, items), but it has {show(size)}")
        n, m = whole("agents", size[0], 1), whole("items", size[1], 1)
        if n * m > MAX_CELLS:
            raise InputError(f"{n:,} agents times {m:,} items is over the limit of {MAX_CELLS:,}")
        checked.append((n, m))
    return checked


def _several(name: str, given: Any) -> list[Any]:
    """A list of choices, from a list or from a single one."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    if not (choices := list(itertools.islice(given, MAX_SETTINGS + 1))):
        raise InputError(f"{name} is empty, which leaves nothing to try")
    return choices


def _or(given: Any, default: Any) -> Any:
    return default if given is None else given
