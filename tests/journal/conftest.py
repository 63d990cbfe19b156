import anyio
import numpy as np
import pytest

import fairdraft as fd


class Panel:
    """Three agents and eight items, with a note of everything asked."""

    agents = ("Ana", "Ben", "Cleo")
    items = ("piano", "clock", "ring", "desk", "quilt", "lamp", "vase", "rug")
    values = np.random.default_rng(5).random((3, 8))

    def __init__(self):
        self.asked = []

    async def answer(self, queries):
        await anyio.lowlevel.checkpoint()
        self.asked += queries
        return await fd.TableOracle(self.values, self.agents, self.items).answer(queries)

    async def run(self, journal, **options):
        return await fd.allocate(self.agents, self.items, self, journal=journal, **options)

    async def replay(self, journal, **options):
        return await fd.allocate(self.agents, self.items, None, journal=journal, **options)


@pytest.fixture
def panel():
    return Panel()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "draft.db"


@pytest.fixture
def finished(path):
    """The path of a finished journal of the panel's draft."""
    anyio.run(Panel().run, path)
    return path
