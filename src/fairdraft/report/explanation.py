"""A pick, explained by the agent's own answers."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from fairdraft.model.checks import number_of, show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.results import Result, record_of
from fairdraft.model.text import count
from fairdraft.report.evidence import Wins, wins_of, worst_first
from fairdraft.report.wording import number, series

SPELT_OUT = 12
"""The most sentences about answers in one explanation. Its `answers` always has them all."""


@attrs.frozen
class Answer:
    """She chose `winner` over `loser`. If `tied`, she was indifferent and `winner` is listed first."""

    winner: Any
    loser: Any
    tied: bool = False


@attrs.frozen(kw_only=True)
class Explanation:
    """Why an agent took an item. It holds nobody else's answers, so it can be shown to her."""

    agent: Any
    item: Any
    turn: int
    """The place of the pick in the whole draft, from 1."""
    alternatives: tuple[Any, ...]
    """The other items that were open to her then."""
    answers: tuple[Answer, ...]
    """Chains of answers that lead from the item down to the alternatives, with none to spare."""
    values: Mapping[Any, float]
    """In place of `answers`, the values that she gave to the item and the alternatives, best first."""
    missed: tuple[Any, ...]
    """Items that she put above it, but that were no longer open to her."""
    unproven: tuple[Any, ...]
    """Alternatives that no chain of answers reaches."""
    consistent: bool
    """False if her answers go in a circle, so that they may support another pick as well."""

    def sentences(self, *, you: bool = True) -> list[str]:
        """Short plain sentences, addressed to the agent or else naming her. They are text, not HTML."""
        subject, whom = ("You", "you") if you else (str(self.agent),) * 2
        if not self.alternatives:
            return [f"At pick {self.turn:,}, {self.item} was the only item open to {whom}."]
        total = len(self.alternatives) + 1
        said = [f"At pick {self.turn:,}, {total:,} items were open to {whom}."]
        if self.missed:
            were = "was" if len(self.missed) == 1 else "were"
            said.append(f"{series(self.missed)} ranked higher, but {were} no longer open to {whom}.")
        said += self._about_values(subject) if self.values else self._about_answers(subject)
        if self.unproven:
            said.append(f"The answers do not show that {self.item} is as good as {series(self.unproven)}.")
        elif not self.consistent:
            said.append("Some of the answers go in a circle, so they may support another pick as well.")
        else:
            said.append(f"So {self.item} came first of the {total:,}.")
        return said

    def _about_values(self, subject: str) -> list[str]:
        (_, best), (runner_up, second), *_ = self.values.items()
        valued = f"{subject} valued {self.item} at {number(best)}"
        if best == second:
            return [f"{valued}, the same as {runner_up}; {self.item} is listed first."]
        return [f"{valued}, and the next best, {runner_up}, at {number(second)}."]

    def _about_answers(self, subject: str) -> list[str]:
        groups: dict[tuple[Any, bool], list[Any]] = {}
        for answer in self.answers:
            groups.setdefault((answer.winner, answer.tied), []).append(answer.loser)
        said = [
            f"{subject} liked {series([winner, *losers])} equally; {winner} is listed first."
            if tied
            else f"{subject} chose {winner} over {series(losers)}."
            for (winner, tied), losers in list(groups.items())[:SPELT_OUT]
        ]
        if rest := sum(map(len, list(groups.values())[SPELT_OUT:])):
            said.append(f"The chain goes on through {count(rest, 'more comparison')}.")
        return said


def explain(result: Result[Any, Any], agent: Any, item: Any) -> Explanation:
    """The answers of `agent` which imply that `item` was the best open to her when she took it."""
    terms, _ = record_of(result)
    number_of("agent", terms.agent_numbers, agent, "explain")
    if item not in result.bundles[agent]:
        raise InputError(f"{show(agent)} did not take {show(item)}, so there is no such pick to explain")
    return next(
        _Witness(result, draft).explain(draft, taken)
        for draft, taken in _replay(result)
        if draft.turn == terms.agent_numbers[agent] and taken == terms.item_numbers[item]
    )


def explain_all(result: Result[Any, Any]) -> Iterator[Explanation]:
    """`explain` for every pick, in turn order."""
    witnesses: dict[int | None, _Witness] = {}
    for draft, taken in _replay(result):
        if draft.turn not in witnesses:
            witnesses[draft.turn] = _Witness(result, draft)
        yield witnesses[draft.turn].explain(draft, taken)


def _replay(result: Result[Any, Any]) -> Iterator[tuple[Draft, int]]:
    """The draft as it stood before each pick, with the item taken."""
    terms, _ = record_of(result)
    draft = Draft(terms)
    for pick in result.picks[len(draft.picks) :]:
        draft.give_turn(terms.agent_numbers[pick.agent])
        yield draft, terms.item_numbers[pick.item]
        draft.take(terms.item_numbers[pick.item])


class _Witness:
    """The answers of the agent whose turn it is."""

    def __init__(self, result: Result[Any, Any], draft: Draft) -> None:
        assert draft.turn is not None
        _, transcript = record_of(result)
        self._agent = draft.turn
        self._scores = transcript.scores(self._agent)
        self._wins = wins_of(transcript, self._agent)
        self._consistent = worst_first(self._wins) is not None

    def explain(self, draft: Draft, item: int) -> Explanation:
        names, scores = draft.items, self._scores
        others = [other for other in draft.open(self._agent) if other != item]
        chains, unproven = _chains(self._wins, item, others)
        values = {}
        if not unproven and all(one in scores for one in (item, *others)):
            best_first = [item, *sorted(others, key=lambda other: -scores[other])]
            chains, values = [], {names[one]: float(scores[one]) for one in best_first}
            above = [other for other in scores if scores[other] > scores[item]]
        else:
            above = [other for other, losers in self._wins.items() if losers.get(item)]
        gone = set(above).difference(others, (own for who, own in draft.picks if who == self._agent))
        return Explanation(
            agent=draft.agents[self._agent],
            item=names[item],
            turn=len(draft.picks) + 1,
            alternatives=tuple(names[other] for other in others),
            answers=tuple(Answer(names[a], names[b], not self._wins[a][b]) for a, b in chains),
            values=values,
            missed=tuple(names[other] for other in sorted(gone)),
            unproven=tuple(names[other] for other in unproven),
            consistent=self._consistent,
        )


def _chains(wins: Wins, item: int, targets: list[int]) -> tuple[list[tuple[int, int]], list[int]]:
    """The (winner, loser) steps of a shortest chain to each target, and the targets that have none."""
    beaten_by, queue = {item: item}, deque([item])
    while queue:
        winner = queue.popleft()
        for loser in sorted(wins.get(winner, ())):
            if loser not in beaten_by:
                beaten_by[loser] = winner
                queue.append(loser)
    needed = set(targets)
    for loser in reversed(beaten_by):
        if loser in needed:
            needed.add(beaten_by[loser])
    steps = [(winner, loser) for loser, winner in beaten_by.items() if loser in needed and loser != item]
    return steps, [target for target in targets if target not in beaten_by]
