"""Time and memory, each as a ratio to a baseline that is measured in the same run.

python examples/benchmarks/speed.py [instant] [values] [latency] [scaling] [memory] [many] [restore] [stalls]
"""

import contextlib
import functools
import gc
import random
import resource
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import anyio
import numpy as np

import fairdraft as fd


class Panel:
    """A batch oracle as a user would write it."""

    def __init__(self, values, delay=0.0):
        self.rows = values.tolist()
        self.delay = delay

    async def answer(self, queries):
        if self.delay:
            await anyio.sleep(self.delay)
        rows = self.rows
        return [q.first if rows[q.agent][q.first] >= rows[q.agent][q.second] else q.second for q in queries]


def table(n, m, identical=False):
    values = np.random.default_rng(n + m).random((n, m))
    return np.tile(values[0], (n, 1)) if identical else values


def draft(values, oracle=None, **options):
    n, m = values.shape
    return fd.allocate_sync(range(n), range(m), oracle or fd.TableOracle(values), **options)


def best_times(*jobs, repeats=5):
    """The least time of each job. They take turns, so that a busy spell hits all alike."""
    times = [[] for _ in jobs]
    for _ in range(repeats):
        for job, own in zip(jobs, times, strict=True):
            gc.collect()
            start = time.perf_counter()
            job()
            own.append(time.perf_counter() - start)
    return [min(own) for own in times]


def show(what, measured, baseline, unit="s"):
    print(f"{what:<58} {measured:7.3f} {unit} / {baseline:7.3f} {unit} = {measured / baseline:5.2f}")


def sort_everything(rows):
    for row in rows:
        sorted(range(len(row)), key=functools.cmp_to_key(lambda a, b, row=row: -1 if row[a] > row[b] else 1))


def masked_argmax(values):
    n, m = values.shape
    is_open = np.ones(m, dtype=bool)
    for turn in range(m):
        is_open[np.where(is_open, values[turn % n], -np.inf).argmax()] = False


def instant():
    for kind in "uniform", "identical":
        values = table(100, 2000, identical=kind == "identical")
        panel = Panel(values)
        ours, batched, sorting = best_times(
            functools.partial(draft, values),
            functools.partial(draft, values, panel),
            functools.partial(sort_everything, panel.rows),
        )
        show(f"100 x 2,000 {kind}, table oracle / sorted()", ours, sorting)
        show(f"100 x 2,000 {kind}, plain batch oracle / sorted()", batched, sorting)


def values():
    for n, m in (100, 10_000), (1000, 20_000):
        full = table(n, m)
        times = best_times(
            functools.partial(draft, full, algorithm="values"), functools.partial(masked_argmax, full)
        )
        show(f"{n:,} x {m:,}, values in hand / numpy loop", *times)


def latency():
    values = table(10, 100)
    run = functools.partial(draft, values, Panel(values, delay=0.05), concurrency=1000)
    with tempfile.TemporaryDirectory() as folder:
        paths = (Path(folder) / f"{number}.db" for number in range(3))
        plain, journaled = best_times(run, lambda: run(journal=next(paths)), repeats=3)
    show("50 ms oracle / round trips x 50 ms", plain, draft(values).stats.round_trips * 0.05)
    show("50 ms oracle, with a journal / without", journaled, plain)


def repeated(values, times):
    for _ in range(times):
        draft(values)


def scaling():
    for n, m in (10, 5000), (100, 1000):
        tables = table(n, 10 * m), table(n, m)
        # The small draft runs ten times, so that both jobs are as exposed to the machine's busy spells.
        jobs = functools.partial(repeated, tables[0], 1), functools.partial(repeated, tables[1], 10)
        large, small = best_times(*jobs, repeats=3)
        peaks = []
        for values in tables:
            tracemalloc.start()
            draft(values)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        show(f"{n} agents, {10 * m:,} items / {m:,}: time", large, small / 10)
        show(f"{n} agents, {10 * m:,} items / {m:,}: memory", *peaks, "MB")


