"""`allocate` and its streaming and blocking twins: a stepper, oracle calls and a journal, joined."""

from __future__ import annotations

import contextlib
import os
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any, Generic, Self, TypedDict, TypeVar, Unpack, cast

import anyio
import attrs
from anyio.lowlevel import checkpoint

from fairdraft.algorithms.catalogue import needs_values_instead
from fairdraft.api.replay import NoOracle, Replay
from fairdraft.api.run import Run
from fairdraft.calls.endpoints import Limits, endpoints_for, is_block
from fairdraft.calls.rate_limit import PATIENCE
from fairdraft.calls.tasks import background
from fairdraft.core.block_stepper import BlockStepper
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import Rho, show, warn
from fairdraft.model.errors import DraftError, InputError
from fairdraft.model.oracle import BlockOracle, Oracle, Traits
from fairdraft.model.requests import Algorithm
from fairdraft.model.results import Pick, Progress, Result
from fairdraft.model.rules import Rules

A = TypeVar("A")
T = TypeVar("T")


class Options(TypedDict, total=False):
    """The keywords of `allocate`."""

    algorithm: str | Algorithm
    rules: Rules | None
    rho: Rho
    delta: float
    seed: int
    max_batch: int
    concurrency: int
    journal: str | os.PathLike[str] | Journal | None
    timeout: float | None
    retries: int | None
    backoff: float
    requests_per_minute: float | None
    budget: int | None
    patience: float


async def allocate(
    agents: Iterable[A],
    items: Iterable[T],
    oracle: Oracle[A, T] | Mapping[A, Oracle[A, T]] | None,
    *,
    algorithm: str | Algorithm = "tournament",
    rules: Rules | None = None,
    rho: Rho = 0.0,
    delta: float = 0.05,
    seed: int = 0,
    max_batch: int = 64,
    concurrency: int = 8,
    journal: str | os.PathLike[str] | Journal | None = None,
    timeout: float | None = None,
    retries: int | None = None,
    backoff: float = 0.5,
    requests_per_minute: float | None = None,
    budget: int | None = None,
    patience: float = PATIENCE,
) -> Result[A, T]:
    """Divide `items` among `agents` by round-robin, asking `oracle` for their preferences.

    The questions put to each agent depend on the seed and the answers alone. When this returns,
    raises or is cancelled, no task of the run is left. A plain function cannot be interrupted: a call of
    one that is under way then ends in its thread, and its answer is dropped.

    Args:
        oracle: a function of one query, an object whose `answer` method takes a list of them, or a mapping
            from agent to either. Those that are not async run in threads. None replays a finished journal,
            whichever algorithm wrote it.
        algorithm: a name, a built-in with options, or an async generator function of the draft.
        rules: who picks when, and what is open to her.
        rho: an upper bound on the chance of a wrong answer. Above 0, questions are repeated.
            "auto" learns a bound for each agent from her repeats.
        delta: the allowed chance of a wrong allocation.
        seed: draws the lottery and any random choice of the algorithm.
        max_batch: the most queries in one call.
        concurrency: the most calls in flight.
        journal: a file in which each answer is kept before it is used, and from which a run resumes.
        timeout: the seconds after which a call counts as failed.
        retries: how often a failed question is asked again: none, unless the oracle has its own default.
        backoff: the seconds before the first retry. It doubles each time, up to 30.
        requests_per_minute: a limit on calls, over all oracles together.
        budget: the most new questions to ask. Answers from the journal and retries do not count.
        patience: the seconds for which an oracle may raise `TryAgain` without answering anything.

    Raises:
        InputError: before anything is asked, for bad agents, items, rules or options.
        DraftError: if the run stops early. It carries the picks so far.
    """
    options = Options(
        algorithm=algorithm,
        rules=rules,
        rho=rho,
        delta=delta,
        seed=seed,
        max_batch=max_batch,
        concurrency=concurrency,
        journal=journal,
        timeout=timeout,
        retries=retries,
        backoff=backoff,
        requests_per_minute=requests_per_minute,
        budget=budget,
        patience=patience,
    )
    return await _prepare(agents, items, oracle, options).result()


