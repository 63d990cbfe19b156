"""Standard output is for results. Notices and progress go to standard error."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Unpack

from rich import progress
from rich.console import Console

from fairdraft.api import Options, stream
from fairdraft.model.oracle import Oracle
from fairdraft.model.results import Progress, Result
from fairdraft.model.text import count, printable


def console(*, stderr: bool = False) -> Console:
    """A console that reads no markup or emoji codes into users' text."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def notice(message: str) -> None:
    print(printable(message), file=sys.stderr)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


@contextlib.contextmanager
def notices_of_delays() -> Iterator[None]:
    """Show each retry and each long wait, so that a run which is held up does not look stuck."""
    log, handler = logging.getLogger("fairdraft.calls"), _Notices(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


def progress_bar() -> progress.Progress:
    """A bar that leaves no trace when it ends, and shows only on a terminal."""
    return progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
        console=console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )


async def allocate_with_progress(
    agents: Iterable[Any],
    items: Iterable[Any],
    oracle: Oracle | Mapping[Any, Oracle] | None,
    **options: Unpack[Options],
) -> Result[Any, Any]:
    """`allocate`, with a progress bar on a terminal."""
    async with stream(agents, items, oracle, **options) as events:
        if sys.stderr.isatty():
            with progress_bar() as bar:
                task = bar.add_task("picks", total=None)
                async for event in events:
                    if isinstance(event, Progress):
                        text = f"picks, {count(event.queries, 'question')}"
                        bar.update(task, completed=event.picks, total=event.total, description=text)
        return await events.result()
