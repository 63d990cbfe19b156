"""A list of her own, through the pages."""

import re

import pytest
from people.family import ITEMS, PEOPLE, Tastes
from people.visits import fields, listed

pytestmark = pytest.mark.anyio


async def test_whole_lists_give_round_robin_in_one_visit_each(visit):
    tastes = Tastes()
    async with visit(description="From the house.") as site:
        page = await site.page("Ben")
        assert page.index("From the house.") < min(map(page.index, ITEMS))
        assert max(map(page.index, ITEMS)) < page.index("would you like most")
        for name in PEOPLE[::-1]:
            await site.do(name, "list", item=list(map(ITEMS.index, tastes.ranking(name))))
        assert await site.picks() == tastes.picks()
        report = await site.report()
        assert report["guarantee"]["text"].startswith("Exactly the round-robin")
        assert report["fairness"]["ef1"]["holds"]
        assert "changes" not in report
        for share in report["shares"]:
            ranks = [tastes.ranking(share["agent"]).index(one["item"]) + 1 for one in share["awards"]]
            assert [one["rank"] for one in share["awards"]] == ranks
        summary = re.search(r'class="held">.*?</ul>', await site.page("Ben"), re.DOTALL)[0]
        assert re.findall("<bdi>(.*?)</bdi>", summary) == tastes.bundles()["Ben"]


@pytest.mark.parametrize("seed", range(3))
async def test_short_lists_topped_up_bound_each_true_rank_and_prove_ef1(visit, seed):
    tastes = Tastes(items=[f"lot {number}" for number in range(14)], seed=seed)
    async with visit(items=tastes.items) as site:
        while len(await site.picks()) < len(tastes.items):
            for name in PEOPLE[::-1]:
                gone = {item for _, item in await site.picks()}
                best = [tastes.items.index(item) for item in tastes.ranking(name) if item not in gone]
                await site.do(name, "list", item=best[:3])
        assert await site.picks() == tastes.picks()
        report = await site.report()
    assert report["fairness"]["ef1"]["holds"]
    for share in report["shares"]:
        assert share["awards"][0]["rank"]
        for award in share["awards"]:
            best, worst = award["rank_range"]
            assert best <= tastes.ranking(share["agent"]).index(award["item"]) + 1 <= worst


async def test_she_can_change_it_until_a_pick_uses_it_and_is_asked_back_when_it_runs_out(visit):
    async with visit() as site:
        await site.do("Ben", "list", item=[5, 6])
        await site.do("Ben", "list", item=[0, 1])
        await site.do("Cleo", "list", item=[1, 0])
        assert "Add about" in await site.page("Cleo")
        await site.do("Ana", "list", item=[0])
        assert await site.picks() == [("Ana", "piano"), ("Ben", "clock")]
        await site.do("Ben", "list", item=[7, 1])
    async with visit() as site:
        assert await site.picks() == [("Ana", "piano"), ("Ben", "clock")]
        assert "Your list has run out" in await site.page("Cleo")
        assert listed(await site.page("Ben")) == [7]


async def test_she_never_gets_what_she_does_not_want_and_the_report_says_so(visit):
    async with visit() as site:
        await site.do("Ben", "list", item=[1], **{"pass": 1})
        await site.do("Cleo", "list", unwanted=[6, 7])
        await site.do("Cleo", "list", item=[2, 4])
        await site.do("Ana", "list", item=[0, 3, 5], unwanted=[7])
        result = await site.app.result()
        bundles = {
            "Ana": ["piano", "ring", "quilt", "letters"],
            "Ben": ["clock"],
            "Cleo": ["painting", "desk"],
        }
        assert (result.bundles, result.unallocated) == (bundles, ["bicycle"])
        report = await site.report()
        assert not report["fairness"]["ef1"]["holds"]
        assert report["fairness"]["adjusted"]["holds"]
        assert report["fairness"]["causes"] == ["unwanted"]
        assert "Exactly" not in report["guarantee"]["text"]
        for ending in ("html", "csv"):
            text = await site.report(ending)
            assert "Cleo did not want 2 items, and received none of them: letters and bicycle." in text
            assert "forbidden" not in text


async def test_only_a_page_that_showed_a_refusal_can_lift_it(visit):
    async def refusals():
        page = await site.page("Ben")
        return re.findall(r'name="unwanted" value="(\d)"', page), 'value="1" checked' in page

    async with visit() as site:
        stale = fields(await site.page("Ben"), "list")
        await site.do("Ben", "list", item=[1], unwanted=[6, 7], **{"pass": 1})
        edited = (await site.post("Ben", stale | {"edit": "want-2"})).text
        assert re.findall(r'name="unwanted" value="(\d)"', edited) == ["6", "7"]
        await site.post("Ben", stale | {"item": [2, 6], "unwanted": 5})
        assert await refusals() == (["5", "7"], True)
        await site.do("Ben", "list", item=[2], marks=fields(await site.page("Ben"), "list")["marks"])
        assert await refusals() == ([], False)


