"""The judge on `Rank` questions, and on questions that it must ask in parts."""

import json
import random

import pytest

import fairdraft as fd
from fairdraft.algorithms import Robust
from fairdraft.oracles.llm import Consistency, Judge

pytestmark = pytest.mark.anyio

ITEMS = [f"item {number}" for number in range(30)]
THREE = fd.Rank("Ana", ITEMS[:3])


def judge_of(model, **options):
    return Judge(
        model, {"Ana": "Likes things.", "Ben": ""}, dict.fromkeys(ITEMS, "A thing. " * 10), **options
    )


def saying(*texts):
    replies = iter(texts)

    async def model(prompt):
        return next(replies, texts[-1])

    return model


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ('{"q1": ["C", "A", "B"]}', [2, 0, 1]),
        ('["c", "Option A", "B"]', [2, 0, 1]),
        ('{"answers": {"Q1": "C > A > B"}}', [2, 0, 1]),
        ('Here it is:\n{"q1": ["C", "A"]}\nB is of no use to her.', [2, 0]),
        ('{"q1": "B"}', [1]),
        ('{"q1": ["C", "A", "A"]}', [2]),
    ],
)
async def test_replies_that_are_rankings(text, places):
    assert await judge_of(saying(text), both_orders=False).answer([THREE]) == [[ITEMS[at] for at in places]]


@pytest.mark.parametrize(
    "text",
    [
        '{"q1": []}',
        '{"q1": ["A", "D", "B"]}',
        '{"q1": [1, 2, 3]}',
        '{"q1": ["A", "B", "A"]}',
        '{"q1": {"A": 1}}',
        '{"q1": ["A", "B", "C"]}\nActually, C is best.',
        '```\n{"q1": ["A"]}\n```\nor\n```\n{"q1": ["B"]}\n```',
        'For example, a reply could be:\n{"q1": ["A", "B", "C"]}',
        "A, or perhaps B",
    ],
)
async def test_replies_that_are_not(text):
    (answer,) = await judge_of(saying(text), both_orders=False).answer([THREE])
    assert isinstance(answer, fd.TryAgain)


async def test_a_model_that_repeats_itself_is_asked_for_the_best():
    judge = judge_of(saying('{"q1": ["A", "A", "A"]}', '{"q1": "C"}'), both_orders=False)
    assert await judge.answer([THREE]) == [["item 2"]]
    assert (judge.usage.requests, judge.usage.unusable) == (2, 1)


async def test_two_orders_that_disagree_are_settled_by_scores(mind):
    truth = sorted(THREE.items, key=lambda item: -mind.worth("Ana", item))
    assert await (judge := judge_of(mind)).answer([THREE]) == [truth]
    assert judge.consistency()["Ana"] == Consistency(questions=3, agreed=3)

    mind.rank = lambda agent, options: list(options)
    assert await (judge := judge_of(mind)).answer([THREE]) == [truth]
    assert judge.consistency()["Ana"] == Consistency(questions=3, first_shown=3)

    mind.score = lambda agent, item: 50 * (item["name"] != "item 0")
    assert await judge_of(mind).answer([THREE]) == [[{"item 1", "item 2"}, "item 0"]]


@pytest.mark.parametrize("most", [None, 1, 3])
async def test_a_ranking_in_parts_is_the_true_order_or_a_start_of_it(mind, most):
    whole, draw = mind.rank, random.Random(0)
    mind.rank = lambda agent, options: whole(agent, options)[:most]
    for _ in range(12):
        items, characters, sizes = draw.sample(ITEMS, draw.randint(3, 30)), draw.randint(1000, 2500), []

        async def model(prompt, sizes=sizes):
            sizes.append(len(prompt))
            return mind.reply(prompt)

        judge = judge_of(model, max_characters=characters, both_orders=False)
        (answer,) = await judge.answer([fd.Rank("Ana", items)])
        truth = sorted(items, key=lambda item: -mind.worth("Ana", item))
        assert answer == truth[: most and len(answer)]
        assert answer
        assert max(sizes) <= characters


async def test_the_window_does_not_change_what_a_resumed_draft_asks(mind, tmp_path):
    async def run(name, budget=None, **options):
        journal = fd.Journal(tmp_path / name)
        judge = judge_of(mind, journal=journal, both_orders=False, **options)
        await fd.allocate(
            ["Ana", "Ben"], ITEMS, judge, algorithm=Robust(rank=12), journal=journal, budget=budget
        )
        return sorted((one["agent"], one["items"]) for one in json.loads(journal.export("json"))["answers"])

    with pytest.raises(fd.BudgetError):
        await run("resumed.db", 5, max_characters=1300)
    assert await run("resumed.db") == await run("plain.db")


@pytest.mark.parametrize("algorithm", ["sort", "quantiles", "scan", Robust(rank=8)], ids=str)
async def test_an_item_appears_once_in_a_request(mind, algorithm):
    await fd.allocate(["Ana", "Ben"], ITEMS, judge_of(mind), algorithm=algorithm)
    for data in mind.seen:
        names = [card["name"] for one in data["questions"].values() for card in one["options"].values()]
        assert len(names) == len(set(names))


async def test_calibration_finds_a_model_that_can_compare_but_not_rank(mind):
    assert (good := await judge_of(mind).calibrate(rank=10)).fit
    assert good.rankings.agreed == good.rankings.questions > 100
    mind.rank = lambda agent, options: list(options)
    assert (await judge_of(mind).calibrate(rank=10)).problems == ("its rankings change with the order shown",)


@pytest.mark.parametrize(("step", "warned"), [(1, False), (5, False), (40, True), (200, True)])
async def test_scores_that_nearly_all_tie_draw_a_warning(mind, step, warned):
    mind.score = lambda agent, item: mind.worth(agent["name"], item["name"]) // step * step
    await fd.allocate(["Ana", "Ben"], ITEMS, judge := judge_of(mind), algorithm="values")
    assert ("nearly all tie for 'Ana' (30 items" in "".join(judge.remarks())) == warned
