"""Absences and changes, through the pages and the draft file."""

import json
import random
import re

import anyio
import pytest
from people.family import ITEMS, PEOPLE, Tastes
from people.visits import eventually, listed

import fairdraft as fd
from fairdraft.files.drafts.draft import read_draft
from fairdraft.people import organiser
from fairdraft.people.roster import KINDS, Roster
from fairdraft.report import explain_all, report

pytestmark = pytest.mark.anyio
ALL = list(range(len(ITEMS)))


class Reference:
    """Round-robin from lists, with skips and changes, as one would write it for a single process."""

    def __init__(self):
        self.people, self.items = list(PEOPLE), list(ITEMS)
        self.lists, self.unwanted, self.picks = {}, {}, []
        self.skipped, self.left, self.withdrawn = set(), set(), set()
        self.last, self.paused = -1, False

    def choice(self, person):
        """An item, None for a pass, or "wait"."""
        gone = self.withdrawn | {item for _, item in self.picks} | self.unwanted.get(person, set())
        wanted = [item for item in range(len(self.items)) if item not in gone]
        for item in self.lists.get(person, []):
            if item in wanted:
                return item
        return None if person in self.skipped or not wanted else wanted[0] if len(wanted) == 1 else "wait"

    def play(self):
        present = [person for person in range(len(self.people)) if person not in self.left]
        while not self.paused and any(self.choice(person) is not None for person in present):
            person = next((one for one in present if one > self.last), present[0])
            if (item := self.choice(person)) == "wait":
                break
            self.picks += [] if item is None else [(person, item)]
            self.last = person
        return [(self.people[person], self.items[item]) for person, item in self.picks]

    def act(self, draw):
        """Does something at random, and gives who sends which form for it."""
        person = draw.choice([one for one in range(len(self.people)) if one not in self.left])
        name, item, fresh = self.people[person], draw.randrange(len(self.items)), f"n{draw.random()}"
        match draw.choice(["list"] * 5 + ["skip", "rejoin", "pause", "add", "add", "rename", "withdraw"]):
            case "list":
                *self.lists[person], refused = draw.sample(range(len(self.items)), 4)
                self.unwanted[person] = self.unwanted.get(person, set()) - {*self.lists[person]} | {refused}
                self.skipped.discard(person)
                return name, {"do": "list", "item": self.lists[person], "unwanted": refused}
            case "skip":
                self.skipped.add(person)
                return None, {"do": "skip", "agent": name}
            case "rejoin":
                self.skipped.discard(person)
                return name, {"do": "rejoin"}
            case "pause":
                self.paused = not self.paused and draw.random() < 0.5
                return None, {"do": "pause" if self.paused else "resume"}
            case "add":
                kind = draw.choice(["item", "item", "agent"])
                (self.items if kind == "item" else self.people).append(fresh)
                return None, {"do": "add", "kind": kind, "name": fresh}
            case "rename" if draw.random() < 0.5:
                self.people[person] = fresh
                return None, {"do": "rename", "agent": name, "name": fresh}
            case "rename":
                self.items[item] = fresh
                return None, {"do": "rename", "item": item, "name": fresh}
            case _ if draw.random() < 0.4 and len(self.people) - len(self.left) > 2:
                self.left.add(person)
                return None, {"do": "withdraw", "agent": name}
        self.withdrawn.add(item)
        return None, {"do": "withdraw", "item": item}


@pytest.mark.parametrize("seed", range(4))
async def test_any_acts_and_restarts_give_the_picks_of_the_reference(visit, seed):
    reference, draw = Reference(), random.Random(seed)
    for _ in range(3):
        async with visit() as site:
            assert await site.picks() == reference.play()
            for _ in range(15):
                assert (await site.post(*reference.act(draw))).status_code == 303
                assert await site.picks() == reference.play()
    async with visit() as site:
        await site.do(None, "finish")
        result = await site.app.result()
        assert [(pick.agent, pick.item) for pick in result.picks] == reference.play() != []
        assert "Exactly" not in str(result.guarantee)
        assert all(one.consistent for one in explain_all(result))
        for name in site.app.links:
            assert "The organiser finished the draft." in await site.page(name)


