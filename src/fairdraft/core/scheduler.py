"""Steps an algorithm's generators, and serves what they yield. There is no I/O here, and no task.

Generators that run side by side are branches. A branch's depth is the longest chain of questions that it
has waited for, directly or through a pick or its children, so round trips are counted from the
dependencies and not from the clock.

A pick is made only when no branch can step. Each branch that a pick wakes therefore sees the draft
exactly as that pick left it, however the answers were timed.
"""

from __future__ import annotations

import contextlib
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from types import AsyncGeneratorType
from typing import Any

import attrs

from fairdraft.core.blocks import Block
from fairdraft.core.moves import MOVES, Moves
from fairdraft.core.polls import Polls
from fairdraft.core.protocol import as_block, check
from fairdraft.model.draft import Draft
from fairdraft.model.errors import AlgorithmError, DraftError, describe
from fairdraft.model.noise import ErrorBudget
from fairdraft.model.queries import InOrder, ToRank
from fairdraft.model.requests import Certainty, Chance, Matches, Rankings, Return, Scores, Steps, Turn
from fairdraft.model.transcript import Transcript

AWAITED = "the algorithm awaited something: it may only yield requests"


@attrs.define(eq=False)
class Branch:
    """A stack of generators, each called by the one below, which waits for one thing at a time."""

    stack: list[Steps]
    budget: ErrorBudget | None
    depth: int = 0
    reply: Any = None
    """What it is sent when it next steps; at its end, its result."""
    parent: Branch | None = None
    children: Sequence[Branch] = ()
    unfinished: int = 0
    turn: Turn | None = None


