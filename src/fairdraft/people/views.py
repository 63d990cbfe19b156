"""Snapshots of a session: what one agent may see, and what the organiser may."""

from __future__ import annotations

from typing import Any

import attrs

from fairdraft.model.results import Pick, Result


@attrs.frozen(kw_only=True)
class Question:
    items: tuple[str, ...]
    ticket: str
    """Names this asking of it. After an undo, the same question has another ticket."""


@attrs.frozen(kw_only=True)
class Given(Question):
    """A question with its answer."""

    choice: str | None
    """None for no preference."""


@attrs.frozen(kw_only=True)
class Overview:
    """The draft as a whole. It holds nobody's answers but in `result`."""

    picks: list[Pick[str, str]]
    total: int
    """The most picks that the draft can have."""
    waiting_for: tuple[str, ...]
    """Without whom no pick can be made."""
    result: Result[Any, Any] | None
    error: Exception | None
    """Why the draft has stopped, until `Session.resume`."""


@attrs.frozen(kw_only=True)
class Seat:
    """One agent's part in the draft."""

    agent: str
    turns_left: int = 0
    question: Question | None = None
    answered: int = 0
    revocable: Given | None = None
    """Her last answer, if no pick depends on it."""
    to_go: int = 0
    """The questions, with this one, that it takes to find her favourite of what is open."""
    ranked: int = 0
    depth: int = 0
    """In one sitting, she has settled the first `ranked` of the `depth` places that she needs."""
    decisive: bool = False
    """Whether her answer may make a pick at once, and so be final."""
    ahead: bool = False
    """Whether she answers for a later turn, so that an item offered may be gone by then."""
    missed: str | None = None
    """Her favourite, if she is being asked again because somebody has taken it."""
