"""How `ask` questions a model by default: `robust`, with rankings as long as the model's window allows."""

from __future__ import annotations

import contextlib
import re

import attrs

from fairdraft.algorithms.robust import Robust
from fairdraft.cli.drafts import LoadedDraft
from fairdraft.core.block_stepper import BlockStepper
from fairdraft.journal.store import read
from fairdraft.model.errors import InputError, JournalError
from fairdraft.model.queries import Rank


@attrs.frozen
class Begun:
    """What a journal must carry on with, so that no answer is bought again."""

    in_pairs: bool = False
    """Whether it ran `tournament`, which was once the default."""
    rank: int | None = None
    """The length of its rankings, if it holds answers and ran `robust`."""


def begun_with(loaded: LoadedDraft) -> Begun:
    """Read from the journal's last run of either algorithm."""
    with contextlib.suppress(JournalError):  # There is none yet, or else the run reports it.
        contents = read(loaded.journal.path)
        for name in (run["settings"]["algorithm"] for run in reversed(contents.runs)):
            if name == "tournament":
                return Begun(in_pairs=True)
            if any(contents.kept.values()) and name.startswith("Robust("):
                return Begun(rank=int(rank[1]) if (rank := re.search(r"\brank=([0-9]+)", name)) else 2)
    return Begun()


def rank_size(loaded: LoadedDraft) -> int:
    """The longest ranking that suits every model, as far as their windows are known."""
    return min(judge.rank_size() for judge in loaded.judges.values())


async def fitted(loaded: LoadedDraft, algorithm: Robust) -> Robust:
    """Send each model the draft's first question, and shorten the rankings until that fits.

    The judge keeps the reply, so the run that follows does not pay for it again. The journal must be open.
    """
    rankings = _first_rankings(loaded, algorithm)
    while rankings:
        for name, judge in loaded.judges.items():
            if own := [query for query in rankings if loaded.models.get(query.agent) == name]:
                await judge.probe(max(own, key=lambda query: len(query.items)))
        if (shorter := attrs.evolve(algorithm, rank=rank_size(loaded))).rank >= algorithm.rank:
            break
        try:
            algorithm, rankings = shorter, _first_rankings(loaded, shorter)
        except InputError:  # Too few questions are allowed for that, so the judges ask each in parts.
            break
    return algorithm


def _first_rankings(loaded: LoadedDraft, algorithm: Robust) -> list[Rank]:
    """Those with which a run opens, in the order in which it sends them."""
    draft = loaded.draft
    run = BlockStepper(draft.agents, draft.items, algorithm, loaded.rules, 0.0, 0.05, loaded.seed)
    with contextlib.closing(run):
        run.advance()
        asked = [block.queries(range(len(block.questions)), run.draft.terms) for block in run.opened]
    return [query for queries in asked for query in queries if isinstance(query, Rank)]
