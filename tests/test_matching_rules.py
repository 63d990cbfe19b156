"""The rules complete, flexible ties, shared caps and assigned items."""

import random
from collections import Counter

import attrs
import numpy as np
import pytest
from brute_force import allocations, brute_force, fullest, small_draft
from reference import pairs

import fairdraft as fd
from fairdraft.algorithms import Frugal, Sort, Tournament, Values
from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.core.estimate import estimate
from fairdraft.files import read_preferences
from fairdraft.model import placements
from fairdraft.model.draft import Draft
from fairdraft.model.rules import agree
from fairdraft.oracles.simulated import NoisyOracle

ALGORITHMS = [*BY_NAME, Tournament(choose=3), Frugal(choose=4), Sort(whole=False)]
ALGORITHMS += [Tournament(rank=3), Frugal(rank=3), Sort(rank=3)]
FLEXIBLE = {"ties": "flexible", "quotas": False}


def run(values, rules, oracle=None, algorithm="values", **options):
    agents, items = range(len(values)), range(len(values[0]))
    oracle = oracle or fd.TableOracle(values)
    return fd.allocate_sync(agents, items, oracle, rules=rules, algorithm=algorithm, **options)


@pytest.mark.parametrize("algorithm", ALGORITHMS, ids=str)
def test_every_algorithm_gives_the_picks_of_brute_force(algorithm):
    first = 100 * ALGORITHMS.index(algorithm)
    for seed in range(first, first + 24):
        values, rules = small_draft(seed, complete=seed % 3 > 0)
        expected, result = brute_force(values, rules), run(values, rules, algorithm=algorithm)
        assert (pairs(result), result.guarantee.holds) == (expected, True), seed
        if seed % 4 == 0 and algorithm != "robust":
            noisy = NoisyOracle(values, rho=0.1, seed=seed)
            assert pairs(run(values, rules, noisy, algorithm, rho=0.1, delta=1e-6)) == expected, seed


@pytest.mark.parametrize("complete", [False, True])
def test_flexible_ties_give_the_picks_of_brute_force(complete):
    changed = 0
    for seed in range(100):
        values, rules = small_draft(seed, complete=complete, **FLEXIBLE)
        rho = 0.1 * (seed % 10 == 0)
        oracle, algorithm = NoisyOracle(values, rho=rho, seed=seed), "values" if seed % 4 else "majority"
        picks = pairs(run(values, rules, oracle, algorithm, rho=rho, delta=1e-6))
        assert picks == brute_force(values, rules), seed
        changed += picks != pairs(run(values, attrs.evolve(rules, ties="fixed")))
    assert changed > 5


def test_under_complete_just_the_picks_of_the_fullest_allocations_are_open_whoever_goes_next():
    for seed in range(100):
        (values, rules), draw = small_draft(seed, complete=True), random.Random(seed)
        n, m = len(values), len(values[0])
        draft, left = Draft(agree(range(n), range(m), rules)), fullest(allocations(n, m, rules))
        most = len(left[0])
        while draft.turn is not None and draft.terms.personal:
            left = [one for one in left if one.issuperset(draft.picks)]
            able = list(filter(draft.can_pick, range(n)))
            is_open = {(agent, item) for agent in able for item in draft.open(agent)}
            assert is_open == frozenset().union(*left).difference(draft.picks), seed
            if draw.random() < 0.3:
                draft.pass_turn()
            else:
                draft.give_turn(agent := draw.choice(able))
                draft.take(draw.choice(draft.open(agent)))
        assert len(draft.picks) == most or not draft.terms.personal, seed


@pytest.mark.parametrize("ties", ["fixed", "flexible"])
@pytest.mark.parametrize("rules", [{"forbidden": {1: [1]}}, {"order": [0, 0, 1]}])
def test_complete_strands_nobody_where_another_could_take_everything(rules, ties):
    values = [[2, 1], [2, 1]]
    assert run(values, fd.Rules(**rules, ties=ties)).bundles[1] == []
    bundles = run(values, fd.Rules(**rules, ties=ties, complete=True)).bundles
    assert bundles == ({0: [1], 1: [0]} if "forbidden" in rules else {0: [0], 1: [1]})