async def test_a_skipped_persons_stale_tap_makes_no_pick(visit):
    async with visit() as site:
        await site.do(None, "skip", agent="Cleo")
        stale = await site.form("Cleo", lambda _, cards: next(iter(cards)))
        await site.do(None, "skip", agent="Ben")
        await site.do("Ana", "list", item=[7, 6, 5])
        await site.do(None, "skip", agent="Ana")
        assert (await site.post("Cleo", stale)).status_code == 409
        assert len(await site.picks()) == 3


async def test_answers_feed_her_list_and_a_list_that_drops_one_overrules_them(visit):
    tastes = Tastes()
    order = list(map(ITEMS.index, tastes.ranking("Ben")))
    async with visit() as site:
        while form := await site.form("Ben", tastes.best):
            await site.post("Ben", form)
        more = (await site.client.get(site.link("Ben"), params={"view": "questions"})).text
        assert str(order[0]) not in re.findall(r'name="choice" value="(\d+)"', more)
        await site.do("Ben", "answer", ticket=fields(more, "answer")["ticket"], choice="none")
        review = (await site.client.get(site.link("Ben"), params={"view": "items"})).text
        assert listed(review)[0] == order[0]
        await site.do("Ben", "list", item=[])
    async with visit() as site:
        assert listed(await site.page("Ben")) == []
        while form := await site.form("Ben", tastes.worst):
            assert (await site.post("Ben", form)).status_code == 303
    async with visit() as site:
        await site.do("Ana", "list", item=[order[3]])
        assert (await site.picks())[1] == ("Ben", ITEMS[order[-1]])


async def test_without_a_script_each_edit_comes_back_unsaved(visit):
    async with visit(items=[f"lot {number}" for number in range(500)]) as site:
        before, items = site.journal.path.read_bytes(), []
        for edit, more, expected in (
            ("want-7", {}, [7]),
            ("want-499", {}, [7, 499]),
            ("want-3", {}, [7, 499, 3]),
            ("up-3", {}, [7, 3, 499]),
            ("search", {"place-499": "1", "search": "LOT 49"}, [499, 7, 3]),
            ("refuse-7", {}, [499, 3]),
        ):
            page = (await site.post("Ana", {"do": "list", "item": items, "edit": edit} | more)).text
            items = listed(page)
            assert items == expected
            assert page.count('<li id="i') == (15 if more else 500)
        assert 'name="unwanted" value="7"' in page
        assert (site.journal.path.read_bytes(), await site.picks()) == (before, [])
        await site.do("Ana", "list", item=list(range(500)), **{f"place-{item}": "" for item in range(500)})
        assert await site.picks() == [("Ana", "lot 0")]


async def test_a_bad_list_changes_nothing(visit):
    async with visit(["Ana", "Ben", {"name": "Cleo", "ranking": ITEMS}]) as site:
        await site.do("Ben", "list", item=[2])
        for form in (
            {"item": [1, 1]},
            {"item": 8},
            {"item": -1},
            {"item": "ring"},
            {"item": 1, "unwanted": 1},
        ):
            assert (await site.post("Ben", {"do": "list"} | form)).status_code == 400
        assert (await site.post(None, {"do": "list", "item": 1})).status_code == 400
        assert (await site.post("Cleo", {"do": "list", "item": 1})).status_code == 409
        assert listed(await site.page("Ben")) == [2]


async def test_no_tap_is_final_unless_its_page_said_so(visit):
    warning, tastes = "the pick is final", Tastes(items=ITEMS[:7])
    async with visit(items=tastes.items) as site:
        assert warning not in await site.page("Ben")
        unwarned = await site.form("Ben", tastes.best)
        await site.post("Cleo", await site.form("Cleo", tastes.best))
        assert warning in await site.page("Cleo")
        # With these gone, his first question is all that stands between Ben and his pick.
        await site.do("Ana", "list", item=[6])
        for item in (4, 5):
            await site.do(None, "withdraw", item=item)
        response = await site.post("Ben", unwarned)
        assert (response.status_code, len(await site.picks())) == (409, 1)
        assert warning in response.text
        assert (await site.post("Ben", await site.form("Ben", tastes.best))).status_code == 303
        assert (await site.picks())[1] == ("Ben", tastes.best("Ben", ITEMS[:4]))


async def test_a_picture_is_a_link_and_no_part_of_a_button(visit, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.svg").write_text("<svg/>")
    async with visit(items=[{"name": "a", "picture": ["a.svg", "b.svg"]}, "b"]) as site:
        page = await site.page("Ana")
        assert not any("<img" in button for button in re.findall("<button.*?</button>", page, re.DOTALL))
        assert page.count("?item=0") == 2
        assert (await site.client.get(site.link("Ana"), params={"item": 0})).text.count("-large") == 2
        assert (await site.client.get(site.link("Ana"), params={"item": 2})).status_code == 404
