"""The algorithms by name, and the start of any algorithm on a draft."""

from __future__ import annotations

from types import AsyncGeneratorType

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.frugal import Frugal
from fairdraft.algorithms.majority import Majority
from fairdraft.algorithms.noisy_sort import NoisySort
from fairdraft.algorithms.quantiles import Quantiles
from fairdraft.algorithms.scan import Scan
from fairdraft.algorithms.shortlist import Shortlist
from fairdraft.algorithms.sort import Sort
from fairdraft.algorithms.tournament import Tournament
from fairdraft.algorithms.values import Values
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Algorithm, Plan

BY_NAME: dict[str, Builtin] = {
    "tournament": Tournament(),
    "frugal": Frugal(),
    "sort": Sort(),
    "values": Values(),
    "scan": Scan(),
    "quantiles": Quantiles(),
    "shortlist": Shortlist(),
    "noisy-sort": NoisySort(),
    "majority": Majority(),
}


def plan_for(algorithm: str | Algorithm, draft: Draft) -> Plan:
    """Start an algorithm. It runs no further than its checks until the engine steps it."""
    if isinstance(algorithm, str):
        if algorithm not in BY_NAME:
            raise InputError(f"there is no algorithm {show(algorithm)}: choose from {', '.join(BY_NAME)}")
        name, algorithm = algorithm, BY_NAME[algorithm]
    elif isinstance(algorithm, Builtin):
        name = repr(algorithm)
    else:
        name = getattr(algorithm, "__name__", type(algorithm).__name__)
    if isinstance(algorithm, type):
        raise InputError(f"the algorithm is the class {name}: pass an instance, {name}()")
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
    return Plan(
        name=name,
        steps=steps,
        expected=(builtin or BY_NAME["sort"]).expected(min(n, max(draft.length, 1)), m),
        trusted=builtin is not None,
        handles_noise=builtin is not None and builtin.handles_noise,
        caveats=(builtin.caveat,) if builtin and builtin.caveat else (),
    )


def _refusal(algorithm: object) -> InputError:
    return InputError(
        f"an algorithm is a name or an async generator function of the draft, not {show(algorithm)}"
    )