@pytest.mark.parametrize("algorithm", ["tournament", "robust", Tournament(rank=5)], ids=str)
def test_the_order_of_the_answers_changes_nothing(algorithm):
    values = np.random.default_rng(0).random((4, 24)) + np.linspace(0, 3, 24)
    rules = fd.Rules(
        complete=True,
        max_items=6,
        forbidden={0: range(14), 3: range(8)},
        assigned={1: [23, 22], 2: [0]},
        shared={"cap": fd.Category(range(4, 10), 4)},
    )

    def played(seed):
        stepper, draw, asked = (
            fd.Stepper(range(4), range(24), algorithm, rules),
            random.Random(seed),
            Counter(),
        )
        while pending := stepper.pending():
            query = pending[0] if seed == 0 else pending[-1] if seed == 1 else draw.choice(pending)
            ranking = sorted(query.items, key=values[query.agent].__getitem__, reverse=True)
            if algorithm == "robust" and sum(query.items) % 4 == 0:
                ranking.reverse()
            stepper.answer(query, ranking if isinstance(query, fd.Rank) else ranking[0])
            asked[query] += 1
        return asked, stepper.picks

    assert played(0) == played(1) == played(2)


def test_the_double_round_robin_keeps_the_rules():
    for seed in range(80):
        values, rules = small_draft(seed, complete=seed % 2 == 0, order="round-robin", weights=None)
        result = run(np.subtract(values, 1.5), rules, algorithm="double")
        allowed = allocations(len(values), len(values[0]), rules)
        assert frozenset(pairs(result)) in allowed, seed
        assert result.guarantee.holds, seed
        assert not rules.complete or len(result.picks) == max(map(len, allowed)), seed


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, [0, 0, 1, 2, 1, 2, 0, 1]),
        ({"order": "snake"}, [0, 0, 1, 2, 2, 1, 0, 1]),
        ({"order": [0, 0, 0, 1, 2]}, [0, 0, 0, 1, 2, 0, 0, 0]),
        ({"weights": {0: 2}}, [0, 0, 1, 2, 0, 1, 2, 0]),
    ],
)
def test_assigned_items_come_first_and_use_up_first_turns(rules, expected):
    result = run([[0] * 8] * 3, fd.Rules(assigned={0: [6, 7]}, **rules))
    assert [pick.agent for pick in result.picks] == expected
    assert result.bundles[0][:2] == [6, 7]


STORED = [
    fd.Rules(copies=2, max_items=2),
    fd.Rules(copies=2, max_items=2, complete=True),
    fd.Rules(copies=2, max_items=2, ties="flexible"),
    fd.Rules(copies=2, max_items=2, assigned={1: [2]}),
    fd.Rules(copies=2, max_items=2, shared={"Reed": fd.Category([0, 1], 3)}),
]
BIDS = [[2, 2, 0], [2, 2, 0], [1, 1, 2]]


@pytest.mark.parametrize("rules", STORED[1:])
def test_a_stepper_carries_on_from_each_save_under_its_own_rules_only(rules):
    def restored(saved, rules=rules):
        return fd.Stepper(range(3), range(3), "values", rules, saved=saved)

    stepper = restored(None)
    while stepper.result is None:
        query = stepper.pending()[-1]
        stepper.answer(query, BIDS[query.agent][query.item])
        stepper = restored(stepper.save())
    assert pairs(stepper.result) == brute_force(BIDS, rules)
    with pytest.raises(fd.InputError, match="its rules differ"):
        restored(stepper.save(), STORED[0])


@pytest.mark.anyio
@pytest.mark.parametrize("rules", STORED[1:])
async def test_a_journal_replays_the_draft_as_it_was_decided(rules, tmp_path):
    draft, options = (range(3), range(3)), {"rules": rules, "journal": tmp_path / "draft.db"}
    first = await fd.allocate(*draft, fd.TableOracle(BIDS), algorithm="values", **options)
    for algorithm in "values", "sort":
        again = await fd.allocate(*draft, None, algorithm=algorithm, **options)
        assert pairs(again) == pairs(first) == brute_force(BIDS, rules)


def test_the_guarantee_names_the_rules_that_change_what_a_turn_means():
    texts = [str(run(BIDS, rules).guarantee) for rules in STORED[:4]]
    for text, words in zip(texts, ["allocation,", "complete", "matching", "assigned"], strict=True):
        assert [words in other for other in texts] == [other == text for other in texts]


def test_an_estimate_allows_for_assigned_items_and_shared_caps():
    def cost(**rules):
        return estimate(30, 4000, algorithm="values", rules=fd.Rules(**rules)).queries[1]

    assert 30 * 1500 < cost(assigned={0: range(2000)}, complete=True, ties="flexible") < 30 * 2500
    assert 30 * 700 < cost(shared={"closed": fd.Category(range(3000), 0)}) < 30 * 1300


