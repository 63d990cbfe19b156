"""The audit trail, the command, and the first format, which every release must open."""

import contextlib
import csv
import io
import json
import sqlite3
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import anyio
import pytest

import fairdraft as fd
from fairdraft.cli import main


def test_version_1_still_opens(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript(Path(__file__).with_name("version_1.sql").read_text(encoding="ascii"))
    agents, items = ["Ana", 2], ["piano", ("lot", 1), "vase", "café"]
    journal = fd.Journal(path, context={"model": "small"})

    async def read():
        async with journal.open(agents, items):
            return journal.note("mode"), journal.answers("Ana"), journal.answers(2)

    assert anyio.run(read) == (
        "one sitting",
        [
            (fd.Value("Ana", "piano"), 2**70),
            (fd.Value("Ana", ("lot", 1)), Fraction(1, 3)),
            (fd.Value("Ana", "vase"), Decimal("0.10")),
            (fd.Value("Ana", "café"), 0.1),
        ],
        [
            (fd.Choose(2, ["piano", "vase", "café"]), "café"),
            (fd.Compare(2, "vase", "piano", repeat=1), fd.INDIFFERENT),
            (fd.Compare(2, "piano", "vase"), "vase"),
        ],
    )
    [run] = json.loads(journal.export("json"))["runs"]
    assert run["picks"] == [{"agent": "Ana", "item": "piano"}, {"agent": 2, "item": "café"}]


def test_json_has_the_runs_and_every_answer(panel, path, capsys):
    rules = fd.Rules(
        weights={"Ana": 2},
        max_items=3,
        copies={"rug": 2},
        forbidden={"Ben": {"ring", "piano"}},
        conflicts=[("desk", "clock")],
        categories={"small": fd.Category({"vase", "lamp"}, 1)},
    )
    result = fd.allocate_sync(panel.agents, panel.items, panel, journal=path, rules=rules, rho=0.1, seed=4)
    assert main(["journal", str(path), "--json"]) == 0
    trail = json.loads(capsys.readouterr().out)
    [run] = trail["runs"]
    assert (run["algorithm"], run["seed"], run["rho"], run["delta"]) == ("tournament", 4, 0.1, 0.05)
    assert run["rules"] == {
        "order": "round-robin",
        "weights": [["Ana", "2"]],
        "max_items": 3,
        "copies": [["rug", 2]],
        "forbidden": [["Ben", ["piano", "ring"]]],
        "conflicts": [["clock", "desk"]],
        "categories": [{"name": "small", "items": ["lamp", "vase"], "limit": 1}],
    }
    assert [fd.Pick(**pick) for pick in run["picks"]] == result.picks
    told = {
        fd.Compare(one["agent"], *one["items"], repeat=one["repeat"]): one["answer"]
        for one in trail["answers"]
    }
    asked = list(panel.asked)
    assert told == dict(zip(asked, anyio.run(panel.answer, asked), strict=True))


def test_names_stay_text(path, capsys):
    async def oracle(query):
        return -2.5 if isinstance(query, fd.Value) else query.second

    agents, items = ["=1+1"], ['a,"b"\n\x1b[31m', "@SUM(A1)"]
    for algorithm in ("tournament", "values"):
        fd.allocate_sync(agents, items, oracle, journal=path, algorithm=algorithm)
    assert main(["journal", str(path), "--csv"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [(row["agent"], row["answer"]) for row in rows] == [
        ("'=1+1", "'@SUM(A1)"),
        ("'=1+1", "-2.5"),
        ("'=1+1", "-2.5"),
    ]
    assert json.loads(rows[0]["items"]) == items
    assert main(["journal", str(path)]) == 0
    assert '=1+1 (3 answers): a,"b"\\n\\x1b[31m, @SUM(A1)\n' in capsys.readouterr().out


def test_the_summary_of_an_unfinished_draft(panel, path, capsys):
    with pytest.raises(fd.BudgetError):
        fd.allocate_sync(panel.agents, panel.items, panel, journal=path, budget=5)
    assert main(["journal", str(path)]) == 0
    summary = capsys.readouterr().out
    assert summary.startswith("3 agents, 8 items, 5 answers\n")
    assert "not finished" in summary


def test_the_command_exits_with_2_on_a_bad_file(path, capsys):
    assert main(["journal", str(path)]) == 2
    assert "there is no journal" in capsys.readouterr().err
    path.write_text("hello")
    assert main(["journal", str(path)]) == 2
    assert "not a fairdraft journal" in capsys.readouterr().err
