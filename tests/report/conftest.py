import numpy as np
import pytest

import fairdraft as fd


@pytest.fixture(scope="session")
def play():
    """Runs a draft on a table, and gives its result and its preferences."""

    def play(values, rules=None, *, agents=None, items=None, algorithm="frugal", oracle=None, **known):
        agents, items = tuple(agents or range(len(values))), tuple(items or range(len(values[0])))
        table = np.array(values, dtype=float)
        result = fd.allocate_sync(
            agents, items, oracle or fd.TableOracle(table), rules=rules, algorithm=algorithm
        )
        return result, fd.Preferences(agents, items, table, **known)

    return play


@pytest.fixture(scope="session")
def candid():
    """Makes an oracle that owns up to ties."""

    def candid(values):
        async def oracle(query):
            row = values[query.agent]
            if isinstance(query, fd.Value):
                return row[query.item]
            tied = len({row[item] for item in query.items}) == 1
            return fd.INDIFFERENT if tied else max(query.items, key=row.__getitem__)

        return oracle

    return candid
