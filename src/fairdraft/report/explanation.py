"""A pick, explained by the agent's own answers."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from fairdraft.model.checks import number_of, show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import InputError
from fairdraft.model.results import Result, record_of
from fairdraft.model.text import count
from fairdraft.model.transcript import Transcript
from fairdraft.report.evidence import Wins, wins_of, worst_first
from fairdraft.report.wording import number, percent, series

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
    assigned: bool = False
    """Whether the item was hers in advance, so that there was no choice."""
    reserved: tuple[Any, ...] = ()
    """Items that she may prefer, which only the rule `complete` had closed to her."""
    flexible: bool = False
    """Whether a tie was settled by a matching, and not by the order of the list."""
    own_rule: str | None = None
    """The algorithm's own rule, if that gave her the turn."""
    withheld: tuple[Any, ...] = ()
    """Open items that this rule did not offer at that turn, as far as her answers show."""
    chance: float | None = None
    """Under `robust`: the estimated chance that the item was her best."""
    runner_up: Any | None = None

    def sentences(self, *, you: bool = True) -> list[str]:
        """Short plain sentences, addressed to the agent or else naming her. They are text, not HTML."""
        subject, whom = ("You", "you") if you else (str(self.agent),) * 2
        if self.assigned:
            return [f"{self.item} was assigned to {whom} in advance."]
        said, total = self._about_offer(whom), len(self.alternatives) + 1
        if not self.alternatives:
            return said
        said += self._about_values(subject) if self.values else self._about_answers(subject)
        if self.unproven:
            said.append(f"The answers do not show that {self.item} is as good as {series(self.unproven)}.")
        elif not self.consistent:
            said.append("Some of the answers go in a circle, so they may support another pick as well.")
        elif self.chance is None:
            said.append(f"So {self.item} came first of the {total:,}.")
        if self.chance is not None:
            rival = "" if self.runner_up is None else f" The runner-up was {self.runner_up}."
            said.append(f"The estimated chance that {self.item} was best is {percent(self.chance)}.{rival}")
        return said

    def _about_offer(self, whom: str) -> list[str]:
        """What was open to her, and why better items were not."""
        said, at = [], f"At pick {self.turn:,}"
        if self.own_rule is not None:
            said.append(f"{at}, the rule {self.own_rule!r} gave {whom} the turn.")
            if self.withheld:
                said.append(f"It did not offer {series(self.withheld)} then.")
            at = "Otherwise" if self.withheld else "Then"
        if self.alternatives:
            said.append(f"{at}, {len(self.alternatives) + 1:,} items were open to {whom}.")
        else:
            said.append(f"{at}, {self.item} was the only item open to {whom}.")
        if self.alternatives and (gone := [one for one in self.missed if one not in self.reserved]):
            were = "was" if len(gone) == 1 else "were"
            said.append(f"{series(gone)} ranked higher, but {were} no longer open to {whom}.")
        if self.reserved:
            instead = series(self.reserved, last="or")
            said.append(f"With {instead}, fewer items could have been placed, or fewer participants served.")
        return said

    def _about_values(self, subject: str) -> list[str]:
        (_, best), (runner_up, second), *_ = self.values.items()
        valued = f"{subject} valued {self.item} at {number(best)}"
        if best == second:
            why = "a matching settled the tie" if self.flexible else f"{self.item} is listed first"
            return [f"{valued}, the same as {runner_up}; {why}."]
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
    wanted = terms.agent_numbers[agent], terms.item_numbers[item]
    replay = _Replay(result)
    return next(replay.explain(turn) for turn in replay.turns() if replay.picks[turn] == wanted)


def explain_all(result: Result[Any, Any]) -> Iterator[Explanation]:
    """`explain` for every pick, in turn order."""
    replay = _Replay(result)
    return map(replay.explain, replay.turns())


class _Answers:
    """What one agent answered."""

    def __init__(self, transcript: Transcript, agent: int) -> None:
        self.scores = transcript.scores(agent)
        self.wins = wins_of(transcript, agent)
        self.consistent = worst_first(self.wins) is not None

    def above(self, item: int) -> set[int]:
        """The items that she put directly above this one, or valued higher."""
        if item in self.scores:
            return {other for other, score in self.scores.items() if score > self.scores[item]}
        return {other for other, losers in self.wins.items() if losers.get(item)}

    def rivals(self, item: int, others: list[int]) -> list[int]:
        """Those of the others that her answers do not show to be at most as good."""
        if item in self.scores:
            others = [one for one in others if one not in self.scores or self.scores[one] > self.scores[item]]
        return _chains(self.wins, item, others)[1] if others else []


class _Replay:
    """Makes the picks of a result again, to see what was open at each."""

    def __init__(self, result: Result[Any, Any]) -> None:
        terms, transcript = record_of(result)
        self.picks = [(terms.agent_numbers[one.agent], terms.item_numbers[one.item]) for one in result.picks]
        self._result, self._terms = result, terms
        self._answers = functools.cache(functools.partial(_Answers, transcript))
        self._draft = Draft(terms)
        self._without_complete = Draft(terms.without_complete()) if terms.rules.complete else self._draft

    def turns(self) -> Iterator[int]:
        """The number of each pick from 0, while the draft stands as it did before that pick."""
        for turn, (agent, item) in enumerate(self.picks):
            yield turn
            for draft in {self._draft, self._without_complete} if turn >= len(self._terms.assigned) else ():
                draft.give_turn(agent)
                draft.take(item)

    def explain(self, turn: int) -> Explanation:
        (agent, item), terms, result = self.picks[turn], self._terms, self._result
        answers, own_rule, assigned = (
            self._answers(agent),
            result.guarantee.own_rule,
            turn < len(terms.assigned),
        )

        def named(items: Iterable[int]) -> tuple[Any, ...]:
            return tuple(terms.items[one] for one in items)

        still_open = [] if assigned else [one for one in self._draft.open(agent) if one != item]
        unproven, withheld = answers.rivals(item, still_open), list[int]()
        if own_rule is not None and result.guarantee.holds:  # The pick was proved the best on offer.
            unproven, withheld = [], unproven
        others = sorted(set(still_open).difference(withheld))
        values, chains, scores = {}, list[tuple[int, int]](), answers.scores
        if not unproven and all(one in scores for one in (item, *others)):
            best_first = [item, *sorted(others, key=lambda other: -scores[other])]
            values = {terms.items[one]: float(scores[one]) for one in best_first}
        else:
            chains, _ = _chains(answers.wins, item, others)
        own = (taken for who, taken in self._draft.picks if who == agent)
        missed = [] if assigned else sorted(answers.above(item).difference(still_open, own))
        rated = None if assigned else result.chances
        return Explanation(
            agent=terms.agents[agent],
            item=terms.items[item],
            turn=turn + 1,
            alternatives=named(others),
            answers=tuple(Answer(terms.items[a], terms.items[b], not answers.wins[a][b]) for a, b in chains),
            values=values,
            missed=named(missed),
            unproven=named(unproven),
            consistent=answers.consistent,
            assigned=assigned,
            reserved=() if assigned else named(self._reserved(agent, item)),
            flexible=terms.rules.ties == "flexible",
            own_rule=own_rule,
            withheld=named(withheld),
            chance=rated[turn] if rated else None,
            runner_up=result.runners_up[turn] if rated and result.runners_up else None,
        )

    def _reserved(self, agent: int, item: int) -> list[int]:
        """The items that `complete` alone has closed to her, less those that she is known not to prefer."""
        closed = self._without_complete.mask(agent) & ~self._draft.mask(agent)
        return self._answers(agent).rivals(item, closed.nonzero()[0].tolist())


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
