"""A journal that cannot be used gives a clear error, and stays as it was."""

import contextlib
import random
import sqlite3

import anyio
import pytest

import fairdraft as fd


def snapshot(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@contextlib.contextmanager
def refused(folder, message):
    before = snapshot(folder)
    with pytest.raises(fd.JournalError, match=message) as caught:
        yield
    assert isinstance(caught.value, fd.InputError)
    assert snapshot(folder) == before


def execute(path, script):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def test_another_draft(panel, finished):
    agents, items = panel.agents, panel.items
    for draft, message in [
        ((agents[:2], items), "has the agent 'Cleo'"),
        ((agents, (*items, "harp")), "lacks the item 'harp'"),
        ((agents, items[::-1]), "another order"),
    ]:
        with refused(finished.parent, f"another draft.*{message}"):
            fd.allocate_sync(*draft, panel, journal=finished)
    assert not panel.asked


@pytest.mark.parametrize(
    ("context", "message"),
    [
        ({"model": "large", "brief": "x"}, "context, 'model' was 'small' and is now 'large'\\."),
        ({"model": "small"}, "'brief' was 'x' and is now not set"),
        (None, "'brief' .*, and 'model'"),
    ],
)
def test_another_context(panel, path, context, message):
    anyio.run(panel.run, fd.Journal(path, context={"model": "small", "brief": "x"}))
    with refused(path.parent, message):
        anyio.run(panel.run, fd.Journal(path, context=context))


@pytest.mark.parametrize("content", [b"x", b"Heir,Piano\nAna,3\n", bytes(8192)], ids=len)
def test_a_file_that_is_no_database(panel, path, content):
    path.write_bytes(content)
    with refused(path.parent, "not a fairdraft journal"):
        anyio.run(panel.run, path)


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_somebody_elses_database(panel, path, mode):
    execute(path, f"PRAGMA journal_mode = {mode}; CREATE TABLE entries (x)")
    with refused(path.parent, "not a fairdraft journal"):
        anyio.run(panel.run, path)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA user_version = 3", "format version 3.*newer fairdraft"),
        ("""UPDATE entries SET body = replace(body, '"choice":0', '"choice":1')""", "damaged"),
        ("DELETE FROM entries WHERE number > 20", "damaged"),
        ("DELETE FROM entries", "damaged"),
        ("DROP TABLE seal", "damaged"),
    ],
)
def test_changes_that_sqlite_finds_sound(panel, finished, script, message):
    execute(finished, script)
    with refused(finished.parent, message):
        anyio.run(panel.run, finished)


def test_truncation(panel, finished):
    whole = finished.read_bytes()
    for size in (1, 50, 100, 4096, 8192, len(whole) - 4096, len(whole) - 1):
        finished.write_bytes(whole[:size])
        with refused(finished.parent, "damaged"):
            anyio.run(panel.run, finished)


def test_a_flipped_bit_is_refused_or_changes_nothing(finished):
    whole, trail = finished.read_bytes(), fd.Journal(finished).export("json")
    draw, refusals = random.Random(0), 0
    for place in [*range(200), *draw.sample(range(len(whole)), 400)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << draw.randrange(8)
        finished.write_bytes(damaged)
        try:
            assert fd.Journal(finished).export("json") == trail
        except fd.JournalError:
            refusals += 1
        assert finished.read_bytes() == damaged
    assert refusals > 100


def test_paths_that_lead_to_no_journal(panel, tmp_path, path):
    with refused(tmp_path, "folder does not exist"):
        anyio.run(panel.run, tmp_path / "absent" / "draft.db")
    with refused(tmp_path, "must be a file"):
        anyio.run(panel.run, tmp_path)
    with refused(tmp_path, "there is no journal"):
        anyio.run(panel.replay, path)
    with refused(tmp_path, "there is no journal"):
        fd.Journal(path).export("csv")


def test_an_empty_file_is_a_new_journal(panel, path):
    path.touch()
    assert anyio.run(panel.run, path) == anyio.run(panel.replay, path)


@pytest.mark.anyio
@pytest.mark.parametrize("same_object", [True, False])
async def test_a_second_run_in_this_process(panel, path, same_object):
    journal, tried = fd.Journal(path), []

    async def oracle(query):
        if not tried:
            tried.append(query)
            with pytest.raises(fd.JournalError, match="in use by another run"):
                await panel.run(journal if same_object else path)
        return query.first

    result = await fd.allocate(panel.agents, panel.items, oracle, journal=journal)
    assert not panel.asked
    assert await panel.replay(path) == result


@pytest.mark.anyio
async def test_a_file_deleted_during_the_run(panel, path):
    async def oracle(query):
        path.unlink(missing_ok=True)
        return query.first

    with pytest.raises(fd.JournalError, match="moved or deleted") as caught:
        await fd.allocate(panel.agents, panel.items, oracle, journal=path)
    assert caught.value.stats.queries == 0