OVERLAPPING = {"a": fd.Category([0, 1], 1), "b": fd.Category([1, 2], 1)}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"complete": True, "conflicts": [(0, 1), (1, 2)]},
            r"complete .* \[0, 1\] and the conflict \[1, 2\]",
        ),
        ({"complete": True, "categories": OVERLAPPING}, "complete .* category 'a' and the category 'b'"),
        ({"complete": True, "shared": OVERLAPPING}, "complete .* shared cap 'a' and the shared cap 'b'"),
        ({"ties": "flexible", "shared": OVERLAPPING}, "flexible ties .* shared cap 'a'"),
        ({"ties": "flexible", "conflicts": [(0, 1)]}, r"flexible ties .* conflict \[0, 1\]"),
        ({"ties": "loose"}, "'fixed' or 'flexible'"),
        ({"complete": "yes"}, "true or false"),
        ({"shared": {"a": [0, 1]}}, "must be a fairdraft.Category"),
        ({"shared": {"a": fd.Category([7], 1)}}, "'a' names 7"),
        ({"assigned": {5: [0]}}, "names 5"),
        ({"assigned": {0: 1}}, "must be a list"),
        ({"assigned": {0: [1], 1: [1]}}, "assigned to 2 agents"),
        ({"assigned": {0: [1]}, "forbidden": {0: [1]}}, "forbidden allows none"),
        ({"assigned": {0: [0, 1]}, "max_items": 1}, "max_items allows 1"),
        ({"assigned": {0: [0, 1]}, "categories": OVERLAPPING}, "category 'a' allows 1"),
        ({"assigned": {0: [0], 1: [1]}, "shared": OVERLAPPING}, "shared cap 'a' is 1, but 2"),
    ],
)
def test_what_cannot_be_kept_is_refused_by_name_before_any_question(rules, message):
    with pytest.raises(fd.InputError, match=message):
        fd.Stepper(range(3), range(3), "values", fd.Rules(**rules))


@pytest.mark.parametrize(
    "rules",
    [
        {"complete": True, "conflicts": [(0, 1), (1, 2), (0, 2)], "copies": 2},
        {"complete": True, "ties": "flexible", "categories": OVERLAPPING, "max_items": 1},
        {"shared": OVERLAPPING},
    ],
)
def test_groups_may_overlap_where_that_does_no_harm(rules):
    assert pairs(run(BIDS, fd.Rules(**rules))) == brute_force(BIDS, fd.Rules(**rules))


@pytest.mark.parametrize("algorithm", ["tournament", "robust", "double"])
def test_flexible_ties_are_refused_where_ties_are_not_known_before_the_picks(algorithm):
    oracle = (lambda query: query.first) if algorithm == "tournament" else None
    with pytest.raises(fd.InputError, match=f'cannot be kept by {algorithm}.*algorithm="values"'):
        run(BIDS, fd.Rules(ties="flexible"), oracle, algorithm)
    assert run(BIDS, fd.Rules(ties="flexible"), algorithm=Values(median=3)).picks


@pytest.mark.filterwarnings("error")
def test_under_flexible_ties_a_table_is_asked_for_values_with_a_warning_if_that_overrides_a_choice():
    rules, expected = STORED[2], brute_force(BIDS, STORED[2])
    assert pairs(fd.allocate_sync(range(3), range(3), fd.TableOracle(BIDS), rules=rules)) == expected
    for algorithm in "frugal", Sort(rank=3):
        with pytest.warns(UserWarning, match="flexible ties need values"):
            assert pairs(run(BIDS, rules, algorithm=algorithm)) == expected


def test_a_network_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(placements, "MAX_NODES", 7)
    with pytest.raises(fd.InputError, match="too large for complete"):
        run(BIDS, STORED[1])


def test_no_lottery_strands_a_student_of_preflib_00038(shared_data):
    table = read_preferences(shared_data / "preflib" / "00038-00000001.soi", unlisted="forbidden")

    def placed(seed, complete):
        rules = attrs.evolve(table.rules, max_items=1, lottery=True, complete=complete)
        oracle = fd.TableOracle(table.values)
        return len(fd.allocate_sync(table.agents, table.items, oracle, rules=rules, seed=seed).picks)

    assert min(placed(seed, False) for seed in range(10)) < len(table.agents)
    assert {placed(seed, True) for seed in range(10)} == {len(table.agents)}


def test_few_reviews_of_preflib_00037_go_to_reviewers_who_did_not_want_them(shared_data):
    table = read_preferences(shared_data / "preflib" / "00037-00000003.cat")
    rules = attrs.evolve(table.rules, copies=3, max_items=3, complete=True, ties="flexible")
    oracle = fd.TableOracle(table.values, table.agents, table.items)
    picks = fd.allocate_sync(table.agents, table.items, oracle, rules=rules, algorithm="values").picks
    cells = [(table.agents.index(pick.agent), table.items.index(pick.item)) for pick in picks]
    assert Counter(pick.item for pick in picks) == dict.fromkeys(table.items, 3)
    assert sum(table.words.get(table.values[cell]) not in ("yes", "maybe") for cell in cells) <= 60
