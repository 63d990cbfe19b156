"""What a model will cost, and what it has cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean

import attrs

from fairdraft.core.estimate import Estimate, span
from fairdraft.model.text import count
from fairdraft.oracles.llm.courier import Limits
from fairdraft.oracles.llm.prompts import Ask, Card, Prompt

CHARACTERS_PER_TOKEN = 3.5
TOKENS_PER_ANSWER = 8


@attrs.frozen(kw_only=True)
class Usage:
    """What one judge has sent. Replies from a journal cost nothing, and are not in it."""

    requests: int = 0
    """Failed ones included."""
    input_tokens: int = 0
    output_tokens: int = 0
    unusable: int = 0
    """Replies that were refused, cut off, empty or not in the form asked for."""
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
    offered: int,
    orders: int,
    repeated: bool,
) -> Forecast:
    """For `agents`, who get `share` of a draft's questions, each with `offered` items."""
    blank = Ask(Card("", ""), (Card("", ""),) * offered)
    one, two = (len(Prompt([blank] * copies).text) for copies in (1, 2))
    frame = 2 * one - two + fmean(len(card.text) for card in agents)
    question = two - one + offered * fmean([len(card.text) for card in items] or [0])
    room = max(1, min(limits.questions_per_request, (limits.max_characters - frame) // question))
    low, high = (round(queries * share) for queries in whole.queries)
    # At best every request is full. At worst each round trip leaves each agent one that is not.
    most = high if repeated else min(high, math.ceil(high / room) + len(agents) * whole.round_trips[1])
    requests = orders * math.ceil(low / room), orders * most
    least_in, most_in = (
        round((sent * frame + orders * asked * question) / CHARACTERS_PER_TOKEN)
        for sent, asked in zip(requests, (low, high), strict=True)
    )
    return Forecast(
        questions=(low, high),
        requests=requests,
        input_tokens=(least_in, most_in),
        output_tokens=(orders * low * TOKENS_PER_ANSWER, orders * high * TOKENS_PER_ANSWER),
    )
