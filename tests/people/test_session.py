"""The questions, undo and oracles, straight through the session."""

import random
from collections import Counter

import anyio
import attrs
import pytest
from people.family import ITEMS, PEOPLE, Tastes
from reference import pairs

import fairdraft as fd
from fairdraft.files import read_draft
from fairdraft.people import organiser, participant
from fairdraft.people.modes import algorithm_like
from fairdraft.people.session import Session
from fairdraft.report import explain_all

pytestmark = pytest.mark.anyio
MODES = ["fewest", "sitting"]
MANY = [f"item {number}" for number in range(15)]


@pytest.fixture
def running(write_draft, tmp_path):
    def start(items=ITEMS, oracles=None, rules=None, agents=PEOPLE, **options):
        draft = attrs.evolve(read_draft(write_draft(agents, items)), rules=rules or fd.Rules())
        return Session(draft, fd.Journal(tmp_path / "j.db"), oracles or {}, **options).running()

    return start


def view(session, name):
    return participant.view(session, session.state.agents[name])


async def look(session, name):
    await session.rest()
    return view(session, name)


def picks(session):
    return [(pick.agent, pick.item) for pick in session.turns.stepper.picks()]


async def tap(session, name, choose):
    """Answers her question, if she has one, and gives it."""
    if question := (await look(session, name)).question:
        offered = {session.entry(item).name: item for item in question.items}
        choice = offered.get(choose(name, list(offered)))
        assert await participant.answer(session, session.state.agents[name], question.ticket, choice)
    return question


async def undo(session, name):
    return await participant.undo(session, session.state.agents[name], view(session, name).undo_ticket)


async def finish(session, choose):
    while True:
        await session.rest(lambda: session.over or session.awaited in session.people)
        if session.over:
            return session.result
        await tap(session, session.awaited.name, choose)


def shows(answers, item, others):
    """Whether chains of these answers lead from the item to all the others."""
    beaten = {item}
    for _ in answers:
        beaten |= {one for query, answer in answers if answer in beaten for one in query.items}
    return beaten >= others


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(2))
async def test_undos_and_restarts_change_no_pick_and_disturb_nobody(running, mode, seed):
    """An answer can be undone just if her picks follow from the answers before it."""
    tastes, draw, undone = Tastes(items=MANY, seed=seed), random.Random(seed), 0
    state, result = None, None

    def standing():
        return picks(session), [
            (own.settled, own.revocable) for own in (view(session, one) for one in PEOPLE)
        ]

    while result is None:
        async with running(MANY, mode=mode) as session:
            assert state in (None, standing())
            for name in draw.choices(PEOPLE, k=12):
                if not (question := await tap(session, name, tastes.best)) or draw.random() < 0.7:
                    continue
                views, made = {one: view(session, one) for one in PEOPLE}, picks(session)
                free = not session.over and all(
                    shows(session.journal.answers(name)[:-1], item, set(MANY) - {one for _, one in made[:at]})
                    for at, (who, item) in enumerate(made)
                    if who == name
                )
                assert bool(views[name].revocable) == free == await undo(session, name)
                assert picks(session) == made
                assert all(view(session, one) == views[one] for one in PEOPLE if one != name or not free)
                assert not free or view(session, name).question.items == question.items
                undone += free
            state, result = standing(), session.result
    assert pairs(result) == tastes.picks()
    assert undone


@pytest.mark.parametrize("mode", MODES)
async def test_mis_taps_taken_back_by_everybody_at_once_leave_no_trace(running, mode, tmp_path):
    tastes = Tastes(items=MANY)

    async def person(name):
        draw = random.Random(name)
        while True:
            await session.rest(lambda: session.over or view(session, name).question)
            if session.over:
                return
            if view(session, name).question.to_go > 1 and draw.random() < 0.6:
                await tap(session, name, tastes.worst)
                assert await undo(session, name)
            await tap(session, name, tastes.best)

    async with running(MANY, mode=mode) as session:
        async with anyio.create_task_group() as tasks:
            for name in PEOPLE:
                tasks.start_soon(person, name)
        result = session.result
        assert result.stats.queries == sum(len(session.journal.answers(name)) for name in PEOPLE)
    assert pairs(result) == tastes.picks()
    assert str(result.guarantee).startswith("Exactly the round-robin allocation")
    algorithm = algorithm_like(mode, in_turn=False)
    replay = await fd.allocate(PEOPLE, MANY, None, algorithm=algorithm, journal=tmp_path / "j.db")
    assert replay.picks == result.picks


async def test_undo_walks_back_and_old_tickets_stay_dead(running):
    tastes = Tastes(items=MANY)
    async with running(MANY) as session:
        ben = session.state.agents["Ben"]
        first = await tap(session, "Ben", tastes.worst)
        early = view(session, "Ben").undo_ticket
        await tap(session, "Ben", tastes.worst)
        late = view(session, "Ben").undo_ticket
        assert [await participant.undo(session, ben, one) for one in (early, late, late)] == [
            False,
            True,
            False,
        ]
        assert await undo(session, "Ben")
    async with running(MANY) as session:
        assert view(session, "Ben").question.items == first.items
        assert not await participant.answer(
            session, session.state.agents["Ben"], first.ticket, first.items[0]
        )
        assert session.journal.answers("Ben") == []


