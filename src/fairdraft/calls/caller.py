"""Sees one batch through: the call, the checks on its replies, and retries of what failed."""

from __future__ import annotations

import logging
import math
import random
from collections.abc import Awaitable, Callable, Sequence
from numbers import Real
from typing import Any, TypeAlias

import anyio

from fairdraft.calls.endpoints import Endpoint
from fairdraft.calls.rate_limit import RateLimit
from fairdraft.model.answers import NotAnAnswer, as_list, checked
from fairdraft.model.checks import show
from fairdraft.model.errors import OracleError, TryAgain, describe
from fairdraft.model.queries import Query, phrase
from fairdraft.model.text import printable

MAX_BACKOFF = 30.0

Keep: TypeAlias = Callable[[Sequence[int], list[Any]], Awaitable[object]]
"""Takes some places in a batch with their checked answers, and returns once those are safe."""

log = logging.getLogger("fairdraft.calls")


class Caller:
    """Makes oracle calls, and counts them. `backoff` is the seconds before a first retry."""

    def __init__(self, backoff: float) -> None:
        self.made = self.retried = 0
        self.interrupted: Query | None = None
        """The first query whose call was cancelled."""
        self._backoff = backoff
        self._jitter = random.Random()

    async def ask(self, endpoint: Endpoint, queries: list[Query], keep: Keep) -> None:
        """Get every query answered and kept, or raise `OracleError`. Only what failed is asked again."""
        places: Sequence[int] = range(len(queries))
        attempt = 0
        while faults := await self._attempt(endpoint, queries, places, keep):
            fatal = [place for place, error in faults.items() if isinstance(error, OracleError)]
            places = list(faults)
            query, error = queries[(fatal or places)[0]], faults[(fatal or places)[0]]
            if fatal or attempt == endpoint.retries:
                tries = f" ({attempt + 1} tries)" if attempt else ""
                alike = sum(other is error for other in faults.values())
                batch = f", the first in a batch of {alike}" if alike > 1 else ""
                raise failure(query, error, batch + tries) from error
            attempt += 1
            log.warning("retry %d of %d: %s", attempt, endpoint.retries, printable(failure(query, error)))
            await self._pause(endpoint, list(faults.values()), attempt)
            self.retried += 1

    async def _attempt(
        self, endpoint: Endpoint, batch: list[Query], places: Sequence[int], keep: Keep
    ) -> dict[int, Exception]:
        """Make one call for these places of a batch, and give what went wrong at each."""
        queries = [batch[place] for place in places]
        if endpoint.rate_limit is not None:
            await endpoint.rate_limit.wait(endpoint.traits.requests_per_call)
        self.made += 1
        log.debug("call %d asks %d questions", self.made, len(queries))
        try:
            replies = as_list(await _call(endpoint, queries), len(queries))
        except Exception as error:
            return dict.fromkeys(places, error)
        except BaseException:
            self.interrupted = self.interrupted or queries[0]
            raise

        answers, faults = [], {}
        for place, query, reply in zip(places, queries, replies, strict=True):
            try:
                answers.append(checked(query, reply))
            except Exception as error:
                faults[place] = error
        if answers:
            good = [place for place in places if place not in faults] if faults else places
            await keep(good, answers)
            if endpoint.traits.accepted is not None:
                try:
                    endpoint.traits.accepted([batch[place] for place in good])
                except Exception as error:
                    raise failure(batch[good[0]], error) from error
        return faults

    async def _pause(self, endpoint: Endpoint, errors: list[Exception], attempt: int) -> None:
        if waits := [
            error.after for error in errors if isinstance(error, TryAgain) and error.after is not None
        ]:
            for wait in waits:
                if not isinstance(wait, Real) or not math.isfinite(wait):
                    raise OracleError(f"TryAgain's after must be a number of seconds, not {show(wait)}")
            # The service has asked for quiet, so the other calls to it keep that too.
            endpoint.rate_limit = endpoint.rate_limit or RateLimit(0)
            endpoint.rate_limit.hold(max(waits))
        elif not all(isinstance(error, NotAnAnswer) for error in errors):
            pause = min(self._backoff * 2 ** min(attempt - 1, 30), max(MAX_BACKOFF, self._backoff))
            await anyio.sleep(pause * self._jitter.uniform(0.5, 1))
        await anyio.lowlevel.checkpoint()


def failure(query: Query, error: Exception, note: str = "") -> OracleError:
    """The error that a run ends with when the oracle could not answer `query`."""
    why = str(error) if isinstance(error, NotAnAnswer) else describe(error)
    return OracleError(f"the oracle failed when asking {phrase(query)}{note}: {why}", query=query)


async def _call(endpoint: Endpoint, queries: list[Query]) -> Any:
    if endpoint.timeout is None:
        return await endpoint.call(queries)
    with anyio.move_on_after(endpoint.timeout):
        return await endpoint.call(queries)
    raise TimeoutError(f"timed out with no answer after {endpoint.timeout:g} s")
