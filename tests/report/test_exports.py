import csv
import io
import json
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

import fairdraft as fd
from fairdraft.report import report

MARKUP = '<script>alert("&")</script>'


@pytest.fixture
def made(play):
    rules = fd.Rules(max_items={"Ana": 1, "Ben": 1, "Cleo": 0}, copies={"piano": 2})
    listed = np.array([[True, True, True], [False, False, False], [True, True, True]])
    names = {"agents": ["Ana", "Ben", "Cleo"], "items": ["clock", "piano", "café"]}
    return report(*play([[1, 5, -2], [0, 0, 0], [1, 1, 1]], rules, listed=listed, **names))


def test_csv_has_picks_empty_hands_and_leftovers(made):
    assert made.to_csv().splitlines() == [
        "agent,item,turn,rank,best_rank,worst_rank,value,note",
        "Ana,piano,1,1,1,1,5.0,",
        "Ben,clock,2,1,1,1,0.0,not listed",
        "Cleo,,,,,,,no items",
        ",café,,,,,,unallocated",
        ",piano,,,,,,1 spare",
    ]


def test_json_has_the_whole_report(made):
    document = json.loads(made.to_json())
    assert document["envy"] == [[5, 1, 0], [0, 0, 0], [1, 1, 0]]
    assert (document["unallocated"], document["spare"], document["stats"]) == (["café"], {"piano": 1}, None)
    assert document["shares"][1]["awards"][0]["listed"] is False
    assert document["fairness"]["ef1"]["holds"] is True


def test_unknown_values_are_null_and_any_object_is_named(play):
    items = [("room", 1), frozenset([2])]
    rules = fd.Rules(forbidden={1: [items[0]]})
    document = json.loads(report(play([[2, 1]] * 2, rules, items=items, algorithm="values")[0]).to_json())
    assert document["envy"] == [[2, 1], [None, 1]]
    assert document["shares"][0]["awards"][0]["item"] == "('room', 1)"
    assert document["stats"]["queries"] == 3


@pytest.mark.parametrize("name", ["=1+1", "+1+A1", "-2+3", "@SUM(A1)", " =A1", "\t=A1"])
def test_a_name_like_a_formula_stays_text_and_a_negative_value_a_number(play, name):
    text = report(*play([[-4]], agents=[name], items=[name])).to_csv()
    (row,) = csv.DictReader(io.StringIO(text))
    assert (row["agent"], row["item"], row["value"]) == (f"'{name}", f"'{name}", "-4.0")


def test_saving_goes_by_the_ending(made, tmp_path):
    for name, text in (
        ("a.CSV", "\ufeff" + made.to_csv()),
        ("a.json", made.to_json()),
        ("a.html", made.to_html()),
    ):
        made.save(tmp_path / name)
        assert (tmp_path / name).read_bytes().decode() == text
    with pytest.raises(fd.InputError, match="must end in"):
        made.save(tmp_path / "a.pdf")


@pytest.fixture
def awkward_page(play):
    agents, items = [MARKUP, "x" * 200, "שרה"], [MARKUP + str(item) for item in range(6)]
    categories = {MARKUP: fd.Category(items[:3], 2)}
    rules = fd.Rules(
        order=[MARKUP, MARKUP, *agents], copies={items[0]: 4, items[5]: 0}, categories=categories
    )
    result, preferences = play([[6, 5, 4, 3, 2, 1]] * 3, rules, agents=agents, items=items)
    return report(result, preferences, title=MARKUP, descriptions={items[0]: MARKUP}).to_html()


def test_the_page_keeps_names_as_text_and_fetches_nothing(awkward_page):
    parser, seen, text = HTMLParser(), set(), []
    parser.handle_starttag = lambda tag, attributes: seen.update([tag], dict(attributes))
    parser.handle_data = text.append
    parser.feed(awkward_page)
    assert not seen & {"script", "src", "href"}
    assert {MARKUP, MARKUP + "5", "x" * 200} <= set(text)
    assert "url(" not in awkward_page


def test_the_page_marks_picks_that_were_never_listed(made):
    assert made.to_html().count(">not listed<") == 1


def test_the_page_of_a_large_draft_grows_with_the_picks_and_not_the_pairs(play):
    values = np.random.default_rng(0).random((667, 526))
    assert len(report(*play(values, algorithm="values")).to_html()) < 400_000


def test_the_page_fits_a_phone_in_light_and_dark(awkward_page):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 360, "height": 700}
        )
        page.set_content(awkward_page)
        backgrounds = set()
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        assert len(backgrounds) == 2
