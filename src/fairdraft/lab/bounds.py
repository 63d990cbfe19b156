"""The paper's lower bounds on the number of questions, with the constants of its proofs.

They are for plain round-robin with n agents and m items, and for questions about one item or one
pair: other rules and `Choose` are outside them. As in the paper, agents who get no item are not
counted. With a single agent there is nothing to find out, and every bound is 0.
"""

from __future__ import annotations

import math
from typing import Literal, TypeAlias

from fairdraft.model.checks import noise_levels, show, whole
from fairdraft.model.errors import InputError
from fairdraft.model.noise import log_odds

__all__ = ["always_right", "noiseless_mlogm", "noiseless_nm", "noisy_mlogm", "noisy_nm"]

Asks: TypeAlias = Literal["comparisons", "values"]


def always_right(n: int, m: int) -> int:
    """(n - 1)(m - n/2): what an algorithm that never errs asks on *every* input, of either kind.

    This is the paper's count of the pairs of an agent and an item that she could have had in the
    first round but never gets, before it is rounded down to nm/4. Each such item must lose a
    comparison of hers, or have its value asked, or else it might be her favourite.
    """
    n = _served(n, m)
    return (n - 1) * (2 * m - n) // 2 if n else 0


def noiseless_nm(n: int, m: int) -> float:
    """0.01 nm, for comparisons and for values.

    It bounds the *worst case* of a *deterministic* algorithm that is right on 99% of uniformly
    random preferences. The paper's step from there to the mean of a randomised algorithm that is
    right 2 times in 3 divides the constant by 20 million.
    """
    return 0.01 * _served(n, m) * m


def noiseless_mlogm(n: int, m: int) -> float:
    """0.1 m log2(m), for comparisons alone.

    It bounds the *worst case* of a *deterministic* algorithm that is right on 99% of the inputs in
    which all agents share one random ranking. For randomised algorithms, see `noiseless_nm`.
    """
    return 0.1 * m * math.log2(m) if _served(n, m) else 0.0


def noisy_nm(n: int, m: int, *, rho: float, delta: float = 0.05, asks: Asks = "comparisons") -> float:
    """nm/8 * d(delta, 1 - delta) / d(rho, 1 - rho) comparisons, or twice as many values.

    d is the binary KL divergence. It bounds the *mean* of any algorithm that, when answers are wrong
    with chance exactly `rho`, is right with chance 1 - `delta` on every input. For comparisons it
    holds on each input; for values, against the adversary that promotes an item to the top.
    """
    if asks not in ("comparisons", "values"):
        raise InputError(f"asks must be 'comparisons' or 'values', not {show(asks)}")
    _check_noise(rho, delta)
    return _served(n, m) * m / (4 if asks == "values" else 8) * _divergence(delta) / _divergence(rho)


def noisy_mlogm(m: int, *, rho: float, delta: float = 0.05) -> float:
    """m ln(m / (8 ln(1 / (1 - 2 delta)))) / (8 ln(1 / rho)), for *two* agents and either kind.

    It bounds the *mean*, over `swapped_pairs` inputs, of an algorithm as in `noisy_nm`; for values,
    against the adversary that swaps within a pair. An odd m counts as m - 1.
    """
    _check_noise(rho, delta)
    if not _served(2, m):
        return 0.0
    m -= m % 2
    spread = math.log(m) - math.log(-8 * math.log1p(-2 * delta))
    return max(0.0, m * spread / (-8 * math.log(rho)))


def _served(n: int, m: int) -> int:
    """The agents who get an item, or 0 if there are too few for the bounds to say anything."""
    served = min(whole("n", n, 1), whole("m", m, 0))
    return served if served > 1 else 0


def _check_noise(rho: float, delta: float) -> None:
    if noise_levels(rho, delta)[0] in (0, "auto"):
        raise InputError("the noisy bounds need rho above 0, as a number: for rho=0, use the noiseless ones")


def _divergence(p: float) -> float:
    """d(p, 1 - p)."""
    return (1 - 2 * p) * log_odds(p)
