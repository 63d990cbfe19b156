"""Asks people at one terminal, each at her turn. Everything here is written to standard error."""

from __future__ import annotations

import argparse
import contextlib
import sys
import threading
from collections import Counter
from collections.abc import Mapping
from typing import Any

import anyio
import attrs
from anyio.lowlevel import current_token

from fairdraft.cli.console import notice
from fairdraft.cli.drafts import LoadedDraft
from fairdraft.files.names import fold
from fairdraft.model.checks import show
from fairdraft.model.errors import DraftError, InputError
from fairdraft.model.oracle import Oracle
from fairdraft.model.results import Result
from fairdraft.model.text import count, printable
from fairdraft.people import organiser, participant
from fairdraft.people.modes import MODES, effort
from fairdraft.people.participant import Question, View
from fairdraft.people.session import Session
from fairdraft.people.state import Agent
from fairdraft.people.wishes import Wishes
from fairdraft.report.wording import series

MAX_LINE = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mode",
        choices=MODES,
        help="how people who make no list are asked: the fewest questions, returning between turns "
        "(the default), or each in one sitting",
    )


def session_of(loaded: LoadedDraft, args: argparse.Namespace, oracles: Mapping[str, Oracle]) -> Session:
    draft = attrs.evolve(loaded.draft, rules=loaded.rules, seed=loaded.seed)
    # Each judge bounds its own requests. The session only has to keep them all busy.
    concurrency = (args.concurrency or 8) * max(len(loaded.judges), 1)
    return Session(draft, loaded.journal, oracles, mode=args.mode, concurrency=concurrency)


async def run(loaded: LoadedDraft, args: argparse.Namespace) -> Result[Any, Any]:
    """Ask the people until the draft ends. The journal keeps each answer before the next question."""
    async with loaded.oracles() as oracles, session_of(loaded, args, oracles).running() as session:
        await session.rest()
        if not session.begun:
            terms, mode = session.turns.draft.terms, session.mode
            cost = await anyio.to_thread.run_sync(lambda: effort(terms, mode, in_turn=True))
            notice(f"{MODES[mode]}. {cost} A list is quicker. Stop with Ctrl-C whenever you like.")
        elif not session.over:
            notice(f"Carrying on from the answers in {loaded.journal.path}.")
        try:
            return await _Dialogue(session).run()
        except (DraftError, anyio.get_cancelled_exc_class()):
            notice("")
            notice(f"The answers so far are in {loaded.journal.path}: the same command carries on.")
            raise


