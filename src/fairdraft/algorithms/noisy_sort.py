"""The paper's noisy comparison theorem: insertion sort on Feige, Raghavan, Peleg and Upfal's search.

An item finds its gap in the ranking by a random walk on a binary search tree over the gaps, with a
chain hanging from each leaf. A step first checks that the item lies between the ends of the node's
span. If not it goes back up, and if so it goes down: to a child, or along the chain. Most steps lead
towards the right chain, so a long enough walk ends there. docs/proofs.md proves the constants.
"""

from __future__ import annotations

import functools
import math

import attrs

from fairdraft.algorithms.base import Builtin, may_pick, pick_down, side_by_side
from fairdraft.model.draft import Draft
from fairdraft.model.requests import Matches, Return, Steps

SLIP = 0.03
"""The most that one comparison within a step may err. Any number below 0.2 keeps the bound."""


@functools.lru_cache(maxsize=64)
def votes_for(rho: float) -> tuple[int, float]:
    """The fewest answers, an odd number, whose majority errs at most `SLIP`, and its exact chance of that."""
    votes, error, term = 1, rho, rho * (1 - rho)
    while error > SLIP:
        error -= (1 - 2 * rho) * term
        term *= 4 * rho * (1 - rho) * (votes + 2) / (votes + 3)
        votes += 2
    return votes, error


def walk_length(gaps: int, rho: float, log_risk: float) -> int:
    """The steps after which a walk is outside the right one of `gaps` with chance at most exp(log_risk)."""
    height = (gaps - 1).bit_length()
    if not rho:
        return height
    astray = -math.expm1(3 * math.log1p(-votes_for(rho)[1]))  # A step has three comparisons.
    right, wrong = math.log1p(-astray), math.log(astray)
    steps = ((height - 1) * (right - wrong) - 2 * log_risk) / -(math.log(4) + right + wrong)
    return max(height, math.ceil(steps))


@attrs.frozen
class NoisySort(Builtin):
    handles_noise = True
    needs_rho = True

    def start(self, draft: Draft) -> Steps:
        return side_by_side(self._agent(draft, agent) for agent in may_pick(draft))

    def expected(self, n: int, m: int) -> float:
        return n * m * math.log2(1 + m)

    async def _agent(self, draft: Draft, agent: int) -> Steps:
        log_risk = math.log(draft.delta) - math.log(len(draft.agents) * len(draft.items))
        items = draft.open(agent)
        ranking = items[:1]
        for item in items[1:]:
            steps = walk_length(len(ranking) + 1, draft.rho, log_risk)
            ranking.insert((yield _search(agent, item, ranking, steps, draft.rho)), item)
        yield pick_down(draft, agent, ranking)


async def _search(agent: int, item: int, ranking: list[int], steps: int, rho: float) -> Steps:
    """The gap for `item` in a ranking, best first. Gap g lies just before ranking[g]."""
    votes = votes_for(rho)[0]
    path = [(0, len(ranking))]  # The first and last gap of each node, from the root down.
    chain = 0  # How far the walk is down the chain of a leaf.
    while steps > chain:  # From there on, it could not leave the chain in time.
        first, last = path[-1]
        middle = (first + last) // 2
        # Each end of the span, and whether the item must beat it. Without noise there is nothing to check.
        ends = {
            at: beats for at, beats in ((first - 1, False), (last, True)) if rho and 0 <= at < len(ranking)
        }
        rivals = [*ends, middle] if first < last else [*ends]
        # Steps along a chain that are taken whatever the answers go out together.
        together = min(chain + 1, (steps - chain + 1) // 2)
        pairs = [(item, ranking[at]) for at in rivals for _ in range(votes)] * together
        winners = yield Matches(agent, pairs, care="raw" if rho else "settled")
        verdicts = (2 * winners[at : at + votes].count(item) > votes for at in range(0, len(winners), votes))
        for _ in range(together):
            beaten = dict(zip(rivals, verdicts, strict=False))
            if ends.items() <= beaten.items():
                if first < last:
                    path.append((first, middle) if beaten[middle] else (middle + 1, last))
                else:
                    chain += 1
            elif chain:
                chain -= 1
            else:
                path.pop()
        steps -= together
    yield Return(path[-1][0])
