"""Small files in the shapes of real ones, from the command line to the allocation."""

import csv
import shlex
from pathlib import Path

import pytest

from fairdraft.cli import main

UMA, VIC = "uma@example.org", "vic@example.org"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(Path(__file__).parent / "cases")

    def run(command):
        """The exit code, standard error, and each agent's items."""
        report = tmp_path / "result.csv"
        code = main(["run", *shlex.split(command), "--report", str(report)])
        bundles = {}
        for row in csv.DictReader(report.read_text("utf-8-sig").splitlines()) if code == 0 else ():
            if row["agent"] and row["item"]:
                bundles.setdefault(row["agent"], set()).add(row["item"])
        return code, capsys.readouterr().err, {agent: " ".join(sorted(got)) for agent, got in bundles.items()}

    return run


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("conflict-column-bid.csv", {"Uma": "Beta", "Vic": "Alpha"}),
        ("conflict-column.csv --copies 2", {UMA: "2 3 4", VIC: "1 2 3 4"}),
        ("conflict-column.csv --copies 2 --columns email,paper,preference", {UMA: "2 3 4", VIC: "1 2 3 4"}),
        ("title-as-reviewer.tsv", {UMA: "1", VIC: "2"}),
        ("paper-first-headerless.csv --agent-column 2", {"~Uma_Reed1": "pA pC", "~Vic_Stone1": "pB"}),
        ("paper-first-headerless.csv", {"~Uma_Reed1": "pA pC", "~Vic_Stone1": "pB"}),
        ("unbid-below-negative.csv --unlisted 0", {"Uma": "Beta", "Vic": "Alpha"}),
        ("price-column.csv --transpose", {"Uma": "Lamp Mirror", "Vic": "Sofa", "Wen": "Rug"}),
        ("items-down-room.csv --transpose", {"Uma": "Lamp Rug", "Vic": "Sofa"}),
        ("items-down-room.csv --transpose --drop Room", {"Uma": "Lamp Rug", "Vic": "Sofa"}),
        ("capacity-row.csv --ranks --max-items 1", {"Uma": "Robots", "Vic": "Robots", "Wen": "Maps"}),
        ("nth-preferred.csv", {"Uma": "Maps Robots", "Vic": "Poems"}),
        (
            "unchosen-item.csv --max-items 1 --items projects.txt",
            {"Uma": "Robots", "Vic": "Maps", "Wen": "Poems"},
        ),
    ],
)
def test_read_rightly(run, command, expected):
    code, _, bundles = run(command)
    assert (code, bundles) == (0, expected)


@pytest.mark.parametrize(
    ("command", "place", "flag", "expected"),
    [
        ("sparse-ranks.csv --max-items 1", "", "--ranks", {"Uma": "Maps", "Vic": "Robots", "Wen": "Birds"}),
        ("resubmitted-id.csv --max-items 1", "row 3", "--duplicates latest", {"Uma": "Maps", "Vic": "Poems"}),
        ("resubmitted.csv --max-items 1", "row 4", "--duplicates latest", {"Uma": "Poems", "Vic": "Maps"}),
        ("no-name-column.csv", "'Piano'", "--agent-column none", {"1": "Piano", "2": "Clock", "3": "Lamp"}),
        ("price-column.csv", "'Item'", "--transpose", {"Uma": "Lamp Mirror", "Vic": "Sofa", "Wen": "Rug"}),
        (
            "typo-item.csv --items projects.txt --max-items 1",
            "row 3, column 2 ('1st choice'): 'Robotz' is not in projects.txt; did you mean 'Robots'?",
            "--drop 'Robotz'",
            {"Uma": "Robots", "Vic": "Maps"},
        ),
    ],
)
def test_the_flag_that_a_stop_names_is_enough(run, command, place, flag, expected):
    code, message, _ = run(command)
    assert code == 2
    assert place in message
    assert flag in message
    assert run(f"{command} {flag}")[::2] == (0, expected)


def test_top_choices_and_warnings_have_lines_of_their_own(run):
    first, *rest, _ = run("price-column.csv --transpose")[1].splitlines()
    assert first.startswith("Read price-column.csv as a table of values")
    assert "Warning" not in first
    assert rest == [
        "Top choices as read:",
        "  Uma: Lamp (60) > Rug (20) > Sofa (10) = Mirror (10)",
        "  Vic: Sofa (50) > Rug (25) > Mirror (15) > Lamp (10)",
        "  Wen: Rug (55) > Sofa (20) > Lamp (15) > Mirror (10)",
        "Warning: column 2 ('Appraised value') left out: pass --keep NAME for any that is an agent.",
    ]


def test_top_choices_show_words_and_what_no_bid_means(run):
    assert "  Uma: Beta (maybe)\n  Vic: Beta (yes) > Alpha (maybe)\n" in run("conflict-column-bid.csv")[1]
    assert "  Uma: Beta (not listed) > Alpha (-20)\n" in run("unbid-below-negative.csv --unlisted 0")[1]
    assert "pass --unlisted 0" in run("unbid-below-negative.csv")[1]
