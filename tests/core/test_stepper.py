"""The stepper: the same questions as `allocate`, in any order, across saves."""

import asyncio
import json
import random
import subprocess
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from helpers import NOISELESS, instance, truth
from reference import pairs, round_robin

import fairdraft as fd
from fairdraft.algorithms import Frugal, Tournament
from fairdraft.report import explain_all

RULES = fd.Rules(order="snake", lottery=True, copies={0: 2}, forbidden={1: [2, 3]})


def answerer(values, rho=0.0):
    def answer(query):
        wrong = random.Random(repr(query)).random() < rho
        return truth(-values if wrong else values, query)

    return answer


def finish(run, answer):
    while run.result is None:
        for query in run.pending():
            run.answer(query, answer(query))
    return run


@pytest.mark.anyio
@pytest.mark.parametrize("algorithm", [*NOISELESS, "double", Tournament(choose=4), Frugal(choose=3)], ids=str)
@pytest.mark.parametrize("rho", [0, 0.1])
async def test_it_asks_what_allocate_asks_in_any_order_and_across_saves(algorithm, rho):
    values = instance("alike", 3, 9 if rho else 26)
    answer, expected = answerer(values, rho), Counter()
    options = {
        "algorithm": algorithm,
        "rules": None if algorithm == "double" else RULES,
        "rho": rho,
        "seed": 3,
    }

    async def oracle(query):
        expected[query] += 1
        return answer(query)

    agents, items = map(range, values.shape)
    result = await fd.allocate(agents, items, oracle, **options)
    run, asked, draw = fd.Stepper(agents, items, **options), Counter(), random.Random(0)
    while pending := run.pending():
        assert run.result is None
        assert pending == [query for agent in agents for query in run.pending(agent)]
        query = draw.choice(pending)
        asked[query] += 1
        run.answer(query, answer(query))
        if draw.random() < 5 / result.stats.queries:
            before, run = run, fd.Stepper(agents, items, **options, saved=run.save())
            assert (Counter(run.pending()), run.picks) == (Counter(before.pending()), before.picks)
    assert (asked, run.result) == (expected, result)

    again = fd.Stepper(agents, items, **options, saved=run.save())
    assert (again.result, again.picks, again.pending()) == (result, result.picks, [])
    assert again.save() == run.save()
    assert list(map(str, explain_all(again.result))) == list(map(str, explain_all(result)))


@pytest.mark.parametrize("bad", [None, "w", ["x", "y"], set(), {"x", "w"}, ValueError("no"), 1.5])
def test_a_bad_answer_changes_nothing(bad):
    run = fd.Stepper(["Ana", "Ben"], ["x", "y", "z"])
    before = run.save(), run.pending()
    with pytest.raises(fd.InputError, match="no answer when asking agent 'Ana'"):
        run.answer(run.pending()[0], bad)
    assert (run.save(), run.pending()) == before


def test_a_stale_or_foreign_question_changes_nothing():
    run = fd.Stepper(["Ana", "Ben"], ["x", "y", "z"])
    first = run.pending()[0]
    run.answer(first, first.first)
    before = run.save(), run.pending()
    for query in first, fd.Compare("Cy", "x", "y"), fd.Compare([], "x", "y"), fd.Value("Ana", "x"), "x":
        with pytest.raises(fd.InputError, match=r"not open|from pending"):
            run.answer(query, "y")
    with pytest.raises(fd.InputError, match="'Cy'"):
        run.pending("Cy")
    assert (run.save(), run.pending()) == before


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"agents": [1, 0]}, "agents differ"),
        ({"items": range(5)}, "items differ"),
        ({"rules": fd.Rules(max_items=1)}, "rules differ"),
        ({"algorithm": Tournament(choose=3)}, "algorithm is 'Tournament\\(\\)'"),
        ({"rho": 0.1}, "rho is 0.0, not 0.1"),
        ({"seed": 1}, "seed is 0, not 1"),
    ],
)
def test_a_save_of_another_draft_is_refused(change, words, finished):
    draft = {"agents": [0, 1], "items": range(4)}
    run = fd.Stepper(**draft)
    saved = (finish(run, answerer(instance("uniform", 2, 4))) if finished else run).save()
    assert fd.Stepper(**draft, algorithm=Tournament(), rules=fd.Rules(), saved=saved).picks == run.picks
    with pytest.raises(fd.InputError, match=f"another draft: its {words}"):
        fd.Stepper(**draft | change, saved=saved)


