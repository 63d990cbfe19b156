"""What the judge needs of a model, and a user's own function as one."""

from __future__ import annotations

import abc
import inspect
from collections.abc import Awaitable, Callable
from typing import Self

import attrs

from fairdraft.model.checks import show
from fairdraft.model.errors import OracleError
from fairdraft.model.text import printable
from fairdraft.oracles.llm.prompts import Prompt


@attrs.frozen
class Reply:
    text: str = ""
    flaw: str | None = None
    """Why the text must not be read, such as that it was cut off."""
    tokens: tuple[int, int] | None = None
    """In and out, if the server said."""


class Adjusted(Exception):
    """The server rejected an optional part of a request, which is left out from now on. Send it again."""


class Model(abc.ABC):
    """Sends one request at a call, and never retries. Connections are kept inside `async with`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.adjustments: dict[str, str] = {}
        """Each part of a request that the server rejected, with a sentence on what is done instead."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        return None

    @abc.abstractmethod
    async def complete(self, prompt: Prompt) -> Reply:
        """Raises `OracleError` for what no retry can cure."""

    def quote(self, text: str) -> str:
        """The start of the other side's words, fit for a message."""
        text = text.strip()
        return printable(text[:300]) + "..." * (len(text) > 300)


class FunctionModel(Model):
    def __init__(self, function: Callable[[str], Awaitable[str]]) -> None:
        super().__init__(getattr(function, "__name__", type(function).__name__))
        self._function = function

    async def complete(self, prompt: Prompt) -> Reply:
        pending: object = self._function(prompt.text)
        if not inspect.isawaitable(pending):
            raise OracleError(f"the model must be an `async def`, but it returned {show(pending)} directly")
        text = await pending
        return Reply(text) if isinstance(text, str) else Reply(flaw=f"returned {show(text)}, not text")
