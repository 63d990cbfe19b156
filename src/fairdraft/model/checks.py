"""Checks on what callers pass in, each with a message that names the argument."""

from __future__ import annotations

import math
import reprlib
import sys
import warnings
from collections.abc import Callable, Iterable
from itertools import islice
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, TypeVar

from fairdraft.model.errors import InputError

T = TypeVar("T")
Rho: TypeAlias = float | Literal["auto"]

MAX_NAMES = 1_000_000
"""The most agents, and the most items, in one draft."""

_repr = reprlib.Repr()
_repr.maxstring = _repr.maxother = 120
_repr.maxtuple = _repr.maxlist = 12


def show(thing: object) -> str:
    """A repr that is short enough for a message, whatever the caller's object is."""
    return _repr.repr(thing)


def warn(message: str) -> None:
    """Warn at the line of the caller's program that called fairdraft."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("fairdraft.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def whole(name: str, value: object, least: int | None = None) -> int:
    """`value` as an int, refused unless it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {show(value)}")
    if least is not None and int(value) < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    return int(value)


def positive(name: str, value: object) -> float:
    """`value` as a float, refused unless it is finite and above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number above 0, not {show(value)}")
    return float(value)


def validator(rule: Callable[..., object], *args: int, optional: bool = True) -> Any:
    """`whole` or `positive` as an attrs validator, which lets None pass if the field is optional."""

    def validate(_: object, field: Any, value: object) -> None:
        if value is not None or not optional:
            rule(field.name, value, *args)

    return validate


def noise_levels(rho: Any, delta: object) -> tuple[Rho, float]:
    """`rho` and `delta`, refused outside the ranges in which a guarantee exists."""
    number = isinstance(rho, Real) and not isinstance(rho, bool)
    if not (0 <= float(rho) < 0.5 if number else isinstance(rho, str) and rho == "auto"):
        raise InputError(f"rho must be at least 0 and below 0.5, or 'auto', not {show(rho)}")
    if not isinstance(delta, Real) or not 0 < float(delta) < 0.5:
        raise InputError(f"delta must be above 0 and below 0.5, not {show(delta)}")
    return (float(rho) if number else "auto"), float(delta)


def numbered(kind: str, things: Iterable[T]) -> dict[T, int]:
    """Each agent or item with its position, refused unless they are ordered, hashable and distinct."""
    if isinstance(things, set | frozenset):
        raise InputError(f"{kind}s must be in an order, and a set has none: pass a list")
    if not isinstance(things, Iterable):
        raise InputError(f"{kind}s must be a list, not {show(things)}")
    numbers: dict[T, int] = {}
    for position, thing in enumerate(islice(things, MAX_NAMES + 1)):
        try:
            earlier = numbers.setdefault(thing, position)
        except TypeError:
            raise InputError(f"{kind} {show(thing)} (position {position}) is not hashable") from None
        if earlier != position:
            raise InputError(f"duplicate {kind} {show(thing)}, at positions {earlier} and {position}")
    if len(numbers) > MAX_NAMES:
        raise InputError(f"there are more than {MAX_NAMES:,} {kind}s, which is the limit")
    return numbers


def number_of(kind: str, numbers: dict[Any, int], thing: object, where: str) -> int:
    """The position of an agent or item that `where` (a rule, a hint) names."""
    try:
        return numbers[thing]
    except (KeyError, TypeError):
        raise InputError(f"{where} names {show(thing)}, which is not one of the {kind}s") from None
