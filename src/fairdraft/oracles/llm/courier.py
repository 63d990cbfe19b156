"""Gets replies from a model: packs questions into requests, keeps to the limits, and counts."""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import anyio
import attrs

from fairdraft.model.checks import positive, validator, whole
from fairdraft.model.errors import InputError, OracleError, TemporaryFailure, TryAgain
from fairdraft.oracles.llm.models import Adjusted, Model, Reply
from fairdraft.oracles.llm.notebook import Notebook
from fairdraft.oracles.llm.prompts import Ask, Prompt, Unusable

Faults = dict[Ask, Exception]


@attrs.frozen(kw_only=True)
class Limits:
    """The options of `Judge` that bound its requests."""

    questions_per_request: int = attrs.field(validator=validator(whole, 1, optional=False))
    max_characters: int = attrs.field(validator=validator(whole, 1, optional=False))
    concurrency: int = attrs.field(validator=validator(whole, 1, optional=False))
    timeout: float = attrs.field(validator=validator(positive, optional=False))
    requests_per_minute: float | None = attrs.field(validator=validator(positive))

    def excess(self, asks: list[Ask]) -> str | None:
        """How one request with these questions would be too long, in words."""
        if (size := len(Prompt(asks, again=True).text)) <= self.max_characters:
            return None
        return f"takes {size:,} characters, and max_characters is {self.max_characters:,}"


@attrs.define
class _Flight:
    """A request that is queued or under way."""

    prompt: Prompt
    landed: anyio.Event = attrs.field(factory=anyio.Event)
    fault: Exception = attrs.field(factory=lambda: TemporaryFailure("the request was cancelled"))
    """What to report for any of its questions that is left without a reply."""


class Courier:
    def __init__(self, model: Model, limits: Limits) -> None:
        self.model, self.limits = model, limits
        self.counts: Counter[str] = Counter()
        """By the names of `Usage`."""
        self._slots = anyio.CapacityLimiter(limits.concurrency)
        self._flights: dict[tuple[Notebook, Ask], _Flight] = {}
        self._awkward: set[Ask] = set()
        self._free_at = 0.0
        self._fatal: OracleError | None = None

    async def fetch(self, asks: Iterable[Ask], notebook: Notebook) -> Faults:
        """Try once for each reply that is neither in the notebook nor on its way. Gives what failed."""
        notebook.open()
        wanted = [ask for ask in dict.fromkeys(asks) if ask not in notebook]
        new = [
            _Flight(one) for one in self._pack(ask for ask in wanted if (notebook, ask) not in self._flights)
        ]
        self._flights.update({(notebook, ask): flight for flight in new for ask in flight.prompt.asks})
        flights = {ask: self._flights[notebook, ask] for ask in wanted}
        async with anyio.create_task_group() as group:
            for flight in new:
                group.start_soon(self._fly, flight, notebook, self._fatal, name="fairdraft model request")
        for flight in flights.values():
            if not flight.landed.is_set():
                await flight.landed.wait()
        return {ask: flight.fault for ask, flight in flights.items() if ask not in notebook}

    def _pack(self, asks: Iterable[Ask]) -> Iterator[Prompt]:
        """No request shows two agents, or one question twice: neither may sway the other's answer."""
        groups: defaultdict[object, list[list[Ask]]] = defaultdict(lambda: [[]])
        for ask in asks:
            if ask in self._awkward:  # Alone, it cannot spoil the others again, nor they it.
                yield Prompt([ask], again=True)
                continue
            packs = groups[ask.agent, ask.scoring, ask.repeat, ask.backwards]
            full = len(packs[-1]) == self.limits.questions_per_request
            if packs[-1] and (full or self.limits.excess([*packs[-1], ask])):
                packs.append([])
            packs[-1].append(ask)
        yield from (Prompt(pack) for packs in groups.values() for pack in packs)

    async def _fly(self, flight: _Flight, notebook: Notebook, old: OracleError | None) -> None:
        prompt = flight.prompt
        try:
            if excess := self.limits.excess(list(prompt.asks)):
                raise OracleError(f"the question {excess}: raise that, or offer fewer items at once")
            async with self._slots, self.model:
                reply = await self._request(prompt, old)
                answers = {} if reply.flaw else prompt.read(reply.text)
                await notebook.keep(answers)
            if len(answers) < len(prompt.asks):
                raise self._complaint(reply)
        except InputError as error:  # A missing key.
            flight.fault = self._fatal = OracleError(str(error))
        except OracleError as error:
            flight.fault = self._fatal = error
        except Unusable as error:
            flight.fault = error
            self.counts["unusable"] += 1
            self._awkward.update(prompt.asks)
        except Exception as error:
            flight.fault = error
        finally:
            for ask in prompt.asks:
                del self._flights[notebook, ask]
            flight.landed.set()

    async def _request(self, prompt: Prompt, old: OracleError | None) -> Reply:
        """Unless a fatal error has come since `old`, which was the last when this request was queued."""
        while True:
            if self._fatal is not None and self._fatal is not old:
                raise self._fatal
            if (wait := self._free_at - time.monotonic()) > 0:
                await anyio.sleep(min(wait, 1))
                continue
            if self.limits.requests_per_minute:
                self._hold(60 / self.limits.requests_per_minute)
            self.counts["requests"] += 1
            try:
                with anyio.move_on_after(self.limits.timeout):
                    return self._counted(await self.model.complete(prompt))
                raise TemporaryFailure(f"{self.model.name} gave no reply within {self.limits.timeout:g} s")
            except Adjusted:
                continue
            except OracleError as error:
                self._fatal = error  # Now, before the slot goes to the next request.
                raise
            except TryAgain as error:
                self._hold(error.after or 0)
                raise

    def _hold(self, seconds: float) -> None:
        self._free_at = max(self._free_at, time.monotonic() + seconds)

    def _counted(self, reply: Reply) -> Reply:
        if reply.tokens is None:
            self.counts["uncounted"] += 1
        else:
            self.counts.update(input_tokens=reply.tokens[0], output_tokens=reply.tokens[1])
        return reply

    def _complaint(self, reply: Reply) -> Unusable:
        words = self.model.quote(reply.text)
        flaw = reply.flaw or ("did not answer in the form asked for" if words else "gave an empty reply")
        return Unusable(f"{self.model.name} {flaw}" + (f". It said: {words}" if words else ""))