async def test_an_undo_or_a_renaming_neither_loses_nor_repeats_a_call_in_flight(running):
    tastes, calls, started, release = Tastes(), Counter(), anyio.Event(), anyio.Event()

    async def model(query):
        calls[query] += 1
        started.set()
        await release.wait()
        return tastes.best(query.agent, query.items)

    async with running(oracles={"Ana": model}) as session:
        await started.wait()
        await tap(session, "Ben", tastes.worst)
        assert await undo(session, "Ben")
        await organiser.change(session, lambda roster: roster.rename("agent", "Ana", "Anna"))
        release.set()
        result = await finish(session, tastes.best)
    assert pairs(result) == [(agent.replace("Ana", "Anna"), item) for agent, item in tastes.picks()]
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
        result = await finish(session, tastes.best)
    assert pairs(result) == tastes.picks()
    assert flying["most"] == 1
    assert result.stats.retries


async def test_progress_counts_down_truly(running):
    tastes = Tastes(items=[f"item {number}" for number in range(23)])
    async with running(tastes.items) as session:
        for to_go in (5, 4, 3, 2, 1):
            question = view(session, "Ana").question
            assert (question.to_go, question.decisive, picks(session)) == (to_go, to_go == 1, [])
            await tap(session, "Ana", tastes.best)
        assert session.awaited.name == "Ben"


async def test_in_one_sitting_the_last_in_turn_finishes_alone(running):
    tastes, ranked = Tastes(items=MANY), []
    async with running(MANY, mode="sitting") as session:
        while (own := view(session, "Cleo")).question:
            ranked.append(len(own.settled))
            assert [MANY[item] for item in own.settled] == tastes.ranking("Cleo")[: ranked[-1]]
            assert not set(own.question.items) & set(own.settled)
            await tap(session, "Cleo", tastes.best)
        assert ranked == sorted(ranked)
        assert ranked[-1] >= len(MANY) - 6
        assert (await finish(session, tastes.best)).stats.by_agent["Cleo"] == len(ranked)


async def test_she_is_told_when_she_is_asked_again_because_her_favourite_was_taken(running):
    async with running(ITEMS[:5]) as session:
        missed = []
        for name, choice in (("Ben", "ring"), ("Cleo", "desk"), ("Ana", "ring"), ("Ben", "clock")):
            missed.append((await tap(session, name, lambda *_, choice=choice: choice)).missed)
    assert missed == [None, None, None, ITEMS.index("ring")]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(4))
async def test_items_that_tie_are_never_asked_about_together_again(running, mode, seed):
    draw = random.Random(seed)
    values = {name: {item: draw.randrange(1 + seed) for item in MANY} for name in PEOPLE}
    tied = {name: [] for name in PEOPLE}

    def choose(name, items):
        assert all(len(group.intersection(items)) < 2 for group in tied[name])
        if len({values[name][item] for item in items}) > 1:
            return max(items, key=values[name].get)
        return tied[name].append(set(items))

    async with running(MANY, mode=mode) as session:
        result = await finish(session, choose)
    tastes = Tastes(items=MANY)
    tastes.values = values
    assert pairs(result) == tastes.picks()
    assert seed or max(result.stats.by_agent.values()) == 3
    assert not any(one.unproven for one in explain_all(result))


async def test_the_mode_and_the_rules_are_fixed_by_the_first_answer(running):
    async with running(rules=fd.Rules(order="snake"), agents=PEOPLE[::-1]) as session:
        await organiser.switch(session, "sitting")
    async with running() as session:
        assert (session.mode, session.awaited.name) == ("sitting", "Ana")
        await tap(session, "Ben", Tastes().best)
        with pytest.raises(fd.InputError, match="has begun"):
            await organiser.switch(session, "fewest")
    for change, word in (
        ({"mode": "fewest"}, "mode"),
        ({"rules": fd.Rules(order="snake")}, "other rules"),
        ({"rules": fd.Rules(copies={"ring": 2})}, "other rules"),
        ({"agents": PEOPLE[::-1]}, "order of turns"),
        ({"items": MANY}, "another draft"),
        ({"rules": fd.Rules(ties="flexible")}, "flexible ties"),
    ):
        with pytest.raises(fd.InputError, match=word):
            async with running(**change):
                pass


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "rules",
    [
        fd.Rules(order="snake", max_items=2),
        fd.Rules(copies=2, conflicts=[ITEMS[:3]], lottery=True),
        fd.Rules(forbidden={"Cleo": ITEMS[2:], "Ana": ITEMS}, weights={"Ben": 2}),
        fd.Rules(max_items=2, forbidden={"Cleo": ITEMS[:2] + ITEMS[4:]}, complete=True),
        fd.Rules(copies=2, shared={"big": fd.Category(ITEMS[:4], 3)}, assigned={"Ana": ["desk"]}),
    ],
)
async def test_rules_hold_as_in_a_plain_run_across_a_restart_and_a_renaming(running, mode, rules):
    tastes = Tastes()

    async def oracle(query):
        return tastes.values[query.agent][query.item]

    async with running(rules=rules, mode=mode) as session:
        for _ in range(3):
            await tap(session, session.awaited.name, tastes.best)
        await organiser.change(session, lambda roster: roster.rename("item", "desk", "bureau"))
    async with running(rules=rules, mode=mode) as session:
        await organiser.change(session, lambda roster: roster.rename("item", "bureau", "desk"))
        result = await finish(session, tastes.best)
    assert result.picks == (await fd.allocate(PEOPLE, ITEMS, oracle, algorithm="values", rules=rules)).picks
    assert result.guarantee.own_rule is None
