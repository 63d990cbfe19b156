"""The oracle: turns queries into questions for a model, and its replies into answers."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import attrs

from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.algorithms.majority import Majority
from fairdraft.algorithms.values import Values
from fairdraft.calls.rate_limit import PATIENCE
from fairdraft.core.estimate import estimate
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import Rho, numbered, show, whole
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import Choose, Query, Rank, Value
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules
from fairdraft.model.text import count
from fairdraft.oracles.llm import calibration, costs, edits
from fairdraft.oracles.llm.cache import ReplyCache
from fairdraft.oracles.llm.consistency import Consistency, measure, tied_scores
from fairdraft.oracles.llm.fetcher import Faults, Fetcher
from fairdraft.oracles.llm.models import FunctionModel, Model
from fairdraft.oracles.llm.prompts import Card, Prompt, Question
from fairdraft.oracles.llm.sender import Limits, Sender
from fairdraft.oracles.llm.verdicts import in_doubt, verdict

CAVEAT = "a language model answered, and its mistakes are not independent, so their chance cannot be bounded"
EDITS_STAND = "A persona or description has been edited. Answers given before that still stand."
LONGEST_RANKING = 20
"""Models lose track of longer lists, however large their window."""


class Judge:
    """A model that answers for agents. Connections are kept inside `async with`.

    Each choice and ranking is put in both orders. Where the two disagree, the model scores the items in
    doubt, and the higher wins. Equal scores tie. `consistency` counts all of this.

    Args:
        model: an `OpenAIModel`, an `AnthropicModel`, or an async function from prompt to text.
        personas: for each agent, who she is or what she wants. The model also sees `str(agent)`.
        descriptions: for each item, a text that may be empty. The model also sees `str(item)`.
        background: what the draft is about.
        journal: the very `Journal` that the run is given. Each reply is then on disk as it arrives,
            so that half an answer is not paid for again after a stop.
        both_orders: False halves the cost. It suits `Robust`, which shuffles its questions itself.
        questions_per_request: the most questions in a request. They are all for one agent.
        max_characters: the longest prompt. The judge lowers it if the server takes less.
        concurrency: the most requests in flight. The judge lowers it if they time out in a queue.
        timeout: the seconds after which a request counts as failed.
        retries: how often a question is asked again after a fault or an unusable reply.
        requests_per_minute: a limit on this judge's requests, of every kind.
        patience: the seconds for which a server may say to wait, with no answer in between.
    """

    def __init__(
        self,
        model: Model | Callable[[str], Awaitable[str]],
        personas: Mapping[Any, str],
        descriptions: Mapping[Any, str],
        *,
        background: str = "",
        journal: Journal | None = None,
        both_orders: bool = True,
        questions_per_request: int = 8,
        max_characters: int = 32_000,
        concurrency: int = 8,
        timeout: float = 120.0,
        retries: int = 4,
        requests_per_minute: float | None = None,
        patience: float = PATIENCE,
    ) -> None:
        if not isinstance(model, Model) and (not callable(model) or isinstance(model, type)):
            raise InputError(
                f"model must be an OpenAIModel, an AnthropicModel or an async function, not {show(model)}"
            )
        if journal is not None and not isinstance(journal, Journal):
            raise InputError(f"journal must be the run's fairdraft.Journal, not {show(journal)}")
        if not isinstance(background, str):
            raise InputError(f"background must be a text, not {show(background)}")
        limits = Limits(
            questions_per_request=questions_per_request,
            max_characters=max_characters,
            concurrency=concurrency,
            timeout=timeout,
            patience=patience,
            retries=retries,
            requests_per_minute=requests_per_minute,
        )
        self._model = model if isinstance(model, Model) else FunctionModel(model)
        self._sender = Sender(self._model, limits)
        self._agents = _cards("persona", personas, background=background)
        self._items = _cards("description", descriptions)
        self._mentions = {self._items[item]: _name(item) or text for item, text in descriptions.items()}
        self._check_texts(limits)
        self.both_orders = both_orders
        names = Card.of(agents=repr(sorted(_name(agent) or text for agent, text in personas.items())))
        self._journal, self._title = journal, f"{self._model.name} for {names.digest}"
        self._cache = ReplyCache(journal, f"replies of {self._title}")
        self._fetcher = Fetcher(self._sender, self._cache)
        self._edits_set_aside = False
        self.traits = Traits(
            max_batch=questions_per_request,
            retries=retries,
            requests_per_call=len(self._orders) * min(questions_per_request, len(personas)),
            caveat=CAVEAT,
        )

    def __repr__(self) -> str:
        return f"Judge({self._model.name!r})"

    async def __aenter__(self) -> Self:
        """Raises `InputError` if the model's key is missing."""
        await self._model.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._model.__aexit__()

    async def answer(self, queries: Sequence[Query]) -> list[Any]:
        """One answer for each query, or in its place the reason that there is none."""
        asked = [self._questions(query) for query in queries]
        faults = await self._fetcher.fetch(one for questions in asked for one in questions)
        if not any(isinstance(fault, OracleError) for fault in faults.values()):
            scores = [score for questions in asked for score in self._tie_breaks(questions).values()]
            faults |= await self._fetcher.fetch(scores)
        return [self._answer(query, own, faults) for query, own in zip(queries, asked, strict=True)]

    @property
    def usage(self) -> costs.Usage:
        """The requests and tokens so far."""
        return costs.Usage(**self._sender.counts)

    def consistency(self) -> dict[Any, Consistency]:
        """Each agent's order consistency. With `journal`, it covers earlier runs too."""
        by_digest = measure(self._cache.replies())
        return {agent: by_digest[card.digest] for agent, card in self._agents.items()}

    def remarks(self) -> list[str]:
        """What was done otherwise than asked, and any warning, in sentences to show to the user."""
        replies = self._cache.replies()
        current = {card.digest for card in (*self._agents.values(), *self._items.values())}
        remarks = [*self._model.adjustments.values(), *self._sender.window.remarks()]
        if not self._edits_set_aside and any(not current >= {key.agent, *key.items} for key in replies):
            remarks.append(EDITS_STAND)
        return remarks + [f"Warning: {warning}." for warning in self.warnings()]

    def warnings(self) -> list[str]:
        """One if the scores for some agents nearly all tie."""
        replies = self._cache.replies()
        tied = [
            (card.name, how) for card in self._agents.values() if (how := tied_scores(replies, card.digest))
        ]
        if not tied:
            return []
        others = f" and {count(len(tied) - 1, 'other agent')}" if tied[1:] else ""
        return [
            f"the model's scores nearly all tie for {tied[0][0]} ({tied[0][1]}){others}, "
            "and among tied items the order of the list decides"
        ]

    def rank_size(self) -> int:
        """The longest ranking to ask for: 20 items, or as many as fit in the window as it is known so far."""
        agents, items = list(self._agents.values()), list(self._items.values())
        return costs.longest_ranking(agents, items, self._sender.window.characters, LONGEST_RANKING)

    async def probe(self, query: Query) -> None:
        """Send a query in one request, so that `rank_size` learns if that is too large. A reply is kept."""
        await self._fetcher.fits(self._questions(query)[0])

    async def set_aside_edited(self, agents: Iterable[Any], items: Iterable[Any]) -> int:
        """Set aside the answers that involved a text that has since been reworded, and count them.

        Call it before a run, inside `async with journal.open(agents, items)`.
        """
        if self._journal is None:
            raise InputError("only a judge that has a journal can set answers aside")
        self._edits_set_aside = True
        note = f"texts shown to {self._title}"
        cards = [
            {one: own.get(one) for one in some}
            for own, some in ((self._agents, agents), (self._items, items))
        ]
        return await edits.set_aside(self._journal, note, self._cache, *cards)

    def estimate(
        self,
        agents: Iterable[Any] | None = None,
        *,
        algorithm: str | Algorithm = "tournament",
        rules: Rules | None = None,
        rho: Rho = 0.0,
        delta: float = 0.05,
    ) -> costs.Forecast:
        """This judge's part in a draft of its items, from the start. Nothing is sent.

        Give `agents` if others take part too.
        """
        everyone = numbered("agent", self._agents if agents is None else agents)
        own = [card for agent, card in self._agents.items() if agent in everyone]
        if not own:
            raise InputError("none of the agents has a persona in this judge")
        cost = estimate(everyone, self._items, algorithm=algorithm, rules=rules, rho=rho, delta=delta)
        chosen = BY_NAME[algorithm] if isinstance(algorithm, str) else algorithm
        scoring = isinstance(chosen, Values | Majority)
        return costs.forecast(
            cost,
            len(own) / len(everyone),
            own,
            list(self._items.values()),
            self._sender.limits,
            kind="score" if scoring else "ranking" if getattr(chosen, "rank", 2) > 2 else "choice",
            orders=1 if scoring else len(self._orders),
            repeated=bool(rho),
        )

    async def calibrate(
        self, *, questions: int = 36, seed: int = 0, rank: int = 2
    ) -> calibration.Calibration:
        """Try the model on up to so many comparisons, each in both orders. No journal is touched.

        With `rank` above 2, it also ranks so many items, once for every 9 comparisons.
        """
        async with self:
            return await calibration.calibrate(
                self._sender,
                list(self._agents.values()),
                self._mentions,
                questions=whole("questions", questions, calibration.FEWEST),
                rank=whole("rank", rank, 2),
                seed=whole("seed", seed),
            )

    @property
    def _orders(self) -> tuple[bool, ...]:
        """For each order in which a choice is put, whether it is backwards."""
        return (False, True) if self.both_orders else (False,)

    def _check_texts(self, limits: Limits) -> None:
        if not self._agents:
            raise InputError("personas is empty, so the judge has nobody to answer for")
        twins: dict[Card, Any] = {}
        for item, card in self._items.items():
            if (twin := twins.setdefault(card, item)) is not item:
                raise InputError(f"the items {show(twin)} and {show(item)} would look the same to a model")
        agent = max(self._agents, key=lambda one: len(self._agents[one].text))
        items = sorted(self._items, key=lambda one: -len(self._items[one].text))[:2]
        longest = Question(self._agents[agent], tuple(self._items[item] for item in items))
        if excess := limits.excess(Prompt([longest])):
            raise InputError(
                f"asking {show(agent)} about {show(items)} {excess}: raise that, or shorten them"
            )

    def _questions(self, query: Query) -> list[Question]:
        """The query in each order in which it is put."""
        items = [query.item] if isinstance(query, Value) else query.items
        if query.agent not in self._agents:
            raise OracleError(f"the judge has no persona for {show(query.agent)}")
        if unknown := [item for item in items if item not in self._items]:
            raise OracleError(f"the judge has no description of {show(unknown[0])}")
        cards = tuple(self._items[item] for item in items)
        question = Question(self._agents[query.agent], cards, query.repeat)
        if question.kind == "score":
            return [question]
        if isinstance(query, Choose) and (excess := self._sender.limits.excess(Prompt([question]))):
            raise OracleError(f"the question {excess}: raise that, or offer fewer items at once")
        ranking = isinstance(query, Rank)
        return [attrs.evolve(question, backwards=order, ranking=ranking) for order in self._orders]

    def _tie_breaks(self, questions: list[Question]) -> dict[int, Question]:
        """The places of the items on which the two orders disagree, each with a question for its score."""
        first = questions[0]
        if first.kind == "score" or not all(question in self._cache for question in questions):
            return {}
        places = in_doubt([self._cache.places(question) for question in questions])
        return {place: Question(first.agent, (first.items[place],)) for place in places}

    def _answer(self, query: Query, questions: list[Question], faults: Faults) -> Any:
        tie_breaks = self._tie_breaks(questions)
        if missing := [one for one in (*questions, *tie_breaks.values()) if one not in self._cache]:
            fatal = (fault for fault in faults.values() if isinstance(fault, OracleError))
            return next(fatal, None) or next(faults[one] for one in missing if one in faults)
        if isinstance(query, Value):
            return self._cache.score(questions[0])
        if len(query.items) == 1:
            return list(query.items) if isinstance(query, Rank) else query.items[0]
        scores = {place: self._cache.score(question) for place, question in tie_breaks.items()}
        return verdict(query, [self._cache.places(question) for question in questions], scores)


def _cards(field: str, texts: object, **shared: str) -> dict[Any, Card]:
    if not isinstance(texts, Mapping):
        raise InputError(f"{field}s must be a mapping to texts, not {show(texts)}")
    for thing, text in texts.items():
        if not isinstance(text, str):
            raise InputError(f"the {field} of {show(thing)} must be a text, not {show(text)}")
        if not text.strip() and not _name(thing):
            raise InputError(f"{show(thing)} has no name to show to a model, so it needs a {field}")
    return {
        thing: attrs.evolve(Card.of(name=_name(thing), **{field: text}, **shared), name=show(thing))
        for thing, text in texts.items()
    }


def _name(thing: object) -> str:
    """Nothing for an object that prints as its address, which differs from run to run."""
    return "" if (name := str(thing)) == object.__repr__(thing) else name
