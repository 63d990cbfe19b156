"""Real processes: killed, locked out, and short of disk."""

import json
import os
import random
import runpy
import subprocess
import sys
import time
from pathlib import Path

import pytest

import fairdraft as fd

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

CHILD = Path(__file__).with_name("child.py")
child = runpy.run_path(str(CHILD))


def start(*args):
    command = [sys.executable, "-B", CHILD, *map(str, args)]
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
    )


def said(what, lines):
    return [thing for kind, things in map(json.loads, lines) if kind == what for thing in things]


def here(rho, journal=None):
    """The picks and the questions of the same draft in this process."""
    asked = []

    async def oracle(query):
        asked.append(repr(query))
        return child["respond"](query, rho)

    result = fd.allocate_sync(child["AGENTS"], child["ITEMS"], oracle, rho=rho, journal=journal)
    return result.picks, asked


@pytest.mark.parametrize("rho", [0, 0.1])
def test_kill_9_repeats_only_what_was_in_flight(path, rho):
    picks, questions = here(rho)
    draw, asked, accepted = random.Random(rho), [], set()
    for _ in range(5):
        with start(path, rho) as process:
            lines = [process.stdout.readline() for _ in range(draw.randint(1, len(questions) // 10))]
            time.sleep(draw.uniform(0, 0.003))
            process.kill()
            lines = [line for line in [*lines, *process.stdout] if line.endswith("\n")]
        now, kept = said("asked", lines), said("accepted", lines)
        assert not accepted.intersection(now)
        assert len(now) - len(kept) <= child["MAX_BATCH"] * child["CONCURRENCY"]
        asked += now
        accepted.update(kept)
    resumed, rest = here(rho, path)
    assert resumed == picks
    assert accepted
    assert not accepted.intersection(rest)
    assert {*asked, *rest} == set(questions)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.anyio
async def test_another_process_is_locked_out(path):
    async with fd.Journal(path).open(child["AGENTS"], child["ITEMS"]) as journal:
        await journal.set_note("keep", "this")
    before = path.read_bytes()
    async with journal.open(child["AGENTS"], child["ITEMS"]):
        with pytest.raises(fd.JournalError, match="in use"):  # Being refused must not drop the lock.
            fd.Journal(path).export("csv")
        if sys.platform == "linux":
            path.read_bytes()  # Nor must taking a copy.
        output, errors = start(path, 0).communicate()
    assert (output, path.read_bytes()) == ("", before)
    assert "in use by another process" in errors


def test_a_full_disk_loses_no_accepted_answer(path):
    output, errors = start(path, 0, 24_000).communicate()
    assert errors.startswith("JournalError: cannot write to the journal")
    accepted = said("accepted", output.splitlines())
    picks, questions = here(0)
    resumed, rest = here(0, path)
    assert resumed == picks
    assert accepted
    assert sorted(accepted + rest) == sorted(questions)


def test_a_disk_that_is_full_from_the_start_costs_no_question(path):
    async def oracle(query):
        return child["respond"](query, 0)

    output, errors = start(path, 0, 1000).communicate()
    assert (output, list(path.parent.iterdir())) == ("", [])
    assert errors.startswith("JournalError: cannot")
    with pytest.raises(fd.BudgetError):
        fd.allocate_sync(child["AGENTS"], child["ITEMS"], oracle, journal=path, budget=5)
    before = path.read_bytes()
    output, errors = start(path, 0, 1000).communicate()
    assert (output, path.read_bytes()) == ("", before)
    assert errors.startswith("JournalError: cannot write")
