"""What goes into a journal comes out again."""

import json
import os
import stat
from decimal import Decimal
from fractions import Fraction

import anyio
import numpy as np
import pytest
from reference import round_robin

import fairdraft as fd
from fairdraft.journal import store
from fairdraft.journal.store import Store

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize("algorithm", ["tournament", "frugal", "sort", "values", "scan"])
@pytest.mark.parametrize("rho", [0, 0.1])
async def test_a_finished_journal_replays_and_is_not_written_to(panel, path, algorithm, rho):
    first = await panel.run(path, algorithm=algorithm, rho=rho)
    before = path.read_bytes()
    again = await panel.replay(path, algorithm=algorithm, rho=rho)
    expected = [fd.Pick(panel.agents[a], panel.items[i]) for a, i in round_robin(panel.values)]
    assert again.picks == first.picks == expected
    assert again.stats == first.stats
    assert again.stats.replayed == again.stats.queries
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


async def test_other_settings_reuse_the_answers(panel, path):
    await panel.run(path, algorithm="frugal")
    for options in ({"algorithm": "sort"}, {"rho": 0.1}, {"seed": 3, "rules": fd.Rules(lottery=True)}):
        assert (await panel.run(path, **options)).stats.replayed
    await fd.allocate(panel.agents[::-1], panel.items, panel, journal=path)
    assert len(panel.asked) == len(set(panel.asked))


async def test_replaying_an_unfinished_journal_names_the_missing_answer(panel, path):
    with pytest.raises(fd.BudgetError):
        await panel.run(path, budget=5)
    with pytest.raises(fd.OracleError, match=r"to compare .* does not hold that answer"):
        await panel.replay(path)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (2**70, 2**70 + 1),
        pytest.param(-(10**5000) - 1, -(10**5000), id="5,000 digits"),
        (Fraction(1, 3), Fraction(10**30 + 1, 3 * 10**30)),
        (Decimal("0.1"), Decimal("0.1000000000000000000000000000000000000001")),
        (0.3, 0.1 + 0.2),
        (-0.0, 5e-324),
    ],
)
async def test_values_are_kept_exactly(path, low, high):
    async def oracle(query):
        return {"low": low, "high": high}[query.item]

    await fd.allocate(["a"], ["low", "high"], oracle, algorithm="values", journal=path)
    replayed = await fd.allocate(["a"], ["low", "high"], None, algorithm="values", journal=path)
    assert replayed.bundles == {"a": ["high", "low"]}
    async with fd.Journal(path).open(["a"], ["low", "high"]) as journal:
        kept = {query.item: (type(value), value) for query, value in journal.answers("a")}
    assert kept == {"low": (type(low), low), "high": (type(high), high)}


async def test_indifference_and_numpy_answers_are_kept(path):
    async def oracle(query):
        return fd.INDIFFERENT if query.agent == 0 else np.int64(max(query.items))

    first = await fd.allocate(np.arange(2), np.arange(4), oracle, journal=path)
    async with fd.Journal(path).open(range(2), range(4)) as journal:
        assert {answer for _, answer in journal.answers(0)} == {fd.INDIFFERENT}
        again = await fd.allocate(range(2), range(4), None, journal=journal)
    assert again.bundles == first.bundles == {0: [0, 1], 1: [3, 2]}


async def test_of_two_answers_to_one_question_the_run_and_the_disk_keep_the_first(path):
    seen = []

    async def twice(draft):
        seen.append((yield [fd.Compare(0, 0, 1), fd.Compare(0, 0, 1)]))
        yield fd.Pick(0, 0)
        yield fd.Pick(0, 1)

    class Fickle:
        async def answer(self, queries):
            return ["y", "x"]

    await fd.allocate(["a"], ["x", "y"], Fickle(), algorithm=twice, journal=path)
    await fd.allocate(["a"], ["x", "y"], None, algorithm=twice, journal=path)
    assert seen == [[1, 1], [1, 1]]
    answers = json.loads(fd.Journal(path).export("json"))["answers"]
    assert [(one["answer"], one["status"]) for one in answers] == [("y", "kept"), ("x", "duplicate")]


async def test_answers_that_arrive_together_share_a_commit(path, monkeypatch):
    sizes, append = [], Store._append
    monkeypatch.setattr(Store, "_append", lambda self, rows: (sizes.append(len(rows)), append(self, rows)))
    waiting, everyone = set(), anyio.Event()

    async def oracle(query):
        waiting.add(query.agent)
        if len(waiting) == 200:
            everyone.set()
        await everyone.wait()
        return query.first

    with pytest.raises(fd.BudgetError):
        await fd.allocate(
            range(200), range(200), oracle, algorithm="sort", journal=path, concurrency=200, budget=200
        )
    assert sum(sizes) == 202
    assert len(sizes) < 10


async def test_answers_that_come_slowly_reach_the_file_itself(panel, path, monkeypatch):
    monkeypatch.setattr(store, "CHECKPOINT_GAP", -1)
    async with fd.Journal(path).open(panel.agents, panel.items) as journal:
        first = await panel.run(journal)
        (copy := path.with_name("copy.db")).write_bytes(path.read_bytes())
    assert await panel.replay(copy) == first


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
async def test_only_its_owner_can_read_it(panel, path):
    async with fd.Journal(path).open(panel.agents, panel.items):
        assert {stat.S_IMODE(file.stat().st_mode) for file in path.parent.iterdir()} == {0o600}


@pytest.mark.parametrize("name", ["a?mode=ro#b %20.db", ":memory:", "file:x.db"])
async def test_a_name_is_only_a_name(panel, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert await panel.run(name) == await panel.replay(name)
    assert os.listdir() == [name]


async def test_an_owner_can_undo_an_answer(panel, path):
    async with fd.Journal(path).open(panel.agents, panel.items) as journal:
        first = await panel.run(journal, concurrency=1)
        own = journal.answers("Ben")
        assert [query for query, _ in own] == [query for query in panel.asked if query.agent == "Ben"]
        await journal.retract(own[-1][0])
        assert journal.answers("Ben") == own[:-1]
        with pytest.raises(fd.InputError, match="holds no answer"):
            await journal.retract(own[-1][0])
        assert not json.loads(journal.export("json"))["finished"]
    panel.asked.clear()
    assert await panel.run(path) == first
    assert panel.asked == [own[-1][0]]
    trail = json.loads(journal.export("json"))
    assert trail["finished"]
    assert [one["agent"] for one in trail["answers"] if one["status"] == "retracted"] == ["Ben"]


async def test_an_owner_keeps_the_lock_between_runs(panel, path):
    async with fd.Journal(path).open(panel.agents, panel.items) as journal:
        with pytest.raises(fd.BudgetError):
            await panel.run(journal, budget=3)
        with pytest.raises(fd.JournalError, match="in use"):
            await panel.run(path)
        with pytest.raises(fd.JournalError, match="another draft"):
            await fd.allocate(panel.agents, panel.items[1:], panel, journal=journal)
        assert (await panel.run(journal)).stats.replayed == 3


async def test_notes_last_and_are_never_exported(panel, path):
    journal = fd.Journal(path)
    async with journal.open(panel.agents, panel.items):
        assert journal.note("link") is None
        await journal.set_note("link", "old secret")
        await journal.set_note("link", "new secret")
        with pytest.raises(fd.InputError, match="strings"):
            await journal.set_note("link", 1)
    with pytest.raises(fd.JournalError, match="not open"):
        journal.note("link")
    async with journal.open(panel.agents, panel.items):
        assert journal.note("link") == "new secret"
    assert "secret" not in journal.export("json") + journal.export("csv")
