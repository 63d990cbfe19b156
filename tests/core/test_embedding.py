"""What an embedder expects: plain functions, warnings, logs, JSON, notebooks and types."""

import asyncio
import gc
import json
import logging
import subprocess
import sys
import threading

import attrs
import numpy as np
import pytest
from helpers import Panel, draft, draft_sync, instance, truth
from reference import pairs, round_robin

import fairdraft as fd

VALUES = instance("uniform", 3, 8)


@pytest.mark.anyio
@pytest.mark.parametrize("batched", [False, True])
async def test_plain_functions_run_side_by_side_and_off_the_loop(batched):
    together, threads = threading.Barrier(3), set()

    def oracle(query):
        threads.add(threading.get_ident())
        if query.item == 0:
            together.wait(30)
        return truth(VALUES, query)

    class Batch:
        def answer(self, queries):
            return [oracle(query) for query in queries]

    result = await draft(VALUES, Batch() if batched else oracle, algorithm="values", max_batch=8)
    assert pairs(result) == round_robin(VALUES)
    assert threading.get_ident() not in threads


@pytest.mark.anyio
async def test_a_plain_function_that_hangs_is_timed_out():
    release = threading.Event()
    with pytest.raises(fd.OracleError, match="timed out"):
        await draft([[1, 2]], lambda query: release.wait(), timeout=0.01)
    release.set()


@pytest.mark.filterwarnings("ignore:coroutine .* was never awaited")
def test_a_plain_function_that_gives_an_awaitable_stays_on_the_loop():
    panel = Panel(VALUES)
    for oracle in (
        lambda query: panel.one(query),
        lambda query: asyncio.ensure_future(panel.one(query)),
        lambda query: asyncio.get_running_loop().run_in_executor(None, truth, VALUES, query),
    ):
        assert pairs(draft_sync(VALUES, oracle)) == round_robin(VALUES)
    gc.collect()  # The first try of `ensure_future`, in a thread, leaves a coroutine behind.


def test_a_string_of_agents_or_items_draws_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match="the items are the string 'piano'") as caught:
        fd.allocate_sync(["Ana"], "piano", lambda query: min(query.items))
    assert [warning.filename for warning in caught] == [__file__]


def test_calls_retries_and_picks_are_logged(caplog):
    faults = [OSError("line down")]

    async def oracle(query):
        if faults:
            raise faults.pop()
        return "y"

    with caplog.at_level(logging.DEBUG, "fairdraft"):
        fd.allocate_sync(["Ana", "Ben"], ["x", "y"], oracle, algorithm="frugal", retries=1, backoff=1e-9)
    levels = [record.levelname for record in caplog.records]
    assert levels == ["DEBUG", "WARNING", "DEBUG", "INFO", "INFO"]
    assert "line down" in caplog.messages[1]
    assert caplog.messages[3:] == ["pick 1: 'Ana' takes 'y'", "pick 2: 'Ben' takes 'x'"]


def test_a_result_is_ready_for_json_whatever_the_agents_and_items():
    @attrs.frozen
    class Lot:
        number: int

    class Thing:
        def __str__(self):
            return "thing"

    agents, items = [1, "1"], [Lot(7), Thing(), np.int64(3)]
    result = fd.allocate_sync(agents, items, fd.TableOracle([[3, 2, 1]] * 2), rho=0.1)
    data = result.to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert list(data["bundles"].values()) == [[{"Lot": {"number": 7}}, 3], ["thing"]]
    assert [pick["agent"] for pick in data["picks"]] == [1, "1", 1]
    assert (data["stats"]["queries"], data["guarantee"]["confidence"]) == (result.stats.queries, 0.95)


def test_a_result_displays_as_a_table_in_which_text_stays_text():
    shown = fd.allocate_sync(["<b>"], ["a & b"], fd.TableOracle([[1]]))._repr_html_()
    assert ">&lt;b&gt;</th>" in shown
    assert ">a &amp; b</td>" in shown
    assert "and 150 more" in draft_sync(instance("uniform", 1, 200), algorithm="values")._repr_html_()


TYPED = """
from collections.abc import Sequence
import fairdraft as fd
from fairdraft.algorithms import Algorithm, Draft, Steps

async def pairs(query: fd.Compare[str, str]) -> str: return query.first
def plain(query: fd.Choose[str, str]) -> set[str]: return set(query.items)
async def scores(query: fd.Value[str, str]) -> float: return 1.0
async def ranks(query: fd.Rank[str, str]) -> list[str]: return list(query.items)
async def anything(query: fd.Query[str, str]) -> fd.Answer[str]: return fd.INDIFFERENT
class Batch:
    async def answer(self, queries: Sequence[fd.Query]) -> list[str]: return []
async def mine(draft: Draft) -> Steps:
    yield fd.Pick(0, 0)

async def of_text(query: str) -> str: return query
async def of_two(first: str, second: str) -> str: return first
async def silent(query: fd.Compare[str, str]) -> None: ...
async def predicate(query: fd.Compare[str, str]) -> bool: return True
async def wordy(query: fd.Value[str, str]) -> str: return "good"
async def of_numbers(query: fd.Compare[str, int]) -> int: return query.first
class Single:
    async def answer(self, query: fd.Query) -> str: return ""

names = ["a", "b"]
algorithm: Algorithm = mine
oracle: fd.Oracle[str, str] = pairs
got: list[str] = fd.allocate_sync(names, names, oracle, algorithm=algorithm).bundles["a"]
fd.allocate_sync(names, names, {"a": pairs, "b": pairs})
"""


def test_a_mistyped_oracle_fails_mypy_and_a_right_one_passes(tmp_path):
    pytest.importorskip("mypy")
    right = ["pairs", "plain", "scores", "ranks", "anything", "Batch()", "fd.TableOracle({'a': {'a': 1}})"]
    wrong = ["of_text", "of_two", "silent", "predicate", "wordy", "of_numbers", "Single()", "5"]
    lines = [*TYPED.splitlines(), *(f"fd.allocate_sync(names, names, {one})" for one in right + wrong)]
    (tmp_path / "typed.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "typed.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    refused = {int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line}
    assert [lines[number - 1] for number in sorted(refused)] == lines[-len(wrong) :]
