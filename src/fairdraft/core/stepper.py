"""The stepper: a draft that lists its open questions and takes their answers, with no I/O or event loop."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from fairdraft.core import saves
from fairdraft.core.block_stepper import BlockStepper
from fairdraft.core.blocks import Block
from fairdraft.model.answers import handed_in
from fairdraft.model.checks import Rho, number_of, show
from fairdraft.model.errors import InputError
from fairdraft.model.keys import KeyFunction, key_function
from fairdraft.model.queries import Choose, Compare, Query, Rank, Value, phrase
from fairdraft.model.requests import Algorithm
from fairdraft.model.results import Pick, Result
from fairdraft.model.rules import Rules

A = TypeVar("A")
T = TypeVar("T")

BYTES_PER_ANSWER = 130
"""A stepper keeps every query and its answer, in order to save them."""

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
        settings = algorithm, rules, rho, delta, seed
        self._run = run = BlockStepper(agents, items, *settings, bytes_per_answer=BYTES_PER_ANSWER)
        self._key = key_function(key)
        self._open: defaultdict[Any, dict[Query, list[tuple[Block, int]]]] = defaultdict(dict)
        self._given: list[tuple[Query, Any]] = []
        self._unused: defaultdict[Query, deque[Any]] = defaultdict(deque)
        parts = {} if saved is None else saves.loads(saved, self._settings())
        if "end" in parts:
            run.conclude(saves.read_end(parts["end"], self._run.transcript))
            return
        self._given = saves.read_answers(parts.get("answers", []), self._run.draft.terms)
        for query, answer in self._given:
            self._unused[query].append(answer)
        self._catch_up()
        if parts and parts["picks"] != list(map(list, run.draft.picks)):
            raise InputError(
                "the save belongs to another draft: its answers do not lead to its picks here, "
                "so the algorithm or its hint must differ"
            )

    def __repr__(self) -> str:
        state = "finished" if self.result else f"{sum(map(len, self._open.values()))} questions open"
        return f"<Stepper: {len(self.picks)} picks, {state}>"

    def pending(self, agent: A = _EVERYONE) -> list[Query[A, T]]:
        """Every open question, or those of one agent, oldest first for each. Empty once the draft is over.

        Raises:
            DraftError: if the draft has stopped, as it did from `answer`.
        """
        if self._run.error is not None:
            raise self._run.error
        if agent is not _EVERYONE:
            number_of("agent", self._run.draft.terms.agent_numbers, agent, "pending")
        agents = self._run.draft.agents if agent is _EVERYONE else [agent]
        return [query for one in agents for query, asked in self._open.get(one, {}).items() for _ in asked]

    def answer(self, query: Query[A, T], answer: object) -> None:
        """Answer an open question, in any order, and step on as far as the answers so far allow.

        Raises:
            InputError: if the question is not open, or this is no answer to it. Nothing has changed.
            DraftError: if the draft cannot go on, as when repeats of a question never agree.
        """
        if self._run.error is not None:
            raise self._run.error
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
        self._run.fill(block, [place], [answer])
        self._catch_up()

    @property
    def picks(self) -> list[Pick[A, T]]:
        """The picks so far, in turn order."""
        return self._run.picks()

    @property
    def result(self) -> Result[A, T] | None:
        """None until the draft is over. Under noise, a few checks are still asked after the last pick."""
        return self._run.result

    def save(self) -> str:
        """The draft so far as versioned JSON, for `saved=`. It holds everybody's answers."""
        if self._run.outcome is not None:
            return saves.dumps(self._settings(), end=saves.write_end(self._run.outcome, self._run.transcript))
        answers = saves.write_answers(self._given, self._run.draft.terms)
        return saves.dumps(self._settings(), answers=answers, picks=self._run.draft.picks)

    def _catch_up(self) -> None:
        """Step until only new answers can help, using those of a save on the way."""
        while self._run.advance() and self._run.opened:
            while self._run.opened:
                block = self._run.opened.popleft()
                for place, query in enumerate(
                    block.queries(range(len(block.questions)), self._run.draft.terms)
                ):
                    if saved := self._unused.get(query):
                        self._run.fill(block, [place], [saved.popleft()])
                    else:
                        self._open[query.agent].setdefault(query, []).append((block, place))

    def _settings(self) -> dict[str, Any]:
        return saves.settings_of(self._run.draft, self._run.plan.identity, self._key)
