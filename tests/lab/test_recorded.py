"""Recordings are read whole, replayed as they were given, and scored by a fit to all their verdicts."""

from itertools import permutations
from pathlib import Path

import anyio
import numpy as np
import pytest

import fairdraft as fd
from fairdraft.cli import main
from fairdraft.files import read_recording
from fairdraft.lab import simulate
from fairdraft.oracles.recorded import RecordedOracle

HEADER = "set,first,second,first_wins,second_wins\n"
JUDGES = Path(__file__).parents[3] / "shared" / "data" / "judges"


@pytest.fixture
def recorded(tmp_path):
    def read(text):
        (path := tmp_path / "verdicts.csv").write_text(text)
        return read_recording(path)

    return read


def verdict(oracle, agent, first, second, repeat=0):
    pair = map(oracle.item_names.index, (first, second))
    (answer,) = anyio.run(oracle.answer, [fd.Compare(agent, *pair, repeat=repeat)])
    return oracle.item_names[answer]


@pytest.mark.parametrize("seed", range(3))
def test_the_verdicts_are_replayed(recorded, seed):
    rows = "j,a,b,0,1 j,b,a,0,1 j,a,c,1,0 j,c,a,0,0 j,c,b,1,0 j,d,a,0,0"
    oracle = RecordedOracle(recorded(HEADER + rows.replace(" ", "\n")), agents=2, seed=seed)
    asked = ["ab", "ba", "ac", "ca", "cb", "bc"]
    assert "".join(verdict(oracle, 0, *pair, repeat=seed) for pair in asked) == "baaacc"
    assert "".join(verdict(oracle, 1, *pair) for pair in asked) == "baccbb"
    assert verdict(oracle, 0, "a", "d") == min("ad", key=oracle.item_names.index)
    with pytest.raises(fd.OracleError, match="never shows 'b' with 'd'"):
        verdict(oracle, 0, "b", "d")
    assert (oracle.values[0] == -oracle.values[1]).all()


def test_a_split_verdict_is_drawn_once_in_proportion(recorded):
    recording = recorded(HEADER + "j,a,b,2,1\nj,a,b,1,0\n")
    oracles = [RecordedOracle(recording, seed=seed) for seed in range(200)]
    verdicts = [verdict(oracle, 0, "a", "b") for oracle in oracles]
    assert verdicts[:30] == [verdict(oracle, 0, "a", "b", repeat=2) for oracle in oracles[:30]]
    assert 130 < verdicts.count("a") < 170
    assert len({oracle.item_names for oracle in oracles}) == 2


def test_the_fit_recovers_scores_despite_a_lean(recorded):
    scores = np.array([1.5, -2, 0, 0.5])
    shares = {(i, j): 1 / (1 + np.exp(scores[j] - scores[i] - 1)) for i, j in permutations(range(4), 2)}
    rows = [f"{i};{j};{round(1e5 * p)};{round(1e5 * (1 - p))}" for (i, j), p in shares.items() if i < j + 2]
    recording = recorded("\n".join(["First;Second;First wins;Second wins", *rows]))
    assert recording.scores[0] == pytest.approx(scores, abs=1e-3)


@pytest.mark.parametrize("algorithm", ["values", fd.algorithms.Frugal(rank=3)])
def test_only_pairs_are_answered(recorded, algorithm):
    oracle = RecordedOracle(recorded(HEADER + "j,0,1,1,0\nj,1,2,1,0\n"))
    with pytest.raises(fd.OracleError, match="pairs only"):
        fd.allocate_sync(oracle.agents, oracle.items, oracle, algorithm=algorithm)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "no verdicts"),
        ("set,first,second,wins\nj,0,1,1", "row 1 has no column first_wins"),
        ("first," + HEADER, "the column first twice"),
        (HEADER + "j,0,1,1,0\nj,0,2,-1,0", "row 3: first_wins is '-1'"),
        (HEADER + "j,0,1,0.5,0.5", "must be a whole number"),
        (HEADER + "j,0,1,1", "row 2: second_wins is empty"),
        (HEADER + "j,0,1,1,0,7", "more cells than the header"),
        ("Verdicts\n" + HEADER + "j,0,1,1,0\nj,n/a,2,1,0", "row 4: the items are numbered, but one is 'n/a'"),
        (HEADER + "j,1,1.0,1,0", "both first and second"),
        (HEADER + "j,0,1,1,0\nk,0,1,0,0", "no item ever wins in the set 'k'"),
        (HEADER + f"j,0,1,{10**12},0", "the limit"),
        (HEADER + "".join(f"j,a{n},b{n},1,0\n" for n in range(1001)), "limits are 2,000 items"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_file_is_refused(recorded, text, message):
    with pytest.raises(fd.InputError, match=f"verdicts.csv: .*{message}"):
        recorded(text)


def test_simulate_scores_a_recording_and_plots_regret(recorded, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    rows = [f"mine,{i},{j},{int(i < j)},{int(i > j)}\n" for i, j in permutations(range(8), 2)]
    faultless = recorded(HEADER + "".join(rows))
    (row,) = simulate(recording=faultless, algorithms="tournament", trials=3)
    assert (row.preferences, row.agents, row.regret, row.failure_rate, row.ef1_rate) == ("mine", 4, 0, 0, 1)

    recorded(HEADER + "".join(rows[2:]) + "mine,0,1,0,1\nmine,0,2,0,1")
    command = ["simulate", "--recording", str(tmp_path / "verdicts.csv"), "-n", "2", "--trials", "4"]
    assert main([*command, "--questions", "20", "40", "--plot", str(tmp_path / "regret.svg")]) == 0
    assert "regret" in capsys.readouterr().out.splitlines()[1]
    drawing = (tmp_path / "regret.svg").read_text(encoding="utf-8")
    assert all(f"<!-- {curve} -->" in drawing for curve in ["tournament", "sort", "Robust(questions=N)"])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("j,a,b,1,0\nj,b,c,1,0", {}, "never shows 'a' with 'c'"),
        ("j,a,b,1,0", {"noise": "flips"}, "its own preferences and mistakes"),
        ("j,a,b,1,0", {"sizes": [(2, 5)]}, "has 2 items"),
    ],
)
def test_a_sweep_that_does_not_fit_the_recording_is_refused(recorded, rows, options, message):
    with pytest.raises(fd.InputError, match=message):
        simulate(recording=recorded(HEADER + rows), **options)


@pytest.mark.skipif(not JUDGES.is_dir(), reason="the public recordings are not in ../shared/data")
def test_the_public_recordings():
    snacks = read_recording(JUDGES / "snacks_16.csv")
    assert snacks.scores.shape == (28, 16)
    assert len(set(RecordedOracle(snacks).judges)) == 4
    model = read_recording(JUDGES / "gpt5mini_64.csv")
    better = np.subtract.outer(model.scores[0], model.scores[0]) > 0
    agreed = model.wins[0, better, 0].sum() + model.wins[0, better.T, 1].sum()
    assert 0.88 < agreed / model.wins.sum() < 0.92
