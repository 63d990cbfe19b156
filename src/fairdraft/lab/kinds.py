"""The kinds of preferences and of noise that a sweep knows by name."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs

from fairdraft.lab import instances
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError
from fairdraft.oracles.adversarial import ADVERSARIES, AdversarialOracle, Adversary, TargetedOracle
from fairdraft.oracles.simulated import (
    BiasedOracle,
    BlurredOracle,
    BradleyTerryOracle,
    NoisyOracle,
    PersistentOracle,
)
from fairdraft.oracles.table import TableOracle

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
    "blur": (BlurredOracle, "scale"),
}
"""Those that take no number err at the true rho."""
ADVERSARY_KINDS: Kinds = {
    **{name: (functools.partial(AdversarialOracle, adversary=name), None) for name in ADVERSARIES},
    **dict.fromkeys(("favour", "harm"), (TargetedOracle, "lies")),
}


@attrs.frozen
class Noise:
    """How the answers of a trial go wrong."""

    name: str
    make: Callable[..., TableOracle]
    has_rate: bool = True
    """Whether `make` takes the true rho."""
    aim: str | None = None
    """What a targeted adversary does to the agent listed last: "favour" or "harm"."""

    @classmethod
    def named(cls, text: str) -> Noise:
        name, make = parse("noise", NOISES, text)
        if ":" in name:
            make([[0]])  # Refuses a bad number.
        return cls(name, make, has_rate=":" not in name)

    @classmethod
    def by_adversary(cls, adversary: str | Adversary) -> Noise:
        if callable(adversary):
            return cls(name_of(adversary), functools.partial(AdversarialOracle, adversary=adversary))
        name, make = parse("adversary", ADVERSARY_KINDS, adversary)
        aim, targeted, _ = name.partition(":")
        if not targeted:
            return cls(name, make)
        make([[0]], harm=0)  # Refuses a bad number.
        return cls(name, make, has_rate=False, aim=aim)


NO_NOISE = Noise("none", NoisyOracle)
RECORDED = Noise("recorded", TableOracle, has_rate=False)
"""A recording's own mistakes. A trial makes that oracle from the recording."""


def spelled(kinds: Kinds) -> str:
    """The choices, for help and for errors."""
    return ", ".join(name + (f":{key.upper()}" if key else "") for name, (_, key) in kinds.items())


def parse(what: str, kinds: Kinds, text: object) -> tuple[str, Callable[..., Any]]:
    """The standard spelling of "name" or "name:number", and its function with that number filled in."""
    name, colon, number = str(text).partition(":")
    if name not in kinds:
        raise InputError(f"there is no {what} {show(text)}: choose from {spelled(kinds)}")
    make, key = kinds[name]
    if key is None:
        if colon:
            raise InputError(f"the {what} {name} takes no number, but it is given as {show(text)}")
        return name, make
    try:
        value = int(number) if key == "lies" else float(number)
    except ValueError:
        example = 3 if key == "lies" else 0.5
        raise InputError(f"{show(text)} needs a number for {key}, as in {name}:{example}") from None
    return f"{name}:{value:.12g}", functools.partial(make, **{key: value})


def name_of(thing: object) -> str:
    """What a row calls one of the caller's own functions or objects."""
    return getattr(thing, "__name__", type(thing).__name__)
