"""Sees one batch through: the call, the checks on its replies, and retries of what failed."""

from __future__ import annotations

import logging
import random
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeAlias

import anyio

from fairdraft.calls.endpoints import Endpoint
from fairdraft.calls.rate_limit import is_wait, wait_of
from fairdraft.model.answers import NotAnAnswer, as_list, checked
from fairdraft.model.errors import OracleError, describe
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
            places = list(faults)
            if failed := {place: error for place, error in faults.items() if not is_wait(error)}:
                _raise_if_final(queries, failed, attempt, endpoint.retries)
                attempt += 1
                await self._back_off(list(failed.values()), attempt)
            await anyio.lowlevel.checkpoint()
            self.retried += 1

    async def _attempt(
        self, endpoint: Endpoint, batch: list[Query], places: Sequence[int], keep: Keep
    ) -> dict[int, Exception]:
        """Make one call for these places of a batch, and give what went wrong at each."""
        queries = batch if len(places) == len(batch) else [batch[place] for place in places]
        calls = 0

        async def send() -> list[Any]:
            nonlocal calls
            self.made += 1
            self.retried += calls > 0
            calls += 1
            log.debug("call %d asks %d questions", self.made, len(queries))
            replies = as_list(await endpoint.call(queries), len(queries))
            if is_wait(replies[0]) and all(map(is_wait, replies)):
                raise max(replies, key=wait_of)
            return replies

        try:
            replies = await endpoint.rate_limit.run(send, endpoint.timeout, endpoint.traits.requests_per_call)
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
        if faults and (waits := [error for error in faults.values() if is_wait(error)]):
            endpoint.rate_limit.pause(max(waits, key=wait_of))
        return faults

    async def _back_off(self, errors: list[Exception], attempt: int) -> None:
        if not all(isinstance(error, NotAnAnswer) for error in errors):
            pause = min(self._backoff * 2 ** min(attempt - 1, 30), max(MAX_BACKOFF, self._backoff))
            await anyio.sleep(pause * self._jitter.uniform(0.5, 1))


def _raise_if_final(queries: list[Query], failed: dict[int, Exception], attempt: int, retries: int) -> None:
    """Raise `OracleError` if no retry is left, or none can help. Otherwise log the retry."""
    fatal = [place for place, error in failed.items() if isinstance(error, OracleError)]
    place = (fatal or list(failed))[0]
    query, error = queries[place], failed[place]
    if fatal or attempt == retries:
        tries = f" ({attempt + 1} tries)" if attempt else ""
        alike = sum(other is error for other in failed.values())
        batch = f", the first in a batch of {alike}" if alike > 1 else ""
        raise failure(query, error, batch + tries) from error
    log.warning("retry %d of %d: %s", attempt + 1, retries, printable(failure(query, error)))


def failure(query: Query, error: Exception, note: str = "") -> OracleError:
    """The error that a run ends with when the oracle could not answer `query`."""
    why = str(error) if isinstance(error, NotAnAnswer) else describe(error)
    return OracleError(f"the oracle failed when asking {phrase(query)}{note}: {why}", query=query)
