"""Sends single requests to a model: keeps to the limits, checks each reply, and counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Awaitable, Callable

import anyio
import attrs

from fairdraft.calls.rate_limit import RateLimit, is_wait, wait_of
from fairdraft.model.checks import positive, validator, whole
from fairdraft.model.errors import InputError, OracleError, TemporaryFailure, TryAgain
from fairdraft.oracles.llm import parsing
from fairdraft.oracles.llm.cache import ReplyCache
from fairdraft.oracles.llm.models import (
    Adjusted,
    CutOff,
    Model,
    Refused,
    Repetitive,
    Reply,
    TooLarge,
    Unusable,
)
from fairdraft.oracles.llm.prompts import Prompt
from fairdraft.oracles.llm.truncation import TruncationCheck
from fairdraft.oracles.llm.window import Window

_FLAWS: dict[type[Unusable] | None, str] = {
    Refused: "refused to answer",
    CutOff: "was cut off before its answer: lower --reasoning-effort, or raise --max-tokens or its context",
}


@attrs.frozen(kw_only=True)
class Limits:
    """The options of `Judge` that bound its requests."""

    questions_per_request: int = attrs.field(validator=validator(whole, 1, optional=False))
    max_characters: int = attrs.field(validator=validator(whole, 1, optional=False))
    concurrency: int = attrs.field(validator=validator(whole, 1, optional=False))
    timeout: float = attrs.field(validator=validator(positive, optional=False))
    patience: float = attrs.field(validator=validator(positive, optional=False))
    retries: int = attrs.field(validator=validator(whole, 0, optional=False))
    requests_per_minute: float | None = attrs.field(validator=validator(positive))

    def excess(self, prompt: Prompt) -> str | None:
        """How the prompt is longer than the user allows, in words."""
        if prompt.size <= self.max_characters:
            return None
        return f"takes {prompt.size:,} characters, and max_characters is {self.max_characters:,}"


class Hopeless(OracleError):
    """So many replies in a row were unusable that more would only waste money."""


class _CountAgain(Exception):
    """The prompt may have been cut. Its count of tokens at another length will tell."""


class Sender:
    """Requests go one at a time until the model has answered, and again after two unusable replies."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self.model, self.limits = model, limits
        self.window = Window(limits.max_characters, model.max_tokens)
        self.counts: Counter[str] = Counter()
        """By the names of `Usage`."""
        self.has_answered = False
        self.expects_refusals = False
        """Set during a search for a blocked text, when refusals are no reason to stop."""
        self.fatal: OracleError | None = None
        """The last error that no retry can cure."""
        self._wasted = 0
        """Requests that timed out or got an unusable reply, since the last usable one."""
        self._truncation = TruncationCheck()
        self._one_at_a_time = anyio.Lock(fast_acquire=True)
        self._slots = anyio.CapacityLimiter(limits.concurrency)
        self._rate_limit = RateLimit(
            limits.requests_per_minute, patience=limits.patience, option="--patience"
        )

    async def send(self, prompt: Prompt, cache: ReplyCache, earlier: OracleError | None) -> None:
        """Put the prompt's answers in the cache, or raise why some are missing.

        `earlier` is `fatal` as it was when the request was queued. If another has come, nothing is sent.
        """
        async with self._one_at_a_time:
            if not self.has_answered or self._wasted > 1:
                return await self._paced(prompt, cache, earlier)
        await self._paced(prompt, cache, earlier)

    def stop(self, reason: str) -> OracleError:
        """An error to raise, which also holds back every request that is queued."""
        self.fatal = OracleError(reason)
        return self.fatal

    async def _paced(self, prompt: Prompt, cache: ReplyCache, earlier: OracleError | None) -> None:
        """Send it when the limits allow, and again after a wait or an adjustment."""

        def check_wanted() -> None:
            if self.fatal is not None and self.fatal is not earlier:
                raise self.fatal
            if not self.window.fits(prompt):
                raise TooLarge

        async def attempt() -> None:
            check_wanted()
            await self._attempt(prompt, cache)

        async with self._slots:
            while True:
                check_wanted()
                try:
                    async with self.model:
                        return await self._timed(attempt)
                except Adjusted:
                    continue
                except _CountAgain:
                    prompt = attrs.evolve(prompt, again=not prompt.again)
                except InputError as error:  # A missing key.
                    raise self.stop(str(error)) from None
                except OracleError as error:
                    self.fatal = error  # Now, before the slot goes to the next request.
                    raise

    async def _timed(self, attempt: Callable[[], Awaitable[None]]) -> None:
        try:
            await self._rate_limit.run(attempt, self.limits.timeout)
        except TimeoutError:
            silence = f"{self.model.name} gave no reply within {self.limits.timeout:g} s (see --timeout)"
        else:
            return
        self._count_wasted(error := TemporaryFailure(silence), costly=True)
        raise error

    async def _attempt(self, prompt: Prompt, cache: ReplyCache) -> None:
        """Send one request. Raises `Adjusted` if it should be sent again under limits that have changed."""
        allowance = self.window.reply_tokens
        alone = self._slots.total_tokens == self._slots.borrowed_tokens == 1
        try:
            reply = await self._request(prompt, allowance)
            if reply.tokens:
                self._check_read_whole(prompt, reply.tokens[0])
            await self._keep(prompt, reply, cache)
        except TooLarge as error:
            if error.midway and not alone:  # llama.cpp shares one window among its requests.
                self._slots.total_tokens = 1
                raise TemporaryFailure(str(error)) from None
            if self.window.shrink(prompt, allowance, reply_only=error.reply_only):
                raise Adjusted from None
            why = str(error)
            raise OracleError(why if error.reply_only else self._too_long(prompt, why)) from None
        except Unusable as error:
            self.counts["unusable"] += 1
            if not (self.expects_refusals and isinstance(error, Refused)):
                self._count_wasted(error, costly=isinstance(error, CutOff))
            if isinstance(error, CutOff) and self.window.make_room(prompt, allowance, error.tokens):
                raise Adjusted from None
            raise

    async def _request(self, prompt: Prompt, allowance: int) -> Reply:
        self.counts["requests"] += 1
        try:
            reply = await self.model.complete(prompt, allowance)
        except TryAgain as error:
            if is_wait(error) and (wait := wait_of(error)) > self.limits.patience:
                raise OracleError(
                    f"{error}. It asks for a wait of {wait:.6g} s: run again later, or raise --patience"
                ) from None
            raise
        if reply.tokens is None:
            self.counts["uncounted"] += 1
        else:
            self.counts.update(input_tokens=reply.tokens[0], output_tokens=reply.tokens[1])
        return reply

    def _check_read_whole(self, prompt: Prompt, counted: int) -> None:
        """Raise unless the server read all of the prompt, so that its reply is discarded."""
        if (read := self._truncation.check(prompt, counted)) == "whole":
            return
        if read == "unsure":
            raise _CountAgain
        self.counts["unusable"] += 1
        self.window.shrink_after_cut(prompt, counted)
        if prompt.divisible:
            raise Adjusted
        raise OracleError(self._too_long(prompt, f"the server read only {counted:,} tokens of it"))

    async def _keep(self, prompt: Prompt, reply: Reply, cache: ReplyCache) -> None:
        answers = {} if reply.flaw else parsing.read(prompt, reply.text)
        if answers:
            self.has_answered, self._wasted = True, 0
        if () in answers.values():
            raise Repetitive(f"{self.model.name} gave its first choice twice in a ranking")
        await cache.keep(answers)
        if len(answers) < len(prompt.questions):
            words = self.model.quote(reply.text)
            flaw = _FLAWS.get(
                reply.flaw, "did not answer in the form asked for" if words else "gave an empty reply"
            )
            message = f"{self.model.name} {flaw}" + (f". It said: {words}" if words else "")
            raise (reply.flaw or Unusable)(message, tokens=reply.tokens)

    def _count_wasted(self, error: Exception, *, costly: bool) -> None:
        """Raise `Hopeless` once a fault looks sure to recur: sooner if it is costly and all have failed."""
        self._wasted += 1
        most = max(self.limits.retries, 4) * (1 if costly and not self.has_answered else 3)
        if self._wasted >= most:
            wasted, self._wasted = self._wasted, 0
            raise Hopeless(
                f"{wasted} requests in a row got no usable reply. The last time, {error}"
            ) from error

    def _too_long(self, prompt: Prompt, why: str) -> str:
        """The message for a pair, or a lone item, that does not fit. It names the texts that are to blame."""
        (question,) = prompt.questions
        texts = {f"the item {card.name}": len(card.text) for card in question.items}
        texts[f"the persona of {question.agent.name}"] = len(question.agent.text)
        longest = [
            f"{name} ({size:,} characters)" for name, size in texts.items() if 2 * size > max(texts.values())
        ]
        return (
            f"even the smallest request is too large for {self.model.name}: shorten {' or '.join(longest)}, "
            f"or give the model a longer context ({why})"
        )
