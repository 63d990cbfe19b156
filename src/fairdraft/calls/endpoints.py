"""Turns whatever was given as an oracle into one uniform way to call each agent's."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any

import anyio
import attrs

from fairdraft.calls.rate_limit import PATIENCE, RateLimit
from fairdraft.model.checks import positive, show, validator, whole
from fairdraft.model.errors import InputError
from fairdraft.model.oracle import BlockOracle, Traits
from fairdraft.model.queries import Query

_NEEDS_LOOP = re.compile(r"event loop|async (context|library)")


@attrs.frozen(kw_only=True)
class Limits:
    """The options of `allocate` that bound the calls to oracles."""

    max_batch: int = attrs.field(default=64, validator=validator(whole, 1, optional=False))
    concurrency: int = attrs.field(default=8, validator=validator(whole, 1, optional=False))
    timeout: float | None = attrs.field(default=None, validator=validator(positive))
    retries: int | None = attrs.field(default=None, validator=validator(whole, 0))
    backoff: float = attrs.field(default=0.5, validator=validator(positive, optional=False))
    requests_per_minute: float | None = attrs.field(default=None, validator=validator(positive))
    budget: int | None = attrs.field(default=None, validator=validator(whole, 0))
    patience: float = attrs.field(default=PATIENCE, validator=validator(positive, optional=False))

    def rate_limit(self, requests_per_minute: float | None) -> RateLimit:
        return RateLimit(requests_per_minute, backoff=self.backoff, patience=self.patience)


@attrs.define(eq=False)
class Endpoint:
    """One oracle, and the terms on which it is called."""

    oracle: Any
    traits: Traits
    call: Callable[[list[Query]], Awaitable[Any]]
    max_batch: int
    timeout: float | None
    retries: int
    rate_limit: RateLimit


def endpoints_for(oracle: Any, agents: Sequence[Any], items: Sequence[Any], limits: Limits) -> list[Endpoint]:
    """Each agent's endpoint. Agents who have the same oracle share one, and so share batches."""
    if isinstance(oracle, Mapping) and not hasattr(oracle, "answer"):
        for agent in agents:
            if agent not in oracle or oracle[agent] is None:
                raise InputError(f"the mapping of oracles has none for agent {show(agent)}")
        oracles = [oracle[agent] for agent in agents]
    else:
        oracles = [oracle] * len(agents)
    served: dict[int, list[Any]] = {}
    for agent, own in zip(agents, oracles, strict=True):
        served.setdefault(id(own), []).append(agent)
    shared = None if limits.requests_per_minute is None else limits.rate_limit(limits.requests_per_minute)
    endpoints: dict[int, Endpoint] = {}
    for own in oracles:
        if id(own) not in endpoints:
            ready = own.arranged(served[id(own)], items) if is_block(own) else own
            endpoints[id(own)] = _endpoint(ready, limits, shared)
    return [endpoints[id(own)] for own in oracles]


def is_block(oracle: object) -> bool:
    """Whether `answer` may be bypassed. It may not if the caller has overridden it, say to count calls."""
    return isinstance(oracle, BlockOracle) and getattr(oracle.answer, "__func__", None) is BlockOracle.answer


def _endpoint(oracle: Any, limits: Limits, shared: RateLimit | None) -> Endpoint:
    if isinstance(oracle, type):
        raise InputError(f"the oracle is the class {oracle.__name__}: pass an instance, {oracle.__name__}()")
    batched = callable(getattr(oracle, "answer", None))
    if not batched and not callable(oracle):
        raise InputError(
            "an oracle is a function of one query, an object with an `answer` method for a list of them, "
            f"or a mapping from agent to either, not {show(oracle)}"
        )
    function = _Function(oracle.answer if batched else oracle)

    async def call(queries: list[Query]) -> Any:
        # A batch oracle gets a list of its own, which it is free to sort or empty.
        return await function(list(queries)) if batched else [await function(queries[0])]

    own = getattr(oracle, "traits", None)
    own = own if isinstance(own, Traits) else Traits()
    return Endpoint(
        oracle=oracle,
        traits=own,
        call=call,
        max_batch=min(limits.max_batch, own.max_batch or limits.max_batch) if batched else 1,
        timeout=limits.timeout or own.timeout,
        retries=own.retries if limits.retries is None else limits.retries,
        rate_limit=shared or limits.rate_limit(own.requests_per_minute),
    )


class _Function:
    """The caller's function, made awaitable. A plain one runs in a thread, so that it cannot block the loop.

    One that is plain but gives an awaitable, such as a lambda round a coroutine, belongs on the loop. That
    shows only when it is first called: by what it returns, or by its complaint that there is no loop.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._on_loop = any(
            map(inspect.iscoroutinefunction, (function, inspect.unwrap(function), type(function).__call__))
        )
        self._threads: anyio.CapacityLimiter | None = None

    async def __call__(self, argument: Any) -> Any:
        result = self._function(argument) if self._on_loop else await self._in_thread(argument)
        return await result if inspect.isawaitable(result) else result

    async def _in_thread(self, argument: Any) -> Any:
        self._threads = self._threads or anyio.CapacityLimiter(math.inf)  # `concurrency` is the bound.
        try:
            result = await anyio.to_thread.run_sync(
                self._function, argument, abandon_on_cancel=True, limiter=self._threads
            )
        except RuntimeError as error:
            if not _NEEDS_LOOP.search(str(error)):
                raise
            result = self._function(argument)
        self._on_loop = inspect.isawaitable(result)
        return result