def test_a_save_whose_picks_do_not_follow_is_refused():
    items, values = range(8), instance("uniform", 2, 8)
    run = fd.Stepper(range(2), items, Frugal(hint=items))
    while not run.picks:
        run.answer(query := run.pending()[0], truth(values, query))
    with pytest.raises(fd.InputError, match="hint must differ"):
        fd.Stepper(range(2), items, Frugal(hint=items[::-1]), saved=run.save())


def test_a_damaged_save_is_refused():
    run = fd.Stepper(["Ana"], ["x", "y", "z"])
    run.answer(run.pending()[0], "x")
    saved = run.save()
    for text, words in [
        (saved[:-5], "whole"),
        ("", "whole"),
        ("[]", "whole"),
        (json.loads(saved), "a text"),
        (saved.replace('"choice":0', '"choice":1'), "changed or damaged"),
        (saved.replace('"version":1', '"version":2'), "newer fairdraft"),
    ]:
        with pytest.raises(fd.InputError, match=words):
            fd.Stepper(["Ana"], ["x", "y", "z"], saved=text)
    assert fd.Stepper(["Ana"], ["x", "y", "z"], saved=json.dumps(json.loads(saved), indent=2)).save() == saved


@pytest.mark.parametrize("stage", ["halfway", "finished"])
def test_saves_of_version_1_open(stage):
    saved = json.loads(Path(__file__).with_name("saves_1.json").read_text(encoding="ascii"))[stage]
    values = [[(7 * agent + 5) * item % 13 for item in range(12)] for agent in range(3)]
    run = fd.Stepper(range(3), range(12), Tournament(choose=3), saved=json.dumps(saved))
    assert run.picks
    assert pairs(finish(run, lambda query: truth(values, query)).result) == round_robin(values)


@pytest.mark.parametrize("base", [2**60, Fraction(2**60, 3), Decimal(2**60)])
def test_exact_values_survive_a_save(base):
    run = fd.Stepper(["Ana"], range(3), "values")
    while run.result is None:
        run.answer(query := run.pending()[-1], base + query.item)
        run = fd.Stepper(["Ana"], range(3), "values", saved=run.save())
    assert run.result.bundles == {"Ana": [2, 1, 0]}


def test_objects_need_a_key_only_to_be_saved():
    class Thing:
        def __init__(self, name):
            self.name = name

    with pytest.raises(fd.InputError, match=r"Stepper\(.*key="):
        fd.Stepper(["Ana"], [Thing("x"), Thing("y")]).save()
    run = fd.Stepper(["Ana"], [Thing("x"), Thing("y")], key=lambda thing: thing.name)
    saved = finish(run, lambda query: query.second).save()
    again = fd.Stepper(["Ana"], [Thing("x"), Thing("y")], key=lambda thing: thing.name, saved=saved)
    assert [pick.item.name for pick in again.picks] == ["y", "x"]


def test_a_draft_that_has_stopped_keeps_saying_why():
    run = fd.Stepper(["Ana"], ["x", "y"], rho=0.1)
    with pytest.raises(fd.UnsettledError, match="position bias"):
        finish(run, lambda query: query.first)
    with pytest.raises(fd.UnsettledError):
        run.pending()


def test_it_outlives_the_event_loops_that_it_is_used_in():
    values = instance("uniform", 3, 8)

    async def one_request(run):
        run = run or fd.Stepper(range(3), range(8))
        run.answer(query := run.pending()[0], truth(values, query))
        return run

    run = asyncio.run(one_request(None))
    while run.result is None:
        asyncio.run(one_request(run))
    assert pairs(run.result) == round_robin(values)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on address space is Linux's")
@pytest.mark.parametrize(
    "start", ["fd.Stepper(agents, items)", "fd.allocate_sync(agents, items, print, algorithm='values')"]
)
def test_a_draft_too_large_for_memory_is_refused(start):
    code = (
        "import resource, fairdraft as fd; resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)\n"
        f"agents, items = range(5000), range(100_000); {start}"
    )
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "InputError: 5,000 agents and 100,000 items need at least" in said
    assert "is 1.5 GB" in said


def test_running_out_of_memory_is_not_the_algorithms_fault():
    async def hungry(draft):
        raise MemoryError
        yield

    with pytest.raises(fd.DraftError, match="used up the memory") as caught:
        fd.Stepper(["Ana"], ["x"], hungry)
    assert not isinstance(caught.value, fd.AlgorithmError)
