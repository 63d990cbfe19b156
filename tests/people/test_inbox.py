import runpy
import sys
from pathlib import Path

import anyio
import pytest
from people.family import ITEMS, PEOPLE, Tastes

import fairdraft as fd
from fairdraft.oracles.inbox import Inbox

pytestmark = pytest.mark.anyio
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.mark.parametrize("algorithm", ["tournament", "sort", "values"])
async def test_people_who_answer_at_once_get_the_round_robin(algorithm):
    tastes, inbox = Tastes(), Inbox()

    async def person(name):
        while query := await inbox.question(name):
            assert query.agent == name
            is_value = isinstance(query, fd.Value)
            answer = tastes.values[name][query.item] if is_value else tastes.best(name, query.items)
            assert await inbox.submit(query, answer)

    async with anyio.create_task_group() as tasks:
        for name in PEOPLE:
            tasks.start_soon(person, name)
        with inbox:
            result = await fd.allocate(PEOPLE, ITEMS, inbox, algorithm=algorithm, concurrency=sys.maxsize)
    assert result.bundles == tastes.bundles()


async def test_only_the_first_of_two_taps_counts_and_it_is_in_the_journal_when_acknowledged(tmp_path):
    opened, kept = [], {}
    inbox = Inbox(on_question=opened.append)
    async with (
        fd.Journal(tmp_path / "j.db").open(PEOPLE, ITEMS) as journal,
        fd.stream(PEOPLE, ITEMS, inbox, journal=journal, concurrency=sys.maxsize),
    ):
        query = await inbox.question("Ben")

        async def tap(item):
            if await inbox.submit(query, item):
                kept[item] = journal.answers("Ben")

        async with anyio.create_task_group() as tasks:
            for item in query.items:
                tasks.start_soon(tap, item)
        ((item, seen),) = kept.items()
        assert seen == journal.answers("Ben") == [(query, item)]
        assert query in opened
        assert query not in inbox.questions("Ben")


async def test_a_bad_answer_is_refused_and_the_question_stays_open():
    inbox = Inbox()
    async with fd.stream(["Ana"], ["a", "b"], inbox) as run:
        query = await inbox.question("Ana")
        for bad in ("c", None, ["a"]):
            with pytest.raises(fd.InputError, match="not offered"):
                await inbox.submit(query, bad)
        assert await inbox.submit(query, fd.INDIFFERENT)
        assert (await run.result()).bundles == {"Ana": ["a", "b"]}


async def test_an_answer_that_cannot_be_kept_is_not_acknowledged(tmp_path):
    inbox = Inbox()

    async def run():
        with pytest.raises(fd.JournalError), inbox:
            await fd.allocate(["Ana"], ["a", "b"], inbox, journal=tmp_path / "j.db")

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(run)
        query = await inbox.question("Ana")
        (tmp_path / "j.db").unlink()
        with pytest.raises(fd.DraftError, match="before it had kept"):
            await inbox.submit(query, "a")
    assert await inbox.question("Ana") is None


async def test_a_cancelled_run_withdraws_its_questions():
    inbox = Inbox()
    async with fd.stream(["Ana"], ["a", "b"], inbox):
        query = await inbox.question("Ana")
    assert inbox.questions("Ana") == []
    assert not await inbox.submit(query, "a")


async def test_the_example_bot_finishes_a_draft_and_ignores_old_buttons():
    tastes, pressed = Tastes(), []

    async def send(person, text, buttons):
        if buttons:
            assert not any([await bot.pressed(person, code) for code in pressed])
            pressed.append(buttons[tastes.best(person, buttons)])
            assert await bot.pressed(person, pressed[-1])

    bot = runpy.run_path(EXAMPLES / "chat_bot.py")["Bot"](PEOPLE, ITEMS, send)
    assert (await bot.run()).bundles == tastes.bundles()
