"""Oracles and instances for the tests of the engine and the algorithms."""

import random
from collections import Counter, defaultdict

import anyio
import numpy as np

import fairdraft as fd

NOISELESS = ["tournament", "frugal", "sort", "values", "scan", "quantiles", "shortlist"]


def instance(kind, n, m, seed=0):
    rng = np.random.default_rng(seed)
    if kind == "uniform":
        return rng.random((n, m))
    if kind == "tied":
        return rng.integers(0, 3, (n, m)).astype(float)
    if kind == "listed":
        return np.tile(-np.arange(m, dtype=float), (n, 1))
    if kind == "reversed":
        return np.tile(np.arange(m, dtype=float), (n, 1))
    common = rng.permutation(m).astype(float)
    if kind == "opposed":
        return np.array([common * (-1) ** agent for agent in range(n)])
    return common + {"identical": 0, "alike": m / 40}[kind] * rng.standard_normal((n, m))


def truth(values, query):
    """The right answer, from an oracle that settles a tie for whichever item it was shown first."""
    row = values[query.agent]
    return row[query.item] if isinstance(query, fd.Value) else max(query.items, key=row.__getitem__)


class Panel:
    """A plain batch oracle that notes all that it is asked, and can dawdle for a random number of turns."""

    def __init__(self, values, dawdle=None):
        self.values = np.asarray(values).tolist()
        self.batches = []
        self.flying = self.peak = 0
        self.dawdle = None if dawdle is None else random.Random(dawdle)

    async def answer(self, queries):
        self.batches.append(list(queries))
        self.flying += 1
        self.peak = max(self.peak, self.flying)
        try:
            for _ in range(self.dawdle.choice([0, 1, 2, 9]) if self.dawdle else 0):
                await anyio.lowlevel.checkpoint()
        finally:
            self.flying -= 1
        return [truth(self.values, query) for query in queries]

    async def one(self, query):
        return (await self.answer([query]))[0]

    @property
    def asked(self):
        return [query for batch in self.batches for query in batch]

    def by_agent(self):
        questions = defaultdict(Counter)
        for query in self.asked:
            questions[query.agent][query] += 1
        return questions


async def draft(values, oracle=None, **options):
    n, m = np.shape(values)
    return await fd.allocate(range(n), range(m), oracle or fd.TableOracle(values), **options)


def draft_sync(values, oracle=None, **options):
    return anyio.run(lambda: draft(values, oracle, **options))
