"""The contract of `allocate`: what goes in, what comes out, and what is refused."""

import pickle
from decimal import Decimal
from fractions import Fraction

import anyio
import numpy as np
import pytest
from helpers import NOISELESS, Panel, draft, instance, truth
from reference import pairs, round_robin

import fairdraft as fd

pytestmark = pytest.mark.anyio


class Thing:
    """Hashable, and nothing more."""


@pytest.mark.parametrize("algorithm", NOISELESS)
async def test_queries_and_results_carry_the_callers_own_objects(algorithm):
    agents, items = [Thing(), None, ("a", 1)], [Thing(), None, 0, "", (), 2.5, Thing()]
    table = instance("uniform", 3, 7)
    values = {agent: dict(zip(items, row, strict=True)) for agent, row in zip(agents, table, strict=True)}

    async def oracle(query):
        return truth(values, query)

    result = await fd.allocate(iter(agents), iter(items), oracle, algorithm=algorithm)
    expected = [(agents[agent], items[item]) for agent, item in round_robin(table)]
    assert pairs(result) == expected
    assert result.bundles == {agent: [item for who, item in expected if who is agent] for agent in agents}


async def test_every_form_of_oracle_is_asked_the_same():
    values = instance("uniform", 3, 30)
    batch, single, mixed = Panel(values), Panel(values), Panel(values)
    table = await draft(values)
    for oracle in batch, single.one, {0: mixed, 1: mixed.one, 2: mixed}:
        assert await draft(values, oracle) == table
    assert batch.by_agent() == single.by_agent() == mixed.by_agent()
    assert table.stats.queries == len(batch.asked)
    assert table.stats.by_agent == {agent: asked.total() for agent, asked in batch.by_agent().items()}
    assert any({query.agent for query in queries} == {0, 2} for queries in mixed.batches)


@pytest.mark.parametrize("algorithm", NOISELESS)
@pytest.mark.parametrize(("n", "m"), [(1, 0), (1, 1), (1, 9), (3, 0), (3, 1), (5, 3)])
async def test_degenerate_sizes(algorithm, n, m):
    values = instance("uniform", n, m)
    panel = Panel(values)
    result = await draft(values, panel, algorithm=algorithm)
    assert pairs(result) == round_robin(values)
    assert list(result.bundles) == list(range(n))
    assert all(query.agent < m for query in panel.asked)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"agents": []}, "no agents"),
        ({"agents": ["a", "b", "a"]}, "duplicate agent 'a', at positions 0 and 2"),
        ({"items": [1, 2, 2]}, "duplicate item 2"),
        ({"items": [[1], [2]]}, "not hashable"),
        ({"items": {1, 2}}, "a set has none"),
        ({"items": 5}, "must be a list"),
        ({"oracle": 5}, "an oracle is"),
        ({"oracle": None}, "no oracle"),
        ({"oracle": Panel}, "pass an instance"),
        ({"oracle": {"a": Panel([])}}, "none for agent 'b'"),
        ({"oracle": {"a": Panel([]), "b": None}}, "none for agent 'b'"),
        ({"oracle": {"a": Panel([]), "b": 3}}, "an oracle is"),
        ({"algorithm": "quick"}, "choose from tournament"),
        ({"algorithm": len}, "async generator function"),
        ({"algorithm": 3}, "async generator function"),
        ({"algorithm": fd.algorithms.Frugal}, "pass an instance"),
        ({"algorithm": fd.algorithms.Frugal(hint=[7])}, "the hint names 7"),
        ({"algorithm": fd.algorithms.Frugal(hint={1: float("nan")})}, "not a number"),
        ({"max_batch": 0}, "max_batch"),
        ({"concurrency": 1.5}, "concurrency"),
        ({"concurrency": True}, "concurrency"),
        ({"rho": 0.5}, "rho"),
        ({"rho": float("nan")}, "rho"),
        ({"delta": 0}, "delta"),
        ({"seed": "x"}, "seed"),
        ({"timeout": 0}, "timeout"),
        ({"journal": 3}, "journal"),
        ({"rules": {"order": "snake"}}, "fairdraft.Rules"),
    ],
)
async def test_bad_input_is_refused_before_anything_is_asked(change, words):
    panel = Panel([])
    with pytest.raises(fd.InputError, match=words):
        await fd.allocate(**{"agents": ["a", "b"], "items": [1, 2, 3], "oracle": panel} | change)
    assert not panel.batches


