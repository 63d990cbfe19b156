"""Sends requests at the pace and the concurrency that a service bears."""

from __future__ import annotations

import logging
import math
from collections.abc import Awaitable, Callable
from numbers import Real
from typing import TypeGuard, TypeVar

import anyio
from anyio.lowlevel import checkpoint, current_token

from fairdraft.calls.pace import Concurrency, Pace
from fairdraft.model.checks import show
from fairdraft.model.errors import OracleError, TemporaryFailure, TryAgain
from fairdraft.model.text import printable

PATIENCE = 300.0

R = TypeVar("R")

log = logging.getLogger("fairdraft.calls")


def is_wait(error: object) -> TypeGuard[TryAgain]:
    """Whether this says to wait, rather than that something failed."""
    return isinstance(error, TryAgain) and not isinstance(error, TemporaryFailure)


def wait_of(error: TryAgain) -> float:
    """The seconds that it states, or 0."""
    after = 0 if error.after is None else error.after
    if not isinstance(after, Real) or not math.isfinite(after):
        raise OracleError(f"TryAgain's after must be a number of seconds, not {show(after)}")
    return float(after)


class RateLimit:
    """The one way in for all requests to a service. Until the service objects, it holds none back.

    Args:
        requests_per_minute: a pace that is never exceeded.
        backoff: the seconds of a first pause, where the service does not say how long to wait.
        patience: the seconds for which the service may say to wait without answering anything.
        option: what the user calls `patience`, for the error.
    """

    def __init__(
        self,
        requests_per_minute: float | None = None,
        *,
        backoff: float = 0.5,
        patience: float = PATIENCE,
        option: str = "patience",
    ) -> None:
        self.min_gap = 60 / requests_per_minute if requests_per_minute else 0.0
        self._backoff, self._patience, self._option = backoff, patience, option
        self._limiting = bool(self.min_gap)
        self._loop: object = None
        self._in_flight = self._started = self._answered = 0
        self._concurrency = Concurrency()
        self._refused_since: float | None = None
        """The time of the first refusal after the last answer."""
        self._service_time = 0.0
        """The seconds that the service spends on a request, as far as is known."""

    async def run(self, send: Callable[[], Awaitable[R]], timeout: float | None = None, weight: int = 1) -> R:
        """Give what `send` returns, calling it again whenever it raises `TryAgain` or times out in a queue.

        `timeout` is the seconds for each call of `send`, and `weight` the requests that it counts as.

        Raises:
            OracleError: if patience runs out.
            TimeoutError: if `send` timed out, and other requests were not to blame.
            Exception: whatever else `send` raises, a `TemporaryFailure` included.
        """
        while True:
            start = await self._wait_for_turn(weight) if self._limiting else None
            self._in_flight += 1
            self._started += 1
            crowd = self._in_flight
            try:
                reply = await (send() if timeout is None else self._timed(send, timeout))
            except TryAgain as error:
                if not is_wait(error):
                    raise
                self.pause(error)
                self._concurrency.refused(crowd)
            except _Queued:
                log.warning("a request timed out behind others: now %d at a time", self._concurrency.limit)
            else:
                self._answered += 1
                self._refused_since = None
                self._concurrency.answered(crowd, None if start is None else anyio.current_time() - start)
                return reply
            finally:
                self._in_flight -= 1
                if self._limiting:
                    self._landed.set()
            await checkpoint()

    def pause(self, error: TryAgain) -> None:
        """Hold back all requests, as the service has asked. Raises `OracleError` if patience has run out."""
        now, self._limiting = self._now(), True
        if self._refused_since is None:
            self._refused_since = now
        elif (waited := now - self._refused_since) >= self._patience:
            self._refused_since = None
            raise OracleError(
                f"told to wait for {round(waited, 1):g} s with no answer in between. Look at the service's "
                f"quota and run again later, or raise {self._option}, now {self._patience:g} s. "
                f"The last time: {error}"
            ) from error
        self._pace.refused(now, wait_of(error))
        seconds = self._pace.free_at - now
        level = logging.WARNING if seconds > 5 else logging.INFO
        log.log(level, "waiting %.1f s: %s", seconds, printable(error))

    def _now(self) -> float:
        """The time. Each event loop has a clock of its own, so under a new one all times are forgotten."""
        if (loop := current_token()) != self._loop:
            self._loop, self._pace = loop, Pace(self._backoff)
            self._queue, self._landed = anyio.Lock(fast_acquire=True), anyio.Event()
            self._refused_since = None
            self._slow_answer_at = self._busy_until = -math.inf
        return anyio.current_time()

    async def _wait_for_turn(self, weight: int) -> float:
        """Wait until a request may go, and give the time."""
        self._now()
        async with self._queue:
            while True:
                now = anyio.current_time()
                # While everything is refused, one request at a time finds out when that ends.
                refusing = self._pace.fruitless and self._refused_since is not None
                if now < self._pace.free_at:
                    await anyio.sleep(self._pace.free_at - now)
                elif self._in_flight + 1 > (1 if refusing else self._concurrency.limit):
                    self._landed = anyio.Event()
                    await self._landed.wait()
                else:
                    self._pace.sent(now, max(weight * self.min_gap, self._concurrency.gap))
                    return now

    async def _timed(self, send: Callable[[], Awaitable[R]], seconds: float) -> R:
        """Call `send` with a timeout, and raise `_Queued` where the other requests in flight are to blame."""
        start, crowd, started, answered = self._now(), self._in_flight, self._started, self._answered
        grace = max(0.0, self._busy_until - start)
        with anyio.move_on_after(seconds + grace):
            reply = await send()
            now = anyio.current_time()
            if now - start > seconds / 3:
                self._slow_answer_at = now
            self._service_time = self._service_time or now - start
            if grace:
                self._busy_until = now
            return reply
        crowd, served = crowd + self._started - started, self._answered - answered
        # In a queue the answers ahead are slow too. Among quick ones, this request simply hung.
        if crowd == 1 or (served and self._slow_answer_at < start):
            raise TimeoutError(f"timed out with no answer after {seconds + round(grace):g} s")
        self._limiting = True
        # Half as many as were served in that time would take half of it.
        self._concurrency.lower(min(served // 2, crowd - 1), stretch=32)
        self._service_time = seconds / served if served and not grace else self._service_time
        # The service may yet work through the request that was given up, so the next gets time for that too.
        self._busy_until = max(self._busy_until, anyio.current_time()) + self._service_time
        raise _Queued


class _Queued(Exception):
    """A request timed out because too many were in flight."""
