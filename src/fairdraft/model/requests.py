"""What an algorithm yields, and what it is sent back.

Inside an algorithm, agents and items are numbers: their positions in the caller's lists.

    yield                              is sent
    Compare, Choose, Rank or Value     the answer
    Matches(agent, groups)             the best of each group
    Rankings(agent, groups)            each group as a list, best first, which may stop early
    Scores(agent, items)               the value of each item
    an async generator                 what it gives to `Return`
    a list of any of these             their results in order, having run side by side
    Turn(agent)                        True at her turn; False once the draft is over
    Pick(agent, item)                  None, once the pick is made
    GiveTurn, Pass, Stop or Rule       None, once the order of turns has changed
    Chance(chance, runner_up)          None
    Return(value)                      nothing: the generator is closed

Yielding an empty list does nothing but give the event loop's other tasks a chance to run.
"""

from __future__ import annotations

from collections.abc import AsyncGenerator, Callable, Collection, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from fairdraft.model.draft import Draft

Steps: TypeAlias = AsyncGenerator[Any, Any]
"""An algorithm, or a part of one, under way."""

Algorithm: TypeAlias = Callable[[Draft], Steps]
"""An async generator function of the draft, or an object whose `__call__` is one."""

Certainty: TypeAlias = Literal["settled", "tentative", "raw", "shown"]
"""How sure an answer must be under noise. An algorithm that uses less than "settled" owns the error bound.

"settled": repeated until one answer has the full lead. "tentative": until it has a part of that lead, which
a later request completes. "raw": one more repeat. "shown": asked once, with the items in the order given.
"""


@attrs.define
class Matches:
    """Many questions to one agent at once: a `Compare` for each pair, a `Choose` for each larger group."""

    agent: int
    groups: Sequence[tuple[int, ...]]
    care: Certainty = "settled"


@attrs.define
class Rankings:
    """Many `Rank` questions to one agent at once. The items that an answer leaves out are worse."""

    agent: int
    groups: Sequence[tuple[int, ...]]
    care: Certainty = "settled"


@attrs.define
class Scores:
    """Many `Value` questions to one agent at once."""

    agent: int
    items: Sequence[int]
    care: Certainty = "settled"


@attrs.define
class Turn:
    """Wait for the agent's turn, or only until `by` picks have been made, if that comes sooner."""

    agent: int
    by: int | None = None


@attrs.define
class GiveTurn:
    """Let this agent pick next, from the items `among` if those are given. The usual order then goes on."""

    agent: int
    among: Collection[int] | None = None


@attrs.define
class Pass:
    """End the agent's turn without a pick. She keeps her later turns."""

    agent: int


@attrs.define
class Stop:
    """End the draft now. What is left stays unallocated."""


@attrs.define
class Rule:
    """Name the rule that the algorithm follows in place of round-robin, for `result.rule`."""

    name: str


@attrs.define
class Chance:
    """Straight after a `Pick`: the estimated chance that it was her best, and the likeliest other item."""

    chance: float
    runner_up: int | None = None


@attrs.define
class Return:
    """End this generator, and hand `value` to the one that yielded it."""

    value: Any = None
