"""The pages as a browser without JavaScript uses them, mounted under a prefix."""

import html
import json
import re
from urllib.parse import urljoin

import anyio
import pytest
from people.family import ITEMS, PEOPLE, Tastes
from people.visits import BASE, fields

import fairdraft as fd
from fairdraft.oracles.llm import Judge

httpx = pytest.importorskip("httpx", reason="needs the http extra")
pytest.importorskip("starlette.routing", reason="needs the web extra")
pytestmark = pytest.mark.anyio


async def test_people_a_ranking_and_a_model_finish_and_each_sees_only_her_own(visit):
    tastes = Tastes([*PEOPLE, "Dov"])

    async def model(query):
        return tastes.best(query.agent, query.items)

    agents = ["Ana", {"name": "Ben", "ranking": tastes.ranking("Ben")}, "Cleo", {"name": "Dov", "model": "m"}]
    async with visit(agents, oracles={"Dov": model}) as site:
        assert (await site.client.get(site.link(None) + "/report.json")).status_code == 404
        await site.finish(tastes)
        assert (await site.app.result()).bundles == tastes.bundles()
        for name, bundle in tastes.bundles().items():
            page = await site.page(name)
            assert re.findall(r'<h2 dir="auto">(.*?)</h2>', page) == bundle
            assert page.count("Why you got it") == len(bundle)
            assert not any(
                other in page or site.link(other)[-32:] in page for other in {*tastes.agents} - {name}
            )
            assert (await site.client.get(site.link(name) + "/report.json")).status_code == 404
        page = await site.page(None)
        assert "chose" not in page
        downloads = [urljoin(site.link(None), href) for href in re.findall(r'href="(\S+/report\.\w+)"', page)]
        report, table, data = [await site.client.get(link) for link in downloads]
        assert "The allocation" in report.text
        assert table.text.startswith("agent,item")
        shares = {one["agent"]: [award["item"] for award in one["awards"]] for one in data.json()["shares"]}
        assert shares == tastes.bundles()


async def test_double_taps_two_devices_and_the_back_button_record_one_answer(visit):
    tastes, statuses = Tastes(), []
    async with visit() as site:
        right, wrong = await site.form("Ben", tastes.best), await site.form("Ben", tastes.worst)

        async def send(form):
            statuses.append((await site.post("Ben", form)).status_code)

        async with anyio.create_task_group() as tasks:
            for _ in range(5):
                tasks.start_soon(send, right)
        await send(wrong)
        assert statuses == [303] * 5 + [409]
        ((query, answer),) = site.journal.answers("Ben")
        assert answer == tastes.best("Ben", query.items)

        undo = fields(await site.page("Ben"), "undo")
        for form in (undo, undo, right):
            await send(form)
        assert statuses[6:] == [303, 409, 409]
        assert site.journal.answers("Ben") == []


async def test_a_server_starts_it_through_the_lifespan(write_draft, tmp_path):
    from fairdraft.web import DraftApp

    app = DraftApp(write_draft(PEOPLE, ITEMS), journal=tmp_path / "j.db", public_url="http://127.0.0.1")
    seen = []

    async def receive():
        if not seen:
            return {"type": "lifespan.startup"}
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            seen.append((await client.get(app.links["Ana"])).status_code)
        return {"type": "lifespan.shutdown"}

    async def send(message):
        seen.append(message["type"])

    await app({"type": "lifespan"}, receive, send)
    assert seen == ["lifespan.startup.complete", 200, "lifespan.shutdown.complete"]


async def test_no_preference_gives_the_item_listed_first(visit):
    async with visit(["Ana"], ["b", "a"]) as site:
        response = await site.post("Ana", fields(await site.page("Ana"), "answer") | {"choice": "none"})
        assert urljoin(site.link("Ana"), response.headers["location"]) == site.link("Ana")
        assert (await site.app.result()).bundles == {"Ana": ["b", "a"]}
        assert "equally" in await site.page("Ana")


