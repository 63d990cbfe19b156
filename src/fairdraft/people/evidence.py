"""What a live draft shows of one agent's preferences, as matches for the report. Items are numbers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from fairdraft.model.rules import Terms
from fairdraft.model.transcript import Transcript
from fairdraft.people.answers import Choice
from fairdraft.people.state import Agent, Move
from fairdraft.report.evidence import wins_of, worst_first


def choices_of(agent: Agent, moves: Sequence[Move], terms: Terms, kept: Mapping[int, int]) -> list[Choice]:
    """Her answers or, if she has made a list, what her picks and lists show of the items that are `kept`.

    A list may change. Her picks never contradict each other, and her lists count only if they do not either.
    """
    shown = {item for choice in agent.choices for item in choice.shown}
    if agent.responses == len(agent.choices) and shown.issubset(kept):
        return [*agent.choices, *(Choice(pair, pair) for pair in agent.answers.ties)]
    by_picks = list(_by_picks(agent, kept))
    both, trial = [*by_picks, *_by_lists(agent, moves, terms, kept)], Transcript()
    write(trial, 0, both, kept)
    return by_picks if worst_first(wins_of(trial, 0)) is None else both


def write(transcript: Transcript, agent: int, choices: Sequence[Choice], numbers: Mapping[int, int]) -> None:
    """Add her choices to a transcript in which the items have these numbers."""
    for shown, best in choices:
        group = tuple(numbers[item] for item in shown)
        if group[1:]:
            transcript.add(agent, [group], [numbers[best[0]]])
        if best[1:]:
            transcript.add_tie(agent, group, (numbers[item] for item in best))


def _by_picks(agent: Agent, kept: Mapping[int, int]) -> Iterator[Choice]:
    """Each pick beat what was open, and lost to what stood above it on her list."""
    held = set()
    for move in agent.moves:
        if (item := move.item) is not None:
            held.add(item)
            above = move.listed[: move.listed.index(item)] if move.reason == "list" else move.listed
            gone = [one for one in above if one in kept and one not in held]
            compared = set(move.offered).intersection(kept).difference(move.unseen, gone)
            yield Choice(tuple(sorted(compared)), (item,))
            yield from (Choice((one, item), (one,)) for one in gone)


def _by_lists(agent: Agent, moves: Sequence[Move], terms: Terms, kept: Mapping[int, int]) -> Iterator[Choice]:
    """Each list that made a pick is in order, and above all else that was open when she made it."""
    barred = terms.forbidden.get(terms.agent_numbers[agent.name], ())
    added = any(one.late for move in moves[-1:] if move.roster for one in move.roster.items)
    for first in {move.listed_at: move for move in agent.moves[::-1] if move.reason == "list"}.values():
        listed = [item for item in first.listed if item in kept]
        yield from (Choice(pair, pair[:1]) for pair in pairwise(listed))
        others = set(first.offered)
        # What others took meanwhile was open to her too, unless it was new or a rule may have closed it.
        if not (terms.quotas or terms.rules.complete or added):
            taken = {
                move.item for move in moves[first.listed_at : moves.index(first)] if move.item is not None
            }
            others |= taken.difference(barred, (move.item for move in agent.moves))
        rest = others.intersection(kept).difference(listed, first.unseen)
        yield Choice((listed[-1], *sorted(rest)), (listed[-1],))