def in_a_group():
    raise ExceptionGroup("tasks", [OSError("line down")])


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda answers: 1 / 0, "the first in a batch of 5: ZeroDivisionError"),
        (lambda answers: in_a_group(), "OSError: line down"),
        (lambda answers: answers[:-1], "answers to a batch of"),
        (lambda answers: [*answers, 0], "answers to a batch of"),
        (lambda answers: None, "instead of a list"),
        (lambda answers: ["piano"] * len(answers), "'piano', which was not offered"),
        (lambda answers: [[]] * len(answers), "not offered"),
    ],
)
async def test_a_failure_names_the_question_and_carries_the_picks(spoil, words):
    values = instance("uniform", 3, 12)

    class Failing(Panel):
        async def answer(self, queries):
            answers = await super().answer(queries)
            return spoil(answers) if queries[0].agent == 2 else answers

    with pytest.raises(fd.OracleError, match=words) as caught:
        await draft(values, Failing(values), algorithm="frugal")
    error = caught.value
    assert error.agent == 2
    assert f"agent 2 to compare {error.query.first} and {error.query.second}" in str(error)
    assert pairs(error) == round_robin(values)[:2]
    assert pickle.loads(pickle.dumps(error)).picks == error.picks


async def test_an_item_of_the_draft_that_was_not_offered_is_refused():
    async def stubborn(query):
        return 0

    with pytest.raises(fd.OracleError, match="answered 0, which was not offered"):
        await fd.allocate("ab", range(6), stubborn)


@pytest.mark.parametrize("bad", [float("nan"), np.nan, Decimal("nan"), float("inf"), "7", None, 1j])
async def test_a_value_must_be_a_finite_number(bad):
    async def oracle(query):
        return bad if (query.agent, query.item) == ("b", "y") else 1.0

    with pytest.raises(fd.OracleError, match="agent 'b' for the value of 'y'"):
        await fd.allocate("ab", "xyz", oracle, algorithm="values")


@pytest.mark.parametrize("base", [2**60, Fraction(2**60, 3), Decimal(2**60)])
async def test_values_that_floats_would_tie_stay_apart(base):
    async def oracle(query):
        return base + query.item

    result = await fd.allocate("a", range(3), oracle, algorithm="values")
    assert result.bundles == {"a": [2, 1, 0]}


async def test_true_is_not_taken_for_the_item_one():
    async def predicate(query):
        return query.first < query.second

    with pytest.raises(fd.OracleError, match="the preferred item itself"):
        await fd.allocate("a", [0, 1], predicate)
    assert (await fd.allocate("a", [False, True], predicate)).bundles == {"a": [True, False]}


@pytest.mark.parametrize("algorithm", ["tournament", "frugal", "sort", fd.algorithms.Frugal(choose=4)])
async def test_indifference_goes_to_the_item_listed_first(algorithm):
    async def oracle(query):
        return fd.INDIFFERENT

    result = await fd.allocate("ab", "zyxwv", oracle, algorithm=algorithm)
    assert result.bundles == {"a": ["z", "x", "v"], "b": ["y", "w"]}


async def test_a_table_follows_the_drafts_order_and_names():
    table = fd.TableOracle([[1, 1, 0], [0, 5, 5]], "ab", "xyz")
    assert (await fd.allocate("ba", "zyx", table)).bundles == {"b": ["z", "x"], "a": ["y"]}
    assert await table.answer([fd.Compare("b", "z", "y"), fd.Value("b", "z")]) == ["y", 5]
    with pytest.raises(fd.InputError, match="no item 'w'"):
        await fd.allocate("ab", "xw", table)
    with pytest.raises(fd.InputError, match="2 rows and 3 columns"):
        await fd.allocate("ab", "xy", fd.TableOracle(np.ones((2, 3))))
    with pytest.raises(fd.InputError, match="item 'y' to agent 'a' is nan"):
        fd.TableOracle([[1, np.nan]], "a", "xy")


async def test_a_table_whose_answer_is_overridden_is_not_bypassed():
    class Counting(fd.TableOracle):
        seen = 0

        async def answer(self, queries):
            self.seen += len(queries)
            return await super().answer(queries)

    values = instance("uniform", 3, 20)
    oracle = Counting(values)
    result = await draft(values, oracle)
    assert oracle.seen == result.stats.queries > 0


async def test_the_blocking_form():
    values = instance("uniform", 3, 10)
    arguments = (range(3), range(10), fd.TableOracle(values))
    assert pairs(await anyio.to_thread.run_sync(fd.allocate_sync, *arguments)) == round_robin(values)
    assert pairs(fd.allocate_sync(*arguments)) == round_robin(values)  # As in a notebook, whose loop runs.
    with pytest.raises(fd.OracleError, match="not offered"):
        fd.allocate_sync("ab", "xyz", lambda query: "w")
