"""Gets questions answered: packs them into requests, and asks in another way where a request fails."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

import anyio
import attrs

from fairdraft.model.errors import OracleError, TemporaryFailure
from fairdraft.oracles.llm.cache import ReplyCache
from fairdraft.oracles.llm.filters import blocked_texts
from fairdraft.oracles.llm.models import Refused, Repetitive, TooLarge, Unusable
from fairdraft.oracles.llm.prompts import Card, Prompt, Question
from fairdraft.oracles.llm.sender import Sender
from fairdraft.oracles.llm.splitting import in_parts

MOST_SEARCHES_IN_VAIN = 3
"""After so many searches for a blocked text, refusals are taken to have some other cause."""

Faults = dict[Question, Exception]


@attrs.define
class _Pending:
    """A question that is queued or under way."""

    done: anyio.Event = attrs.field(factory=anyio.Event)
    fault: Exception = attrs.field(factory=lambda: TemporaryFailure("the request was cancelled"))
    """What to report if it is left without an answer."""


class Fetcher:
    """Fills a reply cache. A question that is wanted twice at once is sent once."""

    def __init__(self, sender: Sender, cache: ReplyCache) -> None:
        self.sender, self.cache = sender, cache
        self._pending: dict[Question, _Pending] = {}
        self._failed: set[Question] = set()
        """Those that have had an unusable reply."""
        self._blocked: set[Card] = set()
        self._searching, self._searches_in_vain = anyio.Lock(), 0

    async def fetch(self, questions: Iterable[Question], *, divide: bool = True) -> Faults:
        """Try once for each answer that is neither in the cache nor on its way, and give what failed.

        Without `divide`, a request that proves too large is a fault, and is not sent in parts.
        """
        self.cache.open()
        wanted = [question for question in dict.fromkeys(questions) if question not in self.cache]
        new = {question: _Pending() for question in wanted if question not in self._pending}
        self._pending |= new
        pending = {question: self._pending[question] for question in wanted}
        await self._send_all(new, divide)
        for one in pending.values():
            if not one.done.is_set():
                await one.done.wait()
        return {question: one.fault for question, one in pending.items() if question not in self.cache}

    async def fits(self, question: Question) -> bool:
        """Try it in one request, and say whether that was small enough. Only a fatal error is raised."""
        fault = (await self.fetch([question], divide=False)).get(question)
        if isinstance(fault, OracleError):
            raise fault
        return not isinstance(fault, TooLarge)

    async def _send_all(self, questions: Iterable[Question], divide: bool) -> None:
        async with anyio.create_task_group() as group:
            for prompt in self._pack(questions):
                group.start_soon(
                    self._settle, prompt, divide, self.sender.fatal, name="fairdraft model request"
                )

    def _pack(self, questions: Iterable[Question]) -> Iterator[Prompt]:
        """No request shows two agents, or an item twice. A ranking goes alone, as does what failed before."""
        groups: defaultdict[object, list[list[Question]]] = defaultdict(list)
        for question in questions:
            if question.ranking or question in self._failed:
                yield Prompt([question], again=question in self._failed)
                continue
            packs = groups[question.agent, question.kind, question.repeat, question.backwards]
            if pack := next((pack for pack in packs if self._has_room(pack, question)), None):
                pack.append(question)
            else:
                packs.append([question])
        yield from (Prompt(pack) for packs in groups.values() for pack in packs)

    def _has_room(self, pack: list[Question], question: Question) -> bool:
        return (
            len(pack) < self.sender.limits.questions_per_request
            and all(set(other.items).isdisjoint(question.items) for other in pack)
            and self.sender.window.fits(Prompt([*pack, question]))
        )

    async def _settle(self, prompt: Prompt, divide: bool, earlier: OracleError | None) -> None:
        """See a request through, and wake those who wait for its questions."""
        own = {question: self._pending[question] for question in prompt.questions}
        try:
            try:
                await self.sender.send(prompt, self.cache, earlier)
            except TooLarge:
                if not divide:
                    raise
                await (self._send_all(own, divide) if len(own) > 1 else self._in_parts(*own))
            except Repetitive:  # A model that cannot keep a list straight may still name the best.
                (question,) = own
                await self.cache.keep({question: await self._places(attrs.evolve(question, ranking=False))})
            except Refused as refusal:
                await self._name_blocked(prompt, refusal)
                raise
        except Exception as error:
            for one in own.values():
                one.fault = error
            if isinstance(error, Unusable):
                self._failed.update(own)
        finally:
            for question, one in own.items():
                if not one.done.is_set():
                    del self._pending[question]
                    one.done.set()

    async def _in_parts(self, question: Question) -> None:
        places = await in_parts(question, self._places, lambda part: self.sender.window.fits(Prompt([part])))
        await self.cache.keep({question: places})

    async def _places(self, question: Question) -> tuple[int, ...]:
        if faults := await self.fetch([question]):
            raise faults[question]
        return self.cache.places(question)

    async def _name_blocked(self, prompt: Prompt, refusal: Refused) -> None:
        """Raise `OracleError` if one text is refused whatever goes with it."""
        agent = prompt.questions[0].agent
        cards = [agent, *(item for question in prompt.questions for item in question.items)]
        if not prompt.divisible and not self.sender.has_answered:
            return  # Nothing shows yet that another text would pass, and the run's error names these.
        async with self._searching:
            if self._blocked.isdisjoint(cards) and self._searches_in_vain < MOST_SEARCHES_IN_VAIN:
                self.sender.expects_refusals = True
                try:
                    found = await blocked_texts(prompt, self._refuses)
                finally:
                    self.sender.expects_refusals = False
                self._blocked.update(found)
                self._searches_in_vain += not found
        if blocked := [card.name for card in cards if card in self._blocked]:
            what = (
                f"the persona of {agent.name}, or the draft's description" if agent in self._blocked else ""
            )
            raise self.sender.stop(
                f"a filter blocks {what or 'the text of ' + ' and of '.join(blocked)}: reword it, "
                f"and answers that did not involve it are kept ({refusal})"
            )

    async def _refuses(self, prompt: Prompt) -> bool:
        try:
            await self.sender.send(prompt, ReplyCache(), self.sender.fatal)
        except (Unusable, TooLarge) as fault:
            return isinstance(fault, Refused)
        return False
