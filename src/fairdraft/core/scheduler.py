"""Steps an algorithm's generators. There is no I/O here, and no task.

A strand is a stack of generators that waits for one thing at a time. Its depth is the longest chain
of questions that it has waited for, directly or through a pick or its children, so round trips are
counted from the dependencies and not from the clock.

A pick is made only when no strand can step. Each strand that a pick wakes therefore sees the draft
exactly as that pick left it, however the answers were timed.
"""

from __future__ import annotations

import contextlib
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from time import perf_counter
from types import AsyncGeneratorType
from typing import Any

import attrs

from fairdraft.core.polls import Asks, Polls
from fairdraft.core.protocol import as_block, check
from fairdraft.model.checks import show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import AlgorithmError, DraftError, describe
from fairdraft.model.noise import Purse
from fairdraft.model.oracle import Referee
from fairdraft.model.requests import Care, Duels, Matches, Return, Scores, Steps, Turn
from fairdraft.model.results import Pick
from fairdraft.model.transcript import Transcript

AWAITED = "the algorithm awaited something: it may only yield requests"


@attrs.define(eq=False)
class Strand:
    stack: list[Steps]
    purse: Purse | None
    depth: int = 0
    reply: Any = None
    parent: Strand | None = None
    children: Sequence[Strand] = ()
    unfinished: int = 0
    turn: Turn | None = None
    duels: Duels | None = None


Send = Callable[[Strand, int, Sequence[Any], list[int] | None], None]
"""Takes a strand's agent, questions and repeats, and sees that `Strands.answer` is called, now or later."""


