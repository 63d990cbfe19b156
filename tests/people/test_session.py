import random
from collections import Counter

import anyio
import pytest
from people.family import ITEMS, PEOPLE, Tastes
from reference import pairs

import fairdraft as fd
from fairdraft.model.rules import agree
from fairdraft.people import modes
from fairdraft.people.session import Session

pytestmark = pytest.mark.anyio
SETUPS = [{"mode": "fewest"}, {"mode": "fewest", "in_turn": True}, {"mode": "sitting"}]
QUESTIONS = ["e6eef174773338c1", "b91f066b6bd1b857", "96dc235c68c371b0"]
MANY = [f"item {number}" for number in range(15)]


@pytest.fixture
def running(tmp_path):
    def start(items=ITEMS, oracles=None, rules=None, **options):
        terms = agree(PEOPLE, items, rules)
        return Session(terms, fd.Journal(tmp_path / "j.db"), oracles or {}, **options).running()

    return start


async def look(session, agent):
    await session.rest(agent=agent)
    return session.seat(agent)


async def tap(session, agent, choose):
    """Answers her question, if she has one, and gives it."""
    if question := (await look(session, agent)).question:
        assert await session.answer(agent, question.ticket, choose(agent, question.items))
    return question


async def finish(session, tastes):
    while True:
        await session.rest(lambda: session.ended or session.overview().waiting_for[0] in session.people)
        if session.ended:
            return session.overview().result
        await tap(session, session.overview().waiting_for[0], tastes.best)


@pytest.mark.parametrize("setup", SETUPS, ids=str)
@pytest.mark.parametrize("seed", range(2))
async def test_undos_and_restarts_change_no_pick_and_disturb_nobody(running, setup, seed):
    """At every step, a replay without her last answer says whether a pick depends on it."""
    tastes, draw, undone = Tastes(items=MANY, seed=seed), random.Random(seed), 0

    async def picks_without(session, query):
        known = {one: answer for agent in PEOPLE for one, answer in session.journal.answers(agent)}
        del known[query]
        stuck = anyio.Event()

        async def oracle(query):
            if query not in known:
                stuck.set()
                await anyio.sleep_forever()
            return known[query]

        picks = []
        async with fd.stream(PEOPLE, MANY, oracle, algorithm=session.setup.algorithm, concurrency=99) as run:

            async def read():
                async for event in run:
                    picks.extend([event] if isinstance(event, fd.Pick) else [])

            async with anyio.create_task_group() as tasks:
                tasks.start_soon(read)
                await stuck.wait()
                await anyio.wait_all_tasks_blocked()
                tasks.cancel_scope.cancel()
        return picks

    state, result = None, None
    while result is None:
        async with running(MANY, **setup) as session:
            assert state in (None, [await look(session, agent) for agent in PEOPLE])
            for agent in draw.choices(PEOPLE, k=12):
                if not (question := await tap(session, agent, tastes.best)):
                    continue
                seats, picks = {one: await look(session, one) for one in PEOPLE}, session.overview().picks
                if draw.random() < 0.7:
                    continue
                free = await picks_without(session, session.journal.answers(agent)[-1][0]) == picks
                assert bool(seats[agent].revocable) == free
                assert await session.undo(agent, question.ticket) == free
                after = {one: await look(session, one) for one in PEOPLE}
                assert session.overview().picks == picks
                assert all(after[one] == seats[one] for one in PEOPLE if one != agent or not free)
                assert not free or after[agent].question.items == question.items
                undone += free
            state, result = [await look(session, agent) for agent in PEOPLE], session.overview().result
    assert pairs(result) == tastes.picks()
    assert undone


@pytest.mark.parametrize("mode", ["fewest", "sitting"])
async def test_mis_taps_taken_back_by_everybody_at_once_leave_no_trace(running, mode, tmp_path):
    tastes = Tastes(items=MANY)

    async def person(name):
        draw = random.Random(name)
        while True:
            await session.rest(lambda: session.ended or session.seat(name).question, agent=name)
            if session.ended:
                return
            if session.seat(name).to_go > 1 and draw.random() < 0.6:
                assert await session.undo(name, (await tap(session, name, tastes.worst)).ticket)
            await tap(session, name, tastes.best)

    async with running(MANY, mode=mode) as session:
        async with anyio.create_task_group() as tasks:
            for name in PEOPLE:
                tasks.start_soon(person, name)
        result = session.overview().result
        assert result.stats.queries == sum(len(session.journal.answers(name)) for name in PEOPLE)
    assert pairs(result) == tastes.picks()
    replay = await fd.allocate(
        PEOPLE, MANY, None, algorithm=session.setup.algorithm, journal=tmp_path / "j.db"
    )
    assert replay.picks == result.picks


async def test_undo_walks_back_and_old_tickets_stay_dead(running):
    tastes = Tastes(items=MANY)
    async with running(MANY) as session:
        first, second = [await tap(session, "Ben", tastes.worst) for _ in range(2)]
        assert not await session.undo("Ben", first.ticket)
        assert await session.undo("Ben", second.ticket)
        assert not await session.undo("Ben", second.ticket)
        assert await session.undo("Ben", (await look(session, "Ben")).revocable.ticket)
    async with running(MANY) as session:
        assert (await look(session, "Ben")).question.items == first.items
        assert not await session.answer("Ben", first.ticket, first.items[0])
        assert session.journal.answers("Ben") == []


