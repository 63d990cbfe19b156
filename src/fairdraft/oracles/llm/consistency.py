"""How often a model stands by its choice when the options are shown the other way round."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping

import attrs

from fairdraft.model.text import count
from fairdraft.oracles.llm.notebook import Key

STEADY = 0.8
"""The order consistency below which a judge is not to be relied on. On pairs, a coin has 0.5."""


@attrs.frozen(kw_only=True)
class Consistency:
    """The choices that were put in both orders. `str()` gives them in words, and `+` adds them up."""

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


def doubts(model: str, total: Consistency) -> list[str]:
    """The model's contradictions as a doubt about the allocation, so that they reach every report."""
    if total.agreed == total.questions:
        return []
    said = (
        f"{model} changed its mind with the order shown in {total.questions - total.agreed:,} of "
        f"{count(total.questions, 'choice')}, which were settled by scoring the items"
    )
    said += f" ({total.tied:,} tied, and fell to the item listed first)" if total.tied else ""
    unfit = total.agreed < STEADY * total.questions
    return [said + ", so do not rely on this allocation" * unfit]


def measure(replies: Mapping[Key, float]) -> defaultdict[str, Consistency]:
    """By the digest of the agent."""
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for key, forwards in replies.items():
        if key.backwards or (backwards := replies.get(key._replace(backwards=True))) is None:
            continue
        last = len(key.items) - 1
        one, other = (replies.get(Key(key.agent, (key.items[int(at)],))) for at in (forwards, backwards))
        counts[key.agent].update(
            questions=1,
            agreed=int(forwards == backwards),
            first_shown=int((forwards, backwards) == (0, last)),
            last_shown=int((forwards, backwards) == (last, 0)),
            tied=int(forwards != backwards and one is not None and one == other),
        )
    return defaultdict(Consistency, {agent: Consistency(**own) for agent, own in counts.items()})
