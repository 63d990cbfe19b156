"""Services that say to wait, or that queue their requests. Time is trio's mock clock."""

import math
import random

import anyio
import pytest
import trio
import trio.testing

import fairdraft as fd
from fairdraft.calls.rate_limit import RateLimit
from fairdraft.oracles.wire import stated_wait

HINTS = {"true": lambda wait: wait, "rounded": math.ceil, "zero": lambda wait: 0, "none": lambda wait: None}


def mock_time(function, *args):
    return trio.run(function, *args, clock=trio.testing.MockClock(autojump_threshold=0))


class Service:
    """Takes about `latency` seconds over a request, unless `wait` gives the seconds until it has room."""

    def __init__(self, hint="true", latency=0.5):
        self.hint, self.latency, self.draw = HINTS[hint], latency, random.Random(0)
        self.refused = self.served = self.busy = 0

    def wait(self, now):
        return 0

    async def __call__(self, query=None):
        if wait := self.wait(anyio.current_time()):
            self.refused += 1
            await anyio.sleep(self.latency / 20)
            raise fd.TryAgain("429", after=self.hint(wait))
        self.busy += 1
        try:
            await self.work()
        finally:
            self.busy -= 1
        self.served += 1
        return query and query.first

    async def work(self):
        await anyio.sleep(self.latency * self.draw.uniform(0.7, 1.3))


class Bucket(Service):
    def __init__(self, per_minute, size, until=math.inf, **options):
        super().__init__(**options)
        self.gap, self.size, self.tokens, self.time, self.until = 60 / per_minute, size, size, 0, until

    def wait(self, now):
        self.tokens, self.time = min(self.size, self.tokens + (now - self.time) / self.gap), now
        if self.tokens < 1 - 1e-9 and now < self.until:
            return (1 - self.tokens) * self.gap
        self.tokens -= 1
        return 0


class Minutes(Service):
    """Takes 50 requests in each minute of the clock."""

    minute = used = 0

    def wait(self, now):
        if now // 60 > self.minute:
            self.minute, self.used = now // 60, 0
        self.used += 1
        return 60 - now % 60 if self.used > 50 else 0


class Crowded(Service):
    """Refuses a third request while two are under way."""

    def wait(self, now):
        return 1 if self.busy >= 2 else 0


class Moody(Service):
    """Refuses one request in ten, whatever the pace."""

    def wait(self, now):
        return 1 if self.draw.random() < 0.1 else 0


class Queue(Service):
    """Serves one request at a time until `until`. If `stubborn`, it also serves those that were given up."""

    def __init__(self, stubborn, until=math.inf, **options):
        super().__init__(**options)
        self.stubborn, self.until, self.free_at, self.asked, self.lock = stubborn, until, 0, 0, trio.Lock()

    async def work(self):
        self.asked += 1
        if anyio.current_time() > self.until:
            await super().work()
        elif self.stubborn:
            self.free_at = max(self.free_at, anyio.current_time()) + self.latency
            await anyio.sleep_until(self.free_at)
        else:
            async with self.lock:
                await super().work()


def seconds_for(requests, service, timeout=None, workers=8):
    """The time in which a limit, used on its own, gets this many requests through."""
    limit, left = RateLimit(), iter(range(requests))

    async def work():
        for _ in left:
            await limit.run(service, timeout)

    async def main():
        async with anyio.create_task_group() as group:
            for _ in range(workers):
                group.start_soon(work)
        return anyio.current_time()

    seconds = mock_time(main)
    assert service.served == requests
    return seconds


@pytest.mark.parametrize("hint", HINTS)
@pytest.mark.parametrize(("size", "latency"), [(50, 0.5), (5, 0.02), (50, 5)])
def test_a_token_bucket_is_used_in_full_with_few_refusals(hint, size, latency):
    service = Bucket(50, size, hint=hint, latency=latency)
    assert seconds_for(300, service) < 1.05 * (300 - size) * 1.2
    assert service.refused < 50


@pytest.mark.parametrize("hint", HINTS)
@pytest.mark.parametrize(("latency", "slowdown"), [(0.02, 1.25), (0.5, 1.25), (5, 1.65)])
def test_a_bucket_that_allows_no_burst(hint, latency, slowdown):
    service = Bucket(50, 1, hint=hint, latency=latency)
    assert seconds_for(300, service) < slowdown * 300 * 1.2
    assert service.refused < 30