class Scheduler:
    """All the generators of one draft. `checked` holds a caller's own algorithm to the protocol."""

    def __init__(self, draft: Draft, *, checked: bool) -> None:
        self.draft = draft
        self.moves = Moves(draft)
        self.polls = Polls(draft)
        self.transcript = Transcript()
        self.opened: deque[Block] = deque()
        """New blocks. Whoever drives the scheduler takes them from here, and sees that they are answered."""
        self.asked = [0] * len(draft.agents)
        self.round_trips = 0
        self._checked = checked
        self._live: dict[Branch, None] = {}
        self._ready: deque[Branch] = deque()
        self._asking: dict[Block, Branch] = {}
        self._moving: deque[tuple[Branch, Any]] = deque()
        self._by_agent: defaultdict[int, list[Branch]] = defaultdict(list)
        self._by_picks: defaultdict[int, list[tuple[Branch, Turn]]] = defaultdict(list)
        self._pick_depth = 0
        self._depths_by_picks = [0] * (1 + len(draft.picks))

    def start(self, steps: Steps, budget: ErrorBudget | None) -> Branch:
        """Begin the generator that starts all others."""
        return self._spawn(Branch([steps], budget))

    def advance(self, pause: Callable[[], bool]) -> bool:
        """Step until every branch waits or has ended (True), or until `pause` says so (False)."""
        # An event loop that knew of these generators would close them when it ends, or warn of them.
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(None, None)
        try:
            while self._ready or self._moving:
                if self._ready:
                    self._step(self._ready.popleft())
                else:
                    self._move(*self._moving.popleft())
                if pause():
                    return False
        finally:
            sys.set_asyncgen_hooks(*hooks)
        if self._live and not self._asking:
            raise AlgorithmError("the algorithm is stuck: every part of it waits for a turn, and none picks")
        return True

    def answer(self, block: Block, answers: Any) -> None:
        """Wake the branch that asked a block with all of its answers, in numbers."""
        branch, agent, questions = self._asking.pop(block), block.agent, block.questions
        self.asked[agent] += len(questions)
        branch.depth += 1
        self.round_trips = max(self.round_trips, branch.depth)
        if self._checked and not isinstance(answers, list):
            answers = answers.tolist()  # Only the built-in algorithms expect a table's numpy array.
        if block.repeats is None:  # Votes are written once their polls are over.
            self.transcript.add(agent, questions, answers)
        branch.reply = answers
        # It steps first, while its data is in the cache, unless others have answers that came sooner.
        (self._ready.append if self._asking else self._ready.appendleft)(branch)

    def close(self) -> None:
        """Close every generator that is still open, innermost first."""
        for branch in reversed(self._live):
            while branch.stack:
                # The run has already ended for a reason of its own, which must not be hidden.
                with contextlib.suppress(Exception):
                    _close(branch.stack.pop())
        for waiting in self._live, self._ready, self._moving:
            waiting.clear()

    def _step(self, branch: Branch) -> None:
        """Run a branch until it yields a request that is not a call or a return."""
        stack, reply = branch.stack, branch.reply
        while stack:
            step, reply = stack[-1].asend(reply), None
            try:
                step.send(None)
                step.throw(AlgorithmError(AWAITED))
            except StopIteration as stop:
                request = stop.value
            except StopAsyncIteration:
                stack.pop()
                continue
            except (DraftError, MemoryError):
                raise
            except Exception as error:
                raise AlgorithmError(f"the algorithm raised {describe(error)}") from error
            else:
                raise AlgorithmError(AWAITED)
            if type(request) is AsyncGeneratorType:
                stack.append(request)
            elif type(request) is Return:
                _close(stack.pop())
                reply = request.value
            else:
                branch.reply = None
                self._serve(branch, request)
                return
        self._finish(branch, reply)

    def _serve(self, branch: Branch, request: Any) -> None:
        if self._checked:
            check(request, self.draft)
        kind = type(request)
        if kind is Matches:
            groups = list(map(InOrder, request.groups)) if request.care == "shown" else request.groups
            self._ask(branch, request.agent, groups, request.care)
        elif kind is Turn:
            self._wait(branch, request)
        elif kind in MOVES:
            self._moving.append((branch, request))
        elif kind is Rankings:
            groups = [ToRank(one if request.care == "shown" else sorted(one)) for one in request.groups]
            self._ask(branch, request.agent, groups, request.care)
        elif kind is Scores:
            self._ask(branch, request.agent, request.items, request.care)
        elif kind is Block:
            self._open(branch, request)
        elif kind is list:
            self._fork(branch, request)
        elif kind is Chance:
            self.moves.rate_last_pick(request)
            self._resume(branch, None)
        else:
            self._call(branch, as_block(request))

    def _ask(self, branch: Branch, agent: int, questions: Sequence[Any], care: Certainty) -> None:
        self.polls.unsettled_used |= care != "settled"
        if care == "raw" or (branch.budget is not None and care != "shown"):
            self._call(branch, self.polls.ask(agent, questions, care, branch.budget))
        else:
            self._open(branch, Block(agent, questions))

    def _open(self, branch: Branch, block: Block) -> None:
        if block.questions:
            self._asking[block] = branch
            self.opened.append(block)
        else:
            self._resume(branch, [])

    def _call(self, branch: Branch, steps: Steps) -> None:
        branch.stack.append(steps)
        self._ready.append(branch)

    def _resume(self, branch: Branch, reply: Any) -> None:
        branch.reply = reply
        self._ready.append(branch)

    def _spawn(self, branch: Branch) -> Branch:
        self._live[branch] = None
        self._ready.append(branch)
        return branch

    def _fork(self, branch: Branch, requests: list[Any]) -> None:
        if not requests:
            self._resume(branch, [])
            return
        budgets = branch.budget.split(len(requests)) if branch.budget else [None] * len(requests)
        stacks = [[one if type(one) is AsyncGeneratorType else _alone(one)] for one in requests]
        branch.unfinished = len(requests)
        branch.children = [
            self._spawn(Branch(stack, budget, branch.depth, parent=branch))
            for stack, budget in zip(stacks, budgets, strict=True)
        ]

    def _finish(self, branch: Branch, result: Any) -> None:
        del self._live[branch]
        branch.reply = result
        if (parent := branch.parent) is None:
            return
        parent.unfinished -= 1
        parent.depth = max(parent.depth, branch.depth)
        if not parent.unfinished:
            children, parent.children = parent.children, ()
            if parent.budget:
                parent.budget.rejoin([child.budget for child in children if child.budget])
            self._resume(parent, [child.reply for child in children])

    def _wait(self, branch: Branch, turn: Turn) -> None:
        draft = self.draft
        if turn.by is not None and turn.by <= len(draft.picks):
            # It depends on that pick alone, however many have been made since.
            branch.depth = max(branch.depth, self._depths_by_picks[max(turn.by, 0)])
            self._resume(branch, draft.turn is not None)
            return
        if draft.turn in (turn.agent, None):
            self._wake(branch)
            return
        branch.turn = turn
        self._by_agent[turn.agent].append(branch)
        if turn.by is not None:
            self._by_picks[turn.by].append((branch, turn))

    def _wake(self, branch: Branch) -> None:
        branch.turn, branch.depth = None, max(branch.depth, self._pick_depth)
        self._resume(branch, self.draft.turn is not None)

    def _move(self, branch: Branch, move: Any) -> None:
        """Make a pick or change the turn, and wake the branches that waited for that."""
        draft = self.draft
        self.moves.make(move)
        self._pick_depth = branch.depth = max(branch.depth, self._pick_depth)
        if len(self._depths_by_picks) == len(draft.picks):
            self._depths_by_picks.append(self._pick_depth)
        self._ready.append(branch)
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
