"""Acts, the history, and changes to the agents, items and context."""

import csv
import io
import json
import random

import anyio
import pytest

import fairdraft as fd
from fairdraft.cli import main
from fairdraft.journal.history import Amended, Answered, Created, Logged, Retracted

pytestmark = pytest.mark.anyio


async def test_the_history_is_in_the_order_written_under_the_names_of_the_time(path):
    query = fd.Compare("Ana", "pinao", "rug")
    async with fd.Journal(path).open(["Ana"], ["pinao", "rug"]) as journal:
        await journal.record([query, query], ["rug", "pinao"])
        await journal.log({"do": "list", "items": ("rug",)})
        assert len(journal.history()) == 3
        await journal.set_note("link", "secret")
        await journal.amend(
            ["Ana", "Ben"], ["rug", "piano"], renamed_items={"pinao": "piano"}, act={"by": "me"}
        )
        await journal.retract(fd.Compare("Ana", "piano", "rug"))
        events = journal.history()
    times = (event.time for event in events)
    assert events == [
        Created(next(times), ["Ana"], ["pinao", "rug"]),
        Answered(next(times), query, "rug", "retracted"),
        Logged(next(times), {"do": "list", "items": ["rug"]}),
        Amended(next(times), ["Ana", "Ben"], ["rug", "piano"], {}, {"pinao": "piano"}, {"by": "me"}),
        Retracted(next(times), fd.Compare("Ana", "piano", "rug")),
    ]
    async with journal.open(["Ana", "Ben"], ["rug", "piano"]):
        assert journal.history() == events


@pytest.mark.parametrize("seed", range(4))
async def test_answers_follow_their_agents_and_items_through_any_amendments(path, seed):
    """The reference knows each agent and item by a number, whatever it is called."""
    draw, told = random.Random(seed), []
    name = {number: f"n{number}" for number in range(10)}
    agents, items = [0, 1], [3, 4, 5, 6]

    def named(numbers):
        return [name[number] for number in numbers]

    def renamed(numbers, step):
        a, b, *_ = numbers
        new = draw.choice([{}, {a: f"{name[a]}.{step}"}, {a: name[b], b: name[a]}])
        pairs = {name[number]: text for number, text in new.items()}
        name.update(new)
        return pairs

    for step in range(12):
        async with fd.Journal(path).open(named(agents), named(items)) as journal:
            for _ in range(4):
                told.append((agent := draw.choice(agents), shown := draw.sample(items, 3), len(told)))
                await journal.record(
                    [fd.Rank(name[agent], named(shown), repeat=told[-1][2])], [named(shown[1:])]
                )
            was = agents, items
            agents, items = draw.sample(range(3), 2), draw.sample(range(3, 10), 6)
            stay = [[one for one in old if one in new] for old, new in zip(was, (agents, items), strict=True)]
            pairs = [renamed(own, step) if len(own) > 1 else {} for own in stay]
            stale_agents, stale_items = agents[: draw.random() < 0.15], items[: draw.random() < 0.3]
            told = [one for one in told if one[0] not in stale_agents and not {*one[1]} & {*stale_items}]
            await journal.amend(
                named(agents),
                named(items),
                renamed_agents=pairs[0],
                renamed_items=pairs[1],
                stale_agents=named(stale_agents),
                stale_items=named(stale_items),
            )
            for agent in agents:
                assert journal.answers(name[agent]) == [
                    (fd.Rank(name[agent], named(shown), repeat=repeat), named(shown[1:]))
                    for who, shown, repeat in told
                    if who == agent and {*shown} <= {*items}
                ]


async def test_a_journal_of_another_draft_opens_only_to_be_amended(panel, path):
    first = await panel.run(path)
    agents = ["Anna", *panel.agents[1:]]
    async with fd.Journal(path).open_to_amend(agents, panel.items) as journal:
        assert journal.stored["agents"] == list(panel.agents)
        with pytest.raises(fd.JournalError, match="another draft"):
            await fd.allocate(agents, panel.items, None, journal=journal)
        with pytest.raises(fd.JournalError, match="another draft"):
            await journal.record([fd.Compare("Anna", "rug", "vase")], ["rug"])
        await journal.amend(agents, panel.items, renamed_agents={"Ana": "Anna"})
    assert (await fd.allocate(agents, panel.items, None, journal=path)).bundles["Anna"] == first.bundles[
        "Ana"
    ]
    with pytest.raises(fd.JournalError, match="another draft"):
        await panel.run(path)


async def test_a_reworded_item_costs_only_its_own_answers(panel, path):
    first = await panel.run(fd.Journal(path, context={"rug": "red"}))
    before, panel.asked, context = panel.asked, [], {"rug": "blue"}
    async with fd.Journal(path, context=context).open_to_amend(panel.agents, panel.items) as journal:
        await journal.amend(
            panel.agents, panel.items, context=context, stale_items=["rug"], stale_agents=["Ben"]
        )
    trail = json.loads(journal.export("json"))
    assert not trail["finished"]
    assert await panel.run(journal) == first
    assert set(panel.asked) == {query for query in before if query.agent == "Ben" or "rug" in query.items}
    assert sum(one["status"] == "set aside" for one in trail["answers"]) == len(panel.asked) < len(before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"renamed_items": {"harp": "a"}}, "no item 'harp' to rename"),
        ({"renamed_items": {"a": "harp"}}, "'harp' is not one of the items"),
        ({"renamed_items": {"a": "b"}}, "two items would be called 'b'"),
        ({"stale_agents": ["Ben"]}, "'Ben' is not one of the agents"),
        ({"act": {"at": object()}}, "must be a JSON object"),
        ({"act": {"text": "x" * 10**6}}, "the limit"),
    ],
)
async def test_a_bad_amendment_changes_nothing(path, options, message):
    async with fd.Journal(path).open(["Ana"], ["a", "b"]) as journal:
        with pytest.raises(fd.InputError, match=message):
            await journal.amend(["Ana"], ["a", "b"], **options)
        assert len(journal.history()) == 1


async def test_no_amendment_during_a_run(path):
    async def oracle(query):
        await journal.amend(["Ana"], ["a"])

    journal = fd.Journal(path)
    with pytest.raises(fd.OracleError, match="cannot be amended during a run"):
        await fd.allocate(["Ana"], ["a", "b"], oracle, journal=journal)


def test_acts_and_amendments_are_in_the_trail(path, capsys):
    async def write():
        async with fd.Journal(path).open(["Ana", "Ben"], ["a", "b", "c"]) as journal:
            await journal.log({"text": "Ben was skipped.\x1b[2J"})
            await journal.amend(["Ben", "Ana"], ["a", "B", "d"], renamed_items={"b": "B"}, context={"x": "y"})

    anyio.run(write)
    changes = {
        "order_of_agents": ["Ben", "Ana"],
        "renamed_items": [["b", "B"]],
        "added_items": ["d"],
        "withdrawn_items": ["c"],
        "context": {"x": "y"},
    }
    expected = [("act", {"text": "Ben was skipped.\x1b[2J"}), ("amendment", changes)]
    trail = json.loads(fd.Journal(path).export("json"))
    assert [(one["kind"], one["act"]) for one in trail["acts"]] == expected
    assert trail["items"] == ["a", "B", "d"]
    rows = csv.DictReader(io.StringIO(fd.Journal(path).export("csv")))
    assert [(row["kind"], json.loads(row["answer"])) for row in rows] == expected
    assert main(["journal", str(path)]) == 0
    summary = capsys.readouterr().out
    assert "UTC: Ben was skipped.\\x1b[2J\n" in summary
    assert 'withdrawn items ["c"]' in summary
