"""Learns from a service's objections how far apart requests must be, and how many can be in flight.

Each limit is kept for a stretch of requests and then eased, until the service objects again or nothing is
left of it. The stretch grows each time that the limit is confirmed. So a true limit is seldom tested, and
one that was lifted, or never there, costs little.
"""

from __future__ import annotations

import math
from collections import deque
from statistics import fmean

MARGIN = 1.04
"""The gap kept, as a multiple of the gap measured."""
MAX_GAP = 60.0
MAX_PAUSE = 10.0
"""The seconds to which the pause grows when the service does not say how long to wait."""
SHORTEST_STRETCH, TRIAL_STRETCH = 2, 48
EASING, EASINGS = 0.8, 24
"""After the stretch the gap shrinks by this factor with each request, so many times, and is then dropped."""


class Concurrency:
    """How many requests may be in flight. A request's *crowd* is how many were, with it, when it was sent."""

    def __init__(self) -> None:
        self.limit = math.inf
        self._lowered_to = 0.0
        self._refused = False
        self._stretch = self._answers = 0
        # Of the last few requests that were answered.
        self._crowds: deque[int] = deque(maxlen=8)
        self._seconds: deque[float] = deque(maxlen=8)

    @property
    def gap(self) -> float:
        """The seconds between requests that spread them evenly, since bursts get refused for their pace."""
        return 0.9 * fmean(self._seconds or [0]) / math.floor(self.limit) if self._refused else 0.0

    def answered(self, crowd: int, seconds: float | None) -> None:
        self._crowds.append(crowd)
        if seconds is not None:
            self._seconds.append(seconds)
        self._answers += 1
        if (beyond := self._answers - self._stretch) > 0:
            self.limit += (1 + beyond / 32) / self.limit

    def refused(self, crowd: int) -> None:
        """The crowd is to blame only if no request in one as large has been answered of late."""
        if crowd > max(self._crowds, default=1):
            self._refused = True
            self.lower(crowd - 1, SHORTEST_STRETCH)

    def lower(self, to: int, stretch: int) -> None:
        """Allow no more than `to`, until at least `stretch` answers have come."""
        to = max(1, to)
        if self._answers:
            confirmed = self._answers > self._stretch and to <= self._lowered_to + 1
            self._stretch = min(4 * self._stretch, 128) if confirmed else 0
        self.limit = self._lowered_to = min(self.limit, to)
        self._stretch, self._answers = max(self._stretch, stretch), 0


class Pace:
    """When the next request may go. It has no clock: each method is told the time.

    A refusal pauses all requests. When the pause ends the service has just room for one more, so the
    requests that it accepted between the ends of two pauses, over the time between them, are its rate.
    That rate is kept to only where pauses alone would have many requests refused.

    A service that allows no burst saves up nothing while it is idle, so that measure is too low for it.
    So the shortest gap that it accepted while the pace was eased is tried too, until that once fails.
    """

    def __init__(self, backoff: float) -> None:
        self.free_at = -math.inf
        self.fruitless = 0
        """The pauses in a row after which nothing was accepted."""
        self._backoff = backoff
        self._paused = False
        self._gap = 0.0
        self._stretch = SHORTEST_STRETCH
        self._paced = 0
        """Requests since the gap was set."""
        self._fallback: float | None = None
        """The measured gap, while a shorter one is on trial."""
        self._allows_bursts = False
        # The measurement under way: its start, and the requests since.
        self._since: float | None = None
        self._sent = self._refused = 0
        self._accepted_before = -math.inf
        """How many of those had been accepted when the last pause ended."""

    def sent(self, now: float, min_gap: float) -> None:
        """Note a request. The next is at least `min_gap` seconds later."""
        if self._paused:
            self._resume(now)
        self._sent += 1
        self._paced += 1
        easings = max(0, self._paced - self._stretch)
        if easings > EASINGS:
            self._gap, self._stretch, self._fallback = 0.0, SHORTEST_STRETCH, None
        self.free_at = now + max(min_gap, self._gap * EASING**easings)

    def refused(self, now: float, wait: float | None) -> None:
        """Note a refusal, and pause for the seconds that it states, or else by exponential backoff."""
        self._refused += 1
        self._paused = True
        rounds = self.fruitless + 1 if self._sent - self._refused <= self._accepted_before else 0
        guess = min(self._backoff * 2 ** min(rounds, 60), max(MAX_PAUSE, self._backoff))
        if wait is None or wait <= 0:
            wait = guess
        elif rounds > 1:  # Its waits have proved too short.
            wait = max(wait, min(guess, 1.0))
        self.free_at = max(self.free_at, now + wait)

    def _resume(self, now: float) -> None:
        accepted = self._sent - self._refused
        self.fruitless = self.fruitless + 1 if accepted <= self._accepted_before else 0
        self._paused, self._accepted_before = False, accepted
        too_fast = bool(self._gap) and self._paced > self._stretch
        fallback, self._fallback = self._fallback, None
        if fallback is not None and not too_fast:
            self._allows_bursts = True
            self._gap, self._stretch, self._paced = fallback, SHORTEST_STRETCH, 0
        elif self._since is not None:
            if accepted > 0 and (too_fast or self._refused >= max(4, accepted / 2)):
                self._set_gap(min(MARGIN * (now - self._since) / accepted, MAX_GAP), accepted, too_fast)
            elif accepted < 4 * self._refused:
                return
        self._since, self._sent, self._refused, self._accepted_before = now, 0, 0, 0

    def _set_gap(self, measured: float, accepted: int, too_fast: bool) -> None:
        """`too_fast` says that the refusal came while the gap was being eased."""
        # The last request was refused, and the one before it was the last to be accepted.
        shortest = self._gap * EASING ** max(0, self._paced - self._stretch - 2)
        if too_fast and not self._allows_bursts and shortest < measured:
            self._gap, self._stretch, self._fallback = shortest, TRIAL_STRETCH, measured
        else:
            confirmed = too_fast and self._refused <= max(1, accepted / 8) and measured > 0.9 * self._gap
            self._gap = measured
            self._stretch = min(4 * self._stretch, 32) if confirmed else SHORTEST_STRETCH
        self._paced = 0