class _Dialogue:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._picks = self._news = 0
        """How many of each have been announced."""

    async def run(self) -> Result[Any, Any]:
        session = self._session
        await self._offer_to_rejoin()
        while True:
            await session.rest(self._needed)
            self._announce()
            if session.error is not None:
                raise session.error
            if session.result is not None:
                notice("")
                return session.result
            if session.state.paused:
                if await self._reply("The organiser has paused the draft. r to resume") == "r":
                    await organiser.resume(session)
            elif (agent := session.awaited) and agent not in session.oracles:
                own = participant.view(session, agent)
                assert own.question is not None
                await self._ask(agent, own, own.question)

    async def _offer_to_rejoin(self) -> None:
        for agent in self._session.people:
            if agent.skipped and participant.view(self._session, agent).offered:
                line = await _read_line(f"{printable(agent.name)} was skipped. Rejoin now? y or n: ")
                if fold(line or "") in ("y", "yes"):
                    await participant.rejoin(self._session, agent)

    def _needed(self) -> bool:
        """Whether there is anything to ask or to tell."""
        agent = self._session.awaited
        return (
            not agent
            or agent not in self._session.oracles
            or len(self._session.turns.draft.picks) > self._picks
        )

    def _announce(self) -> None:
        session, draft = self._session, self._session.turns.draft
        for news in session.state.news[self._news :]:
            notice(news.text)
        # In one sitting others still rank these items, and news of a pick would only sway them.
        for at in range(self._picks, len(draft.picks)) if session.mode == "fewest" else ():
            agent, item = draft.picks[at]
            notice(f"Pick {at + 1:,} of {draft.length:,}: {draft.agents[agent]} takes {draft.items[item]}.")
        self._picks, self._news = len(draft.picks), len(session.state.news)

    async def _ask(self, agent: Agent, own: View, question: Question) -> None:
        session = self._session
        progress = f"{count(question.to_go, 'question')} to your pick"
        if own.depth > 1:
            progress = f"{len(own.settled):,} of {count(own.depth, 'place')} settled"
        notice("")
        notice(f"{agent.name}, which of these would you like most? ({progress})")
        choices = self._show(dict(enumerate(question.items, 1)))
        if question.decisive:
            notice("This answer may make your pick, which is final.")
        undo = ", u to undo" * bool(own.revocable)
        keys = f"1-{len(question.items)}, n for no preference, l to make a list{undo}, s to skip this person"
        while True:
            reply = await self._reply(keys)
            if reply == "u":
                if own.revocable and await participant.undo(session, agent, own.undo_ticket):
                    return notice("Your last answer is taken back.")
                notice("There is nothing to undo: an answer is final once a pick depends on it.")
            elif reply == "n" or reply in choices:
                await participant.answer(
                    session, agent, question.ticket, None if reply == "n" else choices[reply]
                )
                return None
            elif reply in ("l", "list"):
                return await self._take_list(agent, own)
            elif reply in ("s", "skip"):
                if await self._reply(f"Go on without {printable(agent.name)}? y or n") in ("y", "yes"):
                    await organiser.skip(session, agent)
                return None
            else:
                notice("Type the number or the name of one of these items.")

    async def _take_list(self, agent: Agent, own: View) -> None:
        notice("")
        notice(
            f"{agent.name}, list what you want, best first. About {own.advice.length:,} is likely to last."
        )
        choices = self._show({item + 1: item for item in own.offered})
        notice("Give numbers, or names with commas between. Put - before one that you do not want, and")
        notice("end with p to pass on all the rest. Your first is picked at once, which is final.")
        while reply := await self._reply("Your list, nothing to go back"):
            try:
                wishes = _parse_list(reply, choices)
            except InputError as error:
                notice(f"Nothing has changed: {error}.")
            else:
                await participant.set_list(self._session, agent, wishes)
                names = [self._session.entry(item).name for item in wishes.items]
                return notice(f"Your list is saved: {series(names) or 'nothing'}.")
        return None

    def _show(self, items: Mapping[int, int]) -> dict[str, int]:
        """Print items under these numbers, and give what can be typed for each."""
        entries = {item: self._session.entry(item) for item in items.values()}
        for number, item in items.items():
            description = " ".join(entries[item].description.split())
            notice(f"  {number}. {entries[item].name}" + (f": {description}" if description else ""))
        names = Counter(fold(entry.name) for entry in entries.values())
        by_name = {fold(entry.name): item for item, entry in entries.items() if names[fold(entry.name)] == 1}
        return by_name | {str(number): item for number, item in items.items()}

    async def _reply(self, keys: str) -> str:
        line = await _read_line(f"{keys}, q to stop: ")
        if line is None or fold(line) == "q":
            raise DraftError(f"{'stopped' if line else 'the input ended'} before the draft was over")
        return fold(line)


def _parse_list(text: str, choices: Mapping[str, int]) -> Wishes:
    """Read a line such as `3 1 -4 p`. `choices` has the item for each thing that can be typed."""
    words = []
    for part in map(str.strip, [text] if text in choices else text.split(",")):
        words += [part] if part in choices or part.removeprefix("-") in choices else part.split()
    if passes := bool(words) and words[-1] in ("p", "pass") and words[-1] not in choices:
        words.pop()
    items, unwanted = [], set()
    for word in words:
        if word in choices:
            items.append(choices[word])
        elif word.startswith("-") and word[1:] in choices:
            unwanted.add(choices[word[1:]])
        else:
            raise InputError(f"{show(word)} is not the number or the name of an open item")
    return Wishes(tuple(items), frozenset(unwanted), passes)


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
