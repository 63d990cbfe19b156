"""Whether a model stands by a choice in the other order, and whether its scores tie."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from fairdraft.model.text import count
from fairdraft.oracles.llm.cache import Key

STEADY = 0.8
"""The order consistency below which a judge is not to be relied on. On pairs, a coin has 0.5."""
STEADY_ON_CLOSE_PAIRS = 0.6
"""The same for `robust`, which shows two items again just because they are close."""


@attrs.frozen(kw_only=True)
class Consistency:
    """The choices that were put in both orders. `str()` gives them in words, and `+` adds them up.

    Within rankings, a choice is a pair of items that has been shown each way round.
    """

    questions: int = 0
    agreed: int = 0
    """Those with the same item chosen in both orders. The others are contradictions."""
    first_shown: int = 0
    """Contradictions in which the model took the option shown first both times."""
    last_shown: int = 0
    tied: int = 0
    """Contradictions that the two items' scores left open, so that the order of the list decided."""

    @property
    def rate(self) -> float | None:
        """The share that agreed, or None without questions."""
        return self.agreed / self.questions if self.questions else None

    def __add__(self, other: Consistency) -> Consistency:
        return Consistency(**{name: own + getattr(other, name) for name, own in attrs.asdict(self).items()})

    def __str__(self) -> str:
        if not self.questions:
            return "nothing was asked in both orders"
        share = 100 * self.agreed // self.questions
        parts = [f"{self.agreed:,} of {self.questions:,} choices ({share}%) were the same in both orders"]
        for number, words in (
            (self.first_shown, "went to the option shown first"),
            (self.last_shown, "went to the option shown last"),
            (self.tied, "ended in equal scores and fell to the item listed first"),
        ):
            parts += [f"{number:,} {words}"] if number else []
        return "; ".join(parts)


def doubts(model: str, total: Consistency, *, both_orders: bool = True, robust: bool = False) -> list[str]:
    """The model's contradictions as a doubt about the allocation, so that they reach every report."""
    if total.agreed == total.questions:
        return []
    said = (
        f"{model} changed its mind with the order shown in {total.questions - total.agreed:,} of "
        f"{count(total.questions, 'choice')}" + ", which were settled by scoring the items" * both_orders
    )
    said += f" ({total.tied:,} tied, and fell to the item listed first)" if total.tied else ""
    unfit = total.agreed < (STEADY_ON_CLOSE_PAIRS if robust else STEADY) * total.questions
    return [said + ", so do not rely on this allocation" * unfit]


def measure(replies: Mapping[Key, Any]) -> defaultdict[str, Consistency]:
    """By the digest of the agent."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for agent, one, other, first_shown, last_shown in _in_both_orders(replies):
        scores = [replies.get(Key(agent, (item,))) for item in (one, other)]
        counts[agent].update(
            questions=1,
            agreed=int(one == other),
            first_shown=int(first_shown),
            last_shown=int(last_shown),
            tied=int(one != other and scores[0] is not None and scores[0] == scores[1]),
        )
    return defaultdict(Consistency, {agent: Consistency(**own) for agent, own in counts.items()})


def tied_scores(replies: Mapping[Key, Any], agent: str) -> str | None:
    """In words, if nearly all of an agent's scores equal another, and they take few values."""
    scores = Counter(
        score
        for key, score in replies.items()
        if key.agent == agent and len(key.items) == 1 and not key.repeat
    )
    total, shared = scores.total(), [times for times in scores.values() if times > 1]
    equal_pairs = sum(times * (times - 1) for times in shared)
    if total < 3 or sum(shared) < 0.75 * total or equal_pairs < 0.15 * total * (total - 1):
        return None
    return f"{total:,} items got only {count(len(scores), 'different score')}"


def _in_both_orders(replies: Mapping[Key, Any]) -> Iterator[tuple[str, str, str, bool, bool]]:
    """For each choice: the agent, the two winners, and whether both were shown first, or both last."""
    first_won: dict[tuple[str, str, str], bool] = {}
    for key, places in replies.items():
        if len(key.items) == 1:
            continue
        mirror = replies.get(key._replace(backwards=not key.backwards))
        if key.ranking or mirror is None:
            for pair, won in _pairs(key, places):
                first_won.setdefault((key.agent, *pair), won)
        elif not key.backwards:
            both, last = (places[0], mirror[0]), len(key.items) - 1
            yield key.agent, key.items[both[0]], key.items[both[1]], both == (0, last), both == (last, 0)
    for (agent, a, b), won in first_won.items():
        if a < b and (swapped := first_won.get((agent, b, a))) is not None:
            yield agent, a if won else b, b if swapped else a, won and swapped, not (won or swapped)


def _pairs(key: Key, places: tuple[int, ...]) -> Iterator[tuple[tuple[str, str], bool]]:
    """Each pair that a reply decides, in the order shown, with whether the first of the two won."""
    left = set(range(len(key.items)))
    for winner in places:
        left.remove(winner)
        for loser in left:
            first, second = sorted((winner, loser), reverse=key.backwards)
            yield (key.items[first], key.items[second]), first == winner
