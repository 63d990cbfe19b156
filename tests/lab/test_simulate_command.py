import csv
import json
import os
import signal
import subprocess
import sys

import pytest

from fairdraft.cli import main
from fairdraft.lab import workers

SMALL = ["simulate", "-n", "3", "-m", "9", "--trials", "4"]


def rows(capsys, *args):
    assert main([*args, "--json"]) == 0
    return json.loads(capsys.readouterr().out)["rows"]


def test_the_table_shows_what_varies_and_cuts_nothing_short(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    assert main([*SMALL, "--algorithms", "values", "--preferences", "identical,mallows:0.5"]) == 0
    title, header, _, *body = capsys.readouterr().out.splitlines()
    assert title == "values, n = 3, m = 9, delta 0.05, trials 4"
    assert header.split()[:5] == ["algorithm", "input", "rho", "questions", "trips"]
    assert body[2].split()[:8] == ["values", "mallows:0.5", "0", "27", "1", "0%", "0-49%", "100%"]


def test_csv_and_json_hold_the_same_figures(capsys, tmp_path):
    found = rows(capsys, *SMALL, "--rho", "0.1,0.2", "--rho", "0.3", "--csv", str(tmp_path / "out.csv"))
    with (tmp_path / "out.csv").open(newline="") as file:
        assert list(csv.DictReader(file)) == [{key: str(one) for key, one in row.items()} for row in found]
    assert {row["rho"] for row in found} == {0.1, 0.2, 0.3}


def test_rules_apply_to_every_size(capsys):
    found = rows(capsys, *SMALL, "-m", "12", "--algorithms", "values", "--rho", "0", "--forbid", "1=2,3")
    assert {(row["items"], row["queries"], row["failure_rate"]) for row in found} == {(9, 25, 0), (12, 34, 0)}


def test_a_file_gives_the_preferences_and_is_never_overwritten(capsys, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(text := "name,piano,clock,lamp\nAna,30,20,15\nBen,25,70,10\n")
    (row,) = rows(capsys, "simulate", "--file", str(path), "--algorithms", "values", "--rho", "0")
    assert (row["agents"], row["items"], row["queries"]) == (2, 3, 6)
    for more in (["--csv", str(path)], ["-n", "5"], ["--preferences", "uniform"]):
        assert main(["simulate", "--file", str(path), *more]) == 2
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ([*SMALL, "--algorithms", "values,scan", "--rho", "0"], ["scan, identical", "round trips"]),
        ([*SMALL, "-m", "4,6", "--algorithms", "scan", "--rho", "0"], ["uniform", "items"]),
        (["simulate", "--table1", "-n", "2", "-m", "4,6", "--trials", "1"], ["Noisy, worst-case, values"]),
    ],
    ids=["bars", "curves", "table1"],
)
def test_plots(args, words, tmp_path):
    pytest.importorskip("matplotlib")
    assert main([*args, "--plot", str(tmp_path / "figure.svg")]) == 0
    drawing = (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert all(f"<!-- {word} -->" in drawing for word in words)


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["--csv", "missing/out.csv"], "cannot be written"),
        (["--csv", "x" * 300], "cannot be written"),
        (["--csv", "-", "--json"], "keep one"),
        (["--plot", "figure.bmp"], "must end in"),
        (["--plot", "figure.png"], 'pip install ".[plot]"'),
        (["--scheduler", "tcp://127.0.0.1:1"], 'pip install ".[cluster]"'),
        (["--workers", "0"], "workers must be at least 1"),
        (["--rho", ","], "rho is empty"),
        (["--table1", "--rho", "0.2"], "takes no --rho"),
        (["--table1", "--order", "snake"], "takes no rules"),
        (["--table1", "-m", "8,64"], "at least 16"),
    ],
)
def test_bad_input_exits_with_2(args, cause, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["simulate", *args]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert cause in err


def test_the_input_is_not_overwritten_under_another_name(capsys, tmp_path):
    source, alias, table = tmp_path / "in.csv", tmp_path / "alias.csv", ",piano,clock\nAna,2,1\nBen,1,2\n"
    source.write_text(table)
    alias.hardlink_to(source)
    assert main(["simulate", "--file", str(source), "--csv", str(alias), "--trials", "1"]) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert source.read_text() == table


def test_a_dask_cluster_gives_the_same_rows(capsys, monkeypatch):
    distributed = pytest.importorskip("distributed")
    quiet = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=0, threads_per_worker=2, **quiet) as cluster:
        there = [*SMALL, "--scheduler", cluster.scheduler_address]
        with monkeypatch.context() as patch:
            patch.setattr(workers, "WORKER_SECONDS", 0.1)
            assert main(there) == 1
            assert "has no workers" in capsys.readouterr().err
        cluster.scale(1)
        cluster.wait_for_workers(1)
        assert rows(capsys, *there) == rows(capsys, *SMALL)
    assert main([*SMALL, "--scheduler", "not an address"]) == 2


@pytest.mark.skipif(os.name != "posix", reason="it needs a terminal and a process group")
def test_ctrl_c_ends_the_workers_and_keeps_the_complete_rows():
    import pty

    screen, terminal = pty.openpty()
    args = "simulate --algorithms scan -n 2 -m 4,50000,50001,50002,50003,50004 --preferences uniform"
    args += " --rho 0 --trials 1 --workers 1 --csv -"
    with subprocess.Popen(
        [sys.executable, "-m", "fairdraft", *args.split()],
        stdout=subprocess.PIPE,
        stderr=terminal,
        start_new_session=True,
        env=os.environ | {"TERM": "xterm", "NO_COLOR": "1"},
    ) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"1/6") < 2:
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        out, _ = process.communicate(timeout=120)  # The pipe stays open as long as any worker lives.
    while b"Interrupted" not in shown:
        shown += os.read(screen, 4096)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert [row["items"] for row in csv.DictReader(out.decode().splitlines())] == ["4"]
