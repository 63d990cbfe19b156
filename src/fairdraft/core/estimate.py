"""What a draft will cost, before anything is asked.

The algorithm is rehearsed on made-up preferences: once with agents who have nothing in common, and
once with agents who all want the same. A large draft is rehearsed in miniature at growing sizes,
and the trend of the last ones is carried on to its real size.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from fairdraft.algorithms.base import Builtin
from fairdraft.algorithms.catalogue import BY_NAME, plan_for
from fairdraft.algorithms.robust import Robust
from fairdraft.core.block_stepper import BlockStepper
from fairdraft.core.blocks import Block
from fairdraft.model.checks import Rho, noise_levels, whole
from fairdraft.model.draft import Draft
from fairdraft.model.errors import UnsettledError
from fairdraft.model.noise import log_odds
from fairdraft.model.queries import ToRank
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Category, Rules, Terms, agree

EFFORT = 120_000
"""About the most questions, and the most pairs of an agent and an item, in one rehearsal."""

LOUDEST = 0.25
"""Above this rho, repeats are too many to rehearse, and are scaled up by their known rate of growth."""

USUAL_RHO = 0.1
"""The rate of error that is supposed under rho="auto"."""

_FEW = 4
"""A count up to this is the same in a miniature."""


@attrs.frozen(kw_only=True)
class Estimate:
    """Mean costs as (low, high), between unlike and identical preferences. They are not bounds.

    `str()` gives them as a sentence.
    """

    queries: tuple[int, int]
    per_agent: tuple[int, int]
    """The mean over the agents who can get a turn."""
    round_trips: tuple[int, int]
    items_shown: tuple[int, int] = (0, 0)
    """The items in all the questions together, by which a language model charges."""
    extrapolated: bool
    """Whether the draft was too large or too noisy to rehearse as it is, so that the figures are rougher."""

    def __str__(self) -> str:
        queries, trips = self.queries[1] != 1, self.round_trips[1] != 1
        return (
            f"{'Roughly' if self.extrapolated else 'About'} {span(self.queries)} question{'s' * queries} "
            f"({span(self.per_agent)} an agent) in {span(self.round_trips)} round trip{'s' * trips}."
        )


def estimate(
    agents: int | Iterable[Any],
    items: int | Iterable[Any],
    *,
    algorithm: str | Algorithm = "tournament",
    rules: Rules | None = None,
    rho: Rho = 0.0,
    delta: float = 0.05,
) -> Estimate:
    """The questions and round trips that `allocate` will take, if answers are wrong with chance `rho`.

    `agents` and `items` are lists, or just how many there are. This takes a few seconds at most
    sizes. A hint is ignored, and "auto" is costed at a rate of 0.1. For `robust`, the range runs from a
    consistent judge to one who errs.
    It blocks, but may be called with or without a running event loop.
    """
    terms = agree(_named("agents", agents), _named("items", items), rules)
    draft = Draft(terms, *noise_levels(rho, delta))
    if isinstance(algorithm, Builtin) and getattr(algorithm, "hint", None) is not None:
        plan_for(algorithm, draft)  # Refuses a bad hint. A good one says nothing of made-up preferences.
        algorithm = attrs.evolve(cast(Any, algorithm), hint=None)
    chosen = BY_NAME.get(algorithm) if isinstance(algorithm, str) else algorithm
    if isinstance(chosen, Robust):
        draft = Draft(terms)  # It repeats nothing, whatever rho is.
        costs = _robust_costs(draft, chosen)
    else:
        costs = [_cost(draft, algorithm, alike) for alike in (False, True)]
    low, high = np.sort([cost for cost, _ in costs], axis=0)
    queries, trips, shown = ((round(a), round(b)) for a, b in zip(low, high, strict=True))
    asked = max(1, sum(draft.reach(agent) > 0 for agent in range(len(draft.agents))))
    return Estimate(
        queries=queries,
        per_agent=(round(low[0] / asked), round(high[0] / asked)),
        round_trips=trips,
        items_shown=shown,
        extrapolated=_true_rho(draft) > LOUDEST or not all(whole_draft for _, whole_draft in costs),
    )


def _robust_costs(draft: Draft, algorithm: Robust) -> list[tuple[NDArray[np.float64], bool]]:
    """For a consistent judge, who is rehearsed, and for one who errs, who uses all that she may be asked."""
    erring = np.array(algorithm.cost_of_estimates(draft), dtype=np.float64)
    if not algorithm.tries_proof(draft):
        return [(erring, True)] * 2
    unlimited = attrs.evolve(algorithm, questions=None)
    (unlike, measured), (alike, also_measured) = (_cost(draft, unlimited, same) for same in (False, True))
    high = np.maximum(alike, erring) if algorithm.questions is None else erring
    return [(np.minimum(unlike, high), measured), (high, also_measured)]


def _cost(draft: Draft, algorithm: str | Algorithm, alike: bool) -> tuple[NDArray[np.float64], bool]:
    """Questions, round trips and items shown, and whether they were measured at full size."""
    expected, rho = _expected(draft, algorithm), min(_true_rho(draft), LOUDEST)
    told: Rho = "auto" if draft.stated_rho == "auto" else rho
    excess = math.log(_excess(len(draft.agents)) * _excess(len(draft.items)))
    steps = math.ceil(excess / math.log(4))  # Each size has about 4 times the pairs of the last.
    trend: list[NDArray[np.float64]] = []
    last = 1.0
    for step in range(steps + 1):
        small = draft.terms if step == steps else _miniature(draft, step / steps)
        share = _expected(Draft(small), algorithm) / expected
        # With delta shrunk in step with the questions, each is repeated as often as at full size.
        delta = min(draft.delta * share, draft.delta) or draft.delta
        cost = _rehearse(small, algorithm, alike, rho, told, delta)
        trend.append(np.maximum(cost, 1) / (share, 1, share))
        coming = max(cost[0] * cost[0] / last, 4 * len(small.agents) * len(small.items))
        last = max(cost[0], 1)
        if 0 < step < steps and coming > EFFORT:
            back = min(step, 2)
            cost = trend[-1] * (trend[-1] / trend[-1 - back]) ** ((steps - step) / back)
            break
    if _true_rho(draft) > rho:
        slower = (1 - 2 * rho) / (1 - 2 * draft.rho)
        more = slower * log_odds(rho) / log_odds(draft.rho)
        cost *= (more, slower if cost[1] > 1 else 1, more)
    return cost, step == steps


def _rehearse(
    terms: Terms, algorithm: str | Algorithm, alike: bool, rho: float, told: Rho, delta: float
) -> NDArray[np.float64]:
    """Mean questions, round trips and items shown, over more runs where they are cheap."""
    n, m = len(terms.agents), len(terms.items)
    runs: list[tuple[int, int, int]] = []
    for seed in range(8):
        draw, shown = random.Random(seed), 0
        rows = np.random.default_rng(seed).random((1 if alike else n, m)).tolist() * (n if alike else 1)
        run = BlockStepper(terms.agents, terms.items, algorithm, terms.rules, told, delta, 0)
        try:
            while run.advance() and run.opened:
                block = run.opened.popleft()
                shown += sum(len(one) if isinstance(one, tuple) else 1 for one in block.questions)
                run.fill_in_numbers(block, _answers(block, rows[block.agent], rho, draw))
        except UnsettledError:  # A rare run of bad luck, which delta allows.
            if runs or seed < 7:
                continue
            raise
        stats = run.stats()
        runs.append((stats.queries, stats.round_trips, shown))
        if len(runs) * max(stats.queries, n * m) > EFFORT / 16:
            break
    return np.asarray(np.mean(runs, axis=0))


def _answers(block: Block, values: list[float], rho: float, draw: random.Random) -> list[Any]:
    """An agent's answers by her values. With chance `rho` she muddles a value, or her best two items."""
    answers: list[Any] = []
    for question in block.questions:
        wrong = draw.random() < rho
        if isinstance(question, tuple):
            ranking = sorted(question, key=values.__getitem__, reverse=True)
            if wrong:
                ranking[:2] = ranking[1], ranking[0]
            answers.append(ranking if isinstance(question, ToRank) else ranking[0])
        else:
            answers.append(draw.random() if wrong else values[question])
    return answers