async def test_a_skipped_person_blocks_nobody_and_can_take_from_what_is_left(visit):
    async with visit(max_items=3) as site:
        for name in ("Ana", "Cleo"):
            await site.do(name, "list", item=ALL)
        assert (await site.post(None, {"do": "skip", "agent": "Nobody"})).status_code == 400
        assert (await site.post("Ana", {"do": "skip", "agent": "Ben"})).status_code == 400
        for _ in range(2):
            await site.do(None, "skip", agent="Ben")
        assert (await site.app.result()).bundles["Ben"] == []
        for name in (None, *PEOPLE):
            assert (await site.page(name)).count(">The organiser skipped Ben.<") == 1
        data = await site.report()
        assert (data["fairness"]["ef1"]["holds"], data["fairness"]["causes"]) == (False, ["skips"])
        assert data["fairness"]["among_present"]["holds"]
        assert data["guarantee"]["text"] == "No guarantee: Ben was skipped, and lost turns."
        assert report(await site.app.result()).changes == tuple(data["changes"])
        assert "Nobody envies" not in await site.page(None) + await site.report("html")
    async with visit(max_items=3) as site:
        await site.do("Ben", "rejoin")
        assert "Waiting for Ben" in await site.page(None)
        await site.do("Ben", "list", item=ALL[::-1])
        assert (await site.app.result()).bundles["Ben"] == ["bicycle", "letters"]
        assert "Ben rejoined" in await site.report("html")
    assert json.loads(site.journal.export("json"))["finished"]
    assert '"skip"' in site.journal.export("json")


@pytest.mark.parametrize("span", ["each", "all"])
async def test_a_deadline_outlasts_a_restart_and_a_pause_holds_it(visit, span):
    async with visit() as site:
        await site.do("Ana", "list", item=ALL[:4])
        for hours in ("-1", "nan", "inf", "soon"):
            assert (await site.post(None, {"do": "deadline", "hours": hours})).status_code == 409
        await site.do(None, "deadline", hours=1, **{"for": span})
        assert "or you will be skipped" in await site.page("Ben")
        await site.do(None, "pause")
        await site.do(None, "deadline", hours=0.05 / 3600, **{"for": span})
        await anyio.sleep(0.1)
    async with visit() as site:
        assert "was skipped" not in await site.page(None)
        await site.do(None, "resume")
        with anyio.fail_after(30):
            assert (await site.app.result()).bundles == {"Ana": ITEMS[:4], "Ben": [], "Cleo": []}
        assert "Cleo was skipped, having missed the deadline" in await site.report("html")


async def test_a_skipped_person_still_gets_what_her_answers_have_settled(visit):
    tastes = Tastes()
    async with visit() as site:
        while form := await site.form("Ben", tastes.best):
            await site.post("Ben", form)
        for name in PEOPLE[::-1]:
            await site.do(None, "skip", agent=name)
        assert await site.picks() == [("Ben", tastes.ranking("Ben")[0])]


async def test_finishing_is_for_good(visit):
    async with visit() as site:
        form = await site.form("Ben", Tastes().best)
        await site.do("Ana", "list", item=ALL)
        await site.do(None, "finish")
    async with visit() as site:
        for who, late in (("Ben", form), ("Ben", {"do": "list", "item": 1}), (None, {"do": "pause"})):
            assert (await site.post(who, late)).status_code == 409
        result = await site.app.result()
        assert (len(result.picks), result.unallocated) == (1, ITEMS[1:])
        assert "finished the draft early" in str(result.guarantee)


async def test_people_are_told_of_a_new_item_and_the_draft_does_not_wait_for_them(visit):
    tastes = Tastes()
    async with visit(["Ana", "Ben", {"name": "Cleo", "ranking": ITEMS}]) as site:
        while form := await site.form("Ben", tastes.best):
            await site.post("Ben", form)
        await site.do(None, "add", kind="item", name="Lamp", description="Brass.")
        assert "New since you last answered: Lamp" in await site.page("Ben")
        assert "Brass." in await site.page("Ana")
        await site.do("Ana", "list", item=[ITEMS.index(tastes.ranking("Ben")[-1])])
        assert [item for _, item in await site.picks()][1] == tastes.ranking("Ben")[0]
        await site.do(None, "finish")
        assert "Ben and Cleo had a turn before considering" in (await site.report())["guarantee"]["text"]


async def test_a_list_that_has_run_out_makes_no_choice_between_an_old_item_and_a_new_one(visit):
    async with visit(["Ana", "Ben", {"name": "Cleo", "ranking": ["a"]}], ["a", "b"]) as site:
        await site.do("Ben", "list", item=[0])
        for name in ("new", "newer"):
            await site.do(None, "add", kind="item", name=name)
        await site.do("Ana", "list", item=[0])
        assert await site.picks() == [("Ana", "a")]
        await site.do("Ben", "list", item=[2])
        assert await site.picks() == [("Ana", "a"), ("Ben", "new"), ("Cleo", "b"), ("Ana", "newer")]