async def test_a_link_acts_only_for_its_holder_and_a_get_changes_nothing(visit):
    async with visit() as site:
        form, organiser = await site.form("Ben", Tastes().best), await site.page(None)
        before = site.journal.path.read_bytes()
        assert (await site.post("Cleo", form)).status_code == 409
        assert (await site.post(None, form)).status_code == 400
        for own in (fields(organiser, "reissue"), {"do": "mode", "mode": "sitting"}, {"do": "resume"}):
            assert (await site.post("Ben", own)).status_code == 400
            assert (await site.client.get(site.link(None), params=own)).status_code == 200
        for method in ("GET", "HEAD"):
            assert (await site.client.request(method, site.link("Ben"), params=form)).status_code == 200
        assert site.journal.path.read_bytes() == before


async def test_a_replaced_link_is_dead_for_good_and_the_others_last(visit):
    async with visit(title="Secret title") as site:
        await site.post("Ana", await site.form("Ana", Tastes().best))
        old, form = site.app.links, fields(await site.page(None), "reissue")
        await site.post(None, form)
        new = site.app.links
        await site.post(None, form)
        organiser = site.link(None)
        response = await site.post(None, fields(await site.page(None), "reissue", -1))
        assert urljoin(organiser, response.headers["location"]) == site.link(None) != organiser
    async with visit(title="Secret title") as site:
        assert site.app.links == new
        assert [name for name in PEOPLE if old[name] != new[name]] == ["Ana"]
        assert "Question 2" in await site.page("Ana")
        for link in (old["Ana"], organiser, new["Ana"][:-1], BASE, BASE + "é/pictures/0", BASE + "a/b/c/d"):
            response = await site.client.get(link)
            assert response.status_code == 404
            assert "Secret title" not in response.text
            style = re.search(r'stylesheet" href="(.*?)"', response.text)[1]
            assert urljoin(link, style) == BASE + "static/app.css"
        assert not any(link[-32:] in site.journal.export("json") for link in new.values())


async def test_bad_forms_are_refused_and_the_draft_goes_on(visit):
    async with visit() as site:
        form = await site.form("Ana", Tastes().best)
        offered = re.findall(r'name="choice" value="(\d+)"', await site.page("Ana"))
        unoffered = next(str(number) for number in range(8) if str(number) not in offered)
        for choice in (unoffered, "99", "-1", "piano", ""):
            assert (await site.post("Ana", form | {"choice": choice})).status_code == 400
        twice = f"do=answer&ticket={form['ticket']}&choice={offered[0]}&choice={offered[1]}".encode()
        for body, status in (
            (b"", 400),
            (b"\xff", 400),
            (b"{}", 400),
            (twice, 400),
            (b"a=" + b"1" * 5000, 413),
        ):
            assert (await site.client.post(site.link("Ana"), content=body)).status_code == status
        assert site.journal.answers("Ana") == []
        assert (await site.post("Ana", form)).status_code == 303


async def test_names_stay_text_and_every_response_is_guarded(visit):
    mark = '"><em>{{7*7}}</em>'
    tastes = Tastes(["A" + mark, "B" + mark], [f"{number}{mark}" for number in range(8)])
    items = [{"name": item, "description": mark} for item in tastes.items]
    async with visit(tastes.agents, items, title=mark, description=mark) as site:
        await site.post(tastes.agents[1], await site.form(tastes.agents[1], tastes.best))
        pages = [await site.page(name) for name in (None, *tastes.agents)]
        await site.finish(tastes)
        for page in pages + [await site.page(name) for name in (None, *tastes.agents)]:
            assert "<em>" not in page
            assert mark in html.unescape(page)
        for link in (site.link(None), site.link(None) + "/report.html", BASE + "static/app.js", BASE + "no"):
            headers = (await site.client.get(link)).headers
            assert headers["referrer-policy"] == "no-referrer"
            assert headers["content-security-policy"].startswith("default-src 'none'")


