"""The site in Chromium, against a real server."""

import re
import shutil

import pytest
from people.family import ITEMS, PEOPLE, Tastes

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
expect = playwright.expect
expect.set_options(timeout=30_000)
QUESTION = "Which of these would you like most?"


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def phone(browser):
    """Opens a link at 360 pixels. A script's error, or anything that the policy blocks, fails the test."""
    contexts, faults = [], []

    def visit(link, **options):
        contexts.append(browser.new_context(viewport={"width": 360, "height": 740}, **options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
        page.goto(link)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not faults


def questions(page):
    page.get_by_role("link", name="Answer short questions").click()
    return page


def offered(page):
    return page.locator("main > .question .card strong").all_inner_texts()


def tap(page, item):
    ticket = page.locator(".question [name=ticket]").get_attribute("value")
    page.get_by_role("button", name=item).click()
    expect(page.locator(f".question [value='{ticket}']")).to_have_count(0)


def test_three_people_finish_at_once_with_an_undo_and_a_killed_server(write_draft, serve, phone):
    tastes, path = Tastes(), write_draft(PEOPLE, ITEMS)
    server, links = serve(path)
    pages = {name: questions(phone(links[name])) for name in PEOPLE}
    organiser, ben = phone(links["(organiser)"]), pages["Ben"]

    first = offered(ben)
    tap(ben, tastes.worst("Ben", first))
    ben.get_by_role("button", name="Undo").click()
    expect(ben.locator(".card strong")).to_have_text(first)
    for name, page in pages.items():
        tap(page, tastes.best(name, offered(page)))

    server.kill()
    server.wait()
    ben.get_by_role("button", name=tastes.worst("Ben", offered(ben))).click()
    expect(ben.get_by_role("alert")).to_contain_text("could not be confirmed")
    assert serve(path)[1] == links

    while not all("The draft is over" in page.title() for page in pages.values()):
        for name, page in pages.items():
            if items := offered(page):
                tap(page, tastes.best(name, items))
        organiser.wait_for_timeout(50)
    for name, page in pages.items():
        expect(page.locator(".award h2")).to_have_text(tastes.bundles()[name])
    with organiser.expect_download() as download:
        organiser.get_by_role("link", name="Spreadsheet").click()
    assert download.value.path().read_text().count("\n") == 1 + len(ITEMS)


def test_keyboard_double_taps_news_and_long_names(write_draft, serve, phone):
    items = [{"name": f"{item} {'W' * 60}", "description": "x" * 200} for item in ITEMS]
    _, links = serve(write_draft(["Ana", "B" * 80], items, title="T" * 100))
    page, ana, organiser = phone(links["B" * 80]), phone(links["Ana"]), phone(links["(organiser)"])
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for one in (page, ana):
        expect(questions(one).get_by_role("heading", name=QUESTION)).to_be_visible()

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name=QUESTION)).to_be_focused()
    expect(page.get_by_role("status")).to_contain_text("Question 2")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")

    # The second tap comes in the very moment that the next question appears, however busy the machine is.
    ana.evaluate("""() => new MutationObserver(() => {
        window.shielded ??= getComputedStyle(document.querySelector(".card")).pointerEvents === "none";
    }).observe(document.querySelector("main"), { childList: true })""")
    tap(ana, offered(ana)[0])
    assert ana.evaluate("window.shielded")
    tap(ana, offered(ana)[0])

    expect(page.get_by_role("status")).to_contain_text("Your turn. Question 2")
    expect(page.locator(".card button").first).to_be_focused()
    for one in (page, ana, organiser):
        assert one.evaluate("document.documentElement.scrollWidth") <= 360

    organiser.get_by_text("Replace").first.click()
    organiser.get_by_role("button", name="Make a new link").click()
    expect(ana.get_by_role("heading", level=1)).to_have_text("This link does not work")


def test_it_works_without_javascript(write_draft, serve, phone):
    _, links = serve(write_draft(["Ana", "Ben"], ITEMS[:3]))
    ben = phone(links["Ben"], java_script_enabled=False)
    ben.get_by_text("Start with a question").click()
    ben.wait_for_timeout(500)  # Playwright cannot retry a click here, and a new question ignores early ones.
    ben.locator(".question").get_by_role("button", name="painting").click()
    expect(ben.get_by_role("heading", level=1)).to_have_text("Waiting for Ana")
    tap(questions(phone(links["Ana"])), "clock")
    expect(ben.locator(".award h2")).to_have_text(["painting"])


@pytest.mark.parametrize("script", [True, False])
def test_a_list_among_500_items_by_keyboard(write_draft, serve, phone, script):
    _, links = serve(write_draft(["Ana", "Ben"], [f"lot {number}" for number in range(500)], max_items=2))
    page = phone(links["Ben"], java_script_enabled=script)

    def press(name, then):
        page.get_by_role("button", name=name).press("Enter")
        expect(page.locator(".places bdi")).to_have_text(then)

    page.get_by_role("searchbox").fill("LOT 49")
    page.keyboard.press("Enter")
    expect(page.locator(".catalogue li:visible")).to_have_count(15)
    press(re.compile("^lot 499"), ["lot 499"])
    press(re.compile("^lot 491"), ["lot 499", "lot 491"])
    press(re.compile("^lot 492"), ["lot 499", "lot 491", "lot 492"])
    press("Move up: lot 492", ["lot 499", "lot 492", "lot 491"])
    page.get_by_label("Place of lot 491").fill("1")
    page.keyboard.press("Enter")
    expect(page.locator(".places bdi")).to_have_text(["lot 491", "lot 499", "lot 492"])
    press("Not for me: lot 499", ["lot 491", "lot 492"])
    expect(page.get_by_text("Not saved yet")).to_be_visible()
    press("Confirm list", ["lot 491", "lot 492"])
    expect(page.get_by_text("Not saved yet")).to_be_hidden()
    expect(page.locator("#r499")).to_have_attribute("aria-pressed", "true")
    assert page.request.post(links["Ana"], data="do=list&item=0&item=1").ok
    page.goto(links["Ben"])
    expect(page.locator(".award h2")).to_have_text(["lot 491", "lot 492"])


def test_news_a_reload_and_a_picture_leave_an_unconfirmed_list_alone(write_draft, serve, phone, tmp_path):
    (tmp_path / "a.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 3"/>')
    _, links = serve(write_draft(PEOPLE, [{"name": item, "picture": "a.svg"} for item in ITEMS]))
    page, organiser = phone(links["Cleo"]), phone(links["(organiser)"])
    for item in ("ring", "desk", "quilt"):
        page.get_by_role("button", name=re.compile(f"^{item}")).click()
    page.get_by_role("link", name="Enlarge clock").click()
    page.get_by_role("dialog", name="clock").get_by_role("button", name="Close").click()
    page.reload()
    expect(page.locator(".places bdi")).to_have_text(["ring", "desk", "quilt"])

    organiser.get_by_text("Add an item").click()
    organiser.locator("#name-item").fill("lamp")
    assert page.request.post(links["Ana"], data="do=list&item=3").ok
    organiser.get_by_role("button", name="Skip Ben").click()
    expect(organiser.get_by_role("heading", level=1)).to_have_text("Waiting for Cleo")
    organiser.locator("#add-item-button").click()
    expect(page.locator("#w8")).to_contain_text("lamp")
    expect(page.locator("#w3")).to_be_disabled()
    expect(page.locator(".places bdi")).to_have_text(["desk", "quilt"])
    page.get_by_role("button", name="Confirm list").click()
    expect(page.locator(".held bdi")).to_have_text(["desk"])
    expect(page.get_by_role("heading", level=1)).to_be_focused()