async def test_bad_changes_are_refused_with_their_cause(visit):
    async with visit() as site:
        for form, words in (
            ({"do": "add", "kind": "item", "name": "PIANO"}, "is in use"),
            ({"do": "add", "kind": "agent", "name": " "}, "empty"),
            ({"do": "add", "kind": "agent", "name": "x" * 201}, "200 characters"),
            ({"do": "rename", "agent": "Ana", "name": "Ben"}, "is in use"),
            ({"do": "rename", "item": 0, "name": "a\nb"}, "line break"),
            ({"do": "withdraw", "agent": "Dov"}, "there is no agent"),
        ):
            response = await site.post(None, form)
            assert (response.status_code, words in response.text) == (409, True)
        assert "What has changed" not in await site.page("Ana")


async def test_edits_to_the_file_are_taken_in_while_it_runs_and_at_a_start(visit, write_draft, monkeypatch):
    monkeypatch.setattr(organiser, "FILE_CHECK", 0.02)
    agents = ["Ana", {"name": "Benn", "forbidden": ["desk"]}, {"name": "Cleo", "ranking": ["ring", "Pinao"]}]

    async def shows(words):
        return words in await site.page(None)

    async with visit(agents, ["Pinao", *ITEMS[1:]]) as site:
        link = site.link("Benn")
        await site.do("Ana", "list", item=[0, 5, 6])
        await site.do(None, "rename", item=6, name="Old letters")
        await site.do(None, "withdraw", item=7)
        agents[2]["ranking"] = ["ring", "Piano"]
        write_draft(agents, ["Piano", *ITEMS[1:]])
        await eventually(lambda: shows("To rename, give the new entry was"))
        items = ["lamp", {"name": "Piano", "was": "Pinao"}, *ITEMS[1:5], *ITEMS[6:]]
        write_draft(agents, items)
        await eventually(lambda: shows("quilt was withdrawn"))
        assert not await shows("not taken in")
    agents[1] |= {"name": "Ben", "was": "Benn"}
    for _ in range(2):
        async with visit([*agents, "Dov"], items) as site:
            assert (site.link("Ben"), listed(await site.page("Ana"))) == (link, [6])
            await site.do("Ben", "list", item=[4, 7, 5, 8])
            assert await site.picks() == [("Ana", "Piano"), ("Ben", "lamp"), ("Cleo", "ring")]
            assert (await site.page("Dov")).count(">Benn was renamed Ben.<") == 1
            assert "Old letters" in await site.page("Dov")


async def test_the_rules_about_what_leaves_the_file_still_count_for_the_picks_made(visit):
    def item(name):
        return {"name": name, "category": "big"} if name in "abx" else name

    agents = [{"name": "Ana", "weight": 2}, {"name": "Ben", "weight": 3}, "Cleo"]
    async with visit(agents, map(item, "abcdefgh"), categories={"big": 1}) as site:
        for name, own in (("Ana", [0]), ("Ben", [2, 3]), ("Cleo", [4])):
            await site.do(name, "list", item=own)
        picks = await site.picks()
    for _ in range(2):
        async with visit([agents[0], "Cleo"], map(item, "xbcdefgh"), categories={"big": 1}) as site:
            assert await site.picks() == picks == [("Ana", "a"), ("Ben", "c"), ("Cleo", "e"), ("Ben", "d")]
            assert re.findall(r'<li id="i(\d)"', await site.page("Ana")) == ["5", "6", "7"]
            assert '<li id="i8"' in await site.page("Cleo")
            assert list(site.app.links) == ["Ana", "Cleo"]


@pytest.mark.parametrize("seed", range(12))
def test_whatever_comes_and_goes_with_its_own_rules_is_taken_in_for_good(write_draft, seed):
    draw = random.Random(seed)

    def sometimes(**fields):
        return {key: value for key, value in fields.items() if draw.random() < 0.5}

    def entry(kind, name):
        rules = sometimes(weight=2, max_items=3) if kind == "agent" else sometimes(copies=2, category="big")
        return {"name": name, **rules}

    def read():
        items, clashing = entries["item"], [one["name"] for one in entries["item"] if "copies" in one]
        more = {"conflicts": [clashing]} if clashing[1:] else {}
        big = {"name": "wardrobe", "category": "big"}
        return read_draft(write_draft(entries["agent"], [big, *items], categories={"big": 2}, **more))

    entries = {kind: [entry(kind, f"{kind} {number}") for number in range(4)] for kind in KINDS}
    draft, unused = read(), dict.fromkeys(KINDS, frozenset())
    roster = Roster.of(draft.agents, draft.items, draft.rules, draft.seed)
    for _ in range(8):
        kind = draw.choice(KINDS)
        name = f"{kind} {draw.randrange(1, 6)}"
        if name not in roster.names(kind) and draw.random() < 0.5:
            roster = roster.add(kind, name)
        if (others := [one for one in entries[kind] if one["name"] != name]) == entries[kind]:
            others.insert(draw.randrange(len(others) + 1), entry(kind, name))
        entries[kind] = others
        roster, changed = roster.following(draft := read(), unused)
        roster = Roster.from_json(roster.names("agent"), roster.names("item"), roster.to_json())
        again, changed_again = roster.following(draft, unused)
        assert (changed, changed_again, roster.changes_to(again)) == ([], [], [])
    entries["agent"][0]["max_items"] = 1
    assert roster.following(read(), unused)[1] == ["max_items"]


