"""The default of `fairdraft ask --llm`: its cost, its sizing, and how it carries on."""

import contextlib
import json
import random
import re
import sqlite3
from pathlib import Path

import pytest

from fairdraft.cli import main

OLD_DRAFT = """
agents = [{ name = "Ana", persona = "A pianist." }, { name = "Ben", persona = "Mends clocks." }]
items = [{ name = "piano", description = "An upright." }, "clock", "ring", "desk"]
"""


@pytest.fixture
def ask(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags):
        command = [
            "ask",
            "draft.toml",
            "--llm",
            "lab/tiny:1",
            "--base-url",
            server.url,
            "--journal",
            "draft.db",
        ]
        return main([*command, *map(str, flags)]), *capsys.readouterr()

    return run


def write(n, m, words=150):
    """Gives the agents, the items, and the characters of pasting the items once for each agent."""
    agents, items = [f"P{number}" for number in range(n)], [f"lot {number}" for number in range(m)]
    tables = [f'[[agents]]\nname = "{agent}"\npersona = "Likes what {agent} likes."' for agent in agents]
    tables += [f'[[items]]\nname = "{item}"\ndescription = "{item}:{" words" * words}"' for item in items]
    Path("draft.toml").write_text("\n".join(tables))
    return agents, items, n * m * 6 * words


def edit(old, new):
    Path("draft.toml").write_text(Path("draft.toml").read_text().replace(old, new))


def picks(out):
    return [(pick["agent"], pick["item"]) for pick in json.loads(out)["picks"]]


@pytest.mark.parametrize(
    ("flags", "requests", "times", "alike"),
    [
        ((), 200, 3.5, False),
        ((), 200, 3.5, True),
        (("--algorithm", "frugal", "--rank", 20, "--one-order"), 80, 1.7, False),
    ],
    ids=["default", "default, one taste", "frugal"],
)
def test_a_truthful_model_is_exact_and_cheap(ask, server, mind, flags, requests, times, alike):
    agents, items, pasted = write(10, 100)
    if alike:
        mind.worth = lambda agent, item: random.Random(item).random()
    forecast = json.loads(ask(*flags, "--estimate", "--json")[1])["models"]["lab/tiny:1"]
    assert picks(ask(*flags, "--json")[1]) == mind.picks(agents, items)
    characters = sum(len(server.prompt(body)) for _, body in server.requests)
    assert len(server.requests) <= requests
    assert characters <= times * pasted
    for spent, (low, high) in (
        (len(server.requests), forecast["requests"]),
        (characters / 3.5, forecast["input_tokens"]),
    ):
        assert 0.85 * low <= spent <= 1.15 * high


def test_rankings_are_sized_to_the_window_and_stay_so(ask, server, mind):
    agents, items, _ = write(3, 20)
    too_long = 400, {"error": {"message": "the request exceeds the available context size"}}, {}
    server.fault = lambda body: too_long if len(server.prompt(body)) > 8000 else None
    assert ask("--budget", 8)[0] == 1
    assert len(mind.seen) == 8  # None was asked in parts, and the trial was not bought twice.

    server.fault = lambda body: None
    code, out, err = ask("--json")
    assert (code, picks(out), "already held 8 answers" in err) == (0, mind.picks(agents, items), True)
    assert len(set(mind.shown())) == len(mind.shown()) == json.loads(out)["stats"]["queries"]
    assert 4 <= max(len(shown) - 1 for shown in mind.shown()) <= 8


def test_calibration_and_a_tight_ceiling_get_through_a_small_window(ask, server, mind):
    write(2, 20)
    too_long = 400, {"error": {"message": "prompt is too long"}}, {}
    server.fault = lambda body: too_long if len(server.prompt(body)) > 8000 else None
    assert "Order within rankings: " in ask("--calibrate", 12)[1]
    assert sum(len(shown) > 3 for shown in mind.shown()) == 2
    code, out, _ = ask("--questions", 2, "--json")
    assert (code, json.loads(out)["stats"]["queries"]) == (0, 2)


def test_a_retry_is_announced(ask, server):
    write(2, 3, words=1)
    server.once((503, {"error": {"message": "No healthy upstream"}}, {}))
    code, _, err = ask("--rank", 3)
    assert (code, "retry 1 of 4" in err, "No healthy upstream" in err) == (0, True, True)