def peak_of_one_draft():
    values = table(100, 10_000)
    draft(values, Panel(values))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def memory():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
        peak = fresh.submit(peak_of_one_draft).result()
    print(f"100 x 10,000, batch oracle: the process peaks at {peak:.0f} MB")


def many():
    values = table(4, 24)

    async def together():
        async with anyio.create_task_group() as group:
            for _ in range(1000):
                group.start_soon(fd.allocate, range(4), range(24), Panel(values, delay=0.05))

    (seconds,) = best_times(lambda: anyio.run(together), repeats=1)
    trips = draft(values).stats.round_trips
    print(f"1,000 drafts of 4 x 24 at once, each {trips} round trips of 50 ms: {seconds:.1f} s")


def restore():
    values = table(10, 100)
    for rho in 0, 0.1:
        start = functools.partial(fd.Stepper, range(10), range(100), rho=rho)
        run, almost = start(), None
        while run.result is None:
            if len(run.picks) >= 90:
                almost = almost or run.save()
            for query in run.pending():
                run.answer(query, max(query.items, key=values[query.agent].__getitem__))
        late, done = best_times(
            functools.partial(start, saved=almost), functools.partial(start, saved=run.save())
        )
        print(f"restoring 10 x 100 at rho {rho}: {late:.3f} s near its end, {done:.3f} s once finished")


CLOCKS = {
    "the loop's CPU": time.thread_time,
    "all threads' CPU": time.process_time,
    "wall": time.perf_counter,
}


async def longest_gap(job):
    """The most that each clock advances between two turns of another task.

    Wall time counts other programs too. The CPU time of all threads bounds the wait for the GIL.
    """
    longest, done = np.zeros(len(CLOCKS)), False

    async def tick():
        last = np.array([clock() for clock in CLOCKS.values()])
        while not done:
            await anyio.sleep(0.002)
            now = np.array([clock() for clock in CLOCKS.values()])
            np.maximum(longest, now - last, out=longest)
            last = now

    gc.collect()
    async with anyio.create_task_group() as group:
        group.start_soon(tick)
        await anyio.sleep(0.01)
        await job()
        done = True
    return longest


class Fallible(Panel):
    """Wrong with chance `rho`."""

    def __init__(self, values, rho):
        super().__init__(values)
        self.rho, self.draw = rho, random.Random(0).random

    async def answer(self, queries):
        right = zip(queries, await super().answer(queries), strict=True)
        return [q.items[best == q.first] if self.draw() < self.rho else best for q, best in right]


def stalls():
    values, results = table(100, 2000), []

    def measure(what, oracle, **options):
        async def job():
            with contextlib.suppress(fd.BudgetError):
                results.append(await fd.allocate(range(100), range(2000), oracle, **options))
                str(results[-1].guarantee)

        results.clear()
        start = time.process_time()
        gaps = zip(CLOCKS, anyio.run(longest_gap, job), strict=True)
        held = ", ".join(f"{name} {1000 * gap:4.0f} ms" for name, gap in gaps)
        print(f"rho {options['rho']:<4.2g} {what:<27} {held}; {time.process_time() - start:3.0f} s of CPU")

    for rho in 0, 0.1:
        measure("no journal", Fallible(values, rho), rho=rho)
        half = results[0].stats.queries // 2
        with tempfile.TemporaryDirectory() as folder:
            options = {"rho": rho, "journal": Path(folder) / "draft.db"}
            oracle = Fallible(values, rho)
            measure(f"writing {half:,} answers", oracle, budget=half, **options)
            measure("resuming, and the rest", oracle, **options)
            measure("replaying", None, **options)
            measure("replaying with another rho", None, **options | {"rho": rho + 0.05})


if __name__ == "__main__":
    benchmarks = {
        job.__name__: job for job in (memory, instant, values, latency, scaling, many, restore, stalls)
    }
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
