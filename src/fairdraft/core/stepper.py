"""The stepper: a draft that lists its open questions and takes their answers, with no I/O or event loop."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, Self, TypeVar

from fairdraft.algorithms.catalogue import plan_for
from fairdraft.core import memory, saves
from fairdraft.core.blocks import Block
from fairdraft.core.guarantee import whole_draft
from fairdraft.core.outcome import Outcome, named_picks, stats_of
from fairdraft.core.scheduler import Scheduler
from fairdraft.model.answers import handed_in
from fairdraft.model.checks import Rho, noise_levels, number_of, show
from fairdraft.model.draft import Draft
from fairdraft.model.errors import DraftError, InputError
from fairdraft.model.keys import KeyFunction, key_function
from fairdraft.model.learning import LearningBudget
from fairdraft.model.noise import GIVING_UP, ErrorBudget
from fairdraft.model.queries import Choose, Compare, Query, Rank, Value, phrase
from fairdraft.model.requests import Algorithm
from fairdraft.model.results import Pick, Result, Stats
from fairdraft.model.rules import Rules, agree

A = TypeVar("A")
T = TypeVar("T")

_EVERYONE: Any = object()


class Stepper(Generic[A, T]):
    """A draft that you advance yourself, one answer at a time. It asks just what `allocate` asks.

    Args:
        algorithm, rules, rho, delta, seed: as for `allocate`.
        saved: a text from `save`, to carry on from. The other arguments must be as they were.
        key: as for `Journal`: gives a lasting name for an agent or item that is an object, for saves.

    Raises:
        InputError: for bad arguments, or a save that is damaged or belongs to another draft.
    """

    def __init__(
        self,
        agents: Iterable[A],
        items: Iterable[T],
        algorithm: str | Algorithm = "tournament",
        rules: Rules | None = None,
        rho: Rho = 0.0,
        delta: float = 0.05,
        seed: int = 0,
        saved: str | bytes | None = None,
        *,
        key: KeyFunction | None = None,
    ) -> None:
        self._prepare(agents, items, algorithm, rules, rho, delta, seed)
        self._key = key_function(key)
        self._open: defaultdict[Any, dict[Query, list[tuple[Block, int]]]] = defaultdict(dict)
        self._given: list[tuple[Query, Any]] = []
        self._unused: defaultdict[Query, deque[Any]] = defaultdict(deque)
        parts = {} if saved is None else saves.loads(saved, self._settings())
        if "end" in parts:
            self._scheduler.close()
            self._conclude(saves.read_end(parts["end"], self._scheduler.transcript))
            return
        self._given = saves.read_answers(parts.get("answers", []), self.draft.terms)
        for query, answer in self._given:
            self._unused[query].append(answer)
        self._catch_up()

    def __repr__(self) -> str:
        state = "finished" if self.result else f"{sum(map(len, self._open.values()))} questions open"
        return f"<Stepper: {len(self.picks)} picks, {state}>"

    def pending(self, agent: A = _EVERYONE) -> list[Query[A, T]]:
        """Every open question, or those of one agent, oldest first for each. Empty once the draft is over.

        Raises:
            DraftError: if the draft has stopped, as it did from `answer`.
        """
        if self._error is not None:
            raise self._error
        if agent is not _EVERYONE:
            number_of("agent", self.draft.terms.agent_numbers, agent, "pending")
        agents = self.draft.agents if agent is _EVERYONE else [agent]
        return [query for one in agents for query, asked in self._open.get(one, {}).items() for _ in asked]

    def answer(self, query: Query[A, T], answer: object) -> None:
        """Answer an open question, in any order, and step on as far as the answers so far allow.

        Raises:
            InputError: if the question is not open, or this is no answer to it. Nothing has changed.
            DraftError: if the draft cannot go on, as when repeats of a question never agree.
        """
        if self._error is not None:
            raise self._error
        if not isinstance(query, Compare | Choose | Rank | Value):
            raise InputError(f"answer takes a query from pending(), not {show(query)}")
        try:
            asked = self._open.get(query.agent, {})[query]
        except (KeyError, TypeError):
            raise InputError(
                f"the question to {phrase(query)} is not open: it was answered already, or never asked"
            ) from None
        answer = handed_in(query, answer)
        block, place = asked.pop(0)
        if not asked:
            del self._open[query.agent][query]
        self._given.append((query, answer))
        self.fill(block, [place], [answer])
        self._catch_up()

    @property
    def picks(self) -> list[Pick[A, T]]:
        """The picks so far, in turn order."""
        return named_picks(self.draft.terms, self.outcome.picks if self.outcome else self.draft.picks)

    @property
    def result(self) -> Result[A, T] | None:
        """None until the draft is over. Under noise, a few checks are still asked after the last pick."""
        return self._result

    def save(self) -> str:
        """The draft so far as versioned JSON, for `saved=`. It holds everybody's answers."""
        if self.outcome is not None:
            return saves.dumps(
                self._settings(), end=saves.write_end(self.outcome, self._scheduler.transcript)
            )
        return saves.dumps(self._settings(), answers=saves.write_answers(self._given, self.draft.terms))

    def _catch_up(self) -> None:
        """Step until only new answers can help, using those of a save on the way."""
        while self.advance() and self.opened:
            while self.opened:
                block = self.opened.popleft()
                for place, query in enumerate(block.queries(range(len(block.questions)), self.draft.terms)):
                    if saved := self._unused.get(query):
                        self.fill(block, [place], [saved.popleft()])
                    else:
                        self._open[query.agent].setdefault(query, []).append((block, place))

    def _settings(self) -> dict[str, Any]:
        return saves.settings_of(self.draft, self._plan.identity, self._key)

    # The rest is for fairdraft's own drivers, which take whole blocks. It may change in any release.

    @classmethod
    def unstarted(cls, *arguments: Any) -> Self:
        """From the first seven arguments of `Stepper`. It does no work until `advance` is called."""
        stepper = cls.__new__(cls)
        stepper._prepare(*arguments)
        return stepper

    def advance(self, pause: Callable[[], bool] = lambda: False) -> bool:
        """Step until answers are needed or the draft is over (True), or until `pause` says so (False)."""
        try:
            at_rest = self._scheduler.advance(pause)
        except MemoryError:
            self.close()
            raise self._stopped(DraftError(memory.ran_out(self.draft))) from None
        except DraftError as error:
            self.close()
            raise self._stopped(error)  # noqa: B904 (it is the same error)
        if self._result is None and isinstance(self._root.reply, Outcome):
            self._conclude(self._root.reply)
        return at_rest

    def fill(self, block: Block, places: Sequence[int], answers: Sequence[Any]) -> None:
        """Take checked answers, in the caller's objects, to some questions of a block from `opened`."""
        block.fill(places, answers, self.draft.terms, self._scheduler.transcript)
        if len(block.answers) == len(block.questions):
            self.fill_in_numbers(block, list(map(block.answers.__getitem__, range(len(block.questions)))))

    def fill_in_numbers(self, block: Block, answers: Any) -> None:
        """Take all the answers to a block from an oracle that knows the items by number."""
        self._scheduler.answer(block, answers)

    def stats(self) -> Stats:
        """The questions and round trips so far."""
        return stats_of(self.draft.terms, self._scheduler.asked, self._scheduler.round_trips)

    def close(self) -> None:
        """Close the algorithm's generators now, so that their `finally` blocks run."""
        self._scheduler.close()

    def _prepare(
        self,
        agents: Iterable[A],
        items: Iterable[T],
        algorithm: str | Algorithm,
        rules: Rules | None,
        rho: Rho,
        delta: float,
        seed: int,
    ) -> None:
        terms = agree(agents, items, rules, seed)
        memory.check(terms, algorithm)
        self.draft = draft = Draft(terms, *noise_levels(rho, delta))
        self._plan = plan = plan_for(algorithm, draft)
        self._scheduler = Scheduler(draft, checked=not plan.built_in)
        self.algorithm_name = plan.name
        self.opened = self._scheduler.opened
        """New blocks of questions, which the driver takes from the left."""
        self.caveats: list[str] = []
        """Why the oracles' answers earn no guarantee. The driver adds to it before the last pick."""
        self.outcome: Outcome | None = None
        self._result: Result[A, T] | None = None
        self._error: DraftError | None = None
        budget = ErrorBudget(draft.rho, draft.delta, plan.expected) if draft.rho else None
        if draft.stated_rho == "auto":
            kept = draft.delta * (1 - GIVING_UP)  # The rest is for giving up on an agent who seems to guess.
            budget = LearningBudget(draft.rho, kept, plan.expected, agents=len(draft.agents))
        self._root = self._scheduler.start(whole_draft(self._scheduler, plan, self.caveats), budget)

    def _conclude(self, outcome: Outcome) -> None:
        self.outcome, self._result = outcome, outcome.result(self.draft.terms, self._scheduler.transcript)

    def _stopped(self, error: DraftError) -> DraftError:
        error.picks, error.stats, self._error = tuple(self.picks), self.stats(), error
        return error