async def test_what_the_file_may_change_before_during_and_after_a_draft(visit):
    async with visit(["Ana", "Cleo"], ["Pinao", "desk"], copies=2) as site:
        await site.do(None, "add", kind="item", name="lamp", copies=3)
    async with visit(PEOPLE, ["Pinao", "desk"], copies=2) as site:
        assert list(site.app.links) == PEOPLE
        for name in PEOPLE:
            await site.do(name, "list", item=[2], unwanted=[0], **{"pass": 1})
        assert await site.picks() == [(name, "lamp") for name in PEOPLE]
        await site.do(None, "finish")
    for items, copies, cause in (
        (["Piano", "desk"], 2, "To rename, give the new entry was"),
        (["Pinao", "desk"], 3, "the change is to copies"),
        (["Pinao", "desk", "ring"], 2, "finished for good"),
    ):
        with pytest.raises(fd.InputError, match=cause):
            async with visit(PEOPLE, items, copies=copies):
                pass


async def test_complete_keeps_a_skipped_persons_place_until_she_is_withdrawn(visit):
    agents = ["Ana", {"name": "Ben", "forbidden": ["b", "c"]}]
    async with visit(agents, list("abc"), max_items=1, complete=True) as site:
        await site.do(None, "skip", agent="Ben")
        assert '<li id="i0"' not in await site.page("Ana")
        await site.do(None, "withdraw", agent="Ben")
        await site.do("Ana", "list", item=[0, 1])
        assert await site.picks() == [("Ana", "a")]


async def test_a_complete_draft_stays_as_full_as_its_picks_allow(visit):
    agents = ["Ana", "Ben", {"name": "Cleo", "forbidden": ["b", "d"]}]
    async with visit(agents, list("abcd"), max_items=1, complete=True) as site:
        await site.do("Ana", "list", item=[0])
        await site.do("Ben", "list", item=[2])
        assert await site.picks() == [("Ana", "a")]
        await site.do(None, "withdraw", item=2)
    async with visit(None) as site:
        await site.do("Ben", "list", item=[3])
        assert await site.picks() == [("Ana", "a"), ("Ben", "d")]
        await site.do(None, "restore", item=2)
        assert (await site.app.result()).bundles == {"Ana": ["a"], "Ben": ["d"], "Cleo": ["c"]}
        assert "You received nothing" not in await site.page("Cleo")


async def test_the_reminder_and_the_callback_name_whoever_is_awaited(visit, caplog):
    calls = []

    async def remind(name, text):
        calls.append((name, text))
        raise OSError("no mail today")

    async def called(times):
        return len(calls) == times

    async with visit(on_waiting=remind, title="Mill Lane") as site:
        await eventually(lambda: called(1))
        await site.do("Ben", "list", item=[1])
        await site.do("Ana", "list", item=[0])
        await eventually(lambda: called(2))
        assert [name for name, _ in calls] == ["Ana", "Cleo"]
        assert site.link("Cleo") in calls[1][1]
        assert "Mill Lane" in calls[1][1]
        assert calls[1][1] in await site.page(None)
    assert "no mail today" in caplog.text


async def test_a_pick_that_cannot_reach_the_disk_is_not_shown(visit, monkeypatch):
    async with visit() as site:
        log = site.journal.log

        async def failing(act):
            if act["do"] == "turns":
                raise fd.JournalError("the disk is full")
            await log(act)

        with monkeypatch.context() as patch:
            patch.setattr(site.journal, "log", failing)
            await site.do("Ana", "list", item=[3])
            assert await site.picks() == []
            assert "the disk is full" in await site.page(None)
        await site.do(None, "resume")
        assert await site.picks() == [("Ana", "ring")]
