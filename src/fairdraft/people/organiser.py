"""What the organiser can do to a draft under way. Each act is on disk when its function returns.

Each raises `InputError`, having changed nothing, if it cannot be done.
"""

from __future__ import annotations

import contextlib
from collections.abc import Awaitable, Callable, Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import anyio

from fairdraft.files.drafts.draft import DraftFile
from fairdraft.files.drafts.entries import AgentEntry
from fairdraft.model.checks import show
from fairdraft.model.errors import FairdraftError, InputError, JournalError
from fairdraft.people.modes import Mode
from fairdraft.people.opening import Amendment
from fairdraft.people.roster import Roster
from fairdraft.people.session import Session
from fairdraft.people.state import Agent

MAX_HOURS = 24 * 366
CLOCK_CHECK = 30.0
"""The most seconds between looks at the clock, which may jump while the computer sleeps."""
FILE_CHECK = 0.5
"""The seconds between looks at the draft file. An edit is read once it has stood for as long."""


async def skip(session: Session, agent: Agent) -> None:
    """Wait for her no longer. She passes whenever her list has nothing open, until she rejoins."""
    async with session.responding(agent):
        session.state.check_unfinished()
        if not agent.skipped:
            await session.log({"do": "skip", "agent": agent.name, "by": "organiser"})


async def set_deadline(session: Session, hours: float | None, *, each_turn: bool) -> None:
    """Skip whoever is awaited for so many hours or, unless `each_turn`, after so many hours from now."""
    if hours is not None and not (0 <= hours <= MAX_HOURS and (hours or not each_turn)):
        raise InputError(
            f"the hours must be {'above' if each_turn else 'at least'} 0, and {MAX_HOURS:,} at most"
        )
    async with session.exclusive():
        session.state.check_unfinished()
        at = None if hours is None or each_turn else (datetime.now(UTC) + timedelta(hours=hours)).isoformat()
        limit, state = hours if each_turn else None, session.state
        if (at, limit) != (state.deadline, state.turn_hours):
            await session.log({"do": "deadline", "at": at, "hours": limit})


async def keep_deadlines(session: Session) -> None:
    """Skip each person whose time has run out, for ever."""
    while True:
        await session.rest(lambda: session.due)
        if (agent := session.awaited) and (due := session.due):
            await _skip_when_due(session, agent, due)


async def _skip_when_due(session: Session, agent: Agent, due: datetime) -> None:
    def moved_on() -> bool:
        return (session.awaited, session.due) != (agent, due)

    with anyio.move_on_after(min((due - datetime.now(UTC)).total_seconds(), CLOCK_CHECK)):
        await session.rest(moved_on)
    if due <= datetime.now(UTC):
        with contextlib.suppress(JournalError):  # It has paused the draft.
            async with session.responding(agent):
                if not moved_on():
                    await session.log({"do": "skip", "agent": agent.name, "by": "deadline"})


async def pause(session: Session) -> None:
    """Make no pick and skip nobody until `resume`. People can go on with their lists."""
    async with session.exclusive():
        session.state.check_unfinished()
        if not session.state.paused:
            await session.log({"do": "pause"})


async def resume(session: Session) -> None:
    """Try again after an error, or else end a pause."""
    async with session.exclusive():
        if session.error is not None:
            session.error, session.state.since = None, datetime.now(UTC)
        elif session.state.paused:
            await session.log({"do": "resume"})


async def finish(session: Session) -> None:
    """End the draft for good. What is left stays unallocated."""
    async with session.exclusive():
        if not session.state.finished:
            await session.log({"do": "finish"})
        session.error = None


async def switch(session: Session, mode: Mode) -> None:
    async with session.exclusive():
        if mode != session.mode and session.begun:
            raise InputError("the draft has begun, so the way of asking can no longer change")
        await session.set_mode(mode)


async def change(session: Session, edit: Callable[[Roster], Roster]) -> None:
    """Add, rename or withdraw, by one of the methods of `Roster`."""
    async with session.exclusive():
        amendment = Amendment.of(session.state, edit(session.state.roster), "organiser")
        if amendment.act["changes"]:
            await session.amend(amendment)


async def take_in(session: Session, draft: DraftFile) -> None:
    """Carry on with an edited draft file."""
    async with session.exclusive():
        before = session.draft.about_agents
        for name, entry in draft.about_agents.items():
            old = before.get(name) or before.get(entry.was or "")
            if _answerer(entry) != _answerer(old or AgentEntry(name=name)):
                raise InputError(
                    f"who answers for {show(name)} changes only with a restart: stop and start again"
                )
        if amendment := Amendment.from_file(session.state, draft, begun=session.begun):
            await session.amend(amendment)
        session.draft = draft


async def watch(
    session: Session,
    read: Callable[[], DraftFile],
    tell: Callable[[FairdraftError | None], Awaitable[object]],
) -> None:
    """Take in each edit to the draft file, for ever. `tell` hears why it could not be, or None if it was."""
    taken = seen = _stamps(session.draft.sources)
    while True:
        await anyio.sleep(FILE_CHECK)
        before, seen = seen, await anyio.to_thread.run_sync(_stamps, session.draft.sources)
        if seen == before != taken and session.error is None:
            taken = seen
            try:
                await take_in(session, await anyio.to_thread.run_sync(read))
            except FairdraftError as error:
                taken = taken if session.error is None else {}
                await tell(error)
            else:
                await tell(None)


def _answerer(entry: AgentEntry) -> object:
    """Equal for two entries if both are people, or rankings, or the same model."""
    return entry.ranking is not None, entry.model


def _stamps(paths: Iterable[Path]) -> dict[Path, tuple[int, int]]:
    stamps = {}
    for path in paths:
        with contextlib.suppress(OSError):
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size
    return stamps
