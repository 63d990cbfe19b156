"""Files of version 1 carry on, and stay in it until they hold something that it lacks."""

import contextlib
import csv
import io
import json
import runpy
import sqlite3
from pathlib import Path

import anyio
import pytest

import fairdraft as fd
from fairdraft.cli import main
from fairdraft.journal.store import Store
from fairdraft.model.requests import Chance, GiveTurn, Rule, Stop

respond = runpy.run_path(str(Path(__file__).with_name("child.py")))["respond"]
AGENTS, ITEMS = ["Ana", "Ben"], [f"lot {number}" for number in range(5)]


def restore(name, path):
    """Make the journal that the first release wrote, and give the queries that it has answers to."""
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript((Path(__file__).parent / "released" / f"{name}.sql").read_text())
        bodies = [
            json.loads(body) for (body,) in db.execute("SELECT body FROM entries WHERE type = 'answer'")
        ]
    return [fd.Compare(one["agent"], *one["items"], repeat=one["repeat"]) for one in bodies]


def version(path):
    """From the header, where an older release looks for it."""
    return int.from_bytes(path.read_bytes()[60:64])


async def run(rho=0.0, **options):
    asked = []

    async def oracle(query):
        asked.append(query)
        return respond(query, rho)

    return await fd.allocate(AGENTS, ITEMS, oracle, rho=rho, **options), asked


@pytest.mark.anyio
@pytest.mark.parametrize("upgraded", [False, True])
@pytest.mark.parametrize("name", ["finished", "half", "noisy_finished", "noisy_half"])
async def test_a_released_journal_carries_on_and_nobody_answers_twice(path, name, upgraded):
    stored, rho = restore(name, path), 0.05 if "noisy" in name else 0.0
    if upgraded:
        async with fd.Journal(path).open(AGENTS, ITEMS) as journal:
            await journal.log({"text": "Paused."})
    expected, questions = await run(rho)
    result, asked = await run(rho, journal=path)
    assert result == expected
    assert sorted(map(repr, stored + asked)) == sorted(map(repr, questions))
    assert bool(asked) == ("half" in name)
    assert version(path) == 1 + upgraded


WRITES = {
    "act": lambda journal: journal.log({"do": "skip"}),
    "amendment": lambda journal: journal.amend(AGENTS, ITEMS),
    "ranking": lambda journal: journal.record([fd.Rank("Ana", ITEMS)], [ITEMS[:2]]),
    "tie": lambda journal: journal.record([fd.Choose("Ana", ITEMS)], [set(ITEMS[:2])]),
}


@pytest.mark.anyio
@pytest.mark.parametrize("write", WRITES)
async def test_the_header_changes_with_the_first_entry_that_needs_it(path, write):
    restore("half", path)
    async with fd.Journal(path).open(AGENTS, ITEMS) as journal:
        await journal.set_note("a", "b")
        await journal.retract(journal.answers("Ana")[0][0])
        assert version(path) == 1
        await WRITES[write](journal)
        assert version(path) == 2
        await journal.set_note("a", "c")
    assert json.loads(journal.export("json"))["version"] == 2


@pytest.mark.anyio
async def test_an_upgrade_that_fails_leaves_version_1(path, monkeypatch):
    restore("half", path)
    before, connect = fd.Journal(path).export("json"), Store._connect

    def failing(store):
        db = connect(store)
        db.execute("CREATE TEMP TRIGGER full BEFORE UPDATE ON seal BEGIN SELECT RAISE(FAIL, 'no room'); END")
        return db

    monkeypatch.setattr(Store, "_connect", failing)
    async with fd.Journal(path).open(AGENTS, ITEMS) as journal:
        with pytest.raises(fd.JournalError, match="no room"):
            await journal.amend(AGENTS, ITEMS[1:])
        journal.check()
    assert (version(path), fd.Journal(path).export("json")) == (1, before)


def test_rankings_and_ties_are_in_the_trail(path):
    a, b, c = items = ["=a", "b", "c"]
    told = {
        fd.Rank("Ana", items): [c, {a, b}],
        fd.Rank("Ana", [b, a]): fd.INDIFFERENT,
        fd.Choose("Ana", items): {a, c},
    }

    async def write():
        async with fd.Journal(path).open(["Ana"], items) as journal:
            await journal.record(list(told), list(told.values()))
        async with journal.open(["Ana"], items):
            return journal.answers("Ana")

    assert dict(anyio.run(write)) == told
    expected = [[c, {"tied": [a, b]}], None, {"tied": [a, c]}]
    trail = json.loads(fd.Journal(path).export("json"))["answers"]
    assert [(one["answer"], one["indifferent"]) for one in trail] == [(one, not one) for one in expected]
    rows = csv.DictReader(io.StringIO(fd.Journal(path).export("csv")))
    assert [json.loads(row["answer"] or "null") for row in rows] == expected


def test_a_rule_of_its_own_and_chances_are_kept(path, capsys):
    async def backwards(draft):
        yield Rule("the last agent takes one item")
        yield GiveTurn(1)
        yield fd.Pick(1, 2)
        yield Chance(0.75, 3)
        yield Stop()

    first, _ = anyio.run(lambda: run(algorithm=backwards, journal=path))
    again = fd.allocate_sync(AGENTS, ITEMS, None, journal=path)
    assert (again.picks, again.rule, again.chances) == (first.picks, first.rule, [0.75])
    [kept] = json.loads(fd.Journal(path).export("json"))["runs"]
    assert (kept["rule"], kept["chances"], kept["runners_up"]) == (first.rule, [0.75], ["lot 3"])
    assert version(path) == 2
    assert main(["journal", str(path)]) == 0
    summary = capsys.readouterr().out
    assert "Its rule: the last agent takes one item" in summary
    assert "75% on average" in summary
