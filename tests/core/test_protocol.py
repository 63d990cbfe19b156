"""Algorithms of the caller's own."""

import anyio
import pytest
from helpers import Panel, draft, instance
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import Matches, Return, Scores, Turn

pytestmark = pytest.mark.anyio


async def best(agent, items):
    if len(items) == 1:
        yield Return(items[0])
    half = len(items) // 2
    first, second = yield [best(agent, items[:half]), best(agent, items[half:])]
    yield Return((yield fd.Compare(agent, first, second)))


async def test_generators_run_side_by_side_and_give_results():
    async def algorithm(draft):
        while (agent := draft.turn) is not None:
            yield fd.Pick(agent, (yield best(agent, draft.open(agent))))

    values = instance("tied", 3, 8)
    result = await draft(values, Panel(values), algorithm=algorithm)
    assert pairs(result) == round_robin(values)
    assert (result.stats.queries, result.stats.round_trips) == (28, 3 + 3 + 3 + 3 + 2 + 2 + 1)


@pytest.mark.parametrize("rho", [0, 0.1])
async def test_every_request_is_answered_in_its_own_shape(rho):
    async def silent():
        yield []

    async def algorithm(draft):
        replies.extend((yield [fd.Value(0, 1), fd.Choose(0, [0, 1, 2]), [fd.Compare(0, 2, 0)], silent(), []]))
        replies.append((yield Matches(0, [(0, 2), (2, 1, 0), (1, 2)])))
        replies.append((yield Scores(0, [2, 0])))
        replies.append((yield Matches(0, [])))
        while (yield Turn(0)):
            yield fd.Pick(0, draft.open(0)[0])

    for oracle in None, Panel([[5, 9, 7]]):
        replies = []
        await draft([[5, 9, 7]], oracle, algorithm=algorithm, rho=rho)
        assert replies == [9, 1, [2], None, [], [2, 1, 1], [7, 5], []]


async def test_calls_nest_far_beyond_the_recursion_limit():
    async def down(depth):
        yield Return((yield down(depth - 1) if depth % 2 else [down(depth - 1)]) if depth else None)
        raise AssertionError("a generator runs no further than its Return")

    async def algorithm(draft):
        yield down(5000)
        yield fd.Pick(0, 0)

    assert pairs(await draft([[1]], algorithm=algorithm)) == [(0, 0)]


@pytest.mark.parametrize(
    ("requests", "words"),
    [
        ([], "ended while it was the turn of 'a'"),
        ([7], "yielded 7, which is not a request"),
        ([fd.Compare("a", "x", "y")], "an agent is its number"),
        ([fd.Compare(0, 0, 0)], "two or more different items"),
        ([[fd.Value(0, -1)]], "an item is its number, from 0 to 2"),
        ([Matches(0, [[0, 1]])], "a match is a tuple"),
        ([Matches(0, iter([(0, 1)]))], "in a list"),
        ([Scores(0, [0], "rough")], "care must be"),
        ([fd.Pick(1, 0)], "not her turn"),
        ([fd.Pick(0, 0), fd.Pick(1, 0)], "picked 'x' for agent 'b', but it is not open"),
        ([Turn(1)], "stuck"),
    ],
)
async def test_a_broken_protocol_is_the_algorithms_fault(requests, words):
    async def algorithm(draft):
        for request in requests:
            yield request

    with pytest.raises(fd.AlgorithmError, match=words):
        await fd.allocate("ab", "xyz", Panel([]), algorithm=algorithm)


async def test_an_algorithm_that_raises_or_awaits():
    async def raises(draft):
        yield fd.Pick(0, 0)
        raise KeyError("slip")

    async def awaits(draft):
        await anyio.lowlevel.checkpoint()
        yield fd.Pick(0, 0)

    with pytest.raises(fd.AlgorithmError, match="KeyError: 'slip'") as caught:
        await draft([[1, 2]], algorithm=raises)
    assert pairs(caught.value) == [(0, 0)]
    with pytest.raises(fd.AlgorithmError, match="awaited"):
        await draft([[1, 2]], algorithm=awaits)
