"""With `rank`, the algorithms ask only `Rank` questions, and still give the round-robin picks."""

import random

import anyio
import pytest
from helpers import draft, draft_sync, instance
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import pairs, round_robin
from ruled_drafts import drafts, reference

import fairdraft as fd
from fairdraft.algorithms import Frugal, Sort, Tournament
from fairdraft.cli import main
from fairdraft.oracles.inbox import Inbox
from fairdraft.oracles.ranking import RankingOracle
from fairdraft.oracles.simulated import NoisyOracle

KINDS = [Frugal, Tournament, Sort]


class Ranker:
    """Ranks truly, stops after `stop` items or at a place fixed by the question, and can dawdle."""

    def __init__(self, values, stop=None, dawdle=None):
        self.values, self.stop, self.asked = values, stop, []
        self.dawdle = None if dawdle is None else random.Random(dawdle)

    async def __call__(self, query):
        assert type(query) is fd.Rank
        self.asked.append(query)
        for _ in range(self.dawdle.choice([0, 1, 30]) if self.dawdle else 0):
            await anyio.lowlevel.checkpoint()
        ranking = sorted(sorted(query.items), key=lambda item: -self.values[query.agent][item])
        return ranking[: 1 + sum(query.items) % len(ranking) if self.stop == "anywhere" else self.stop]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=50)
@given(
    st.sampled_from(["uniform", "identical", "alike", "opposed", "tied"]),
    st.integers(1, 6),
    st.integers(1, 60),
    st.sampled_from([3, 4, 7, 20]),
    st.sampled_from([None, 1, 2, "anywhere"]),
    st.randoms(use_true_random=True),
)
def test_the_picks_are_round_robins(kind, preferences, n, m, rank, stop, draw):
    values = instance(preferences, n, m, draw.randrange(1000))
    hint = draw.choice([None, draw.sample(range(m), m // 2), values, -values, dict(enumerate(values[0]))])
    options = {"whole": draw.random() < 0.5} if kind is Sort else {"hint": hint}
    ranker = Ranker(values, stop)
    result = draft_sync(values, ranker, algorithm=kind(rank=rank, **options))
    assert pairs(result) == round_robin(values)
    assert result.guarantee.holds
    assert all(2 <= len(query.items) <= rank for query in ranker.asked)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(drafts(), st.integers(3, 5), st.sampled_from([None, 1]))
def test_every_rule_is_kept(kind, drawn, rank, stop):
    values, rules = drawn
    result = draft_sync(values, Ranker(values, stop), algorithm=kind(rank=rank), rules=rules)
    assert pairs(result) == reference(values, rules)


@pytest.mark.anyio
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rules", [None, fd.Rules(order="snake", copies=2, forbidden={1: range(30)})])
async def test_timing_changes_no_question(kind, rules):
    values = instance("alike", 7, 40)
    rankers = [Ranker(values, "anywhere", dawdle) for dawdle in (None, 1, 2)]
    for ranker in rankers:
        await draft(values, ranker, algorithm=kind(rank=6), rules=rules)
    assert len({frozenset(ranker.asked) for ranker in rankers}) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_wrong_rankings_are_outvoted(kind):
    for seed in range(4):
        values = instance("uniform", 3, 30, seed)
        oracle = NoisyOracle(values, rho=0.2, seed=seed)
        result = draft_sync(values, oracle, algorithm=kind(rank=8), rho=0.2, delta=0.001)
        assert pairs(result) == round_robin(values)
        assert result.guarantee.holds


@pytest.mark.parametrize(
    "algorithm", [*(kind(rank=5) for kind in KINDS), Frugal(rank=5, hint=range(50))], ids=str
)
def test_random_answers_end_without_a_guarantee(algorithm):
    draw = random.Random(0)

    async def oracle(query):
        return draw.sample(query.items, draw.randint(1, len(query.items)))

    result = fd.allocate_sync(range(3), range(50), oracle, algorithm=algorithm, budget=2000)
    assert sorted(pick.item for pick in result.picks) == list(range(50))
    assert not result.guarantee.holds


@pytest.mark.parametrize(
    ("preferences", "questions", "showings"), [("uniform", 75, 1.45), ("identical", 120, 2.3)]
)
def test_the_cost_of_twenty_at_a_time(preferences, questions, showings):
    for seed in range(5):
        ranker = Ranker(values := instance(preferences, 10, 100, seed))
        assert draft_sync(values, ranker, algorithm=Frugal(rank=20)).stats.queries <= questions
        assert sum(len(query.items) for query in ranker.asked) <= showings * values.size
        assert draft_sync(values, algorithm=Tournament(rank=20)).stats.round_trips <= 16
        assert draft_sync(values, algorithm=Sort(rank=20)).stats.round_trips <= 6


@pytest.mark.parametrize("kind", [Frugal, Tournament])
def test_a_right_hint_shows_each_item_about_once(kind):
    values = instance("identical", 10, 100)
    assert draft_sync(values, algorithm=kind(rank=20, hint=values)).stats.queries <= 60


def test_a_handed_in_ranking_leaves_the_rest_tied():
    oracle = RankingOracle({"x": ["d", "b"], "y": []})
    result = fd.allocate_sync(["x", "y"], list("abcde"), oracle, algorithm=Frugal(rank=4))
    assert [pick.item for pick in result.picks] == list("dabce")


@pytest.mark.anyio
async def test_an_inbox_takes_rankings():
    async def reply():
        while query := await inbox.question("x"):
            with pytest.raises(fd.InputError, match="twice"):
                await inbox.submit(query, [query.items[0]] * 2)
            await inbox.submit(query, sorted(query.items, reverse=True)[:2])

    async with anyio.create_task_group() as tasks:
        with Inbox() as inbox:
            tasks.start_soon(reply)
            result = await fd.allocate(["x"], list("abcde"), inbox, algorithm=Tournament(rank=4))
    assert [pick.item for pick in result.picks] == list("edcba")


def test_the_options():
    assert repr(Sort()) == "Sort(choose=2, whole=True)"
    assert repr(Frugal(rank=9, hint=[1])) == "Frugal(choose=2, rank=9)"
    with pytest.raises(fd.InputError, match="choose or rank, not both"):
        Tournament(choose=3, rank=3)
    with pytest.raises(fd.InputError, match="rank must be"):
        Sort(rank=1)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--algorithm frugal --rank 6", "frugal: 2 questions"),
        ("--algorithm values --rank 6", "--rank works with"),
        ("--algorithm sort --questions 60", "--questions works with robust, not with sort"),
        ("--algorithm robust --questions 1", "too few"),
        ("--rank 6", "--rank is about questions"),
    ],
)
def test_the_flags(flags, said, tmp_path, capsys):
    (path := tmp_path / "values.csv").write_text("who,a,b,c,d\nAna,0,2,5,9\nBen,9,5,2,0\n")
    main(["run", str(path), *flags.split()])
    assert said in "".join(capsys.readouterr())