class Strands:
    """All the generators of one run."""

    def __init__(self, draft: Draft, send: Send, referee: Referee | None, *, checked: bool) -> None:
        self.draft = draft
        self.polls = Polls(draft)
        self.transcript = Transcript()
        self.asked = [0] * len(draft.agents)
        self.round_trips = 0
        self.refereed = 0
        self._send = send
        self._referee = referee
        self._checked = checked
        self._live: dict[Strand, None] = {}
        self._ready: deque[Strand] = deque()
        self._picking: deque[tuple[Strand, Pick[int, int]]] = deque()
        self._by_agent: defaultdict[int, list[Strand]] = defaultdict(list)
        self._by_picks: defaultdict[int, list[tuple[Strand, Turn]]] = defaultdict(list)
        self._pick_depth = 0

    @property
    def finished(self) -> bool:
        return not self._live

    def start(self, steps: Steps, purse: Purse | None) -> Strand:
        """Begin a generator after all that has been answered. Its result ends up in `reply`."""
        return self._spawn(Strand([steps], purse, self.round_trips))

    def advance(self, deadline: float) -> bool:
        """Step until every strand waits (False), or until the host is due a turn (True)."""
        ready, picking = self._ready, self._picking
        while ready or picking:
            if ready:
                self._step(ready.popleft(), deadline)
            else:
                self._pick(*picking.popleft())
            if perf_counter() > deadline:
                return True
        return False

    def answer(
        self, strand: Strand, agent: int, questions: Sequence[Any], answers: Any, *, polled: bool
    ) -> None:
        """Wake a strand with the answers to all that it asked."""
        self.asked[agent] += len(questions)
        strand.depth += 1
        if strand.depth > self.round_trips:
            self.round_trips = strand.depth
        if (duels := strand.duels) is not None:
            self.transcript.add_duels(agent, duels.firsts, duels.seconds, answers)
            strand.duels = None
        elif not polled:
            if isinstance(questions[0], tuple):
                self.transcript.add_matches(agent, questions, answers)
            else:
                self.transcript.add_scores(agent, questions, answers)
        strand.reply = answers
        self._ready.append(strand)

    def close(self) -> None:
        """Close every generator that is still open, innermost first."""
        for strand in reversed(self._live):
            while strand.stack:
                # The run has already ended for a reason of its own, which must not be hidden.
                with contextlib.suppress(Exception):
                    _close(strand.stack.pop())
        self._live.clear()

    def _step(self, strand: Strand, deadline: float) -> None:
        """Run a strand until it has to wait."""
        stack, reply = strand.stack, strand.reply
        while stack:
            step = stack[-1].asend(reply)
            try:
                step.send(None)
                step.throw(AlgorithmError(AWAITED))
            except StopIteration as stop:
                request = stop.value
            except StopAsyncIteration:
                stack.pop()
                reply = None
                continue
            except DraftError:
                raise
            except Exception as error:
                raise AlgorithmError(f"the algorithm raised {describe(error)}") from error
            else:
                raise AlgorithmError(AWAITED)
            kind, reply = type(request), None
            if kind is Duels and self._referee is not None:
                # `answer` without the detour through the queue, which would cost more than the duels.
                agent, firsts, seconds = request.agent, request.firsts, request.seconds
                reply = self._referee(agent, firsts, seconds)
                self.transcript.add_duels(agent, firsts, seconds, reply)
                self.asked[agent] += len(reply)
                self.refereed += 1
                strand.depth += 1
                if strand.depth > self.round_trips:
                    self.round_trips = strand.depth
                if perf_counter() > deadline:
                    strand.reply = reply
                    self._ready.appendleft(strand)  # Or every agent's scratch space would be live at once.
                    return
            elif kind is AsyncGeneratorType:
                stack.append(request)
            elif kind is Return:
                _close(stack.pop())
                reply = request.value
            else:
                strand.reply = None
                if self._checked:
                    check(request, self.draft)
                self._serve(strand, kind, request)
                return
        self._finish(strand, reply)

    def _serve(self, strand: Strand, kind: type, request: Any) -> None:
        if kind is Turn:
            self._wait(strand, request)
        elif kind is Pick:
            self._picking.append((strand, request))
        elif kind is Duels:
            strand.duels = None if strand.purse else request
            self._ask(strand, request.agent, request.pairs(), "settled")
        elif kind is Matches:
            self._ask(strand, request.agent, request.groups, request.care)
        elif kind is Scores:
            self._ask(strand, request.agent, request.items, request.care)
        elif kind is Asks:
            if request.questions:
                self._send(strand, request.agent, request.questions, request.repeats)
            else:
                self._resume(strand, [])
        elif kind is list:
            self._fork(strand, request)
        else:
            strand.stack.append(as_block(request))
            self._ready.append(strand)

    def _ask(self, strand: Strand, agent: int, questions: Sequence[Any], care: Care) -> None:
        if not questions:
            self._resume(strand, [])
        elif strand.purse is None and care != "raw":
            self._send(strand, agent, questions, None)
        else:
            strand.stack.append(self.polls.ask(agent, questions, care, strand.purse))
            self._ready.append(strand)

    def _resume(self, strand: Strand, reply: Any) -> None:
        strand.reply = reply
        self._ready.append(strand)

    def _spawn(self, strand: Strand) -> Strand:
        self._live[strand] = None
        self._ready.append(strand)
        return strand

    def _fork(self, strand: Strand, requests: list[Any]) -> None:
        if not requests:
            self._resume(strand, [])
            return
        purses = strand.purse.split(len(requests)) if strand.purse else [None] * len(requests)
        stacks = [[one if type(one) is AsyncGeneratorType else _alone(one)] for one in requests]
        strand.unfinished = len(requests)
        strand.children = [
            self._spawn(Strand(stack, purse, strand.depth, parent=strand))
            for stack, purse in zip(stacks, purses, strict=True)
        ]

    def _finish(self, strand: Strand, result: Any) -> None:
        del self._live[strand]
        strand.reply = result
        if (parent := strand.parent) is None:
            return
        parent.unfinished -= 1
        parent.depth = max(parent.depth, strand.depth)
        if not parent.unfinished:
            children, parent.children = parent.children, ()
            if parent.purse:
                parent.purse.rejoin([child.purse for child in children if child.purse])
            self._resume(parent, [child.reply for child in children])

    def _wait(self, strand: Strand, turn: Turn) -> None:
        draft = self.draft
        if draft.turn in (turn.agent, None) or (turn.by is not None and turn.by <= len(draft.picks)):
            self._wake(strand)
            return
        strand.turn = turn
        self._by_agent[turn.agent].append(strand)
        if turn.by is not None:
            self._by_picks[turn.by].append((strand, turn))

    def _wake(self, strand: Strand) -> None:
        strand.turn = None
        if self._pick_depth > strand.depth:
            strand.depth = self._pick_depth
        strand.reply = self.draft.turn is not None
        self._ready.append(strand)

    def _pick(self, strand: Strand, pick: Pick[int, int]) -> None:
        draft = self.draft
        if pick.agent != draft.turn or not draft.is_open(pick.agent, pick.item):
            why = "it is not her turn" if pick.agent != draft.turn else "it is not open to her"
            who, what = show(draft.agents[pick.agent]), show(draft.items[pick.item])
            raise AlgorithmError(f"the algorithm picked {what} for agent {who}, but {why}")
        draft.take(pick.item)
        self._pick_depth = strand.depth = max(strand.depth, self._pick_depth)
        self._ready.append(strand)
        for early, turn in self._by_picks.pop(len(draft.picks), ()):
            if early.turn is turn:
                self._by_agent[turn.agent].remove(early)
                self._wake(early)
        for agent in sorted(self._by_agent) if draft.turn is None else (draft.turn,):
            for waiting in self._by_agent.pop(agent, ()):
                self._wake(waiting)


async def _alone(request: Any) -> Steps:
    yield Return((yield request))


def _close(steps: Steps) -> None:
    try:
        steps.aclose().send(None)
    except StopIteration:
        return
    except Exception as error:
        raise AlgorithmError(f"the algorithm raised {describe(error)} while being closed") from error
    raise AlgorithmError("the algorithm awaited something while being closed")
