"""What the built-in algorithms have in common."""

from __future__ import annotations

import abc
from collections.abc import Iterable
from typing import ClassVar

import attrs

from fairdraft.model.checks import validator, whole
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.requests import Steps, Turn
from fairdraft.model.results import Pick


class Builtin(abc.ABC):
    """An algorithm of fairdraft's own, with what a run must know of it. Subclasses are attrs classes."""

    exact: ClassVar[bool] = True
    """Whether right answers always give it the right picks. If not, each pick is checked against them."""
    handles_noise: ClassVar[bool] = False
    """Whether it keeps the error bound by an argument of its own."""
    finds_ties: ClassVar[bool] = False
    """Whether it learns which items tie, and so can keep the rule `ties="flexible"`."""
    needs_rho: ClassVar[bool] = False
    """Whether that argument needs the rate of error to be given."""
    bytes_per_pair: ClassVar[int] = 24
    """The least memory that it takes for each agent and item."""

    def __call__(self, draft: Draft) -> Steps:
        """Start on a draft, as the whole algorithm or as a part of a caller's own."""
        if self.needs_rho and draft.stated_rho == "auto":
            raise InputError("this algorithm sets its repeats from rho, and so needs a number, not 'auto'")
        if self.caveat is not None:
            draft.caveats.append(self.caveat)
        return self.start(draft)

    @abc.abstractmethod
    def start(self, draft: Draft) -> Steps:
        """Its generator. Options that do not fit the draft are refused here."""

    @abc.abstractmethod
    def expected(self, n: int, m: int) -> float:
        """About how many different questions n agents and m items take. A bad guess costs only repeats."""

    @property
    def caveat(self) -> str | None:
        """Why it claims no exactness."""
        return None


@attrs.frozen(kw_only=True, repr=False)
class Ordinal(Builtin):
    """An algorithm that asks about pairs, unless `choose` or `rank` lets a question offer more items."""

    choose: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))
    rank: int = attrs.field(default=2, validator=validator(whole, 2, optional=False))

    def __attrs_post_init__(self) -> None:
        if self.choose > 2 and self.rank > 2:
            raise InputError("give choose or rank, not both: a ranking also names the best of its items")

    def __repr__(self) -> str:
        """Journals hold this text, and those of the first release have no `rank` in it."""
        names = [field.name for field in attrs.fields(type(self)) if field.repr]
        options = [f"{name}={getattr(self, name)!r}" for name in names if name != "rank" or self.rank > 2]
        return f"{type(self).__name__}({', '.join(options)})"


async def side_by_side(parts: Iterable[Steps]) -> Steps:
    """Run one generator for each agent, so that nobody waits for another except at her turn."""
    yield list(parts)


async def pick_down(draft: Draft, agent: int, ranking: Iterable[int]) -> Steps:
    """At each of her turns, take the first open item of a ranking, best first."""
    is_open, remaining = draft.flags(agent), iter(ranking)
    while (yield Turn(agent)):
        yield Pick(agent, next(filter(is_open.__getitem__, remaining)))


def may_pick(draft: Draft) -> list[int]:
    """The agents who can get a turn. With fewer items than agents, the rest are asked nothing."""
    return [agent for agent in range(len(draft.agents)) if draft.reach(agent)]
