"""The oracle: turns queries into questions for a model, and its replies into answers."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import attrs

from fairdraft.algorithms.catalogue import BY_NAME
from fairdraft.algorithms.majority import Majority
from fairdraft.algorithms.values import Values
from fairdraft.core.estimate import estimate
from fairdraft.journal.journal import Journal
from fairdraft.model.checks import Rho, numbered, show, whole
from fairdraft.model.errors import InputError, OracleError
from fairdraft.model.oracle import Traits
from fairdraft.model.queries import INDIFFERENT, Query, Value
from fairdraft.model.requests import Algorithm
from fairdraft.model.rules import Rules
from fairdraft.oracles.llm import calibration, costs
from fairdraft.oracles.llm.consistency import Consistency, measure
from fairdraft.oracles.llm.courier import Courier, Faults, Limits
from fairdraft.oracles.llm.models import FunctionModel, Model
from fairdraft.oracles.llm.notebook import Notebook
from fairdraft.oracles.llm.prompts import Ask, Card

CAVEAT = "a language model answered, and its mistakes are not independent, so their chance cannot be bounded"


class Judge:
    """A model that answers for agents. Connections are kept inside `async with`.

    Each choice is put in both orders. If the two disagree, the model scores the two items that it
    chose, and the higher wins. Equal scores tie. `consistency` counts all of this.

    Args:
        model: an `OpenAIModel`, an `AnthropicModel`, or an async function from prompt to text.
        personas: for each agent, who she is or what she wants. The model also sees `str(agent)`.
        descriptions: for each item, a text that may be empty. The model also sees `str(item)`.
        background: what the draft is about.
        journal: the very `Journal` that the run is given. Each reply is then on disk as it arrives,
            so that half an answer is not paid for again after a stop.
        both_orders: False halves the cost, and lets position bias through unseen.
        questions_per_request: the most questions in a request. They are all for one agent.
        max_characters: the longest prompt.
        concurrency: the most requests in flight.
        timeout: the seconds after which a request counts as failed.
        retries: how often a question is asked again after a fault or an unusable reply.
        requests_per_minute: a limit on this judge's requests, of every kind.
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
            requests_per_minute=requests_per_minute,
        )
        self._model = model if isinstance(model, Model) else FunctionModel(model)
        self._courier = Courier(self._model, limits)
        self._agents = _cards("persona", personas, background=background)
        self._items = _cards("description", descriptions)
        self._mentions = {item: _name(item) or text for item, text in descriptions.items()}
        self._check_texts(limits)
        self._orders = (False, True) if both_orders else (False,)
        names = Card.of(agents=repr(sorted(_name(agent) or text for agent, text in personas.items())))
        self._notebook = Notebook(journal, f"replies of {self._model.name} for {names.digest}")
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
        asked = [self._asks(query) for query in queries]
        faults = await self._courier.fetch((ask for asks in asked for ask in asks), self._notebook)
        if not any(isinstance(fault, OracleError) for fault in faults.values()):
            scores = [score for asks in asked for score in self._playoff(asks).values()]
            faults |= await self._courier.fetch(scores, self._notebook)
        return [self._verdict(query, asks, faults) for query, asks in zip(queries, asked, strict=True)]

    @property
    def usage(self) -> costs.Usage:
        """The requests and tokens so far."""
        return costs.Usage(**self._courier.counts)

    def consistency(self) -> dict[Any, Consistency]:
        """Each agent's order consistency. With `journal`, it covers earlier runs too."""
        by_digest = measure(self._notebook.replies())
        return {agent: by_digest[card.digest] for agent, card in self._agents.items()}

    def remarks(self) -> list[str]:
        """What was done otherwise than asked, in sentences to show to the user."""
        current = {card.digest for card in (*self._agents.values(), *self._items.values())}
        remarks = list(self._model.adjustments.values())
        if any(not current.issuperset([key.agent, *key.items]) for key in self._notebook.replies()):
            remarks.append("A persona or description has been edited. Answers given before that still stand.")
        return remarks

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
            self._courier.limits,
            offered=1 if scoring else max(2, min(getattr(chosen, "choose", 2), len(self._items))),
            orders=1 if scoring else len(self._orders),
            repeated=bool(rho),
        )

    async def calibrate(self, *, questions: int = 36, seed: int = 0) -> calibration.Calibration:
        """Try the model on up to so many comparisons, each in both orders. No journal is touched."""
        async with self:
            return await calibration.calibrate(
                self._courier,
                list(self._agents.values()),
                [(card, self._mentions[item]) for item, card in self._items.items()],
                questions=whole("questions", questions, calibration.FEWEST),
                retries=self.traits.retries,
                seed=whole("seed", seed),
            )

    def _check_texts(self, limits: Limits) -> None:
        if not self._agents:
            raise InputError("personas is empty, so the judge has nobody to answer for")
        twins: dict[Card, Any] = {}
        for item, card in self._items.items():
            if (twin := twins.setdefault(card, item)) is not item:
                raise InputError(f"the items {show(twin)} and {show(item)} would look the same to a model")
        agent = max(self._agents, key=lambda one: len(self._agents[one].text))
        items = sorted(self._items, key=lambda one: -len(self._items[one].text))[:2]
        if excess := limits.excess([Ask(self._agents[agent], tuple(self._items[item] for item in items))]):
            raise InputError(
                f"asking {show(agent)} about {show(items)} {excess}: raise that, or shorten them"
            )

    def _asks(self, query: Query) -> list[Ask]:
        items = [query.item] if isinstance(query, Value) else query.items
        if query.agent not in self._agents:
            raise OracleError(f"the judge has no persona for {show(query.agent)}")
        if unknown := [item for item in items if item not in self._items]:
            raise OracleError(f"the judge has no description of {show(unknown[0])}")
        ask = Ask(self._agents[query.agent], tuple(self._items[item] for item in items), query.repeat)
        return [ask] if ask.scoring else [attrs.evolve(ask, backwards=order) for order in self._orders]

    def _playoff(self, asks: list[Ask]) -> dict[int, Ask]:
        """If the two orders chose differently: the places of those two items, with a question for each."""
        places = {int(self._notebook[ask]) for ask in asks if ask in self._notebook}
        return {at: Ask(asks[0].agent, (asks[0].items[at],)) for at in sorted(places) if len(places) > 1}

    def _verdict(self, query: Query, asks: list[Ask], faults: Faults) -> Any:
        playoff = self._playoff(asks)
        if missing := [ask for ask in (*asks, *playoff.values()) if ask not in self._notebook]:
            fatal = (fault for fault in faults.values() if isinstance(fault, OracleError))
            return next(fatal, None) or next(faults[ask] for ask in missing if ask in faults)
        if isinstance(query, Value):
            return self._notebook[asks[0]]
        if not playoff:
            return query.items[int(self._notebook[asks[0]])]
        scores = {at: self._notebook[ask] for at, ask in playoff.items()}
        best = [at for at, score in scores.items() if score == max(scores.values())]
        if len(best) == len(query.items):
            return INDIFFERENT
        # Of two that tie among several, the one listed first. Odd repeats show the list backwards.
        return query.items[best[-1] if query.repeat % 2 else best[0]]


def _cards(field: str, texts: object, **shared: str) -> dict[Any, Card]:
    if not isinstance(texts, Mapping):
        raise InputError(f"{field}s must be a mapping to texts, not {show(texts)}")
    for thing, text in texts.items():
        if not isinstance(text, str):
            raise InputError(f"the {field} of {show(thing)} must be a text, not {show(text)}")
        if not text.strip() and not _name(thing):
            raise InputError(f"{show(thing)} has no name to show to a model, so it needs a {field}")
    return {thing: Card.of(name=_name(thing), **{field: text}, **shared) for thing, text in texts.items()}


def _name(thing: object) -> str:
    """Nothing for an object that prints as its address, which differs from run to run."""
    return "" if (name := str(thing)) == object.__repr__(thing) else name
