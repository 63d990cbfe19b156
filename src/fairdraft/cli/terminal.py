"""Asks people at one terminal, each at her turn. Everything here is written to standard error."""

from __future__ import annotations

import argparse
import contextlib
import sys
import threading
from collections.abc import Mapping
from typing import Any

import anyio
from anyio.lowlevel import current_token

from fairdraft.cli.console import notice
from fairdraft.cli.drafts import LoadedDraft
from fairdraft.files.names import fold
from fairdraft.model.errors import DraftError
from fairdraft.model.oracle import Oracle
from fairdraft.model.results import Result
from fairdraft.model.rules import agree
from fairdraft.model.text import count, printable
from fairdraft.people.modes import MODES
from fairdraft.people.session import Session
from fairdraft.people.views import Question, Seat

MAX_LINE = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mode",
        choices=MODES,
        help="how people are asked: the fewest questions, returning between turns (the default), "
        "or each in one sitting",
    )


def session_of(
    loaded: LoadedDraft, args: argparse.Namespace, oracles: Mapping[str, Oracle], *, in_turn: bool
) -> Session:
    terms = agree(loaded.draft.agents, loaded.draft.items, loaded.rules, loaded.seed)
    # Each judge bounds its own requests. The session only has to keep them all busy.
    concurrency = (args.concurrency or 8) * max(len(loaded.judges), 1)
    return Session(terms, loaded.journal, oracles, mode=args.mode, in_turn=in_turn, concurrency=concurrency)


async def run(loaded: LoadedDraft, args: argparse.Namespace) -> Result[Any, Any]:
    """Ask the people until the draft ends. The journal keeps each answer before the next question."""
    async with loaded.oracles() as oracles:
        session = session_of(loaded, args, oracles, in_turn=True)
        async with session.running():
            await session.rest()
            if not session.begun:
                effort = await anyio.to_thread.run_sync(session.setup.effort, session.terms)
                notice(f"{MODES[session.setup.mode]}. {effort} Stop with Ctrl-C whenever you like.")
            elif session.overview().result is None:
                notice(f"Carrying on from the answers in {loaded.journal.path}.")
            try:
                return await _Dialogue(session, loaded).hold()
            except (DraftError, anyio.get_cancelled_exc_class()):
                notice("")
                notice(f"The answers so far are in {loaded.journal.path}: the same command carries on.")
                raise


class _Dialogue:
    def __init__(self, session: Session, loaded: LoadedDraft) -> None:
        self._session, self._loaded = session, loaded
        self._announced = 0

    async def hold(self) -> Result[Any, Any]:
        session = self._session
        while True:
            await session.rest(self._needed)
            overview = session.overview()
            # Where others still answer about these items, news of a pick would only sway them.
            if session.setup.mode == "fewest" and session.setup.in_turn:
                for number, pick in enumerate(overview.picks[self._announced :], self._announced + 1):
                    notice(f"Pick {number:,} of {overview.total:,}: {pick.agent} takes {pick.item}.")
            self._announced = len(overview.picks)
            if overview.error is not None:
                raise overview.error
            if overview.result is not None:
                notice("")
                return overview.result
            for person in filter(session.people.__contains__, overview.waiting_for[:1]):
                await session.rest(agent=person)
                seat = session.seat(person)
                if seat.question is not None:
                    await self._ask(seat, seat.question)

    def _needed(self) -> bool:
        """Whether there is anything to ask or to tell."""
        overview = self._session.overview()
        if overview.result or overview.error or len(overview.picks) > self._announced:
            return True
        return overview.waiting_for[0] in self._session.people

    async def _ask(self, seat: Seat, question: Question) -> None:
        notice("")
        notice(f"{seat.agent}, which of these would you like most? ({self._progress(seat)})")
        for number, item in enumerate(question.items, 1):
            description = " ".join(self._loaded.draft.about_items[item].description.split())
            notice(f"  {number}. {item}" + (f": {description}" if description else ""))
        if seat.decisive:
            notice("This answer may make your pick, which is final.")
        names = [fold(item) for item in question.items]
        choices: dict[str, str | None] = {
            name: item for name, item in zip(names, question.items, strict=True) if names.count(name) == 1
        }
        choices |= {str(number): item for number, item in enumerate(question.items, 1)} | {"n": None}
        keys = (
            f"1-{len(question.items)}, n for no preference{', u to undo' * bool(seat.revocable)}, q to stop"
        )
        while True:
            line = await _read_line(f"{keys}: ")
            if line is None or (reply := fold(line)) == "q":
                raise DraftError(f"{'stopped' if line else 'the input ended'} before the draft was over")
            if reply == "u":
                if seat.revocable and await self._session.undo(seat.agent, seat.revocable.ticket):
                    return notice("Your last answer is taken back.")
                notice("There is nothing to undo: an answer is final once a pick depends on it.")
            elif reply in choices:
                await self._session.answer(seat.agent, question.ticket, choices[reply])
                return None
            else:
                notice("Type the number or the name of one of these items.")

    def _progress(self, seat: Seat) -> str:
        if self._session.setup.mode == "sitting":
            return f"{seat.ranked:,} of {count(seat.depth, 'place')} settled"
        return f"{count(seat.to_go, 'question')} to your pick"


async def _read_line(prompt: str) -> str | None:
    """A line of standard input, or None at its end. Models go on answering meanwhile.

    The thread is a daemon and reads past the buffer, whose lock it would hold, so that Ctrl-C can exit.
    """
    print(prompt, end="", file=sys.stderr, flush=True)
    source: Any = getattr(getattr(sys.stdin, "buffer", None), "raw", sys.stdin)
    lines: list[str | bytes] = []
    done, token = anyio.Event(), current_token()

    def read() -> None:
        with contextlib.suppress(OSError, ValueError):
            lines.append(source.readline(MAX_LINE))
        with contextlib.suppress(RuntimeError):  # The event loop has ended.
            anyio.from_thread.run_sync(done.set, token=token)

    if source is not None:
        threading.Thread(target=read, name="fairdraft input", daemon=True).start()
        await done.wait()
    line = lines[0] if lines else ""
    text = line if isinstance(line, str) else line.decode(sys.stdin.encoding, errors="replace")
    if not text or not sys.stdin.isatty():
        print(printable(text.strip()), file=sys.stderr)
    return text or None
