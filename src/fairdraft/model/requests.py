"""What an algorithm yields, and what it is sent back.

Inside an algorithm, agents and items are numbers: their positions in the caller's lists.

    yield                         is sent
    Compare, Choose or Value      the answer
    Matches(agent, groups)        the best of each group
    Scores(agent, items)          the value of each item
    an async generator            what it gives to `Return`
    a list of any of these        their results in order, having run side by side
    Turn(agent)                   True at her turn; False once the draft is over
    Pick(agent, item)             None, once the pick is made
    Return(value)                 nothing: the generator is closed
"""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from fairdraft.model.draft import Draft

Steps: TypeAlias = AsyncGenerator[Any, Any]
"""An algorithm, or a part of one, under way."""

Algorithm: TypeAlias = Callable[[Draft], Steps]
"""An async generator function of the draft, or an object whose `__call__` is one."""

Care: TypeAlias = Literal["settled", "tentative", "raw"]
"""How sure an answer must be under noise. An algorithm that uses less than "settled" owns the bound."""


@attrs.define
class Matches:
    """Many questions to one agent at once: a `Compare` for each pair, a `Choose` for each larger group."""

    agent: int
    groups: Sequence[tuple[int, ...]]
    care: Care = "settled"


@attrs.define
class Duels:
    """`Matches` of pairs, as two lists or numpy arrays, for the inner loops of the built-in algorithms."""

    agent: int
    firsts: Any
    seconds: Any

    def pairs(self) -> list[tuple[int, ...]]:
        if type(self.firsts) is list:
            return list(zip(self.firsts, self.seconds, strict=False))
        return list(zip(self.firsts.tolist(), self.seconds.tolist(), strict=False))


@attrs.define
class Scores:
    """Many `Value` questions to one agent at once."""

    agent: int
    items: Sequence[int]
    care: Care = "settled"


@attrs.define
class Turn:
    """Wait for the agent's turn, or only until `by` picks have been made, if that comes sooner."""

    agent: int
    by: int | None = None


@attrs.define
class Return:
    """End this generator, and hand `value` to the one that yielded it."""

    value: Any = None


@attrs.frozen(kw_only=True)
class Plan:
    """An algorithm started on a draft, with what the engine must know of it."""

    name: str
    """Its name and options, for the record."""
    steps: Steps
    expected: float
    """About how many questions it will ask, which sets the pace at which delta is spent."""
    trusted: bool
    """Whether its requests need no checking."""
    handles_noise: bool
    """Whether it keeps the error bound itself, though it takes answers that are not settled."""
    caveats: tuple[str, ...]
    """Why it claims no exactness."""
