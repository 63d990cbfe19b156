"""What a model will cost, and what it has cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean, pstdev

import attrs

from fairdraft.core.estimate import Estimate, span
from fairdraft.model.text import count
from fairdraft.oracles.llm.prompts import Card, Kind, Prompt, Question
from fairdraft.oracles.llm.sender import Limits
from fairdraft.oracles.llm.window import CHARACTERS_PER_TOKEN

TOKENS_PER_ANSWER = 8
TOKENS_PER_RANKED_ITEM = 3

_BLANK = Card("", "")


@attrs.frozen(kw_only=True)
class Usage:
    """What one judge has sent. Replies from a journal cost nothing, and are not in it."""

    requests: int = 0
    """Failed ones included."""
    input_tokens: int = 0
    output_tokens: int = 0
    unusable: int = 0
    """Replies that were refused, cut off, empty, not in the form asked for, or to a prompt that was cut."""
    uncounted: int = 0
    """Replies that came with no count of tokens, as all do from a function."""

    def __str__(self) -> str:
        parts = [count(self.requests, "request")]
        if self.input_tokens or self.output_tokens:
            parts.append(f"{self.input_tokens:,} tokens in and {self.output_tokens:,} out")
        parts += [f"{self.uncounted:,} with no count of tokens"] if self.uncounted else []
        parts += [f"{self.unusable:,} with an unusable reply"] if self.unusable else []
        return ", ".join(parts)


@attrs.frozen(kw_only=True)
class Forecast:
    """Likely costs as (low, high). Retries, contradictions and a model's reasoning come on top."""

    questions: tuple[int, int]
    requests: tuple[int, int]
    input_tokens: tuple[int, int]
    output_tokens: tuple[int, int]

    def __str__(self) -> str:
        return (
            f"About {span(self.questions)} questions in {span(self.requests)} requests, with "
            f"{span(self.input_tokens)} tokens in and {span(self.output_tokens)} out, plus any reasoning."
        )


def forecast(
    whole: Estimate,
    share: float,
    agents: Sequence[Card],
    items: Sequence[Card],
    limits: Limits,
    *,
    kind: Kind,
    orders: int,
    repeated: bool,
) -> Forecast:
    """For `agents`, who get `share` of a draft's questions, each put in so many `orders`."""
    per_request, per_question, per_item = _characters(kind, agents, items)
    questions, shown = (
        [round(number * share) for number in pair] for pair in (whole.queries, whole.items_shown)
    )
    size = per_question + per_item * shown[1] / max(questions[1], 1)
    room = max(1, min(limits.questions_per_request, (limits.max_characters - per_request) // size))
    room = 1 if kind == "ranking" else room
    # At best every request is full. At worst each round trip leaves each agent one that is not.
    most = math.ceil(questions[1] / room) + len(agents) * whole.round_trips[1]
    requests = math.ceil(questions[0] / room), questions[1] if repeated else min(most, questions[1])

    def total(for_request: float, for_question: float, for_item: float) -> tuple[int, int]:
        low, high = (
            round(orders * (sent * for_request + asked * for_question + listed * for_item))
            for sent, asked, listed in zip(requests, questions, shown, strict=True)
        )
        return low, high

    return Forecast(
        questions=(questions[0], questions[1]),
        requests=total(1, 0, 0),
        input_tokens=total(*(part / CHARACTERS_PER_TOKEN for part in (per_request, per_question, per_item))),
        output_tokens=total(0, TOKENS_PER_ANSWER, TOKENS_PER_RANKED_ITEM * (kind == "ranking")),
    )


def longest_ranking(agents: Sequence[Card], items: Sequence[Card], characters: int, most: int) -> int:
    """The most items, from 2 to `most`, of which nearly any selection fits in a prompt."""
    per_request, per_question, per_item = _characters("ranking", [max(agents, key=_length)], items)
    room, spread = characters - per_request - per_question, pstdev([*map(_length, items)] or [0])
    fitting = (size for size in range(2, most + 1) if size * per_item + 2 * spread * math.sqrt(size) <= room)
    return max(fitting, default=2)


def _characters(kind: Kind, agents: Sequence[Card], items: Sequence[Card]) -> tuple[float, float, float]:
    """What a prompt takes on average: by itself, for each question, and for each item in one."""

    def size(questions: int, each: int) -> int:
        return Prompt([Question(_BLANK, (_BLANK,) * each, ranking=kind == "ranking")] * questions).size

    fewest = 1 if kind == "score" else 2
    label = 0 if kind == "score" else size(1, 3) - size(1, 2)
    question = size(2, fewest) - size(1, fewest)
    return (
        size(1, fewest) - question + fmean(map(_length, agents)),
        question - fewest * label,
        label + fmean([*map(_length, items)] or [0]),
    )


def _length(card: Card) -> int:
    return len(card.text)