def test_the_output_gives_consistency_and_close_calls(ask, mind):
    write(2, 12, words=1)
    out = ask()[1]
    assert "(100%) were the same in both orders" in out
    assert "No close calls" in out

    Path("draft.db").unlink()
    mind.rank = lambda agent, options: list(options)
    out = ask()[1]
    assert "Order consistency of P0: 0 of" in out
    assert "do not rely on this allocation" in out
    assert re.search("[1-9][0-9]* close calls", out)
    assert json.loads(ask("--json")[1])["close_calls"]


def test_calibration_tries_rankings_only_if_the_draft_will(ask, mind):
    write(2, 12, words=1)
    mind.rank = lambda agent, options: list(options)
    code, out, _ = ask("--calibrate")
    assert (code, "its rankings change with the order shown" in out) == (1, True)
    assert ask("--calibrate", "--algorithm", "tournament")[0] == 0


def test_tied_scores_reach_the_report(ask, mind):
    write(2, 12, words=1)
    mind.score = lambda agent, item: 70
    assert ask("--algorithm", "values", "--report", "report.html")[0] == 0
    assert "nearly all tie" in Path("report.html").read_text()


@pytest.mark.parametrize(("old", "name"), [("lot 3:", "lot 3"), ("what P1", "P1")], ids=["item", "persona"])
def test_a_rewording_sets_aside_only_the_answers_that_involved_it(ask, mind, old, name):
    agents, items, _ = write(3, 12, words=1)
    ask("--rank", 4)
    before, mind.seen = mind.shown(), []
    edit(old, f"{old} reworded")
    code, out, err = ask("--json")
    involved = [shown for shown in before if name in shown]
    assert (code, picks(out), sorted(mind.shown())) == (0, mind.picks(agents, items), sorted(involved))
    assert f"{len(involved)} answers" in err
    assert "still stand" not in err
    assert "set aside" not in ask()[2]

    edit(" reworded", "")
    assert f"{len(involved)} answers" in ask()[2]
    assert len(mind.seen) == len(involved)  # The replies to the first wording were kept.


def test_an_item_is_renamed_only_by_saying_what_it_was(ask, mind):
    agents, items, _ = write(2, 8, words=1)
    ask("--rank", 4)
    edit('name = "lot 3"', 'name = "vase"')
    code, _, err = ask()
    assert (code, "another draft" in err) == (2, True)
    edit('name = "vase"', 'name = "vase"\nwas = "lot 3"')
    items[3] = "vase"
    assert picks(ask("--json")[1]) == mind.picks(agents, items)
    assert len(set(mind.shown())) == len(mind.shown())


def test_a_blocked_item_is_reworded_and_the_draft_carries_on(ask, server, mind):
    agents, items, _ = write(2, 30, words=1)
    edit("lot 9:", "sabre")
    blocked = 400, {"error": {"message": "Filtered.", "code": "content_filter"}}, {}
    server.fault = lambda body: blocked if "sabre" in server.prompt(body) else None
    code, _, err = ask("--rank", 6)
    assert (code, "blocks the text of 'lot 9'" in err) == (1, True)
    edit("sabre", "sword")
    assert picks(ask("--rank", 6, "--json")[1]) == mind.picks(agents, items)
    assert len(set(mind.shown())) == len(mind.shown())


@pytest.fixture
def old_journal(ask):
    """Written by the first release. It has four answers, and one order of a fifth."""
    Path("draft.toml").write_text(OLD_DRAFT)
    with contextlib.closing(sqlite3.connect("draft.db")) as journal:
        journal.executescript(Path(__file__).with_name("begun_with_pairs.sql").read_text())


@pytest.mark.usefixtures("old_journal")
def test_a_journal_begun_with_pairs_carries_on_with_them(ask, mind):
    assert ask("--budget", 1)[0] == 1
    assert picks(ask("--json")[1]) == mind.picks(["Ana", "Ben"], ["piano", "clock", "ring", "desk"])
    paid = {("Ana", "clock", "desk")} | {
        (agent, *pair[::step])
        for agent in ("Ana", "Ben")
        for pair in (("piano", "clock"), ("ring", "desk"))
        for step in (1, -1)
    }
    assert ("Ana", "desk", "clock") in mind.shown()
    assert all(len(shown) == 3 and shown not in paid for shown in mind.shown())


@pytest.mark.usefixtures("old_journal")
def test_a_journal_begun_with_pairs_survives_a_rewording(ask, mind):
    edit("An upright", "A grand")
    code, _, err = ask()
    assert (code, "already held 2 answers" in err) == (0, True)
    assert ("Ben", "piano", "clock") in mind.shown()
    assert ("Ben", "ring", "desk") not in mind.shown()
