"""Tells the cause of a server's error from its status and its words, which no two servers share."""

from __future__ import annotations

import contextlib
import enum
import json
import re
from collections.abc import Iterator
from typing import Any

import attrs

from fairdraft.oracles.wire import says_to_wait


class Cause(enum.Enum):
    BAD_KEY = enum.auto()
    REDIRECT = enum.auto()
    SPENT = enum.auto()
    """The credit, or the quota of a day."""
    RATE_LIMIT = enum.auto()
    TOO_LARGE = enum.auto()
    """The prompt, perhaps together with max_tokens."""
    MAX_TOKENS = enum.auto()
    """Too high, whatever the prompt."""
    FILTERED = enum.auto()
    BAD_GENERATION = enum.auto()
    """The server held the model's reply against the schema, and kept it back."""
    NOT_FOUND = enum.auto()
    REJECTED = enum.auto()
    """Something else is wrong with the request."""
    PASSING = enum.auto()
    """The server's own trouble, which a retry may outlast."""


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.I)


_BAD_KEY = _any_of(r"(invalid|incorrect).api.key", r"api.key.(not.valid|invalid)")
_SPENT = _any_of(
    r"insufficient.(quota|balance|credits|funds)",
    r"billing_(error|required|hard_limit)|credit.balance|spend(ing)?.limit",
    r"free allocated quota|per.?day",
)
_BY_THE_MINUTE = _any_of(r"(?<!free )allocated quota|throttl|per.?(min|second)|#token-limit|\b[RT]P[MS]\b")
_TOO_MUCH = _any_of(
    r"too.(long|large|big|many.\w*.?tokens)|exceed|overflow|(longer|larger|greater|more) than|not fit",
    r"reduce the|at most|less than|<=|(maximum|max) (\w+ ){0,3}(length|size|value)|above maximum",
    r"range of|context (length|size|window) (is|of)",
)
_PROMPT = _any_of(r"context|prompt|input|messages|request.(entity.|body.)?too|payload|n_ctx|token.limit")
_LENGTH = _any_of(r"token|length")
_MAX_TOKENS = _any_of(r"max_?(completion_?|output_?|new_?)?tokens")
_PACE = _any_of(r"rate.?limit|too many (concurrent |parallel )?requests|throttl|overloaded")
_FILTERED = _any_of(
    r"content.?(filter|policy|management|exists.risk)|invalid_prompt|moderation|flagged|guardrail",
    r"data.?inspection|(inappropriate|prohibited|sensitive|unsafe).content|safety|usage.(polic|guideline)",
)
_BAD_GENERATION = _any_of(
    r"json_validate_failed|(tool_use|output_parse)_failed|failed to (generate|validate) JSON",
    r"generated JSON does not match|JSON mode couldn.t be met",
)
_ASKED_AND_ALLOWED = re.compile(r"limit:? ([0-9]{1,12}).{0,40}requested:? ~?([0-9]{1,12})", re.I)

_MESSAGES = ("message", "msg", "detail", "error", "raw")
_CODES = ("code", "type", "status", "param", "loc", "reason", "quotaId")
_LONGEST = 2000
"""The characters of an error's words that are searched."""


@attrs.frozen
class Complaint:
    """An error from a server."""

    status: int
    message: str
    words: str
    """The message and the codes. Other fields are left out, since they may echo the prompt."""

    @classmethod
    def of(cls, status: int, body: str) -> Complaint:
        """An error that came with a 200 has the status that it states, or else 502."""
        message, codes = body, []
        with contextlib.suppress(ValueError, RecursionError):
            found = json.loads(body)
            message = " ".join(dict.fromkeys(_texts(found, _MESSAGES))) or body
            codes = list(_texts(found, _CODES))
        if status < 300:
            status = next((int(code) for code in codes if re.fullmatch("[45][0-9][0-9]", code)), 502)
        return cls(status, message, " ".join([message[:_LONGEST], *codes[:20]]))

    def mentions(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words, re.I))

    def cause(self, *, states_a_wait: bool) -> Cause:
        status, words = self.status, self.words
        if status == 401 or _BAD_KEY.search(words):
            return Cause.BAD_KEY
        if status < 400:
            return Cause.REDIRECT
        if status == 413 or self._past_the_whole_limit():
            return Cause.TOO_LARGE
        will_pass = status == 429 and (states_a_wait or _BY_THE_MINUTE.search(words))
        if status == 402 or (_SPENT.search(words) and not will_pass):
            return Cause.SPENT
        if says_to_wait(status, words) or _PACE.search(words):
            return Cause.RATE_LIMIT
        if status == 404:
            return Cause.NOT_FOUND
        if _BAD_GENERATION.search(words):
            return Cause.BAD_GENERATION
        if _FILTERED.search(words):
            return Cause.FILTERED
        if _TOO_MUCH.search(words) and not self.mentions("deadline|timed? ?out|schema"):
            if _PROMPT.search(words):
                return Cause.TOO_LARGE
            if _LENGTH.search(words):
                return Cause.MAX_TOKENS if _MAX_TOKENS.search(words) else Cause.TOO_LARGE
        return Cause.REJECTED if status < 500 and status not in (408, 409) else Cause.PASSING

    def _past_the_whole_limit(self) -> bool:
        """Whether a rate limit is smaller than this one request, so that no wait can help."""
        numbers = _ASKED_AND_ALLOWED.search(self.words)
        return self.mentions("request too large") or bool(numbers and int(numbers[2]) > int(numbers[1]) > 0)


def _texts(found: Any, names: tuple[str, ...], wanted: bool = False) -> Iterator[str]:
    """The strings and numbers under these names, at any depth."""
    if isinstance(found, dict):
        for name, value in found.items():
            if name not in ("input", "body") and not (name == "message" and isinstance(value, dict)):
                yield from _texts(value, names, name in names)
    elif isinstance(found, list):
        for value in found:
            yield from _texts(value, names, wanted)
    elif wanted and found is not None:
        yield str(found)
