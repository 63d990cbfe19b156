"""The one engine behind every draft. It has no I/O, clock or task.

It hands out whole blocks of questions and takes their answers. `Stepper` is its public face, a question at a
time; `allocate`, replay, the estimator and the people's session drive it as it is.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from fairdraft.algorithms.catalogue import plan_for
from fairdraft.core import memory
from fairdraft.core.blocks import Block
from fairdraft.core.guarantee import whole_draft
from fairdraft.core.outcome import Outcome, named_picks, stats_of
from fairdraft.core.scheduler import Scheduler
from fairdraft.model.checks import Rho, noise_levels
from fairdraft.model.draft import Draft
from fairdraft.model.errors import DraftError
from fairdraft.model.learning import LearningBudget
from fairdraft.model.noise import GIVING_UP, ErrorBudget
from fairdraft.model.requests import Algorithm
from fairdraft.model.results import Pick, Result, Stats
from fairdraft.model.rules import Rules, agree


class BlockStepper:
    """A draft that does no work until `advance` is called. The arguments are those of `allocate`.

    `bytes_per_answer` is the memory that the driver needs for an answer, for the check on the draft's size.
    """

    def __init__(
        self,
        agents: Iterable[Any],
        items: Iterable[Any],
        algorithm: str | Algorithm,
        rules: Rules | None,
        rho: Rho,
        delta: float,
        seed: int,
        *,
        bytes_per_answer: int = 0,
    ) -> None:
        terms = agree(agents, items, rules, seed)
        memory.check(terms, algorithm, bytes_per_answer)
        self.draft = draft = Draft(terms, *noise_levels(rho, delta))
        self.plan = plan = plan_for(algorithm, draft)
        self._scheduler = Scheduler(draft, checked=not plan.built_in)
        self.transcript = self._scheduler.transcript
        self.opened = self._scheduler.opened
        """New blocks of questions, which the driver takes from the left."""
        self.caveats: list[str] = []
        """Why the oracles' answers earn no guarantee. The driver adds to it before the last pick."""
        self.outcome: Outcome | None = None
        self.result: Result[Any, Any] | None = None
        self.error: DraftError | None = None
        """Why the draft has stopped early, if it has."""
        budget = ErrorBudget(draft.rho, draft.delta, plan.expected) if draft.rho else None
        if draft.stated_rho == "auto":
            kept = draft.delta * (1 - GIVING_UP)  # The rest is for giving up on an agent who seems to guess.
            budget = LearningBudget(draft.rho, kept, plan.expected, agents=len(draft.agents))
        self._root = self._scheduler.start(whole_draft(self._scheduler, plan, self.caveats), budget)

    def advance(self, pause: Callable[[], bool] = lambda: False) -> bool:
        """Step until answers are needed or the draft is over (True), or until `pause` says so (False)."""
        try:
            at_rest = self._scheduler.advance(pause)
        except MemoryError:
            raise self._stop(DraftError(memory.ran_out(self.draft))) from None
        except DraftError as error:
            self._stop(error)
            raise
        if self.outcome is None and isinstance(self._root.reply, Outcome):
            self.conclude(self._root.reply)
        return at_rest

    def fill(self, block: Block, places: Sequence[int], answers: Sequence[Any]) -> None:
        """Take checked answers, in the caller's objects, to some questions of a block from `opened`."""
        block.fill(places, answers, self.draft.terms, self.transcript)
        if block.answered == len(block.questions):
            self.fill_in_numbers(block, block.answers)

    def fill_in_numbers(self, block: Block, answers: Any) -> None:
        """Take all the answers to a block from an oracle that knows the items by number."""
        self._scheduler.answer(block, answers)

    def picks(self) -> list[Pick[Any, Any]]:
        """The picks so far, in turn order."""
        return named_picks(self.draft.terms, self.outcome.picks if self.outcome else self.draft.picks)

    def stats(self) -> Stats:
        """The questions and round trips so far."""
        return stats_of(self.draft.terms, self._scheduler.asked, self._scheduler.round_trips)

    def conclude(self, outcome: Outcome) -> None:
        """End the draft with this outcome: its own, or one from a save."""
        self.close()
        self.outcome, self.result = outcome, outcome.result(self.draft.terms, self.transcript)

    def close(self) -> None:
        """Close the algorithm's generators now, so that their `finally` blocks run."""
        self._scheduler.close()

    def _stop(self, error: DraftError) -> DraftError:
        self.close()
        error.picks, error.stats, self.error = tuple(self.picks()), self.stats(), error
        return error