@pytest.mark.parametrize("hint", HINTS)
def test_a_limit_by_the_minute(hint):
    service = Minutes(hint=hint)
    assert seconds_for(290, service) < 320
    assert service.refused < 100


@pytest.mark.parametrize("hint", HINTS)
def test_a_limit_on_requests_in_flight(hint):
    service = Crowded(hint=hint, latency=2)
    assert seconds_for(300, service) < 1.15 * 300
    assert service.refused < 20


def test_refusals_that_no_pace_cures_cost_little_more_than_their_waits():
    service = Moody()
    assert seconds_for(1000, service) < 2 * (1000 * 0.5 / 8 + service.refused)


def test_it_speeds_up_when_a_limit_is_lifted():
    assert seconds_for(1000, Bucket(50, 5, until=100)) < 200  # At the first pace it would take 1,194 s.
    assert seconds_for(500, Queue(False, until=300, latency=20), timeout=60) < 2500  # And this 10,000 s.


@pytest.mark.parametrize("stubborn", [False, True])
@pytest.mark.parametrize("latency", [10, 20, 45])
def test_a_server_that_takes_one_request_at_a_time(stubborn, latency):
    service = Queue(stubborn, latency=latency)
    assert seconds_for(200, service, timeout=60) < 1.3 * 200 * latency
    assert service.asked < 220


def draft(oracle, **options):
    return mock_time(lambda: fd.allocate(range(5), range(30), oracle, **options))


def test_a_draft_gets_through_with_no_retries():
    calm = draft(Service())
    for service, timeout in [(Bucket(50, 50), None), (Minutes("none"), 10), (Queue(True, latency=20), 60)]:
        assert draft(service, timeout=timeout, retries=0) == calm
        assert service.served == calm.stats.queries


@pytest.mark.parametrize("hangs", [1, math.inf])
def test_a_timeout_that_no_queue_explains_is_a_failure(hangs):
    class Hanging(Service):
        asked = 0

        async def work(self):
            self.asked += 1
            await (anyio.sleep_forever() if self.asked <= hangs else super().work())

    with pytest.raises(fd.OracleError, match="timed out"):
        draft(service := Hanging(), timeout=60)
    assert service.served or service.asked <= 10


def test_a_limit_serves_one_event_loop_after_another():
    limit, service = RateLimit(), Service()
    service.wait = lambda now: 0 if service.refused else 1000

    async def one():
        await limit.run(service)
        return anyio.current_time()

    assert mock_time(one) > 1000
    assert mock_time(one) < 1


@pytest.mark.parametrize(
    ("headers", "body", "seconds"),
    [
        ({"retry-after": "2", "retry-after-ms": "1500"}, "", 1.5),
        ({"retry-after": "2"}, "try again in 9s", 2),
        ({"retry-after": "0"}, "", 0),
        ({"retry-after": "0"}, "Please try again in 120ms.", 0.12),
        ({}, '[{"error": {"details": [{"retryDelay": "41s"}]}}]', 41),
        ({}, r'{"raw": "{\"retryDelay\": \"7s\"}"}', 7),
        ({}, "Please try again in 1.2s. Visit", 1.2),
        ({}, "Please try again in 1h2m3.5s.", 3723.5),
        ({}, "Please retry after 20 seconds.", 20),
        ({}, "Try again in 2 minutes", 120),
        ({}, '{"retry_after": 3}', 3),
        ({}, "try again in 3 months, or with 5s less", None),
        ({"retry-after-ms": "soon"}, "try again later", None),
    ],
)
def test_the_wait_is_read_from_headers_or_body(headers, body, seconds):
    assert stated_wait(headers, body) == pytest.approx(seconds)


@pytest.mark.parametrize("stubborn", [False, True])
def test_a_long_queue_that_timed_out_is_not_waited_for_in_vain(stubborn):
    wasted = 64 if stubborn else 0
    assert seconds_for(100, Queue(stubborn, latency=20), timeout=60, workers=64) < 1.2 * (100 + wasted) * 20
