"""Whose turn it is, and what is open to her: all that an algorithm knows of the rules.

Every rule only ever shrinks what is open to an agent, so an item that has closed stays closed.
"""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairdraft.model.checks import Rho
from fairdraft.model.network import Nodes
from fairdraft.model.noise import MAX_LEARNT_RHO
from fairdraft.model.placements import Fullest
from fairdraft.model.rules import Limit, Terms
from fairdraft.model.turns import Turns


class Draft:
    """A draft under way, in numbers: agent `i` is `agents[i]` and item `j` is `items[j]`.

    Read what is open only at the start, at the agent's turn, or straight after her pick. At any
    other moment it depends on how fast the other agents have answered.
    """

    def __init__(self, terms: Terms, rho: Rho = 0.0, delta: float = 0.05) -> None:
        self.terms = terms
        self.agents: tuple[Any, ...] = terms.agents
        self.items: tuple[Any, ...] = terms.items
        self.stated_rho = rho
        self.rho = MAX_LEARNT_RHO if rho == "auto" else rho
        """The bound on the chance of a wrong answer: under "auto", the highest that can be learnt."""
        self.delta = delta
        self.picks: list[tuple[int, int]] = []
        """The (agent, item) of each pick so far, starting with those assigned in advance."""
        self.turn: int | None = None
        """The agent who picks next, or None when the draft is over."""
        self.rules = terms.rules
        self.order = list(dict.fromkeys(terms.cycle))
        """The agents in the order of their first turns, after any lottery."""
        self.caveats: list[str] = []
        """Why the built-in algorithms that were started on this draft claim no exactness."""

        self._numbers = np.arange(len(self.items)).astype(object)  # So that all agents' lists share them.
        self._left = list(terms.copies)
        self._personal = terms.personal
        # One row serves everybody unless some rule sets agents apart.
        self._open = np.tile(np.array(terms.copies) > 0, (len(self.agents) if self._personal else 1, 1))
        for agent, barred in terms.forbidden.items():
            self._open[agent, barred] = False
        for limit in terms.quotas + terms.shared:
            if limit.most == 0:
                self._open[:, limit.items] = False
        self._open[:, :] &= np.array(terms.caps if self._personal else [1])[:, None] > 0
        self._counts = self._open.sum(axis=1)
        if self._personal:
            self._rows = list(self._open)
            self._flags: list[Any] = [row.view(np.uint8).data for row in self._rows]
        else:
            self._flags = [bytearray(self._open.tobytes())] * len(self.agents)
            self._rows = [np.frombuffer(self._flags[0], dtype=np.bool_)] * len(self.agents)
        self._quotas, self._shared = _Usage(terms.quotas), _Usage(terms.shared)
        for agent, item in terms.assigned:
            self._give(agent, item)
        self._fullest: Fullest | None = None
        if terms.rules.complete:
            self._close_wasteful()
        self._turns = Turns(terms, self._fullest.total if self._fullest else None)
        self._advance()

    def open(self, agent: int) -> list[int]:
        """The items that the agent could take now, in listed order."""
        items: list[int] = self._numbers[self._rows[agent]].tolist()
        return items

    def is_open(self, agent: int, item: int) -> bool:
        """Whether the agent could take the item now."""
        return bool(self._flags[agent][item])

    def can_pick(self, agent: int) -> bool:
        """Whether the agent may take another item, and one is open to her."""
        return (
            self.turn is not None
            and self._turns.room[agent] > 0
            and (not self._personal or bool(self._counts[agent]))
        )

    def mask(self, agent: int) -> NDArray[np.bool_]:
        """`is_open` for every item, as an array that stays up to date. Do not write to it."""
        row: NDArray[np.bool_] = self._rows[agent]
        return row

    def masks(self) -> NDArray[np.bool_]:
        """A copy of every agent's `mask`, a row each."""
        return np.array(self._rows)

    def flags(self, agent: int) -> Sequence[int]:
        """`mask` as bytes, which are quicker to read one at a time."""
        flags: Sequence[int] = self._flags[agent]
        return flags

    def turns(self, agent: int) -> list[int]:
        """The numbers of her turns to come, from 0, if nobody runs out of open items."""
        return self._turns.of(agent)

    def next_turn(self, agent: int) -> int | None:
        """The first of `turns`, or None."""
        return next(iter(self._turns.of(agent, 1)), None)

    @property
    def length(self) -> int:
        """The most picks that the whole draft can have."""
        return len(self.picks) if self.turn is None else self._turns.length()

    def reach(self, agent: int) -> int:
        """How far down her ranking of what is open now her picks can go, at most."""
        if self._personal:
            return int(self._counts[agent])
        turns = self.turns(agent)
        return turns[-1] - len(self.picks) + 1 if turns else 0

    def random(self, agent: int) -> random.Random:
        """A new generator that depends on the run's seed and the agent alone."""
        return random.Random(f"{self.terms.seed} {agent}")

    def rehearsal(self) -> Draft:
        """A copy on which to try picks with `take`, leaving this draft as it is."""
        copy = Draft(self.terms, self.stated_rho, self.delta)
        for agent, item in self.picks[len(copy.picks) :]:
            copy.give_turn(agent)
            copy.take(item)
        copy._turns, copy.turn, copy.caveats = self._turns.copy(), self.turn, self.caveats
        return copy

    def take(self, item: int) -> None:
        """Give an open item to the agent whose turn it is. Outside a rehearsal, yield a `Pick` instead."""
        agent = self.turn
        assert agent is not None
        self._give(agent, item)
        if self._fullest is not None:
            self._fullest.take(agent, item)
            for agents, items in self._fullest.ruled_out((agent, item)):
                self._close(agents, items)
        self._turns.end(picked=True)
        self._advance()

    def give_turn(self, agent: int) -> None:
        """Let an agent who `can_pick` go next. Outside a rehearsal, yield a `GiveTurn` instead."""
        if agent != self.turn:
            self._turns.give(agent)
            self.turn = agent

    def pass_turn(self) -> None:
        """End this turn without a pick. Outside a rehearsal, yield a `Pass` instead."""
        self._turns.end(picked=False)
        self._advance()

    def stop(self) -> None:
        """End the draft now. Outside a rehearsal, yield a `Stop` instead."""
        if self.turn is not None:
            self._turns.end(picked=False)
        self._turns.drop(range(len(self.agents)))
        self._advance()

    def keep_complete(self) -> None:
        """Apply the rule `complete` from now on, to the fullest allocation that the picks so far leave."""
        self._close_wasteful()
        self._advance()

    def _close_wasteful(self) -> None:
        """Close the picks that `complete` rules out. There are none if all may take the same items."""
        if self._personal:
            self._fullest = Fullest(self.terms, self.picks, self._open)
            for agents, items in self._fullest.ruled_out():
                self._close(agents, items)

    def _give(self, agent: int, item: int) -> None:
        """Record a pick, and close what its copies, conflicts, categories and shared caps then rule out."""
        self.picks.append((agent, item))
        self._left[item] -= 1
        if not self._personal:
            self._flags[0][item] = 0
            return
        row = self._rows[agent]
        for other in item, *self._quotas.use(agent, item):
            if row[other]:
                row[other] = False
                self._counts[agent] -= 1
        for other in self._shared.use(None, item) + [item] * (not self._left[item]):
            self._close(slice(None), other)

    def _close(self, agents: Nodes | slice | int, items: Nodes | int) -> None:
        """Close several items to one agent, or one item to several agents."""
        was_open = self._open[agents, items]
        self._counts[agents] -= was_open.sum() if isinstance(agents, int) else was_open
        self._open[agents, items] = False

    def _advance(self) -> None:
        self.turn = self._turns.current()
        if self._personal and self.turn is not None and not self._counts[self.turn]:
            self._turns.drop(np.flatnonzero(self._counts == 0).tolist())
            self.turn = self._turns.current()


class _Usage:
    """How much of some limits has been used."""

    def __init__(self, limits: list[Limit]) -> None:
        self._limits = limits
        self._of_item: defaultdict[int, list[int]] = defaultdict(list)
        self._used: Counter[tuple[int | None, int]] = Counter()
        for number, limit in enumerate(limits):
            for item in limit.items:
                self._of_item[item].append(number)

    def use(self, agent: int | None, item: int) -> list[int]:
        """Count a pick against one agent, or against all. Return the items of the limits that it reaches."""
        closing = []
        for number in self._of_item.get(item, ()):
            self._used[agent, number] += 1
            if self._used[agent, number] == self._limits[number].most:
                closing += self._limits[number].items
        return closing
