"""Half-finished drafts that the first release wrote, each with an undo in it, carry on."""

import contextlib
import json
import sqlite3
from pathlib import Path

import pytest
from people.family import PEOPLE, Tastes
from people.test_commands import ask, prompts
from people.visits import BASE

import fairdraft as fd
from fairdraft.oracles.llm import Judge

FOLDER = Path(__file__).with_name("released")
FACTS = json.loads((FOLDER / "facts.json").read_text())
MANY = [f"item {number}" for number in range(15)]
TASTES = Tastes(items=MANY)


def snake():
    left, picks = list(MANY), []
    for name in ((PEOPLE + PEOPLE[::-1]) * 3)[: len(MANY)]:
        picks.append((name, TASTES.best(name, left)))
        left.remove(picks[-1][1])
    return picks


def restore(name, folder):
    (folder / "draft.toml").write_text(FACTS[name]["draft"])
    with contextlib.closing(sqlite3.connect(folder / "draft.db")) as db:
        db.executescript((FOLDER / f"{name}.sql").read_text())
    return fd.Journal(folder / "draft.db")


def assert_nobody_answered_twice(journal):
    """No question holds two items that her earlier answers had put in order."""
    below = {name: {item: set() for item in MANY} for name in PEOPLE}
    answers = json.loads(journal.export("json"))["answers"]
    assert [one["status"] for one in answers if one["status"] != "kept"] == ["retracted"]
    for one in answers:
        if one["status"] == "kept":
            known, losers = below[one["agent"]], set(one["items"]) - {one["answer"]}
            assert not any(known[item] & set(one["items"]) for item in one["items"])
            losers = losers.union(*(known[item] for item in losers))
            for item, own in known.items():
                own |= losers if item == one["answer"] or one["answer"] in own else set()


@pytest.mark.anyio
@pytest.mark.parametrize("name", ["served_fewest", "served_sitting", "served_model"])
async def test_a_served_draft_keeps_its_links_its_picks_and_its_open_pages(name, visit, tmp_path):
    journal, facts = restore(name, tmp_path), FACTS[name]
    judge = Judge(TASTES.model(), {"Ben": "Cycles."}, dict.fromkeys(MANY, ""), journal=journal)
    async with visit(None, journal=journal, oracles={"Ben": judge} if "model" in name else None) as site:
        links = site.app.links | {"(organiser)": site.app.organiser_link}
        assert links == {holder: BASE + secret for holder, secret in facts["links"].items()}
        assert await site.picks() == list(map(tuple, facts["picks"]))
        for person, form in facts["open forms"].items():
            assert (await site.post(person, form)).status_code == 303
        await site.finish(TASTES)
        assert await site.picks() == snake()
    assert_nobody_answered_twice(journal)


@pytest.mark.anyio
async def test_its_picks_stand_though_the_file_was_edited_before_the_first_start(visit, tmp_path):
    journal, facts = restore("served_fewest", tmp_path), FACTS["served_fewest"]
    items = [
        "new",
        {"name": "ten", "was": "item 10"},
        *(one for one in MANY if one not in ("item 10", "item 2")),
    ]
    agents = [{"name": "Zoe", "was": "Ana"}, "Ben", "Cleo", "Abe"]
    async with visit(agents, items, journal=journal, order="snake") as site:
        assert await site.picks() == [("Zoe", "ten"), *map(tuple, facts["picks"][1:])]
        assert [site.link(one)[-32:] for one in ("Zoe", "Ben")] == [facts["links"][one] for one in PEOPLE[:2]]
        assert "What would you like" in await site.page("Abe")


@pytest.mark.parametrize("name", ["terminal_fewest", "terminal_sitting"])
def test_a_terminal_draft_carries_on(name, tmp_path):
    journal = restore(name, tmp_path)
    with ask(tmp_path / "draft.toml") as process:
        for agent, offered in prompts(process):
            print(TASTES.best(agent, offered), file=process.stdin)
        picks = [(pick["agent"], pick["item"]) for pick in json.load(process.stdout)["picks"]]
    assert picks == snake()
    assert picks[: len(FACTS[name]["picks"])] == list(map(tuple, FACTS[name]["picks"]))
    assert_nobody_answered_twice(journal)
