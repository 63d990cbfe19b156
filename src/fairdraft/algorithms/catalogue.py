"""The algorithms by name, and the start of any algorithm on a draft."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Mapping
from types import AsyncGeneratorType
from typing import Any, TypeGuard, cast

import attrs

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.double import double
from fairdraft.algorithms.frugal import Frugal
from fairdraft.algorithms.majority import Majority
from fairdraft.algorithms.noisy_sort import NoisySort
from fairdraft.algorithms.quantiles import Quantiles
from fairdraft.algorithms.robust import Robust
from fairdraft.algorithms.scan import Scan
from fairdraft.algorithms.shortlist import Shortlist
from fairdraft.algorithms.sort import Sort
from fairdraft.algorithms.tournament import Tournament
from fairdraft.algorithms.values import Values
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Algorithm, Steps
from fairdraft.model.rules import Rules

BY_NAME: dict[str, Builtin] = {
    "tournament": Tournament(),
    "frugal": Frugal(),
    "sort": Sort(),
    "values": Values(),
    "robust": Robust(),
    "scan": Scan(),
    "quantiles": Quantiles(),
    "shortlist": Shortlist(),
    "noisy-sort": NoisySort(),
    "majority": Majority(),
}
"""The algorithms that find the round-robin allocation."""

ALL_BY_NAME: Mapping[str, Algorithm] = ChainMap({"double": double}, cast(Any, BY_NAME))
"""With those that follow a rule of their own."""


@attrs.frozen(kw_only=True)
class Plan:
    """An algorithm started on a draft, with what a run must know of it."""

    name: str
    """Its name and options as the caller gave them, for the record."""
    identity: str
    """The same however it was given, and in later releases: options are listed only if they are set."""
    steps: Steps
    expected: float
    """About how many questions it will ask, which sets the pace at which delta is spent."""
    built_in: bool
    """Whether its requests need no checking."""
    exact: bool
    """Whether its picks need no checking."""
    handles_noise: bool
    """Whether it keeps the error bound itself, though it takes answers that are not settled."""


def plan_for(algorithm: str | Algorithm, draft: Draft) -> Plan:
    """Start an algorithm. It runs no further than its checks until it is stepped."""
    if isinstance(algorithm, str):
        if algorithm not in ALL_BY_NAME:
            raise InputError(f"there is no algorithm {show(algorithm)}: choose from {', '.join(ALL_BY_NAME)}")
        name, algorithm = algorithm, ALL_BY_NAME[algorithm]
    elif isinstance(algorithm, Builtin):
        name = repr(algorithm)
    else:
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
    if isinstance(algorithm, type):
        raise InputError(f"the algorithm is the class {name}: pass an instance, {name}()")
    if draft.rules.ties == "flexible" and not (isinstance(algorithm, Builtin) and algorithm.finds_ties):
        raise InputError(
            f"flexible ties cannot be kept by {name}: they need every agent's values before any pick is "
            'made. Pass algorithm="values" (in a command, --algorithm values), or drop the rule'
        )
    try:
        steps = algorithm(draft)
    except TypeError as error:
        if isinstance(algorithm, Builtin):
            raise
        raise _refusal(algorithm) from error
    if not isinstance(steps, AsyncGeneratorType):
        getattr(steps, "close", lambda: None)()
        raise _refusal(algorithm)
    n, m = len(draft.agents), len(draft.items)
    builtin = algorithm if isinstance(algorithm, Builtin) else None
    ours = builtin if _is_ours(builtin) else None
    return Plan(
        name=name,
        identity=_identity(builtin) if builtin else name,
        steps=steps,
        expected=(builtin or BY_NAME["sort"]).expected(min(n, max(draft.length, 1)), m),
        built_in=bool(ours),
        exact=bool(ours and ours.exact),
        handles_noise=bool(ours and ours.handles_noise),
    )


def needs_values_instead(algorithm: str | Algorithm, rules: object) -> bool:
    """Whether this is one of our exact algorithms, but cannot find the ties that the rules need.

    Such algorithms differ only in their questions, so `values` can stand in where a table gives the answers.
    """
    known = BY_NAME.get(algorithm) if isinstance(algorithm, str) else algorithm
    flexible = isinstance(rules, Rules) and rules.ties == "flexible"
    return flexible and _is_ours(known) and known.exact and not known.finds_ties


def _is_ours(algorithm: object) -> TypeGuard[Builtin]:
    """A caller's subclass that does the work itself is the caller's algorithm."""
    return isinstance(algorithm, Builtin) and all(
        method.__module__.startswith("fairdraft.") for method in (algorithm.__call__, algorithm.start)
    )


def _identity(algorithm: Any) -> str:
    fields = [field for field in attrs.fields(type(algorithm)) if field.name != "hint"]
    values = {field.name: getattr(algorithm, field.name) for field in fields}
    chosen = [f"{field.name}={values[field.name]}" for field in fields if values[field.name] != field.default]
    return f"{type(algorithm).__name__}({', '.join(sorted(chosen))})"


def _refusal(algorithm: object) -> InputError:
    return InputError(
        f"an algorithm is a name or an async generator function of the draft, not {show(algorithm)}"
    )
