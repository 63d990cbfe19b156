import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import round_robin
from ruled_drafts import reference

from fairdraft import Category, Rules
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.cli import main, run

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
ESTATE = EXAMPLES / "estate.csv"
(_, *ITEMS), *ROWS = csv.reader(ESTATE.read_text().splitlines())
AGENTS, VALUES = [row[0] for row in ROWS], [list(map(int, row[1:])) for row in ROWS]


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `fairdraft run` in a scratch folder, and gives the exit code and both outputs."""
    monkeypatch.chdir(tmp_path)

    def command(flags="", file=ESTATE):
        code = main(["run", str(file), *shlex.split(flags)])
        return code, *capsys.readouterr()

    return command


@pytest.fixture
def document(command):
    def document(flags="", file=ESTATE):
        code, out, err = command(f"--json {flags}", file)
        assert code == 0, err
        return json.loads(out)

    return document


def named(picks):
    return [{"agent": AGENTS[agent], "item": ITEMS[item]} for agent, item in picks]


def write_table(rows, name="table.csv"):
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return name


def test_json_alone_goes_to_standard_output():
    line = [sys.executable, "-m", "fairdraft", "run", ESTATE, "--json"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    printed = json.loads(done.stdout)
    assert printed["picks"] == named(round_robin(VALUES))
    assert printed["bundles"]["Cleo"] == ["Ring", "Quilt"]
    assert printed["ranks"]["Cleo"] == [1, 3]
    assert printed["unallocated"] == []
    assert "3 agents x 8 items" in done.stderr


def test_without_an_algorithm_no_questions_are_reported(command, document):
    _, out, _ = command("--report r.html")
    assert "Piano (1st), Painting (2nd), Letters (4th)" in out
    assert "question" not in out + Path("r.html").read_text(encoding="utf-8")
    assert (document()["stats"], document()["guarantee"]) == ({"queries": 0, "round_trips": 0}, None)


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        ("--order snake", {"order": "snake"}),
        ("--order 'cleo, Ben,Ben,Ana'", {"order": [2, 1, 1, 0]}),
        ("--weights Ana=3,Ben=0.5", {"weights": {0: 3, 1: 0.5}}),
        ("--max-items Ben=1 --max-items 2", {"max_items": {0: 2, 1: 1, 2: 2}}),
        ("--copies 2", {"copies": 2}),
        ("--copies Piano=3,Ring=0", {"copies": {0: 3, 3: 0}}),
        ("--forbid Ana=Piano,Ring --forbid Ana=Painting", {"forbidden": {0: [0, 2, 3]}}),
        ("--conflict Piano,Painting --conflict Clock,Desk", {"conflicts": [(0, 2), (1, 4)]}),
        ("--category Old:2=Piano,Painting,Letters", {"categories": {"Old": Category([0, 2, 6], 2)}}),
    ],
)
def test_each_rule_has_a_flag(document, flags, rules):
    assert document(flags)["picks"] == named(reference(VALUES, Rules(**rules))) != named(round_robin(VALUES))


def test_flags_are_laid_over_a_rules_file(document):
    Path("r.toml").write_text('order = "snake"\nmax_items = 1\n[forbidden]\nAna = ["Piano"]')
    expected = reference(VALUES, Rules(order="snake", max_items=2, forbidden={0: [0, 2]}))
    assert document("--rules r.toml --max-items 2 --forbid Ana=Painting")["picks"] == named(expected)


def test_the_seed_of_a_lottery_comes_from_the_flag_or_else_the_file(command, document):
    Path("r.toml").write_text("lottery = true\nseed = 1")
    draws = [document(f"--lottery --seed {seed}")["picks"] for seed in range(8)]
    other = next(seed for seed in range(8) if draws[seed] != draws[1])
    assert document("--rules r.toml")["picks"] == draws[1]
    assert document(f"--rules r.toml --seed {other}")["picks"] == draws[other]
    assert "pass --seed" in command("--lottery")[2]


@pytest.mark.parametrize("name", [name for name in BY_NAME if BY_NAME[name].exact])
def test_every_algorithm_replays_the_file_with_and_without_noise(document, name):
    exact, noisy = document(f"--algorithm {name}"), document(f"--algorithm {name} --rho 0.2 --delta 1e-4")
    assert exact["picks"] == noisy["picks"] == named(round_robin(VALUES))
    assert 0 < exact["stats"]["queries"] < noisy["stats"]["queries"]
    assert (noisy["guarantee"]["confidence"], noisy["exact"]) == (0.9999, True)
    assert any(noisy["guarantee"]["disagreement"].values())


def test_the_cost_stands_beside_that_of_sorting(command, document):
    frugal, sort = (document(f"--algorithm {name}")["stats"] for name in ("frugal", "sort"))
    _, out, _ = command("--algorithm frugal")
    assert f"frugal: {frugal['queries']} questions in {frugal['round_trips']} round trips" in out
    assert f"sorting everything: {sort['queries']} questions in {sort['round_trips']} round trips" in out
    assert document("--algorithm frugal --choose 8")["stats"]["queries"] < frugal["queries"]


def test_sorting_a_large_file_is_estimated_from_a_sample(document, monkeypatch):
    values = np.random.default_rng(0).random((40, 60)).tolist()
    rows = [[f"a{agent}", *row] for agent, row in enumerate(values)]
    file = write_table([["Name", *(f"i{item}" for item in range(60))], *rows])
    true = document("--algorithm sort", file)["stats"]["queries"]
    monkeypatch.setattr(run, "SORTED_CELLS", 500)
    sorting = document("--algorithm frugal", file)["sorting"]
    assert sorting["estimated"]
    assert sorting["queries"] == pytest.approx(true, rel=0.15)


def test_explain(command, document):
    assert "So Piano came first of the 8." in command("--algorithm frugal --explain")[1]
    first = document("--algorithm frugal --explain")["explanations"][0]
    assert {answer["loser"] for answer in first["answers"]} == set(ITEMS[1:])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rho 0.1", "--algorithm"),
        ("--choose 4", "--algorithm"),
        ("--explain", "--algorithm"),
        ("--algorithm values --adversary swap", "--rho"),
        ("--algorithm sort --rho 0.5", "below 0.5"),
        ("--algorithm scan --choose 3", "not with scan"),
        ("--algorithm sort --choose 1", "at least 2"),
        ("--order snak", "round-robin, snake or a list"),
        ("--order snake --weights Ana=2", "keep one"),
        ("--weights 2,1,1", "without a name"),
        ("--weights 2", "name the agent"),
        ("--weights Ana=lots", "'lots' is not a number"),
        ("--max-items 0", "--max-items: K must be at least 1"),
        ("--copies 1.5", "not a whole number"),
        ("--forbid Ana", "AGENT=ITEM"),
        ("--forbid Ana=Pino", "did you mean 'Piano'"),
        ("--conflict Piano", "two different items"),
        ("--category Big=Piano", "NAME:K=ITEM"),
        ("--rules absent.toml", "absent.toml"),
        ("--report r.pdf", "must end in"),
        ("--report absent/r.html", "cannot be written"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, flags, message):
    code, out, err = command(f"--report first.html {flags}")
    assert (code, out, list(Path().iterdir())) == (2, "", [])
    assert message in err


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_the_input_is_never_overwritten(command, link):
    Path("in.csv").write_bytes(ESTATE.read_bytes())
    if link:
        link(Path("out.csv"), "in.csv")
    code, _, err = command(f"--report {'out' if link else './in'}.csv", "in.csv")
    assert (code, Path("in.csv").read_bytes()) == (2, ESTATE.read_bytes())
    assert "overwrite the input" in err


def test_reports_are_written(document):
    document("--report r.html --report r.csv --report r.json --title 'Mill Lane'")
    assert "<title>Mill Lane</title>" in Path("r.html").read_text(encoding="utf-8")
    assert len(Path("r.csv").read_text().splitlines()) == 1 + len(ITEMS)
    assert json.loads(Path("r.json").read_text())["envy"][0] == [62, 16, 22]


@pytest.mark.parametrize("terminal", [False, True])
def test_names_are_printed_whole_and_as_text(command, monkeypatch, terminal):
    names = ["[bold]x[/bold]", ":smile:", "a long name " * 20 + "end", "Bed, oak"]
    file = write_table([["Name", *names], ["[red]Ana", 9, 7, 30, 5], ["B\x1b[2Jen", 8, 20, 6, 2]])
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    _, out, _ = command("""--conflict '"Bed, oak",:smile:'""", file)
    assert all(name in out for name in [*names, "[red]Ana"])
    assert "\x1b" not in out


def test_unlisted_picks_and_leftovers_are_shown(command, document):
    file = write_table([["Name", "Tea", "Jam", "Oil"], ["Ana", 50, "", ""]])
    _, out, _ = command("--copies Tea=3 --max-items 2", file)
    assert all(text in out for text in ("Jam (not listed)", "Unallocated: Oil", "Spare copies: Tea x 2"))
    assert document("--max-items 2", file)["not_listed"] == [{"agent": "Ana", "item": "Jam"}]


def test_the_worked_examples_print_what_the_docs_say(command):
    page = (EXAMPLES.parent / "docs" / "worked-examples.md").read_text(encoding="utf-8")
    Path("examples").symlink_to(EXAMPLES)
    _, *examples = page.split("```sh\nfairdraft run ")
    assert len(examples) >= 3
    for example in examples:
        file, _, flags = example.partition("\n")[0].partition(" ")
        assert command(flags, file)[1] == example.split("```text\n")[1].partition("```")[0]


def test_reviewers_of_a_real_conference_get_no_conflict(document, shared_data):
    file = shared_data / "tables" / "00037-00000003.csv"
    bids = {(agent, item): bid for agent, item, bid in csv.reader(file.read_text().splitlines())}
    printed = document("--copies 3 --max-items 3", file)
    assert len(printed["picks"]) == 3 * 526
    assert all(bids.get((pick["agent"], pick["item"])) != "conflict" for pick in printed["picks"])
    assert printed["not_listed"] == [pick for pick in printed["picks"] if tuple(pick.values()) not in bids]


CASES = Path(__file__).parent / "files" / "cases"
PROJECTS = f"--items {shlex.quote(str(CASES / 'projects.txt'))}"


@pytest.mark.parametrize(
    ("file", "flags", "bundles"),
    [
        ("unchosen-item.csv", f"--max-items 1 {PROJECTS}", "Robots; Maps; Poems"),
        (
            "unchosen-item.csv",
            f"--rules {shlex.quote(str(CASES / 'preassigned.toml'))} {PROJECTS}",
            "Maps; Robots; Poems",
        ),
        ("unchosen-item.csv", f"--max-items 1 --assigned Vic=Robots {PROJECTS}", "Maps; Robots; Poems"),
        ("supervisor-cap.csv", "--max-items 1 --shared 'Reed:1=Robots A,Robots B'", "Robots A; Poems"),
        ("stranded-student.csv", "--max-items 1 --unlisted forbidden --complete", "Maps; Robots"),
        ("paper-short.csv", "--copies 2 --max-items 2 --complete", "Alpha, Beta; Alpha, Gamma; Gamma, Beta"),
        ("avoidable-no.csv", "--ties flexible", "Beta; Alpha"),
        ("avoidable-no.csv", "--ties flexible --algorithm tournament --rho 0.1", "Beta; Alpha"),
        ("avoidable-no.csv", "--ties flexible --algorithm values --rho 0.1 --explain", "Beta; Alpha"),
    ],
)
def test_rules_that_real_allocations_have(document, file, flags, bundles):
    assert "; ".join(map(", ".join, document(flags, CASES / file)["bundles"].values())) == bundles


def test_the_same_rules_come_from_toml_or_a_table_of_items_and_a_flag_wins(document):
    Path("rules.toml").write_text('shared.Reed = { limit = 1, items = ["Robots A", "Robots B"] }')
    Path("items.csv").write_text(
        "project,supervisor,cap\nRobots A,Reed,1\nRobots B,Reed,1\nMaps,,\nPoems,,\n"
    )
    for flags in "--rules rules.toml", "--items items.csv":
        for more, second in ("", "Poems"), ("--shared 'Reed:2=Robots A,Robots B'", "Robots B"):
            made = document(f"--max-items 1 {flags} {more}", CASES / "supervisor-cap.csv")
            assert made["bundles"]["Vic"] == [second]
    Path("rules.toml").write_text('complete = true\nties = "flexible"\nmax_items = 1')
    flags, file = "--rules rules.toml --unlisted forbidden", CASES / "stranded-student.csv"
    assert "shortfall" not in document(flags, file)
    assert document(f"{flags} --no-complete", file)["shortfall"] == 1


def test_the_report_says_when_more_could_have_been_placed_and_shows_bids(command):
    out = command("--copies 2 --max-items 2", CASES / "paper-short.csv")[1]
    assert all(text in out for text in ("1 more could have been placed", "--complete", "Gamma (yes)"))


def test_snake_order_is_blamed_for_chores(document):
    fairness = document("--order snake", CASES / "chores.csv")["fairness"]
    assert (fairness["ef1"]["holds"], fairness["causes"]) == (False, ["order"])


def test_the_double_round_robin_needs_values_and_is_checked_against_itself(command, document):
    Path("mixed.csv").write_text("agent,a,b,c,d\nAna,5,-1,-4,2\nBen,3,-2,-1,-6\n")
    made = document("--algorithm double --rho 0.1 --delta 1e-6", "mixed.csv")
    assert (made["rule"], made["exact"]) == ("double round-robin", True)
    assert made["bundles"] == {"Ana": ["b", "d"], "Ben": ["c", "a"]}
    code, _, err = command("--algorithm double", CASES / "avoidable-no.csv")
    assert (code, "only an order of preference" in err) == (2, True)


def test_robust_prints_its_close_calls(command):
    out = command("--algorithm robust --true-rho 0.3")[1]
    assert all(text in out for text in ("close call", "runner-up", "estimates, not guarantees"))
