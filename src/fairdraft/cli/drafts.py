"""Loads the draft for `ask` and `serve`, with who answers for each agent: a person, a ranking or a model."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
from collections.abc import AsyncIterator, Mapping
from pathlib import Path

import attrs

from fairdraft.cli import models, options
from fairdraft.cli.console import notice, notices_of_delays
from fairdraft.files.drafts.draft import DraftFile, read_draft
from fairdraft.files.drafts.sheets import SHEET_SUFFIXES
from fairdraft.files.text import within
from fairdraft.journal.journal import Journal
from fairdraft.journal.store import read
from fairdraft.model.checks import show
from fairdraft.model.errors import InputError, JournalError
from fairdraft.model.oracle import Oracle
from fairdraft.model.rules import Rules, agree
from fairdraft.oracles.llm import Consistency, Judge
from fairdraft.oracles.llm.judge import EDITS_STAND
from fairdraft.oracles.ranking import RankingOracle
from fairdraft.people.modes import digest


@attrs.frozen(kw_only=True)
class LoadedDraft:
    """A draft file, with the flags laid over it."""

    draft: DraftFile
    rules: Rules
    seed: int
    journal: Journal
    """Not yet open. Pass this very object to the run: the judges keep their replies in it too."""
    people: tuple[str, ...]
    """The agents who have neither a ranking nor a model."""
    rankings: Mapping[str, tuple[str, ...]]
    models: Mapping[str, str]
    """The name of the model, for each agent who has one."""
    judges: Mapping[str, Judge]
    """By the name of the model."""

    @contextlib.asynccontextmanager
    async def oracles(self) -> AsyncIterator[dict[str, Oracle]]:
        """The oracle of every agent who is not one of `people`. Each brings its own timeout and retries.

        A missing key is refused on entry, unless the draft is finished. What the models have cost is
        told on exit, whatever happened.
        """
        oracles: dict[str, Oracle] = dict.fromkeys(self.rankings, RankingOracle(self.rankings))
        async with contextlib.AsyncExitStack() as stack:
            for judge in self.judges.values():
                try:
                    await stack.enter_async_context(judge)
                except InputError:
                    if not (self.journal.path.is_file() and read(self.journal.path).finished):
                        raise
            stack.push(self._tell_costs)
            if self.judges:
                stack.enter_context(notices_of_delays())
            yield oracles | {agent: self.judges[name] for agent, name in self.models.items()}

    def _tell_costs(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        for name, judge in self.judges.items():
            if judge.usage.requests:
                notice(f"{name}: {judge.usage}.")
            if not isinstance(error, JournalError | InputError):  # Else the journal may not be this draft's.
                with contextlib.suppress(JournalError):
                    for remark in judge.remarks():
                        if self.people or remark != EDITS_STAND:  # Without people, a run sets them aside.
                            notice(f"{name}: {remark}")
                    # A draft that is served or stopped early shows this nowhere else.
                    total = sum(judge.consistency().values(), Consistency())
                    if total.questions and (self.people or error):
                        notice(f"{name}: {total}.")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="DRAFT",
        help="a spreadsheet of items, a folder of photographs, or a draft file in TOML",
    )
    parser.add_argument(
        "--people",
        "--roster",
        metavar="NAMES",
        help="who takes part, in turn order: Ana,Ben,Cleo, or a spreadsheet of names and e-mail addresses",
    )
    parser.add_argument("--title", help="what the pages and the report are called")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet with the items, if a workbook has several")
    parser.add_argument(
        "--journal",
        metavar="FILE",
        help="where answers are kept, so that the same command carries on after a stop "
        "(default: DRAFT.db beside DRAFT, or DRAFT.MODEL.db with --llm)",
    )
    options.add_rules(parser)
    models.add_arguments(parser)


def load(args: argparse.Namespace) -> LoadedDraft:
    """Read and check everything that `add_arguments` names. Nothing is written or sent."""
    draft = read_draft(args.file, people=_people(args.people), title=args.title, sheet=args.sheet)
    for note in (*draft.reading, *draft.notes):
        notice(note)
    rules = options.rules_from(args, draft.rules, draft.agents, draft.items)
    terms = agree(draft.agents, draft.items, rules, draft.seed if args.seed is None else args.seed)
    if args.llm is not None and not args.llm.strip():
        raise InputError("--llm needs the name of a model")
    entries = draft.about_agents.values()
    rankings = {one.name: one.ranking for one in entries if one.ranking is not None}
    named = {one.name: name for one in entries if one.ranking is None and (name := one.model or args.llm)}
    people = tuple(agent for agent in draft.agents if agent not in rankings and agent not in named)

    path = _default(draft.path, args.llm) if args.journal is None else args.journal
    context = {f"answers for {agent}": f"ranking {digest(ranking)}" for agent, ranking in rankings.items()}
    context |= {f"answers for {agent}": f"model {name}" for agent, name in named.items()}
    if named and not people:
        texts = _texts_in_context(Path(path))
        draft, context = _as_begun(draft, texts.get("descriptions")), context | texts
    journal = Journal(path, context=context)
    return LoadedDraft(
        draft=draft,
        rules=terms.rules,
        seed=terms.seed,
        journal=journal,
        people=people,
        rankings=rankings,
        models=named,
        judges=models.judges(args, draft, named, journal),
    )


def _texts_in_context(journal: Path) -> dict[str, str]:
    """The digests of personas and descriptions that a journal of version 1 has in its context.

    They are passed back as they are, since the judges now notice an edit text by text.
    """
    with contextlib.suppress(JournalError):  # There is none yet, or else the run reports it.
        if begun := read(journal).draft:
            names = [name for name in begun["context"] if name.startswith(("persona of ", "descriptions"))]
            return {name: begun["context"][name] for name in names}
    return {}


def _as_begun(draft: DraftFile, descriptions: str | None) -> DraftFile:
    """Without the descriptions from a sheet, if a journal's digest of them shows that it began without any.

    A journal may date from when a column such as Notes was not read.
    """
    bare = {name: attrs.evolve(item, description="") for name, item in draft.about_items.items()}
    if (
        draft.reading
        and bare != draft.about_items
        and descriptions == digest([draft.description, *[""] * len(bare)])
    ):
        notice("The draft was begun without the items' descriptions, and carries on without them.")
        return attrs.evolve(draft, about_items=bare)
    return draft


def _people(text: str | None) -> list[str] | Path | None:
    """What --people gives: the path of a roster, or names."""
    if text is None:
        return None
    if os.path.isfile(text) or text.lower().endswith((*SHEET_SUFFIXES, ".txt")):
        return Path(text)
    with within("--people"):
        if len(names := options.split_list(text)) < 2:
            raise InputError(f"{show(text)} is neither a file nor several names with commas between them")
    return names


def _default(draft: Path, model: str | None) -> Path:
    """A trial with a model has a file of its own, and so leaves that of the real draft alone."""
    tag = "" if model is None else "." + re.sub(r"[^\w.-]+", "-", model)[-80:]
    if draft.is_dir():  # Beside it, so that whoever is sent the photographs is not sent the links too.
        return Path(f"{os.path.abspath(draft)}{tag}.db")
    return draft.with_name(f"{draft.stem}{tag}.db")
