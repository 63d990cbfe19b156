"""Carries out the requests that change a draft: picks, and an algorithm's own order of turns."""

from __future__ import annotations

from typing import Any

from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import AlgorithmError
from fairdraft.model.requests import Chance, GiveTurn, Pass, Rule, Stop
from fairdraft.model.results import Pick

MOVES = frozenset({Pick, GiveTurn, Pass, Stop, Rule})


class Moves:
    """Refuses a move that the rules do not allow, and keeps what the result must say of the others."""

    def __init__(self, draft: Draft) -> None:
        self.steered = False
        """Whether the algorithm has set the order of turns itself."""
        self.rule: str | None = None
        """Its own name for the rule that it follows."""
        self.offers: dict[int, frozenset[int]] = {}
        """By the number of a pick, the items to which it was confined."""
        self.chances: dict[int, Chance] = {}
        """By the number of a pick."""
        self._draft = draft

    def make(self, move: Any) -> None:
        """Carry out one of `MOVES`, or raise `AlgorithmError`."""
        draft, now = self._draft, len(self._draft.picks)
        if isinstance(move, Pick):
            self._pick(move.agent, move.item)
            return
        self.steered = True
        if isinstance(move, Rule):
            self.rule = move.name
            return
        self.offers.pop(now, None)
        if isinstance(move, GiveTurn):
            if not draft.can_pick(move.agent):
                raise AlgorithmError(f"the algorithm gave a turn to {self._who(move.agent)}, who cannot pick")
            draft.give_turn(move.agent)
            if move.among is not None:
                self.offers[now] = frozenset(move.among)
        elif isinstance(move, Stop):
            draft.stop()
        elif move.agent == draft.turn:
            draft.pass_turn()
        else:
            raise AlgorithmError(f"the algorithm passed for {self._who(move.agent)}, but it is not her turn")

    def rate_last_pick(self, chance: Chance) -> None:
        self.chances[len(self._draft.picks) - 1] = chance

    def _pick(self, agent: int, item: int) -> None:
        draft = self._draft
        offer = self.offers.get(len(draft.picks))
        if agent != draft.turn or not draft.is_open(agent, item) or (offer is not None and item not in offer):
            why = "it is not her turn" if agent != draft.turn else "it is not open to her"
            raise AlgorithmError(
                f"the algorithm picked {show(draft.items[item])} for {self._who(agent)}, but {why}"
            )
        draft.take(item)

    def _who(self, agent: int) -> str:
        return f"agent {show(self._draft.agents[agent])}"