async def test_an_undo_neither_loses_nor_repeats_a_call_in_flight(running):
    tastes, calls, started, release = Tastes(), Counter(), anyio.Event(), anyio.Event()

    async def model(query):
        calls[query] += 1
        started.set()
        await release.wait()
        return tastes.best(query.agent, query.items)

    async with running(oracles={"Ana": model}) as session:
        await started.wait()
        assert await session.undo("Ben", (await tap(session, "Ben", tastes.worst)).ticket)
        release.set()
        assert pairs(await finish(session, tastes)) == tastes.picks()
    assert set(calls.values()) == {1}


async def test_other_oracles_keep_their_bound_and_their_timeout(running):
    tastes, flying = Tastes(items=MANY), Counter()

    async def model(query):
        flying["calls"] += 1
        if flying["calls"] == 1:
            await anyio.sleep_forever()
        flying["now"] += 1
        flying["most"] = max(flying["most"], flying["now"])
        await anyio.lowlevel.checkpoint()
        flying["now"] -= 1
        return tastes.best(query.agent, query.items)

    model.traits = fd.Traits(timeout=0.1, retries=5)
    async with running(MANY, oracles={"Ana": model, "Ben": model}, concurrency=1) as session:
        result = await finish(session, tastes)
    assert pairs(result) == tastes.picks()
    assert flying["most"] == 1
    assert result.stats.retries


async def test_progress_counts_down_truly(running):
    tastes = Tastes(items=[f"item {number}" for number in range(23)])
    async with running(tastes.items) as session:
        for to_go in (5, 4, 3, 2, 1):
            seat = await look(session, "Ana")
            assert (seat.to_go, seat.decisive, session.overview().picks) == (to_go, to_go == 1, [])
            await tap(session, "Ana", tastes.best)
        assert (await look(session, "Ana")).question is None
        assert session.overview().waiting_for == ("Ben",)


async def test_in_one_sitting_the_last_in_turn_finishes_alone(running):
    tastes, ranked = Tastes(items=MANY), []
    async with running(MANY, mode="sitting") as session:
        while (seat := await look(session, "Cleo")).question:
            ranked.append(seat.ranked)
            assert not set(seat.question.items) & set(tastes.ranking("Cleo")[: seat.ranked])
            await tap(session, "Cleo", tastes.best)
        assert ranked == sorted(ranked)
        assert ranked[-1] >= len(MANY) - 6
        assert (await finish(session, tastes)).stats.by_agent["Cleo"] == len(ranked)


async def test_she_is_told_when_she_is_asked_again_because_her_favourite_was_taken(running):
    async with running(ITEMS[:5]) as session:
        seats = []
        for agent, choice in (("Ben", "ring"), ("Cleo", "desk"), ("Ana", "ring"), ("Ben", "clock")):
            seats.append(await look(session, agent))
            assert await session.answer(agent, seats[-1].question.ticket, choice)
        seats.append(await look(session, "Ana"))
    assert [seat.ahead for seat in seats] == [True, True, False, False, False]
    assert [seat.missed for seat in seats] == [None, None, None, "ring", None]


@pytest.mark.parametrize(("setup", "pinned"), list(zip(SETUPS, QUESTIONS, strict=True)), ids=str)
async def test_a_draft_begun_by_an_earlier_release_is_asked_the_same_questions(running, setup, pinned):
    """If this fails, drafts under way cannot resume: keep the old questions for journals that have them."""
    tastes, rules = Tastes(items=MANY), fd.Rules(order="snake", forbidden={"Ben": MANY[:2]})
    async with running(MANY, rules=rules, **setup) as session:
        await finish(session, tastes)
        asked = [[query.items for query, _ in session.journal.answers(agent)] for agent in PEOPLE]
        assert modes.digest([session.journal.note("setup"), asked]) == pinned


async def test_an_algorithm_that_would_pass_over_answers_is_refused_and_loses_none(running, monkeypatch):
    tastes = Tastes()
    async with running() as session:
        for _ in range(2):
            await tap(session, "Ana", tastes.best)
        await session.rest()
        picks = session.overview().picks
    with monkeypatch.context() as patch:
        patch.setattr(modes, "CARDS", 3)
        with pytest.raises(fd.InputError, match="'Ana' has answered questions"):
            async with running():
                pass
    async with running() as session:
        assert session.overview().picks == picks != []


async def test_the_mode_and_the_rules_are_fixed_by_the_first_answer(running):
    async with running() as session:
        assert await session.switch("sitting")
    async with running() as session:
        assert session.setup.mode == "sitting"
        await tap(session, "Ben", Tastes().best)
        assert not await session.switch("fewest")
    for change, word in (({"mode": "fewest"}, "mode"), ({"rules": fd.Rules(order="snake")}, "other rules")):
        with pytest.raises(fd.InputError, match=word):
            async with running(**change):
                pass


@pytest.mark.parametrize("setup", SETUPS, ids=str)
@pytest.mark.parametrize(
    "rules",
    [
        fd.Rules(order="snake", max_items=2),
        fd.Rules(copies=2, conflicts=[ITEMS[:3]], lottery=True),
        fd.Rules(forbidden={"Cleo": ITEMS[2:], "Ana": ITEMS}, weights={"Ben": 2}),
    ],
)
async def test_rules_hold_as_in_a_plain_run(running, setup, rules):
    tastes = Tastes()

    async def oracle(query):
        return tastes.values[query.agent][query.item]

    async with running(rules=rules, **setup) as session:
        result = await finish(session, tastes)
    assert result.picks == (await fd.allocate(PEOPLE, ITEMS, oracle, algorithm="values", rules=rules)).picks
