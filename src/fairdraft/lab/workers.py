"""Where trials run: on this machine's cores, on a Dask cluster, or on the caller's executor."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing.connection import wait
from typing import Any, TypeAlias

from fairdraft.model.checks import show, whole
from fairdraft.model.errors import FairdraftError, InputError, describe, require

MAX_WORKERS = 1024
CONNECT_SECONDS = 10
WORKER_SECONDS = 60
"""How long a cluster may be without workers at the start."""

Submit: TypeAlias = Callable[..., Future[Any]]


@contextlib.contextmanager
def borrowed(executor: Executor) -> Iterator[Submit]:
    """An executor that is left open, with none of our tasks waiting in it."""
    if not isinstance(executor, Executor):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {show(executor)}")
    waiting: set[Future[Any]] = set()

    def submit(task: Callable[..., Any], *args: Any) -> Future[Any]:
        waiting.add(future := executor.submit(task, *args))
        future.add_done_callback(waiting.discard)
        return future

    try:
        yield submit
    finally:
        for future in waiting.copy():
            future.cancel()


@contextlib.contextmanager
def local(cargo: object, workers: int | None = None) -> Iterator[Submit]:
    """A process for each core, or one thread if `cargo` cannot be sent to another process.

    If the block raises, or this process is killed, the workers end at once, even in mid-trial.
    """
    if workers is not None and whole("workers", workers, 1) > MAX_WORKERS:
        raise InputError(f"workers must be at most {MAX_WORKERS:,}, not {workers:,}")
    if not _picklable(cargo):
        with ThreadPoolExecutor(1) as thread, borrowed(thread) as submit:
            yield submit
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None
    alarm, bell = multiprocessing.Pipe(duplex=False)
    with alarm, bell, ProcessPoolExecutor(workers or cores, initializer=_watch, initargs=(alarm,)) as pool:
        try:
            yield pool.submit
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


def _picklable(cargo: object) -> bool:
    try:
        pickle.dumps(cargo)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _watch(alarm: Any) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when it says so or is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def end() -> None:
        wait([alarm, parent.sentinel])
        os._exit(1)

    threading.Thread(target=end, daemon=True).start()