def _miniature(draft: Draft, power: float) -> Terms:
    """The draft with every count raised to `power`, which keeps it short of items or of turns as it was."""

    def fewer(count: int) -> int:
        return round(min(count, _FEW) * math.pow(_excess(count), power))

    def spaced(things: Sequence[Any]) -> dict[Any, int]:
        kept = fewer(len(things))
        return {things[at]: at for at in (place * len(things) // kept for place in range(kept))}

    terms = draft.terms
    agents, items, rules = spaced(terms.agents), spaced(terms.items), terms.rules
    turns = {at: min(terms.caps[at], max(len(draft.turns(at)), 1)) for at in agents.values()}

    def kept(group: Iterable[Any]) -> list[Any]:
        return [item for item in group if item in items]

    # Items assigned in advance are left out, with the turns and copies that they use.
    taken = Counter(item for _, item in terms.assigned)
    left = {item: terms.copies[at] - taken[at] for item, at in items.items()}
    # Without the floor of `fewer`, which would leave copies to spare where the real draft has none.
    copies = {item: stock and round(stock**power) for item, stock in left.items()}

    def in_proportion(cap: Category) -> Category:
        stock = sum(terms.copies[terms.item_numbers[item]] for item in cap.items)
        share = sum(copies[item] for item in kept(cap.items)) / max(stock, 1)
        return Category(kept(cap.items), math.ceil(cap.limit * share))

    rules = attrs.evolve(
        rules,
        order=rules.order if isinstance(rules.order, str) else [one for one in rules.order if one in agents],
        weights={agent: weight for agent, weight in (rules.weights or {}).items() if agent in agents},
        max_items={agent: fewer(turns[at]) for agent, at in agents.items()},
        copies=copies,
        forbidden={agent: kept(barred) for agent, barred in rules.forbidden.items() if agent in agents},
        conflicts=[group for conflict in rules.conflicts if len(group := set(kept(conflict))) > 1],
        categories={
            name: Category(kept(one.items), fewer(one.limit)) for name, one in rules.categories.items()
        },
        shared={name: in_proportion(cap) for name, cap in rules.shared.items()},
        assigned={},
        # Neither adds a question, and the rounded limits of a miniature might not allow them.
        complete=False,
        ties="fixed",
    )
    return agree(list(agents), list(items), rules)


def _true_rho(draft: Draft) -> float:
    return USUAL_RHO if draft.stated_rho == "auto" else draft.rho


def _excess(count: int) -> float:
    return max(count / _FEW, 1)


def _expected(draft: Draft, algorithm: str | Algorithm) -> float:
    return max(plan_for(algorithm, draft).expected, 1)


def _named(name: str, things: int | Iterable[Any]) -> Any:
    return range(whole(name, things, 0)) if isinstance(things, Integral) else things


def span(bounds: tuple[int, int]) -> str:
    """Both ends to two significant digits, or one number if they are then the same."""
    return " to ".join(dict.fromkeys(f"{round(number, 2 - len(str(number))):,}" for number in bounds))
