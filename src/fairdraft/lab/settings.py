"""What a sweep tries: every combination of its options, checked before the first trial."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
from numpy.typing import ArrayLike

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.catalogue import BY_NAME, Plan, plan_for
from fairdraft.algorithms.majority import Majority
from fairdraft.algorithms.values import Values
from fairdraft.lab import instances
from fairdraft.model.checks import noise_levels, show, whole
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.noise import chance, log_odds
from fairdraft.model.preferences import Preferences
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules, agree
from fairdraft.oracles.adversarial import AdversarialOracle
from fairdraft.oracles.simulated import BiasedOracle, BradleyTerryOracle, NoisyOracle, PersistentOracle
from fairdraft.oracles.table import TableOracle

SIZE = (4, 20)

MAX_SETTINGS = 10_000
MAX_TRIALS = 1_000_000
"""For each setting."""
MAX_CELLS = 100_000_000
"""Agents times items, in one trial."""
MAX_QUESTIONS = 2_000_000_000
"""The expected questions of one trial."""

Model: TypeAlias = Callable[..., ArrayLike]
"""`model(n, m, seed=seed)` gives a row of values for each agent."""

Kinds: TypeAlias = Mapping[str, tuple[Callable[..., Any], str | None]]
"""By name, a function, and the keyword that the number in "name:number" fills, if it takes one."""

MODELS: Kinds = {
    "uniform": (instances.uniform, None),
    "identical": (instances.identical, None),
    "mallows": (instances.mallows, "phi"),
    "promoted": (instances.promoted, None),
    "swapped-pairs": (instances.swapped_pairs, None),
}
NOISES: Kinds = {
    "flips": (NoisyOracle, None),
    "persistent": (PersistentOracle, None),
    "bradley-terry": (BradleyTerryOracle, "scale"),
    "bias": (BiasedOracle, "bias"),
}
"""Those that take no number err at the true rho."""


@attrs.frozen(kw_only=True)
class Case:
    """What one row of a sweep is about."""

    algorithm: str
    agents: int
    items: int
    preferences: str
    noise: str
    """The kind of noise or the adversary; "none" where every answer is right."""
    rho: float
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


Stager: TypeAlias = Callable[[Model | Preferences, int, int], Stage]


def numbered_stage(source: Model | Preferences, n: int, m: int, rules: Rules | None = None) -> Stage:
    """`Preferences` bring their own names and rules. Made-up agents and items are numbers from 0."""
    if isinstance(source, Preferences):
        return Stage(source.agents, source.items, _or(rules, source.rules))
    return Stage(range(n), range(m), rules)


@attrs.frozen(kw_only=True, eq=False)
class Setting:
    """A case, with all that a worker needs to try it."""

    case: Case
    algorithm: str | Algorithm
    source: Model | Preferences
    oracle: Callable[..., TableOracle]
    stage: Stage
    trials: int
    seed: int
    work: float
    """About how long a trial takes, in questions."""


@attrs.frozen
class _Noise:
    name: str
    oracle: Callable[..., TableOracle]
    adversarial: bool = False


def combine(
    *,
    algorithms: Any,
    sizes: Iterable[tuple[int, int]] | None,
    preferences: Any,
    rho: Any,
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
    sources = _sources(_several("preferences", preferences), sizes)
    axes: list[list[Any]] = [
        _several("rho", rho),
        _several("true_rho", true_rho),
        _several("delta", delta),
        _noises(noise, adversaries),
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
            plan = plan_for(algorithm, draft)
            kind, rate = _met(kind, chance("true_rho", _or(true, told)), algorithm)
            work = _questions(plan, draft) + n * m / 10 + 300
            case = Case(
                algorithm=plan.name,
                agents=n,
                items=m,
                preferences=label,
                noise=kind.name,
                rho=draft.rho,
                true_rho=rate,
                delta=draft.delta,
            )
            # Two of the caller's own objects may share a name, and must both be tried.
            settings[case, id(algorithm), id(source), id(kind)] = Setting(
                case=case,
                algorithm=algorithm,
                source=source,
                stage=staged,
                oracle=kind.oracle if rate is None else functools.partial(kind.oracle, rho=rate),
                trials=trials or max(3, min(50, int(500_000 / work))),
                seed=seed,
                work=work,
            )
    return list(settings.values())


def spelled(kinds: Kinds) -> str:
    """The choices, for help and for errors."""
    return ", ".join(name + (f":{key.upper()}" if key else "") for name, (_, key) in kinds.items())


_NONE, _FLIPS = _Noise("none", NoisyOracle), _Noise("flips", NoisyOracle)


def _noises(noise: Any, adversaries: Any) -> list[_Noise]:
    kinds = []
    if noise is not None or adversaries is None:
        for text in _several("noise", _or(noise, "flips")):
            kind = _Noise(*_parse("noise", NOISES, text))
            kinds.append(_FLIPS if kind == _FLIPS else kind)
    for adversary in () if adversaries is None else _several("adversaries", adversaries):
        AdversarialOracle([[0]], rho=0, adversary=adversary)  # Refuses a bad one.
        kinds.append(
            _Noise(_name(adversary), functools.partial(AdversarialOracle, adversary=adversary), True)
        )
    return kinds


def _met(kind: _Noise, rate: float, algorithm: str | Algorithm) -> tuple[_Noise, float | None]:
    """The noise that the algorithm really meets, and its rate if it has one."""
    if ":" in kind.name:
        kind.oracle([[0]])  # Refuses a bad number.
        return kind, None
    chosen = BY_NAME[algorithm] if isinstance(algorithm, str) else algorithm
    compares = isinstance(chosen, Builtin) and not isinstance(chosen, Values | Majority)
    return _NONE if not rate else _FLIPS if kind.adversarial and compares else kind, rate


def _questions(plan: Plan, draft: Draft) -> float:
    """A first guess at the questions of a trial, repeats included."""
    questions, rho = plan.expected, draft.rho
    if rho:
        questions *= 1 + (math.log1p(questions) - math.log(draft.delta)) / (log_odds(rho) * (1 - 2 * rho))
    if questions > MAX_QUESTIONS:
        raise InputError(
            f"one trial of {plan.name} at {len(draft.agents):,} x {len(draft.items):,} and rho={rho} "
            f"would take some {questions:.0e} questions, and the limit is {MAX_QUESTIONS:,}"
        )
    return questions


def _sources(preferences: list[Any], sizes: Any) -> list[tuple[str, Any, int, int]]:
    """The label, source and size of each kind of input."""
    models: list[tuple[str, Model]] = []
    found: list[tuple[str, Any, int, int]] = []
    for one in preferences:
        if isinstance(one, Preferences):
            found.append(("file", one, len(one.agents), len(one.items)))
        elif callable(one):
            models.append((_name(one), one))
        else:
            label, model = _parse("preference model", MODELS, one)
            model(1, 1)  # Refuses a bad number.
            models.append((label, model))
    if sizes is not None and not models:
        raise InputError("preferences from a file have a size of their own: give no other")
    for size in _several("sizes", _or(sizes, [SIZE])):
        if not isinstance(size, tuple | list) or len(size) != 2:
            raise InputError(f"sizes must be a list of pairs (agents, items), but it has {show(size)}")
        n, m = whole("agents", size[0], 1), whole("items", size[1], 1)
        if n * m > MAX_CELLS:
            raise InputError(f"{n:,} agents times {m:,} items is over the limit of {MAX_CELLS:,}")
        found += [(label, model, n, m) for label, model in models]
    return found


def _parse(what: str, kinds: Kinds, text: object) -> tuple[str, Callable[..., Any]]:
    name, colon, number = str(text).partition(":")
    if name not in kinds:
        raise InputError(f"there is no {what} {show(text)}: choose from {spelled(kinds)}")
    make, key = kinds[name]
    if key is None:
        if colon:
            raise InputError(f"the {what} {name} takes no number, but it is given as {show(text)}")
        return name, make
    try:
        value = float(number)
    except ValueError:
        raise InputError(f"{show(text)} needs a number for {key}, as in {name}:0.5") from None
    return f"{name}:{value:.12g}", functools.partial(make, **{key: value})


def _several(name: str, given: Any) -> list[Any]:
    """A list of choices, from a list or from a single one."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    if not (choices := list(itertools.islice(given, MAX_SETTINGS + 1))):
        raise InputError(f"{name} is empty, which leaves nothing to try")
    return choices


def _name(thing: object) -> str:
    return thing if isinstance(thing, str) else getattr(thing, "__name__", type(thing).__name__)


def _or(given: Any, default: Any) -> Any:
    return default if given is None else given
