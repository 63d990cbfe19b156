"""Turns whatever was given as an oracle into one uniform way to call each agent's."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import anyio
import attrs

from fairdraft.model.checks import positive, show, validator, whole
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.oracle import BlockOracle, Traits
from fairdraft.model.queries import Query
from fairdraft.model.rules import Terms


@attrs.frozen(kw_only=True)
class Limits:
    """The options of `allocate` that bound the calls to oracles."""

    max_batch: int = attrs.field(validator=validator(whole, 1, optional=False))
    concurrency: int = attrs.field(validator=validator(whole, 1, optional=False))
    timeout: float | None = attrs.field(validator=validator(positive))
    retries: int | None = attrs.field(validator=validator(whole, 0))
    backoff: float = attrs.field(validator=validator(positive, optional=False))
    requests_per_minute: float | None = attrs.field(validator=validator(positive))
    budget: int | None = attrs.field(validator=validator(whole, 0))


@attrs.define
class Pace:
    """Spaces requests evenly, so that no window of any length holds more than its share."""

    gap: float
    free_at: float = -float("inf")

    async def wait(self, requests: int) -> None:
        # Checked again after each sleep, since a hold may have come meanwhile.
        while (now := anyio.current_time()) < self.free_at:  # noqa: ASYNC110
            await anyio.sleep(self.free_at - now)
        self.free_at = now + requests * self.gap

    def hold(self, seconds: float) -> None:
        self.free_at = max(self.free_at, anyio.current_time() + seconds)


@attrs.define(eq=False)
class Lane:
    """One oracle, and the terms on which it is called."""

    oracle: Any
    traits: Traits
    call: Callable[[list[Query]], Awaitable[Any]]
    size: int
    timeout: float | None
    retries: int
    pace: Pace | None


def lanes_for(oracle: Any, terms: Terms, limits: Limits) -> list[Lane]:
    """Each agent's lane. Agents who have the same oracle share a lane, and so share batches."""
    if isinstance(oracle, Mapping) and not hasattr(oracle, "answer"):
        for agent in terms.agents:
            if agent not in oracle or oracle[agent] is None:
                raise InputError(f"the mapping of oracles has none for agent {show(agent)}")
        oracles = [oracle[agent] for agent in terms.agents]
    else:
        oracles = [oracle] * len(terms.agents)
    served: dict[int, list[Any]] = {}
    for agent, own in zip(terms.agents, oracles, strict=True):
        served.setdefault(id(own), []).append(agent)
    shared = None if limits.requests_per_minute is None else Pace(60 / limits.requests_per_minute)
    lanes: dict[int, Lane] = {}
    for own in oracles:
        if id(own) not in lanes:
            ready = own.arranged(served[id(own)], terms.items) if is_block(own) else own
            lanes[id(own)] = _lane(ready, limits, shared)
    return [lanes[id(own)] for own in oracles]


def is_block(oracle: object) -> bool:
    """Whether `answer` may be bypassed. It may not if the caller has overridden it, say to count calls."""
    return isinstance(oracle, BlockOracle) and getattr(oracle.answer, "__func__", None) is BlockOracle.answer


def _lane(oracle: Any, limits: Limits, shared: Pace | None) -> Lane:
    call: Callable[[list[Query]], Awaitable[Any]]
    if isinstance(oracle, type):
        raise InputError(f"the oracle is the class {oracle.__name__}: pass an instance, {oracle.__name__}()")
    if oracle is None:
        call, size = _nobody, limits.max_batch
    elif callable(getattr(oracle, "answer", None)):
        call, size = _batch(oracle.answer), limits.max_batch
    elif callable(oracle):
        call, size = _single(oracle), 1
    else:
        raise InputError(
            "an oracle is an object with an async `answer` method, an async function of one query, "
            f"or a mapping from agent to either, not {show(oracle)}"
        )
    own = getattr(oracle, "traits", None)
    own = own if isinstance(own, Traits) else Traits()
    return Lane(
        oracle=oracle,
        traits=own,
        call=call,
        size=min(size, own.max_batch or size),
        timeout=limits.timeout or own.timeout,
        retries=own.retries if limits.retries is None else limits.retries,
        pace=shared or (Pace(60 / own.requests_per_minute) if own.requests_per_minute else None),
    )


def _awaitable(result: Any) -> Awaitable[Any]:
    if not inspect.isawaitable(result):
        raise OracleError(f"it must be an `async def`, but it returned {show(result)} directly")
    return result


def _batch(answer: Callable[[list[Query]], Any]) -> Callable[[list[Query]], Awaitable[Any]]:
    # The oracle gets a list of its own, which it is free to sort or empty.
    return lambda queries: _awaitable(answer(list(queries)))


def _single(answer: Callable[[Query], Any]) -> Callable[[list[Query]], Awaitable[Any]]:
    async def call(queries: list[Query]) -> list[Any]:
        return [await _awaitable(answer(queries[0]))]

    return call


async def _nobody(queries: list[Query]) -> list[Any]:
    raise OracleError("the journal does not hold that answer, and there is no oracle to ask")
