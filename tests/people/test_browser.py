"""The site in Chromium, against a real server."""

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


def offered(page):
    return page.locator(".card strong").all_inner_texts()


def tap(page, item):
    ticket = page.locator(".question [name=ticket]").get_attribute("value")
    page.get_by_role("button", name=item).click()
    expect(page.locator(f".question [value='{ticket}']")).to_have_count(0)


def test_three_people_finish_at_once_with_an_undo_and_a_killed_server(write_draft, serve, phone):
    tastes, path = Tastes(), write_draft(PEOPLE, ITEMS)
    server, links = serve(path)
    pages = {name: phone(links[name]) for name in PEOPLE}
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
    expect(page.locator(".card").first).to_be_focused()
    for one in (page, ana, organiser):
        assert one.evaluate("document.documentElement.scrollWidth") <= 360

    organiser.locator("summary").first.click()
    organiser.get_by_role("button", name="Make a new link").click()
    expect(ana.get_by_role("heading", level=1)).to_have_text("This link does not work")


def test_it_works_without_javascript(write_draft, serve, phone):
    _, links = serve(write_draft(["Ana", "Ben"], ITEMS[:3]))
    ben = phone(links["Ben"], java_script_enabled=False)
    ben.wait_for_timeout(500)  # Playwright cannot retry a click here, and a new question ignores early ones.
    ben.get_by_role("button", name="painting").click()
    expect(ben.get_by_role("heading", level=1)).to_have_text("Waiting for Ana")
    tap(phone(links["Ana"]), "clock")
    expect(ben.locator(".award h2")).to_have_text(["painting"])
