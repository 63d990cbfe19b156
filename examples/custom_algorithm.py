"""Your own algorithm: everyone merge-sorts the items side by side, then picks down her list."""

import fairdraft as fd
from fairdraft.algorithms import Return, Turn


async def rank(agent, items):
    if len(items) < 2:
        yield Return(items)
    left, right = yield [rank(agent, items[::2]), rank(agent, items[1::2])]
    merged = []
    while left and right:
        better = yield fd.Compare(agent, left[0], right[0])
        merged.append((left if better == left[0] else right).pop(0))
    yield Return(merged + left + right)


async def one_agent(draft, agent):
    ranking = yield rank(agent, draft.open(agent))
    while (yield Turn(agent)):
        yield fd.Pick(agent, next(item for item in ranking if draft.is_open(agent, item)))


async def merge_sort(draft):
    yield [one_agent(draft, agent) for agent in range(len(draft.agents))]


if __name__ == "__main__":
    agents, items = ["Ana", "Ben"], ["piano", "clock", "ring", "desk"]
    oracle = fd.TableOracle([[9, 2, 7, 4], [8, 6, 1, 3]])
    # The rules and the noise bound are the engine's business: the algorithm knows nothing of them.
    result = fd.allocate_sync(
        agents, items, oracle, algorithm=merge_sort, rules=fd.Rules(order="snake"), rho=0.1
    )
    print(result.bundles)