async def test_only_the_drafts_own_pictures_are_served(visit, tmp_path, tmp_path_factory):
    (tmp_path / "a.svg").write_text("<svg/>")
    async with visit(items=[{"name": "a", "picture": "a.svg"}, "b"]) as site:
        link = urljoin(site.link("Ana"), re.search(r'class="picture" src="(.*?)"', await site.page("Ana"))[1])
        response = await site.client.get(link)
        assert (response.text, response.headers["content-type"]) == ("<svg/>", "image/svg+xml")
        assert "sandbox" in response.headers["content-security-policy"]
        for other in (
            link[:-1] + "1",
            link[:-1] + "j.db",
            BASE + "static/..%2Fsite.py",
            BASE + "x/pictures/0",
        ):
            assert (await site.client.get(other)).status_code == 404
        outside = tmp_path_factory.mktemp("outside") / "private.svg"
        outside.write_text("private")
        (tmp_path / "a.svg").unlink()
        (tmp_path / "a.svg").symlink_to(outside)
        assert (await site.client.get(link)).status_code == 404


async def test_the_organiser_is_told_the_effort_and_can_switch_until_somebody_answers(visit):
    async with visit() as site:
        assert len(re.findall(r"About [\d to]+ questions each", await site.page(None))) == 2
        assert (await site.post(None, {"do": "mode", "mode": "sitting"})).status_code == 303
        assert "places settled" in await site.page("Ben")
        await site.post("Ben", await site.form("Ben", Tastes().best))
        assert (await site.post(None, {"do": "mode", "mode": "fewest"})).status_code == 409
        page = await site.page(None)
        assert "questions each" not in page
        assert re.search(r"Ana</h3>[^/]*/span>\s*<span[^>]*>Holding things up", page)


async def test_a_failing_model_pauses_the_draft_until_the_organiser_tries_again(visit):
    tastes, broken = Tastes(), True

    async def model(query):
        if broken:
            raise fd.OracleError("out of credit")
        return tastes.best(query.agent, query.items)

    async with visit(oracles={"Ana": model}) as site:
        while "out of credit" not in await site.page(None):
            await anyio.lowlevel.checkpoint()
        page = await site.page("Ben")
        assert "paused" in page
        assert "credit" not in page
        broken = False
        await site.post(None, fields(await site.page(None), "resume"))
        await site.finish(tastes)
        assert (await site.app.result()).bundles == tastes.bundles()


async def test_a_models_contradictions_reach_the_organiser_and_the_report(visit):
    async def first_shown(prompt):
        questions = json.loads(re.search(r"<data>(.*?)</data>", prompt, re.DOTALL)[1])["questions"]
        return json.dumps({name: next(iter(one.get("options", [50]))) for name, one in questions.items()})

    judge = Judge(first_shown, {"Ana": "Plays."}, dict.fromkeys(ITEMS, ""))
    async with visit(oracles={"Ana": judge}) as site:
        await site.finish(Tastes())
        own = judge.consistency()["Ana"]
        assert own.questions > own.agreed
        for path in ("", "/report.html"):
            page = (await site.client.get(site.link(None) + path)).text
            assert f"with the order shown in {own.questions - own.agreed} of {own.questions} choices" in page
            assert "do not rely on this allocation" in page


async def test_an_answer_that_cannot_reach_the_disk_is_not_acknowledged(visit):
    async with visit() as site:
        form = await site.form("Ana", Tastes().best)
        away = site.journal.path.rename(site.journal.path.with_suffix(".away"))
        assert (await site.post("Ana", form)).status_code == 503
        away.rename(site.journal.path)
        await site.post(None, {"do": "resume"})
        assert (await site.post("Ana", form)).status_code == 303


@pytest.mark.parametrize("items", [[], ["piano"]])
async def test_a_draft_that_needs_no_question_is_over_at_once(visit, items):
    async with visit(items=items) as site:
        assert "You received nothing" in await site.page("Ben")
        assert "The draft is over" in await site.page(None)
