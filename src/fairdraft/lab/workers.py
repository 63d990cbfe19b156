"""Where trials run: on this machine's cores, on a Dask cluster, or on the caller's executor."""

from __future__ import annotations

import contextlib
import functools
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.connection import wait
from typing import Any, TypeAlias

import attrs

from fairdraft.model.checks import show, whole
from fairdraft.model.errors import FairdraftError, InputError, describe, require

MAX_WORKERS = 1024
WINDOWS_WORKERS = 61
"""Windows allows no more in one pool, so a larger number is lowered to this."""
CONNECT_SECONDS = 10
WORKER_SECONDS = 60
"""How long a cluster may be without workers at the start."""

_UNPICKLABLE = (pickle.PicklingError, AttributeError, TypeError)

Submit: TypeAlias = Callable[..., Future[Any]]


@attrs.frozen
class _Call:
    """A call that is pickled with its code from `__main__`, which a spawned process cannot import."""

    call: Callable[[], Any]

    def __call__(self) -> Any:
        return self.call()

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return pickle.loads, (_pickle_with_code(self.call),)
        except _UNPICKLABLE:  # It uses a global such as a lock, which a worker may still find by name.
            return _Call, (self.call,)


@contextlib.contextmanager
def borrowed(executor: Executor) -> Iterator[Submit]:
    """An executor that is left open, with none of our tasks waiting in it."""
    if not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {show(executor)}")
    waiting: set[Future[Any]] = set()

    def submit(task: Callable[..., Any], *args: Any) -> Future[Any]:
        waiting.add(future := executor.submit(_Call(functools.partial(task, *args))))
        future.add_done_callback(waiting.discard)
        return future

    try:
        yield submit
    finally:
        for future in waiting.copy():
            future.cancel()


@contextlib.contextmanager
def local(settings: object, workers: int | None = None) -> Iterator[Submit]:
    """A process for each core, or one thread if `settings` cannot be sent to another process.

    If the block raises, or this process is killed, the workers end at once, even in mid-trial.
    """
    if workers is not None and whole("workers", workers, 1) > MAX_WORKERS:
        raise InputError(f"workers must be at most {MAX_WORKERS:,}, not {workers:,}")
    if not _can_send(settings):
        with ThreadPoolExecutor(1) as thread, borrowed(thread) as submit:
            yield submit
        return
    workers = workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None)
    if workers and sys.platform == "win32":
        workers = min(workers, WINDOWS_WORKERS)
    alarm, bell = multiprocessing.Pipe(duplex=False)
    with alarm, bell, ProcessPoolExecutor(workers, initializer=_watch, initargs=(alarm,)) as pool:
        try:
            yield lambda task, *args: pool.submit(_Call(functools.partial(task, *args)))
        except BaseException:
            # Nothing is cancelled first: Python 3.11 prints a traceback for each pool that ends that way.
            bell.send_bytes(b"stop")
            raise


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Submit]:
    """The workers of a Dask scheduler, each of which must have this version of fairdraft."""
    distributed = require("distributed", "cluster")
    try:
        distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise InputError(
            f"{show(address)} is not a scheduler's address, such as tcp://127.0.0.1:8786"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError) as error:
        raise FairdraftError(f"cannot reach a Dask scheduler at {show(address)}: {describe(error)}") from None
    # Dask logs a traceback for a lost scheduler, which the sweep reports in one line.
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise FairdraftError(f"the Dask scheduler at {show(address)} has no workers") from None
        with borrowed(client.get_executor(pure=False)) as submit:
            yield submit


def _can_send(settings: object) -> bool:
    """Whether it can run in another process. Lambdas and closures stay here, where their effects are seen."""
    try:
        pickle.dumps(settings)
        if multiprocessing.get_start_method() != "fork":
            _pickle_with_code(settings)
    except _UNPICKLABLE:
        return False
    return True


def _pickle_with_code(thing: object) -> bytes:
    import cloudpickle  # type: ignore[import-untyped]

    return bytes(cloudpickle.dumps(thing))


def _watch(alarm: Any) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it says so or is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def end() -> None:
        wait([alarm, parent.sentinel])
        os._exit(1)

    threading.Thread(target=end, daemon=True).start()