def allocate_sync(
    agents: Iterable[A],
    items: Iterable[T],
    oracle: Oracle[A, T] | Mapping[A, Oracle[A, T]] | None,
    **options: Unpack[Options],
) -> Result[A, T]:
    """`allocate` for scripts and notebooks: runs it in an asyncio loop of its own, and blocks until it ends.

    Where a loop is already running, as in a notebook, that one is held up, and this one gets a thread.
    """
    run = _prepare(agents, items, oracle, _with_defaults(options))
    try:
        anyio.current_time()
    except RuntimeError:
        pass
    else:
        with anyio.from_thread.start_blocking_portal() as portal:
            return portal.call(run.result)
    return anyio.run(run.result)


class Stream(Generic[A, T]):
    """The events of a run under way: every `Pick` in turn order, and `Progress` between them.

    The run does not wait for a slow reader, who misses no pick but sees fewer `Progress` events.
    If the run fails, the picks so far are given first and then its error is raised.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._changed = anyio.Event()
        self._seen = 0
        self._progress: Progress | None = None
        self._outcome: Result[A, T] | Exception | None = None
        run.changed = lambda: self._changed.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Pick[A, T] | Progress:
        await checkpoint()
        while True:
            if picks := self._run.picks(self._seen, self._seen + 1):
                self._seen += 1
                return picks[0]
            if (progress := self._run.progress()) != self._progress:
                self._progress = progress
                return progress
            if self._outcome is not None:
                await self.result()
                raise StopAsyncIteration
            await self._change()

    async def result(self) -> Result[A, T]:
        """Wait for the run to end, and give its result or raise its error."""
        while self._outcome is None:
            await self._change()
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    async def _change(self) -> None:
        if self._changed.is_set():
            self._changed = anyio.Event()
        await self._changed.wait()

    async def _drive(self) -> None:
        try:
            self._outcome = await self._run.result()
        except Exception as error:
            self._outcome = error
        finally:
            self._outcome = self._outcome or DraftError("the stream was left before the draft had ended")
            self._changed.set()


def stream(
    agents: Iterable[A],
    items: Iterable[T],
    oracle: Oracle[A, T] | Mapping[A, Oracle[A, T]] | None,
    **options: Unpack[Options],
) -> contextlib.AbstractAsyncContextManager[Stream[A, T]]:
    """`allocate`, with picks and progress as they happen. Leaving the block early cancels the run."""
    return _streamed(agents, items, oracle, options)


@contextlib.asynccontextmanager
async def _streamed(
    agents: Iterable[Any], items: Iterable[Any], oracle: Any, options: Options
) -> AsyncIterator[Stream[Any, Any]]:
    events: Stream[Any, Any] = Stream(_prepare(agents, items, oracle, _with_defaults(options)))
    async with background() as group:
        group.start_soon(events._drive, name="fairdraft run")
        yield events


def _with_defaults(options: Options) -> Options:
    defaults = allocate.__kwdefaults__ or {}
    for name in options:
        if name not in defaults:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
    return cast(Options, defaults | dict(options))


def _holds_values(oracle: object) -> bool:
    """Whether it is a table whose answers are right, or wrong in a way that repeats can outvote."""
    return isinstance(oracle, BlockOracle) and not getattr(oracle, "traits", Traits()).caveat


def _prepare(agents: Iterable[Any], items: Iterable[Any], oracle: Any, options: Options) -> Run:
    """Check everything that can be checked before the first question."""
    limits = Limits(**{name: cast(Any, options)[name] for name in attrs.fields_dict(Limits)})
    algorithm = options["algorithm"]
    if needs_values_instead(algorithm, options["rules"]) and (oracle is None or _holds_values(oracle)):
        if oracle is not None and algorithm != "tournament":  # The default was nobody's choice.
            warn(f"flexible ties need values, so the table is asked for those in place of {show(algorithm)}")
        algorithm = "values"
    settings = algorithm, options["rules"], options["rho"], options["delta"], options["seed"]
    stepper = BlockStepper(agents, items, *settings, bytes_per_answer=0 if is_block(oracle) else 8)
    journal = options["journal"]
    if isinstance(journal, str | os.PathLike):
        journal = Journal(journal)
    if journal is not None and not isinstance(journal, Journal):
        raise InputError(f"journal must be a path or a fairdraft.Journal, not {show(journal)}")
    if oracle is None and journal is None:
        raise InputError("there is no oracle, and no journal to replay")
    draft = stepper.draft
    endpoints = endpoints_for(NoOracle() if oracle is None else oracle, draft.agents, draft.items, limits)
    return (Replay if oracle is None else Run)(stepper, endpoints, limits, journal)
