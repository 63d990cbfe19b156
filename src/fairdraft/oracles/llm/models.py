"""What the judge needs of a model, the ways in which a request can fail, and a function as a model."""

from __future__ import annotations

import abc
import inspect
from collections.abc import Awaitable, Callable
from typing import Self

import attrs

from fairdraft.model.checks import show
from fairdraft.model.errors import OracleError, TemporaryFailure
from fairdraft.model.text import printable
from fairdraft.oracles.llm.prompts import Prompt

MAX_TOKENS = 4096
"""The longest reply. An answer needs a few dozen tokens; the rest is for a model that reasons first."""


class Unusable(TemporaryFailure):
    """The model replied, but not with an answer. `tokens` are as in `Reply`."""

    def __init__(self, message: str, *, tokens: tuple[int, int] | None = None) -> None:
        super().__init__(message)
        self.tokens = tokens


class Refused(Unusable):
    """The model, or a content filter, would not take the prompt."""


class CutOff(Unusable):
    """The reply ran out of tokens."""


class Repetitive(Unusable):
    """A ranking repeats its first label, so that no place in it is certain."""


class TooLarge(Exception):
    """A request is more than the server takes.

    `reply_only` lays the blame on max_tokens alone. `midway` says that the server ran out of room after
    it had accepted the request, which others in flight may have caused.
    """

    def __init__(self, message: str = "", *, reply_only: bool = False, midway: bool = False) -> None:
        super().__init__(message)
        self.reply_only, self.midway = reply_only, midway


class Adjusted(Exception):
    """The server rejected an optional part of a request, which is changed from now on. Send it again."""


@attrs.frozen
class Reply:
    text: str = ""
    flaw: type[Unusable] | None = None
    """Why the text must not be read."""
    tokens: tuple[int, int] | None = None
    """In and out, if the server said."""


class Model(abc.ABC):
    """Sends one request at a call, and never retries. Connections are kept inside `async with`."""

    def __init__(self, name: str, max_tokens: int = MAX_TOKENS) -> None:
        self.name, self.max_tokens = name, max_tokens
        self.adjustments: dict[str, str] = {}
        """Each part of a request that is sent otherwise than at first, with a sentence that says so."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        return None

    @abc.abstractmethod
    async def complete(self, prompt: Prompt, max_tokens: int) -> Reply:
        """Raises one of the faults above, `TryAgain`, `TemporaryFailure`, or `OracleError` for the rest."""

    def quote(self, text: str) -> str:
        """The start of the other side's words, fit for a message."""
        text = text.strip()
        return printable(text[:300]) + "..." * (len(text) > 300)


class FunctionModel(Model):
    """An async function from prompt to text."""

    def __init__(self, function: Callable[[str], Awaitable[str]]) -> None:
        super().__init__(getattr(function, "__name__", type(function).__name__))
        self._function = function

    async def complete(self, prompt: Prompt, max_tokens: int) -> Reply:
        pending: object = self._function(prompt.text)
        if not inspect.isawaitable(pending):
            raise OracleError(f"the model must be an `async def`, but it returned {show(pending)} directly")
        text = await pending
        if not isinstance(text, str):
            raise Unusable(f"{self.name} returned {show(text)}, not text")
        return Reply(text)
